"""The test of mediation, against ordinary regressions."""

import numpy as np
import pytest

from cggm.stats.mediation import assess_candidates, most_stands
from cggm.stats.regression import to_unit_length

N = 200


def rows(seed, direct, carried):
    random = np.random.default_rng(seed)
    cause, noise, other, own = random.standard_normal((4, N))
    candidate = cause + noise
    values = np.array([cause, direct * cause + carried * candidate + own, candidate, other + cause])
    return to_unit_length(values - values.mean(1, keepdims=True))


def t_statistic(outcome, predictors, contrast):
    slopes, (squares,) = np.linalg.lstsq(predictors.T, outcome, rcond=None)[:2]
    covariance = np.linalg.inv(predictors @ predictors.T) * squares / (N - 1 - len(predictors))
    return contrast @ slopes / np.sqrt(contrast @ covariance @ contrast)


def test_the_statistics_are_those_of_contrasts_in_a_regression():
    cause, outcome, *candidates = rows(0, 0.2, 0.5)
    found, moved = (
        assess_candidates(cause, outcome, np.array(candidates), N - 3),
        candidates @ cause,
    )
    both = np.array([cause, candidates[0]])
    # What is carried is the candidate's slope times `moved`, and the total adds the cause's slope.
    assert found.carries_most[0] == pytest.approx(t_statistic(outcome, both, np.r_[-1, moved[0]]))
    assert found.carries_no_more[0] == pytest.approx(t_statistic(outcome, both, np.r_[2, moved[0]]))
    reverse = t_statistic(candidates[0], np.array([cause, outcome]), np.r_[1, 0])
    assert found.is_upstream[0] == pytest.approx(reverse)
    jointly = t_statistic(outcome, np.array([cause, *candidates]), np.r_[1, -moved])
    assert most_stands(cause, outcome, np.array(candidates), N - 4) == pytest.approx(jointly)


def test_where_exactly_half_is_carried_the_statistic_is_standard_normal():
    studies = (rows(seed, 0.4, 0.4) for seed in range(500))
    t = [assess_candidates(r[0], r[1], r[2:3], N - 3).carries_most[0] for r in studies]
    assert abs(np.mean(t)) < 0.15 and 0.9 < np.std(t) < 1.25
