"""Matching the sample IDs in tables to the genotyped individuals, never by their order."""

import copy
import logging
import re
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cggm._util.account import Account, account_of, understood
from cggm._util.files import PathLike
from cggm._util.text import first_few
from cggm.errors import InputError
from cggm.readers import limits
from cggm.readers.tables.orientation import NoSamplesError, OrientedTable
from cggm.readers.tables.sample_map import read_sample_map
from cggm.settings.for_jobs import StudySettings
from cggm.study.dropped import Dropped

log = logging.getLogger(__name__)

_Table = TypeVar("_Table")

_EXPECTED_OVERLAP = 0.9  # of the expression's or the genotypes' samples, whichever are fewer


@lru_cache(maxsize=100_000)  # each label is looked up under several schemes
def as_r_name(name: str) -> str:
    """Return the name as R's make.names would change it, as when R reads a table's header."""
    valid = re.sub(r"[^\w.]", ".", name)
    prefix = "" if re.match(r"[^\W\d_]|\.(?!\d)", name) else "X"
    return prefix + valid + ("." if name in ("NA", "NULL", "TRUE", "FALSE", "Inf", "NaN") else "")


class _IdScheme:
    """One way of identifying the genotyped samples: by IID, by FID_IID or by a sample map."""

    def __init__(self, title: str, names: Iterable[tuple[str, int]]) -> None:
        self.title = title
        self.exact: dict[str, list[int]] = {}
        self.r_names: dict[str, list[int]] = {}
        self._caseless: dict[str, list[int]] = {}
        self._names: dict[int, list[str]] = {}
        for name, sample in names:
            self._names.setdefault(sample, []).append(name)
            self._caseless.setdefault(name.casefold(), []).append(sample)
            self.exact.setdefault(name, []).append(sample)
            self.r_names.setdefault(as_r_name(name), []).append(sample)

    def find(self, label: str) -> list[int]:
        """Return the indices of the samples that a label could mean.

        An exact match is preferred. Failing that, R may have changed the label or the sample's ID,
        or their case may differ.
        """
        return (
            self.exact.get(label)
            or self.r_names.get(label)
            or self.exact.get(as_r_name(label))
            or self._caseless.get(label.casefold(), [])
        )

    def names_of(self, label: str) -> list[str]:
        """Return the names that a label could be, as written or apart from case and R."""
        if label in self.exact:
            return [label]
        alike = [name for sample in self.find(label) for name in self._names[sample]]
        return [n for n in alike if as_r_name(label).casefold() == as_r_name(n).casefold()]

    def count(self, labels: list[str]) -> int:
        """Return how many distinct labels match a sample."""
        return sum(len(self.find(label)) > 0 for label in set(labels) if label)


