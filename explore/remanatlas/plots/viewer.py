"""A browser viewer for a cube, on Bokeh's server."""

import asyncio
import math
import socket
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr
from bokeh.events import MouseMove
from bokeh.layouts import column, row
from bokeh.models import (
    ColorBar,
    ColumnDataSource,
    CustomJSTickFormatter,
    Div,
    LinearColorMapper,
    Select,
    Slider,
)
from bokeh.plotting import figure
from bokeh.server.server import Server
from matplotlib import colormaps
from matplotlib.colors import to_hex

from remanatlas_kernels.names import CATEGORIES, HEADLINE

from ..analysis.provenance import defined_results, is_sampled, problem_of
from ..analysis.slices import ascending, axes_of, longest_axes, nearest, with_results
from ..errors import InputError
from ..grid.axes import is_logarithmic
from ..model.numeric import Floats, show
from ..model.results import RESULTS
from ..model.vocabulary import entry_of
from .keys import Key
from .look import PLAIN
from .style import result_label

HOST = "127.0.0.1"
PIXELS = 500
MOST_READ = 30_000_000  # Points to decompress for one plane. Beyond this, solving the plane is quicker.


def serve(cube: xr.Dataset, port: int, announce: Callable[[str], None]) -> None:
    if is_sampled(cube):
        raise InputError("The viewer needs a grid. For samples, use remanatlas map or remanatlas atlas.")
    if len(longest_axes(cube)) < 2:
        raise InputError("The viewer needs a cube with two axes that vary. For one axis, use remanatlas map.")
    cube = ascending(cube)

    try:
        with socket.create_server((HOST, port)) as probe:
            port = probe.getsockname()[1]
    except (OSError, OverflowError) as error:
        raise InputError(f"Cannot listen on port {port}: {error}. Choose another with --port.") from None

    async def run() -> None:
        origins = [f"{HOST}:{port}", f"localhost:{port}"]
        pages = {"/": lambda document: Viewer(cube).show_in(document)}
        server = Server(pages, address=HOST, port=port, allow_websocket_origin=origins)
        server.start()
        announce(f"http://{HOST}:{server.port}/")
        await asyncio.Event().wait()

    asyncio.run(run())


