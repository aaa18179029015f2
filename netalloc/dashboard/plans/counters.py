"""A power model from counters and meters, and carrier shutdown on those counters or others."""

from collections.abc import Iterator
from typing import Any

from netalloc.dashboard.inputs import File, Reader, Wanted
from netalloc.dashboard.plans.network import CURVES
from netalloc.dashboard.plans.plan import Commands, Plan, flags
from netalloc.dashboard.plans.sources import listed, mapping, opened, own_flags, single
from netalloc.files.counters.power_model import model_json
from netalloc.files.quantities import option
from netalloc.report.fit import Fit
from netalloc.report.shutdown import Shutdown
from netalloc.sim.run import Progress
from netalloc.studies.fit import fit
from netalloc.studies.shutdown import shutdown

LIMIT = "1%"
MODEL = "fit/power-model.json"
_FIT_FILES = ("counters", "meters", "cells")
_QUICK_BYTES = 2**21


def _is_quick(read: Reader, *slots: str) -> bool:
    return sum(len(file.data) for slot in slots for file in read[slot] or ()) <= _QUICK_BYTES


def _times(read: Reader, slot: str) -> dict[str, Any]:
    if not read[slot]:
        return {}
    return {"time-column": listed(read[f"{slot}.time-column"]), "time-zone": read[f"{slot}.time-zone"]}


def _arguments(options: dict[str, Any]) -> dict[str, Any]:
    return {name.replace("-", "_"): value for name, value in options.items()}


def fitting(read: Reader) -> Plan[Fit]:
    counters, meters, cells = (single(read, slot) for slot in _FIT_FILES)
    if (counters or meters or cells) and not (counters and meters):
        raise Wanted(f"A fit needs counters and meters. Add the {'meters' if counters else 'counters'}.")
    options, commands = _times(read, "counters") | read.given("until"), Commands()
    mapped = mapping(read) if counters else None
    offset_s = option("Offset", read["offset"], "time") if read["offset"] else None

    def work(progress: Progress) -> Iterator[Fit]:
        progress("Fitting", 0.1)
        yield fit(counters, meters, cells, offset_s=offset_s, mapping=mapped, **_arguments(options))

    first, *others = (commands.holding(read[slot]) for slot in _FIT_FILES)
    words = flags(dict(zip(_FIT_FILES[1:], others, strict=True)) | options | read.given("offset"))
    words += flags({"mapping": mapped and commands.holding(read["mapping"])})
    words += [word for slot in _FIT_FILES for word in own_flags(read, slot)]
    commands.add("fit", *filter(None, [first]), *words, "--out", "fit", "--report", "fit.html")
    return Plan(work, commands, _is_quick(read, *_FIT_FILES))


def switching(read: Reader) -> Plan[Shutdown]:
    """Under a fitted model it makes its own fit, so that it rests on the inputs alone."""
    fitted = read.step(fitting) if read["power-model"] else None
    if fitted and read["sectors"] and not read["counters"]:
        raise Wanted("The fit above is of made-up radios. Give it your counters and meters, or clear “Power model”.")
    slot = "sectors" if read["sectors"] else "counters"
    counters, price, limit = single(read, slot), single(read, "price"), read["max-congestion"] or LIMIT
    options = _times(read, slot) | {"protect": listed(read["protect"])}
    options |= read.given("protect-hours", "max-switches", *["power-scale"] * bool(fitted))
    options |= read.given(*CURVES["price"]) if price else {}
    cells = single(read, "cells") if counters and slot == "counters" else None
    mapped = mapping(read) if counters or price else None
    share = option("Congestion allowed", limit, "share")
    arguments: dict[str, Any] = _arguments(options) | {"cells": cells, "mapping": mapped}

    def work(progress: Progress) -> Iterator[Shutdown]:
        models = [
            opened(File("power-model.json", model_json(one.model).encode()))
            for one in (fitted.work(progress) if fitted else ())
        ]
        progress("Replaying the counters", 0.3)
        yield shutdown(counters, share, power_model=next(iter(models), None), price=price, trade_off=True, **arguments)

    commands = fitted.commands.copy() if fitted else Commands()
    first, prices = commands.holding(read[slot]), commands.holding(read["price"])
    options |= {"max-congestion": limit, "power-model": fitted and MODEL, "price": prices}
    options |= {
        "cells": cells and commands.holding(read["cells"]),
        "mapping": mapped and commands.holding(read["mapping"]),
    }
    words = flags(options) + (own_flags(read, "cells") if cells else [])
    words += [*own_flags(read, slot, "counters"), *own_flags(read, "price")]
    commands.add("shutdown", *filter(None, [first]), *words, "--out", "shutdown", "--report", "shutdown.html")
    return Plan(work, commands, _is_quick(read, slot) and (not fitted or fitted.is_quick))
