"""Which column of a GWAS's file is which. A heading that could mean two things is refused."""

from typing import NamedTuple

from cggm._util.text import first_few
from cggm.errors import InputError
from cggm.readers.tables.table import name_key

# Each role's headings, as `name_key` gives them. A later group counts only without an earlier one.
_HEADINGS = {
    "chromosome": ["chromosome chrom chr"],
    # GENPOS is REGENIE's position, but BOLT-LMM's centimorgans.
    "position": ["basepairlocation position pos bp", "genpos"],
    "name": ["rsid rsids rs", "snp markername", "snpid markerid id marker", "variantid"],
    "other name": ["variantid", "snpid markerid id markername"],
    "test": ["test"],
    "beta": ["beta effect", "b logor"],
    "ratio": ["oddsratio or", "hazardratio hr"],
    "standard error": ["standarderror se stderr sebeta", "logorse"],
    "z-score": ["z zscore zstat", "zortstat"],
    # BOLT-LMM's effects are those of its infinitesimal model.
    "p-value": ["pvalue p pval", "pboltlmminf"],
    "log p-value": ["neglog10pvalue neglog10p log10p mlog10p mlogp logp"],
}
# Headings that say outright which allele is counted overrule any program's habit.
_COUNTED = "effectallele ea testedallele testallele codedallele countedallele"
_NOT_COUNTED = "otherallele noneffectallele nea oa noncodedallele"
_FREQUENCY_OF_COUNTED = "effectallelefrequency eaf"
_FREQUENCY_OF_FIRST = "a1freq af1 freq1 freqallele1 frqa1 freqa1"
_FREQUENCY_OF_SECOND = "a2freq af2 freq2 freqallele2 frqa2 freqa2 afallele2"


class _Alleles(NamedTuple):
    """A way to head the alleles. One of its `marks` must be there too, if it has any."""

    effect: str
    other: str
    frequency: str  # of the effect allele
    marks: str = ""
    alternative: str = ""  # the other allele, in the rows where `other` is the effect allele


_WAYS = (
    _Alleles(_COUNTED, _NOT_COUNTED, _FREQUENCY_OF_COUNTED),
    _Alleles(_COUNTED, "ref", _FREQUENCY_OF_COUNTED, alternative="alt alt1"),
    _Alleles(_COUNTED, "a2 a0 omitted ax", _FREQUENCY_OF_COUNTED, alternative="a1"),
    _Alleles(_COUNTED, "allele2 allele0", _FREQUENCY_OF_COUNTED, alternative="allele1"),
    _Alleles("a1", "omitted ax", _FREQUENCY_OF_FIRST),  # PLINK 2
    _Alleles("a1", "ref", _FREQUENCY_OF_FIRST, marks="alt alt1", alternative="alt alt1"),
    _Alleles("a1", "a2 a0", _FREQUENCY_OF_FIRST),  # fastGWA, and PLINK 1
    _Alleles("allele1", "allele0", _FREQUENCY_OF_FIRST),  # REGENIE and BOLT-LMM
    _Alleles("allele2", "allele1", "afallele2", marks="afallele2 acallele2"),  # SAIGE
    _Alleles("allele1", "allele2", _FREQUENCY_OF_FIRST, marks="markername direction"),  # METAL
    _Alleles("alt", "ref", "afalt", marks="afalt"),  # FinnGen
)
_ALLELE_HEADINGS = {key for way in _WAYS for key in f"{way.effect} {way.other}".split()}


def could_be_header(cells: list[str]) -> bool:
    return not _ALLELE_HEADINGS.isdisjoint(map(name_key, cells))


def find_columns(header: list[str], where: str) -> dict[str, int]:
    """Each role's column. `where` is the header's place, for messages."""
    keys = [name_key(heading) for heading in header]

    def find(role: str, *groups: str) -> dict[str, int]:
        for group in groups:
            found = [k for k, key in enumerate(keys) if key in group.split()]
            if len(found) > 1 and "name" not in role:
                raise InputError(
                    f"{where}: the {role} could be any of {first_few([header[k] for k in found])}. "
                    "Remove or rename all but one."
                )
            if found:
                return {role: found[0]}
        return {}

    columns = {role: k for name in _HEADINGS for role, k in find(name, *_HEADINGS[name]).items()}
    if columns.get("other name") == columns.get("name"):
        columns.pop("other name", None)
    way = _way_of_alleles(header, keys, where)
    columns |= find("effect allele", way.effect) | find("other allele", way.other)
    columns |= find("frequency", way.frequency, "eaf", "frq freq")
    columns |= find("alternative", *way.alternative.split())
    if not {"beta", "ratio"} & set(columns):  # beside those, it is SAIGE's score, which is no z
        columns = find("z-score", "tstat") | columns
    _require_enough(columns, header, where)
    return columns


def _way_of_alleles(header: list[str], keys: list[str], where: str) -> _Alleles:
    def has(headings: str) -> bool:
        return not set(headings.split()).isdisjoint(keys)

    counts_second = has(_FREQUENCY_OF_SECOND) and not has(_FREQUENCY_OF_FIRST)
    for way in _WAYS:
        is_belied = way.frequency == _FREQUENCY_OF_FIRST and counts_second
        if all(map(has, filter(None, (way.effect, way.other, way.marks)))) and not is_belied:
            return way
    alleles = [heading for heading in header if name_key(heading) in _ALLELE_HEADINGS]
    if len(alleles) < 2:
        raise InputError(
            f"{where}: a GWAS needs both alleles, but its columns of alleles are "
            f"{first_few(alleles)}. Add columns called effect_allele and other_allele."
        )
    raise InputError(
        f"{where}: the effects could be those of any of {first_few(alleles)}. Rename the counted "
        "one to effect_allele, and the other to other_allele."
    )


def _require_enough(columns: dict[str, int], header: list[str], where: str) -> None:
    def has(*roles: str) -> bool:
        return not set(roles).isdisjoint(columns)

    needs = {
        "the variants. Add chromosome and base_pair_location, or rsid": has("name")
        or (has("chromosome") and has("position")),
        "the effects. Call it beta, odds_ratio or z": has("beta", "ratio", "z-score"),
        "their errors. Call it standard_error, p_value or neg_log_10_p_value": has(
            "standard error", "z-score", "p-value", "log p-value"
        ),
    }
    for need, is_met in needs.items():
        if not is_met:
            raise InputError(f"{where}: among {', '.join(header[:30])}, no column gives {need}.")
