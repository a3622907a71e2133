# Setup for every rule: finds the package, checks the settings, and takes over the terminal.
# `plan` names the rules' files, params and resources; see cggm/pipeline/plan.py.

import runpy
from pathlib import Path

ROOT = Path(str(workflow.current_basedir)).resolve().parents[1]
ENVIRONMENT = str(ROOT / "envs" / "cggm.yaml")

# Makes the imports below find the package that came with this workflow.
runpy.run_path(str(ROOT / "workflow" / "scripts" / "locate.py"))

from cggm.pipeline.caches import redirect_unwritable_caches
from cggm.pipeline.closing_jobs import GRAPHS
from cggm.pipeline.host import Host
from cggm.pipeline.job import MODEL
from cggm.pipeline.result_folder import REPORT
from cggm.pipeline.terminal.closing_message import closing_message
from cggm.pipeline.terminal.console import Console, plain_errors
from cggm.summary import SUMMARY

redirect_unwritable_caches()

console = Console()
console.attach(workflow)

host = Host(workflow)

with plain_errors():
    plan = host.plan(config)


def before_first_job():
    plan.protect_results()
    host.start_job_server(ROOT / "workflow" / "scripts" / "job_server.py")


console.before_jobs(before_first_job, plan.before_job)

# Marks the modules as stored, if they must go to a storage.
MODULE_RECEIPT = plan.outs(["work/modules.stored"] if plan.storage else [])


def as_tables(paths):
    return [report(path, category="Tables") for path in plan.outs(paths)]
