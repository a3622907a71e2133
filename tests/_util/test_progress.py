"""Progress through a stage."""

import logging
import re

import cggm
from cggm._util import progress
from cggm._util.progress import each, portion, reach, stage


def test_portions_nest_and_the_time_left_follows_the_pace(monkeypatch, caplog):
    clock = [0.0]
    monkeypatch.setattr(progress.time, "monotonic", lambda: clock[0])
    caplog.set_level(progress.PROGRESS, "cggm")
    with stage("of it"):
        with portion(0.5):
            for _ in each(range(2)):
                clock[0] += 1000
                progress.disregard(990)  # spent compiling
                reach(0.8)
                reach(0.1)  # a step that loses ground
        clock[0] += 10
        reach(0.75)
    assert caplog.messages == [
        "20% of it, about 40 s left",
        "45% of it, about 25 s left",
        "75% of it, about 10 s left",
    ]


def test_a_whole_search_never_goes_backwards(small, monkeypatch, caplog):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", -1)
    caplog.set_level(progress.PROGRESS, "cggm")
    cggm.fit_to_edges(small.X, small.Y, 40, 20)
    assert min(record.levelno for record in caplog.records) >= logging.INFO  # no stage, no bar
    with stage("of the fit"):
        cggm.fit_to_edges(small.X, small.Y, 40, 20)
    percents = [int(found) for found in re.findall(r"(\d+)% of the fit", caplog.text)]
    assert percents == sorted(percents) and len(set(percents)) > 5 and percents[-1] < 100
