"""The command line. It imports little until a command runs, so that `--help` is immediate."""

import gc
import io
import os
import sys
from collections.abc import Sequence

from ..errors import InputError, RunError
from ..files.progress import showing_progress
from .commands import COMMANDS
from .messages import showing_messages
from .parser import parse

ANSWERING = ("solve", "fit", "backtest", "rules")  # These print at length, and their warnings follow.


def run() -> None:
    """The program. Its libraries make many lasting objects, which the collector need not keep visiting."""
    gc.set_threshold(200_000)
    status = main()
    gc.freeze()
    sys.exit(status)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status: 0 when done, 2 for bad input, and 1 for anything else."""
    command = None
    if isinstance(sys.stdout, io.TextIOWrapper):  # A title may have letters that the terminal lacks.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        options = parse(sys.argv[1:] if arguments is None else arguments)
        command = options.command
        options.is_program = arguments is None
        with showing_messages(options.verbose, command in ANSWERING), showing_progress():
            COMMANDS[command].run(options)
        sys.stdout.flush()
    except BrokenPipeError:  # The reader has seen enough, as with `| head`.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (InputError, RunError, OSError, MemoryError) as error:
        print(f"remanatlas: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        hint = " The finished blocks are kept. To resume, run the same command again."
        print(f"\nStopped.{hint if command in ('atlas', 'sweep') else ''}", file=sys.stderr)
        return 0 if command == "view" else 1
    return 0
