import numpy as np
import pytest

from iongauge.core.errors import InputError
from iongauge.validation.scores import error_points, score


def test_a_linear_drift_has_the_closed_form_rms():
    time = np.linspace(0, 1000, 10001)
    result = score(time, error_points(0.5 - 6e-5 * time, np.full_like(time, 0.5)))
    assert result == pytest.approx((6 / np.sqrt(3), 6, -6), rel=1e-3)
    assert result.worst == pytest.approx(6)


def test_dense_rows_weigh_no_more_than_their_time():
    time = np.append(np.linspace(0, 1, 1000), 100)
    error = np.append(np.full(1000, 10.0), 0)
    assert score(time, error).rms_error_pct == pytest.approx(1)


def test_rows_left_out_touch_no_figure():
    time, error = np.arange(5.0), np.array([50, np.nan, 3, -4, 70])
    result = score(time, error, where=np.array([False, False, True, True, False]))
    assert result == pytest.approx((np.sqrt(12.5), 4, -4))


@pytest.mark.parametrize(
    ("time", "error", "cause"), [([0, 0], [1, 1], "no time"), ([0, 1], [1, np.nan], "not finite")]
)
def test_what_has_no_score_is_refused(time, error, cause):
    with pytest.raises(InputError, match=cause):
        score(np.array(time, float), np.array(error, float))
