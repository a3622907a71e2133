"""Write cggm.yaml, the jobs' conda environment, from the pins that the tests run on."""

from pathlib import Path

HERE = Path(__file__).resolve().parent
# No `nodefaults`: conda 26.7 asks for it as a channel, and stops if a site's mirror has none.
_HEAD = """\
# Written by `make lock`. The packages come from pip, so that they are the very builds tested.
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
"""


def environment() -> str:
    """From the lock alone: what is installed here depends on the Python that runs this."""
    pins = (HERE / "requirements-jobs.txt").read_text().splitlines()
    return _HEAD + "".join(f"      - {pin}\n" for pin in pins)


if __name__ == "__main__":
    (HERE / "cggm.yaml").write_text(environment())
