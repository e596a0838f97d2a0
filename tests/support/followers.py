"""Models with the suffix `follower`."""

from dataclasses import dataclass, field
from math import inf

import mpecopt
from ampl_driver import read_problem
from tests.support.nl import Model

VARIABLE, ROW, OBJECTIVE = range(3)


@dataclass
class Levels(Model):
    """What `follower` adds is marked with its number. Integer variables must come last."""

    marks: dict = field(default_factory=dict)

    def mark(self, kind, index, number, name="follower"):
        if (kind, name) not in self.marks:
            self.marks[kind, name] = {}
            self.suffixes.append((kind, name, self.marks[kind, name]))
        self.marks[kind, name][index] = number

    def choice(self, name, lower=-inf, upper=inf, start=None, of=1):
        variable = self.variable(name, lower, upper, start)
        self.mark(VARIABLE, variable.index, of)
        return variable

    def wants(self, body, of=1, maximise=False):
        self.minimise(body, sense=int(maximise))
        self.mark(OBJECTIVE, len(self.objectives) - 1, of)

    def limit(self, name, body, lower=-inf, upper=inf, of=1, dual=None):
        self.row(name, body, lower, upper)
        self.mark(ROW, len(self.rows) - 1, of)
        if dual:
            self.mark(ROW, len(self.rows) - 1, len(self.rows), "follower_dual")
            self.mark(VARIABLE, dual.index, len(self.rows), "follower_dual")

    def problem(self, folder):
        return read_problem(self.write(folder / "levels.nl"))

    def solve(self, folder, on_event=None, **options):
        return mpecopt.solve(self.problem(folder), options, on_event)


def bidding(capacities=(50, 40, 60), costs=(30, 70), demand=60):
    """Unit 0 costs 10, and bids. By default it ties with unit 2 at 70, and then sells 20."""
    m = Levels()
    bid, price = m.variable("bid", 0, 100, 10), m.variable("price")
    output = [m.choice(f"output{unit}", 0, most) for unit, most in enumerate(capacities)]
    m.limit("balance", sum(output), demand, demand, dual=price)
    m.wants(sum(cost * each for cost, each in zip((bid, *costs), output, strict=True)))
    m.maximise((price - 10) * output[0])
    return m
