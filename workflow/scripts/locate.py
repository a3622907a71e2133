"""Imports `cggm` from the package that came with this workflow, and its `job_server`.

This works in any environment and from any folder. Adding the package's parent to sys.path would
not do: for an installed copy that is site-packages, which would shadow a job's conda environment.
"""

import importlib.util
import sys
from pathlib import Path

_root = Path(__file__).resolve().parents[2]
_package = _root / "cggm" if (_root / "cggm").is_dir() else _root.parent  # a checkout, or a wheel

if "cggm" not in sys.modules and (_package / "pipeline").is_dir():
    _spec = importlib.util.spec_from_file_location("cggm", _package / "__init__.py")
    assert _spec is not None and _spec.loader is not None
    sys.modules["cggm"] = importlib.util.module_from_spec(_spec)
    _spec.loader.exec_module(sys.modules["cggm"])

job_server = importlib.import_module("cggm.pipeline.job_server")
