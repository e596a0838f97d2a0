"""Ipopt's settings for each kind of subproblem."""

from mpecopt.nlp.ipopt import Settings

# Section 5.1.
PAPER: Settings = {
    "tol": 1e-12,
    "acceptable_tol": 1e-9,
    "mu_strategy": "adaptive",
    "mu_oracle": "quality-function",
    "warm_start_init_point": "yes",
}

COMMON = {"mu_strategy": "adaptive", "max_iter": 500}
ROUGH = {"tol": 1e-6}
FINE = {
    "tol": 1e-9,
    "constr_viol_tol": 1e-8,
    "compl_inf_tol": 1e-9,
    "acceptable_tol": 1e-8,
    "acceptable_iter": 5,
    "acceptable_constr_viol_tol": 1e-7,
}
COLD = {}
WARM = {
    "warm_start_init_point": "yes",
    "warm_start_bound_push": 1e-6,
    "warm_start_bound_frac": 1e-6,
    "warm_start_slack_bound_push": 1e-6,
    "warm_start_slack_bound_frac": 1e-6,
    "warm_start_mult_bound_push": 1e-6,
    "mu_init": 1e-6,
}


def settings(*, warm, final, scale, tau, polish, kind, limit) -> Settings:
    return {
        **COMMON,
        **(FINE if final else ROUGH),
        **(WARM if warm else COLD),
        "obj_scaling_factor": 1 / scale,
    }
