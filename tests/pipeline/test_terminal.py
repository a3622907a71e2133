"""What the terminal shows while a job runs, and when one fails."""

import os
import pty
import sys

from cggm._util.progress import reach, stage
from cggm.pipeline.terminal import screen
from cggm.pipeline.terminal.logs import LogFollower, log, logged
from tests.support.helpers import ROOT, inputs
from tests.support.workflow import snakemake


def test_a_job_passes_on_progress_and_whole_messages(tmp_path, monkeypatch):
    monkeypatch.setattr("cggm._util.progress._QUIET_SECONDS", -1)
    follower = LogFollower(tmp_path / "job.log")
    with logged(str(follower.path)):
        log.info("detail")
        with stage("of the work"):
            reach(0.02)
        assert follower.new_messages() == [("PROGRESS", "2% of the work")]
        log.warning("Convert it:\nERROR: text of the user's")
    assert follower.new_messages() == [("WARNING", "Convert it:\n  ERROR: text of the user's")]


def test_progress_is_a_bar_on_a_terminal(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    reader, writer = pty.openpty()
    with open(writer, "w") as terminal:
        shown = screen.Screen(terminal)
        shown.progress(50, "of fit 2")
        shown.line("Done")
        text = b""
        while b"Done" not in text:
            text += os.read(reader, 1000)
    os.close(reader)
    assert b"[############------------]  50% of fit 2\r\x1b[KDone" in text


def test_progress_is_an_occasional_line_in_a_log(monkeypatch, capsys):
    clock = [0]
    monkeypatch.setattr(screen.time, "monotonic", lambda: clock[0])
    shown = screen.Screen(sys.stderr)
    for second in range(1000):
        clock[0] = second
        shown.progress(second // 10, "of fit 2")
    assert capsys.readouterr().err.split("% of fit 2\n") == [
        "  3",
        "  9",
        "  21",
        "  45",
        "  93",
        "",
    ]


def test_a_failure_ends_with_its_cause_and_remedy_even_without_hooks(folder, tmp_path):
    config = inputs(folder, filter={"min_variance": 1e6})
    printed = snakemake(tmp_path, "--no-hooks", config=config, ok=False)
    assert printed.splitlines()[-1].startswith("ERROR: ") and "Lower filter.min_var" in printed
    assert len(printed.splitlines()) < 10 and "Error" not in printed and "Exception" not in printed


def test_a_job_that_is_killed_says_what_to_try(clean, tmp_path, monkeypatch):
    (tmp_path / "pyarrow.py").write_text(
        "import os, sys\nif 'job' in sys.argv[0]: os.kill(os.getpid(), 9)\n"
        "raise ModuleNotFoundError(name=__name__)"
    )
    monkeypatch.setenv("PYTHONPATH", f"{tmp_path}:{ROOT}")
    printed = snakemake(tmp_path, config=inputs(clean), ok=False)
    assert "prepare:mem_mb" in printed.splitlines()[-1]


def test_a_misspelt_setting_stops_before_any_job(tmp_path):
    printed = snakemake(tmp_path, config={"sead": 1}, ok=False)
    last = printed.splitlines()[-1]
    assert last == "ERROR: Settings: there is no setting sead. Did you mean seed?"
    assert "Error" not in printed and not (tmp_path / "results").exists()
