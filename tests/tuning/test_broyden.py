import numpy as np
import pytest

from cggm.solver.inputs import DenseInputs
from cggm.solver.machinery.threads import thread_pool
from cggm.solver.problem import Problem
from cggm.tuning.edge_count.broyden import Broyden
from cggm.tuning.edge_count.first_guess import _log_penalty_by_chance

BOTH = np.array([True, True])


def stepper(slopes, by_chance=np.inf):
    return Broyden(np.zeros(2), np.array(slopes), np.full(2, -9), np.array([np.inf, by_chance]), {})


def test_one_axis_allows_only_for_the_step_that_the_other_takes():
    broyden = stepper([-5.0, -0.5])
    broyden._jacobian[0, 1] = -0.5
    broyden.step(np.array([0.1, -2.0]), BOTH)  # the second would go to about −4
    assert broyden.point == pytest.approx([(0.1 + 0.5 * 0.35) / 5, -0.35])


@pytest.mark.parametrize(
    ("by_chance", "expected"), [(-3, -1), (-0.6, -0.6), (0, -0.08), (2, -0.35)]
)
def test_steps_are_long_above_the_level_of_chance_and_short_at_it(by_chance, expected):
    broyden = stepper([-5.0, -0.5], by_chance)
    broyden.step(np.array([0, -2.0]), BOTH)
    assert broyden.point == pytest.approx([0, expected])


def test_the_level_of_chance_is_where_noise_gives_that_many_gradients():
    random = np.random.default_rng(0)
    x = random.choice([-1.0, 1.0], (400, 3000))
    y = random.standard_normal((400, 200)) * random.uniform(0.5, 2, 200)
    with thread_pool(1) as pool:
        penalty = np.exp(_log_penalty_by_chance(Problem(DenseInputs(x, pool), y), 1000))
    gradients = 2 * x.T @ (y - y.mean(0)) / 400
    assert (np.abs(gradients) > penalty).sum() == pytest.approx(1000, rel=0.12)
