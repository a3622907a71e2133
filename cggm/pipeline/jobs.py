"""One function for each rule. Each imports only what it uses, since a job's start-up counts."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from cggm.errors import InputError
from cggm.export.headlines import headlines
from cggm.files import read_json, write_json

log = logging.getLogger("cggm")

Settings = dict[str, Any]


class _Formatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        level = f"{record.levelname}: " if record.levelno > logging.INFO else ""
        return level + super().format(record)


@contextmanager
def logged(path: str) -> Iterator[None]:
    """Log to the file and the terminal. A user's mistake ends the job without a traceback."""
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    handlers: list[logging.Handler] = [
        logging.FileHandler(path, "w", "utf-8"),
        logging.StreamHandler(),
    ]
    log.setLevel(logging.INFO)
    for handler in handlers:
        handler.setFormatter(_Formatter())
        log.addHandler(handler)
    try:
        yield
    except InputError as error:
        log.error("%s", error)
        sys.exit(1)
    except MemoryError:
        log.error(
            "Out of memory. Lower solver.memory_mb or filter.top_genes, or use a larger machine."
        )
        sys.exit(1)
    except Exception:
        log.exception("cggm failed unexpectedly; see %s", path)
        sys.exit(1)
    finally:
        for handler in handlers:
            log.removeHandler(handler)
            handler.close()


def simulate(settings: Settings, folder: Path) -> None:
    from cggm.simulate import study

    study(seed=settings["seed"]).write(folder)
    log.info("No inputs were given, so an example study was simulated in %s", folder)


def prepare(settings: Settings, folder: Path) -> None:
    from cggm.study.prepare import prepare

    prepare(settings, folder)


def fit(
    settings: Settings, study: Path, model: Path, account: Path, threads: int, job_mb: Any
) -> None:
    from cggm.study.prepared import Study
    from cggm.tuning.checkpoint import Checkpoint
    from cggm.tuning.fitting import fit_study

    prepared = Study(study)
    # A search that was killed for lack of memory may resume under another budget.
    identity = prepared.about, settings | {"solver": settings["solver"] | {"memory_mb": None}}
    checkpoint = Checkpoint(account.with_name("resume.npz"), identity)
    fitted, search = fit_study(prepared, _budgeted(settings, job_mb), threads, checkpoint)
    for warning in search["warnings"]:
        log.warning("%s", warning)
    fitted.save(model)
    write_json(account, search)
    checkpoint.remove()


def refit(
    settings: Settings,
    study: Path,
    model: Path,
    which: tuple[str, int],
    out: Path,
    threads: int,
    job_mb: Any,
) -> None:
    from cggm.model import load
    from cggm.study.prepared import Study
    from cggm.tuning.fitting import refit_study

    fitted = refit_study(Study(study), load(model), _budgeted(settings, job_mb), *which, threads)
    if not fitted.converged:
        log.warning("The fit of %s %d did not converge.", *which)
    fitted.save(out)


def _budgeted(settings: Settings, job_mb: Any) -> Settings:
    """Without `memory_mb`, the solver gets what the job has, less the interpreter's share."""
    from cggm.solver.machinery.budget import machine_memory_mb

    if settings["solver"]["memory_mb"] or not isinstance(job_mb, int | float):
        return settings
    budget = min(max(job_mb - 500, job_mb / 3), machine_memory_mb())
    return settings | {"solver": settings["solver"] | {"memory_mb": round(budget)}}


def tables(
    settings: Settings,
    study: Path,
    model: Path,
    account: Path,
    refits: tuple[list[str], list[str]],
    folder: Path,
    summary: Path,
) -> None:
    from cggm.export.summary import summarise
    from cggm.export.tables import write_tables
    from cggm.findings.collect import collect
    from cggm.model import Model, load
    from cggm.study.prepared import Study

    prepared, fitted, search = Study(study), load(model), read_json(account)

    def opened(paths: list[str]) -> Iterator[Model]:
        for path in paths:
            refitted = load(path)
            if not refitted.converged:
                search["warnings"].append(
                    f"The refit {Path(path).stem} did not converge. Raise solver.tol."
                )
            yield refitted

    findings = collect(
        prepared, fitted, search["trials"], opened(refits[0]), opened(refits[1]), settings
    )
    findings.save(folder)
    write_tables(findings, prepared.dropped, summary.parent / "tables")
    found = summarise(prepared, fitted, findings, search, settings)
    write_json(summary, found, indent=2)
    # Here too, because a workflow that uses this one as a module prints no closing message.
    log.info("False SNP edges: %s", headlines(found)["False SNP edges"])


def graphs(findings: Path, folder: Path) -> None:
    from cggm.export.cx2 import write_cx2
    from cggm.export.graphml import write_modules, write_networks
    from cggm.export.graphs import elements
    from cggm.export.style import write_style
    from cggm.findings.collect import Findings

    parts = elements(Findings.load(findings))
    write_networks(parts, folder)
    write_modules(parts, folder / "modules")
    write_cx2(parts, folder / "network.cx2")
    write_style(parts.modules, folder / "cytoscape_style.xml")


def plots(findings: Path, summary: Path) -> None:
    from cggm.export.plots import write_plots
    from cggm.findings.collect import Findings

    write_plots(Findings.load(findings), read_json(summary), summary.parent / "plots")


def report(findings: Path, study: Path, summary: Path) -> None:
    from cggm.export.report import write_report
    from cggm.findings.collect import Findings
    from cggm.study.prepared import Study

    write_report(Findings.load(findings), Study(study).dropped, read_json(summary), summary.parent)
