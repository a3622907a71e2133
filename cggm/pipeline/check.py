"""`cggm check`: read the inputs, say how each was understood, and forecast the run."""

import textwrap
from collections.abc import Iterator

from cggm._util.account import Account, account_of, already_reported, understood
from cggm._util.text import printable
from cggm.errors import InputError, collected_warnings
from cggm.pipeline.forecast import Forecast, forecast
from cggm.readers.tables.orientation import TableSettings
from cggm.replication.covariates import with_own_categories
from cggm.replication.genes import ABSENT, match_genes
from cggm.replication.messages import about_second_study, second_account
from cggm.settings.definitions import Settings
from cggm.stats.residuals import orthonormalize
from cggm.study.dropped import Dropped
from cggm.study.genes.gene_sets import match_gene_sets
from cggm.study.inputs import StudyInputs, read_inputs
from cggm.study.samples.matching import sample_indexes
from cggm.study.variants.filtering import estimate_passing
from cggm.traits.adjust import usable_traits
from cggm.traits.load import match_traits

_WIDTH, _TOPIC_WIDTH = 100, 14


def check(settings: Settings, cores: int) -> tuple[str, bool]:
    """Return what to print, and whether the inputs can be used.

    After a mistake, the account goes as far as the reading did.
    """
    account: Account = {}
    with collected_warnings() as warnings:
        try:
            ending, usable = _read_and_forecast(settings, cores, account), True
        except InputError as error:
            ending, usable = f"ERROR: {error}", False
    notes = [f"WARNING: {warning}" for warning in warnings] or ["No warnings."] * usable
    text = "\n".join([*_account_lines(account), *notes, ending])
    return "\n".join(map(printable, text.split("\n"))), usable


def _read_and_forecast(settings: Settings, cores: int, account: Account) -> str:
    dropped = Dropped()
    read = read_inputs(settings, dropped, account)
    snps = estimate_passing(read.genotypes, read.variants, read.samples, settings.filter)
    match_gene_sets(settings.gene_set_files(), read.genes, account)
    traits = 0
    if settings.traits:
        with account_of(account, "traits", settings.traits):
            traits = _count_traits(settings, read, dropped)
    if second := settings.second_study():
        _check_second_study(second, read, account)
    samples, genes = len(read.samples), len(read.genes)
    sizes = f"{samples:,} samples, {genes:,} genes and about {float(f'{snps:.3g}'):,.0f} SNPs"
    expected = forecast(samples, snps, genes, traits, settings, cores)
    return (
        f"\nA run would fit {sizes}.\n{_in_words(expected, cores)}\n"
        "The first run also compiles the solver, for about a minute. Only a run looks for mix-ups "
        "and relatives."
    )


def _check_second_study(settings: Settings, first: StudyInputs, account: Account) -> None:
    own: Account = {}
    dropped, path = Dropped(), str(settings.expression)
    try:
        with about_second_study(), account_of(own, "expression", path):
            second = read_inputs(with_own_categories(settings), dropped, own)
            found = (match_genes(first.genes, second.genes, [], path) != ABSENT).sum()
            understood("Shared", f"{found:,} of the first study's {len(first.genes):,} genes")
    finally:
        account |= second_account(own)


def _count_traits(settings: Settings, read: StudyInputs, dropped: Dropped) -> int:
    """Read the traits as their job would, and count those that can be fitted."""
    path, genotypes = str(settings.traits), read.genotypes
    with already_reported():
        _, index = sample_indexes(genotypes.samples, genotypes.path, settings.sample_map)
    without_expression = set(dropped.names("sample", "no expression"))
    without_expression -= set(settings.filter.exclude_samples)
    others = [k for k, name in enumerate(index.names) if name in without_expression]
    said = TableSettings.of(settings, "traits")
    traits, _ = match_traits(path, said, index, read.samples.tolist(), others)
    return len(usable_traits(traits, orthonormalize(read.design)[0], path)[0])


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
