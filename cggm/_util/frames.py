"""Saving and loading data frames as the Parquet files that pass from one job to the next."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from cggm._util.arrays import Array
from cggm._util.arrow import open_for_arrow
from cggm._util.files import atomic_write


def save_frame(frame: pd.DataFrame, path: Path) -> None:
    """Write a data frame as Parquet, atomically and without its index."""
    with atomic_write(path) as temporary, temporary.open("wb") as file:
        frame.to_parquet(file, index=False)


def load_frame(path: Path) -> pd.DataFrame:
    with open_for_arrow(path) as file:
        return pd.read_parquet(file)


@dataclass
class Frames:
    """A base for dataclasses whose fields are all data frames, saved as one file per field."""

    def save(self, folder: Path) -> None:
        for field in fields(self):
            save_frame(getattr(self, field.name), folder / f"{field.name}.parquet")

    @classmethod
    def load(cls, folder: Path) -> Self:
        frames = {field.name: load_frame(folder / f"{field.name}.parquet") for field in fields(cls)}
        return cls(**frames)


def look_up_text(wanted: pd.Series, keys: pd.Series, texts: pd.Series) -> Array:
    """Map each of `wanted` from `keys` to the parallel `texts`, giving "" for an absent key."""
    known = dict(zip(keys, texts, strict=True))
    return np.array([known.get(key, "") for key in wanted], object)


def joined_by(wanted: pd.Series, keys: pd.Series, values: pd.Series) -> Array:
    """For each of `wanted`, the distinct `values` that have it as their key, joined by ";"."""
    groups: dict[object, dict[str, None]] = {}
    for key, value in zip(keys, values, strict=True):
        groups.setdefault(key, {})[str(value)] = None
    return np.array([";".join(groups.get(key, ())) for key in wanted], object)
