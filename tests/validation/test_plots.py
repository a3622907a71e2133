"""Every plot is rendered to the same bytes again. `make test` has time to check only two."""

from cggm.export.layers import Layers
from cggm.export.plots import write_plots
from cggm.summary import Summary
from tests.support.helpers import analyse
from tests.support.studies import with_held_out


def test_every_plot_is_rendered_to_the_same_files_again(tmp_path):
    config = with_held_out(tmp_path)
    config["replication"] = {"expression": config["expression"]}
    out = analyse(config, tmp_path / "out")
    found = Summary.load(out / "summary.json")

    def rendered(folder):
        folder.mkdir()
        write_plots(Layers.load(out, found), found, folder)
        return {path.name: path.read_bytes() for path in folder.iterdir()}

    first, second = rendered(tmp_path / "first"), rendered(tmp_path / "second")
    assert {"network.png", "module_traits.pdf", "replication.pdf"} <= first.keys() == second.keys()
    assert [name for name in first if first[name] != second[name]] == []
