"""What the default does, and what the paper does. docs/method.md says why they differ."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial

from mpecopt.engine.budget import NOTHING, Budget
from mpecopt.engine.run import Run
from mpecopt.methods.branches import Candidate
from mpecopt.methods.improve.explore import explore
from mpecopt.methods.improve.paths import Portfolio
from mpecopt.methods.two_phase import paths, routes
from mpecopt.methods.two_phase.pacing import Pace
from mpecopt.methods.two_phase.phase_one import Search
from mpecopt.methods.two_phase.phase_two import PhaseTwoOptions
from mpecopt.nlp.interior.starts import ColdStart
from mpecopt.nlp.stall import StallTest

LARGE_FROM = 2000  # nonzeros


@dataclass(frozen=True, kw_only=True)
class Strategy:
    tuned: bool  # see `Run.tuned`
    scales: bool  # unless the option `scale` says otherwise
    routes: tuple[Callable[[Search], Iterator[Candidate]], ...]  # of Phase I, in their order
    attempts: int  # how many of their points Phase II may start from, if it stalls
    phase_two: PhaseTwoOptions
    improvers: tuple[Callable[[Run, PhaseTwoOptions], None], ...] = ()  # they update the run's best
    if_scaling_fails: Budget = NOTHING  # within this, other units are tried too
    if_infeasible: Budget = NOTHING  # the same after "infeasible", which may well be true
    further_phase1: tuple[str, ...] = ()  # what the starts of `multistart` take in turn
    pace: Pace = field(default_factory=Pace)
    further_paths: Portfolio = field(default_factory=Portfolio)  # in search of lower minima
    if_large: "Strategy | None" = None  # takes this one's place on a large model

    def for_size(self, nonzeros: int) -> "Strategy":
        return self.if_large if self.if_large and nonzeros > LARGE_FROM else self


PAPER = Strategy(
    tuned=False,
    scales=False,
    routes=(routes.asked_branch, routes.algorithm_two),
    attempts=1,
    phase_two=PhaseTwoOptions(outer_limit=25),
)

# What sets a path's character is tau against mu / weight, the barrier in the objective's units.
NEAR_START = ColdStart(weight=10, mu=0.1, delta=1e-5, push=1e-2)
CAUTIOUS = ColdStart(weight=1, mu=0.1, delta=1e-7, push=1e-2)  # the rows come first
SMOOTH = ColdStart(weight=1, mu=1, delta=1e-4, push=0.1)  # the barrier hides shallow minima
LOOSE = ColdStart(weight=3, mu=1, delta=1e-4, push=0.1, tau=10)  # the objective picks the sides
FREE = ColdStart(weight=100, mu=0.1, delta=1e-6, push=0.1, tau=10)  # nearly without the pairs
GREEDY = ColdStart(weight=100, mu=0.1, delta=1e-3, push=0.1)  # the objective comes first
SOFT = ColdStart(weight=10, mu=1, delta=1e-2, push=1)  # the rows give way at first
HEAVY = ColdStart(weight=1000, mu=10, delta=1e-5, push=0.1, tau=10)
WIDE = ColdStart(weight=10, mu=1, delta=1e-6, push=0.1, tau=100)
TIMID = ColdStart(weight=0.1, mu=0.1, delta=1e-7, push=0.1, tau=0.1)  # any feasible point will do
# From the best point. The lower tau is, the more of its branch they keep.
CLOSE = ColdStart(weight=1, mu=0.01, delta=1e-5, push=0.1, tau=0.03)
NEARBY = ColdStart(weight=10, mu=0.1, delta=1e-4, push=0.1, tau=0.1)
AGAIN = ColdStart(weight=10, mu=0.1, delta=1e-5, push=0.1)
FIRST_NLP = StallTest(60, absolute=1e-4, relative=1e-3)
PHASE_TWO = PhaseTwoOptions(
    outer_limit=100,
    cheap_proofs=True,
    negligible_gain=1e-9,
    tie=1e-7,
    extrapolates=True,
    sharpens=True,
)
LARGE_PHASE_TWO = replace(PHASE_TWO, nlps_first=True, repairs=1)
SMALL = Strategy(
    tuned=True,
    scales=True,
    routes=(
        routes.known_branch,
        routes.square_system,
        routes.interior_paths,
        partial(paths.in_users_units, rules=LARGE_PHASE_TWO),
        partial(routes.first_relaxation, stall_test=FIRST_NLP),
        routes.other_relaxation_first,
        partial(routes.remaining_relaxation, if_infeasible=Budget(1e6, least=100)),
        routes.nearly_feasible_start,
        paths.without_objective,
        routes.best_point,
        partial(routes.followers, budget=Budget(8e5)),
        partial(routes.elsewhere, budget=Budget(1e6), spreads=(1, 3, 10, 1, 3, 10, 0.1, 30)),
    ),
    attempts=4,
    phase_two=PHASE_TWO,
    pace=Pace(paths=(NEAR_START, CAUTIOUS)),
    further_paths=Portfolio((FREE, SMOOTH)),
    improvers=(partial(explore, budget=Budget(1e5)),),
    if_scaling_fails=Budget(6e6, least=300),
    if_infeasible=Budget(3e5),
    further_phase1=("scholtes", "start", "l1", "scholtes", "linf"),
)
# Here a cold LP costs more than a warm NLP, and Ipopt jams unless it keeps to the central path.
LARGE = replace(
    SMALL,
    pace=Pace(
        paths=(LOOSE, SMOOTH, NEAR_START, SOFT, CAUTIOUS),
        unscaled_paths=(NEAR_START, TIMID),
        persists=False,
        centred=True,
        rounds_by_lpec=False,
        patient_rescue=False,
    ),
    attempts=10,
    further_paths=Portfolio(
        (SMOOTH, GREEDY),
        from_best=(CLOSE, AGAIN, NEARBY),
        if_rugged=(HEAVY, NEAR_START, SOFT, WIDE),
    ),
    phase_two=LARGE_PHASE_TWO,
)
DEFAULT = replace(SMALL, if_large=LARGE)

PRESETS = {"default": DEFAULT, "paper": PAPER}
