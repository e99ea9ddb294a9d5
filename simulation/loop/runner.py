"""The Python side of the loop over time: it feeds the kernel programs, and collects its rows."""

import math
from collections.abc import Callable
from itertools import count

import numpy as np

from iongauge.core.binding import mirror
from iongauge.core.cancellation import stop_if_cancelled
from iongauge.core.compiled import Struct
from iongauge.core.units import Array
from iongauge.simulation.interface import (
    BY_CURRENT,
    CHARGE,
    CURRENT,
    FINISHED,
    NO_POWER,
    NOT_REACHED,
    OUTPUTS,
    SOC,
    TIME,
)
from iongauge.simulation.loop.keeping import check_rows
from iongauge.simulation.loop.overloads import Ending, true_ending
from iongauge.simulation.loop.program import CURSOR, RUNNING, Program, run_program
from iongauge.simulation.loop.work import LOAD_WORK, Forecast, check_work
from iongauge.simulation.model import Model
from iongauge.simulation.protocol.limits import LIMIT
from iongauge.simulation.protocol.loads import Step, Table, table_limits

NO_LIMITS = np.zeros(0, LIMIT)

_FIRST_ROWS = 512
_Cursor = mirror(CURSOR)


class Runner:
    """Advances `state` in place. After each load, `at_cut_off` says whether the cell's own limit was met."""

    def __init__(self, model: Model, state: Array, period: float, whole_states: bool, rows: int = 0) -> None:
        self.state = state
        self.at_cut_off = False
        self.refused_rows = 0  # of schedules
        self.work = 0  # see work.py
        self.on_pause: Callable[[], None] | None = None
        self._model = model
        self._trial = np.empty_like(state)
        self._full: list[Array] = []
        self._rows = np.empty((max(rows + 2, _FIRST_ROWS), len(state) if whole_states else OUTPUTS))
        self._cursor = _Cursor()
        self._cursor.period = self._period = period
        # Only the outputs can be interpolated, so for whole states the solver lands on each row.
        self._cursor.bend_tolerance = 0.0 if whole_states else model._bend_tolerance

    def write_first_row(self) -> None:
        self._rows[0] = self.state[: self._rows.shape[1]]
        self._cursor.row, self._cursor.row_is_current = 1, True

    def rows(self) -> Array:
        last = self._rows[: self._cursor.row]
        return np.concatenate([*self._full, last]) if self._full else last

    def take_rows(self) -> Array:
        """The rows since the last call, which the runner then forgets."""
        taken = np.concatenate([*self._full, self._rows[: self._cursor.row]])
        self._full, self._cursor.row = [], 0
        return taken

    def run_step(self, step: Step, ambient: float, stop_at_cut_off: bool) -> int:
        end = self.state.item(TIME) + step.duration
        self._cursor.period, self._cursor.first_charge = step.period or self._period, self.state.item(CHARGE)
        if step.table:
            reason = self._run_table(step, step.table, end, ambient, stop_at_cut_off)
        else:
            reason = self._run_load(step.control, step.value, end, ambient, step.limits)
        return NOT_REACHED if reason == FINISHED and step.open_ended else reason

    def run(self, program: Program) -> int:
        reason = self._advance(program)
        if reason >= NO_POWER and len(program.limits):
            reason, self.at_cut_off = self._explain(program, reason)
        return reason

    def _explain(self, program: Program, reason: int) -> Ending:
        failed, now = self._cursor.load - 1, self.state.item(TIME)

        def trial(control: int, value: float, duration: float) -> Ending:
            other = Runner(self._model, self.state.copy(), math.inf, False)
            other._cursor.first_charge = self._cursor.first_charge
            load = np.array([[now + duration], [value], [program.ambient[failed]]])
            limits = program.limits if duration == 0 else NO_LIMITS
            ended = other._advance(Program(control, now, load[0], load[1], load[2], limits))
            return Ending(ended, other.at_cut_off)

        value, flowing = program.values[failed], self.state[CURRENT]
        return true_ending(Ending(reason, False), program.control, value, flowing, trial)

    def _advance(self, program: Program) -> int:
        cursor = self._cursor
        cursor.load, cursor.reason, cursor.at_cut_off = 0, RUNNING, False
        steps, forecast = 0, None
        self.work += LOAD_WORK
        while True:
            stop_if_cancelled()
            arguments, row = (program, cursor, self.state, self._trial, self._rows), cursor.row
            taken = self._model._bound(run_program, *arguments)(*arguments)
            steps += taken
            self.work += taken + cursor.row - row
            check_work(self.work)
            if self.on_pause:
                self.on_pause()
            if cursor.reason != RUNNING:
                self.at_cut_off = cursor.at_cut_off
                return cursor.reason
            if len(program.clock) == 1:  # a record's early rows say nothing of its later ones
                forecast = forecast or Forecast(program.clock.item(0), steps, *self._position())
                forecast.check(steps, *self._position())
            if cursor.row + 2 > len(self._rows):
                self._add_rows()

    def _position(self) -> tuple[float, float]:
        return self.state.item(TIME), self.state.item(SOC)

    def _run_load(self, control: int, value: float, end: float, ambient: float, limits: Struct) -> int:
        load = np.array((end, value, ambient))
        return self.run(Program(control, self.state.item(TIME), load[:1], load[1:2], load[2:], limits))

    def _run_table(self, step: Step, table: Table, end: float, ambient: float, stop_at_cut_off: bool) -> int:
        """Repeat the table. A row that meets a cut-off may rest for the time left, to keep the timing."""
        limits, ambients = table_limits(step, self.state), np.full(len(table.ends), ambient)
        begin, reason, cut_short = self.state.item(TIME), FINISHED, False
        forecast = Forecast(end, self.work, *self._position())
        for rounds in count():
            forecast.check(self.work, *self._position())
            clock, row = _clock(begin + rounds * table.ends[-1] + table.ends, end), 0
            while reason == FINISHED and row < len(clock):
                left, now = slice(row, len(clock)), self.state.item(TIME)
                reason = self.run(
                    Program(step.control, now, clock[left], table.levels[left], ambients[left], limits)
                )
                row += self._cursor.load
                if self.at_cut_off and not stop_at_cut_off and table.goes_on_after(row - 1):
                    cut_short = True
                    self.refused_rows += bool(table.final_signs)
                    reason = self._run_load(BY_CURRENT, 0.0, clock[row - 1], ambient, limits)
            if reason != FINISHED or clock[-1] == end:
                break
        self.at_cut_off |= cut_short
        return reason

    def _add_rows(self) -> None:
        self._full.append(self._rows[: self._cursor.row])
        held = sum(map(len, self._full))
        check_rows(held, self._rows.shape[1])
        self._rows = np.empty((min(2 * held, 2**20), self._rows.shape[1]))
        self._cursor.row = 0


def _clock(times: Array, end: float) -> Array:
    """`times` as far as `end`, with no sliver left before it."""
    last = int(times.searchsorted(end - min(1e-6, 1e-9 * abs(end))))
    return times if last == len(times) else np.append(times[:last], end)
