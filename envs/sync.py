"""Write cggm.yaml, the jobs' conda environment, from the pins that the tests run on."""

import tomllib
from importlib import metadata
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

HERE = Path(__file__).resolve().parent
_HOST_ONLY = {"snakemake", "jsonschema"}
_PYTHON = {"python_version": "3.11", "python_full_version": "3.11.0"}
_HEAD = """\
# Written by `make lock`. The packages come from pip, so that they are the very builds tested.
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - pip
  - pip:
"""


def _applies(requirement: Requirement, extra: str = "") -> bool:
    return requirement.marker is None or requirement.marker.evaluate(_PYTHON | {"extra": extra})


def _requires(name: str) -> list[Requirement]:
    try:
        return list(map(Requirement, metadata.requires(name) or ()))
    except metadata.PackageNotFoundError:  # needed only under Python 3.11, which this is not
        return []


def environment() -> str:
    """The project's dependencies and theirs, less those that only the Snakefile needs."""
    lines = (HERE / "requirements.txt").read_text().splitlines()
    pins = list(filter(_applies, map(Requirement, lines)))
    versions = {canonicalize_name(pin.name): pin.specifier for pin in pins}
    project = tomllib.loads((HERE.parent / "pyproject.toml").read_text())["project"]
    todo = [r for r in map(Requirement, project["dependencies"]) if r.name not in _HOST_ONLY]
    # Under a later Python these are not installed, so their own needs cannot be followed.
    todo += [pin for pin in pins if '< "3.12"' in str(pin.marker)]
    seen = set()
    while todo:
        wanted = todo.pop()
        for extra in ("", *wanted.extras):
            if (key := (canonicalize_name(wanted.name), extra)) not in seen:
                seen.add(key)
                todo += [r for r in _requires(wanted.name) if _applies(r, extra)]
    return _HEAD + "".join(
        f"      - {name}{versions[name]}\n" for name in sorted({n for n, _ in seen})
    )


if __name__ == "__main__":
    (HERE / "cggm.yaml").write_text(environment())
