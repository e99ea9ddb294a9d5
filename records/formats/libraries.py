"""What the readers of cyclers' own files share: the extra that they need, and their libraries' manners."""

import logging
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from logging.handlers import BufferingHandler
from pathlib import Path

from iongauge.core.errors import InputError
from iongauge.records.raw import shown

MOST_REMARKS = 3


@contextmanager
def reading(kind: str, library: str, notes: list[str]) -> Iterator[None]:
    """Around the import and the use of `library`. Its warnings become notes, and its failures refusals."""
    logger, handler = logging.getLogger(library), BufferingHandler(capacity=2**62)
    handler.setLevel(logging.WARNING)
    logger.addHandler(handler)
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("ignore")
            warnings.simplefilter("always", UserWarning)
            yield
    except InputError:
        raise
    except ImportError as error:
        raise InputError(f"this {kind} needs an extra: pip install 'iongauge[cyclers]'") from error
    except NotImplementedError as error:
        raise InputError(
            f"this {kind} is of a version that {library} cannot read ({shown(error, 100)}); export it as CSV"
        ) from error
    except BaseException as error:
        # The libraries name no errors of their own, and a panic in polars is not even an Exception.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        raise InputError(f"it is a damaged or cut-off {kind}") from error
    finally:
        logger.removeHandler(handler)
    remarks = [str(warning.message) for warning in caught] + [entry.getMessage() for entry in handler.buffer]
    for remark in list(dict.fromkeys(remarks))[:MOST_REMARKS]:
        notes.append(f"Check the values: {library} warns {shown(remark, 160)}.")


@contextmanager
def as_file(data: bytes, ending: str) -> Iterator[Path]:
    """For a library that takes only a path. The log itself may be packed, or have another ending."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        path = Path(folder, f"log{ending}")
        try:
            path.write_bytes(data)
        except OSError as error:
            raise InputError(f"its working copy cannot be written in {folder}: {error.strerror}") from error
        yield path
