"""What `validate` gives back."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from iongauge.validation.recorded.ranking import Standing
from iongauge.validation.recorded.scoring import Outcome


@dataclass(frozen=True, repr=False)
class Validation:
    """What `validate` found.

    summary: each observer's standing, by name, the best first.
    outcomes: one for each log, run and observer, with the columns of results.csv as attributes.
    notes: a sentence for each thing that was assumed, failed or looks wrong.
    report: the page, if one was written.
    """

    verdict: str
    summary: Mapping[str, Standing]
    outcomes: tuple[Outcome, ...]
    notes: tuple[str, ...]
    report: Path | None = None

    def __repr__(self) -> str:
        return f"<Validation: {self.verdict}>"
