"""Dataclasses to and from the plain values of JSON and YAML. Needs only the standard library."""

import dataclasses
from types import UnionType
from typing import Any, TypeVar, get_args, get_origin, get_type_hints

Record = TypeVar("Record")


def as_plain(value: Any) -> Any:
    """Dicts, lists and scalars. A field that was never set is left out."""
    if dataclasses.is_dataclass(value):
        names = [field.name for field in dataclasses.fields(value)]
        return {name: as_plain(getattr(value, name)) for name in names if hasattr(value, name)}
    if isinstance(value, dict):
        return {key: as_plain(item) for key, item in value.items()}
    return [as_plain(item) for item in value] if isinstance(value, list | tuple) else value


def from_plain(kind: type[Record], plain: dict[str, Any]) -> Record:
    """A field that `plain` lacks stays unset, so reading it fails rather than gives a default.

    That needs `slots=True` on classes that have defaults.
    """
    record = object.__new__(kind)
    for name, hint in get_type_hints(kind).items():
        if name in plain:
            object.__setattr__(record, name, _typed(hint, plain[name]))
    return record


def alternatives(hint: Any) -> tuple[Any, ...]:
    """The members of a union, or else the type alone."""
    return get_args(hint) if isinstance(hint, UnionType) else (hint,)


def _typed(hint: Any, value: Any) -> Any:
    for option in alternatives(hint):
        if (
            isinstance(value, dict)
            and isinstance(option, type)
            and dataclasses.is_dataclass(option)
        ):
            return from_plain(option, value)
        if isinstance(value, dict) and get_origin(option) is dict:
            return {key: _typed(get_args(option)[1], item) for key, item in value.items()}
        if isinstance(value, list) and get_origin(option) is list:
            return [_typed(get_args(option)[0], item) for item in value]
    return value
