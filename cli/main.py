"""The `iongauge` program: its commands, and its exit status.

A command is one function in a file of its own, listed in COMMANDS. It imports the library inside its body,
so that `--help` waits for no kernel.
"""

import atexit
import gc
import os
import sys
import threading
from collections.abc import Callable, Sequence
from typing import Annotated

import typer

from iongauge.cli import console
from iongauge.cli.commands import (
    age,
    bench,
    cells,
    compiling,
    convert,
    estimate,
    export,
    fit,
    impedance,
    inspect,
    simulate,
    study,
    sweep,
    validate,
)
from iongauge.core.errors import InputError

COMMANDS: dict[str, Callable[..., None]] = {
    "study": study.study,
    "simulate": simulate.simulate,
    "age": age.age,
    "sweep": sweep.sweep,
    "impedance": impedance.impedance,
    "estimate": estimate.estimate,
    "validate": validate.validate,
    "fit": fit.fit,
    "inspect": inspect.inspect,
    "convert": convert.convert,
    "export": export.export,
    "bench": bench.bench,
    "cells": cells.cells,
    "compile": compiling.compile_,
}
BAD_INPUT, INTERRUPTED = 2, 130


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command line, by default the process's own, and return its exit status."""
    if arguments is None:
        _spare_the_collector()
    status = _run(arguments)
    if arguments is None and status == INTERRUPTED:
        _leave_workers_behind()
    return status


def _run(arguments: Sequence[str] | None) -> int:
    try:
        with console.library_messages():
            typer.main.get_command(_app()).main(arguments, prog_name="iongauge")
    except InputError as error:
        console.remark("Error", str(error))
        return BAD_INPUT
    except KeyboardInterrupt:
        return INTERRUPTED
    except SystemExit as ending:  # how typer ends, after its help and its own refusals too
        return int(ending.code or 0)
    return 0


def _leave_workers_behind() -> None:
    """Python would wait for a thread that is compiling, which takes no interrupt. Workers write no output."""
    if any(not thread.daemon for thread in threading.enumerate() if thread is not threading.main_thread()):
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(INTERRUPTED)


def _spare_the_collector() -> None:
    """Searching numba's modules for garbage, as they load and again at exit, is a third of a short run."""
    gc.set_threshold(200_000, 20, 20)
    atexit.register(gc.freeze)


def _app() -> typer.Typer:
    app = typer.Typer(
        callback=_program,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    for name, command in COMMANDS.items():
        app.command(name)(command)
    return app


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        console.say(f"iongauge {version('iongauge')}")
        raise typer.Exit


def _program(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Simulate lithium-ion cells, and estimate their state of charge (SOC)."""
