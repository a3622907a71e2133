"""The experiments of the paper's Section 5.1 and appendix, at small sizes, as plots in docs/."""

import argparse
import time
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
import scipy.sparse as sp
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import cggm
from cggm.export.plots.style import BLUE, GREEN, GREY, ORANGE, STYLE, plain_log_ticks
from cggm.simulate import Simulation, chain, clustered
from cggm.solver.machinery.threads import available_threads

METHODS = {"joint": (GREY, "s"), "alternating": (ORANGE, "^"), "block": (BLUE, "o")}
JOINT_CELLS = 1_100_000  # p × q beyond which the baseline takes minutes
RULE: dict[str, Any] = {"max_violation": None, "threads": 1}


def true_sized(data: Simulation) -> tuple[float, float]:
    """As in the paper, the penalties that give about as many edges as the truth has."""
    edges = sp.triu(data.precision, 1).nnz, data.theta.nnz
    model = cggm.fit_to_edges(data.X, data.Y, *edges, tolerance=0.1)
    return model.lambda_network, model.lambda_snp


def timed(
    data: Simulation, penalties: tuple[float, float], **options: Any
) -> tuple[float, cggm.Model]:
    began = time.perf_counter()
    model = cggm.fit(data.X, data.Y, *penalties, **RULE | options)
    return time.perf_counter() - began, model


def draw(axes: Axes, method: str, x: Any, y: Any) -> None:
    colour, marker = METHODS[method]
    axes.plot(x, y, color=colour, marker=marker, markersize=4, label=method)


def scaling(axes: Axes, title: str, along: str, problems: dict[int, Simulation]) -> None:
    penalties = {size: true_sized(data) for size, data in problems.items()}
    for method in METHODS:
        sizes = [
            s
            for s, d in problems.items()
            if method != "joint" or np.prod(d.theta.shape) <= JOINT_CELLS
        ]
        draw(
            axes, method, sizes, [timed(problems[s], penalties[s], method=method)[0] for s in sizes]
        )
    axes.set(xscale="log", yscale="log", title=title, xlabel=along, ylabel="Seconds")
    plain_log_ticks(axes.xaxis)
    plain_log_ticks(axes.yaxis)


def progress(gap: Axes, active: Axes, title: str, data: Simulation) -> None:
    penalties = true_sized(data)
    best = timed(data, penalties, tol=1e-9)[1].objective
    for method in METHODS:
        history = timed(data, penalties, method=method, tol=1e-4)[1].history
        seconds = [step["seconds"] for step in history]
        draw(gap, method, seconds, [max(step["objective"] - best, 1e-9) for step in history])
        draw(
            active,
            method,
            seconds,
            [step["active_network"] + step["active_snp"] for step in history],
        )
    for axes, label in ((gap, "Objective less the optimum"), (active, "Active entries")):
        axes.set(xscale="log", yscale="log", title=title, xlabel="Seconds", ylabel=label)
        plain_log_ticks(axes.xaxis)
    plain_log_ticks(gap.yaxis)
    active.set(yscale="linear", ylim=(0, 1.1 * active.dataLim.ymax))


def f1(found: sp.spmatrix, truth: sp.spmatrix) -> float:
    return 2 * found.multiply(truth).nnz / (found.nnz + truth.nnz)


def recovery(axes: Axes) -> None:
    sizes, scores = [25, 50, 100, 200, 400], []
    for n in sizes:
        data = chain(n, 2000, 2000)
        model = cggm.fit(data.X, data.Y, *true_sized(data))
        scores.append(
            (
                f1(sp.triu(model.precision, 1), sp.triu(data.precision, 1)),
                f1(model.theta, data.theta),
            )
        )
    for values, label, colour in zip(np.transpose(scores), "ΛΘ", (BLUE, GREEN), strict=True):
        axes.plot(sizes, values, "o-", color=colour, markersize=4, label=label)
    axes.set(title="Chain, p = q = 2,000", xlabel="Samples", ylabel="F1 of the edges", ylim=(0, 1))


def threads(axes: Axes) -> None:
    data, counts = chain(100, 20_000, 10_000), range(1, available_threads() + 1)
    seconds = [np.median([timed(data, (2.0, 1.6), threads=k)[0] for _ in range(3)]) for k in counts]
    draw(axes, "block", counts, seconds[0] / np.array(seconds))
    axes.plot(counts, counts, "--", color=GREY, label="ideal")
    axes.set(
        title="Chain, p = 20,000, q = 10,000", xlabel="Threads", ylabel="Speed-up", xticks=counts
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("docs/images"))
    out = parser.parse_args().out
    out.mkdir(parents=True, exist_ok=True)
    for method in METHODS:  # compiles the code, or loads it
        for tol in (0.01, 1e-6):
            timed(clustered(50, 40, 400), (0.1, 0.3), method=method, tol=tol)

    mpl.rcParams.update(STYLE)
    figures = {
        name: Figure((9, 3.1 * rows), layout="constrained")
        for name, rows in (("scaling", 2), ("progress", 2), ("recovery", 1))
    }
    a, b, c, d = figures["scaling"].subplots(2, 2).flat
    sizes = (250, 500, 1000, 2000, 4000)
    scaling(a, "Chain, p = q", "Outputs, q", {q: chain(100, q, q) for q in sizes})
    scaling(b, "Chain, p = 2q", "Outputs, q", {q: chain(100, 2 * q, q) for q in sizes})
    scaling(
        c,
        "Clustered, q = 500",
        "Inputs, p",
        {p: clustered(200, p, 500) for p in (1000, 2000, 8000, 32_000)},
    )
    scaling(
        d, "Clustered, p = 2,000", "Outputs, q", {q: clustered(200, 2000, q) for q in sizes[:-1]}
    )
    a, b, c, d = figures["progress"].subplots(2, 2).flat
    progress(a, c, "Chain, p = 1,000, q = 500", chain(100, 1000, 500))
    progress(b, d, "Clustered, p = 1,000, q = 250", clustered(200, 1000, 250))
    a, b = figures["recovery"].subplots(1, 2)
    recovery(a)
    threads(b)
    for name, figure in figures.items():
        for axes in figure.axes:
            axes.legend(fontsize=8)
        figure.savefig(out / f"paper_{name}.png", dpi=100)


if __name__ == "__main__":
    main()
