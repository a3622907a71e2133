"""Running Snakemake on the workflow."""

import multiprocessing
import os
import subprocess
import sys
from pathlib import Path
from tempfile import NamedTemporaryFile

import yaml

# Not from helpers.ROOT: each dry run imports this module, and must not wait for cggm and pandas.
SNAKEFILE = Path(__file__).resolve().parents[2] / "Snakefile"

# Importing Snakemake is most of a dry run, so each is forked from a process that has done so.
_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(["snakemake.cli", "snakemake.report", "nbformat", "smart_open"])


def snakemake(folder, *args, config=None, snakefile=SNAKEFILE, ok=True):
    """Run in `folder`, in a new interpreter; returns all that was printed."""
    command = [sys.executable, "-m", "snakemake", *_arguments(folder, args, config, snakefile)]
    environment = os.environ | _own_cache(folder)
    done = subprocess.run(command, cwd=folder, env=environment, text=True, capture_output=True)
    assert (done.returncode == 0) == ok, done.stdout + done.stderr
    return done.stdout + done.stderr


def dry_run(folder, *args, config=None, snakefile=SNAKEFILE):
    """Plan a run in `folder`; returns all that was printed."""
    arguments = _arguments(folder, ("-n", *args), config, snakefile)
    with NamedTemporaryFile("r") as output:
        process = _FORKS.Process(target=_main, args=(folder, arguments, output.name))
        process.start()
        process.join()
        printed = output.read()
    assert process.exitcode == 0, printed
    return printed


def _main(folder, arguments, output):
    from snakemake.cli import main

    os.chdir(folder)
    os.environ.update(_own_cache(folder))
    with open(output, "w") as file:
        for stream in (sys.stdout, sys.stderr):
            os.dup2(file.fileno(), stream.fileno())
    sys.argv = ["snakemake", *arguments]
    main(arguments)


def _arguments(folder, args, config, snakefile):
    arguments = [*args, "--cores", "2", "-s", str(snakefile)]
    if config is not None:
        (folder / "study.yaml").write_text(yaml.safe_dump(config))
        arguments += ["--configfile", "study.yaml"]
    return arguments


def _own_cache(folder):
    return {"XDG_CACHE_HOME": str(folder / ".cache")}
