"""One page that tells a plan to a manager."""

import base64
import io
import re
from itertools import islice
from pathlib import Path

from matplotlib.figure import Figure

from remanatlas_kernels.machine.jobs import Job

from ...analysis.plans.comparison import Comparison
from ...files.outputs import replacing
from ...narrative import features
from ...narrative.doubts import doubts_about
from ...narrative.evidence import how_sure, the_past
from ...narrative.inputs import origins, shared_inputs
from ...narrative.story import Chart, Story
from ...narrative.today import beside_today, remarks_on_today, verdict
from ...spec.problem import Problem
from ...version import __version__
from ..style import render
from . import panels

MARK = '<meta name="generator" content="remanatlas report'
# What one sheet has room for.
MOST_PICTURES = 6
MOST_RULES = 3
MOST_RULES_FROM_RECORDS = 30  # Such a page takes the sheets that it needs.
WIDE = 3.9  # Inches.


def is_report(path: Path) -> bool:
    """Whether this file is a report of ours, by the mark in its head."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return MARK.encode() in file.read(1000)


def write_report(both: Comparison, title: str, path: Path) -> None:
    story = Story.of(both, is_rounded=True)
    tables = features.tables(story)
    rules = [table for table in tables if table.kind == "rule"]
    members = [table for table in tables if table.kind == "members"]
    prices = [table for table in tables if table.kind == "prices"]
    is_crowded = (
        (members or prices) and (rules or both.today or (members and prices)) and not story.problem.periods
    )
    evidence = how_sure(story)
    backtest, paths = the_past(story)
    most_rules = MOST_RULES_FROM_RECORDS if evidence else MOST_RULES
    with panels.LOOK.applied():
        past = paths and (paths.heading, paths.caption, _as_address(panels.history_panel(paths, WIDE)))
        most = MOST_PICTURES // 2 if is_crowded else MOST_PICTURES
        with Job("Drawing", most) as job:
            pictures = [
                _picture(chart, story.problem) for chart in job.each(islice(features.charts(story), most))
            ]
    page = render(
        "report/report.html",
        title=title or "Remanufacturing plan",
        version=__version__,
        heading=story.heading,
        evidence=evidence,
        backtest=backtest,
        past=past,
        curves=[table for table in tables if table.kind == "curves"],
        advice=features.sentences(story),
        doubts=doubts_about(both),
        members=members,
        prices=prices,
        by_period=[table for table in tables if table.kind == "periods"],
        rules=rules[:most_rules],
        more_rules=max(len(rules) - most_rules, 0),
        today="practice" if both.today_is_given else "values, with the best plan for them",
        beside_today=beside_today(story),
        verdict=both.today and verdict(story),
        remarks=" ".join(remarks_on_today(story, "Today's plan")),
        pictures=pictures,
        origins=[*origins(both.undecided)],
        estimates=[*shared_inputs(both.undecided, story.say)],
    )
    with replacing(path) as scratch:
        scratch.write_text(_with_whole_percentages(page), encoding="utf-8")


def _with_whole_percentages(page: str) -> str:
    """Wrap each percentage after the heading in a span, so that no line breaks before its sign."""
    head, body = page.split("</h1>", 1)
    return head + "</h1>" + re.sub(r"(\d[\d.,]* %)(?=[^<>]*<)", r'<span class="whole">\1</span>', body)


def _picture(chart: Chart, problem: Problem) -> tuple[str, str, str]:
    """A chart's heading, its caption, and its drawing as an SVG data URL."""
    caption = chart.caption
    if chart.kind == "map":
        figure, regions = panels.map_panel(chart, problem)
        caption += f" {'; '.join(regions)}."
    else:
        figure = panels.PANELS[chart.kind](chart)
    return chart.heading, caption, _as_address(figure)


def _as_address(figure: Figure) -> str:
    drawing = io.BytesIO()
    figure.savefig(drawing, format="svg", metadata={"Date": None})
    return f"data:image/svg+xml;base64,{base64.b64encode(drawing.getvalue()).decode()}"
