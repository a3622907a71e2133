"""Limits on the size of inputs. They lie well above real studies, to catch a wrong file early."""

from cggm._util.files import PathLike
from cggm.errors import InputError

SAMPLES = 1_000_000
LONG_TABLE_ROWS, LONG_TABLE_COLUMNS = 20_000_000, 40
GENES = 1_000_000
SNPS = 100_000_000
LINE_BYTES = 64_000_000
TABLE_BYTES = 16_000_000_000  # after decompression
FEWEST_SAMPLES = 10


def refuse_above(count: int, limit: int, what: str, path: PathLike) -> None:
    """Raise InputError if `count` exceeds `limit`. `what` names the things counted."""
    if count > limit:
        raise InputError(
            f"{path}: more than {limit:,} {what}, which is the limit. "
            "Check that this is the right file, or filter it first."
        )
