import numpy as np
import pytest

from aurfront.analysis.comparison.cases import excerpt_of, synthetic_words
from aurfront.analysis.comparison.descent import METHODS, descend, descend_by_blocks
from aurfront.analysis.comparison.fitting import Search, at_bounds
from aurfront.analysis.comparison.models import Models
from aurfront.analysis.comparison.study import KNOWN

WIDE = (1e-3, 1e6)


def bowl(p):
    x, y = np.log(p["x"] / 3), np.log(p["y"] / 2000)
    return x * x + y * y + x * y


@pytest.mark.parametrize("method", METHODS)
def test_descent_finds_the_bottom_and_keeps_to_its_bounds(method):
    start = {"x": 0.1, "y": 50.0, "fixed": 4.0}
    fit = descend(bowl, start, {"x": WIDE, "y": WIDE}, method=method)
    assert fit.values == pytest.approx({"x": 3, "y": 2000, "fixed": 4}, rel=0.01)
    fit = descend(bowl, start | {"y": 2000.0}, {"x": (0.01, 1)}, method=method)
    assert (fit.values["x"], fit.distance) == pytest.approx((1, np.log(3) ** 2))


@pytest.mark.parametrize("rounds", [1, 2, 3])
def test_each_round_of_blocks_leaves_a_quarter_of_the_error(rounds):
    """In this bowl, the best x for a y is −y/2 in logarithms, and the other way round."""
    fit = descend_by_blocks(bowl, {"x": 1.0, "y": 2000 * np.e}, [{"x": WIDE}, {"y": WIDE}], rounds=rounds)
    assert np.log(fit.values["y"] / 2000) == pytest.approx(0.25**rounds, rel=0.01)


@pytest.fixture(scope="module")
def models():
    return Models(excerpt_of(*synthetic_words()[2]), 10)


def test_a_known_compressor_is_recovered(models):
    found = Search().fit_compressor([(models, models.envelope("C", KNOWN))])
    assert (found.knee, found.v) == pytest.approx((KNOWN.knee, KNOWN.v), rel=0.02)


def test_a_known_hair_cell_is_recovered(models):
    found = Search(iterations=50).fit_hair_cell([(models, models.envelope("D", KNOWN))], [KNOWN])
    assert found.identifiable() == pytest.approx(KNOWN.identifiable(), rel=0.02)


def test_parameters_at_their_bounds_are_named():
    assert at_bounds(KNOWN) == []
    assert at_bounds(KNOWN.replace(v=0.1, release_per_s=12000)) == ["v", "release_per_s"]
