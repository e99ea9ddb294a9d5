"""What imperfect sensors make of a record: a constant offset and white Gaussian noise."""

import zlib
from dataclasses import dataclass

import numpy as np

from iongauge.core.units import Array
from iongauge.records.record import Record


def generator(seed: int, name: str) -> np.random.Generator:
    """Random numbers that depend on the seed and the name alone, and not on what ran before or where."""
    return np.random.default_rng([seed, zlib.crc32(name.encode(errors="backslashreplace"))])


@dataclass(frozen=True, kw_only=True)
class Sensors:
    """Faults in A, V and K. A noise is a standard deviation. A positive current offset reads as discharge."""

    current_offset: float = 0.0
    current_noise: float = 0.0
    voltage_offset: float = 0.0
    voltage_noise: float = 0.0
    temperature_noise: float = 0.0

    def measure(self, record: Record, *, seed: int) -> Record:
        """The record as these sensors log it, with noise of its own for each name. Its SOC stays true."""
        current, voltage, temperature = generator(seed, record.name).standard_normal((3, len(record)))
        return Record(
            time=record.time,
            current=record.current + self.current_offset + self.current_noise * current,
            voltage=_plus(record.voltage, self.voltage_offset + self.voltage_noise * voltage),
            temperature_c=_plus(record.temperature_c, self.temperature_noise * temperature),
            ambient_c=record.ambient_c,
            soc=record.soc,
            name=record.name,
            notes=record.notes,
        )


def _plus(column: Array | None, fault: Array) -> Array | None:
    return None if column is None else column + fault
