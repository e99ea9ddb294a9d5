"""Checks on the names of outputs, made before any long work."""

import os
from collections.abc import Iterable, Sequence
from itertools import combinations
from pathlib import Path

from iongauge.core.errors import InputError
from iongauge.core.files import PathLike, protect_inputs


def check_outputs(outputs: Iterable[PathLike | None], inputs: Sequence[str | None]) -> None:
    """Refuse an output that cannot be written, or that would replace an input or another output."""
    paths = [path for path in outputs if path is not None]
    for path in paths:
        _check_writable(path)
    for first, second in combinations(paths, 2):
        if os.path.normcase(os.path.realpath(first)) == os.path.normcase(os.path.realpath(second)):
            raise InputError(f"two outputs would go to {second}; give each a name of its own")
    # A cell's name may start with "~". These two functions never raise, as Path's own do on odd names.
    names = [spelling for name in inputs if name for spelling in (name, os.path.expanduser(name))]  # noqa: PTH111
    protect_inputs(paths, [name for name in names if os.path.isfile(name)])  # noqa: PTH113


def check_table_and_plots(table: str, plots: Sequence[str | None], inputs: Sequence[str | None]) -> None:
    from iongauge.core.plots import check_plot_path
    from iongauge.records.tables import check_table_path

    check_outputs([table, *plots], inputs)
    check_table_path(table)
    for plot in plots:
        if plot is not None:
            check_plot_path(plot)


def _check_writable(path: PathLike) -> None:
    target = Path(os.path.realpath(path))
    try:
        if target.exists() and not target.is_file():
            kind = "a folder" if target.is_dir() else "not a regular file"
            raise InputError(f"cannot write {os.fspath(path) or 'a file with no name'}: it is {kind}")
        nearest = next(folder for folder in target.parents if folder.exists())
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    if not nearest.is_dir():
        raise InputError(f"cannot write {path}: {nearest} is not a folder")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"cannot write {path}: no permission to write in {nearest}")