class Viewer:
    """One browser tab's controls and map."""

    def __init__(self, cube: xr.Dataset) -> None:
        self.cube, axes = cube, longest_axes(cube)
        self.x, self.y = (
            Select(title=title, value=name, options=axes)
            for title, name in zip(("x axis", "y axis"), axes, strict=False)
        )
        self.result = Select(
            title="Result", value="scenario", options=[*dict.fromkeys([*RESULTS, *defined_results(cube)])]
        )
        self.sliders = {
            name: _slider(name, cube[name].values) for name in axes_of(cube) if cube.sizes[name] > 1
        }
        self.legend, self.readout, self.stage = (
            Div(),
            Div(render_as_text=True, width=700, height=50),
            column(),
        )
        self.image = ColumnDataSource(name="map")
        self.x.on_change("value", lambda _, old, new: self.change_axis(self.y, old, new))
        self.y.on_change("value", lambda _, old, new: self.change_axis(self.x, old, new))
        self.result.on_change("value", lambda attribute, old, new: self.rebuild())
        for slider in self.sliders.values():
            slider.on_change("value_throttled", lambda attribute, old, new: self.refresh())
        self.rebuild()

    def show_in(self, document: Any) -> None:
        heading = Div(
            text=self.cube.attrs.get("title") or "Strategy atlas",
            render_as_text=True,
            styles={"font-size": "20px"},
        )
        controls = column(self.x, self.y, self.result, *self.sliders.values(), self.legend, width=320)
        document.title = "remanatlas"
        document.add_root(column(heading, row(controls, column(self.stage, self.readout)), margin=12))

    def change_axis(self, other: Any, old: str, new: str) -> None:
        if other.value == new:
            other.value = old  # A swap; this calls back here.
        else:
            self.rebuild()

    def rebuild(self) -> None:
        x, y = self.cube[self.x.value].values, self.cube[self.y.value].values
        for name, slider in self.sliders.items():
            slider.visible = name not in (self.x.value, self.y.value)
        plot = figure(
            width=760,
            height=560,
            x_range=(x[0], x[-1]),
            y_range=(y[0], y[-1]),
            x_axis_type="log" if is_logarithmic(x) else "linear",
            y_axis_type="log" if is_logarithmic(y) else "linear",
            x_axis_label=entry_of(self.x.value).label,
            y_axis_label=entry_of(self.y.value).label,
            tools="pan,wheel_zoom,reset,save,crosshair",
        )
        self.key = Key.of(self.cube, self.result.value)
        if self.result.value in CATEGORIES:
            self.mapper = LinearColorMapper(
                [self.key.colours.get(code, "white") for code in range(256)], low=-0.5, high=255.5
            )
        else:
            self.mapper = LinearColorMapper("Viridis256", name="scale", nan_color="white")
            plot.add_layout(
                ColorBar(color_mapper=self.mapper, title=result_label(self.result.value)), "right"
            )
        self.refresh()
        plot.image(
            "values",
            x=x[0],
            y=y[0],
            dw=x[-1] - x[0],
            dh=y[-1] - y[0],
            source=self.image,
            color_mapper=self.mapper,
        )
        plot.on_event(MouseMove, self.describe)
        self.stage.children = [plot]

    def held(self) -> xr.Dataset:
        positions = dict.fromkeys(axes_of(self.cube), 0) | {
            name: int(slider.value) for name, slider in self.sliders.items()
        }
        return self.cube.isel(
            {name: k for name, k in positions.items() if name not in (self.x.value, self.y.value)}
        )

    def refresh(self) -> None:
        plane, names = self.held(), (self.y.value, self.x.value)
        others = math.prod(
            lengths[0] for name, lengths in self.cube["scenario"].chunksizes.items() if name not in names
        )
        if others * plane["scenario"].size > MOST_READ and plane.attrs["complete"]:
            plane = plane.drop_vars(list(plane.data_vars))
        # Each pixel shows its nearest grid point, which draws an uneven axis truly.
        picks = {
            name: np.unique(_nearest_to_pixels(plane[name].values), return_inverse=True) for name in names
        }
        for name, (positions, _) in picks.items():
            plane = plane.isel({name: positions})
        plane = with_results(plane, "scenario", self.result.value).transpose(*names).compute()
        self.image.data = {
            "values": [plane[self.result.value].values[np.ix_(*(pixels for _, pixels in picks.values()))]]
        }
        if self.result.value not in CATEGORIES:
            self.set_scale(plane[self.result.value].values)
        self.legend.text = "<br>".join(
            f'<span style="color: {self.key.colours[k]}">■</span> {self.key.label(k)}'
            for k in (np.unique(plane[self.result.value]) if self.result.value in CATEGORIES else ())
        )
        self.readout.text = "Point at the map to see the plan there."

    def set_scale(self, values: Floats) -> None:
        name, norm, _ = PLAIN.scale(values)
        norm.autoscale_None(np.ma.masked_invalid(values))
        palette = [to_hex(colour) for colour in colormaps[name](np.linspace(0, 1, 256))]
        self.mapper.update(palette=palette, low=float(norm.vmin or 0), high=float(norm.vmax or 0))

    def describe(self, event: Any) -> None:
        plane = self.held()
        spot = {
            name: int(np.abs(plane[name].values - at).argmin())
            for name, at in ((self.x.value, event.x), (self.y.value, event.y))
        }
        point = plane.isel(spot)
        problem = problem_of(point.drop_vars(list(point.data_vars)))
        assert problem is not None
        plan = problem.solve([*HEADLINE, self.result.value])
        place = ", ".join(f"{name} = {show(point[name], 6)}" for name in spot)
        labels = (
            f"{name} {Key.of(point, name).label(int(plan[name]))}" for name in CATEGORIES if name in plan
        )
        figures = ", ".join(
            f"{name} {show(value, 6)}" for name, value in plan.items() if name not in CATEGORIES
        )
        self.readout.text = f"At {place}, {'; '.join(labels)}; {figures}."


def _slider(name: str, values: Floats) -> Any:
    label = CustomJSTickFormatter(args={"values": values.tolist()}, code="return String(values[tick])")
    return Slider(
        title=name,
        name=name,
        start=0,
        end=values.size - 1,
        value=(values.size - 1) // 2,
        step=1,
        format=label,
    )


def _nearest_to_pixels(axis: Floats) -> Any:
    scaled = np.log(axis) if is_logarithmic(axis) else axis
    return nearest(scaled, scaled[0] + (np.arange(PIXELS) + 0.5) / PIXELS * (scaled[-1] - scaled[0]))
