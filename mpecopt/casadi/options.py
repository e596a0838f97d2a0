"""The options of `mpccsol`: mpecopt's keywords, and those of `nlpsol`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mpecopt.options import OptionError, Options, options_from
from mpecopt.problem import Vector

JIT = ("jit", "compiler", "jit_options", "jit_cleanup", "jit_temp_suffix", "jit_serialize")
# These set what nlpsol prints, what it works out anyway here, or how it gets the same derivatives.
WITHOUT_EFFECT = (
    *("print_time", "record_time", "verbose", "verbose_init", "print_in", "print_out"),
    *("show_eval_warnings", "warn_initial_bounds", "inputs_check", "ignore_check_vec"),
    *("calc_f", "calc_g", "calc_lam_p", "calc_lam_x", "calc_multipliers", "no_nlp_grad"),
    *("bound_consistency", "clip_inactive_lam", "inactive_lam_strategy", "inactive_lam_value"),
    *("equality", "pass_nonlinear_variables", "sens_linsol", "sens_linsol_options"),
    *("ad_weight", "ad_weight_sp", "max_num_dir", "postpone_expand", "jit_name"),
)


@dataclass(frozen=True)
class CallOptions:
    options: Options
    states_explore: bool  # whether the user has set it, one way or the other
    outlev: int
    error_on_fail: bool
    expand: bool | None
    discrete: Vector
    detect_simple_bounds: bool
    jit: Mapping[str, Any]  # for CasADi's functions


def call_options(given: Options | Mapping[str, Any] | None) -> CallOptions:
    if isinstance(given, Options):
        return CallOptions(given, True, 0, False, None, np.zeros(0), False, {})
    rest = {name.replace(".", "_", 1): value for name, value in (given or {}).items()}
    rest = {name: value for name, value in rest.items() if name not in WITHOUT_EFFECT}
    if (outlev := rest.pop("outlev", 0)) not in range(4):
        raise OptionError(f"outlev must be 0, 1, 2 or 3, not {outlev!r}")
    return CallOptions(
        outlev=outlev,
        error_on_fail=bool(rest.pop("error_on_fail", False)),
        expand=rest.pop("expand", None),
        discrete=np.ravel(rest.pop("discrete", ())),
        detect_simple_bounds=bool(rest.pop("detect_simple_bounds", False)),
        jit={name: rest.pop(name) for name in JIT if name in rest},
        states_explore="explore" in rest,
        options=options_from(rest),
    )
