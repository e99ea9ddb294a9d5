"""What imperfect sensors make of a record: a constant offset, white noise and a ripple."""

import zlib
from dataclasses import dataclass

import numpy as np

from iongauge.core.units import Array
from iongauge.records.record import Record

RIPPLE_PERIOD = 60.0  # s


def generator(seed: int, name: str) -> np.random.Generator:
    """Random numbers that depend on the seed and the name alone, and not on what ran before or where."""
    return np.random.default_rng([seed, zlib.crc32(name.encode(errors="backslashreplace"))])


@dataclass(frozen=True, kw_only=True)
class Sensors:
    """Faults in A, V and K. A noise is a standard deviation. A positive current offset reads as discharge.

    A spread is the half-width of uniform noise, and a ripple the amplitude of a sine.
    """

    current_offset: float = 0.0
    current_noise: float = 0.0
    current_spread: float = 0.0
    current_ripple: float = 0.0
    voltage_offset: float = 0.0
    voltage_noise: float = 0.0
    voltage_spread: float = 0.0
    voltage_ripple: float = 0.0
    temperature_noise: float = 0.0

    def measure(self, record: Record, *, seed: int) -> Record:
        """The record as these sensors log it, with noise of its own for each name. Its SOC stays true."""
        random = generator(seed, record.name)
        current, voltage, temperature = random.standard_normal((3, len(record)))
        even_current, even_voltage = random.uniform(-1, 1, (2, len(record)))
        sine = np.sin(2 * np.pi * (record.time - record.time[0]) / RIPPLE_PERIOD)
        amperes = (
            self.current_noise * current + self.current_spread * even_current + self.current_ripple * sine
        )
        volts = self.voltage_noise * voltage + self.voltage_spread * even_voltage + self.voltage_ripple * sine
        return Record(
            time=record.time,
            current=record.current + self.current_offset + amperes,
            voltage=_plus(record.voltage, self.voltage_offset + volts),
            temperature_c=_plus(record.temperature_c, self.temperature_noise * temperature),
            ambient_c=record.ambient_c,
            soc=record.soc,
            name=record.name,
            notes=record.notes,
        )


def _plus(column: Array | None, fault: Array) -> Array | None:
    return None if column is None else column + fault
