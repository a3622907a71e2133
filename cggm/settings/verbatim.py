"""Text settings as they were typed. Snakemake and YAML read 007, 1.10 and 2026_12_20 as numbers."""

import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Any

import yaml

from cggm._util.files import PathLike
from cggm.settings.definitions import Settings
from cggm.settings.resolve import not_text
from cggm.settings.schema import schema_of

Keys = tuple[str, ...]
Spelling = tuple[Keys, str]


def restore_verbatim(
    config: Mapping[str, Any], files: Iterable[PathLike], arguments: Iterable[str]
) -> Any:
    """`files`, then the `arguments` of --config, are its sources. Later ones take precedence."""
    spellings = [spelling for path in files for spelling in _scalars(_as_text(Path(path)), ())]
    for argument in arguments:
        key, _, text = argument.partition("=")
        spellings.append(((key,), text))
    return _restore(config, schema_of(Settings), (), spellings)


def _restore(value: Any, schema: dict[str, Any], keys: Keys, spellings: list[Spelling]) -> Any:
    if isinstance(value, Mapping):
        known = schema.get("properties", {})
        return {
            key: _restore(item, known.get(key, {}), (*keys, key), spellings)
            for key, item in value.items()
        }
    if isinstance(value, list | tuple):
        return [_restore(item, schema.get("items", {}), keys, spellings) for item in value]
    misread = isinstance(value, int | float | date) and not isinstance(value, bool)
    if not misread or "string" not in schema.get("type", ()):
        return value
    alike = [(where, text) for where, text in spellings if _reads_as(text, value)]
    if own := [text for where, text in alike if where == keys]:
        return own[-1]
    # A host workflow may keep our settings under a heading, or pass on one of its own.
    nested = {text for where, text in alike if where[-len(keys) :] == keys}
    if len(nested) == 1:
        return nested.pop()
    if any(text != str(value) for _, text in alike):
        raise not_text(".".join(keys), value)
    return value


def _reads_as(text: str, value: Any) -> bool:
    for read in (int, float, yaml.safe_load):
        with suppress(ValueError, yaml.YAMLError):
            if repr(read(text)) == repr(value):
                return True
    return False


def _as_text(path: Path) -> Any:
    with suppress(OSError, ValueError, yaml.YAMLError):
        text = path.read_text(encoding="utf-8")
        with suppress(ValueError):
            return json.loads(text, parse_int=str, parse_float=str)
        return yaml.load(text, yaml.BaseLoader)
    return None


def _scalars(node: Any, keys: Keys) -> Iterator[Spelling]:
    if isinstance(node, dict):
        for key, item in node.items():
            yield from _scalars(item, (*keys, key))
    elif isinstance(node, list):
        for item in node:
            yield from _scalars(item, keys)
    elif isinstance(node, str):
        yield keys, node
