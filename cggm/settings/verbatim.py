"""Restoring text settings, such as sample IDs, to the way that they were typed.

Snakemake and YAML read 007, 1.10 and 2026_12_20 as numbers, which loses their spelling.
"""

import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from cggm._util.files import PathLike
from cggm.settings.definitions import Settings
from cggm.settings.resolve import needs_quotes_error
from cggm.settings.schema import schema_of

Keys = tuple[str, ...]  # a setting's headings, then its name


class Spelling(NamedTuple):
    """A value as it was typed, and the setting that it was given to."""

    keys: Keys
    text: str


def restore_verbatim(
    config: Mapping[str, Any], files: Iterable[PathLike], arguments: Iterable[str]
) -> Any:
    """Return `config` with the original spelling of each text setting that was read as a number.

    The spellings are sought in the settings `files`, then in the `arguments` of --config. Later
    ones take precedence.
    """
    spellings = [
        spelling for path in files for spelling in _spellings(_load_as_strings(Path(path)), ())
    ]
    for argument in arguments:
        key, _, text = argument.partition("=")
        spellings.append(Spelling(keys=(key,), text=text))
    return _restore(config, schema_of(Settings), (), spellings)


def _restore(value: Any, schema: dict[str, Any], keys: Keys, spellings: list[Spelling]) -> Any:
    """Restore the spellings in `value`, which is the part of the settings under `keys`."""
    if isinstance(value, Mapping):
        known, any_other = schema.get("properties", {}), schema.get("additionalProperties", {})
        return {
            key: _restore(item, known.get(key, any_other), (*keys, key), spellings)
            for key, item in value.items()
        }
    if isinstance(value, list | tuple):
        return [_restore(item, schema.get("items", {}), keys, spellings) for item in value]
    misread = isinstance(value, int | float | date) and not isinstance(value, bool)
    types = schema.get("type", ())
    if not misread or "string" not in types or "number" in types:
        return value
    alike = [(where, text) for where, text in spellings if _reads_as(text, value)]
    if own := [text for where, text in alike if where == keys]:
        return own[-1]
    # A host workflow may keep our settings under a heading, or pass on one of its own.
    nested = {text for where, text in alike if where[-len(keys) :] == keys}
    if len(nested) == 1:
        return nested.pop()
    if any(text != str(value) for _, text in alike):
        raise needs_quotes_error(".".join(keys), value)
    return value


def _reads_as(text: str, value: Any) -> bool:
    """Return whether Snakemake or YAML could have read `text` as `value`."""
    for read in (int, float, yaml.safe_load):
        with suppress(ValueError, yaml.YAMLError):
            if repr(read(text)) == repr(value):
                return True
    return False


def _load_as_strings(path: Path) -> Any:
    """Parse a JSON or YAML file, keeping numbers as strings. Return None if that fails."""
    with suppress(OSError, ValueError, yaml.YAMLError):
        text = path.read_text(encoding="utf-8")
        with suppress(ValueError):
            return json.loads(text, parse_int=str, parse_float=str)
        return yaml.load(text, yaml.BaseLoader)
    return None


def _spellings(node: Any, keys: Keys) -> Iterator[Spelling]:
    """Yield every string in a parsed settings file, with the keys that lead to it."""
    if isinstance(node, dict):
        for key, item in node.items():
            yield from _spellings(item, (*keys, key))
    elif isinstance(node, list):
        for item in node:
            yield from _spellings(item, keys)
    elif isinstance(node, str):
        yield Spelling(keys=keys, text=node)
