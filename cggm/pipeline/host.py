"""What we need from the Snakemake that reads the Snakefile, which may be another workflow's."""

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


class _Yielding(str):
    """A default target that gives way to the next rule, since Snakemake takes it for unset."""

    def __bool__(self) -> bool:
        return False


class Host:
    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow
        self.is_module = not workflow.modifier.is_main_snakefile()
        self._had_target = bool(workflow.default_target)
        self._prefixed = workflow.modifier.path_modifier.replace_prefix

    def plan(self, config: Mapping[str, Any]) -> Plan:
        """Jobs open the paths in the settings, so a module's `prefix:` is put into those."""
        given = self._workflow.config_settings
        files = [*self._workflow.configfiles, *given.configfiles]
        config = restore_verbatim(config, files, given.config_args or ())
        outdir = config.get("outdir", Settings().outdir)
        if _is_relative(outdir):
            config["outdir"] = self._prefixed(f"{outdir}/")
        for name in INPUTS:
            if name in config:
                config[name] = self._locate(name, config[name])
        return Plan(config, self._final)

    def offer_default_target(self) -> None:
        """Our `all` is the default only for a host that has no rule, before ours or after."""
        if self.is_module and not self._had_target and self._workflow.default_target:
            self._workflow.default_target = _Yielding(self._workflow.default_target)

    def _final(self, path: str) -> str:
        """Marked so that Snakemake adds no prefix of its own."""
        return path if self._prefixed(path) == path else flag(path, PATH_MODIFIER_FLAG)

    def _locate(self, name: str, path: Any) -> Any:
        """A relative input may be under the prefix, or in the working directory."""
        if isinstance(path, list):
            return [self._locate(name, item) for item in path]
        if not _is_relative(path) or (moved := self._prefixed(str(path))) == str(path):
            return path
        here, there = _file(name, str(path)), _file(name, moved)
        if here and there and not here.samefile(there):
            raise InputError(
                f"Settings: {name} could be {here} or, under the module's prefix, {there}. "
                "Give an absolute path."
            )
        return moved if there else path


def _is_relative(path: Any) -> bool:
    """Whatever is not a path at all is left for the check of the settings to explain."""
    return type(path) is not bool and (
        isinstance(path, str | int | Path) and path != "" and not str(path).startswith(("/", "~/"))
    )


def _file(name: str, path: str) -> Path | None:
    if name != "genotypes":
        return Path(path) if Path(path).is_file() else None
    try:
        return find_filesets(path)[0].calls
    except InputError:
        return None
