"""Write the jobs' conda environment from the locks: cggm.yaml, and the script that completes it.

A `pip:` list in the YAML would be simpler, but conda runs that step before it sets `variables`,
and it takes no options. pip would then uninstall, or rely on, what it finds in ~/.local or on
PYTHONPATH, and would install wherever the user's settings send it.
"""

from pathlib import Path

HERE = Path(__file__).resolve().parent
# No `nodefaults`: conda 26.7 asks for it as a channel, and stops if a site's mirror has none.
_ENVIRONMENT = """\
# Written by `make lock`. Snakemake adds the other packages with cggm.post-deploy.sh.
channels:
  - conda-forge
dependencies:
{pins}
variables:
  PYTHONNOUSERSITE: "1" # hides ~/.local from the jobs; Snakemake itself clears PYTHONPATH
"""
_POST_DEPLOY = """\
#!/bin/sh "$CONDA_PREFIX.post-deploy.sh" #
# Written by `make lock`. The packages come from pip, so that they are the very builds tested.
#
# Snakemake copies this script beside the environment, and runs its first line as shell text with
# the copy's path added unquoted. So that line names the copy itself, and comments out the rest.
set -eu

# -I hides ~/.local and PYTHONPATH. The options overrule any setting of pip's that would install
# elsewhere; --isolated would lose a site's mirror too.
"$CONDA_PREFIX/bin/python" -I -m pip install --no-deps \\
    --no-user --target "" --root / --prefix "$CONDA_PREFIX" \\
{pins}
"""


def locked(name: str) -> list[str]:
    return (HERE / name).read_text().splitlines()


def environment(pins: list[str]) -> str:
    return _ENVIRONMENT.format(pins="\n".join(f"  - {pin}" for pin in pins))


def post_deploy(pins: list[str]) -> str:
    return _POST_DEPLOY.format(pins=" \\\n".join(f"    {pin}" for pin in pins))


def files() -> dict[str, str]:
    """From the locks alone: what is installed here depends on the Python that runs this."""
    return {
        "cggm.yaml": environment(locked("conda.txt")),
        "cggm.post-deploy.sh": post_deploy(locked("requirements-jobs.txt")),
    }


if __name__ == "__main__":
    for name, text in files().items():
        (HERE / name).write_text(text)
