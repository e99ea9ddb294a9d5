"""The public logs on which fits and observers are measured, and what each may be used for.

    fit      the cell's parameters come from these
    tuning   structures and defaults were chosen on these
    scoring  only ever reported

Each record comes with its sign and its ambient set. `folder` holds one folder for each source;
docs/evidence/fits.md credits them.
"""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

import iongauge as ig


class Source(NamedTuple):
    name: str
    pattern: str  # matches one file
    ambient_c: float
    record: str | None = None
    sign: str | None = None
    soc: float | None = None  # at the first row, of a log that shows no full charge
    capacity_ah: float | None = None  # of a cell other than the fitted one

    def read(self, folder: str | Path) -> ig.Record:
        paths = list(Path(folder).glob(self.pattern))
        if len(paths) != 1:
            raise ig.InputError(f"{len(paths)} files match {self.pattern} in {folder}, where one should")
        log = ig.read(paths[0], record=self.record, sign=self.sign)
        return ig.Record(**{**vars(log), "ambient_c": self.ambient_c, "name": self.name})


class Dataset(NamedTuple):
    title: str
    fit: tuple[Source, ...]
    tuning: tuple[Source, ...]
    scoring: tuple[Source, ...]


def _calce(cycle: str) -> tuple[Source, ...]:
    months = {0: "02", 25: "11", 45: "12"}
    return tuple(
        Source(f"{cycle} {c} °C", f"calce/{month}_*_{cycle}_80SOC.xls", c) for c, month in months.items()
    )


def _panasonic(name: str, pattern: str) -> tuple[Source, ...]:
    labels = {-10: "n10", 0: "0", 10: "10", 25: "25"}
    return tuple(
        Source(f"{name} {c} °C", f"panasonic/* {label}degC_{pattern}_*", c) for c, label in labels.items()
    )


def _a123(celsius: int) -> Iterable[Source]:
    slow, dynamic = f"a123/A002_OCV_P{celsius:02}.mat", f"a123/A002_DYN_*_P{celsius:02}.mat"
    # The other scripts only bring the cell to empty or to full.
    yield Source(f"C/30 discharge {celsius} °C", slow, celsius, "script1")
    yield Source(f"C/30 charge {celsius} °C", slow, celsius, "script3")
    yield Source(f"DYN {celsius} °C", dynamic, celsius, "script1", "discharge-positive")


def _about_energy(chemistry: str, *loads: str) -> tuple[Source, ...]:
    return tuple(
        Source(load.replace("Co", "C/"), f"aboutenergy/{chemistry}_25degC_{load}.csv", 25) for load in loads
    )


def _hg2(cycle: str, *celsius: int) -> tuple[Source, ...]:
    return tuple(
        Source(f"{cycle} {c} °C", f"lg_hg2/{str(c).replace('-', 'n')}degC_{cycle}.parquet", c, soc=1)
        for c in celsius
    )


def _esc(*celsius: int) -> tuple[Source, ...]:
    files = {c: f"esc_lfp/A123_DYN_*_{'N' if c < 0 else 'P'}{abs(c):02}_s1.*" for c in celsius}
    return tuple(Source(f"DYN {c} °C", files[c], c, sign="discharge-positive", soc=1) for c in celsius)


def _cs2(day: str, capacity_ah: float | None = None) -> Source:
    return Source(f"CS2_35 on {day}", f"calce_aged/CS2_35_{day}_10.xlsx", 25, capacity_ah=capacity_ah)


