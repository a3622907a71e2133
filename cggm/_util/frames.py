"""Helpers for data frames: the Parquet files that pass between jobs, and columns of lists."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq

from cggm._util.arrays import Array
from cggm._util.arrow import open_for_arrow
from cggm._util.files import atomic_write
from cggm._util.text import LIST_SEPARATOR


def save_frame(frame: pd.DataFrame, path: Path) -> None:
    """Write a data frame as Parquet, atomically and without its index."""
    with atomic_write(path) as temporary, temporary.open("wb") as file:
        frame.to_parquet(file, index=False)


def load_frame(path: Path, columns: list[str] | None = None) -> pd.DataFrame:
    with open_for_arrow(path) as file:
        return pq.ParquetFile(file).read(columns, use_threads=False).to_pandas(use_threads=False)


def look_up_text(wanted: pd.Series, keys: pd.Series, texts: pd.Series) -> Array:
    """Map each of `wanted` from `keys` to the parallel `texts`, giving "" for an absent key."""
    known = dict(zip(keys, texts, strict=True))
    return np.array([known.get(key, "") for key in wanted], object)


def list_column(lists: Iterable[Iterable[object]]) -> Array:
    """A column with a list of texts in each cell."""
    return pd.Series([list(map(str, items)) for items in lists], dtype=object).to_numpy()


def listed_by(wanted: pd.Series, keys: Iterable, values: Iterable) -> Array:
    """For each of `wanted`, a list of the distinct `values` that have it as their key."""
    groups: dict[object, dict[object, None]] = {}
    for key, value in zip(keys, values, strict=True):
        groups.setdefault(key, {})[value] = None
    return list_column(groups.get(key, ()) for key in wanted)


def lists_hold(lists: pd.Series, item: str) -> Array:
    """Whether each list of a column holds the item."""
    return np.array([item in list(items) for items in lists], bool)


def joined(lists: pd.Series) -> pd.Series:
    """A column of lists as the text that users' files have."""
    return pd.Series([LIST_SEPARATOR.join(items) for items in lists], lists.index, object)
