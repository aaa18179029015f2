"""A load curve or a price from a file of its own."""

from netalloc.files.reading import Source
from netalloc.files.scenarios.attachments import Attachments
from netalloc.files.scenarios.entries import Findings
from netalloc.files.tables.table import Dialect
from netalloc.scenario import Profile


def read_curves(sources: dict[str, Source], dialect: Dialect, slot_s: float, warnings: list[str]) -> dict[str, Profile]:
    """By "demand" or "price". A condition picks rows from each file that has its column, and some file must."""
    if not sources:
        return {}
    label = next(iter(sources.values()))._replace(name=" and ".join(source.name for source in sources.values()))
    attachments = Attachments(label, dialect, slot_s, Findings(warnings=warnings))
    curves = {
        what: attachments.profile(what, {"file": source} | ({"scale": "peak"} if what == "demand" else {}))
        for what, source in sources.items()
    }
    attachments.check_where()
    return curves
