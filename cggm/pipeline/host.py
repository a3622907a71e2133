"""The link to the running Snakemake: its settings, path prefix, storage and default target.

The *host* is the workflow that Snakemake was started on. It is either cggm's own, or another that
imports cggm's rules with `module`, perhaps under a `prefix:`.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from snakemake.io import flag, is_flagged
from snakemake.path_modifier import PATH_MODIFIER_FLAG

from cggm._util.processes import can_fork
from cggm.pipeline import job_server, scatter
from cggm.pipeline.input_places import is_relative, locate_input
from cggm.pipeline.plan import Plan
from cggm.pipeline.storage import Storage
from cggm.pipeline.terminal.causes import memory_ulimit
from cggm.settings.definitions import INPUTS, SECOND_INPUTS, Settings
from cggm.settings.verbatim import restore_verbatim


class _OverridableTarget(str):
    """A default target that the next rule replaces: it is false, so Snakemake takes it as unset."""

    def __bool__(self) -> bool:
        return False


class Host:
    """Wraps Snakemake's `workflow` object. Create it before any of cggm's rules is defined."""

    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow
        self.is_module = not workflow.modifier.is_main_snakefile()
        self._had_target = bool(workflow.default_target)
        self._target: str | None = None  # cggm's `all`, under the name that the host gives it
        self._prefixed = workflow.modifier.path_modifier.replace_prefix
        self._in_storage = workflow.modifier.path_modifier.apply_default_storage
        self._storage = Storage()
        if workflow.storage_settings.default_storage_provider:
            provider = workflow.storage_registry.default_storage_provider
            self._storage = Storage(provider, workflow.storage_settings.default_storage_prefix)

    def plan(self, config: Mapping[str, Any]) -> Plan:
        """Return the plan for Snakemake's `config`.

        Jobs open the paths in the settings themselves, so each input's is made to lead to it.
        """
        command_line = self._workflow.config_settings
        files = [*self._workflow.configfiles, *command_line.configfiles]
        config = restore_verbatim(config, files, command_line.config_args or ())
        outdir = config.get("outdir", Settings().outdir)
        if is_relative(outdir):
            config["outdir"] = self._prefixed(f"{outdir}/")
        for section, names in ((config, INPUTS), (config.get("replication"), SECOND_INPUTS)):
            for name in names:
                if isinstance(section, dict) and name in section:
                    section[name] = locate_input(name, section[name], self._prefixed, self._storage)
        stretches = self._workflow.resource_settings.overwrite_scatter.get(scatter.NAME)
        return Plan(config, self._mark_as_prefixed, self._storage, stretches)

    def shared_cores(self) -> int | None:
        """The cores that all the jobs share, or None on a cluster. Ask once the rules are read."""
        is_local = self._workflow.local_exec and not self._workflow.remote_exec
        return self._workflow.resource_settings.cores if is_local else None

    def start_job_server(self, script: Path) -> None:
        """If the jobs run here, with Snakemake's own Python, and no ulimit counts its libraries."""
        is_deployed = self._workflow.deployment_settings.deployment_method
        if can_fork() and self.shared_cores() and not (is_deployed or memory_ulimit()):
            job_server.start(script)

    def offer_default_target(self) -> None:
        """Let cggm's `all` be the default target, but only if the host has no rule of its own.

        Call this right after that rule, and again after an `include` of it, which forgets it.
        """
        self._target = self._target or self._workflow.default_target
        if self._target and not self._had_target:
            offered = _OverridableTarget(self._target) if self.is_module else self._target
            self._workflow.default_target = offered

    def _mark_as_prefixed(self, path: str) -> str:
        """Flag a path so that Snakemake does not add the module's prefix to it."""
        if self._prefixed(path) == path or is_flagged(path, "local"):
            return path
        return flag(self._in_storage(path), PATH_MODIFIER_FLAG)  # the flag skips the storage too
