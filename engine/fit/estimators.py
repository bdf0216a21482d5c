"""The three ways of getting headline values and intervals, behind one interface."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, NamedTuple

# The settings need this table, and the methods need the settings, so those are imported late.
if TYPE_CHECKING:
    from engine.best_fit.atlas import Atlas
    from engine.best_fit.ensemble import Spread
    from engine.least_squares.problem import Solution
    from engine.least_squares.single import Scan
    from engine.posterior.posterior import Posterior
    from engine.settings.settings import Settings


class Evidence(NamedTuple):
    """What is known of one galaxy once its best fit is found."""

    settings: "Settings"
    atlas: "Atlas"
    scan: "Scan"
    centre: "Solution"  # of the paper's intervals
    chi2_threshold: float
    msun: float  # of an amplitude of 1
    posterior: "Posterior | None"


class Estimator(ABC):
    has_medians: bool  # as its headline. Otherwise that is the best fit.
    has_posterior = False

    @abstractmethod
    def spread(self, evidence: Evidence, with_envelope: bool) -> "Spread | None":
        """The percentiles of each quantity, and perhaps those of the history."""


class PosteriorEstimator(Estimator):
    has_medians = has_posterior = True

    def spread(self, evidence: Evidence, with_envelope: bool) -> "Spread":
        from engine.best_fit.ensemble import Spread
        from engine.fit.result import history_envelope

        posterior = evidence.posterior
        assert posterior is not None
        envelope = history_envelope(posterior) if with_envelope else None
        return Spread(posterior.intervals, envelope, posterior.formed_shares)


class BestFitEstimator(Estimator):
    has_medians = False

    def spread(self, evidence: Evidence, with_envelope: bool) -> "Spread | None":
        from engine.best_fit.subsurface import subsurface_spread

        settings, atlas, scan, centre, threshold, msun, _ = evidence
        if not settings.intervals:
            return None
        return subsurface_spread(scan, centre, threshold, atlas, msun, with_envelope)


class GridEstimator(Estimator):
    has_medians = True

    def spread(self, evidence: Evidence, with_envelope: bool) -> "Spread":
        from engine.best_fit.grid_weights import weighted_spread

        atlas, prior = evidence.atlas, evidence.atlas.prior(evidence.settings)
        return weighted_spread(evidence.scan, prior, atlas, evidence.msun, with_envelope)


ESTIMATORS = {"weighted": PosteriorEstimator(), "best": BestFitEstimator(), "grid": GridEstimator()}
