"""The `cggm` command: `init` writes a settings file, and `run` starts the Snakemake workflow."""

import argparse
import os
import sys
from pathlib import Path

import cggm
from cggm.settings.manual import commented_defaults

SETTINGS_FILE = Path("study.yaml")
_PREAMBLE = """\
# Settings for one study. Set genotypes and expression, then run: cggm run
# With neither set, a simulated example runs. Everything is shown with its default.
"""


def _workflow_folder() -> Path:
    """Return the folder with the Snakefile: inside an installed package, or a checkout's root."""
    package = Path(__file__).resolve().parent
    return package / "_workflow" if (package / "_workflow").is_dir() else package.parent


def _init() -> None:
    """Write a settings file that shows every default, unless there is one already."""
    try:
        with SETTINGS_FILE.open("x", encoding="utf-8") as file:
            file.write(_PREAMBLE + "\n" + commented_defaults())
    except FileExistsError:
        sys.exit(f"{SETTINGS_FILE} already exists, and was left alone. Move it to start afresh.")
    except OSError as error:
        sys.exit(f"{SETTINGS_FILE}: {error.strerror}. Run this in a folder that you can write to.")
    print(f"Wrote {SETTINGS_FILE}. Set genotypes and expression in it, then run: cggm run")


def _run(arguments: list[str]) -> None:
    """Replace this process with Snakemake, adding the settings file and cores if none are given."""

    def given(*flags: str) -> bool:
        return any(argument.startswith(flags) for argument in arguments)

    # The defaults go first, and end with a flag of one value, so they cannot swallow a target.
    defaults = []
    if SETTINGS_FILE.is_file() and not given("--configfile", "--directory", "-d"):
        print(f"Using {SETTINGS_FILE}", file=sys.stderr, flush=True)
        defaults += ["--configfile", str(SETTINGS_FILE)]
    if not given("--cores", "-c", "--jobs", "-j", "--profile", "--executor"):
        defaults += ["--cores", "all"]
    defaults += ["--snakefile", str(_workflow_folder() / "Snakefile")]
    # -P keeps the user's folder off the import path.
    os.execv(sys.executable, [sys.executable, "-P", "-m", "snakemake", *defaults, *arguments])


def main() -> None:
    """Run the command that the command line names."""
    parser = argparse.ArgumentParser(prog="cggm", description=str(cggm.__doc__).splitlines()[0])
    parser.add_argument("--version", action="version", version=f"cggm {cggm.__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("init", help=f"write a commented {SETTINGS_FILE}")
    commands.add_parser(
        "run",
        help=f"run the workflow, on {SETTINGS_FILE} if there is one; arguments go to Snakemake",
    )
    if sys.argv[1:2] == ["run"]:
        _run(sys.argv[2:])  # before parsing, since the arguments are Snakemake's
    parser.parse_args()
    _init()
