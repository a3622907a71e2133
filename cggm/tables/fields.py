"""The building blocks of the declarations: columns, tables, and a job's set of data frames."""

import dataclasses
from enum import StrEnum
from inspect import cleandoc
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

if TYPE_CHECKING:
    from pandas import DataFrame

_TABLE = "table"  # the key of a Table in its field's metadata


class Kind(StrEnum):
    """The type of a column, as the manual calls it."""

    TEXT = "text"
    LIST = "list"  # stays a list until it is written, since a name may itself hold a ";"
    INTEGER = "integer"
    NUMBER = "number"
    BOOLEAN = "boolean"

    def __call__(self, names: str, meaning: str) -> "Columns":
        """Declare a column of this type, or several with one meaning, separated by spaces."""
        return Columns(names.split(), self, meaning)


text, list_of, integer, number, boolean = Kind


class Columns(NamedTuple):
    names: list[str]
    kind: Kind
    meaning: str  # in Markdown, with links as from docs/
    symbols_of: tuple[str, ...] = ()  # the columns of genes' IDs that these repeat as symbols


def symbols(names: str, of: str, kind: Kind = Kind.TEXT) -> Columns:
    """Declare columns that `Frames.add_symbols` fills, each from a column of genes' IDs."""
    sources = tuple(of.split())
    meaning = " and ".join(f"`{source}`" for source in sources) + ", by symbol."
    return Columns(names.split(), kind, meaning, sources)


class Table(NamedTuple):
    """A public table. If its columns vary from run to run, all that its frame has are written."""

    about: str  # in Markdown, with links as from docs/
    columns: tuple[Columns, ...]
    columns_vary: bool = False

    @property
    def kinds(self) -> dict[str, Kind]:
        """Each column's type, in the order that they are written."""
        return {name: group.kind for group in self.columns for name in group.names}


def table(about: str, *columns: Columns, columns_vary: bool = False) -> Any:
    """Declare a field of `Frames` to be a public table, which is named as the field is."""
    return dataclasses.field(metadata={_TABLE: Table(cleandoc(about), columns, columns_vary)})


@dataclasses.dataclass
class Frames:
    """A base for dataclasses of data frames that pass between jobs, as a Parquet file each.

    A field that is not declared with `table` is for other jobs only.
    """

    folder: ClassVar[str]  # in the outdir

    @classmethod
    def tables(cls) -> dict[str, Table]:
        fields = dataclasses.fields(cls)
        return {field.name: field.metadata[_TABLE] for field in fields if _TABLE in field.metadata}

    @classmethod
    def work_files(cls) -> dict[str, str]:
        """Each field's file, as a path in the outdir."""
        names = (field.name for field in dataclasses.fields(cls))
        return {name: f"{cls.folder}/{name}.parquet" for name in names}

    @classmethod
    def table_files(cls) -> list[str]:
        return [table_file(name) for name in cls.tables()]

    def add_symbols(self, genes: "DataFrame") -> None:
        """Fill the columns of symbols. In a list, a gene that has none keeps its ID."""
        from cggm._util.frames import list_column, look_up_text

        symbol = dict(zip(genes.gene, genes.symbol, strict=True))
        for name, declared in self.tables().items():
            frame = getattr(self, name)
            for group in (group for group in declared.columns if group.symbols_of):
                for column, source in zip(group.names, group.symbols_of, strict=True):
                    if group.kind is Kind.LIST:
                        lists = ([symbol[gene] or gene for gene in ids] for ids in frame[source])
                        frame[column] = list_column(lists)
                    else:
                        frame[column] = look_up_text(frame[source], genes.gene, genes.symbol)

    def save(self, outdir: Path) -> None:
        from cggm._util.frames import save_frame

        tables = self.tables()
        for name, path in self.work_files().items():
            frame = getattr(self, name)
            save_frame(_typed(frame, tables[name]) if name in tables else frame, outdir / path)

    @classmethod
    def load(cls, outdir: Path) -> Self:
        from cggm._util.frames import load_frame

        return cls(**{name: load_frame(outdir / path) for name, path in cls.work_files().items()})


def table_file(name: str) -> str:
    """A table's path in the outdir."""
    return f"tables/{name}.tsv"


def _typed(frame: "DataFrame", declared: Table) -> "DataFrame":
    """Give declared types to the columns that pandas could not infer one for, as without rows."""
    dtypes = {Kind.INTEGER: "Int64", Kind.NUMBER: float, Kind.BOOLEAN: "boolean"}
    untyped = {name for name, dtype in frame.dtypes.items() if dtype == "object"}
    kinds = declared.kinds.items()
    wanted = {name: dtypes[kind] for name, kind in kinds if name in untyped and kind in dtypes}
    return frame.astype(wanted) if wanted else frame
