"""`read_results`: a finished run of the workflow, as data frames and a graph."""

import json
import re
from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import networkx as nx
import pandas as pd
from pandas.api.types import is_integer_dtype

from cggm._util.files import PathLike
from cggm._util.text import LIST_SEPARATOR, unescaped
from cggm.errors import InputError
from cggm.model import load
from cggm.summary import SUMMARY, UNFINISHED
from cggm.tables import TABLES
from cggm.tables.fields import Kind

_DTYPES = {Kind.TEXT: "str", Kind.LIST: "str", Kind.INTEGER: "Int64", Kind.BOOLEAN: "boolean"}
_MAY_BE_ESCAPED = re.compile(r"^'|\\")


class Results:
    """A finished run. Get one from `read_results`, rather than by calling this class.

    Parameters
    ----------
    outdir : str or os.PathLike
        The run's output folder.

    Attributes
    ----------
    summary : dict
        The contents of `summary.json`.
    tables : mapping of str to pandas.DataFrame
        The run's tables by name, such as "snp_edges". Each is read when it is first used.
        `results["snp_edges"]` and `results.snp_edges` are short for `results.tables["snp_edges"]`.

    Examples
    --------
    >>> import cggm
    >>> results = cggm.read_results("results")
    >>> credible = results.snp_edges.query("q_value <= 0.1")
    >>> "network_edges" in results.tables
    True
    """

    def __init__(self, outdir: PathLike) -> None:
        self._run = _FinishedRun(Path(outdir).expanduser().absolute())
        self.summary: dict[str, Any] = self._run.summary()
        self.tables: Mapping[str, pd.DataFrame] = _Tables(self._run)

    def __repr__(self) -> str:
        return f"<cggm.Results of {self._run.outdir}: {', '.join(self.tables)}>"

    def __getitem__(self, name: str) -> pd.DataFrame:
        return self.tables[name]

    def __getattr__(self, name: str) -> pd.DataFrame:
        if name in vars(self).get("tables", ()):
            return self.tables[name]
        raise AttributeError(f"This run has no table or attribute {name!r}.")

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.tables]

    def graph(self) -> nx.Graph:
        """Read the whole network: every gene, every SNP with an edge, and any traits.

        Returns
        -------
        networkx.Graph
            The nodes and edges of `combined.graphml`, with all their attributes. A node's `type`
            and an edge's `interaction` tell the kinds apart. It is undirected, since only an edge
            from a SNP has a direction, and its ends show that.

        Raises
        ------
        InputError
            If the run did not write `combined.graphml`.

        Examples
        --------
        >>> import cggm
        >>> graph = cggm.read_results("results").graph()
        >>> sorted({kind for _, kind in graph.nodes(data="type")})
        ['gene', 'snp']
        """
        self._run.require_unchanged()
        path = self._run.outdir / "combined.graphml"
        if not path.is_file():
            raise InputError(f"{path} is missing. Run the workflow to its end.")
        return nx.Graph(nx.read_graphml(path))


class _FinishedRun:
    """An outdir whose tables are all of one run, as its summary shows by being there."""

    def __init__(self, outdir: Path) -> None:
        self.outdir = outdir
        self._summary = self._read_summary()

    def summary(self) -> dict[str, Any]:
        try:
            return json.loads(self._summary)
        except ValueError as error:
            path = self.outdir / SUMMARY
            raise InputError(f"{path} is damaged. Copy it, or run the workflow, again.") from error

    def require_unchanged(self) -> None:
        """Files are read on demand, so another run may have begun since this one was opened."""
        if self._read_summary() != self._summary:
            raise InputError(f"{self.outdir} now holds another run. Open it again.")

    def _read_summary(self) -> bytes:
        try:
            return (self.outdir / SUMMARY).read_bytes()
        except (FileNotFoundError, NotADirectoryError):
            problem = f"has no {SUMMARY}. Give a finished run's outdir."
            if (self.outdir / UNFINISHED).is_file():
                problem = "holds an unfinished run, perhaps mixed with an earlier one. Finish it."
            raise InputError(f"{self.outdir} {problem}") from None


class _Tables(Mapping[str, pd.DataFrame]):
    """Reads each table when it is first asked for: `dropped` may list millions of variants."""

    def __init__(self, run: _FinishedRun) -> None:
        self._run, self._read = run, dict[str, pd.DataFrame]()
        self._paths = {path.stem: path for path in sorted((run.outdir / "tables").glob("*.tsv"))}

    def __iter__(self) -> Iterator[str]:
        return iter(self._paths)

    def __len__(self) -> int:
        return len(self._paths)

    def __contains__(self, name: object) -> bool:
        return name in self._paths

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in self._paths:
            raise KeyError(f"This run has no table {name!r}. It has {', '.join(self)}.")
        if name not in self._read:
            self._run.require_unchanged()
            self._read[name] = self._read_table(name)
        return self._read[name]

    def _read_table(self, name: str) -> pd.DataFrame:
        kinds = TABLES[name].kinds if name in TABLES else {}
        types = {column: _DTYPES[kind] for column, kind in kinds.items() if kind in _DTYPES}
        path = self._paths[name]
        try:
            table = pd.read_csv(path, sep="\t", dtype=types, keep_default_na=False, na_values=[""])
        except (ValueError, TypeError) as error:
            raise InputError(f"{path} is not as cggm wrote it ({error}). Run it again.") from error
        for column, values in table.items():
            if types.get(column) == "str":
                doubtful = filter(_MAY_BE_ESCAPED.search, values.dropna().unique())
                table[column] = values.replace({cell: self._as_named(cell) for cell in doubtful})
            elif column not in types and (table.empty or is_integer_dtype(values)):
                table[column] = values.astype(float)
            elif column in types and not values.hasnans:  # plain types are handier, where they do
                table[column] = values.astype(values.dtype.numpy_dtype)
        return table

    def _as_named(self, cell: str) -> str:
        """Undo the escapes in a cell, or in a list of names, unless that is the very name."""
        is_named = self._name_parts.issuperset(cell.split(LIST_SEPARATOR))
        return cell if is_named else unescaped(cell)

    @cached_property
    def _name_parts(self) -> set[str]:
        """The fitted names, cut as a list of them would be: a name may hold the separator."""
        paths = (self._run.outdir / name for name in ("model.npz", "trait_model.npz"))
        models = [load(path) for path in paths if path.is_file()]
        names = (name for model in models for name in (*model.genes, *model.snps))
        return {part for name in names for part in name.split(LIST_SEPARATOR)}


def read_results(outdir: PathLike) -> Results:
    """Open a finished run of the workflow, of this release or an earlier one.

    IDs are text, even if they look like numbers or like "NA". The escapes that keep the files safe
    in a spreadsheet are undone. An empty cell is a missing value, and columns of whole numbers or
    of true and false that have any take pandas' nullable types.

    Parameters
    ----------
    outdir : str or os.PathLike
        The run's output folder, which holds `summary.json`.

    Returns
    -------
    Results
        The run's `summary`, its `tables` as data frames, and its `graph()` for networkx.

    Raises
    ------
    InputError
        If the folder does not hold a finished run, as after a rerun that was interrupted.

    Examples
    --------
    >>> import cggm
    >>> results = cggm.read_results("results")
    >>> results.summary["snp_edges"] == len(results.tables["snp_edges"])
    True
    """
    return Results(outdir)
