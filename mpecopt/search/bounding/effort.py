"""What the search may cost. Work counts nodes and simplex iterations, so a solve can be repeated.

Its unit is near a millisecond on a current processor.
"""

from dataclasses import dataclass, replace

from mpecopt.engine.budget import OVERHEAD
from mpecopt.scip.program import Program

NODE, LP, SET_UP = 3, 5, 500  # what each costs, in iterations
STRONG = 0.5  # what strong branching adds to a node, for each pair
CURVED = 4  # cuts and their evaluation make each iteration this much dearer
UNIT = 2e5  # iterations times nonzeros


def work_of(program: Program, nodes: int, iterations: int, lps: int, strong: bool) -> float:
    node = NODE + strong * STRONG * len(program.pairs[0])
    steps = (iterations + node * nodes + LP * lps) * (1 if program.is_linear else CURVED)
    return (program.size + OVERHEAD) * (steps + SET_UP) / UNIT


@dataclass(frozen=True, kw_only=True)
class SearchBudget:
    tree: float  # for a proof, before the neighbourhoods
    without_hope: float  # instead, while the bound is far off
    patience: float  # for neighbourhoods that have never gained
    earned_patience: float  # for those that have, since their last gain
    near: float  # for all of them together
    more_tree: float  # beside them

    def times(self, factor: float, proves: bool) -> "SearchBudget":
        """For a step of a sweep. What a gain earns shrinks more, since the next step goes on."""
        for_trees = factor if proves or not self.near else 0.0
        return SearchBudget(
            tree=for_trees * self.tree,
            without_hope=for_trees * self.without_hope,
            patience=factor * self.patience,
            earned_patience=factor**2 * self.earned_patience,
            near=factor**2 * self.near,
            more_tree=for_trees**2 * self.more_tree,
        )


QUADRATIC = SearchBudget(
    tree=300, without_hope=40, patience=1000, earned_patience=12_000, near=30_000, more_tree=2000
)
NONLINEAR = SearchBudget(
    tree=120, without_hope=8, patience=0, earned_patience=0, near=0, more_tree=0
)
FOR_EACH_BLOCK = 20.0  # what a further block adds to the trees' work
HOPELESS_GAP = 100.0  # relative
TURNS = 80  # of neighbourhoods in a row without a gain, however cheap they are
SLICE = 200.0  # of a tree, between two looks at the clock, the budget and the best point

# For method=global.
BEFORE_THE_END = replace(QUADRATIC, patience=3000)
WIDE_GAP = 0.1  # relative; a proof is then far off, and better points matter more
NEAR_RATIOS = (0.25, 1.0)  # of the neighbourhoods' work to the trees', at a narrow and a wide gap
LONGEST_WITHOUT_BOUND = 3000.0  # a tree that has no finite bound by then will never end
