"""`cggm check`: read the inputs, say how each was understood, and forecast the run."""

import textwrap
from collections.abc import Iterator
from contextlib import contextmanager

from cggm._util.account import Account
from cggm._util.text import printable
from cggm.errors import InputError, collected_warnings
from cggm.pipeline.forecast import Forecast, forecast
from cggm.pipeline.stages import wanted_stages
from cggm.pipeline.terminal.causes import machines_fault
from cggm.settings.definitions import Settings
from cggm.settings.for_jobs import StudySettings
from cggm.study.trial import try_study

_WIDTH = 100
_TOPIC_WIDTH = 14


def check(settings: Settings, cores: int) -> tuple[str, bool]:
    """Return what to print, and whether the inputs can be used.

    After a mistake, the account goes as far as the reading did.
    """
    account: Account = {}
    warnings: list[str] = []
    try:
        ending, usable = _read_and_forecast(settings, cores, account, warnings), True
    except InputError as error:
        ending, usable = f"ERROR: {error}", False
    except (OSError, MemoryError) as error:
        ending, usable = f"ERROR: {machines_fault(error) or error}", False
    notes = [f"WARNING: {warning}" for warning in warnings]
    if usable and not warnings:
        notes = ["No warnings."]
    text = "\n".join([*_account_lines(account), *notes, ending])
    return "\n".join(map(printable, text.split("\n"))), usable


def _read_and_forecast(
    settings: Settings, cores: int, account: Account, warnings: list[str]
) -> str:
    with _about("", warnings):
        needed_window = settings.cis_window if settings.penalty.cis else None
        study = try_study(StudySettings.first(settings), account, needed_window)
    added_seconds = 0.0
    for stage in wanted_stages(settings):
        with _about(stage.subject, warnings):
            added_seconds += stage.check(settings, study, account)
    samples, snps, genes = len(study.inputs.samples), study.snps, len(study.genes)
    sizes = f"{samples:,} samples, {genes:,} genes and about {float(f'{snps:.3g}'):,.0f} SNPs"
    expected = forecast(samples, snps, genes, settings, cores, added_seconds)
    return (
        f"\nA run would fit {sizes}, less any that repeat others.\n{_in_words(expected, cores)}\n"
        "The first run also compiles the solver, for about a minute. Only a run looks for mix-ups "
        "and relatives."
    )


@contextmanager
def _about(subject: str, warnings: list[str]) -> Iterator[None]:
    """Add to the `warnings` meanwhile. They and any refusal begin with `subject`, as in a run."""
    with collected_warnings() as own:
        try:
            yield
        except InputError as error:
            raise InputError(f"{subject}{error}") from error
        finally:
            warnings += [subject + text for text in own]


def _account_lines(account: Account) -> Iterator[str]:
    for title, lines in account.items():
        yield title
        for topic, text in lines.items():
            heading = f"  {topic}".ljust(_TOPIC_WIDTH)
            yield textwrap.fill(
                printable(text),
                _WIDTH,
                initial_indent=heading,
                subsequent_indent=" " * _TOPIC_WIDTH,
            )
        yield ""


def _in_words(expected: Forecast, cores: int) -> str:
    seconds = expected.seconds
    if seconds < 100:
        time = f"{round(seconds / 5) * 5} seconds"
    else:
        time = f"{seconds / 60:.0f} minutes" if seconds < 7200 else f"{seconds / 3600:.0f} hours"
    memory = f"{expected.megabytes / 1000:.1f} GB"
    return f"Expect about {time} on {cores} core{'s' * (cores > 1)}, and {memory} of memory."
