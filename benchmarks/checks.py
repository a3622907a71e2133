"""Time and peak memory of the checks on samples, on a simulated study or on any settings."""

import argparse
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import Any

import yaml
from threadpoolctl import threadpool_limits

import cggm
from cggm.settings.for_jobs import StudySettings
from cggm.settings.resolve import resolve
from cggm.study import prepare

STEPS = "without_hidden_factors", "detect_population_structure", "find_eqtls", "check_samples"


def measured(step: Callable[..., Any]) -> Callable[..., Any]:
    def run(*arguments: Any) -> Any:
        tracemalloc.start()
        began, result = time.perf_counter(), step(*arguments)
        seconds, peak = time.perf_counter() - began, tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(f"| {step.__name__} | {seconds:.1f} | {peak / 1e6:.0f} |", flush=True)
        return result

    return run


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--study", type=Path, help="settings; else 5,000 samples are simulated")
    study = parser.parse_args().study
    for name in STEPS:
        setattr(prepare, name, measured(getattr(prepare, name)))
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        if study:
            config = yaml.safe_load(study.read_text())
        else:
            cggm.simulate.study(5000, 20_000, 1500).write(folder)
            files = {
                "genotypes": "genotypes",
                "expression": "expression.tsv",
                "annotation": "genes.tsv",
            }
            config = {name: f"{folder}/{file}" for name, file in files.items()}
        print("| Step | Seconds | Added MB |\n|---|--:|--:|")
        prepare.prepare(StudySettings.first(resolve(config)), Path(folder, "study"))


if __name__ == "__main__":
    main()
