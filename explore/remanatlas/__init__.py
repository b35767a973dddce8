"""Exact, fast strategy atlases for remanufacturing decisions.

The names in `__all__` are the public interface. The submodules are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .version import __version__ as __version__

if TYPE_CHECKING:
    from .analysis.borders.boundaries import boundaries
    from .analysis.fitting import fit_acquisition
    from .analysis.rules.survey import rules
    from .analysis.sensitivity.sobol import sensitivity
    from .errors import InputError, RunError
    from .keywords import Sweep, backtest, solve, stability
    from .plans import Plan
    from .plots.lines.curves import curves
    from .plots.maps.strategy import strategy_map
    from .store.reader import open_atlas

__all__ = [
    "InputError",
    "Plan",
    "RunError",
    "Sweep",
    "backtest",
    "boundaries",
    "curves",
    "fit_acquisition",
    "open_atlas",
    "rules",
    "sensitivity",
    "solve",
    "stability",
    "strategy_map",
]

# Each name is imported on first use, so that a command pays only for the libraries that it needs.
_HOMES = {
    "InputError": "errors",
    "Plan": "plans",
    "RunError": "errors",
    "Sweep": "sweep",
    "backtest": "plans",
    "boundaries": "analysis.borders.boundaries",
    "curves": "plots.lines.curves",
    "fit_acquisition": "analysis.fitting",
    "open_atlas": "store.reader",
    "rules": "analysis.rules.survey",
    "sensitivity": "analysis.sensitivity.sobol",
    "solve": "plans",
    "stability": "analysis.sensitivity.margins",
    "strategy_map": "plots.maps.strategy",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
