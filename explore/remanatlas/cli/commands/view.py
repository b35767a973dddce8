"""remanatlas view"""

from argparse import ArgumentParser, Namespace

from ...files.progress import print_out, stop_showing_progress
from ..cubes import add_allow_incomplete, add_cube, reading

SUMMARY = "explore a cube in the browser"
EXAMPLE = "atlas/cube.zarr"


def add_flags(parser: ArgumentParser) -> None:
    add_cube(parser)
    parser.add_argument("--port", type=int, default=0, help="on 127.0.0.1 (default: any free one)")
    parser.add_argument("--no-browser", action="store_true", help="only print the address")
    add_allow_incomplete(parser)


def run(options: Namespace) -> None:
    import threading
    import webbrowser

    from ...plots.explorer.server import serve

    def announce(address: str) -> None:
        stop_showing_progress()
        print_out(f"Viewing at {address} (Ctrl-C stops it)")
        if not options.no_browser:
            # With some browsers this call returns only once they are closed.
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()

    with reading(options.cube, options.allow_incomplete) as cube:
        serve(cube, options.port, announce)
