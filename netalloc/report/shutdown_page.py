"""The report of a shutdown, in one file."""

from netalloc.report import shutdown as words
from netalloc.report.charts import shutdown as charts
from netalloc.report.document import MOST_ROWS, bullets, document, drawn, element, side_by_side, table, tiles

_WHOLE_WIDTH = 780


def page(found: words.Shutdown) -> str:
    picture, caption = charts.schedule(found)
    switchable, congested = int(found.cells["switchable"].sum()), len(found.congested)
    sections = {
        "": [
            element("p", words.verdict(found), "verdict" if words.is_kept(found) else "verdict missed"),
            tiles(words.figures(found)),
            table("Each policy, on the same counters", words.policies(found)),
            element("p", words.key(found), "quiet"),
            bullets(found.warnings),
        ],
        "The schedule": [f"<figure>{drawn(picture, _WHOLE_WIDTH)}</figure>", element("p", caption, "quiet")],
        "Congestion and its price": [
            side_by_side(charts.queue(found), charts.trade_off(found)),
            element("p", charts.KEY, "quiet"),
            table("Congested, the worst first", words.congested(found, MOST_ROWS), congested) if congested else "",
        ],
        "Where it was saved": [
            table("Sites", words.sites(found, MOST_ROWS), len(found.sites)),
            table("Capacity carriers", words.cells(found, MOST_ROWS), switchable),
        ],
        "What was assumed": [bullets([*found.assumptions, *found.notes])],
    }
    return document("Carrier shutdown", sections)
