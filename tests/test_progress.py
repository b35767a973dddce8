"""No wait is silent, and Ctrl-C calls off the work at hand. The clock is made up, so nothing is timed."""

import io
import threading
from types import SimpleNamespace

import numpy as np
import pytest

import remanatlas as ra
from remanatlas.cli import main
from remanatlas.files import progress
from remanatlas.store.schedulers import run_tasks
from remanatlas_kernels.machine import jobs
from remanatlas_kernels.machine.jobs import CalledOff, Compiling, Job

FIRM = dict(price=10, reman_cost=5, supply=30, effort_scale=3)
STOCK = FIRM | dict(demand="normal", demand_mean=12, demand_sd=4, holding_cost=0.5)
HOURS = dict(products=dict(a=dict(supply=20), b={}), workshop_hours=20, base_hours=1)


@pytest.fixture
def clock(monkeypatch):
    now = SimpleNamespace(seconds=0.0)
    monkeypatch.setattr(jobs, "time", SimpleNamespace(monotonic=lambda: now.seconds))
    monkeypatch.setattr(Compiling, "_seconds_before", 0.0)
    return now


def test_the_time_left_leaves_out_compiling_and_what_was_done_before(clock):
    with Job("Solving", 100, done=20) as job:
        with Compiling("Compiling", 2) as compiling:
            clock.seconds += 15
            assert progress.in_words(progress.foremost(jobs.running), 15) == "Compiling: 15 s so far"
            compiling.advance()
            assert (
                progress.in_words(progress.foremost(jobs.running), 15) == "Compiling: 50 %, about 15 s left"
            )
        clock.seconds += 10
        job.advance(20)
        with Job("Choosing", 4) as inner:
            inner.advance()
            assert progress.in_words(progress.foremost(jobs.running), 25) == "Solving: 40 %, about 30 s left"
    assert not jobs.running


def test_no_time_is_promised_while_a_step_is_overdue(clock):
    with Job("Drawing", 6) as job:
        clock.seconds += 2
        job.advance(4)
        clock.seconds += 60
        assert progress.in_words(progress.foremost(jobs.running), 62) == "Drawing: 62 s so far"
        with Job("Varying the estimates", 10) as inner:
            clock.seconds += 4
            inner.advance()
            assert progress.foremost(jobs.running) is inner


def test_work_that_outlasts_its_guess_is_never_called_done(clock):
    with Job("Choosing", 10, is_a_guess=True) as job:
        clock.seconds += 90
        job.advance(45)
        assert progress.in_words(job, 90) == "Choosing: 90 %, about 10 s left"


@pytest.mark.parametrize("blocks, warns", [(590, False), (1500, True)])
def test_a_job_of_over_ten_minutes_says_so_early_and_once(blocks, warns, clock, capsys):
    display = progress._Display()
    with Job("Solving", blocks) as job:
        for _ in range(6):
            clock.seconds += 1
            job.advance()
            display.show(job, clock.seconds)
    warning = "Solving will take over ten minutes: about 25 min more. Ctrl-C stops it."
    assert capsys.readouterr().err.count(warning) == warns


def test_a_log_gets_a_few_plain_lines(clock, capsys):
    display = progress._Display()
    with Job("Verifying", 500) as job:
        for second in range(1, 500):
            clock.seconds = second
            job.advance()
            if second >= progress.PATIENCE:
                display.show(job, second)
    printed = capsys.readouterr()
    lines = printed.err.splitlines()
    assert (printed.out, len(lines)) == ("", 9)
    assert (lines[0], lines[-1]) == (
        "Verifying: 0 %, about 8 min left.",
        "Verifying: 80 %, about 2 min left.",
    )


def test_a_terminal_gets_one_line_that_makes_way_for_results(clock, monkeypatch, capsys):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr("sys.stderr", terminal)
    monkeypatch.setattr(progress, "_display", display := progress._Display())
    with Job("Solving", 4) as job:
        for _ in range(2):
            clock.seconds += 5
            job.advance()
            display.show(job, clock.seconds)
    assert "\rSolving: 50 %, about 10 s left |" in terminal.getvalue()
    progress.print_out("profit 3")
    assert "\n" not in terminal.getvalue()
    assert not terminal.getvalue().split("\r")[-2].strip()
    assert capsys.readouterr().out == "profit 3\n"


def test_any_command_is_watched_until_it_ends(monkeypatch, capsys):
    from remanatlas.cli.commands import paper

    shown = threading.Event()
    show = progress._Display.show
    monkeypatch.setattr(progress._Display, "show", lambda *given: (show(*given), shown.set()))
    monkeypatch.setattr(progress, "PATIENCE", 0.0)
    monkeypatch.setattr(paper, "run", lambda _: shown.wait(60))
    assert main(["paper"]) == 0
    assert capsys.readouterr().err.startswith("Working: ")
    assert progress._display is None


@pytest.mark.parametrize(
    "keys, label",
    [
        (dict(reman_cost=np.linspace(1, 20, 600)), "Solving"),
        (dict(price=None, demand_mean="24 - price", choose=dict(price=(5, 19))), "Choosing price"),
        (HOURS, "Reading the products"),
    ],
)
def test_slow_work_tells_how_far_it_is(keys, label, monkeypatch):
    shares = []
    advance = Job.advance

    def noted(job, units=1):
        advance(job, units)
        if job.label == label:
            shares.append(job.done / job.total)

    monkeypatch.setattr(Job, "advance", noted)
    ra.solve(**STOCK | keys, variables="profit")
    assert len(shares) > 1
    assert shares == sorted(shares)
    assert 0.7 < shares[-1] <= 1


def test_ctrl_c_calls_off_a_solve_in_another_thread(caplog):
    caplog.set_level("INFO", "remanatlas")
    has_begun = threading.Event()
    ends = []

    def task(number):
        if number == 0:
            return has_begun.wait(60)
        has_begun.set()
        try:
            for _ in range(100_000):
                ra.solve(**STOCK, variables="profit")
        except CalledOff:
            ends.append(caplog.messages[-1])
            raise

    def interrupt(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_tasks(task, range(2), interrupt, workers=2)
    assert ends == ["Stopping."]
    assert not jobs.running
    assert ra.solve(**STOCK).profit > 0


def test_blocks_shrink_as_a_case_gets_dearer_and_keep_the_opening_stocks_together():
    grid = dict(reman_cost="1:20:0.01", effort_scale="1:10:0.01")
    chosen = dict(price=None, demand_mean="24 - price", choose=dict(price=(5, 19)))
    models = STOCK | dict(holding_cost=None), STOCK, STOCK | HOURS, STOCK | HOURS | chosen
    sizes = [np.prod(ra.Sweep(**x | grid).to_xarray().profit.data.chunksize) for x in models]
    assert sizes == sorted(sizes, reverse=True)
    assert sizes[-1] <= 64
    blocks = ra.Sweep(**STOCK | grid, opening_stock="0:200:1").to_xarray().profit.chunksizes
    assert blocks["opening_stock"] == (201,)
