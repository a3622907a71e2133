import runpy
import sys
import time
from contextlib import contextmanager
from pathlib import Path

from snakemake.exceptions import WorkflowError

STARTED = time.time()
ROOT = Path(str(workflow.current_basedir)).resolve().parents[1]
ENVIRONMENT = str(ROOT / "envs" / "cggm.yaml")

runpy.run_path(str(ROOT / "workflow" / "scripts" / "locate.py"))

from cggm.errors import InputError
from cggm.pipeline.messages import closing_message, failure_message
from cggm.pipeline.plan import Plan
from cggm.pipeline.settings import TABLES


@contextmanager
def plain_errors():
    try:
        yield
    except InputError as error:
        raise WorkflowError(str(error)) from None


with plain_errors():
    plan = Plan(config, ROOT)
