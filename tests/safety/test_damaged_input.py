"""Good input, damaged at random. A parser accepts it or raises InputError: no other error, and no warning."""

import copy
import gzip
import json
from contextlib import suppress
from functools import reduce
from operator import getitem
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import iongauge as ig
from iongauge.cells.curves import Curve
from iongauge.simulation.protocol.loads import plan
from iongauge.validation.sweeps.variations import Variations

pytestmark = pytest.mark.filterwarnings("error")
many = settings(max_examples=100)

SAVED = Path(__file__).parents[1] / "promises" / "0.1"
SCRAPS = [
    *"0-.,;:=/()\"'\t\n\r\0 ٣²µ°\ud800",
    "",
    "nan",
    "inf",
    "1e308",
    "1e-320",
    "9" * 5000,
    "**",
    " or ",
    "%",
]
NUMBERS = [0, -1, 0.5, 1e308, -1e308, 5e-324, 10**400, float("nan"), float("inf")]
VALUES = [*NUMBERS, None, True, "", "x", "1", "1/0", [], [[]], [0, 0], [None], ["a"], {}, {"x": [], "y": []}]


@st.composite
def damaged(draw, *originals):
    """One of the texts, or of the byte strings, with a few stretches replaced."""
    text = draw(st.sampled_from(originals))
    scraps = st.sampled_from(SCRAPS) | st.text(max_size=2)
    if isinstance(text, bytes):
        scraps = scraps.map(lambda scrap: scrap.encode(errors="surrogatepass")) | st.binary(max_size=2)
    for _ in range(draw(st.integers(1, 3))):
        start, length = draw(st.integers(0, len(text))), draw(st.sampled_from([0, 1, 1, 2, 4, 30, 10**6]))
        text = text[:start] + draw(scraps) + text[start + length :]
    return text


def places(node, path=()):
    """The keys that lead to each entry of a document. Of a list, the two ends stand for all."""
    keys = list(node) if isinstance(node, dict) else [0, -1] if isinstance(node, list) and node else []
    for key in keys:
        yield (*path, key)
        yield from places(node[key], (*path, key))


@st.composite
def damaged_json(draw, *paths):
    """One of the documents, with an entry or two removed or replaced."""
    document = json.loads(draw(st.sampled_from(paths)).read_text(encoding="utf-8"))
    for _ in range(draw(st.integers(1, 2))):
        *parents, key = draw(st.sampled_from(list(places(document))))
        parent = reduce(getitem, parents, document)
        if (value := draw(st.sampled_from([*VALUES, "remove"]))) == "remove":
            del parent[key]
        else:
            parent[key] = copy.deepcopy(value)
    return json.dumps(document).encode()


@pytest.fixture(scope="module")
def file_of(tmp_path_factory):
    path = tmp_path_factory.mktemp("damaged") / "input"

    def write(content):
        path.write_bytes(content)
        return path

    return write


@many
@given(damaged("1.9 * exp(-39.3 * x) + 0.25 - 0.09 * tanh(29.8 * (x - 0.12))", "(x / 1e3) ** 1.5 / cosh(x)"))
def test_expressions(text):
    with suppress(ig.InputError):
        assert type(Curve(text)(0.5)) is float


@many
@given(
    damaged(
        "Discharge at C/3 for 30 minutes or until 3.1 V",
        "Charge at 20 W until 80% SOC or > 45 °C or 1.5 Ah",
        "Hold at 4200 mV until 50 mA",
        "Rest for 1.5 hours",
        "Charge at -2 Ohm until > -1 A (1 minute period)",
        "DST at 2C until 10% SOC",
    )
)
def test_steps(lg_m50, text):
    with suppress(ig.InputError):
        (step,) = plan(text, lg_m50)
        assert np.isfinite([step.value, step.duration]).all()


@many
@given(
    damaged("soc=0.2:1:5", "ambient=0,25,40", "soc=uniform:0:1", "soc=log-uniform:0.1:1", "soc=normal:1:2")
)
def test_variations(text):
    with suppress(ig.InputError):
        cases = Variations([text], ["soc", "ambient"], 2 if "rm" in text else None, seed=0)
        assert np.isfinite(list(next(iter(cases)).values())).all()


_CSV = b"".join((SAVED / "run.csv").read_bytes().splitlines(keepends=True)[:6])
_EXPORT = "Zelle: 7\nZeit [h:m:s];Strom [mA];Spannung [mV]\n0:00:00;0;3700,5\n0:00:01;-500;3650\n"


@many
@given(
    damaged(
        _CSV,
        gzip.compress(_CSV, mtime=0),
        (SAVED / "run.parquet").read_bytes(),
        _EXPORT.encode(),
        _EXPORT.encode("utf-16"),
    )
)
def test_tables(file_of, content):
    with suppress(ig.InputError):
        record = ig.read(file_of(content))
        assert np.isfinite([record.time, record.current]).all()


_CELLS = (
    SAVED / "cell.bpx.json",
    SAVED / "circuit.json",
    Path(ig.cells.__file__).with_name("builtin") / "hu_lfp.json",
)


@pytest.mark.parametrize("path", _CELLS, ids=lambda path: path.name)
@many
@given(data=st.data())
def test_cells_and_their_model_errors(file_of, path, data):
    content = data.draw(damaged_json(path) | damaged(path.read_bytes()))
    with suppress(ig.InputError):
        cell = ig.load_cell(file_of(content))
        assert np.isfinite(cell.ocv(0.5))
        assert ig.ModelError.of(cell).soc_span > 0


@many
@given(st.sampled_from(list(vars(ig.ModelError()))), st.data())
def test_model_errors(name, data):
    values = st.sampled_from(VALUES)
    columns = values | st.lists(st.sampled_from(NUMBERS), max_size=2)
    value = data.draw(values | st.fixed_dictionaries({"x": columns, "y": columns}))
    with suppress(ig.InputError):
        assert np.isfinite(getattr(ig.ModelError(**{name: value}), name)).all()


@pytest.fixture(scope="module")
def ekf():
    return ig.make_observer("ekf", ig.load_cell(SAVED / "circuit.json"))


@many
@given(damaged_json(SAVED / "ekf.state.json") | damaged((SAVED / "ekf.state.json").read_bytes()))
def test_a_state_is_refused_or_is_the_one_that_was_saved(file_of, ekf, content):
    with suppress(ig.InputError):
        state = ekf.load_state(file_of(content))
        assert np.array_equal(state._values, ekf.load_state(SAVED / "ekf.state.json")._values)
