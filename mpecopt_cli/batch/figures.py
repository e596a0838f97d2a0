"""The figures of Section 5.2 and Appendix C of the paper. The only importer of matplotlib."""

import io
import math
import textwrap
import warnings
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from mpecopt_cli.atomic import write_atomically
from mpecopt_cli.batch import profiles
from mpecopt_cli.batch.messages import note
from mpecopt_cli.batch.profiles import SHORTEST_SECONDS, Profile
from mpecopt_cli.batch.row import Row
from mpecopt_cli.batch.summary import by_config
from mpecopt_cli.wording import counted

STYLE: dict[str, Any] = {
    "text.parse_math": False,  # a label with dollar signs is still a label
    "font.size": 9,
    "axes.titlesize": 9,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": "0.9",
    "figure.constrained_layout.use": True,
    "savefig.dpi": 200,
    "pdf.fonttype": 42,  # publishers refuse the default, Type 3
}
# Okabe and Ito's colours, which colour-blind readers can tell apart. Dashes serve in grey print.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
DASHES = ("solid", "dashed", "dashdot", "dotted")
PHASES = {"I": "Phase I", "II": "Phase II", "explore": "Exploration"}
PHASE_COLOURS = ("#BBBBBB", "#332288", "#DDCC77", "#882255")  # unlike any configuration's
PANEL_INCHES = 3.1
LEGEND_LINE_INCHES = 0.18
BAR_INCHES = 0.13  # room for a bar's count
LABEL_CHARACTERS = 34  # what fits on one line above a panel, or in half a legend
SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def write_figures(rows: Sequence[Row], folder: Path) -> list[str]:
    """Write each figure as PDF and PNG, and return the names without these suffixes."""
    with style.context(["default", STYLE]), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figures = draw_figures(rows)
        for name, figure in figures.items():
            # Without a date, the same table gives the same bytes.
            for suffix, metadata in (("pdf", {"CreationDate": None}), ("png", {})):
                image = io.BytesIO()
                figure.savefig(image, format=suffix, metadata=metadata)
                write_atomically(folder / f"{name}.{suffix}", image.getvalue())
    if any("Glyph" in str(warning.message) for warning in caught):
        note("the figures' font lacks some characters of the labels, and shows boxes for them.")
    return list(figures)


def draw_figures(rows: Sequence[Row]) -> dict[str, Figure]:
    return {
        "profile_relative": _profile(
            profiles.relative_profile(rows), "Time relative to the fastest run", start=1.0
        ),
        "profile_absolute": _profile(profiles.absolute_profile(rows), "Wall-clock time (s)"),
        "lpec_vs_nlp_time": _lpec_against_nlp(rows),
        "milp_nodes_histogram": _milp_nodes(rows),
    }


def _profile(profile: Profile, measure: str, start: float | None = None) -> Figure:
    if not profile.models:
        return _remark("No feasible model was run by every configuration.")
    labels = [
        _wrapped(f"{label} ({len(costs)}/{profile.models})")
        for label, costs in profile.costs.items()
    ]
    columns = 3 if max(map(len, labels)) <= LABEL_CHARACTERS // 2 else 2
    legend_lines = math.ceil(len(labels) / columns) * max(label.count("\n") + 1 for label in labels)
    figure = Figure(figsize=(5.2, PANEL_INCHES + LEGEND_LINE_INCHES * legend_lines))
    axes = figure.subplots()
    every_cost = [cost for costs in profile.costs.values() for cost in costs] or [1.0]
    left, right = start or min(every_cost) / 1.3, max(every_cost) * 1.3
    for index, costs in enumerate(profile.costs.values()):
        shares = [100 * solved / profile.models for solved in range(len(costs) + 1)]
        axes.step(
            [left, *costs, right],
            [*shares, shares[-1]],
            where="post",
            color=COLOURS[index % len(COLOURS)],
            linestyle=DASHES[index % len(DASHES)],
            linewidth=1.5,
        )
    axes.set(xscale="log", xlim=(left, right), ylim=(0, 102), xlabel=measure)
    axes.set_ylabel("Models certified (%)")
    _plain_ticks(axes.xaxis, left, right)
    axes.grid()
    legend = figure.legend(
        axes.lines, ["-"] * len(labels), loc="outside lower center", ncols=columns, handlelength=3
    )
    # Set afterwards, since a legend drops any label that starts with an underscore.
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)
    return figure


