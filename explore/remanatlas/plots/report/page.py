"""One page that tells a plan to a manager."""

import base64
import io
import re
import warnings
from itertools import islice
from pathlib import Path

import matplotlib as mpl
from matplotlib.figure import Figure

from remanatlas_kernels.machine.jobs import Job

from ...analysis.plans.comparison import Comparison
from ...files.outputs import replacing
from ...narrative import features
from ...narrative.doubts import doubts_about
from ...narrative.evidence import how_sure, the_past
from ...narrative.inputs import origins, shared_inputs
from ...narrative.story import Chart, Rows, Story
from ...narrative.today import beside_today, remarks_on_today, verdict
from ...spec.problem import Problem
from ...version import __version__
from ..captions import printed_length
from ..style import render
from . import panels

MARK = '<meta name="generator" content="remanatlas report'
MOST_PICTURES = 6
FEW_MEMBERS = 3
MOST_RULES = 60  # Each takes a solve. A page says how many more there are.
UNBROKEN = re.compile(r"(\d[\d.,]* %|(?<![\w)])-[^\s\w<>&-]?\d[\d.,]*)(?=[^<>]*<)")
LONGEST_WORD = 22  # Letters. A longer one may break.
IN_WORDS = "repair", "Grading rule", "Judged by"  # The headings of the columns that hold no numbers.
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
    # A few members and their tables leave room for one row of charts. More take further sheets anyway.
    is_crowded = (members or prices) and (rules or both.today or (members and prices))
    is_one_full_sheet = is_crowded and len(story.problem.parts) <= FEW_MEMBERS and not story.problem.periods
    today = beside_today(story)
    evidence = how_sure(story)
    backtest, paths = the_past(story)
    with panels.LOOK.applied():
        past = paths and (paths.heading, paths.caption, _as_address(panels.history_panel(paths, WIDE)))
        most = MOST_PICTURES // 2 if is_one_full_sheet else MOST_PICTURES
        with Job("Drawing", most) as job:
            pictures = [
                _picture(chart, story.problem) for chart in job.each(islice(features.charts(story), most))
            ]
    page = render(
        "report/report.html",
        title=title or "Remanufacturing plan",
        version=__version__,
        least_width=_least_width,
        words=IN_WORDS,
        widths=sorted({_least_width(rows) for rows in (today, *(table.rows for table in tables))}),
        widest_rule=max((_least_width(rule.rows) for rule in rules), default=0),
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
        rules=rules[:MOST_RULES],
        more_rules=max(len(rules) - MOST_RULES, 0),
        today="practice" if both.today_is_given else "values, with the best plan for them",
        beside_today=today,
        verdict=both.today and verdict(story),
        remarks=" ".join(remarks_on_today(story, "Today's plan")),
        pictures=pictures,
        origins=[*origins(both.undecided)],
        estimates=[*shared_inputs(both.undecided, story.say)],
    )
    with replacing(path) as scratch:
        scratch.write_text(_with_whole_figures(page), encoding="utf-8")


def _least_width(rows: Rows) -> int:
    """The width in letters below which a table is shown as a list for each row.

    Its words may wrap, and its numbers may not.
    """
    letters = 0
    for column in zip(*rows, strict=True):
        words = [word for cell in column for word in cell.replace(" %", "%").split()]
        longest = max(map(printed_length, column[1:]), default=0)
        if column[0] in IN_WORDS:
            words.append(" " * 11)  # Such a column has a least width.
        letters += 1 + max(
            min(max(map(printed_length, words), default=0), LONGEST_WORD), min(longest // 3, 16)
        )
    return letters


def _with_whole_figures(page: str) -> str:
    """Wrap each percentage and negative number after the heading in a span, in which no line breaks."""
    head, body = page.split("</h1>", 1)
    return head + "</h1>" + UNBROKEN.sub(r'<span class="whole">\1</span>', body)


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
    # The text stays text, which the reader's browser sets in its own fonts, whatever letters ours lack.
    with mpl.rc_context({"svg.fonttype": "none"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(drawing, format="svg", metadata={"Date": None})
    return f"data:image/svg+xml;base64,{base64.b64encode(drawing.getvalue()).decode()}"
