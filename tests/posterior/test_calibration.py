"""Whether the intervals and the probability of a second episode mean what they say."""

import numpy as np
import pytest
from scipy import stats

from benchmarks.accuracy.sampler import RANKED, ranks_of_the_truth
from engine.settings.settings import Settings
from engine.validation.fitted_mocks import fitted_mocks, reconstructions
from engine.validation.histories import RECIPES
from engine.validation.scores import SCORED, score

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def trial():
    return ranks_of_the_truth(400, 1.0, seed=11)


@pytest.mark.parametrize("name", RANKED)
def test_mocks_from_the_prior_have_uniform_ranks(trial, name):
    assert stats.kstest(trial.ranks[name], "uniform").pvalue > 0.01 / len(RANKED)


@pytest.mark.parametrize(("low", "high"), [(0, 0.1), (0.1, 0.3), (0.3, 1.01)])
def test_second_episodes_are_as_common_as_their_probability(trial, low, high):
    own = (trial.p_two_episodes >= low) & (trial.p_two_episodes < high)
    said = trial.p_two_episodes[own]
    assert len(said) > 30
    assert abs(trial.has_two[own].sum() - said.sum()) < 3 * np.sqrt(said @ (1 - said))


@pytest.mark.parametrize("kind", ["quenched", "young", "rejuvenated"])
def test_unusual_galaxies_get_intervals_that_hold_the_truth(kind):
    settings = Settings()
    fitted = reconstructions(fitted_mocks(kind, RECIPES[kind], 1.0, 80, 7, settings))
    assert np.mean([score(name, fitted).coverage for name in SCORED]) >= 0.55
