"""The report of a fit, in one file."""

from netalloc.report import fit
from netalloc.report.charts import fit as fit_charts
from netalloc.report.document import MOST_ROWS, bullets, document, element, side_by_side, table, tiles


def page(found: fit.Fit) -> str:
    hungry, kinds = fit.hungry(found), fit.kinds(found)
    sections = {
        "": [element("p", fit.verdict(found), "verdict"), tiles(fit.figures(found)), bullets(found.warnings)],
        "Measured and predicted": [
            side_by_side(fit_charts.over_time(found), fit_charts.errors(found)),
            element("p", fit.KEY, "quiet"),
            table("The error on days that were held out", fit.errors(found)),
            table("The units that were predicted worst", fit.worst(found)),
        ],
        "Draw against load": [
            element("p", fit_charts.key(found), "quiet"),
            side_by_side(*fit_charts.against_load(found)),
            table("Kinds of radio", kinds.head(MOST_ROWS), len(kinds)),
        ],
        "Saving modes": [table("What each saved", fit.modes(found))] * bool(len(found.modes)),
        "Units that draw more than their like": [
            element("p", fit.excess(found)),
            table("Units", hungry.head(MOST_ROWS), len(hungry)) if len(hungry) else "",
        ],
        "What the model was made from": [bullets(found.notes)],
    }
    return document("A power model from meters", sections)
