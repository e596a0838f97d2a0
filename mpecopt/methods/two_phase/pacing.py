"""When Phase I rounds, and how long it waits for an NLP. None of this is in the paper."""

from dataclasses import dataclass, replace

import numpy as np

from mpecopt.engine.budget import Budget
from mpecopt.engine.run import Run
from mpecopt.formulation.point import Point
from mpecopt.nlp.interior.starts import ColdStart
from mpecopt.nlp.iterate import NlpStatus
from mpecopt.nlp.relaxed import Relaxation
from mpecopt.nlp.stall import StallTest
from mpecopt.nlp.tuning import Accuracy, NlpSettings

# One more step in tau costs less than a wrong branch, so a branch is chosen late: when the pairs
# hold to NEAR, or when each has one side under CLEAR times the other.
NEAR, CLEAR = 2e-4, 1e-2
NEARER = 2e-5  # a MILP must wait for this, since its binaries are the pairs still in doubt
# From so near, a right branch is feasible and then solved within so many iterations. A wrong or
# degenerate one takes hundreds, where the homotopy would get on with a dozen.
BRANCH_PATIENCE, BRANCH_ITERATIONS = 50, 80
# On a nonconvex problem, a relaxation can crawl downhill for hundreds of feasible iterations. The
# branch NLPs do that more cheaply, so it is cut short.
FEASIBLE_ITERATIONS = Budget(7e5, least=25)
RELAXED = Budget(3e6, least=200)  # a costly relaxation that stalls is restarted sooner
REACH = 100  # the radius of an LPEC is at most so many times the infeasibility
CENTRED_PATIENCE = 120  # iterations; a penalty is a poor way out on large models
# A rounding is poor if it loses this many times what the last step in tau did, and more than noise.
LOSS, LEAST_LOSS = 10, 1e-6
POOR_RESCUE = 10  # relative; an equilibrium that is so much worse than the relaxation waits too
ASTRAY, LOST = 10, 2  # a homotopy ends after so many stalled NLPs in a row that went astray


@dataclass(frozen=True, kw_only=True)
class Pace:
    """Phase I's part of a strategy."""

    paths: tuple[ColdStart, ...] = ()  # each is followed if the one before fails
    unscaled_paths: tuple[ColdStart, ...] = ()  # the same, in the user's units
    persists: bool = True  # whether Phase II gets each candidate of a path, or one good one
    centred: bool = False  # whether Ipopt's relaxations end on the central path
    rounds_by_lpec: bool = True  # whether an LPEC picks a branch where the nearest one fails
    patient_rescue: bool = True  # whether the followers get all routes after a stalled relaxation


def is_astray(point: Point, least_infeasibility: float) -> bool:
    return point.infeasibility > ASTRAY * max(least_infeasibility, 1.0)


def loses_much(rounded: Point, relaxed: Point, before: Point) -> bool:
    return -rounded.gain_over(relaxed) > LOSS * abs(relaxed.gain_over(before)) + LEAST_LOSS


def worth_rounding(run: Run, point: Point, status: NlpStatus) -> bool:
    residual, sides = run.form.pairs.residual(point.z), run.form.pairs.sides(point.z)
    clear = (sides.min(axis=0) <= np.maximum(CLEAR * sides.max(axis=0), NEARER)).all()
    early = (clear or status is NlpStatus.FEASIBLE) and residual < run.options.phase1_radius
    return bool(residual <= NEAR or early or status is NlpStatus.DIVERGED)


def relaxed_settings(
    run: Run, pace: Pace, relaxation: Relaxation, stall_test: StallTest | None
) -> NlpSettings:
    settings = NlpSettings(Accuracy.ROUGH, stall_test)
    if relaxation.is_penalty:  # a penalty is feasible before it has done its work
        return settings
    iterations = min(RELAXED.iterations(run.form.nlp), settings.iterations)
    settings = replace(
        settings, iterations=iterations, feasible_limit=FEASIBLE_ITERATIONS.iterations(run.form.nlp)
    )
    if not pace.centred:
        return settings
    stall_test = stall_test and replace(stall_test, iterations=CENTRED_PATIENCE)
    return replace(settings, stall_test=stall_test, centred=True)


def branch_settings(run: Run, point: Point, status: NlpStatus) -> NlpSettings:
    """A branch has to be quick only if the relaxation has done most of its work."""
    if point.infeasibility > run.options.phase1_radius:
        return NlpSettings()
    feasible = run.options.feastol / 10
    if status is NlpStatus.SOLVED:
        return NlpSettings(
            stall_test=StallTest(BRANCH_PATIENCE, feasible), iterations=BRANCH_ITERATIONS
        )
    return NlpSettings(
        stall_test=StallTest(2 * BRANCH_PATIENCE, NEAR),
        iterations=max(RELAXED.iterations(run.form.nlp) // 2, 2 * BRANCH_ITERATIONS),
    )


def lpec_terms(run: Run, point: Point) -> tuple[float, int]:
    """The radius and the nodes of the LPEC that picks a branch."""
    options = run.options
    radius = min(options.phase1_radius, REACH * max(point.infeasibility, options.feastol))
    return radius, options.nodelim if run.form.pairs.residual(point.z) <= NEARER else 0