def _lpec_against_nlp(rows: Sequence[Row]) -> Figure:
    groups = by_config(row for row in rows if row.lpecs and row.nlps)
    if not groups:
        return _remark("No run solved both an NLP and an LPEC.")
    points = {
        label: [
            (
                max(row.nlp_seconds or 0, SHORTEST_SECONDS),
                max(row.lpec_seconds or 0, SHORTEST_SECONDS),
            )
            for row in runs
        ]
        for label, runs in groups.items()
    }
    times = [time for pairs in points.values() for pair in pairs for time in pair]
    limits = (min(times) / 2, max(times) * 2)
    labels = list(by_config(rows))
    figure, panels = _panels(list(groups), PANEL_INCHES, PANEL_INCHES)
    for axes, (label, pairs) in zip(panels, points.items(), strict=True):
        colour = COLOURS[labels.index(label) % len(COLOURS)]  # as in the profiles
        axes.plot(limits, limits, color="0.4", linewidth=0.8, linestyle="dashed")
        nlp_times, lpec_times = zip(*pairs, strict=True)
        axes.scatter(nlp_times, lpec_times, s=14, color=colour, alpha=0.65, linewidths=0)
        slower = sum(lpec > nlp for nlp, lpec in pairs)
        remark = f"LPECs took longer in {slower} of {counted(len(pairs), 'run')}"
        axes.text(0.03, 0.98, remark, transform=axes.transAxes, va="top", fontsize=7)
        axes.set(xscale="log", yscale="log", xlim=limits, ylim=limits, box_aspect=1)
        axes.set(xlabel="NLP time (s)", ylabel="LPEC time (s)")
        _plain_ticks(axes.xaxis, *limits)
        _plain_ticks(axes.yaxis, *limits)
        axes.grid()
    return figure


def _milp_nodes(rows: Sequence[Row]) -> Figure:
    groups = by_config(row for row in rows if row.nodes_per_lpec)
    if not groups:
        return _remark("No run solved an LPEC.")
    bins = profiles.node_bins(rows)
    names = ["0", "1", *(f"{low + 1}–{high}" for low, high in pairwise(bins[1:]))]
    overall = profiles.node_histogram(rows, bins)
    phases = sorted(overall)
    width = 0.84 / len(phases)
    crowded = len(bins) * len(phases) > 10
    inches = max(PANEL_INCHES, 0.7 + BAR_INCHES * len(bins) * len(phases))
    figure, panels = _panels(list(groups), inches, 0.9 * PANEL_INCHES)
    histograms = [profiles.node_histogram(runs, bins) for runs in groups.values()]
    tallest = max(max(counts) for histogram in histograms for counts in histogram.values())
    for axes, histogram in zip(panels, histograms, strict=True):
        for index, phase in enumerate(phases):
            counts = histogram.get(phase, [0] * len(bins))
            offset = (index - (len(phases) - 1) / 2) * width
            places = [place + offset for place in range(len(bins))]
            colour = PHASE_COLOURS[index % len(PHASE_COLOURS)]
            bars = axes.bar(places, counts, width, color=colour)
            texts = [str(count or "") for count in counts]
            axes.bar_label(bars, texts, fontsize=6, padding=2, rotation=90 if crowded else 0)
        slant: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
        axes.set_xticks(range(len(bins)), names, **(slant if crowded else {}))
        axes.set(xlabel="MILP nodes in one LPEC", ylabel="LPECs", ylim=(0, 1.15 * tallest))
        axes.yaxis.set_major_locator(MaxNLocator(nbins=6, integer=True, steps=[1, 2, 5, 10]))
        axes.grid(axis="y")
    figure.legend(
        [bars[0] for bars in panels[0].containers],
        [PHASES.get(phase, phase) for phase in phases],
        loc="outside lower center",
        ncols=len(phases),
        columnspacing=1.2,
        handlelength=1.2,
    )
    return figure


def _panels(titles: Sequence[str], width: float, height: float) -> tuple[Figure, list[Axes]]:
    columns = math.ceil(math.sqrt(len(titles))) if len(titles) > 3 else len(titles)
    lines = math.ceil(len(titles) / columns)
    figure = Figure(figsize=(width * columns, height * lines))
    return figure, [
        figure.add_subplot(lines, columns, place, title=_wrapped(title))
        for place, title in enumerate(titles, start=1)
    ]


def _plain_ticks(axis: Axis, low: float, high: float) -> None:
    """Label a logarithmic axis without mathtext, however few decades it spans."""
    decades = math.log10(high / low)
    if decades < 0.8:
        axis.set_major_locator(MaxNLocator(nbins=5, steps=[1, 2, 5, 10]))
    else:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if decades < 2.2 else (1,), numticks=9))

    def label(value: float, _: int) -> str:
        if decades < 4:
            return f"{value:g}"
        return "10" + str(round(math.log10(value))).translate(SUPERSCRIPTS)

    axis.set_major_formatter(FuncFormatter(label))
    axis.set_minor_formatter(NullFormatter())


def _remark(text: str) -> Figure:
    """In place of a figure without data, so that an older one does not pass for this table's."""
    figure = Figure(figsize=(4, 1))
    figure.text(0.5, 0.5, text, ha="center", va="center")
    return figure


def _wrapped(label: str) -> str:
    return textwrap.fill(label, LABEL_CHARACTERS)
