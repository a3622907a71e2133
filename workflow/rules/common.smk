# Setup for every rule: finds the package, checks the settings, and takes over the terminal.
# `plan` names the rules' files, params and resources; see cggm/pipeline/plan.py.

import runpy
from pathlib import Path

ROOT = Path(str(workflow.current_basedir)).resolve().parents[1]
ENVIRONMENT = str(ROOT / "envs" / "cggm.yaml")

# Makes the imports below find the package that came with this workflow.
runpy.run_path(str(ROOT / "workflow" / "scripts" / "locate.py"))

from cggm.pipeline.host import Host
from cggm.pipeline.module_delivery import store_modules
from cggm.pipeline.terminal.closing_message import closing_message
from cggm.pipeline.terminal.console import Console, plain_errors

console = Console()
console.attach(workflow)

host = Host(workflow)

with plain_errors():
    plan = host.plan(config)

console.before_jobs(plan.protect_results)
