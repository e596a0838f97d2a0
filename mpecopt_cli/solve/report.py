"""The JSON report. Later versions may add keys, but keep these and their meanings."""

import json
import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from ampl_driver.protocol.keywords import Settings
from mpecopt import __version__
from mpecopt_cli.solve.message import switching_names, violated_name
from mpecopt_cli.solve.reply import Reply

FORMAT = "mpecopt-report"
VERSION = 1


def format_report(model: Path, settings: Settings, reply: Reply, message: str) -> bytes:
    result, outline = reply.result, reply.outline
    certificate = descent = None
    if result.certificate:
        rows = (outline.pair_rows[pair] for pair in np.flatnonzero(result.biactive))
        names = [outline.row_names[row] for row in rows]
        certificate = asdict(result.certificate) | {"biactive_pairs": names}
    if result.descent:
        descent = asdict(result.descent) | {"switches": switching_names(result, outline)}
    report = {
        "format": FORMAT,
        "version": VERSION,
        "solver_version": __version__,
        "model": str(model),
        "solve_result_num": reply.verdict.code,
        "status": result.status.value,
        "verdict": reply.verdict.words,
        "message": message,
        "objective": result.objective,
        "sense": "max" if outline.maximise else "min",
        "feasible": result.feasible,
        "stationarity": str(result.stationarity),
        "residuals": asdict(result.residuals) | {"worst": result.residuals.worst},
        "certificate": certificate,
        "descent": descent,
        "violations": [
            asdict(each) | {"name": violated_name(each, outline)} for each in result.violations
        ],
        "minima": [asdict(minimum) for minimum in result.minima],
        "global_bound": result.global_bound and asdict(result.global_bound),
        "build": reply.build and asdict(reply.build),
        "options": settings.values(),
        "effort": asdict(result.effort),
        "history": [asdict(step) for step in result.history],
    }
    return (json.dumps(_strict(report), indent=1, allow_nan=False) + "\n").encode()


def _strict(value: Any) -> Any:
    """Plain Python values, with null for the numbers that JSON lacks."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
