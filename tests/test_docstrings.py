"""Everything public has a numpydoc docstring, with all its parameters and examples that run."""

import doctest
import inspect
import re
import shutil

import pytest

import cggm
from tests.support.stages import draw


def public():
    """Each public function, class and method, by name. An inherited method is listed once."""
    found = {}
    for module in (cggm, cggm.simulate):
        for name in module.__all__:
            thing = getattr(module, name)
            if inspect.isfunction(thing) or inspect.isclass(thing):
                found[f"{module.__name__}.{name}"] = thing
            if inspect.isclass(thing):
                for method, function in inspect.getmembers(thing, inspect.isfunction):
                    if not method.startswith("_"):
                        found[f"{module.__name__}.{function.__qualname__}"] = function
    return found


PUBLIC = public()


def sections(thing):
    """The text under each underlined heading of the thing's own docstring."""
    _, *parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.cleandoc(thing.__doc__ or ""), flags=re.M)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def entries(section):
    """The names that a section describes. One entry may have several, as in `a, b : int`."""
    heads = re.findall(r"^([^\s:][^:\n]*)", section, re.M)
    return {name.strip(" *\\") for head in heads for name in head.split(",")}


def parameters(thing):
    if inspect.isclass(thing) and not inspect.isfunction(thing.__init__):
        return set()  # an exception or a warning, with the built-in constructor
    names = inspect.signature(thing).parameters
    return {name for name in names if name != "self" and not name.startswith("_")}


def test_functions_classes_and_methods_are_all_found():
    expected = {
        "cggm.fit",
        "cggm.Model",
        "cggm.Model.predict",
        "cggm.simulate.SimulatedStudy.write",
    }
    assert expected <= PUBLIC.keys()


@pytest.mark.parametrize("name", PUBLIC)
def test_every_parameter_is_described(name):
    thing = PUBLIC[name]
    headings = ["Parameters", "Other Parameters"]
    if inspect.isclass(thing):
        headings.append("Attributes")  # a dataclass's fields
    described = entries("\n".join(sections(thing).get(heading, "") for heading in headings))
    assert thing.__doc__ and parameters(thing) - described == set()


@pytest.mark.parametrize("name", PUBLIC)
def test_the_examples_run(name, tmp_path, monkeypatch, result):
    """With nothing imported for them, as when they are pasted into a new interpreter."""
    thing, report = PUBLIC[name], []
    assert ">>>" in sections(thing).get("Examples", "")
    monkeypatch.chdir(tmp_path)
    if "results" in name.lower():
        shutil.copytree(result, "results")
        draw(tmp_path / "results", "graphs")
    examples = doctest.DocTestParser().get_doctest(inspect.getdoc(thing), {}, name, None, 0)
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    outcome = doctest.DocTestRunner(verbose=False, optionflags=flags).run(
        examples, out=report.append
    )
    assert outcome.attempted and not outcome.failed, "".join(report)
