"""A module for each command, with its SUMMARY, EXAMPLE, `add_flags` and `run`.

`run` imports what it needs, and checks its input before it starts to work.
"""

from importlib import import_module

_NAMES = (
    "atlas",
    "sweep",
    "solve",
    "fit",
    "backtest",
    "map",
    "rules",
    "paper",
    "info",
    "verify",
    "export",
    "view",
)
COMMANDS = {name: import_module(f".{name}", __name__) for name in _NAMES}
