"""Which genotyped sample each label in a table means. Never decided by position."""

import copy
import logging
import re
from collections import Counter
from collections.abc import Callable, Iterable
from typing import TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cggm._util.files import PathLike
from cggm._util.text import first_few
from cggm.errors import InputError
from cggm.readers import limits
from cggm.readers.tables.orientation import NoSamples, OrientedTable
from cggm.readers.tables.sample_map import read_sample_map
from cggm.study.dropped import Dropped

log = logging.getLogger(__name__)

Opened = TypeVar("Opened")


def as_r_name(name: str) -> str:
    """What R's make.names does to a column name."""
    valid = re.sub(r"[^\w.]", ".", name)
    prefix = "" if re.match(r"[^\W\d_]|\.(?!\d)", name) else "X"
    return prefix + valid + ("." if name in ("NA", "NULL", "TRUE", "FALSE", "Inf", "NaN") else "")


class _Naming:
    """One way of naming the samples."""

    def __init__(self, title: str, names: Iterable[tuple[str, int]]) -> None:
        self.title = title
        self.exact: dict[str, list[int]] = {}
        self.mangled: dict[str, list[int]] = {}
        self._caseless: dict[str, list[int]] = {}
        for name, sample in names:
            self._caseless.setdefault(name.casefold(), []).append(sample)
            self.exact.setdefault(name, []).append(sample)
            self.mangled.setdefault(as_r_name(name), []).append(sample)

    def find(self, label: str) -> list[int]:
        """Either side may have been through R, but not both; or the case may differ."""
        return (
            self.exact.get(label)
            or self.mangled.get(label)
            or self.exact.get(as_r_name(label))
            or self._caseless.get(label.casefold(), [])
        )

    def count(self, labels: list[str]) -> int:
        return sum(len(self.find(label)) > 0 for label in set(labels) if label)


class SampleIndex:
    """The genotyped samples, under every name that a table might use for them."""

    def __init__(self, samples: pd.DataFrame, path: PathLike) -> None:
        joined = (samples.fid + "_" + samples.iid).tolist()
        self.names: list[str] = samples.iid.tolist() if samples.iid.is_unique else joined
        self._source = f"{path} has {first_few(samples.iid.tolist())}"
        self._remedy = "Make the IDs agree, or give a sample_map."
        self._namings = [
            _Naming(title, zip(names, range(len(names)), strict=True))
            for title, names in (("individual ID", samples.iid.tolist()), ("FID_IID", joined))
        ]

    def through_map(self, path: PathLike) -> tuple["SampleIndex", "SampleIndex"]:
        """With the map's expression IDs instead of the genotype IDs; and in preference to them."""
        mapping = self.open(read_sample_map, path)
        own = max(self._namings, key=lambda naming: naming.count(list(mapping.values())))
        pairs = [(label, sample) for label, name in mapping.items() for sample in own.find(name)]
        mapped = copy.copy(self)
        mapped._remedy = "Correct the sample map."
        mapped._source = f"{path} has {first_few([label for label, _ in pairs])}"
        mapped._namings = [_Naming("the sample map", pairs)]
        either = copy.copy(mapped)
        either._namings = mapped._namings + self._namings
        return mapped, either

    def recognise(self, labels: list[str]) -> int:
        return max(naming.count(labels) for naming in self._namings)

    def open(
        self, read: Callable[[PathLike, Callable[[list[str]], int]], Opened], path: PathLike
    ) -> Opened:
        """Read a table that must name some of the samples."""
        try:
            return read(path, self.recognise)
        except NoSamples as error:
            raise InputError(f"{error} {self.advice()}") from None

    def advice(self) -> str:
        return f"{self._source}. {self._remedy}"

    def match(self, layout: OrientedTable) -> dict[int, int]:
        """For each genotyped sample in the table, its index among the table's samples."""
        labels, path = layout.samples, layout.table.path
        repeats = Counter(labels)
        for k in reversed(range(len(labels))):
            if labels[k] and repeats[labels[k]] > 1:
                raise InputError(
                    f"{layout.where(k)}: sample {labels[k]!r} is repeated. Keep one, or rename it."
                )
        naming, *others = sorted(self._namings, key=lambda naming: -naming.count(labels))
        changed = [
            label for label in labels if label and label not in naming.exact and naming.find(label)
        ]
        matched: dict[int, int] = {}
        for k, label in enumerate(labels):
            found = (changed and naming.mangled.get(label)) or naming.find(label) if label else []
            if len(found) > 1:
                raise InputError(
                    f"{layout.where(k)}: {label!r} could be any of "
                    f"{first_few([self.names[s] for s in found])}. "
                    "Use those IDs exactly, or give a sample_map."
                )
            if found and matched.setdefault(found[0], k) != k:
                raise InputError(
                    f"{layout.where(k)}: {label!r} and {labels[matched[found[0]]]!r} are both "
                    f"the genotyped sample {self.names[found[0]]!r}. Keep one."
                )
        log.info("%s: %d samples matched by %s", path, len(matched), naming.title)
        if changed:
            log.warning(
                f"{path}: {len(changed):,} sample IDs match only apart from case, or R's changes "
                f"to names, such as {changed[0]!r} for {self.names[naming.find(changed[0])[0]]!r}."
            )
        for other in others:
            if other.count(labels) == len(matched) and any(
                other.find(x) != naming.find(x) for x in labels
            ):
                log.warning(
                    f"{path}: its IDs also fit by {other.title}, differently. They were read by "
                    f"{naming.title}."
                )
        return matched


def sample_indexes(
    genotyped: pd.DataFrame, path: PathLike, sample_map: str | None
) -> tuple[SampleIndex, SampleIndex]:
    """The index for the expression table, and the one for any other table.

    They differ only with a sample map: expression must use its IDs, and other tables may.
    """
    index = SampleIndex(genotyped, path)
    return index.through_map(sample_map) if sample_map else (index, index)


def common_samples(
    tables: dict[str, tuple[SampleIndex, OrientedTable]], dropped: Dropped
) -> tuple[NDArray[np.int64], dict[str, list[int]]]:
    """Samples that every file has, sorted by ID, and where each table holds them."""
    names = tables["expression"][0].names
    common, matches = set(range(len(names))), {}
    for kind, (sample_index, layout) in tables.items():
        matches[kind] = matched = sample_index.match(layout)
        used = set(matched.values())
        strangers = [label for k, label in enumerate(layout.samples) if k not in used]
        expected = float(len(common))
        if kind == "expression":
            dropped.add("sample", strangers, "no genotypes")
            expected = 0.9 * min(len(common), len(layout.samples))
        dropped.add("sample", [names[k] for k in sorted(common - set(matched))], f"no {kind}")
        before, common = len(common), common & set(matched)
        overlap = (
            f"{layout.table.path}: only {len(common):,} of its {len(layout.samples):,} samples "
            f"are among the study's {before:,}"
        )
        sides = (
            f" Unmatched, it has {first_few(strangers)}. {sample_index.advice()}"
            if strangers
            else ""
        )
        if len(common) < limits.FEWEST_SAMPLES:
            raise InputError(
                f"{overlap}. That is too few samples: a fit needs at least "
                f"{limits.FEWEST_SAMPLES}.{sides}"
            )
        if len(common) < expected:
            log.warning(f"{overlap}; the others were dropped.{sides}")
    samples = sorted(common, key=names.__getitem__)
    return np.array(samples), {
        kind: [matched[k] for k in samples] for kind, matched in matches.items()
    }