_RATES = ("Co20", "Co2", "1C", "2C")
DATASETS = {
    "calce": Dataset("Samsung INR18650-20R (CALCE)", _calce("DST"), (), _calce("FUDS")),
    "panasonic": Dataset(
        "Panasonic 18650PF",
        fit=(
            Source("C/20 25 °C", "panasonic/*C20 OCV*", 25),
            *_panasonic("HPPC", "5[Pp]ulse_HPPC"),
            *_panasonic("Cycle 1", "Cycle_1"),
        ),
        tuning=_panasonic("HWFET", "HWF*"),
        scoring=_panasonic("US06", "US06"),
    ),
    "a123": Dataset(
        "A123 26650 LFP",
        fit=(*_a123(5), *_a123(25), *_a123(45)),
        tuning=(Source("FSAE, cell A004", "a123/A004_DYN_P25_FSAE.mat", 25, capacity_ah=2.43),),
        scoring=(
            Source("UDDS 25 °C", "a123/A002_UDDS_P25.mat", 25),
            Source(
                "DYN, aged A003", "a123/A003_DYN_*", 25, "script1", "discharge-positive", capacity_ah=1.92
            ),
        ),
    ),
    "lg-m50t": Dataset(
        "LG M50T",
        fit=(Source("C/20", "lg_m50t/capacity_test_*", 23), Source("HPPC", "lg_m50t/HPPC_*", 23)),
        tuning=(),
        scoring=(Source("UDDS", "lg_m50t/UDDS_*", 23, soc=0.78),),
    ),
    "lg-hg2": Dataset(
        "LG 18650HG2",
        fit=(Source("C/20", "lg_hg2/25degC_C20.csv", 25, soc=1), *_hg2("Mixed1", -20, -10, 0, 10, 25, 40)),
        tuning=(),
        scoring=_hg2("US06", -20, -10, 0, 10, 25, 40),
    ),
    "esc-lfp": Dataset(
        "A123 LFP (ESC toolbox)",
        fit=(
            *_esc(-25, -5, 15, 45),
            Source("C/30 discharge 25 °C", "esc_lfp/A123_OCV_P25_S1.*", 25, soc=1),
            Source("C/30 charge 25 °C", "esc_lfp/A123_OCV_P25_S3.*", 25, soc=0),
        ),
        tuning=(),
        scoring=_esc(-15, 25),
    ),
    "calce-aged": Dataset(
        "CALCE CS2 LCO", (_cs2("8_17"), _cs2("8_18")), (), (_cs2("11_24", 0.956), _cs2("12_23", 0.868))
    ),
    "about-energy-lfp": Dataset(
        "About:Energy LFP 18650", _about_energy("LFP", *_RATES), _about_energy("LFP", "DriveCycle"), ()
    ),
    "about-energy-nmc": Dataset(
        "About:Energy NMC pouch", _about_energy("NMC", *_RATES), (), _about_energy("NMC", "DriveCycle")
    ),
}


def records(folder: str | Path, dataset: str, use: str) -> list[ig.Record]:
    """The logs of one of DATASETS for one use: "fit", "tuning" or "scoring"."""
    return [source.read(folder) for source in getattr(DATASETS[dataset], use)]


def fitted_cell(folder: str | Path, dataset: str) -> "ig.CircuitCell":
    """The cell that the default fit makes of the dataset's fit logs."""
    socs = [source.soc for source in DATASETS[dataset].fit]
    return ig.fit(records(folder, dataset, "fit"), soc=socs).cell.replace(title=DATASETS[dataset].title)


# A built-in cell, or a file in the data folder.
PHYSICS_STARTS = {
    "calce": "lg-m50",
    "panasonic": "lg-m50",
    "a123": "aboutenergy/lfp_18650_cell_BPX.json",
    "lg-m50t": "lg-m50",
}


def physics_fit(folder: str | Path, dataset: str) -> "ig.Fit":
    """The capacity is the deepest discharge, as in `fitted_cell`, so both cells mean the same by SOC."""
    start = PHYSICS_STARTS[dataset]
    cell = ig.load_cell(Path(folder) / start if start.endswith(".json") else start)
    return ig.fit(records(folder, dataset, "fit"), "rom", cell=cell)


def fitted_physics_cell(folder: str | Path, dataset: str) -> "ig.Cell":
    """The cell that the default physics fit makes of the fit logs of one of PHYSICS_STARTS."""
    return physics_fit(folder, dataset).cell.replace(title=DATASETS[dataset].title)


def both_cells(folder: str | Path, dataset: str, cells: Path | None) -> tuple[Any, Any]:
    """The fitted circuit and physics cells. The folder `cells` keeps them for the next time."""
    return (
        kept(cells and cells / f"{dataset}.json", lambda: fitted_cell(folder, dataset)),
        kept(cells and cells / f"{dataset}.bpx.json", lambda: fitted_physics_cell(folder, dataset)),
    )


def kept(path: Path | None, fit: Callable[[], Any]) -> Any:
    if path and path.exists():
        return ig.load_cell(path)
    cell = fit()
    if path:
        path.parent.mkdir(parents=True, exist_ok=True)
        cell.save(path)
    return cell
