"""What each kind of NLP asks of its solver."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum

from mpecopt.formulation.nlp import Nlp
from mpecopt.nlp.stall import StallTest

Settings = Mapping[str, str | int | float]  # Ipopt's options

PAPER: Settings = {  # Section 5.1
    "tol": 1e-12,
    "acceptable_tol": 1e-9,
    "mu_strategy": "adaptive",
    "mu_oracle": "quality-function",
    "warm_start_init_point": "yes",
}

ITERATION_LIMIT = 500  # after so many, the next NLP of the method is a better bet than this one
COMMON: Settings = {
    "mu_strategy": "adaptive",
    "mumps_pivot_order": 6,  # QAMD: as little fill as the default, and it copes with dense rows
    "mumps_permuting_scaling": 0,  # its matching ties pivots in twos, which can double the work
    "min_refinement_steps": 0,  # a linear solve is refined only if its residual asks for it
    # The multipliers of a degenerate NLP may never settle. Ipopt then ends once its iterates are
    # feasible and the objective has stopped moving, and the LPEC judges the point.
    "acceptable_tol": 1e20,
    "acceptable_dual_inf_tol": 1e20,
}
WITHOUT_HESSIAN: Settings = {
    "hessian_approximation": "limited-memory",
    "limited_memory_max_history": 30,
}
PUSHES = ("bound_push", "bound_frac", "slack_bound_push", "slack_bound_frac", "mult_bound_push")
PUSH, POLISH_PUSH = 1e-6, 1e-9  # how far a warm start is moved off its bounds
RESTORE_EARLY: Settings = {
    "expect_infeasible_problem": "yes",
    "expect_infeasible_problem_ctol": 1e-4,
}
WEIGHT, WEIGHTED_FROM = 100.0, 2000  # of the objective, from so many nonzeros


class Accuracy(Enum):
    ROUGH = "enough to lead to the next NLP"
    FINE = "enough for a certificate"
    POLISH = "for a branch whose fine solution still has a descent step"


INTERIOR_TARGETS = {  # the last barrier parameter of our own solver, and its tolerance
    Accuracy.ROUGH: (1e-7, 1e-6),
    Accuracy.FINE: (1e-10, 1e-9),
    Accuracy.POLISH: (1e-14, 1e-12),
}
TOLERANCES: dict[Accuracy, Settings] = {
    Accuracy.ROUGH: {
        "tol": 1e-6,
        "acceptable_iter": 5,
        "acceptable_obj_change_tol": 1e-7,
        "acceptable_constr_viol_tol": 1e-6,
        "acceptable_compl_inf_tol": 1e-5,
    },
    Accuracy.FINE: {
        "tol": 1e-9,
        "constr_viol_tol": 1e-8,
        "compl_inf_tol": 1e-9,
        "acceptable_iter": 8,
        "acceptable_obj_change_tol": 1e-12,
        "acceptable_constr_viol_tol": 1e-8,
        "acceptable_compl_inf_tol": 1e-8,
    },
    Accuracy.POLISH: {
        "tol": 1e-12,
        "mu_min": 1e-16,
        "dual_inf_tol": 1e-2,  # huge multipliers on a ray would hide its slope from "tol"
        "acceptable_tol": 1e-9,
        "acceptable_iter": 5,
        "acceptable_obj_change_tol": 1e-12,
        "acceptable_constr_viol_tol": 1e-8,
    },
}


@dataclass(frozen=True)
class NlpSettings:
    accuracy: Accuracy = Accuracy.FINE
    stall_test: StallTest | None = None  # None waits for the solver's own verdict
    iterations: int = ITERATION_LIMIT
    feasible_limit: float = math.inf  # how many of them may be feasible
    magnify: float = 1.0  # the objective, so that the tolerances hold for its small terms too
    centred: bool = False  # whether a relaxation ends on the central path, at a barrier near tau
    stiff: bool = False  # whether our own method keeps its rows from giving way
    doubtful: bool = False  # whether an earlier NLP came no nearer to feasibility
    tau: float | None = None  # of a Scholtes relaxation


def tuned(settings: NlpSettings, warm: bool) -> Settings:
    push, tau = POLISH_PUSH if settings.accuracy is Accuracy.POLISH else PUSH, settings.tau
    resuming: Settings = {
        "warm_start_init_point": "yes",
        **{f"warm_start_{each}": push for each in PUSHES},
    }
    return {
        **COMMON,
        **TOLERANCES[settings.accuracy],
        **(resuming if warm else {}),
        **(RESTORE_EARLY if settings.doubtful else {}),
        "obj_scaling_factor": settings.magnify,
        "max_iter": settings.iterations,
        **(_centred(tau) if tau and settings.centred else {}),
        **(_at_tau(tau) if tau and settings.accuracy is Accuracy.ROUGH else {}),
    }


def objective_weight(nlp: Nlp) -> float:
    """The barrier has a term for each bound. Many of them drown an objective of natural size."""
    return WEIGHT if nlp.nonzeros > WEIGHTED_FROM else 1.0


def _at_tau(tau: float) -> Settings:
    """A tolerance above tau would leave the products where they are."""
    finest = max(tau, 1e-12)
    tolerances = {"constr_viol_tol": finest, "acceptable_constr_viol_tol": min(100 * finest, 1e-6)}
    return tolerances if tau < 1e-4 else {}


def _centred(tau: float) -> Settings:
    """As in CCOpt, the barrier falls with tau. The next relaxation then starts well inside.

    A barrier that falls at once lets Ipopt jam at the bounds.
    """
    barrier = min(max(tau / 10, 1e-9), 0.1)
    tolerance = max(10 * barrier, 1e-6)
    return {
        "mu_min": barrier,
        "mu_target": barrier,
        "tol": tolerance,
        "constr_viol_tol": min(tolerance, 1e-2),
        "compl_inf_tol": tolerance,
        **{f"warm_start_{each}": min(barrier, 1e-3) for each in PUSHES},
    }
