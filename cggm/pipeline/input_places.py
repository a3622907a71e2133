"""Finding an input that may be in the working directory, under a module's prefix or in storage."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from cggm._util.checksums import cached_checksum
from cggm.errors import InputError
from cggm.pipeline.storage import Storage
from cggm.settings.filesets import find_filesets, possible_files


def is_relative(path: Any) -> bool:
    """Whether this is a relative path. The settings' check reports what is no path at all."""
    return type(path) is not bool and (
        isinstance(path, str | int | Path) and path != "" and not str(path).startswith(("/", "~/"))
    )


def locate_input(name: str, path: Any, prefixed: Callable[[str], str], storage: Storage) -> Any:
    """Return the setting `name` as a path that jobs can open, or as given if there is no such file.

    `prefixed` adds a module's prefix. Raises `InputError` if there are different files in two
    of the places.
    """
    if isinstance(path, list):
        return [locate_input(name, item, prefixed, storage) for item in path]
    if isinstance(path, dict):
        return {key: locate_input(name, item, prefixed, storage) for key, item in path.items()}
    if not is_relative(path):
        return path
    text = str(path)
    # Each place, by what the user would call it.
    places = {place: place for place in (prefixed(text), text)}
    if storage.prefix:
        in_full = not storage.is_mounted() and text.startswith(storage.prefix)
        stored = [text.removeprefix(storage.prefix)] if in_full else list(places)
        places |= {storage.prefix + place: _fetch(name, place, storage) for place in stored}
    found = {shown: files for shown, place in places.items() if (files := _files(name, place))}
    if not found:  # the settings' check will say what is missing, even from part of a fileset
        parts = (
            place for place in places.values() if any(map(os.path.isfile, possible_files(place)))
        )
        return next(parts, path) if name == "genotypes" else path
    first, *others = found
    for other in others:
        if not _same_files(found[first], found[other]):
            raise InputError(
                f"Settings: {name} could be {first} or {other}, and they differ. "
                "Give an absolute path, or remove one."
            )
    return places[first]


def _fetch(name: str, path: str, storage: Storage) -> str:
    """Make a stored input's files readable, and return the setting that then names them."""
    if name == "genotypes" and "{chrom}" in path and not storage.is_mounted():
        if not _files(name, path):
            raise InputError(
                f"genotypes: {{chrom}} cannot be filled in from {storage.prefix}. "
                "List the filesets one by one."
            )
        return path
    for file in possible_files(path) if name == "genotypes" else [path]:
        storage.fetch(file)
    return str(storage.readable_path(path))


def _files(name: str, path: str) -> list[Path]:
    """Return the files that an input setting names, if they exist."""
    if name != "genotypes":
        return [Path(path)] if Path(path).is_file() else []
    try:
        return [file for files in find_filesets(path) for file in files]
    except InputError:
        return []


def _same_files(some: list[Path], others: list[Path]) -> bool:
    return len(some) == len(others) and all(
        one.samefile(other) or cached_checksum(one) == cached_checksum(other)
        for one, other in zip(some, others, strict=True)
    )
