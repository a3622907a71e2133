"""What is said of each setting, and the limits that its value can be held to."""

import copy
import dataclasses
from collections.abc import Callable, Iterator
from typing import Any, Literal, NamedTuple, get_type_hints

# The jobs that get only some settings. Refits share those of the fit, and the summary records all.
Job = Literal["simulate", "prepare", "gene_sets", "fit", "traits"]
# JSON Schema keywords. `description` finishes the sentence "It must be …" in an error message.
Limits = dict[str, Any]

FILE: Limits = {"minLength": 1, "description": "the path of one file"}
COUNT: Limits = {"minimum": 0, "description": "a whole number, 0 or more"}
AMOUNT: Limits = {"minimum": 0, "description": "a number, 0 or more"}
POSITIVE: Limits = {"exclusiveMinimum": 0, "description": "a number above 0"}
POSITIVE_OR_NULL: Limits = POSITIVE | {"description": "a number above 0, or null"}
SHARE: Limits = {"exclusiveMinimum": 0, "exclusiveMaximum": 1, "description": "between 0 and 1"}


def up_to(most: float) -> Limits:
    return {"minimum": 0, "maximum": most, "description": f"a number from 0 to {most}"}


def listing(whole: str, item: str, least: int = 1) -> Limits:
    items = {"type": ["string"], "minLength": 1, "description": item}
    return {"minLength": 1, "minItems": least, "items": items, "description": whole}


def one_of(*words: str) -> Limits:
    return {"enum": list(words), "description": f"{', '.join(words[:-1])} or {words[-1]}"}


def rule(*ways: str) -> Limits:
    """What `value` may be depends on `by`."""
    narrower = {"lambda": POSITIVE, "edges": COUNT | {"type": ["integer"]}, "fdr": SHARE}
    return {
        "description": "a rule such as {by: edges_per_gene, value: 5}",
        "required": ["by", "value"],
        "properties": {"by": one_of(*ways), "value": AMOUNT | {"type": ["number"]}},
        "allOf": [
            {
                "if": {"required": ["by"], "properties": {"by": {"const": way}}},
                "then": {"properties": {"value": limits}},
            }
            for way, limits in narrower.items()
        ],
    }


class Declaration(NamedTuple):
    meaning: str  # for the settings page, in Markdown
    limits: Limits  # beyond what the type says
    jobs: tuple[Job, ...]  # that may read it, and rerun when it changes
    only_if: Callable[[Any], bool] | None  # of all the settings; otherwise no job depends on it
    note: str  # beside it in the defaults file


def setting(
    default: Any,
    meaning: str,
    limits: Limits | None = None,
    *,
    jobs: tuple[Job, ...],
    only_if: Callable[[Any], bool] | None = None,
    note: str = "",
) -> Any:
    declared = Declaration(meaning, limits or {}, jobs, only_if, note)
    return dataclasses.field(default_factory=lambda: copy.copy(default), metadata={"": declared})


def heading(section: type, note: str = "") -> Any:
    return dataclasses.field(default_factory=section, metadata={"note": note})


class Entry(NamedTuple):
    """A setting, or a heading with others under it."""

    name: str
    hint: Any
    declared: Declaration | None
    note: str


def entries(section: type) -> Iterator[Entry]:
    hints = get_type_hints(section)
    for field in dataclasses.fields(section):
        declared = field.metadata.get("")
        note = declared.note if declared else field.metadata["note"]
        yield Entry(field.name, hints[field.name], declared, note)
