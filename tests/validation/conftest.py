"""Gathers the figures that the tests report, also from other processes, and prints them."""

import pytest

from tests.support.helpers import shared, shared_tool
from tests.validation.table import Figure, lines


def pytest_configure(config):
    config.addinivalue_line("markers", "rates(heading): where a test's figures stand in the manual")


@pytest.fixture
def report(request, record_property):
    """Add a row to the table, under the test's heading."""
    (heading,) = request.node.get_closest_marker("rates").args
    order = request.session.items.index(request.node)

    def reported(label, value):
        record_property("figure", [heading, order, label, str(value)])

    return reported


@pytest.fixture(scope="module")
def tool():
    """Load one of the shared tools, which import each other."""
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(shared("tools"))
        yield shared_tool


def pytest_terminal_summary(terminalreporter):
    stats = terminalreporter.stats
    figures = [
        Figure(*value, failed=test.failed)
        for test in stats.get("passed", []) + stats.get("failed", [])
        for name, value in test.user_properties
        if name == "figure"
    ]
    missing = [(test.nodeid, test.longrepr[2]) for test in stats.get("skipped", [])]
    missing += [
        (test.nodeid, "Failed before it gave a figure")
        for test in stats.get("failed", []) + stats.get("error", [])
        if not getattr(test, "user_properties", None)
    ]
    if figures:
        terminalreporter.section("Measured rates")
        for line in lines(figures):
            terminalreporter.line(line)
    if missing:
        terminalreporter.section("Not measured")
        for name, reason in sorted(missing):
            terminalreporter.line(f"{name.rpartition('/')[2]}\n    {reason}")
