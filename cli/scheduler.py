"""The option of every command that makes many runs."""

from typing import Annotated

from typer import Option

Scheduler = Annotated[
    str | None,
    Option(
        "--scheduler",
        metavar="ADDRESS",
        help="Run on a Dask cluster, such as tcp://HOST:8786. Default: on this machine's cores.",
    ),
]
