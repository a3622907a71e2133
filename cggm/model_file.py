"""The `.npz` file of a model. docs/api.md describes its format."""

import json
import re
import zipfile
import zlib
from typing import Any

import numpy as np
import scipy.sparse as sp

from cggm._util.files import PathLike
from cggm._util.npz import write_npz
from cggm.errors import InputError
from cggm.names import Names

FORMAT_VERSION = 1


# The fields that are stored as JSON, in this order; `_without_snp_names` relies on it.
_JSON_FIELDS = (
    "genes",
    "snps",
    "lambda_network",
    "lambda_snp",
    "lambda_cis",
    "objective",
    "converged",
    "history",
)


def write_model(path: PathLike, fields: dict[str, Any]) -> None:
    """Write the fields of a `Model`."""
    arrays: dict[str, Any] = {
        "format_version": np.array(FORMAT_VERSION),
        "description": np.frombuffer(_description(fields), np.uint8),
        "x_mean": fields["_x_mean"],
        "y_mean": fields["_y_mean"],
    }
    for name in ("precision", "theta"):
        entries = fields[name].tocoo()
        arrays |= {
            f"{name}_row": entries.row,
            f"{name}_col": entries.col,
            f"{name}_value": entries.data,
        }
    write_npz(path, arrays, compress=True)


def _description(fields: dict[str, Any]) -> bytearray:
    """Return the `_JSON_FIELDS` as UTF-8 JSON.

    It is built piece by piece, so that SNP names which are still `Names` never become a list.
    """
    text = bytearray()
    for name in _JSON_FIELDS:
        text += f'{", " if text else "{"}"{name}": '.encode()
        value = fields[name]
        for piece in value.as_json() if isinstance(value, Names) else [json.dumps(value)]:
            text += piece.encode()
    text += b"}"
    return text


def read_model(path: PathLike, snp_count: int | None) -> dict[str, Any]:
    """Read the fields of a `Model`. With `snp_count`, the SNPs are numbered instead of named."""
    try:
        with open(path, "rb") as file, np.load(file, allow_pickle=False) as stored:
            version = int(stored["format_version"])
            if version <= FORMAT_VERSION:
                return _from_arrays(stored, snp_count)
    except (KeyError, ValueError, TypeError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(
            f"{path}: not a cggm model, or a damaged one. Fit or copy it again."
        ) from error
    raise InputError(f"{path}: model format {version} is newer than this cggm reads. Upgrade cggm.")


def _from_arrays(stored: Any, snp_count: int | None) -> dict[str, Any]:
    if snp_count is None:
        description = json.loads(stored["description"].tobytes())
        snp_count = len(description["snps"])
    else:
        description = json.loads(_without_snp_names(stored["description"].data))
        description["snps"] = Names.numbered(snp_count)
    gene_count = len(description["genes"])

    def matrix(name: str, rows: int) -> sp.csr_matrix:
        where = stored[f"{name}_row"], stored[f"{name}_col"]
        return sp.csr_matrix((stored[f"{name}_value"], where), (rows, gene_count))

    return {name: description[name] for name in _JSON_FIELDS} | {
        "precision": matrix("precision", gene_count),
        "theta": matrix("theta", snp_count),
        "_x_mean": stored["x_mean"],
        "_y_mean": stored["y_mean"],
    }


def _without_snp_names(description: memoryview) -> bytes:
    """Return the JSON with an empty list of SNPs, without parsing it.

    Searching the text is safe: quotes inside a name are escaped, so no name can pass for a key.
    """
    start = re.search(rb'\], "snps": \[', description)
    end = re.search(rb'\], "lambda_network": ', description)
    if not (start and end):
        return bytes(description)
    return bytes(description[: start.end()]) + bytes(description[end.start() :])
