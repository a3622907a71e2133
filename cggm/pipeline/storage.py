"""The files of a run under Snakemake's `--default-storage-provider`.

Snakemake moves only the files that rules name, and only for their jobs. This reaches the others:
the inputs, which are looked at before any job starts, and files whose names no rule can know.
"""

import os
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any

from cggm._util.files import atomic_write

_DOWNLOADS = Path(".snakemake", "cggm", "storage")


class Storage:
    """The run's storage. Without a `provider` that is the working directory, and nothing moves.

    Every `path` is as a rule would name it, without the storage's `prefix`.
    """

    def __init__(self, provider: Any = None, prefix: str | None = None) -> None:
        self._provider = provider
        self.prefix = f"{prefix.removesuffix('/')}/" if provider and prefix else ""

    def __bool__(self) -> bool:
        return self._provider is not None

    def address(self, path: str) -> str:
        """Return where the user will find a file."""
        return self._object(path).print_query if self else path

    def job_path(self, path: str) -> str:
        """Return the path at which a job has one of its rule's files."""
        return str(self._object(path).local_path()) if self else path

    def exempt(self, path: str) -> str:
        """Flag an input that jobs open where it is, so that Snakemake does not seek it here."""
        from snakemake.io import flag  # slow to import, and no job needs it

        return flag(path, "local") if self else path

    def fetch(self, path: str) -> Path:
        """Return a path to read a stored file at. Nothing is there if the storage lacks the file.

        A file that this machine can open is read in place. Any other is downloaded, once.
        """
        if not self or self.is_mounted():
            return Path(self.prefix + path)
        stored, copy = self._object(path), self.readable_path(path)
        if not stored.exists():
            copy.unlink(missing_ok=True)
        elif not copy.is_file() or not _is_copy(copy, stored):
            with atomic_write(copy) as temporary:
                stored.set_local_path(temporary)
                stored.retrieve_object()
                os.utime(temporary, (stored.mtime(), stored.mtime()))
        return copy

    def readable_path(self, path: str) -> Path:
        """Return the path that `fetch` would, without fetching."""
        if not self or self.is_mounted():
            return Path(self.prefix + path)
        return _DOWNLOADS / os.path.normpath(f"/{path}").lstrip("/")

    def is_mounted(self) -> bool:
        """Whether the storage is a folder on this machine, as it is for the `fs` provider."""
        return "://" not in self.prefix

    def exists(self, path: str) -> bool:
        return bool(self._object(path).exists()) if self else Path(path).exists()

    def store(self, source: Path, path: str) -> None:
        if self:
            stored = self._object(path)
            stored.set_local_path(source)
            stored.store_object()
        else:
            with atomic_write(path) as temporary:
                shutil.copyfile(source, temporary)

    def move(self, path: str, new_path: str) -> None:
        """Move a file, if it is there. Another job may be doing the same."""
        if not self.exists(path):
            return
        if self:
            self.store(self.fetch(path), new_path)
            self.remove(path)
        else:
            Path(new_path).parent.mkdir(parents=True, exist_ok=True)
            with suppress(FileNotFoundError):
                Path(path).replace(new_path)

    def remove(self, path: str) -> None:
        if not self:
            Path(path).unlink(missing_ok=True)
        elif (stored := self._object(path)).exists():
            stored.remove()

    def _object(self, path: str) -> Any:
        return self._provider.object(self.prefix + os.path.normpath(path))


def _is_copy(copy: Path, stored: Any) -> bool:
    status = copy.stat()
    return bool(status.st_size == stored.size() and abs(status.st_mtime - stored.mtime()) < 1e-3)
