"""Text settings keep their spelling on their way through Snakemake."""

import pytest
import yaml
from snakemake.cli import parse_config

from cggm import InputError
from cggm.settings.resolve import resolve
from cggm.settings.verbatim import restore_verbatim


@pytest.mark.parametrize("text", ["2026_12_20", "007", "1e3", "1.10", "7", "0x1F", "2026-12-20"])
def test_text_is_used_as_typed(text, tmp_path):
    arguments = [f"outdir={text}", "seed=007"]
    settings = resolve(restore_verbatim(parse_config(arguments), [], arguments))
    assert (settings.outdir, settings.seed) == (text, 7)
    file = tmp_path / "study.yaml"
    lines = f"{{outdir: {text}, filter: {{chromosomes: [{text}, X]}}}}"
    for content in (lines, f"networks: {lines}"):
        file.write_text(content)
        settings = resolve(restore_verbatim(yaml.safe_load(lines), [file], []))
        assert (settings.outdir, settings.filter.chromosomes) == (text, [text, "X"])


def test_text_that_is_lost_is_refused():
    for config, arguments in (({"outdir": 1.1}, []), ({"outdir": 7}, ["run=007"])):
        with pytest.raises(InputError, match=r"outdir was read as .* in quotes"):
            resolve(restore_verbatim(config, [], arguments))
