"""Each job's time and peak memory in a whole run, without permutations and with them."""

import argparse
import os
import re
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import psutil
import yaml
from bed_reader import open_bed

from benchmarks.earlier import unpack
from benchmarks.timing import resident

ROOT = Path(__file__).resolve().parents[1]
_WATCH_SECONDS = 0.2  # more often would take time from the jobs
_LOOKS_PER_WEIGHING = 10  # of a job with several processes, which is slow
_MANY_CORES = 8
_SHARING_RULES = "fit", "signals", "cis_signals", "distant_scan", "permutation", "graphs", "plots"


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float


Costs = list[tuple[str, Cost]]


def simulate_expression(prefix: Path, genes: int, folder: Path) -> dict[str, str]:
    """Gene modules, and a cis effect on a third of the genes. Returns the settings."""
    random, bed = np.random.default_rng(0), open_bed(f"{prefix}.bed")
    home = np.sort(random.choice(bed.sid_count, genes))
    copies = bed.read(np.s_[:, home]).T
    copies = np.nan_to_num(copies - np.nanmean(copies, 1, keepdims=True))
    factors = random.standard_normal((genes // 80 + 1, bed.iid_count))
    values = (
        random.exponential(0.7, (genes, 1)) * factors[random.integers(len(factors), size=genes)]
    )
    values += copies * random.standard_normal((genes, 1)) * (random.random((genes, 1)) < 1 / 3)
    values += 8 + random.standard_normal(values.shape)
    names = pd.Index([f"gene{k}" for k in range(genes)], name="gene_id")
    pd.DataFrame(values, names, bed.iid).to_csv(
        folder / "expression.tsv", sep="\t", float_format="%.4f"
    )
    places = {"chrom": bed.chromosome[home], "start": bed.bp_position[home].clip(0)}
    pd.DataFrame(places, names).to_csv(folder / "genes.tsv", sep="\t")
    return {
        "genotypes": str(prefix.resolve()),
        "expression": "expression.tsv",
        "annotation": "genes.tsv",
    }


def rule_of(job: psutil.Process) -> str:
    """Going by the log that it has open; "" if it has none yet."""
    logs = (re.search(r"/logs/([a-z_]*[a-z])(_\d\w*)?\.log$", f.path) for f in job.open_files())
    return next((log[1] for log in logs if log), "")


def watch(process: psutil.Popen) -> Costs:
    """Each job's cost, with the processes that it forks, in order of starting."""
    jobs: dict[int, tuple[str, Cost]] = {}
    starts: dict[int, float] = {}
    for look in count():
        if process.poll() is not None:
            break
        family = process.children(recursive=True)
        for child in family:
            with suppress(psutil.Error):
                if child.ppid() in jobs or child.status() == psutil.STATUS_ZOMBIE:
                    continue
                rule, earlier = jobs.get(child.pid) or (rule_of(child), Cost(0, 0, 0))
                start = starts.setdefault(child.pid, time.time())
                if not rule:
                    continue
                whole = [child, *(other for other in family if other.ppid() == child.pid)]
                peak = max(earlier.megabytes, resident(child.pid, "VmHWM"))
                if len(whole) > 1 and look % _LOOKS_PER_WEIGHING == 0:  # shared pages count once
                    peak = max(peak, sum(each.memory_full_info().pss for each in whole) / 1e6)
                cpu = sum(sum(each.cpu_times()[:4]) for each in whole)
                jobs[child.pid] = rule, Cost(time.time() - start, cpu, peak)
        time.sleep(_WATCH_SECONDS)
    return list(jobs.values())


def run(source: Path, folder: Path, settings: dict[str, Any], arguments: list[str]) -> Costs:
    """The workflow as it is in `source`. The last cost is the whole run's."""
    (folder / "study.yaml").write_text(yaml.safe_dump(settings))
    command = [sys.executable, "-m", "snakemake", "-s", str(source / "Snakefile"), *arguments]
    command += ["--configfile", "study.yaml"]
    environment = os.environ | {"PYTHONPATH": str(source)}  # ahead of an installed cggm
    began = time.time()
    with (
        (folder / "run.log").open("w") as log,
        psutil.Popen(command, cwd=folder, env=environment, stdout=log, stderr=log) as process,
    ):
        jobs = watch(process)
    if process.returncode:
        print((folder / "run.log").read_text())
        raise subprocess.CalledProcessError(process.returncode, command)
    cpu = sum(cost.cpu_seconds for _, cost in jobs)
    peak = max((cost.megabytes for _, cost in jobs), default=0)
    return [*jobs, ("whole run", Cost(time.time() - began, cpu, peak))]


def print_costs(costs: Costs) -> None:
    print("| Job | Seconds | CPU seconds | Peak MB |\n|---|--:|--:|--:|")
    for rule, (seconds, cpu, megabytes) in costs:
        print(f"| {rule} | {seconds:.1f} | {cpu:.1f} | {megabytes:.0f} |")
    print(flush=True)


def by_rule(costs: Costs) -> pd.DataFrame:
    table = pd.DataFrame([cost for _, cost in costs], [rule for rule, _ in costs])
    how = {"seconds": "sum", "cpu_seconds": "sum", "megabytes": "max"}
    return table.groupby(level=0, sort=False).agg(how)


def print_ratios(now: Costs, then: Costs) -> None:
    """For the rules that both ran, each with all of its jobs."""
    present = by_rule(now)
    ratios = (by_rule(then).reindex(present.index) / present).dropna()
    print("| Rule | Times as fast | By CPU time | Times less memory |\n|---|--:|--:|--:|")
    for rule, seconds, cpu, megabytes in ratios.itertuples():
        print(f"| {rule} | {seconds:.2f} | {cpu:.2f} | {megabytes:.2f} |")
    print(flush=True)


def print_serial_shares(costs: Costs, cores: int) -> None:
    """By Amdahl's law, from a run in which each job had all the cores to itself."""
    *jobs, (_, whole) = costs
    table = by_rule(jobs)
    idle = (cores * table.seconds - table.cpu_seconds).clip(lower=0)
    serial = (idle / (cores - 1)).clip(upper=table.cpu_seconds)
    on_many = serial + (table.cpu_seconds - serial) / _MANY_CORES
    print(f"| Rule | CPU seconds | Serial share | Seconds on {_MANY_CORES} cores |")
    print("|---|--:|--:|--:|")
    for rule, cpu in table.cpu_seconds[table.cpu_seconds > 0].items():
        print(f"| {rule} | {cpu:.1f} | {serial[rule] / cpu:.0%} | {on_many[rule]:.1f} |")
    between = whole.seconds - table.seconds.sum()
    print(f"| between the jobs | | | {between:.1f} |")
    print(f"| whole run | {whole.cpu_seconds:.1f} | | {between + on_many.sum():.1f} |", flush=True)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    source = parser.add_mutually_exclusive_group()
    source.add_argument("--genotypes", type=Path, help="a PLINK 1 prefix to simulate expression on")
    source.add_argument("--study", type=Path, help="settings with absolute paths; else the example")
    parser.add_argument("--genes", type=int, default=10_000)
    parser.add_argument(
        "--keep", type=Path, help="work in this folder, and leave the results there"
    )
    parser.add_argument("--against", metavar="COMMIT", help="also run this one, and print ratios")
    parser.add_argument("--until", metavar="RULE", help="stop after this rule, such as prepare")
    parser.add_argument(
        "--as-given", action="store_true", help="run once, with the settings' own permutations"
    )
    parser.add_argument(
        "--serial-shares", action="store_true", help="run the jobs in turn, and print those"
    )
    parser.add_argument("--cores", default="2")
    return parser.parse_args()


def main() -> None:
    args = parse_arguments()
    arguments = ["--cores", args.cores, *(["--until", args.until] if args.until else [])]
    if args.serial_shares:
        arguments += ["--set-threads", *(f"{rule}={args.cores}" for rule in _SHARING_RULES)]
    cases = {f"with{k}": {"confidence": {"permutations": k}} for k in (0, 3)}
    with tempfile.TemporaryDirectory() as temporary:
        folder = args.keep or Path(temporary)
        folder.mkdir(parents=True, exist_ok=True)
        settings = yaml.safe_load(args.study.read_text()) if args.study else {}
        if args.genotypes:
            settings = simulate_expression(args.genotypes, args.genes, folder)
        sources = {"present": ROOT}
        if args.against:
            sources["earlier"] = unpack(args.against, Path(temporary) / "source")
            for name, source in sources.items():  # on the example, so that compiling is not timed
                run(source, Path(temporary), {"outdir": f"warm_{name}"}, arguments)
        for case, changes in ({"given": {}} if args.as_given else cases).items():
            found = []
            for name, source in sources.items():
                print(f"The {name} code, with {changes or 'the given settings'}:\n", flush=True)
                outdir = {"outdir": case if source == ROOT else f"{case}_{name}"}
                found.append(run(source, folder, settings | changes | outdir, arguments))
                print_costs(found[-1])
            if args.serial_shares:
                print_serial_shares(found[0], int(args.cores))
            if args.against:
                print_ratios(*found)


if __name__ == "__main__":
    main()
