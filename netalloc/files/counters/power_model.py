"""The file of a fitted power model."""

import json
from typing import Any

from netalloc.errors import InputError
from netalloc.files.reading import PathLike, Source, from_path
from netalloc.metering.models import FittedModel
from netalloc.version import __version__

FORMAT = 1
_CONTENT = "fitted power model"


def model_json(model: FittedModel) -> str:
    """With a line for each kind and unit, so that it can be read and compared."""

    def text(value: Any) -> str:
        if isinstance(value, tuple) and value and isinstance(value[0], dict):
            return "[\n    " + ",\n    ".join(map(json.dumps, value)) + "\n  ]"
        return json.dumps(value)

    document = {"format": FORMAT, "content": _CONTENT, "version": __version__} | model.model_dump()
    return "{\n" + ",\n".join(f'  "{key}": {text(value)}' for key, value in document.items()) + "\n}\n"


def load_model(file: PathLike | Source) -> FittedModel:
    source = from_path(file)
    try:
        document = json.loads(source.data)
    except (ValueError, RecursionError):
        document = None
    if not isinstance(document, dict) or document.pop("content", None) != _CONTENT:
        raise InputError(f"{source.name}: this is not a fitted power model. `netalloc fit --out DIR` writes one.")
    if (written := document.pop("format", None)) != FORMAT:
        raise InputError(
            f"{source.name}: it has format {written!r}, and this release reads {FORMAT}. Upgrade netalloc."
        )
    document.pop("version", None)
    try:
        return FittedModel(**document)
    except InputError as error:
        raise InputError(*(f"{source.name}: {problem}" for problem in error.problems)) from None


def load_model_in_watts(file: PathLike | Source, scale: float | None = None) -> FittedModel:
    """`scale` is as for `FittedModel.in_watts`."""
    source = from_path(file)
    model = load_model(source)
    try:
        return model.in_watts(scale)
    except InputError as error:
        raise InputError(f"{source.name}: {error}") from None
