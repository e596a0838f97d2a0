"""A traffic equilibrium and a market with a strategic bidder, of any size."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from mpecopt import Pairs, Problem
from mpecopt.problem import trusted


def _incidence(tails, heads, nodes):
    each = np.arange(len(tails))
    entries = np.repeat([1.0, -1.0], len(each)), (np.append(tails, heads), np.tile(each, 2))
    return sparse.csr_array(entries, (nodes, len(each)))


class Roads(NamedTuple):
    """A grid of two-way roads. A link's time is free * (1 + (flow / 100)^4)."""

    tails: np.ndarray
    heads: np.ndarray
    free: np.ndarray
    demands: np.ndarray  # from each node, for each destination; those are the first nodes

    @classmethod
    def random(cls, side, destinations, seed):
        random, grid = np.random.default_rng(seed), np.arange(side**2).reshape(side, side)
        one, other = np.append(grid[:-1], grid[:, :-1]), np.append(grid[1:], grid[:, 1:])
        demands = random.uniform(0, 30, (destinations, side**2)) * (
            1 - np.eye(destinations, side**2)
        )
        free = random.uniform(2, 8, 2 * len(one))
        return cls(np.append(one, other), np.append(other, one), free, demands)

    def times(self, flows):
        return self.free * (1 + (flows / 100) ** 4)

    def problem(self, redundant=False):
        """Wardrop's conditions. The variables are the links' flows, their parts, and potentials.

        `redundant` keeps the balance and the potential of each destination too.
        """
        (count, nodes), links = self.demands.shape, len(self.free)
        own = np.eye(count, nodes)
        kept = np.flatnonzero(redundant | (own.ravel() == 0))
        supplies = (self.demands - own * self.demands.sum(axis=1, keepdims=True)).ravel()[kept]
        balance = sparse.kron(np.eye(count), _incidence(self.tails, self.heads, nodes), "csr")[kept]
        total = sparse.kron(np.ones((1, count)), sparse.eye_array(links))
        blocks = [
            [sparse.eye_array(links), -total, None],
            [None, None, -balance.T],
            [None, balance, None],
        ]
        matrix = sparse.block_array(blocks, format="coo")
        size, parts = matrix.shape[0], links + np.arange(count * links)
        link = np.tile(np.arange(links), count)

        def rows(x):
            return matrix @ x + np.r_[np.zeros(links), self.times(x[:links])[link], -supplies]

        def jacobian(x):
            return np.append(matrix.data, (4e-8 * self.free * x[:links] ** 3)[link])

        problem = Problem(
            start=np.zeros(size),
            objective=lambda _: 0.0,
            gradient=np.zeros_like,
            hessian=lambda x, _, y: (
                12e-8 * self.free * x[:links] ** 2 * np.bincount(link, y[parts])
            ),
            hessian_structure=(np.arange(links), np.arange(links)),
            lower=np.where(np.isin(np.arange(size), parts), 0, -np.inf),
            rows=rows,
            jacobian=jacobian,
            jacobian_structure=(np.append(matrix.row, parts), np.append(matrix.col, link)),
            row_lower=np.zeros(size),
            row_upper=np.zeros(size),
            pairs=Pairs(parts, parts),
        )
        return trusted(problem)


