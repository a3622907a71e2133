"""The `cggm` command: the packaged workflow, from any folder."""

import argparse
import os
import sys
from pathlib import Path

import cggm
from cggm.settings.manual import commented_defaults

STUDY = Path("study.yaml")
_PREAMBLE = """\
# Settings for one study. Set genotypes and expression, then run: cggm run
# With neither set, a simulated example runs. Everything is shown with its default.
"""


def _workflow() -> Path:
    package = Path(__file__).resolve().parent
    return package / "_workflow" if (package / "_workflow").is_dir() else package.parent


def _init() -> None:
    try:
        with STUDY.open("x", encoding="utf-8") as file:
            file.write(_PREAMBLE + "\n" + commented_defaults())
    except FileExistsError:
        sys.exit(f"{STUDY} already exists, and was left alone. Move it to start afresh.")
    except OSError as error:
        sys.exit(f"{STUDY}: {error.strerror}. Run this in a folder that you can write to.")
    print(f"Wrote {STUDY}. Set genotypes and expression in it, then run: cggm run")


def _run(arguments: list[str]) -> None:
    def given(*flags: str) -> bool:
        return any(argument.startswith(flags) for argument in arguments)

    # Ours go first, and end with a flag of one value, so that they cannot swallow a target.
    ours = []
    if STUDY.is_file() and not given("--configfile", "--directory", "-d"):
        print(f"Using {STUDY}", file=sys.stderr, flush=True)
        ours += ["--configfile", str(STUDY)]
    if not given("--cores", "-c", "--jobs", "-j", "--profile", "--executor"):
        ours += ["--cores", "all"]
    ours += ["--snakefile", str(_workflow() / "Snakefile")]
    # -P keeps the user's folder off the import path.
    os.execv(sys.executable, [sys.executable, "-P", "-m", "snakemake", *ours, *arguments])


def main() -> None:
    parser = argparse.ArgumentParser(prog="cggm", description=str(cggm.__doc__).splitlines()[0])
    parser.add_argument("--version", action="version", version=f"cggm {cggm.__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("init", help=f"write a commented {STUDY}")
    commands.add_parser(
        "run", help=f"run the workflow, on {STUDY} if there is one; arguments go to Snakemake"
    )
    if sys.argv[1:2] == ["run"]:
        _run(sys.argv[2:])
    parser.parse_args()
    _init()
