"""`impedance`: a resting cell's answer to a small sine of current."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from iongauge.core.errors import InputError, kelvin, within
from iongauge.core.files import PathLike
from iongauge.core.plots import finish, panels
from iongauge.core.units import Array, ComplexArray
from iongauge.records.tables import check_table_path, write_frame
from iongauge.simulation.model import Model

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

HERTZ_RANGE = (1e-9, 1e9)


class Spectrum:
    """`impedance` is complex, in Ω, at each of `hertz`. A capacitive part is negative.

    `notes` say what was assumed or left out.
    """

    def __init__(self, hertz: Array, impedance: ComplexArray, notes: tuple[str, ...], title: str) -> None:
        self.hertz, self.impedance, self.notes = hertz, impedance, notes
        self._title = title

    def save(self, path: PathLike) -> None:
        """Write a CSV or Parquet table with a row for each frequency."""
        import polars as pl

        check_table_path(path)
        columns = {
            "Frequency / Hz": self.hertz,
            "Real Impedance / ohm": self.impedance.real,
            "Imaginary Impedance / ohm": self.impedance.imag,
            "Absolute Impedance / ohm": abs(self.impedance),
            "Phase / deg": np.angle(self.impedance, deg=True),
        }
        write_frame(path, pl.DataFrame(columns))

    def plot(self, path: PathLike | None = None) -> "Figure":
        """A Nyquist plot beside a Bode plot; saved if there is a path."""
        order = self.hertz.argsort()
        hertz, milliohms = self.hertz[order], 1e3 * self.impedance[order]
        figure, (nyquist, size, spare, phase) = panels(2, 2, title=self._title, share_x=False)
        spare.remove()
        nyquist.set_subplotspec(figure.axes[0].get_gridspec()[:, 0])  # type: ignore[index]
        _draw_nyquist(nyquist, hertz, milliohms)
        size.loglog(hertz, abs(milliohms), ".-")
        size.set_ylabel("|Z| / mΩ")
        if abs(milliohms).max() < 30 * abs(milliohms).min():  # too few powers of ten to read a log scale by
            size.set_yscale("linear")
        phase.semilogx(hertz, np.angle(milliohms, deg=True), ".-")
        phase.set(xlabel="Frequency / Hz", ylabel="Phase / °")
        return finish(figure, path)

    def __len__(self) -> int:
        return len(self.hertz)

    def __repr__(self) -> str:
        summary = f"<Spectrum: {len(self)} frequencies from {self.hertz.min():g} to {self.hertz.max():g} Hz>"
        return "\nNote: ".join([summary, *self.notes])


def impedance(model: Model, hertz: ArrayLike, soc: float = 0.5, ambient_c: float = 25.0) -> Spectrum:
    """The small-signal impedance of a P2D or a circuit that rests at `soc`, and stays at `ambient_c`."""
    if not isinstance(model, Model):
        raise InputError(f"impedance needs a model, such as P2D(cell), not a {type(model).__name__}")
    model, frequencies = model._frozen, _frequencies(hertz)
    soc, temperature = within("soc", soc, 0, 1), kelvin("ambient", ambient_c)
    with np.errstate(all="ignore"):
        ohms, notes = model._impedance(2j * np.pi * frequencies, soc, temperature)
    where = f"{100 * soc:g} % SOC and {float(ambient_c):g} °C"
    if not np.isfinite(ohms).all():
        raise InputError(f"the cell has no finite impedance at {where}; choose an SOC further from its ends")
    return Spectrum(
        frequencies, ohms, tuple(notes), f"{type(model).__name__}: {model.cell.title}, at {where}"
    )


def _frequencies(hertz: ArrayLike) -> Array:
    try:
        frequencies = np.empty(0) if np.iscomplexobj(hertz) else np.array(hertz, dtype=float, ndmin=1)
    except (TypeError, ValueError, OverflowError):
        frequencies = np.empty(0)
    if frequencies.ndim != 1 or len(frequencies) == 0:
        raise InputError("hertz must be a frequency, or a list of them")
    for extreme in (frequencies.min(), frequencies.max()):
        within("a frequency (Hz)", float(extreme), *HERTZ_RANGE)
    return frequencies


def _draw_nyquist(panel: "Axes", hertz: Array, milliohms: ComplexArray) -> None:
    """On equal scales, so that an arc is round, with the frequency beside the first point of each decade."""
    points = milliohms.conj()
    panel.plot(points.real, points.imag, ".-")
    panel.set(xlabel="Re Z / mΩ", ylabel="\N{MINUS SIGN}Im Z / mΩ")
    left, bottom = points.real.min(), min(points.imag.min(), 0)
    span = max(points.real.max() - left, points.imag.max() - bottom) or 1.0
    panel.set(xlim=(left - span / 5, left + 1.05 * span), ylim=(bottom, bottom + 1.25 * span), aspect="equal")
    last = np.inf
    for index in np.unique(np.floor(np.log10(hertz) + 1e-9), return_index=True)[1]:
        if abs((point := points[index]) - last) > span / 8:
            last, place = point, (point.real, point.imag)
            panel.plot(*place, "o", color="C1", markersize=4)
            label = f"{hertz[index]:.3g} Hz" if hertz[index] < 999 else f"{hertz[index] / 1e3:g} kHz"
            panel.annotate(label, place, (-3, 5), textcoords="offset points", ha="right", fontsize="small")
