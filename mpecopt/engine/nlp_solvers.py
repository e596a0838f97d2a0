"""Which solver takes an NLP, ours or Ipopt, and what each is asked."""

from dataclasses import replace

from mpecopt.engine.run import Run
from mpecopt.formulation.nlp import Nlp
from mpecopt.formulation.normal_form import NormalForm
from mpecopt.nlp import ipopt, tuning
from mpecopt.nlp.interior import starts
from mpecopt.nlp.interior.kkt import KktPattern
from mpecopt.nlp.interior.solver import InteriorPoint, Target
from mpecopt.nlp.iterate import Iterate, NlpStatus, fitted
from mpecopt.nlp.relaxed import SCHOLTES
from mpecopt.nlp.stall import StallMonitor
from mpecopt.nlp.tuning import NlpSettings
from mpecopt.problem import EvaluationError

MU_FACTOR = 0.03  # an NLP without pairs needs no careful path
STIFF = starts.WarmStart(mu=1e-5, delta=starts.STIFFEST)
TOLERABLE = 0.5  # of a row's tolerance
DENSE = 5000  # operations of a factorisation, for each nonzero of the matrix
MOST_ITERATIONS = 150  # after so many, Ipopt is the better bet


def uses_interior(run: Run) -> bool:
    options = run.options
    if run.form.model.problem.hessian is None or not len(run.form.nlp.lower):
        return False
    if options.nlp_solver != "auto":
        return options.nlp_solver == "interior"
    is_free = run.tuned and options.method in ("mpecopt", "global") and not options.ipopt
    return is_free and not _has_dense_factor(run.form)


def _has_dense_factor(form: NormalForm) -> bool:
    """MUMPS has the BLAS for dense fronts, so Ipopt's steps are then several times as fast."""
    nlp = form.nlp
    size, most = len(nlp.lower) + len(nlp.row_lower) + len(form.pairs), DENSE * nlp.nonzeros
    if size**3 / 3 <= most:
        return False
    if (key := (_has_dense_factor, size, most)) not in nlp.workspace:
        relaxed = SCHOLTES.at(nlp, form.pairs, 0.0)
        nlp.workspace[key] = KktPattern.of(relaxed).matrix.operations > most
    return bool(nlp.workspace[key])


def may_use_ipopt(run: Run) -> bool:
    return run.options.nlp_solver != "interior" or not uses_interior(run)


def by_interior(
    run: Run, nlp: Nlp, start: Iterate, settings: NlpSettings, monitor: StallMonitor
) -> Iterate:
    start = start.fitted(len(nlp.lower), len(nlp.row_lower))
    if (nlp.lower > nlp.upper).any():
        return Iterate(start.z, status=NlpStatus.INFEASIBLE)
    cold, (mu, tolerance) = starts.ColdStart(), tuning.INTERIOR_TARGETS[settings.accuracy]
    warm = STIFF if settings.stiff else starts.WarmStart()
    weight = cold.weight * settings.magnify * objective_weight(run)
    try:
        first = (
            starts.cold(nlp, start.z, replace(cold, weight=weight))
            if start.multipliers is None
            else starts.warm(nlp, start.z, start.multipliers, weight, mu, warm)
        )
    except EvaluationError:
        return Iterate(start.z, status=NlpStatus.UNDEFINED)
    limit = min(settings.iterations, run.allowance.iterations)
    limit = min(limit, MOST_ITERATIONS) if may_use_ipopt(run) else limit
    tolerable = fitted(
        TOLERABLE * run.start.tolerances.rows[run.form.kept_rows], len(nlp.row_lower)
    )
    target = Target(mu, limit, tolerance, run.deadline, monitor, run.options.nlp_log, tolerable)
    return InteriorPoint(*first, MU_FACTOR).advance(target)


def by_ipopt(
    run: Run, nlp: Nlp, start: Iterate, settings: NlpSettings, monitor: StallMonitor
) -> Iterate:
    if run.tuned:
        weight = tuning.objective_weight(run.form.nlp) * objective_weight(run)
        limit = min(settings.iterations, run.allowance.iterations)
        settings = replace(settings, magnify=settings.magnify * weight, iterations=limit)
        options = dict(tuning.tuned(settings, start.multipliers is not None))
    else:
        options, start = dict(tuning.PAPER), Iterate(start.z)
    if run.form.model.problem.hessian is None:
        options |= tuning.WITHOUT_HESSIAN
    if run.options.nlp_log:
        options["print_level"] = 5
    options |= run.options.ipopt
    iterate = ipopt.solve(nlp, start, options, run.deadline, monitor)
    # A quasi-Newton matrix is positive definite whatever the curvature is.
    is_exact = options.get("hessian_approximation", "exact") == "exact"
    is_exact &= not options.get("option_file_name") and not options.get("neg_curv_test_tol")
    return replace(iterate, convex=iterate.convex and is_exact)


def objective_weight(run: Run) -> float:
    """Tolerances are absolute, so an unscaled objective that is small must be enlarged."""
    return 1 / min(run.form.model.typical.objective, 1.0)
