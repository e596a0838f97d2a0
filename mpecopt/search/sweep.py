"""Warm solves that do not stick: each looks elsewhere a little, and more when there is reason to.

A minimum that is followed through a sweep stays a minimum long after another has become lower.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from mpecopt.engine.run import Run
from mpecopt.engine.verdict import Verdict
from mpecopt.formulation.starts import Start
from mpecopt.options import Options
from mpecopt.problem import EvaluationError
from mpecopt.search.local import search_locally
from mpecopt.search.smooth import search_smooth

# Shares of a cold solve's budget for SCIP: with a reason to look, and after many steps without.
ALERT, CALM, CALMING = 0.17, 0.07, 0.8
JUMP = 0.1  # a relative change of the objective that says that the data are unlike the last
GAIN = 1e-5  # relative
PROOF_INTERVAL = 8  # steps after which a tree is tried again
RESTARTS = 0.2  # the iterations that fresh relaxations may take, for each one of the warm solves


class Sweep:
    """What the solves of one model so far say about the next. Its methods are searches."""

    def __init__(self) -> None:
        self._share, self._steps = ALERT, 0
        self._last: Verdict | None = None
        self._restart_cost = self._credit = 0.0  # in iterations

    def cold(self, run: Run) -> Verdict:
        self._last = search_smooth(run)
        self._share, self._restart_cost, self._credit = ALERT, run.findings.iterations, 0.0
        return self._last

    def warm(self, run: Run, cold: Options) -> Verdict:
        """`cold` are the options for a start that has no branch."""
        options = run.options
        adapts = options.method == "mpecopt" and options.preset == "default"
        if not (adapts and options.explore) or options.multistart:
            return search_smooth(run)
        followed = search_locally(replace(run, options=replace(options, explore=False)))
        best, self._steps = followed, self._steps + 1
        if not followed.certificate:
            best = self._tried(
                run, best, Start.at(run.form.model, run.start.user_x), cold, share=1.0
            )
        elif followed.point.gradient.any() or followed.point.objective:
            best = self._looked_around(run, followed, cold)
        self._last = best
        return best

    def _looked_around(self, run: Run, followed: Verdict, cold: Options) -> Verdict:
        if self._has_turned(followed):
            self._share = ALERT
        self._credit += RESTARTS * run.findings.iterations
        start = followed.point.as_start(followed.best_multipliers)
        other_seed = replace(run.options, seed=run.options.seed + self._steps)
        best = self._tried(run, followed, start, other_seed, self._share)

        # A relaxation also reaches models that are too large for SCIP, and minima that lie far off.
        if self._credit >= self._restart_cost and not _is_closed(best):
            before, start = run.ledger.iterations, Start.at(run.form.model, best.point.user_x)
            fresh = self._tried(run, best, start, replace(cold, explore=False), 0.0)
            self._restart_cost = run.ledger.iterations - before
            self._credit = self._restart_cost if _gains(fresh, best) else 0.0
            best = fresh
        self._share = ALERT if _gains(best, followed) else max(CALMING * self._share, CALM)
        return best

    def _has_turned(self, followed: Verdict) -> bool:
        """A minimum that meets a kink may be held there, while a lower one goes on beyond it."""
        if not (self._last and self._last.certificate):
            return True
        now, before = followed.point.feasibility, self._last.point.feasibility
        same_states = np.array_equal(now.pair_states, before.pair_states)
        jumps = abs(followed.value - self._last.value) > JUMP * _size(followed)
        return jumps or not (same_states and np.array_equal(now.biactive, before.biactive))

    def _may_close(self, share: float) -> bool:
        """A tree that could not close the gap in the last step is unlikely to in this one."""
        was_closed = self._last is None or _is_closed(self._last)
        return was_closed or share == 1 or self._steps % PROOF_INTERVAL == 1

    def _tried(
        self, run: Run, best: Verdict, start: Start, options: Options, share: float
    ) -> Verdict:
        """The better of `best` and another search's end, with that search's bound if it ties."""
        with suppress(EvaluationError):
            if run.seconds_left:
                view = replace(run.during("explore"), options=options, keeps_phase=True)
                view = replace(view.on(run.form, start), share=share, proves=self._may_close(share))
                found = search_smooth(view)
                may_replace = found.certificate or not best.certificate
                has_more = found.global_bound and not best.beats(found)
                if may_replace and (found.beats(best) or has_more or not best.point.feasible):
                    return found
        return best


def _size(verdict: Verdict) -> float:
    model = verdict.point.form.model
    return max(abs(verdict.value), model.objective_scale * model.scaling.objective)


def _gains(new: Verdict, old: Verdict) -> bool:
    return new.value < old.value - GAIN * _size(old)


def _is_closed(verdict: Verdict) -> bool:
    return verdict.global_bound is not None and verdict.global_bound.closed
