"""The load that `simulate` and `sweep` take: steps, or a logged current."""

from iongauge.cli.reading import Reader
from iongauge.core.errors import InputError


def check_load(steps: list[str] | None, current: str | None, repeat: int, reader: Reader) -> None:
    if steps and current is not None:
        raise InputError("give --step or --current, not both")
    if not steps and current is None:
        raise InputError('give a load: --step "Discharge at 1C until 3 V", or --current FILE')
    if steps and (flags := reader.flags_given()):
        raise InputError(f"{flags[0]} is for reading --current FILE, not for --step")
    if not steps and repeat != 1:
        raise InputError("--repeat is for --step, not for --current")
