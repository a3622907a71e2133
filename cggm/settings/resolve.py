"""Merging the user's settings with the defaults, and validating them before any job starts."""

import copy
import math
from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import jsonschema

from cggm._util.records import as_plain, from_plain
from cggm.errors import InputError
from cggm.settings.definitions import INPUTS, SECOND_INPUTS, Settings
from cggm.settings.fields import AUTO
from cggm.settings.filesets import find_filesets
from cggm.settings.schema import schema_of

_YAML_WORDS = {"null": None, "none": None, "~": None, "true": True, "false": False}
_SUGGESTION_CUTOFF = 0.5  # how similar a setting's name must be to a misspelt key, from 0 to 1


def resolve(given: Mapping[str, Any]) -> Settings:
    """Return complete settings from those given, or raise InputError at the first mistake."""
    schema = schema_of(Settings)
    plain = _merge(as_plain(Settings()), given, schema, ())
    error = jsonschema.exceptions.best_match(
        jsonschema.Draft202012Validator(schema).iter_errors(plain)
    )
    if error is not None:
        raise InputError(_schema_error_message(error))
    settings = _with_tidy_paths(from_plain(Settings, plain))
    if settings.penalty.uses_fdr and not settings.confidence.permutations:
        raise InputError("Settings: `by: fdr` needs shuffles. Set confidence.permutations to auto.")
    if settings.adjust.categorical and settings.expression and not settings.covariates:
        raise InputError("Settings: adjust.categorical is set, but covariates is not. Give both.")
    if settings.interactions and settings.expression and not settings.covariates:
        raise InputError("Settings: interactions is set, but covariates is not. Give both.")
    second = settings.replication
    if (second.adjust or {}).get("categorical") and not second.covariates:
        raise InputError(
            "Settings: replication.adjust.categorical is set, but replication.covariates is not. "
            "Give both."
        )
    _check_inputs(settings)
    return settings


def _merge(default: Any, given: Any, schema: dict[str, Any], path: tuple[str, ...]) -> Any:
    """Lay `given` over `default`, recursively. `path` holds the headings above this point."""
    known = schema.get("properties")
    if (of_values := schema.get("additionalProperties")) and isinstance(given or {}, Mapping):
        named = (given or {}).items()
        return {str(key): _coerce(value, of_values, ".".join(path)) for key, value in named}
    if known and given is None and "null" not in schema["type"]:
        return default  # a heading with every line under it commented out
    if not (known and isinstance(given, Mapping)):
        return _coerce(given, schema, ".".join(path))
    merged = copy.deepcopy(default) or {}
    if given.get("by", merged.get("by")) != merged.get("by"):
        # The default value means nothing under another rule, and only plain BIC needs none.
        merged = {"by": "bic", "value": 0} if given["by"] == "bic" else {}
    for key, value in given.items():
        if key not in known:
            raise InputError(_unknown_key_message(str(key), schema, path))
        merged[key] = _merge(merged.get(key), value, known[key], (*path, key))
    return merged


def needs_quotes_error(name: str, value: Any) -> InputError:
    """Return the error for a text setting that YAML read as a number or a date."""
    return InputError(
        f"Settings: {name} was read as {value}, which may not be what was typed. "
        "Put it in quotes, in the settings file."
    )


def _coerce(value: Any, schema: dict[str, Any], name: str) -> Any:
    """Convert a value to the type that its schema asks for, or leave it for validation to refuse.

    This is needed because YAML reads 1e-4 as text, and `--config` reads everything inside braces as
    text.
    """
    if "else" in schema:  # it may be auto
        return AUTO if str(value).lower() == AUTO else _coerce(value, schema["else"], name)
    types = schema.get("type", ())
    if isinstance(value, Path):
        return str(value)
    if types == ["array"] and not isinstance(value, list | tuple):
        value = [] if value is None else [value]
    if isinstance(value, list | tuple):
        return [_coerce(item, schema.get("items", {}), name) for item in value]
    if value is None and "none" in schema.get("enum", ()):
        return "none"
    if isinstance(value, str) and value.lower() in _YAML_WORDS:
        word = _YAML_WORDS[value.lower()]
        if ("null" if word is None else "boolean") in types:
            return word
    is_text = "string" in types and "number" not in types
    if isinstance(value, float | date) and is_text:
        raise needs_quotes_error(name, value)
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        return value
    if is_text:
        return str(value)
    try:
        number = float(value)
    except ValueError:
        return value
    if not math.isfinite(number):
        return str(value)
    return int(number) if number.is_integer() else number


