"""Generates config/config.yaml and the tables of config/README.md from the settings.

Run `python -m cggm.settings.manual`, or `make manual`, to rewrite both.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from cggm._util.records import as_plain
from cggm.settings.definitions import Settings
from cggm.settings.fields import entries

_NOTE_COLUMN = 24
_DEFAULTS_HEADER = (
    "# The defaults, written by `make manual`. Put what differs in a file of your own.\n\n"
)
# A marker that names some sections, and the table below it.
_MARKED_TABLE = re.compile(r"(?P<marker><!-- settings: (?P<headings>[\w ]+) -->\n\n)(\|.*\n)*")


def commented_defaults() -> str:
    """Return the default settings as YAML, with each one's note as a comment."""
    return "".join(_yaml_lines(Settings(), ""))


def _yaml_lines(section: Any, indent: str) -> Iterator[str]:
    for entry in entries(type(section)):
        value = getattr(section, entry.name)
        line = f"{indent}{entry.name}:"
        if entry.declaration:
            line += f" {_inline_yaml(value)}"
        if entry.note:
            line = f"{line:{_NOTE_COLUMN - 1}} # {entry.note}"
        if entry.declaration:
            yield f"{line}\n"
        else:
            yield f"\n{line}\n"
            yield from _yaml_lines(value, indent + "  ")


def _inline_yaml(value: Any) -> str:
    """Return a value as one line of YAML."""
    return yaml.safe_dump([as_plain(value)], default_flow_style=True).strip()[1:-1]


def _markdown_table(headings: list[str]) -> str:
    """Tabulate the settings under these headings. "top" stands for those under no heading."""
    defaults = Settings()
    rows = ["| Setting | Default | Meaning |\n|---|---|---|\n"]
    for heading in headings:
        section = defaults if heading == "top" else getattr(defaults, heading)
        prefix = "" if heading == "top" else f"{heading}."
        for entry in entries(type(section)):
            if entry.declaration:
                value = getattr(section, entry.name)
                default = " " if value is None else f" `{_inline_yaml(value)}` "
                rows.append(f"| `{prefix}{entry.name}` |{default}| {entry.declaration.meaning} |\n")
    return "".join(rows)


def generated_files(folder: Path) -> dict[Path, str]:
    """Return the text that each generated file in `folder` should hold, by path."""
    page = (folder / "README.md").read_text("utf-8")
    return {
        folder / "config.yaml": _DEFAULTS_HEADER + commented_defaults(),
        folder / "README.md": _MARKED_TABLE.sub(
            lambda found: found["marker"] + _markdown_table(found["headings"].split()), page
        ),
    }


if __name__ == "__main__":
    for path, text in generated_files(Path("config")).items():
        path.write_text(text, "utf-8")
