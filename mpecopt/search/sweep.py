"""Warm solves that do not stick: they look elsewhere now and then, and often while that pays.

A minimum that is followed through a sweep stays a minimum long after another has become lower.
"""

from contextlib import suppress
from dataclasses import replace

from mpecopt.engine.run import Run
from mpecopt.engine.verdict import Verdict
from mpecopt.formulation.starts import Start
from mpecopt.options import Options
from mpecopt.problem import EvaluationError
from mpecopt.search.confirmation import Confirmations
from mpecopt.search.local import search_locally
from mpecopt.search.smooth import search_smooth

# A look's share of a cold solve's budget for SCIP, before and after the first one has gained.
FIRST_SHARE, EARNED_SHARE = 0.12, 0.24
REWARD, FIRST_SURPRISE = 6.0, 3.0  # in looks
CHEAP_CHOICES, CHEAP_NONZEROS = 12, 500  # with so few pairs and integers, every step can look
JUMP, GAIN = 0.5, 1e-4  # relative changes of the objective
PROOF_INTERVAL = 8  # looks after which a tree is tried again
RESTARTS = 0.2  # the iterations that fresh relaxations may take, for each one of the warm solves


class Credit:
    """How many looks a sweep has earned. It earns few for as long as they find nothing.

    A *turn* is a pair that has become biactive, or a jump of the objective. A minimum may be held
    at a kink while a lower one goes on beyond it, so a turn after a calm step is a reason to look.
    In a control loop, turns are routine.
    """

    def __init__(self, income: float) -> None:
        self._income = income
        self._looks, self._for_surprise, self._was_calm = 1.0, FIRST_SURPRISE, False
        self.share = FIRST_SHARE

    def step(self, has_turned: bool) -> None:
        self._looks += self._income
        if has_turned and self._was_calm and self._looks < 1:
            self._looks += self._for_surprise
            self._for_surprise /= 4
        self._was_calm = not has_turned

    def spend(self) -> bool:
        can_pay = self._looks >= 1
        self._looks -= can_pay
        return can_pay

    def reward(self) -> None:
        self._looks = self._for_surprise = REWARD
        self.share = EARNED_SHARE


class Sweep:
    """What the solves of one model so far say about the next. Its methods are searches."""

    def __init__(self, income: float) -> None:
        """`income` is the share of the steps that look even if that never pays."""
        self._credit, self._looks, self._was_closed = Credit(income), 0, True
        self._last: Verdict | None = None
        self._confirmed = Confirmations()
        self._restart_cost = self._saved = 0.0  # in iterations

    def cold(self, run: Run) -> Verdict:
        self._last, self._confirmed = search_smooth(run), Confirmations()
        self._restart_cost, self._saved = run.findings.iterations, 0.0
        self._was_closed = _is_closed(self._last)
        return self._last

    def warm(self, run: Run, cold: Options) -> Verdict:
        """`cold` are the options for a start that has no branch."""
        options, model = run.options, run.form.model
        adapts = options.method == "mpecopt" and options.preset == "default"
        if not adapts or options.multistart:
            return search_smooth(run)
        local = replace(run, options=replace(options, explore=False))
        best = self._confirmed(local, search_locally(local))
        if not options.explore:
            return best
        if not best.certificate:
            best = self._tried(run, best, Start.at(model, run.start.user_x), cold, share=1.0)
        elif best.point.gradient.any() or best.point.objective:
            self._saved += RESTARTS * run.findings.iterations
            self._credit.step(self._has_turned(best))
            has_few = len(run.form.pairs) + len(model.integers) <= CHEAP_CHOICES
            if (has_few and run.form.nlp.nonzeros <= CHEAP_NONZEROS) or self._credit.spend():
                best = self._looked_around(run, best, cold)
        self._last = best
        return best

    def _looked_around(self, run: Run, followed: Verdict, cold: Options) -> Verdict:
        self._looks += 1
        start = followed.point.as_start(followed.best_multipliers)
        other_seed = replace(run.options, seed=run.options.seed + self._looks)
        best = self._tried(run, followed, start, other_seed, self._credit.share)
        self._was_closed = _is_closed(best)

        # A relaxation also reaches models that are too large for SCIP, and minima that lie far off.
        if self._saved >= self._restart_cost and not self._was_closed:
            before, start = run.ledger.iterations, Start.at(run.form.model, best.point.user_x)
            fresh = self._tried(run, best, start, replace(cold, explore=False), 0.0)
            self._restart_cost = run.ledger.iterations - before
            self._saved = self._restart_cost if _gains(fresh, best) else 0.0
            best = fresh
        if _gains(best, followed):
            self._credit.reward()
        return best

    def _has_turned(self, followed: Verdict) -> bool:
        if not (self._last and self._last.certificate):
            return True
        now, before = followed.point.feasibility.biactive, self._last.point.feasibility.biactive
        jumps = abs(followed.value - self._last.value) > JUMP * _size(followed)
        return jumps or len(now) != len(before) or bool((now & ~before).any())

    def _may_close(self, share: float) -> bool:
        """A tree that could not close the gap in the last look is unlikely to in this one."""
        return self._was_closed or share == 1 or self._looks % PROOF_INTERVAL == 0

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
