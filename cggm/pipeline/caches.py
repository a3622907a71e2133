"""Keeping the caches of Snakemake, numba and matplotlib out of a home that cannot take them."""

import os
import tempfile
from pathlib import Path

_LOCAL = Path(".snakemake", "cache")  # in the working directory, which a run must write to anyway
_PROBE_BYTES = 1_000_000  # about what Snakemake and matplotlib keep
# Each variable, and the folder in the home that it stands for when unset.
_FOLDERS = {"XDG_CACHE_HOME": ".cache", "XDG_CONFIG_HOME": ".config"}


def redirect_unwritable_caches() -> None:
    """Point this process, and the jobs that it starts, away from a read-only or full home."""
    cache, config = (os.environ.get(name) or f"~/{usual}" for name, usual in _FOLDERS.items())
    local = _LOCAL.absolute()
    if not _has_room(cache):
        os.environ["XDG_CACHE_HOME"] = str(local)
    # The user's other settings may be there, so only matplotlib is sent elsewhere.
    if not _has_room(f"{config}/matplotlib"):
        os.environ.setdefault("MPLCONFIGDIR", str(local / "matplotlib"))


def _has_room(folder: str) -> bool:
    try:
        path = Path(folder).expanduser()
        path.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=path) as probe:
            probe.write(bytes(_PROBE_BYTES))
            probe.flush()
    except (OSError, RuntimeError):  # the second if there is no home at all
        return False
    return True
