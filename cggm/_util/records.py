"""Dataclasses to and from the plain values of JSON and YAML. Needs only the standard library."""

import dataclasses
from types import UnionType
from typing import Any, TypeVar, Union, get_args, get_origin, get_type_hints

Record = TypeVar("Record")


def as_plain(value: Any) -> Any:
    """Convert nested dataclasses to dicts, lists and scalars, leaving out unset fields."""
    if dataclasses.is_dataclass(value):
        names = [field.name for field in dataclasses.fields(value)]
        return {name: as_plain(getattr(value, name)) for name in names if hasattr(value, name)}
    if isinstance(value, dict):
        return {key: as_plain(item) for key, item in value.items()}
    return [as_plain(item) for item in value] if isinstance(value, list | tuple) else value


def from_plain(kind: type[Record], plain: dict[str, Any]) -> Record:
    """Build a dataclass of type `kind` from plain values: the inverse of `as_plain`.

    A field that `plain` lacks stays unset, so reading it fails rather than gives a default. That
    needs `slots=True` on classes that have defaults.
    """
    record = object.__new__(kind)
    for name, hint in get_type_hints(kind).items():
        if name in plain:
            object.__setattr__(record, name, _rebuild(hint, plain[name]))
    return record


def changed(record: Record, **changes: Any) -> Record:
    """Like `dataclasses.replace`, for a record that may have unset fields."""
    return from_plain(type(record), as_plain(record) | as_plain(changes))


def union_members(hint: Any) -> tuple[Any, ...]:
    """Return the members of a union type, or any other type alone in a tuple."""
    return get_args(hint) if get_origin(hint) in (UnionType, Union) else (hint,)


def _rebuild(hint: Any, value: Any) -> Any:
    """Return `value` with dataclasses rebuilt wherever its type hint calls for them."""
    for option in union_members(hint):
        if (
            isinstance(value, dict)
            and isinstance(option, type)
            and dataclasses.is_dataclass(option)
        ):
            return from_plain(option, value)
        if isinstance(value, dict) and get_origin(option) is dict:
            _, item_hint = get_args(option)
            return {key: _rebuild(item_hint, item) for key, item in value.items()}
        if isinstance(value, list) and get_origin(option) is list:
            (item_hint,) = get_args(option)
            return [_rebuild(item_hint, item) for item in value]
    return value