class Market(NamedTuple):
    """Each hour, a DC network is dispatched at least cost. The leader bids for the first units.

    Their outputs may change by `ramp` from one hour to the next, which is the leader's concern.
    """

    flows: np.ndarray  # on each line, for a unit of injection at each bus
    limits: np.ndarray
    costs: np.ndarray  # of one unit at each bus, and then of shedding load there
    capacities: np.ndarray
    loads: np.ndarray  # for each hour and bus
    units: int
    ramp: float

    @classmethod
    def random(cls, buses, hours, units, seed, ramp=25.0):
        random, each = np.random.default_rng(seed), np.arange(buses)
        tails, heads = np.append(each, each[::3]), np.append(each + 1, each[::3] + 2) % buses
        lines = _incidence(tails, heads, buses).toarray().T
        weighted = random.uniform(0.5, 2, (len(lines), 1)) * lines
        flows = weighted @ np.linalg.pinv(lines.T @ weighted)
        costs = np.append(random.uniform(20, 80, buses), random.uniform(300, 400, buses))
        costs[:units] = random.uniform(35, 55, units)
        capacities = np.append(random.uniform(80, 200, buses), np.full(buses, 200.0))
        loads = random.uniform(30, 110, (hours, 1)) * random.uniform(0.6, 1.4, (hours, buses))
        return cls(
            flows, random.uniform(60, 150, len(lines)), costs, capacities, loads, units, ramp
        )

    @property
    def limited(self):
        """The matrix of an hour's inequalities on the outputs."""
        return np.kron([[1, 1], [-1, -1]], self.flows)

    def room(self, hour):
        return np.tile(self.limits, 2) + self.limited[:, : len(self.flows.T)] @ self.loads[hour]

    def split(self, x):
        """The outputs and the bids, for each hour."""
        hourly = x.reshape(len(self.loads), -1)
        return hourly[:, : len(self.costs)], hourly[:, -self.units :]

    def problem(self):
        """An hour's variables are outputs, lines' prices, the system's price, and the bids."""
        hours, outputs, sides, units = (
            len(self.loads),
            len(self.costs),
            len(self.limited),
            self.units,
        )
        ones, own = np.ones((outputs, 1)), np.eye(outputs, units)
        blocks = [
            [None, self.limited.T, -ones, own],
            [-self.limited, None, None, None],
            [ones.T, None, None, None],
        ]
        hourly = sparse.block_array(
            [[b if b is None else sparse.coo_array(b) for b in row] for row in blocks]
        )
        (height, width), rivals = hourly.shape, self.costs * (np.arange(outputs) >= units)
        changes = np.diff(np.eye(hours), axis=0)
        ramps = sparse.kron(sparse.coo_array(changes), sparse.eye_array(units, width), "coo")
        matrix = sparse.vstack([sparse.kron(sparse.eye_array(hours), hourly, "coo"), ramps], "coo")
        constants = [np.r_[rivals, self.room(t), -self.loads[t].sum()] for t in range(hours)]
        constant = np.append(constants, np.zeros(ramps.shape[0]))
        width_of_rows = np.append(np.zeros(hours * height), np.full(ramps.shape[0], self.ramp))
        hour, place = np.divmod(np.arange(hours * (outputs + sides)), outputs + sides)
        made = (width * np.arange(hours)[:, None] + np.arange(units)).ravel()
        bids, costs = made + width - units, np.tile(self.costs[:units], hours)

        def gradient(x):
            slopes = np.zeros_like(x)
            slopes[made], slopes[bids] = x[bids] - costs, x[made]
            return slopes

        problem = Problem(
            start=np.tile(np.append(np.zeros(height), self.costs[:units]), hours),
            objective=lambda x: (x[bids] - costs) @ x[made],  # each unit is paid its bid
            gradient=gradient,
            hessian=lambda _x, weight, _: np.full(len(made), weight),
            hessian_structure=(bids, made),
            maximise=True,
            lower=np.tile(np.r_[np.zeros(outputs + sides), -np.inf, np.zeros(units)], hours),
            upper=np.tile(np.r_[self.capacities, np.full(sides + 1, np.inf), [500] * units], hours),
            rows=lambda x: matrix @ x + constant,
            jacobian=lambda _: matrix.data,
            jacobian_structure=(matrix.row, matrix.col),
            row_lower=-width_of_rows,
            row_upper=width_of_rows,
            linear_rows=np.arange(len(constant)),
            pairs=Pairs(height * hour + place, width * hour + place),
        )
        return trusted(problem)
