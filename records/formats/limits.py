"""How large a log may be. Each limit stands well above real logs, and is checked before the work is done."""

from iongauge.core.errors import InputError

MAX_BYTES = 16 * 2**30
MAX_ROWS = 200_000_000
# Logs pack about 5 to 1, and a long rest 20 to 1. A file that unpacks far beyond that holds no log.
MAX_PACKING_RATIO = 200
ALWAYS_UNPACKED = 64 * 2**20
# A sheet is held whole, out to its farthest cell. A full one of 100 columns stays within this.
MAX_SHEET_CELLS = 110_000_000


def check_rows(rows: int) -> None:
    if rows > MAX_ROWS:
        raise InputError(f"it has {rows} rows, and the limit is {MAX_ROWS}")


def check_unpacked(unpacked: int, packed: int) -> None:
    """Both sizes are in bytes."""
    limit = min(MAX_BYTES, max(MAX_PACKING_RATIO * packed, ALWAYS_UNPACKED))
    if unpacked > limit:
        raise InputError(f"it unpacks to more than {limit // 2**20} MiB, the limit for its size")
