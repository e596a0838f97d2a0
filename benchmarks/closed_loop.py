"""Model predictive control through `mpccsol`: what a start from the last solution saves.

Each state of a disturbed closed loop is solved four times, and the last solve steers the plant.
The first solve for a new goal is cold, and is not counted.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np

from benchmarks.page import table
from mpecopt.casadi import mpccsol

HORIZON = 20
SAMPLES = 25  # for each goal
GRAVITY = 9.81
SAME_MINIMUM = 1e-3  # relative, as in the batches' "at best"


@dataclass(frozen=True)
class Plant:
    # From the state, the next state, the control and the contact forces to: the next state's
    # equations, and the side that complements each force.
    step: Callable[[Any, Any, Any, Any], tuple[list[Any], list[Any]]]
    forces: int
    weights: tuple[float, ...]  # of the state's distance from the goal
    limit: float  # of the control
    start: tuple[float, ...]
    noise: tuple[float, ...]  # the deviation of each sample's disturbance
    goals: tuple[float, ...]  # for the position, one after the other


def _block(state: Any, after: Any, push: Any, forces: Any) -> tuple[list[Any], list[Any]]:
    """A block with Coulomb friction and air drag, in Stewart and Trinkle's time steps."""
    h, friction = 0.1, 0.3 * GRAVITY
    (place, speed), (forward, backward, sliding) = ca.vertsplit(after), ca.vertsplit(forces)
    acceleration = push + forward - backward - 0.1 * speed**3
    equations = [place - state[0] - h * speed, speed - state[1] - h * acceleration]
    return equations, [sliding + speed, sliding - speed, friction - forward - backward]


def _cart_pole(state: Any, after: Any, push: Any, forces: Any) -> tuple[list[Any], list[Any]]:
    """An upright pole whose tip can lean on a soft wall at either side."""
    h, length, mass, wall, stiffness = 0.05, 0.6, 0.4, 0.35, 50.0
    place, angle, speed, turning = ca.vertsplit(after)
    tip, contact = place - length * ca.sin(angle), forces[0] - forces[1]
    cart = push + mass * GRAVITY * ca.sin(angle)
    pole = (GRAVITY * ca.sin(angle) + (cart + contact / mass) * ca.cos(angle)) / length
    equations = after - state - h * ca.vertcat(speed, turning, cart, pole)
    return [equations], [wall - tip + forces[0] / stiffness, wall + tip + forces[1] / stiffness]


PLANTS = {
    "block with friction": Plant(_block, 3, (10, 0.1), 6, (0, 0), (2e-3, 1e-2), (1, -0.5, 0.5)),
    "pole between walls": Plant(
        _cart_pole, 2, (10, 3, 1, 1), 10, (0.2, 0, 0.5, 0), (1e-3, 1e-3, 2e-2, 2e-2), (0.4, -0.4)
    ),
}


def warm_against_cold(_bench: object = None) -> str:
    header = ["plant", "pairs", "cold", "cold, `explore=0`", "warm", "warm, `explore=0`"]
    header += ["certified: first, last", "last is lower, higher"]
    return table(header, [(name, *_closed_loop(plant)) for name, plant in PLANTS.items()])


def _closed_loop(plant: Plant) -> list[object]:
    mpcc, bounds = _transcribed(plant)
    solvers = [mpccsol(mpcc, {"explore": explore}) for explore in (True, False) * 2]
    random, state = np.random.default_rng(0), np.array(plant.start, float)
    records = []
    for goal in plant.goals:
        # A warm solve would stay at a minimum that suits the old goal, such as sticking still.
        first = [each(p=[*state, goal], **bounds)["x"] for each in solvers[2:]]
        starts: list[Any] = [0, 0, *first]
        for _ in range(SAMPLES):
            state = starts[-1].full()[: len(state), 0] + random.normal(0, plant.noise)
            for place, solver in enumerate(solvers):
                found, stats = solver(x0=starts[place], p=[*state, goal], **bounds), solver.stats()
                records.append((stats["t_proc_total"], stats["success"], float(found["f"])))
                if stats["warm_start"]:  # only a solver's own last solution makes a call warm
                    starts[place] = found["x"]
    seconds, certified, values = np.reshape(records, (-1, len(solvers), 3)).T
    excess = (values[-1] - values[0]) / np.maximum(np.abs(values[0]), 1.0)
    return [
        HORIZON * plant.forces,
        *(f"{1000 * each.mean():.0f} ms" for each in seconds),
        f"{certified[0].sum():.0f}, {certified[-1].sum():.0f} of {len(excess)}",
        f"{(excess < -SAME_MINIMUM).sum()}, {(excess > SAME_MINIMUM).sum()}",
    ]


def _transcribed(plant: Plant) -> tuple[dict[str, Any], dict[str, Any]]:
    """Each stage of x is the state that it reaches, then its control and its forces."""
    size = len(plant.start)
    stages, p = ca.SX.sym("x", size + 1 + plant.forces, HORIZON), ca.SX.sym("p", size + 1)
    state, goal = p[:size], ca.vertcat(p[size], ca.DM.zeros(size - 1))
    cost, rows, gaps = ca.SX(0), list[Any](), list[Any]()
    for stage in ca.horzsplit(stages):
        after, push = stage[:size], stage[size]
        equations, sides = plant.step(state, after, push, stage[size + 1 :])
        cost += ca.dot(ca.DM(plant.weights), (after - goal) ** 2) + 0.1 * push**2
        state, rows, gaps = after, rows + equations, gaps + sides
    limits = np.tile([*[np.inf] * size, plant.limit, *[np.inf] * plant.forces], HORIZON)
    mpcc = {"x": stages, "p": p, "f": cost, "g": rows, "G": gaps, "H": stages[size + 1 :, :]}
    return mpcc, {"lbx": -limits, "ubx": limits, "lbg": 0, "ubg": 0}


if __name__ == "__main__":
    print(warm_against_cold())