class SampleIndex:
    """The genotyped samples, under every name that a table might use for them."""

    def __init__(
        self, samples: pd.DataFrame, path: PathLike, map_setting: str = "sample_map"
    ) -> None:
        """`map_setting` is what messages call the setting for a sample map."""
        self._map_setting = map_setting
        self._mapped: _IdScheme | None = None
        self._sources, self._replicates = samples.source.tolist(), samples.replicate.tolist()
        joined, with_sid = samples.fid + "_" + samples.iid, "_" + samples.sid
        spellings = {"individual ID": samples.iid, "FID_IID": joined}
        if (samples.sid != "0").any():
            spellings |= {"IID_SID": samples.iid + with_sid, "FID_IID_SID": joined + with_sid}
            spellings["SID"] = samples.sid
        originals = ~samples.source.duplicated()
        own = next(ids for ids in spellings.values() if ids[originals].is_unique)
        self.names: list[str] = own.where(samples.replicate == "", samples.replicate).tolist()
        self._source = f"{path} has {first_few(samples.iid[originals].tolist())}"
        self._remedy = f"Make the IDs agree, or give a {map_setting}."
        self._schemes = [
            _IdScheme(title, zip(ids, range(len(ids)), strict=True))
            for title, ids in spellings.items()
        ]

    def through_map(self, path: PathLike) -> tuple["SampleIndex", "SampleIndex"]:
        """Return two indexes that use the sample map at `path`.

        The first accepts only the map's expression IDs. The second accepts genotype IDs too, but
        prefers the map's.
        """
        mapping = self.open(read_sample_map, path)
        genotype_scheme = max(
            self._schemes, key=lambda scheme: scheme.count(list(mapping.values()))
        )
        pairs = [
            (label, sample)
            for label, name in mapping.items()
            for sample in genotype_scheme.find(name)
            if self._replicates[sample] in ("", label)
        ]
        mapped = copy.copy(self)
        mapped._remedy = "Correct the sample map."
        mapped._source = f"{path} has {first_few([label for label, _ in pairs])}"
        mapped._mapped = _IdScheme("the sample map", pairs)
        mapped._schemes = [mapped._mapped]
        mapped_or_own = copy.copy(mapped)
        mapped_or_own._schemes = mapped._schemes + self._schemes
        return mapped, mapped_or_own

    def replicates(self, labels: list[str]) -> dict[int, list[str]]:
        """Return each genotyped sample that the map gives several of these labels, with its IDs."""
        scheme = self._schemes[0]
        named: dict[int, list[str]] = {}
        for label in dict.fromkeys(labels):
            for name in scheme.names_of(label)[:1]:
                for sample in scheme.exact[name]:
                    named.setdefault(sample, []).append(name)
        return {sample: names for sample, names in named.items() if len(set(names)) > 1}

    def individuals(self, ids: list[str]) -> list[str]:
        """Return the IDs, with the genotyped individual's in place of any from the sample map."""
        found = [
            [self.names[sample] for sample in self._mapped.find(name)] if self._mapped else []
            for name in ids
        ]
        return [name for given, own in zip(ids, found, strict=True) for name in own or [given]]

    def count_samples(self, labels: list[str]) -> int:
        """Return how many of the labels are sample IDs, under the scheme that fits best."""
        return max(scheme.count(labels) for scheme in self._schemes)

    def open(self, read: Callable[..., _Table], path: PathLike, *more: Any) -> _Table:
        """Return `read(path, self.count_samples, *more)`, adding advice if no sample matches."""
        try:
            return read(path, self.count_samples, *more)
        except NoSamplesError as error:
            raise InputError(f"{error} {self.advice()}") from None

    def advice(self) -> str:
        """Return the end of a message on unmatched IDs: some expected IDs, and the remedy."""
        return f"{self._source}. {self._remedy}"

    def match(self, layout: OrientedTable) -> dict[int, int]:
        """Map the index of each genotyped sample in the table to its index in that table.

        The scheme that matches most labels is used for all of them. An ambiguous label raises an
        InputError. A repeated one is left to `refuse_repeats`, since its sample may not be used.
        """
        labels, path = layout.samples, layout.table.path
        scheme, *others = sorted(self._schemes, key=lambda scheme: -scheme.count(labels))
        inexact = [
            label for label in labels if label and label not in scheme.exact and scheme.find(label)
        ]
        matched: dict[int, int] = {}
        for k, label in enumerate(labels):
            if not label:
                continue
            # If R changed some labels, even an exact match could be another sample's changed ID.
            found = (inexact and scheme.r_names.get(label)) or scheme.find(label)
            if len({self._sources[sample] for sample in found}) > 1:
                raise InputError(
                    f"{layout.where(k)}: {label!r} could be any of "
                    f"{first_few([self.names[s] for s in found])}. "
                    f"Use those IDs exactly, or give a {self._map_setting}."
                )
            for sample in found:  # a strain's ID stands for each of its animals
                if labels[matched.setdefault(sample, k)] != label:
                    raise InputError(
                        f"{layout.where(k)}: {label!r} and {labels[matched[sample]]!r} are both "
                        f"the genotyped sample {self.names[sample]!r}. Keep one."
                    )
        used = len(set(matched.values()))
        understood("Matched", f"{used:,} of its {len(labels):,} samples, by {scheme.title}")
        if inexact:
            log.warning(
                f"{path}: {len(inexact):,} sample IDs match only apart from case, or R's changes "
                f"to names, such as {inexact[0]!r} for {self.names[scheme.find(inexact[0])[0]]!r}."
            )
        for other in others:
            if other.count(labels) == len(matched) and any(
                other.find(label) != scheme.find(label) for label in labels
            ):
                log.warning(
                    f"{path}: its IDs also fit by {other.title}, differently. They were read by "
                    f"{scheme.title}."
                )
        return matched

    def refuse_repeats(self, layout: OrientedTable, used: Iterable[int]) -> None:
        """Raise an InputError if the label of any of these samples of the table occurs again."""
        last = {label: k for k, label in enumerate(layout.samples)}
        if again := [last[layout.samples[k]] for k in used if last[layout.samples[k]] != k]:
            raise InputError(
                f"{layout.where(max(again))}: sample {layout.samples[max(again)]!r} is repeated. "
                "Keep one, or rename it. Animals of one strain need IDs of their own, and a "
                f"{self._map_setting}."
            )


def sample_indexes(
    genotyped: pd.DataFrame, path: PathLike, settings: StudySettings
) -> tuple[SampleIndex, SampleIndex]:
    """Return the index for the expression table, and the one for any other table.

    They differ only with a sample map: expression must use its IDs, and other tables may.
    """
    index = SampleIndex(genotyped, path, settings.map_setting)
    return index.through_map(settings.sample_map) if settings.sample_map else (index, index)


def common_samples(
    tables: dict[str, tuple[SampleIndex, OrientedTable]], dropped: Dropped, account: Account
) -> tuple[NDArray[np.int64], dict[str, list[int]]]:
    """Find the samples that the genotypes and all the tables share, and record the rest as dropped.

    Returns their indices among the genotyped individuals, sorted by ID; and, for each table, their
    indices in it.
    """
    names = tables["expression"][0].names
    common, matches = set(range(len(names))), {}
    for kind, (sample_index, layout) in tables.items():
        with account_of(account, kind, layout.table.path):
            matches[kind] = matched = sample_index.match(layout)
        unmatched = layout.unmatched(matched.values())
        expected = float(len(common))
        if kind == "expression":
            dropped.add("sample", unmatched, "no genotypes")
            expected = _EXPECTED_OVERLAP * min(len(common), len(set(layout.samples)))
        dropped.add("sample", [names[k] for k in sorted(common - set(matched))], f"no {kind}")
        before, common = len(common), common & set(matched)
        overlap = (
            f"{layout.table.path}: only {len(common):,} of its {len(layout.samples):,} samples "
            f"are among the study's {before:,}"
        )
        advice = (
            f" Unmatched, it has {first_few(unmatched)}. {sample_index.advice()}"
            if unmatched
            else ""
        )
        if len(common) < limits.FEWEST_SAMPLES:
            sample_index.refuse_repeats(layout, matched.values())  # which may be why
            raise InputError(
                f"{overlap}. That is too few samples: a fit needs at least "
                f"{limits.FEWEST_SAMPLES}.{advice}"
            )
        if len(common) < expected:
            log.warning(f"{overlap}; the others were dropped.{advice}")
    samples = sorted(common, key=names.__getitem__)
    table_indices = {kind: [matched[k] for k in samples] for kind, matched in matches.items()}
    return np.array(samples), table_indices
