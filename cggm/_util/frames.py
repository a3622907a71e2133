"""Data frames as the Parquet files that carry them from one job to the next."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from cggm._util.arrays import Array
from cggm._util.files import atomic_write


def save_frame(frame: pd.DataFrame, path: Path) -> None:
    with atomic_write(path) as temporary, temporary.open("wb") as file:
        frame.to_parquet(file, index=False)


def load_frame(path: Path) -> pd.DataFrame:
    with path.open("rb") as file:
        return pd.read_parquet(file)


@dataclass
class Frames:
    """Each field is a data frame, and has a file."""

    def save(self, folder: Path) -> None:
        for field in fields(self):
            save_frame(getattr(self, field.name), folder / f"{field.name}.parquet")

    @classmethod
    def load(cls, folder: Path) -> Self:
        return cls(*(load_frame(folder / f"{field.name}.parquet") for field in fields(cls)))


def look_up_text(wanted: pd.Series, keys: pd.Series, texts: pd.Series) -> Array:
    """The text that stands beside each wanted key, or "" where the key is absent."""
    known = dict(zip(keys, texts, strict=True))
    return np.array([known.get(key, "") for key in wanted], object)
