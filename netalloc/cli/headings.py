"""The headings that the reader knows, as Markdown tables, for `netalloc columns` and the manual."""

from netalloc.files.quantities import offer
from netalloc.files.tables.schema import HEADINGS


def _in_code(names: list[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def heading_tables() -> str:
    lines = []
    for group, fields in HEADINGS["groups"].items():
        kinds = [kind for kind, entry in HEADINGS["kinds"].items() if group in entry.get("groups", ())]
        kinds = [kind for kind in kinds if "read_as" not in HEADINGS["kinds"][kind]]
        lines += [f"### {group.capitalize()}", "", f"In tables of the kind {_in_code(kinds)}.", ""]
        lines += ["| field | meaning | units | other headings |", "|---|---|---|---|"]
        for field, entry in fields.items():
            units = offer(entry.get("kind", "text")).replace("no unit", "")
            lines.append(f"| `{field}` | {entry['means']} | {units} | {_in_code(entry.get('names', []))} |")
        lines.append("")
    lines += ["### Scenarios", "", "| in | column | other headings |", "|---|---|---|"]
    for model, fields in HEADINGS["aliases"].items():
        lines += [f"| {model} | `{field}` | {_in_code(names)} |" for field, names in fields.items()]
    return "\n".join(lines)