def _unknown_key_message(key: str, schema: dict[str, Any], path: tuple[str, ...]) -> str:
    """Say that there is no such setting, and suggest the nearest name."""

    def dotted_names(node: dict[str, Any], prefix: tuple[str, ...]) -> dict[str, str]:
        """Map the name of each setting under `node` to its full, dotted name."""
        found: dict[str, str] = {}
        for name, child in node.get("properties", {}).items():
            found = dotted_names(child, (*prefix, name)) | found | {name: ".".join((*prefix, name))}
        return found

    names = dotted_names(schema, path)
    last_part = key.lower().rsplit(".", 1)[-1]
    near = get_close_matches(last_part, names, n=1, cutoff=_SUGGESTION_CUTOFF)
    advice = (
        f"Did you mean {names[near[0]]}?"
        if near
        else f"Use one of: {', '.join(schema['properties'])}."
    )
    if near and "." in names[near[0]] and not path:
        advice += " It goes indented under its heading."
    return f"Settings: there is no setting {'.'.join((*path, key))}. {advice}"


def _schema_error_message(error: Any) -> str:
    """Reword a jsonschema error so that it names the setting and what it must be."""
    name = ".".join(map(str, error.absolute_path))
    if error.validator == "required":
        return f"Settings: {name} needs both `by` and `value`, as in {{by: edges, value: 1000}}."
    return f"Settings: {name} is {error.instance!r}. It must be {error.schema['description']}."


def _with_tidy_paths(settings: Settings) -> Settings:
    """Return the settings with `_tidy_path` applied to each input and to `outdir`."""

    def tidy(section: Any, names: tuple[str, ...], heading: str) -> Any:
        tidied: dict[str, Any] = {}
        for name in names:
            if isinstance(given := getattr(section, name), list):
                tidied[name] = [_tidy_path(heading + name, path) for path in given]
            elif isinstance(given, dict):
                tidied[name] = {key: _tidy_path(name, path) for key, path in given.items()}
            else:
                tidied[name] = given and _tidy_path(heading + name, given)
        return replace(section, **tidied)

    replication = tidy(settings.replication, SECOND_INPUTS, "replication.")
    return replace(tidy(settings, (*INPUTS, "outdir"), ""), replication=replication)


def _check_inputs(settings: Settings) -> None:
    """Check that genotypes and expression are set if any input is, and that the files exist."""
    first = {name: given for name in INPUTS if (given := getattr(settings, name))}
    second = {
        f"replication.{name}": given
        for name in SECOND_INPUTS
        if (given := getattr(settings.replication, name))
    }
    named = first | second
    for needed in ("genotypes", "expression"):
        if named and needed not in named:
            raise InputError(
                f"Settings: {next(iter(named))} is set but {needed} is not. "
                "Give both genotypes and expression, or no input at all for the example study."
            )
    if second and not settings.replication.expression:
        raise InputError(
            f"Settings: {next(iter(second))} is set but replication.expression is not. Give both."
        )
    for name, given in named.items():
        if name.endswith("genotypes"):
            try:
                find_filesets(given)
            except InputError as error:
                raise InputError(f"{name.removesuffix('genotypes')}{error}") from None
            continue
        paths = given.values() if isinstance(given, dict) else given
        for path in [given] if isinstance(given, str) else paths:
            if not Path(path).is_file():
                raise InputError(
                    f"Settings: {name}: there is no file {path}. "
                    f"Relative paths start at {Path.cwd()}."
                )


def _tidy_path(name: str, text: str) -> str:
    """Normalise the path in setting `name` and expand ~/. Braces other than {chrom} are refused."""
    if {"{", "}"} & set(text.replace("{chrom}", "") if name.endswith("genotypes") else text):
        raise InputError(
            f"Settings: {name} is {text!r}, but Snakemake takes braces for wildcards. Rename it."
        )
    return str(Path(text).expanduser() if text.startswith("~/") else Path(text))
