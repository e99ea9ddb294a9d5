import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from iongauge.cells.curves import Curve
from iongauge.core.errors import InputError

pytestmark = pytest.mark.filterwarnings("error")

TABLE = {"x": [0.2, 0.4, 0.8], "y": [1.0, 3.0, 2.0]}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 - x - 3", -2.5),
        ("8 / x / 4", 4.0),
        ("-x ** 2", -0.25),
        ("2 ** 3 ** 2 * x", 256.0),
        ("x ** -1 + +.5e1", 7.0),
        (" exp(x)\n * tanh(2 * x)\t/ cosh(-x)", math.exp(0.5) * math.tanh(1) / math.cosh(0.5)),
    ],
)
def test_expressions_follow_the_rules_of_arithmetic(text, expected):
    assert Curve(text)(0.5) == pytest.approx(expected, rel=1e-15)


@pytest.mark.parametrize("source", [2, "2 * 3", "x", "x ** 2", TABLE])
def test_a_float_gives_a_float_and_an_array_a_new_array_of_its_shape(source):
    curve, x = Curve(source), np.full((2, 3), 0.3)
    assert type(curve(0.3)) is float
    assert curve(x).tolist() == [[curve(0.3)] * 3] * 2
    assert not np.shares_memory(curve(x), x)


def test_a_table_is_linear_inside_and_flat_outside_in_either_order():
    x = np.array([0.0, 0.3, 0.6, 1.0])
    backwards = {name: column[::-1] for name, column in TABLE.items()}
    assert Curve(TABLE)(x) == pytest.approx([1.0, 2.0, 2.5, 2.0])
    assert Curve(backwards) == Curve(TABLE)


@pytest.mark.parametrize(
    ("source", "constant"),
    [(0, 0.0), ("1 / 4", 0.25), ({"x": [0, 1], "y": [3, 3]}, 3.0), ("2 * x", None), (TABLE, None)],
)
def test_constant(source, constant):
    assert Curve(source).constant == constant


@pytest.mark.parametrize("source", [2.5, "exp(x)", TABLE])
def test_a_curve_is_a_value(source):
    curve = Curve(source)
    copy = pickle.loads(pickle.dumps(curve))
    assert len({curve, copy, Curve(curve), Curve(curve.source)}) == 1
    assert copy(0.3) == curve(0.3)
    with pytest.raises(AttributeError):
        curve.constant = 1.0


def test_where_an_expression_has_no_value_it_gives_no_warning():
    assert math.isinf(Curve("1 / x")(0.0))
    assert math.isnan(Curve("x ** 0.5")(-1.0))


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("sin(x)", "'sin' is not allowed"),
        ("__import__('math')", "'__import__' is not allowed"),
        ("x.real", r"'\.' is not allowed"),
        ("x ^ 2", r"'\^' is not allowed"),
        ("x # remark", "'#' is not allowed"),
        ("1j * x", "'j' is not allowed"),
        ("x // 2", "not allowed"),
        ("exp", "not allowed"),
        ("exp()", "not allowed"),
        ("x(2)", "not allowed"),
        ("2 * (x", "malformed"),
        ("", "malformed"),
        ("9 ** 9 ** 9 ** 9", "not finite"),
        ("1" + "0" * 400, "not finite"),
        ("1 / 0", "not finite"),
        ("-" * 10_000 + "x", "nested too deeply"),
        ("x" + " + x" * 4000, "nested too deeply"),
        ("(" * 500 + "x" + ")" * 500, "nested"),
        ("x" + " + x" * 6000, "longer than"),
        (math.nan, "finite number"),
        (True, "a curve is a number"),
        ([1, 2], "a curve is a number"),
        ({"x": [0, 1]}, 'keys "x" and "y"'),
        ({"x": [0, 1], "y": [1, 2, 3]}, "2 values of x and 3 of y"),
        ({"x": [0, 0.5, 0.5], "y": [1, 2, 3]}, "two values of y at x = 0.5"),
        ({"x": [0, 1], "y": [1, None]}, "y must be a list"),
        ({"x": [0], "y": [1]}, "two or more"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_refusals_name_the_cause(source, cause):
    with pytest.raises(InputError, match=cause):
        Curve(source)


@given(st.lists(st.sampled_from([*"x+-*/() .e019", "**", "exp", "tanh("]), max_size=12).map("".join))
def test_any_text_gives_a_curve_or_an_input_error(text):
    try:
        curve = Curve(text)
    except InputError:
        return
    assert type(curve(0.5)) is float


@pytest.mark.parametrize(
    ("text", "advice"), [("1 – x", "keyboard's minus"), ("2 × x", r"write \* in"), ("x^2", r"write \*\* in")]
)
def test_a_pasted_sign_is_refused_with_its_replacement(text, advice):
    with pytest.raises(InputError, match=advice):
        Curve(text)
