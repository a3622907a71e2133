"""The link to the running Snakemake: its settings, its path prefix and its default target.

The *host* is the workflow that Snakemake was started on. It is either cggm's own, or another that
imports cggm's rules with `module`, perhaps under a `prefix:`.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from snakemake.io import flag
from snakemake.path_modifier import PATH_MODIFIER_FLAG

from cggm.errors import InputError
from cggm.pipeline.plan import Plan
from cggm.settings.definitions import INPUTS, Settings
from cggm.settings.filesets import find_filesets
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
        self._prefixed = workflow.modifier.path_modifier.replace_prefix

    def plan(self, config: Mapping[str, Any]) -> Plan:
        """Return the plan for Snakemake's `config`.

        Jobs open the paths in the settings themselves, so a module's `prefix:` is put into those.
        """
        command_line = self._workflow.config_settings
        files = [*self._workflow.configfiles, *command_line.configfiles]
        config = restore_verbatim(config, files, command_line.config_args or ())
        outdir = config.get("outdir", Settings().outdir)
        if _is_relative(outdir):
            config["outdir"] = self._prefixed(f"{outdir}/")
        for name in INPUTS:
            if name in config:
                config[name] = self._locate_input(name, config[name])
        return Plan(config, self._mark_as_prefixed)

    def offer_default_target(self) -> None:
        """Let cggm's `all` be the default target only if the host has no rule of its own."""
        if self.is_module and not self._had_target and self._workflow.default_target:
            self._workflow.default_target = _OverridableTarget(self._workflow.default_target)

    def _mark_as_prefixed(self, path: str) -> str:
        """Flag a path so that Snakemake does not add the module's prefix to it."""
        return path if self._prefixed(path) == path else flag(path, PATH_MODIFIER_FLAG)

    def _locate_input(self, name: str, path: Any) -> Any:
        """Return the setting's path under the module's prefix if the file is there, else as given.

        Raises `InputError` if there are different files in both places.
        """
        if isinstance(path, list):
            return [self._locate_input(name, item) for item in path]
        if not _is_relative(path) or (prefixed := self._prefixed(str(path))) == str(path):
            return path
        here, there = _existing_file(name, str(path)), _existing_file(name, prefixed)
        if here and there and not here.samefile(there):
            raise InputError(
                f"Settings: {name} could be {here} or, under the module's prefix, {there}. "
                "Give an absolute path."
            )
        return prefixed if there else path


def _is_relative(path: Any) -> bool:
    """Whether this is a relative path. The settings' check reports what is no path at all."""
    return type(path) is not bool and (
        isinstance(path, str | int | Path) and path != "" and not str(path).startswith(("/", "~/"))
    )


def _existing_file(name: str, path: str) -> Path | None:
    """Return the file that an input setting names (for genotypes, the first of calls), if any."""
    if name != "genotypes":
        return Path(path) if Path(path).is_file() else None
    try:
        return find_filesets(path)[0].calls
    except InputError:
        return None
