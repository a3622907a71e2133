"""The settings as a JSON Schema, made from their declarations."""

from typing import Any, Literal, get_args, get_origin

from cggm._util.records import alternatives
from cggm.settings.fields import entries, one_of

_TYPES = {
    str: "string",
    int: "integer",
    float: "number",
    bool: "boolean",
    list: "array",
    type(None): "null",
}


def schema_of(section: type) -> dict[str, Any]:
    return {
        "type": ["object"],
        "description": "a heading with settings under it",
        "properties": {
            name: schema_of(hint) if declared is None else _of_type(hint) | declared.limits
            for name, hint, declared, _ in entries(section)
        },
    }


def _of_type(hint: Any) -> dict[str, Any]:
    if get_origin(hint) is Literal:
        return one_of(*get_args(hint))
    types = [_TYPES.get(get_origin(option) or option, "object") for option in alternatives(hint)]
    return {"type": types} | ({"description": "true or false"} if hint is bool else {})
