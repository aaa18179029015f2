"""The schema's columns as a Markdown table, for `netalloc columns` and the manual."""

from netalloc.model.schema import Model, columns, words


def column_table(model: type[Model]) -> str:
    rows = ["| column | meaning | default |", "|---|---|---|"]
    for name, column in columns(model).items():
        allowed, field = ", ".join(f"`{word}`" for word in words(model, name)), model.model_fields[name]
        value = "" if field.is_required() or field.default is None else field.default
        default = column.default or (
            f"{value:,.10g}" if isinstance(value, float) else value != "" and f"`{value}`".lower()
        )
        meaning = f"{column.meaning}: {allowed}" if allowed else column.meaning.replace("|", "\\|")
        rows.append(f"| `{name}` | {meaning} | {default or ''} |")
    return "\n".join(rows)
