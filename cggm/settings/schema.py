"""The JSON Schema of the settings, derived from their declarations."""

from typing import Any, Literal, get_args, get_origin

from cggm._util.records import union_members
from cggm.settings.fields import AUTO, Auto, Entry, entries, one_of

_JSON_TYPES = {
    str: "string",
    int: "integer",
    float: "number",
    bool: "boolean",
    list: "array",
    type(None): "null",
}


def schema_of(section: type) -> dict[str, Any]:
    """Return the JSON Schema of `Settings`, or of one of its sections."""
    return {
        "type": ["object"],
        "description": "a heading with settings under it",
        "properties": {entry.name: _entry_schema(entry) for entry in entries(section)},
    }


def changes_to(section: type) -> dict[str, Any]:
    """Allow any of a section's settings, or null."""
    return schema_of(section) | {"type": ["object", "null"]}


def _entry_schema(entry: Entry) -> dict[str, Any]:
    if entry.declaration is None:
        return schema_of(entry.hint)
    if Auto not in union_members(entry.hint):
        return _type_schema(entry.hint) | entry.declaration.limits
    explicit = _type_schema(union_members(entry.hint)[0]) | entry.declaration.limits
    explicit["description"] += f", or {AUTO}"
    return {"if": {"const": AUTO}, "else": explicit}


def _type_schema(hint: Any) -> dict[str, Any]:
    """Return the JSON Schema keywords that a type hint implies."""
    if get_origin(hint) is Literal:
        return one_of(*get_args(hint))
    types = [
        _JSON_TYPES.get(get_origin(option) or option, "object") for option in union_members(hint)
    ]
    return {"type": types} | ({"description": "true or false"} if hint is bool else {})
