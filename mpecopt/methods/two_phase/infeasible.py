"""What a Phase I without a feasible point may claim."""

from collections import defaultdict

from mpecopt.engine.run import Run
from mpecopt.engine.verdict import Verdict
from mpecopt.nlp.iterate import NlpStatus
from mpecopt.result import Status

CUT_SHORT = (NlpStatus.ABANDONED, NlpStatus.SKIPPED)


def no_feasible_point(run: Run, conflict: bool) -> Verdict:
    """`conflict` is that of the `Search`."""
    point, statuses = run.best.point, {nlp.status for nlp in run.findings.nlps}
    tolerance = run.options.feastol * min(run.form.model.typical.rows.min(initial=1), 1)
    if point.infeasibility <= tolerance:
        detail = "the scaled rows hold, but not to feastol in the model's units"
    elif conflict or _is_shown_infeasible(run):
        return Verdict(Status.INFEASIBLE, point)
    elif statuses == {NlpStatus.UNDEFINED}:
        return Verdict(Status.UNDEFINED, point, "the NLPs met points where the model is undefined")
    elif NlpStatus.INFEASIBLE in statuses:
        detail = "one NLP ended locally infeasible, but no other method confirms that"
    else:
        detail = "Phase I ran through all its values of tau"
    return Verdict(Status.ITERATION_LIMIT, point, detail)


def _is_shown_infeasible(run: Run) -> bool:
    """One solver on one kind of relaxation may merely have failed, so a second must agree.

    An infeasible branch says nothing of the others, and does not count.
    """
    ends = defaultdict[tuple[bool, bool], set[NlpStatus]](set)
    for nlp in run.findings.nlps:
        if nlp.relaxation and nlp.status not in CUT_SHORT:
            ends[nlp.by_ipopt, nlp.relaxation.is_penalty].add(nlp.status)
    # Where most paths merely stall, the few that end infeasible may just be trapped.
    own = [nlp.status for nlp in run.findings.nlps if nlp.relaxation and not nlp.by_ipopt]
    if own.count(NlpStatus.STALLED) > own.count(NlpStatus.INFEASIBLE):
        ends[False, False].discard(NlpStatus.INFEASIBLE)
    # The early stations of a path count as solved while the rows hold only roughly.
    rows_hold = any(NlpStatus.SOLVED in each for kind, each in ends.items() if any(kind))
    # A penalty has only the model's rows. Once those were met, it is evidence only if it was solved
    # and left the pairs apart.
    agreeing = sum(
        (NlpStatus.SOLVED if is_penalty and rows_hold else NlpStatus.INFEASIBLE) in each
        for (_, is_penalty), each in ends.items()
    )
    said = any(NlpStatus.INFEASIBLE in each for each in ends.values())
    penalties = [each for (_, is_penalty), each in ends.items() if is_penalty]
    undecided = rows_hold and any(NlpStatus.SOLVED not in each for each in penalties)
    return said and agreeing >= min(len(ends), 2) and not undecided
