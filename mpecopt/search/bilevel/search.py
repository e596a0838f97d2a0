"""Solve on the followers' conditions, check each follower, cut the point off, and solve again."""

from dataclasses import replace
from functools import partial

import numpy as np

from mpecopt.engine.verdict import Verdict
from mpecopt.options import Options
from mpecopt.problem import Problem, Vector, is_trusted
from mpecopt.process_state import without_collection
from mpecopt.reductions.draft import Draft
from mpecopt.reductions.followers.conditions import Conditions
from mpecopt.reductions.followers.inversion import inverted
from mpecopt.reductions.followers.statement import players_of
from mpecopt.result import Result, Status
from mpecopt.search.bilevel import claims
from mpecopt.search.bilevel.convexity import is_convex
from mpecopt.search.bilevel.cuts import ResponseCut, cut_off
from mpecopt.search.bilevel.multipliers import with_fitted_multipliers
from mpecopt.search.bilevel.parts import split_unless_convex
from mpecopt.search.bilevel.relaxations import SingleLevel, kkt_form, relaxation
from mpecopt.search.bilevel.responses import Response, Standing, response_of
from mpecopt.search.bilevel.standings import Answer, Proof, Standings
from mpecopt.search.bilevel.subproblems import DerivedSolves, Solved
from mpecopt.search.bilevel.ties import remark_on_ties

ROUNDS, GLOBAL_ROUNDS = 30, 200  # of cuts, on one form of the conditions
CLOCK_SHARE = 0.8  # of the time that is left; the rest is for checking the followers


