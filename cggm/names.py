"""A model's SNP names, which may be millions, and so are listed only if someone asks."""

import json
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Any

_BATCH = 100_000


@dataclass(frozen=True)
class Names:
    batches: Callable[[], Iterable[list[str]]]

    @classmethod
    def numbered(cls, count: int) -> "Names":
        return cls(partial(_numbers, count))

    def as_json(self) -> Iterator[str]:
        """The pieces of what `json.dumps` makes of the whole list."""
        yield "["
        for k, batch in enumerate(filter(None, self.batches())):
            yield ", " * (k > 0) + json.dumps(batch)[1:-1]
        yield "]"


def _numbers(count: int) -> Iterator[list[str]]:
    for top in range(0, count, _BATCH):
        yield list(map(str, range(top, min(top + _BATCH, count))))


class Listed:
    """A dataclass field that may be given `Names`, but always reads as a list."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, instance: Any, owner: type | None = None) -> list[str]:
        if instance is None:
            raise AttributeError(self._name)  # tells the dataclass that there is no default
        held = vars(instance)
        if isinstance(held[self._name], Names):
            held[self._name] = list(chain.from_iterable(held[self._name].batches()))
        return held[self._name]

    def __set__(self, instance: Any, value: list[str] | Names) -> None:
        vars(instance)[self._name] = value
