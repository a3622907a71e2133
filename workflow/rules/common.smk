import runpy
from pathlib import Path

ROOT = Path(str(workflow.current_basedir)).resolve().parents[1]
ENVIRONMENT = str(ROOT / "envs" / "cggm.yaml")

runpy.run_path(str(ROOT / "workflow" / "scripts" / "locate.py"))

from cggm.pipeline.terminal.console import Console
from cggm.pipeline.terminal.console import plain_errors
from cggm.pipeline.host import Host
from cggm.pipeline.terminal.closing_message import closing_message

console = Console()
console.attach(workflow)

host = Host(workflow)

with plain_errors():
    plan = host.plan(config)