class BilevelSearch:
    """Raises ValueError for followers that have no meaning."""

    def __init__(self, problem: Problem, solves: DerivedSolves) -> None:
        if not is_trusted(problem):
            raise ValueError("the callbacks of a model with followers cannot be replaced")
        self._problem, self._solves, self._options = problem, solves, solves.options
        self._model, followers = players_of(problem)
        self._players, self._convex = split_unless_convex(followers)
        # A lone follower's response can be replaced without a change to any other variable.
        self._is_alone = len(followers) == 1 and not followers[0].stated.duals
        self._standings = Standings(problem.maximise, self._options.mipgap)
        self._cuts: list[ResponseCut] = []
        self._responded: Vector | None = None  # the last point that was cut off, with the responses

    def run(self) -> tuple[Result, Verdict | None]:
        """The verdict is that of the KKT form, if the result is that form's own."""
        standings, method = self._standings, self._options.method
        with without_collection():
            first = kkt_form(self._model, self._players, linearised=method != "certify")
        if method == "certify":
            self._judge(first.conditions)
        else:
            self._search(first)
            if not (first.is_relaxation or standings.is_settled) and self._solves.seconds_left:
                self._search_beyond(first)
            if self._responded is not None or not first.is_relaxation:
                self._polish(first)
        assert standings.best
        result, source = standings.result(), standings.best.source
        is_own = source.draft is not None and source.draft.rows == first.conditions.draft.rows
        if is_own and result.certificate and self._are_convex_programs(source.result.x):
            result = claims.noting(result, remark_on_ties(first.conditions, source, self._solves))
        if method == "global" and not (standings.is_settled or self._solves.seconds_left):
            result = claims.noting(result, "the time limit ended the global search")
        return self._solves.ledger.final(result), source.verdict if is_own else None

    def _are_convex_programs(self, x: Vector) -> bool:
        return all(p.is_quadratic and (p in self._convex or is_convex(p, x)) for p in self._players)

    def _search_beyond(self, first: SingleLevel) -> None:
        """For optima that have no multipliers. By default, only if that is likely to be cheap."""
        second, best = relaxation(self._model, self._players), self._standings.best
        assert best
        has_all = len(second.conditions.players) == len(first.conditions.players)
        is_cheap = has_all and best.source.result.global_bound is not None
        if self._options.method == "global" or is_cheap or not best.result.certificate:
            self._cuts = [cut for cut in self._cuts if cut.is_valid]
            self._search(second)

    def _search(self, form: SingleLevel) -> None:
        conditions, standings, start = form.conditions, self._standings, self._model.start
        is_exact = self._is_exact(conditions)
        efforts = waiting = form.efforts(self._options, is_exact)
        for _ in range(GLOBAL_ROUNDS if len(efforts) > 1 else ROUNDS):
            draft = conditions.draft.starting_at(start)
            draft.rows += [cut.row for cut in self._cuts]
            solved = self._solve(form, draft, waiting[0], is_exact)
            if form.is_relaxation and all(cut.is_valid for cut in self._cuts):
                standings.raise_bound(solved.result.global_bound)
            responses = self._check(conditions, solved, is_exact)
            is_over = solved.result.status is Status.UNDEFINED or not self._solves.seconds_left
            if is_exact or is_over or standings.is_settled:
                return
            x = solved.result.x[: len(self._model.variables)]
            if deviations := [each for each in responses if each.standing is Standing.DEVIATES]:
                start = self._responded = self._offer_responses(x, responses)
            elif solved.result.feasible:
                start = solved.result.x
            waiting = efforts if self._cut_off(x, deviations) else waiting[1:]
            if not waiting:
                return

    def _polish(self, form: SingleLevel) -> None:
        """Where the searches have found no end, a response may still lie near a local minimum."""
        best = self._standings.best
        x = best.result.x if best and best.proof is Proof.RESPONSES else self._responded
        is_done = self._standings.is_settled or (best and best.result.certificate)
        if x is None or is_done or not self._solves.seconds_left:
            return
        options = replace(self._options, method="mpecopt", phase1="start", explore=False)
        draft = form.conditions.draft.starting_at(x)
        fitted = with_fitted_multipliers(form.conditions, draft, self._solves)
        self._check(form.conditions, self._solve(form, fitted, options, False), False)

    def _solve(self, form: SingleLevel, draft: Draft, options: Options, is_exact: bool) -> Solved:
        """Points on the way are shown only if they need no check."""
        solves, conditions = self._solves, form.conditions

        def show(found: Result) -> None:
            if is_exact and not self._standings.best and solves.ledger.observers.on_event:
                result = inverted(found, conditions, self._problem, options.feastol)
                bound = result.global_bound if form.is_relaxation else None
                solves.ledger.observers.on_event(replace(result, global_bound=bound))

        options = replace(options, timelim=solves.seconds_left * (1.0 if is_exact else CLOCK_SHARE))
        leader = None if self._cuts or conditions.weights else conditions.leader
        return solves.of_leader(draft, options, leader, show)

    def _judge(self, conditions: Conditions) -> None:
        solve = partial(self._solves.of_leader, options=self._options, leader=conditions.leader)
        solved = solve(conditions.draft)
        if solved.result.status is Status.POINT_INFEASIBLE:
            solved = solve(with_fitted_multipliers(conditions, conditions.draft, self._solves))
        self._check(conditions, solved, self._is_exact(conditions))

    def _is_exact(self, conditions: Conditions) -> bool:
        """Whether every follower is at its optimum wherever the conditions hold."""
        has_all = len(conditions.players) == len(self._convex) == len(self._players)
        return has_all and not conditions.weights

    def _check(self, conditions: Conditions, solved: Solved, is_exact: bool) -> list[Response]:
        """Offers the point with what is proved of it, and returns the tests' outcomes."""
        feastol, x = self._options.feastol, solved.result.x[: len(self._model.variables)]
        result = inverted(solved.result, conditions, self._problem, feastol)
        if is_exact or not result.feasible:
            proof = Proof.RESPONSES if result.feasible else Proof.NONE
            self._offer(Answer(result, proof, solved))
            return []
        values = conditions.draft.values(solved.result.x)
        responses = [
            response_of(player, x, conditions.share_of_objective(player, values), self._solves)
            for player in self._players
            if player not in conditions.players
            or player in conditions.weights
            or not (player in self._convex or is_convex(player, x))
        ]
        result, proof = claims.checked(result, x, responses, self._cuts, self._options)
        self._offer(Answer(result, proof, solved))
        return responses

    def _cut_off(self, x: Vector, deviations: list[Response]) -> bool:
        cuts = [cut for each in deviations if (cut := cut_off(x, each, self._solves))]
        known = {cut.row.body for cut in self._cuts}
        self._cuts += (new := [cut for cut in cuts if cut.row.body not in known])
        return bool(new)

    def _offer_responses(self, x: Vector, responses: list[Response]) -> Vector:
        """The leader's decision with the better responses to it, which may be feasible."""
        x = x.copy()
        for player, _, better, *_ in responses:
            x[player.variables] = better[player.variables]
        if self._is_alone and all(r.is_best or r.standing is Standing.OPTIMAL for r in responses):
            solved = self._solves.of_stated(self._problem, x[: np.size(self._problem.start)])
            if solved.result.feasible:
                self._offer(Answer(claims.unfinished(solved.result), Proof.RESPONSES, solved))
        return x

    def _offer(self, answer: Answer) -> None:
        self._standings.offer(answer)
        self._show()

    def _show(self) -> None:
        if on_event := self._solves.ledger.observers.on_event:
            on_event(replace(self._solves.ledger.final(self._standings.result()), history=()))
