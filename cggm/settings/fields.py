"""The building blocks of `definitions`: how to declare a setting, and limits on its value."""

import copy
import dataclasses
from collections.abc import Iterator
from typing import Any, Final, Literal, NamedTuple, get_type_hints

# JSON Schema keywords. `description` finishes the sentence "It must be …" in an error message.
Limits = dict[str, Any]

# A setting that is left at "auto" is chosen from the study. The summary has what it came to.
Auto = Literal["auto"]
AUTO: Final = "auto"

_DECLARATION = "declaration"  # the key of a setting's Declaration in its field's metadata

FILE: Limits = {"minLength": 1, "description": "the path of one file"}
NAMED_FILES: Limits = {
    "additionalProperties": FILE | {"type": ["string"]},
    "propertyNames": {"minLength": 1, "description": "a name for a file"},
    "description": "a name for each file, such as {height: data/height.tsv.gz}",
}
COUNT: Limits = {"minimum": 0, "description": "a whole number, 0 or more"}
NON_NEGATIVE: Limits = {"minimum": 0, "description": "a number, 0 or more"}
POSITIVE: Limits = {"exclusiveMinimum": 0, "description": "a number above 0"}
POSITIVE_OR_NULL: Limits = POSITIVE | {"description": "a number above 0, or null"}
PROPORTION: Limits = {
    "exclusiveMinimum": 0,
    "exclusiveMaximum": 1,
    "description": "between 0 and 1",
}
COLUMN: Limits = {"minLength": 1, "description": "a column's heading or number"}
SPELLINGS: Limits = {
    "items": {"type": ["number", "string"], "description": "a number, or a word in quotes"},
    "description": "a list such as [-1, -3]",
}


def zero_to(most: float) -> Limits:
    """Allow a number from 0 to `most`, inclusive."""
    return {"minimum": 0, "maximum": most, "description": f"a number from 0 to {most}"}


def list_of(description: str, item_description: str, min_items: int = 1) -> Limits:
    """Allow a list of at least `min_items` non-empty strings, or one string if the type does."""
    items = {"type": ["string"], "minLength": 1, "description": item_description}
    return {"minLength": 1, "minItems": min_items, "items": items, "description": description}


GENOTYPES = list_of(
    "a PLINK prefix, a list of them, or a pattern with {chrom} (in quotes)", "a PLINK prefix"
)
SAMPLES = list_of('a list of IDs, such as ["S1", "007"]', "a sample's ID", min_items=0)


def one_of(*words: str) -> Limits:
    """Allow only these words."""
    return {"enum": list(words), "description": f"{', '.join(words[:-1])} or {words[-1]}"}


def penalty_rule(*methods: str) -> Limits:
    """Allow a {by, value} rule whose `by` is one of `methods`, with a `value` that suits it."""
    value_limits = {"lambda": POSITIVE, "edges": COUNT | {"type": ["integer"]}, "fdr": PROPORTION}
    return {
        "description": "a rule such as {by: edges_per_gene, value: 5}",
        "required": ["by", "value"],
        "properties": {"by": one_of(*methods), "value": NON_NEGATIVE | {"type": ["number"]}},
        "allOf": [
            {
                "if": {"required": ["by"], "properties": {"by": {"const": method}}},
                "then": {"properties": {"value": limits}},
            }
            for method, limits in value_limits.items()
        ],
    }


class Declaration(NamedTuple):
    """Everything about a setting but its name, type and default."""

    meaning: str  # its explanation on the settings page, in Markdown
    limits: Limits  # constraints beyond its type
    note: str  # the comment beside it in the defaults file


def setting(default: Any, meaning: str, limits: Limits | None = None, *, note: str = "") -> Any:
    """Declare a setting as a dataclass field. `Declaration` explains the arguments."""
    declaration = Declaration(meaning=meaning, limits=limits or {}, note=note)
    return dataclasses.field(
        default_factory=lambda: copy.copy(default), metadata={_DECLARATION: declaration}
    )


def heading(section: type, note: str = "") -> Any:
    """Declare a dataclass field that holds a section of further settings."""
    return dataclasses.field(default_factory=section, metadata={"note": note})


class Entry(NamedTuple):
    """A setting, or a heading with others under it."""

    name: str
    hint: Any
    declaration: Declaration | None  # None for a heading
    note: str


def entries(section: type) -> Iterator[Entry]:
    """Yield the settings and headings directly under a section, in the order declared."""
    hints = get_type_hints(section)
    for field in dataclasses.fields(section):
        declaration = field.metadata.get(_DECLARATION)
        note = declaration.note if declaration else field.metadata["note"]
        yield Entry(name=field.name, hint=hints[field.name], declaration=declaration, note=note)
