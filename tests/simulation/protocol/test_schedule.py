import numpy as np
import pytest

import iongauge as ig
from iongauge.cli.main import main

TIME = [100, 120, 130, 140, 160]


def test_a_schedule_of_power_repeats_to_its_limit(any_model):
    drive = ig.Schedule(time=TIME, power=[99, 20, -5, 0, 8], until="3.5 V")
    run = ig.simulate(any_model, [drive, "Rest for 1 minute"], soc=0.6, period=1)
    assert (run.voltage * run.current)[[10, 25, 35, 45, 70]] == pytest.approx([20, -5, 0, 8, 20], rel=1e-3)
    assert [(step.reason, step.cut_short) for step in run.steps] == [
        ("voltage limit", False),
        ("step finished", False),
    ]
    assert 3.5 - 1e-6 < run.voltage.min() < 3.52


@pytest.mark.parametrize(
    ("quantity", "unit", "levels"), [("current", "A", [4, -2]), ("voltage", "V", [3.6, 3.9])]
)
def test_a_schedule_equals_its_sentences(any_model, quantity, unit, levels):
    schedule = ig.Schedule(time=[0, 25, 25, 40], **{quantity: [0, levels[0], 77, levels[1]]})
    sentences = [f"Hold at {levels[0]} {unit} for 25 s", f"Hold at {levels[1]} {unit} for 15 s"]
    one, other = (ig.simulate(any_model, steps, soc=0.5, repeat=2) for steps in (schedule, sentences))
    np.testing.assert_allclose(
        [one.time, one.current, one.voltage], [other.time, other.current, other.voltage]
    )


@pytest.mark.parametrize(
    ("until", "seconds", "reason"),
    [
        ("50 s", 50, "step finished"),
        ("3 V or 2 minutes", 120, "step finished"),
        ("100 mAh", 9 * 20 + 9, "charge limit"),  # each round passes 35 A s
        ("4.1 V or 3 V or 1 minute", 60, "step finished"),
        ("3.9 V", 0, "voltage limit"),
    ],
)
def test_what_ends_a_schedule(rom, until, seconds, reason):
    run = ig.simulate(rom, ig.Schedule(time=[0, 10, 20], current=[0, 5, -1.5], until=until), soc=0.5)
    assert (run.time[-1], run.stop_reason) == (pytest.approx(seconds), reason)


def test_a_full_cell_refuses_braking_and_an_empty_one_ends_the_drive(rom):
    run = ig.simulate(rom, ig.Schedule(time=[0, 10, 110], current=[0, -5, 5], until="2 V"))
    assert list(run.current[:3]) == [0, 0, 5]
    assert run.current.min() == -5
    assert "rested until the next row" in run.notes[0]
    assert (run.stop_reason, run.steps[0].cut_short) == ("voltage limit", True)
    assert run.voltage[-1] == pytest.approx(2.5)
    assert np.count_nonzero(run.voltage < 2.5001) == 1


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({}, "one of current, power and voltage"),
        ({"current": [0, 1], "power": [0, 1]}, "not 2"),
        ({"power": [0, 1, 2]}, "2 times, but 3 values of power"),
        ({"power": [0, np.nan]}, "not a finite number at index 1"),
        ({"power": "high"}, "two or more numbers"),
        ({"time": [0, 5, 4], "power": [0, 1, 1]}, "goes back after 5 s"),
        ({"time": [1, 1], "power": [0, 1]}, "must advance"),
        ({"power": [0, 1], "until": 3.4}, "text with a unit"),
        ({"power": [0, 1], "until": "empty"}, "cannot run until 'empty'"),
        ({"current": [0, 1], "until": "45 C"}, "45 °C"),
        ({"voltage": [0, 5]}, "limits are 2.5 and 4.2 V"),
    ],
)
def test_a_bad_schedule(rom, fields, message):
    with pytest.raises(ig.InputError, match=message):
        ig.simulate(rom, ig.Schedule(**{"time": [0, 1]} | fields))


def follow(folder, text, step, *flags):
    (folder / "my drive.csv").write_text(text)
    step = step.format(folder / "my drive.csv")
    start = ["simulate", "--cell", "hu-nmc", "--voltage", "3.8", "--out", str(folder / "run.csv")]
    return main([*start, "--step", step, *flags])


@pytest.mark.parametrize(
    ("text", "step", "flags", "column", "expected"),
    [
        ("Test Time / s,Power / W\n0,0\n10,-2\n20,1\n", "Follow {} for 30 s", [], "power", [2, -1, 2]),
        ("t [min];P [mW]\n0;0\n0,1;500\n", "Follow {}", ["--sign", "discharge-positive"], "power", [0.5]),
        (
            "seconds,pack_power [kW]\n0,0\n10,0.6\n",
            "Follow {}",
            ["--sign", "discharge-positive", "--series", "100", "--parallel", "2"],
            "power",
            [3],
        ),
        ("Time [s],Voltage [mV]\n0,3800\n10,3750\n20,3850\n", "follow '{}'", [], "voltage", [3.75, 3.85]),
        ("Test Time / s,Current / A,Power / W\n0,0,0\n10,-1,-3\n", "Follow {}", [], "current", [1]),
        ("Test Time / s,Current / A,Power / W\n0,0,0\n10,-1,-3\n", "Follow power in {}", [], "power", [3]),
    ],
)
def test_the_command_line_follows_a_file(tmp_path, text, step, flags, column, expected):
    assert follow(tmp_path, text, step, *flags) == 0
    run = ig.read(tmp_path / "run.csv")
    assert run.voltage[0] == pytest.approx(3.8)
    found = run.voltage * run.current if column == "power" else getattr(run, column)
    assert found[1:] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Time [s],Power [W]\n0,0\n1,1\n", "--sign"),
        ("Time [s],Power [MW]\n0,0\n1,1\n", "MW"),
        ("Time,Power\ns,MW\n0,0\n1,1\n", "MW"),
        ("Time [s],Speed\n0,0\n1,1\n", "no column of current or power or voltage"),
    ],
)
def test_a_file_that_cannot_be_followed(tmp_path, capsys, text, message):
    assert follow(tmp_path, text, "Follow {}") == 2
    assert message in capsys.readouterr().err
