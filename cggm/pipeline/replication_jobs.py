"""The jobs of the second study. Nothing in the first depends on them.

`cggm.pipeline.jobs` explains the arguments that all jobs share.
"""

from dataclasses import replace
from pathlib import Path
from typing import Any

from cggm._util.progress import stage
from cggm._util.records import from_plain
from cggm.errors import collected_warnings
from cggm.export.columns import REPLICATION_COLUMNS
from cggm.pipeline.stale_results import remove_stale_results
from cggm.replication.messages import about_second_study, of_second_study, second_account
from cggm.settings.definitions import Settings
from cggm.summary import InputRecord, Summary


def prepare_second(params: dict[str, Any], folder: Path) -> None:
    """Prepare the second study as the first is prepared, and write it to `folder`."""
    from cggm.replication.covariates import with_own_categories
    from cggm.study.prepare import prepare

    with about_second_study(), stage("of the second study"):
        prepare(with_own_categories(from_plain(Settings, params)), folder)


def replicate(
    params: dict[str, Any],
    *,
    study: Path,
    second: Path,
    gene_findings: Path,
    first_summary: Path,
    folder: Path,
    summary: Path,
    threads: int,
) -> None:
    """Test the first study's findings in the `second`, and write the final summary.

    This job's findings go to `folder`, and its tables beside `summary`.
    """
    from cggm.export.tables import write_layer_tables
    from cggm.findings.frames import Findings
    from cggm.replication.collect import replicate
    from cggm.study.prepared_study import Study
    from cggm.study.qc.cis_signal import no_signal_warnings
    from cggm.study.qc.population_structure import relatives_warning

    other, before = Study(second), Summary.load(first_summary)
    with collected_warnings() as warnings, about_second_study():
        found, counts = replicate(
            Study(study), other, Findings.load(gene_findings), before, threads
        )
    found.save(folder)
    write_layer_tables(found, REPLICATION_COLUMNS, summary.parent / "tables")

    doubts = filter(None, [relatives_warning(other.info), *no_signal_warnings(other)])
    reading = InputRecord(
        warnings=[*other.info.warnings, *map(of_second_study, doubts), *warnings],
        inputs=other.info.inputs,
        account=second_account(other.info.account),
    )
    settings = from_plain(Settings, params).with_choices_of(before.settings)
    replace(before.with_inputs(reading), replication=counts, settings=settings).save(summary)
    remove_stale_results(settings, summary.parent)
