"""Vega-Lite to SVG, in a process of its own: short of memory, the JavaScript engine ends the process that it is in."""

import os
import signal
import threading
from concurrent.futures.process import BrokenProcessPool
from functools import cache
from typing import Any

_IDLE_S = 10  # after which the process ends, and the next chart starts another
_PATIENCE_S = 120
_ONE_AT_A_TIME = threading.Lock()


class Undrawn(Exception):
    """A chart could not be drawn."""


def _quieten() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C
    for stream in (1, 2):  # the engine's last words are pages of addresses
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)


@cache
def _process() -> Any:
    from loky import ProcessPoolExecutor

    return ProcessPoolExecutor(1, timeout=_IDLE_S, initializer=_quieten)


def draw(specification: dict[str, Any]) -> str:
    with _ONE_AT_A_TIME:
        try:
            import vl_convert

            drawing = _process().submit(vl_convert.vegalite_to_svg, specification, allowed_base_urls=[])
            return str(drawing.result(_PATIENCE_S))
        except (BrokenProcessPool, TimeoutError):
            _process().shutdown(kill_workers=True)
            _process.cache_clear()
            raise Undrawn("the process that draws it died or hung, perhaps for want of memory") from None
        except Exception as error:
            raise Undrawn(str(error) or type(error).__name__) from error
