"""A model's SNP names, which may be millions, and so become a list only when they are read.

A pickled `Model` refers to `cggm.names.Names` and `cggm.names._numbers`. Moving this module, or
renaming either, would make users' pickles unreadable.
"""

import json
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Any

_BATCH = 100_000  # names


@dataclass(frozen=True)
class Names:
    """A list of names that has not been built. `batches()` yields it, a part at a time."""

    batches: Callable[[], Iterable[list[str]]]

    @classmethod
    def numbered(cls, count: int) -> "Names":
        """Return the names "0", "1", … of `count` unnamed columns."""
        return cls(partial(_numbers, count))

    def as_json(self) -> Iterator[str]:
        """Yield the pieces of what `json.dumps` would make of the whole list."""
        yield "["
        for k, batch in enumerate(filter(None, self.batches())):
            separator = ", " if k else ""
            yield separator + json.dumps(batch)[1:-1]
        yield "]"


def _numbers(count: int) -> Iterator[list[str]]:
    for start in range(0, count, _BATCH):
        yield list(map(str, range(start, min(start + _BATCH, count))))


class NameListField:
    """A dataclass field that takes a list or `Names`, and builds the list when first read."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, instance: Any, owner: type | None = None) -> list[str]:
        if instance is None:
            raise AttributeError(self._name)  # tells the dataclass that there is no default
        attributes = vars(instance)
        if isinstance(attributes[self._name], Names):
            attributes[self._name] = list(chain.from_iterable(attributes[self._name].batches()))
        return attributes[self._name]

    def __set__(self, instance: Any, value: list[str] | Names) -> None:
        vars(instance)[self._name] = value
