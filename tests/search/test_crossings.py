import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sweep.search.crossings import changes, least
from sweep.search.scans import Condition
from sweep.search.spans import Span

SPAN = Span("x", 0.0, 10.0, 64)
PLACES = np.random.default_rng(0).uniform(0.2, 9.8, 200)

pytestmark = pytest.mark.usefixtures("quiet_numpy")


def at_least(gap):
    return Condition(lambda lanes, x: gap(lanes, x) + 1e-10, gap, 1e-10)


@pytest.mark.parametrize(
    "shape",
    [np.tanh, lambda d: np.minimum(d, 0), lambda d: 1e-3 * np.minimum(d, 0), np.sign],
    ids=["smooth", "plateau", "gentle plateau", "jump"],
)
def test_the_tolerance_does_not_move_the_answer(shape):
    found = least(at_least(lambda lanes, x: shape(x / PLACES[lanes] - 1)), 200, SPAN)
    assert_allclose(found.x[:, 0], PLACES, rtol=1e-11)


def test_the_least_is_the_start_the_end_or_nothing():
    places = np.array([-1, 10, 10.001])
    found = least(at_least(lambda lanes, x: x - places[lanes]), 3, SPAN)
    assert_array_equal(found.x[:, 0], [0, 10, np.nan])
    assert not found.unresolved.any()


def test_every_window_wider_than_a_step_is_seen():
    width = 1.001 * 10 / 64
    starts = PLACES * 0.9
    inside = at_least(lambda lanes, x: np.sign(width / 2 - abs(x - starts[lanes] - width / 2)))
    found = changes(inside, 200, SPAN, 3)
    assert_allclose(found.x, np.transpose([starts, starts + width, starts * np.nan]), rtol=1e-11)
    assert not found.holds_at_start.any()


def test_crossings_come_in_order_on_either_scale():
    for span in (Span("x", 1.0, 40.0, 100), Span("x", 1.0, 40.0, 100, logarithmic=True)):
        found = changes(at_least(lambda lanes, x: np.sin(x)), 1, span, 5)
        assert_allclose(found.x[0], np.pi * np.arange(1, 6), rtol=1e-11)


@pytest.mark.parametrize(("band", "resolved"), [(1e-11, True), (1e-8, False)])
def test_an_unknown_band_at_a_crossing_must_be_within_the_tolerance(band, resolved):
    def gap(lanes, x):
        return np.where(abs(x / PLACES[lanes] - 1) < band, np.nan, np.sign(x - PLACES[lanes]))

    found = changes(at_least(gap), 200, SPAN, 1)
    assert (found.unresolved != resolved).all()
    assert_allclose(found.x[:, 0], PLACES if resolved else np.nan, rtol=1e-10)


def test_an_unknown_stretch_leaves_only_the_crossings_before_it():
    gap = at_least(lambda lanes, x: np.where((x > 4) & (x < 5), np.nan, np.sin(x + 0.1)))
    found = changes(gap, 1, SPAN, 3)
    assert_allclose(found.x[0], [np.pi - 0.1, np.nan, np.nan])
    assert found.unresolved[0].tolist() == [False, True, True]


def test_one_unknown_sample_is_moved():
    gap = at_least(lambda lanes, x: np.where(x == 2.5, np.nan, x - 7))
    assert_allclose(least(gap, 1, SPAN).x, 7, rtol=1e-11)


def test_the_edge_of_the_domain_is_no_crossing_but_may_be_the_least():
    gap = at_least(lambda lanes, x: np.where(x < 1, -np.inf, 6 - x))
    assert_allclose(changes(gap, 1, SPAN, 2).x[0], [6, np.nan], rtol=1e-11)
    assert_allclose(least(gap, 1, SPAN).x, 1, rtol=1e-11)
