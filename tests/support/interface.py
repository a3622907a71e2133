"""Everything that a program could rely on, as plain data.

To pin a release, run a study with it, and then, with that release installed:

    python tests/support/interface.py RESULTS > interface.json
    (cd RESULTS && tar -cJ summary.json combined.graphml tables/*) > results.tar.xz

Keep those two beside the study, its settings, its models and its tables of edges.
"""

import dataclasses
import inspect
import json
import sys
from pathlib import Path
from xml.etree import ElementTree

import cggm


def of_results(out):
    public = [p for p in out.rglob("*.*") if p.relative_to(out).parts[0] != "work"]
    # How many modules and loci there are may change.
    public = [p for p in public if p.parent.name not in ("modules", "loci") or "_0001." in p.name]
    names = {p.relative_to(out).as_posix(): p for p in public}
    readers = {".tsv": _columns, ".graphml": _graphml, ".cx2": _cx2, ".json": _fields}
    return {
        name: readers[path.suffix](path) if path.suffix in readers else {}
        for name, path in sorted(names.items())
    }


def _columns(path):
    columns = path.read_text().split("\n", 1)[0].split("\t")
    return columns[:2] if path.stem == "module_scores" else columns  # one for each module


def _graphml(path):
    keys = ElementTree.parse(path).getroot().findall("{*}key")
    return {f"{key.get('for')} {key.get('attr.name')}": key.get("attr.type") for key in keys}


def _cx2(path):
    aspects = {name: items for part in json.loads(path.read_text()) for name, items in part.items()}
    return aspects["attributeDeclarations"][0] | {"aspects": dict.fromkeys(aspects, {})}


def _fields(path):
    def shape(value):
        if isinstance(value, dict):
            return {key: shape(item) for key, item in value.items()}
        number = isinstance(value, int | float) and not isinstance(value, bool)
        return "number" if number else type(value).__name__

    fields = shape(json.loads(path.read_text()))
    # What these hold is prose about the study, under keys that come and go.
    return fields | {name: {} for name in ("account", "caveats", "chosen") if name in fields}


def of_package():
    modules = {"cggm": cggm, "cggm.simulate": cggm.simulate}
    return {
        f"{prefix}.{name}": _member(getattr(module, name))
        for prefix, module in modules.items()
        for name in module.__all__
    }


def _member(thing):
    if inspect.isfunction(thing):
        arguments = inspect.signature(thing).parameters.values()
        return {
            "positional": [a.name for a in arguments if a.kind != a.KEYWORD_ONLY],
            "defaults": {a.name: repr(a.default) for a in arguments if a.default is not a.empty},
            "required": ", ".join(a.name for a in arguments if a.default is a.empty),
        }
    if not inspect.isclass(thing):
        return {}
    fields = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ()
    members = dict(inspect.getmembers(thing, inspect.isfunction)) | {f.name: None for f in fields}
    found = {name: _member(member) for name, member in members.items() if name[0] != "_"}
    return found | {"bases": {base.__name__: {} for base in thing.__mro__[1:]}}


def lost(released, present, where=""):
    """What is no longer there. A dict may gain keys, and a list may grow at its end."""
    if isinstance(released, dict) and isinstance(present, dict):
        return [
            loss
            for key, item in released.items()
            for loss in lost(item, present.get(key), f"{where}/{key}")
        ]
    if isinstance(released, list) and isinstance(present, list):
        present = present[: len(released)]
    # Programs read either as a whole number.
    if released == "long" and present in ("int", "integer"):
        return []
    return [] if released == present else [f"{where}: {released} is now {present}"]


if __name__ == "__main__":
    print(json.dumps({"results": of_results(Path(sys.argv[1])), "package": of_package()}, indent=1))
