"""The `cggm` command: `init` writes settings, `check` reads the inputs, `run` fits them, and `plot`
draws a gene.
"""

import argparse
import os
import sys
from pathlib import Path
from typing import Any

import cggm
from cggm.errors import InputError
from cggm.pipeline.caches import redirect_unwritable_caches
from cggm.settings.definitions import Settings
from cggm.settings.manual import commented_defaults

SETTINGS_FILE = Path("study.yaml")
_PREAMBLE = """\
# Settings for one study. Set genotypes and expression, then run: cggm check, and cggm run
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
    print(f"Wrote {SETTINGS_FILE}. Set genotypes and expression in it, then run: cggm check")


def _run(arguments: list[str]) -> None:
    """Replace this process with Snakemake, adding the settings file and cores if none are given."""

    def given(*flags: str) -> bool:
        """A short flag may have its value attached, and a long one only after "="."""
        names = [word.split("=")[0] if word.startswith("--") else word[:2] for word in arguments]
        return any(name in flags for name in names)

    # The defaults go first, and end with a flag of one value, so they cannot swallow a target.
    defaults = []
    if SETTINGS_FILE.is_file() and not given("--configfile", "--configfiles", "--directory", "-d"):
        print(f"Using {SETTINGS_FILE}", file=sys.stderr, flush=True)
        defaults += ["--configfile", str(SETTINGS_FILE)]
    if not given("--cores", "-c", "--jobs", "-j", "--profile", "--executor"):
        defaults += ["--cores", "all"]
    defaults += ["--snakefile", str(_workflow_folder() / "Snakefile")]
    redirect_unwritable_caches()  # Snakemake needs its own before it reads the Snakefile
    # -P keeps the user's folder off the import path.
    os.execv(sys.executable, [sys.executable, "-P", "-m", "snakemake", *defaults, *arguments])


def _cores(text: str) -> int | None:
    return None if text == "all" else max(int(text), 1)


def _check(files: list[Path], assignments: list[str], cores: int | None) -> None:
    """Say how the inputs are read, with the settings merged as Snakemake would merge them."""
    from snakemake.cli import parse_config
    from snakemake.common.configfile import load_configfile
    from snakemake.exceptions import WorkflowError
    from snakemake.utils import update_config

    from cggm.pipeline.check import check
    from cggm.settings.resolve import resolve
    from cggm.settings.verbatim import restore_verbatim
    from cggm.solver.machinery.threads import available_threads

    files = files or [SETTINGS_FILE] * SETTINGS_FILE.is_file()
    config: dict[str, Any] = {}
    try:
        for part in (*map(load_configfile, files), parse_config(assignments)):
            update_config(config, part)
        settings = resolve(restore_verbatim(config, files, assignments))
    except (OSError, ValueError, WorkflowError) as error:
        sys.exit(f"ERROR: {error}")
    if not settings.genotypes:
        sys.exit(f"There is nothing to check. Set genotypes and expression in {SETTINGS_FILE}.")
    text, usable = check(settings, cores or available_threads())
    print(text)
    sys.exit(0 if usable else 1)


def _outdir(files: list[Path]) -> Path:
    """The one that the settings name. Only it is read, and as text, so that 007 stays 007."""
    import yaml

    outdir = Settings().outdir
    for file in files or [SETTINGS_FILE] * SETTINGS_FILE.is_file():
        try:
            outdir = (yaml.load(file.read_bytes(), yaml.BaseLoader) or {}).get("outdir", outdir)
        except (OSError, AttributeError, yaml.YAMLError):
            sys.exit(f"ERROR: {file} is no file of settings. Name the run's folder with --outdir.")
    return Path(str(outdir))


def _plot(genes: list[str], outdir: Path) -> None:
    redirect_unwritable_caches()  # before matplotlib looks for its own
    from cggm.export.gene_plots import plot_genes

    try:
        for path in plot_genes(outdir.expanduser(), genes):
            print(f"Wrote {path} and .pdf")
    except InputError as error:
        sys.exit(f"ERROR: {error}")
    except OSError as error:
        sys.exit(f"ERROR: {error.filename}: {error.strerror}.")


def main() -> None:
    """Run the command that the command line names."""
    parser = argparse.ArgumentParser(prog="cggm", description=str(cggm.__doc__).splitlines()[0])
    parser.add_argument("--version", action="version", version=f"cggm {cggm.__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("init", help=f"write a commented {SETTINGS_FILE}")
    check = commands.add_parser(
        "check", help="say how each input is read, and forecast the run, without fitting"
    )
    several: dict[str, Any] = {"nargs": "+", "action": "extend", "default": []}
    check.add_argument(
        "--configfile", type=Path, help=f"settings, if not {SETTINGS_FILE}", **several
    )
    check.add_argument("--config", metavar="KEY=VALUE", help="single settings", **several)
    check.add_argument("--cores", "-c", type=_cores, help="for the forecast; all, by default")
    commands.add_parser(
        "run",
        help=f"run the workflow, on {SETTINGS_FILE} if there is one; arguments go to Snakemake",
    )
    plot = commands.add_parser(
        "plot", help="draw a gene's region, and its expression by genotype, from a finished run"
    )
    plot.add_argument("genes", nargs="+", metavar="GENE", help="an ID or a symbol")
    plot.add_argument("--outdir", type=Path, help="the run's folder, if not that of the settings")
    plot.add_argument(
        "--configfile", type=Path, help=f"settings, if not {SETTINGS_FILE}", **several
    )
    if sys.argv[1:2] == ["run"]:
        _run(sys.argv[2:])  # before parsing, since the arguments are Snakemake's
    arguments = parser.parse_args()
    if arguments.command == "check":
        _check(arguments.configfile, arguments.config, arguments.cores)
    elif arguments.command == "plot":
        _plot(arguments.genes, arguments.outdir or _outdir(arguments.configfile))
    else:
        _init()
