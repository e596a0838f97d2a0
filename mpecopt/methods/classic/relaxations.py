"""The Scholtes relaxation and the two penalties as homotopies to the end, and the direct NLP."""

from mpecopt.certification.judge import judge
from mpecopt.engine.nlps import NlpSolution, solve_relaxed
from mpecopt.engine.run import Run
from mpecopt.engine.verdict import Verdict
from mpecopt.methods.homotopy import first_iterate, homotopy
from mpecopt.nlp.iterate import NlpStatus
from mpecopt.nlp.relaxed import RELAXATIONS, SCHOLTES
from mpecopt.nlp.tuning import Accuracy, NlpSettings
from mpecopt.result import Status

COMPLEMENTARY = 1e-9  # the largest product at which the homotopy ends


def relaxation_method(run: Run) -> Verdict:
    run, relaxation = run.during(run.options.method), RELAXATIONS[run.options.method]
    for solution in homotopy(run, relaxation, run.start, NlpSettings(Accuracy.POLISH), bold=False):
        point, infeasible = solution.point, solution.iterate.status is NlpStatus.INFEASIBLE
        # A penalty's constraints do not tighten, so a larger weight may yet help.
        if point is None or (infeasible and not relaxation.is_penalty):
            break
        products = run.form.pairs.sides(point.z).prod(axis=0)
        if solution.solved and run.feasible(point) and products.max(initial=0.0) <= COMPLEMENTARY:
            break
    return _verdict(run, solution)


def direct(run: Run) -> Verdict:
    """The MPEC as one NLP, with a_i b_i <= 0 for its pairs."""
    run = run.during("direct")
    # With no room at all an interior-point method has no interior. Products this small still
    # leave one side of each pair under feastol.
    tau = (run.options.feastol / 2) ** 2
    return _verdict(
        run, solve_relaxed(run, SCHOLTES, tau, first_iterate(run, run.start), NlpSettings())
    )


def _verdict(run: Run, last: NlpSolution) -> Verdict:
    """Judges the last point, or if that is not feasible, the best one on the way."""
    point = last.point if last.point and run.feasible(last.point) else run.best.point
    if run.feasible(point):
        return judge(run, point)
    if last.iterate.status is NlpStatus.INFEASIBLE or last.stuck:
        return Verdict(Status.INFEASIBLE, point)
    if last.iterate.status is NlpStatus.UNDEFINED:
        return Verdict(Status.UNDEFINED, point, "Ipopt met a point where the model is undefined")
    if last.iterate.status is NlpStatus.DIVERGED:
        return Verdict(Status.FAILED, point, "the relaxed problem diverged")
    return Verdict(Status.ITERATION_LIMIT, point)
