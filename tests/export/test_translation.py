"""Small kernels whose C would be wrong word for word, and some that have no translation."""

import ctypes
import math
import shutil
import subprocess
from typing import NamedTuple

import numpy as np
import pytest

from iongauge.export.translation.functions import Call, translate
from iongauge.export.translation.values import REAL, Pointer, Untranslatable, Value


class Settings(NamedTuple):
    gain: float
    is_on: bool
    table: np.ndarray
    scratch: np.ndarray


def settings():
    return Settings(0.5, False, np.array([[1.0, 2.0], [3.0, 5.0]]), np.array([7.0, 0.0, 0.0]))


def swaps(data, x):
    long, short = x[0], x[1]
    long, short = short, long - short
    x[0], x[1] = x[1], x[0]
    x[2] = x[3] = x[2] + long / short


def divides_integers(data, x):
    count = int(x[3])
    x[0], x[1], x[2] = count / 8, count // 3 + count % 3, -(count**2) - (x[0] - x[1])


def widens_a_variable(data, x):
    total = 0
    for slot in range(len(x) - 1, 0, -1):
        half = total / 2
        total += x[slot] + half
    x[0] = total


def counts_to_a_limit_that_changes(data, x):
    for _ in range(int(x[3])):
        x[3] -= 1
        x[0] += 1


def _fill(target, value):
    target[1:] = 2.0
    target[-1] += value
    return target[0], value > 1


def writes_to_its_data(data, x):
    x[0] = data.scratch[0] + data.scratch[2]
    first, is_large = _fill(data.scratch, x[1])
    x[1] = first + is_large + data.scratch[2]
    x[2] = data.table[int(x[3]) - 3, 0] * data.gain


def skips_what_is_off(data, x):
    if data.is_on and data.no_such_field:
        x[0] = sorted(x)[0]
    x[1] = max(x[0], math.nan) if not 0 < x[0] < 1 or x[1] else 0.0


def translated(kernel):
    call = Call(kernel, (settings(), Value("x", Pointer(REAL, (4,)))))
    texts, unit = translate({"call": call}, {}, False, {})
    scratch = "Scratch fresh = fresh_scratch, *work = &fresh;" if "work" in texts["call"] else ""
    body = f"void run(real *x) {{ {scratch} {texts['call']}; }}"
    definitions = [text for section in unit.sections(body).values() for text in section]
    return "\n".join(
        ["#include <math.h>", "#include <stdbool.h>", "typedef double real;", *definitions, body]
    )


@pytest.mark.skipif(not shutil.which("gcc"), reason="needs gcc, to compile the C")
@pytest.mark.parametrize(
    "kernel",
    [
        swaps,
        divides_integers,
        widens_a_variable,
        counts_to_a_limit_that_changes,
        writes_to_its_data,
        skips_what_is_off,
    ],
)
def test_the_c_does_what_python_does(kernel, tmp_path):
    flags = "-std=c99 -Wall -Wextra -Werror -pedantic -shared -fPIC -x c - -lm -o"
    subprocess.run(
        ["gcc", *flags.split(), tmp_path / "c.so"], input=translated(kernel), text=True, check=True
    )
    expected, found = np.array([[0.25, 1.5, -2.0, 4.0]] * 2)
    kernel(settings(), expected)
    ctypes.CDLL(str(tmp_path / "c.so")).run(ctypes.c_void_p(found.ctypes.data))
    np.testing.assert_allclose(found, expected, rtol=1e-15)


def uses_numpy(data, x):
    x[0] = np.sum(x)


def makes_a_list(data, x):
    x[0] = [1.0, 2.0][0]


def reads_a_counter_after_its_loop(data, x):
    for slot in range(2):
        x[slot] = 0.0
    x[slot] = 1.0


def adds_arrays(data, x):
    x[:2] += x[2:]


@pytest.mark.parametrize(
    ("kernel", "cause"),
    [
        (uses_numpy, "np.sum is neither a kernel nor in libm"),
        (makes_a_list, "no translation of a List"),
        (reads_a_counter_after_its_loop, "slot has no value"),
        (adds_arrays, "one value cannot be"),
    ],
)
def test_python_with_no_translation_is_refused_with_its_place(kernel, cause):
    with pytest.raises(Untranslatable, match=cause) as refusal:
        translated(kernel)
    assert kernel.__name__ in refusal.value.__notes__[0]
