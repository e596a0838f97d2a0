"""The table in a few lines: for each configuration, how its runs ended and how long they took."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence

from mpecopt_cli.batch.row import OUTCOMES, Row

MEAN_SHIFT_SECONDS = 1.0  # keeps the many runs of a fraction of a second from ruling the mean


def by_config(rows: Iterable[Row]) -> dict[str, list[Row]]:
    """Sorted, so that nothing depends on the order in which the runs happened to end."""
    groups: dict[str, list[Row]] = {}
    for row in sorted(rows, key=lambda row: (row.config, row.model)):
        groups.setdefault(row.config, []).append(row)
    return groups


def shifted_geometric_mean(seconds: Sequence[float]) -> float:
    logarithms = [math.log(each + MEAN_SHIFT_SECONDS) for each in seconds]
    return math.exp(math.fsum(logarithms) / len(logarithms)) - MEAN_SHIFT_SECONDS


def summary(rows: Iterable[Row]) -> str:
    lines = [["config", "runs", *OUTCOMES, "at best", "total s", "mean s"]]
    for label, runs in by_config(rows).items():
        outcomes = Counter(row.outcome for row in runs)
        with_best = sum(isinstance(row.best_known, float) for row in runs)
        seconds = [row.method_seconds for row in runs]
        lines.append(
            [
                label,
                str(len(runs)),
                *(str(outcomes[outcome]) for outcome in OUTCOMES),
                f"{sum(row.reached_best for row in runs)}/{with_best}",
                f"{math.fsum(seconds):.1f}",
                f"{shifted_geometric_mean(seconds):.2f}",
            ]
        )
    first, *others = (max(map(len, column)) for column in zip(*lines, strict=True))
    return "\n".join(
        "  ".join([label.ljust(first), *map(str.rjust, figures, others)])
        for label, *figures in lines
    )
