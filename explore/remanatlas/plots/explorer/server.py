"""Serve the explorer on this machine alone, with the cube at full resolution."""

import hashlib
import math
import re
from collections.abc import Callable
from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any
from urllib.parse import parse_qs, urlsplit

import numpy as np
import xarray as xr

from remanatlas_kernels.names import VALUES

from ...analysis.cubes.provenance import is_sampled, select_in
from ...analysis.cubes.sampled import frame_of
from ...analysis.cubes.slices import ascending, axes_of, longest_axes
from ...errors import InputError, RunError
from ...grid.study import Study
from ..view import View, results_to_show, strategy_in
from .packing import packed_page
from .page import explorer_page, values_at

HOST = "127.0.0.1"
# Any port will do, as at the end of a tunnel. Another name could be a stranger's that points here.
OWN_NAME = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:\d+)?", re.IGNORECASE)
MOST_VALUES = 2**23  # In one answer.


def serve(cube: xr.Dataset, port: int, announce: Callable[[str], None]) -> None:
    try:
        server = ThreadingHTTPServer((HOST, port), _Handler)
    except (OSError, OverflowError) as error:
        raise InputError(f"Cannot listen on port {port}: {error}. Choose another with --port.") from None
    with server:
        vars(server)["site"] = _Site(cube)
        announce(f"http://{HOST}:{server.server_port}/")
        server.serve_forever()


class _Site:
    """What the server answers with: the page, and the values that the page asks for."""

    def __init__(self, cube: xr.Dataset) -> None:
        self.cube = ascending(cube)
        self.problem = Study.from_attributes(cube.attrs).problem
        view = View.choose(cube, {}).completed(longest_axes(frame_of(cube)))
        self.axes = {
            name: self.cube[name].values
            for name in axes_of(cube)
            if cube.sizes[name] > 1 and name in cube.coords
        }
        stored = [str(name) for name, x in cube.data_vars.items() if x.dims == cube["scenario"].dims]
        further = *results_to_show(cube, view, self.problem), *select_in(cube, "all"), *VALUES
        self.results = [*dict.fromkeys([strategy_in(cube), *stored, *further, *self.problem.names.results])]
        self.mark = hashlib.sha256(cube.attrs["spec"].encode()).hexdigest()[:16]
        if is_sampled(cube):
            self.page = packed_page(cube, self.problem, view, has_atlas=False)
        else:
            more: dict[str, Any] = dict(always=stored[:12], mark=self.mark)
            self.page = explorer_page(cube, self.problem, view, self.axes, self.results, **more)

    def values(self, query: str) -> bytes:
        """The values that a query asks for, as little-endian doubles, one result after another.

        The query has `result=NAME` any number of times, and positions such as `at=0,1,2` for each axis in
        turn. With `picture`, the values are only to be drawn.
        """
        asked = parse_qs(query)
        if asked.get("cube", [self.mark]) != [self.mark]:
            raise RunError("The viewer now shows another cube. Load this page again to see it.")
        names, lists = asked.get("result", []), asked.get("at", [])
        if not names or not {*names} <= {*self.results} or len(lists) != len(self.axes):
            raise InputError("Name results of the cube, and give positions for each of its axes.")
        picks = {}
        for (name, axis), text in zip(self.axes.items(), lists, strict=True):
            if (
                not re.fullmatch(r"[0-9]{1,9}(,[0-9]{1,9})*", text)
                or max(places := [*map(int, text.split(","))]) >= axis.size
            ):
                raise InputError(f"These are no positions along {name}.")
            picks[name] = np.array(places)
        if len(names) * math.prod(map(len, picks.values())) > MOST_VALUES:
            raise InputError(f"Ask for at most {MOST_VALUES:,} values at once.")
        found = values_at(self.cube, self.problem, names, picks, is_a_picture="picture" in asked)
        return b"".join(np.ascontiguousarray(values, "<f8").tobytes() for values in found)


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self) -> None:
        """Answer with the page or with values. Other sites may link to the page, and do nothing else."""
        site = vars(self.server)["site"]
        address = urlsplit(self.path)
        host = self.headers.get("Host", "")
        is_own = OWN_NAME.fullmatch(host) and self.headers.get("Origin", f"http://{host}") == f"http://{host}"
        is_asked_by_page = self.headers.get("Sec-Fetch-Site", "none") in ("same-origin", "none")
        if not is_own or not (is_asked_by_page or address.path == "/"):
            self._answer(HTTPStatus.FORBIDDEN, "The viewer answers only its own page, at localhost.")
        elif address.path == "/":
            self._answer(HTTPStatus.OK, site.page, "text/html")
        elif address.path != "/values":
            self._answer(HTTPStatus.NOT_FOUND, "There is no such page.")
        else:
            try:
                self._answer(HTTPStatus.OK, site.values(address.query), "application/octet-stream")
            except (ValueError, RunError, OSError) as error:
                self._answer(
                    HTTPStatus.BAD_REQUEST if isinstance(error, InputError) else HTTPStatus.CONFLICT,
                    str(error),
                )

    def _answer(self, status: HTTPStatus, body: str | bytes, kind: str = "text/plain") -> None:
        data = body.encode() if isinstance(body, str) else body
        with suppress(ConnectionError):  # The reader has moved on.
            self.send_response(status)
            self.send_header("Content-Type", kind + "; charset=utf-8" * isinstance(body, str))
            self.send_header("Content-Length", str(len(data)))
            self.send_header("Cache-Control", "no-store")
            self.send_header("X-Content-Type-Options", "nosniff")
            self.send_header("X-Frame-Options", "DENY")
            self.end_headers()
            self.wfile.write(data)

    def log_message(self, format: str, *arguments: Any) -> None:
        """Log nothing, since each move of the mouse may make a request."""
