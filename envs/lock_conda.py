"""Renew conda.txt, the pins of Python and the other conda packages. Needs conda on the PATH.

One environment file serves every platform, so it can name only the packages that they all have, at
versions that they all have. What a single platform adds, such as libgcc, is left to the solver.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
WANTED = ["python=3.11", "pip"]
# The oldest systems that pip's wheels allow, so that conda's packages ask for nothing newer.
PLATFORMS = {
    "linux-64": {"CONDA_OVERRIDE_GLIBC": "2.28", "CONDA_OVERRIDE_LINUX": "4.18"},
    "osx-arm64": {"CONDA_OVERRIDE_OSX": "14.0"},
}


class Unsolved(Exception):
    """Its message is conda's reason."""


def solve(specs: list[str], platform: str) -> dict[str, str]:
    """Return the version of each package that conda would install."""
    with tempfile.TemporaryDirectory() as folder:
        command = ["conda", "create", "--dry-run", "--json", "--no-default-packages"]
        command += ["--override-channels", "--channel", "conda-forge", "--prefix", f"{folder}/env"]
        variables = os.environ | PLATFORMS[platform] | {"CONDA_SUBDIR": platform}
        done = subprocess.run(command + specs, env=variables, capture_output=True, text=True)
    if done.returncode:
        raise Unsolved(f"{platform}: {done.stdout}{done.stderr}")
    return {p["name"]: p["version"] for p in json.loads(done.stdout)["actions"]["LINK"]}


def shared_pins() -> list[str]:
    """Try each platform's newest versions on the others: one platform's builds may lag behind."""
    newest = [solve(WANTED, platform) for platform in PLATFORMS]
    shared = sorted(set.intersection(*map(set, newest)))
    reasons = []
    for versions in newest:
        pins = [f"{name}=={versions[name]}" for name in shared]
        try:
            for platform in PLATFORMS:
                solve(pins, platform)
        except Unsolved as error:
            reasons.append(str(error))
        else:
            return pins
    raise Unsolved("\n".join(reasons))


if __name__ == "__main__":
    try:
        lines = shared_pins()
    except Unsolved as error:
        sys.exit(f"{error}\nFound no versions for every platform, so conda.txt is unchanged.")
    (HERE / "conda.txt").write_text("".join(f"{line}\n" for line in lines))
