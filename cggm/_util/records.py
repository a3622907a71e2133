"""Dataclasses to and from the plain values of JSON and YAML. Needs only the standard library."""

import dataclasses
from types import UnionType
from typing import Any, TypeVar, Union, get_args, get_origin, get_type_hints

Record = TypeVar("Record")


def as_plain(value: Any) -> Any:
    """Convert nested dataclasses to dicts, lists and scalars."""
    if dataclasses.is_dataclass(value):
        fields = dataclasses.fields(value)
        return {field.name: as_plain(getattr(value, field.name)) for field in fields}
    if isinstance(value, dict):
        return {key: as_plain(item) for key, item in value.items()}
    return [as_plain(item) for item in value] if isinstance(value, list | tuple) else value


def from_plain(kind: type[Record], plain: dict[str, Any]) -> Record:
    """Build a dataclass of type `kind` from plain values: the inverse of `as_plain`."""
    hints = get_type_hints(kind)
    return kind(**{name: _rebuild(hints[name], value) for name, value in plain.items()})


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
