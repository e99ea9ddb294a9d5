"""The load that `simulate` and `sweep` take: steps, or a logged current."""

import re
from typing import TYPE_CHECKING

from iongauge.cli import console
from iongauge.cli.reading import Reader
from iongauge.core.errors import InputError

if TYPE_CHECKING:
    from iongauge.simulation.protocol.schedule import Schedule

# Only the command line opens a file that a step names. In Python such a step is a Schedule.
_FOLLOW = re.compile(
    r"(?is)follow +(?:(?:the )?(?P<quantity>current|power|voltage) (?:in|of) +)?"
    r"""(?P<quote>["']?)(?P<file>.+?)(?P=quote)(?: (?:for|until) (?P<until>[-+<>. ]*(?:[0-9]|c ?/).*))?"""
)


def check_load(steps: list[str] | None, current: str | None, repeat: int, reader: Reader) -> None:
    if steps and current is not None:
        raise InputError("give --step or --current, not both")
    if not steps and current is None:
        raise InputError('give a load: --step "Discharge at 1C until 3 V", or --current FILE')
    if steps and not files_followed(steps) and (flags := reader.flags_given()):
        raise InputError(f"{flags[0]} is for reading --current FILE, not for a --step that follows no file")
    if not steps and repeat != 1:
        raise InputError("--repeat is for --step, not for --current")


def files_followed(steps: list[str] | None) -> list[str]:
    return [match["file"] for step in steps or () if (match := _FOLLOW.fullmatch(step.strip()))]


def read_steps(steps: list[str], reader: Reader) -> "list[str | Schedule]":
    """The steps, with a schedule for each that reads like "Follow power in drive.csv until 3.4 V"."""
    return [
        _schedule(match, reader) if (match := _FOLLOW.fullmatch(step.strip())) else step for step in steps
    ]


def _schedule(step: re.Match[str], reader: Reader) -> "Schedule":
    from iongauge.records.schedules import read_schedule
    from iongauge.simulation.protocol.schedule import Schedule

    table = read_schedule(step["file"], step["quantity"] and step["quantity"].lower(), **reader.keywords())
    console.notes(table.notes)
    return Schedule(time=table.time, until=step["until"], **{table.quantity: table.levels})
