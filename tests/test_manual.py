"""The manual's links lead somewhere, and the packages' guides keep up with their files."""

import re

import pytest

from tests.support.helpers import ROOT

PAGES = [ROOT / "README.md", ROOT / "config/README.md", *sorted((ROOT / "docs").glob("*.md"))]


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_has_its_file_and_heading(page):
    broken = []
    for link in re.findall(r"\]\((?!http)([^)]+)\)", page.read_text()):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_table_has_a_heading_and_whole_rows(page):
    for lines in re.findall(r"(?:^\|.*\n)+", page.read_text(), re.M):
        rows = lines.replace(r"\|", "").splitlines()
        assert re.fullmatch(r"[-:|]+", rows[1]) and len({row.count("|") for row in rows}) == 1, rows


@pytest.mark.parametrize(
    "guide", sorted((ROOT / "cggm").rglob("*/__init__.py")), ids=lambda guide: guide.parent.name
)
def test_a_guide_that_lists_its_files_lists_them_all(guide):
    files = {path.stem for path in guide.parent.glob("[a-z]*.py")}
    text = guide.read_text().split('"""')[1]
    listed = set(re.findall(r"^(?:- )?(\w+)(?:\.py)?(?::|  )", text, re.M))
    if len(listed & files) > 1:
        assert files - set(re.findall(r"\w+", text)) == set()


def test_each_measured_rate_stands_under_the_command_that_gives_it():
    _, *parts = re.split(r"^## (.*)", (ROOT / "docs/rates.md").read_text(), flags=re.M)
    named = {
        (heading, name)
        for heading, text in zip(parts[::2], parts[1::2], strict=True)
        for name in re.findall(r"tests/validation/(\w+\.py)", text)
    }
    files = {path.name: path.read_text() for path in (ROOT / "tests/validation").glob("test_*.py")}
    marked = {
        (heading, name)
        for name, source in files.items()
        for heading in re.findall(r'mark\.rates\("(.*?)"\)', source)
    }
    assert marked <= named and {name for _, name in named} <= set(files) and len(marked) > 15
