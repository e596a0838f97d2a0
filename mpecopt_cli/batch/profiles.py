"""The numbers behind the figures: performance profiles, and the histogram of MILP nodes."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from mpecopt_cli.batch.row import Row
from mpecopt_cli.batch.summary import by_config

# Times are stored to this precision. It stands in for zero in a ratio and on a logarithmic axis.
SHORTEST_SECONDS = 1e-4


@dataclass(frozen=True)
class Profile:
    """For each configuration, the sorted costs of the runs that it certified."""

    costs: dict[str, list[float]]
    models: int  # the number that makes 100%


def absolute_profile(rows: Sequence[Row]) -> Profile:
    models = _compared_models(rows)
    costs = {
        label: sorted(_seconds(row) for row in runs if row.certified and row.model in models)
        for label, runs in by_config(rows).items()
    }
    return Profile(costs, len(models))


def relative_profile(rows: Sequence[Row]) -> Profile:
    """Dolan and Moré's: each time is divided by that of the model's fastest certified run."""
    models = _compared_models(rows)
    solved = [row for row in rows if row.certified and row.model in models]
    fastest = {row.model: _seconds(row) for row in sorted(solved, key=_seconds, reverse=True)}
    costs: dict[str, list[float]] = {label: [] for label in by_config(rows)}
    for row in solved:
        costs[row.config].append(_seconds(row) / fastest[row.model])
    return Profile({label: sorted(ratios) for label, ratios in costs.items()}, len(models))


def unfinished_models(rows: Sequence[Row]) -> set[str]:
    """The models that some configuration has not run."""
    configs = len({row.config for row in rows})
    return {model for model, runs in Counter(row.model for row in rows).items() if runs < configs}


def node_bins(rows: Iterable[Row]) -> list[int]:
    """Upper ends of bins of half a decade: 0, 1, 3, 10, 30 and so on, as far as needed."""
    most = max((nodes for row in rows for _, nodes, _ in row.nodes_per_lpec), default=0)
    ends = [0, 1, 3, 10]
    while ends[-1] < most:
        ends.append(10 * ends[-2])
    return ends


def node_histogram(rows: Iterable[Row], bins: Sequence[int]) -> dict[str, list[int]]:
    """For each phase, how many LPECs fall into each bin."""
    histogram: dict[str, list[int]] = {}
    for row in rows:
        for phase, nodes, count in row.nodes_per_lpec:
            histogram.setdefault(phase, [0] * len(bins))[bisect_left(bins, nodes)] += count
    return histogram


def _compared_models(rows: Sequence[Row]) -> set[str]:
    """A model that is known to be infeasible has no certificate to find."""
    possible = {row.model for row in rows if row.certified or row.best_known != "infeasible"}
    return possible - unfinished_models(rows)


def _seconds(row: Row) -> float:
    return max(row.method_seconds, SHORTEST_SECONDS)
