"""One record, written in random dialects, reads back the same. Damaged, it raises only our own error."""

import csv
import gzip
import io
from datetime import datetime, timedelta

import numpy as np
import pytest

import iongauge as ig

TIME = np.arange(40) * 22.5
CURRENT = np.repeat([0, 2.125, 0, -1.25], 10)
VOLTAGE = np.round(3.9 - 0.04 * CURRENT - 0.002 * np.cumsum(CURRENT), 4)
TEMPERATURE = 24.5 + 0.05 * np.arange(40)
COUNTER = np.cumsum(CURRENT) * 22.5 / 3600
STEP = np.repeat([1, 2, 3, 4], 10)
START = datetime(2024, 3, 31, 23, 55)


def dated(form):
    return lambda time: [(START + timedelta(seconds=value)).strftime(form) for value in time]


# For each column: its values, its names, and its units with the way to each.
COLUMNS = (
    (
        TIME,
        (
            "Time",
            "Total Time",
            "Elapsed time",
            "Prog Time",
            "Cumulative Time",
        ),  # not BDF's label, which would state the sign
        (
            ("s", lambda time: time),
            ("ms", lambda time: time * 1000),
            ("h", lambda time: time / 3600),
            ("h:m:s", lambda time: [str(timedelta(seconds=value)) for value in time]),
            ("h:m:s", lambda time: [f"  0d 00:{value // 60:02.0f}:{value % 60:05.2f}" for value in time]),
            ("s", dated("%Y-%m-%dT%H:%M:%S.%f")),
            ("s", dated("%d.%m.%Y %H:%M:%S.%f")),
            ("s", dated("%m/%d/%Y %I:%M:%S.%f %p")),
        ),
    ),
    (
        CURRENT,
        ("Current", "I", "<I>", "Cur"),
        (("A", lambda i: i), ("A", lambda i: -i), ("A", np.abs), ("mA", lambda i: -1000 * i)),
    ),
    (
        VOLTAGE,
        ("Voltage", "U", "Cell voltage", "Ecell", "Potential"),
        (("V", lambda u: u), ("mV", lambda u: 1000 * u)),
    ),
    (
        TEMPERATURE,
        ("Temperature", "Cell temp", "Aux_Temperature_1", "LogTempMid"),
        (("°C", lambda t: t), ("K", lambda t: t + 273.15)),
    ),
    (COUNTER, ("Capacity", "AhAccu", "Net Capacity"), (("Ah", lambda q: q), ("mA.h", lambda q: -1000 * q))),
    (STEP, ("Step", "Step Index", "Ns"), (("#", lambda step: step),)),
    (TIME, ("Step Time",), (("s", lambda time: time % 225),)),
    (CURRENT, ("State", "MD"), (("-", lambda current: ["RDC"[int(np.sign(i))] for i in current]),)),
    (TIME, ("Comment",), (("-", lambda time: ["fan on, door; shut"] * len(time)),)),
)


def written(random):
    def pick(*choices):
        return choices[random.integers(len(choices))]

    decimal, case = pick(".", ","), pick(str, str.lower, str.upper)
    header = pick(["{} [{}]"], ["{}({})"], ["{} / {}"], ["{}_{}"], ["{0}", "{1}"], ["{0}", "[{1}]"])
    columns = []
    for index in random.permutation(len(COLUMNS)):
        values, names, units = COLUMNS[index]
        name, (unit, convert) = case(pick(*names)), pick(*units)
        cells = [x if isinstance(x, str) else f"{x:.12g}".replace(".", decimal) for x in convert(values)]
        columns.append([line.format(name, unit) for line in header] + cells)
    rows = list(zip(*columns, strict=True))
    for _ in range(pick(0, 0, 3)):
        rows.insert(random.integers(len(rows)), pick([], [""] * len(columns)))
    text = io.StringIO()
    csv.writer(
        text,
        delimiter=pick(*",;\t|"),
        lineterminator=pick("\n", "\r\n", "\r"),
        quoting=pick(csv.QUOTE_MINIMAL, csv.QUOTE_ALL),
    ).writerows(pick([], [["Cell 7"], ["Rated current", "5", "A"], []]) + rows)
    data = text.getvalue().encode(pick("utf-8", "utf-8-sig", "utf-16", "cp1252"))
    return pick(bytes, bytes, gzip.compress)(data)


@pytest.mark.parametrize("seed", range(100))
def test_every_dialect_gives_the_same_record(read_text, seed):
    record = read_text(written(np.random.default_rng(seed)))
    read = (record.time, record.current, record.voltage, record.temperature_c, record.counter_ah, record.step)
    np.testing.assert_allclose(read, (TIME, CURRENT, VOLTAGE, TEMPERATURE, COUNTER, STEP), rtol=0, atol=1e-8)


@pytest.mark.parametrize("seed", range(100))
def test_a_damaged_file_is_read_or_refused_by_name(read_text, capfd, seed):
    random = np.random.default_rng(seed)
    data = bytearray(written(random))
    for position in random.integers(len(data), size=random.integers(1, 6)):
        data[position] = random.choice(list(b'\0\n\r",;.:-e9 \xff'))
    try:
        record = read_text(bytes(data[: random.integers(len(data) // 2, len(data))]))
    except ig.InputError as error:
        assert "log.csv" in str(error)
    else:
        assert 0 < len(record) <= len(TIME) + 5
    assert not capfd.readouterr().err
