"""The defaults file and the settings page's tables. Run as a module, it rewrites both."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from cggm._util.records import as_plain
from cggm.settings.definitions import Settings
from cggm.settings.fields import entries

_NOTE_COLUMN = 24
_HEAD = "# The defaults, written by `make settings`. Put what differs in a file of your own.\n\n"
_TABLE = re.compile(r"(<!-- settings: ([\w ]+) -->\n\n)(\|.*\n)*")


def commented_defaults() -> str:
    return "".join(_lines(Settings(), ""))


def _lines(section: Any, indent: str) -> Iterator[str]:
    for name, _, declared, note in entries(type(section)):
        value = getattr(section, name)
        line = f"{indent}{name}:" + (f" {_inline(value)}" if declared else "")
        line = f"{line:{_NOTE_COLUMN - 1}} # {note}" if note else line
        yield f"{line}\n" if declared else f"\n{line}\n"
        if not declared:
            yield from _lines(value, indent + "  ")


def _inline(value: Any) -> str:
    return yaml.safe_dump([as_plain(value)], default_flow_style=True).strip()[1:-1]


def _table(headings: list[str]) -> str:
    """`top` stands for the settings that are under no heading."""
    rows = ["| Setting | Default | Meaning |\n|---|---|---|\n"]
    for title in headings:
        section, prefix = (Settings(), "") if title == "top" else _under(title)
        for name, _, declared, _ in entries(type(section)):
            if declared:
                value = getattr(section, name)
                default = " " if value is None else f" `{_inline(value)}` "
                rows.append(f"| `{prefix}{name}` |{default}| {declared.meaning} |\n")
    return "".join(rows)


def _under(title: str) -> tuple[Any, str]:
    return getattr(Settings(), title), f"{title}."


def generated(folder: Path) -> dict[Path, str]:
    """What the files in `config/` should hold."""
    page = (folder / "README.md").read_text("utf-8")
    return {
        folder / "config.yaml": _HEAD + commented_defaults(),
        folder / "README.md": _TABLE.sub(lambda found: found[1] + _table(found[2].split()), page),
    }


if __name__ == "__main__":
    for path, text in generated(Path("config")).items():
        path.write_text(text, "utf-8")
