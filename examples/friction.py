"""Contact with friction in CasADi: push a block to a mark, and let friction stop it there.

The block sticks until the push exceeds the friction limit. The pairs state Coulomb's law in
Stewart and Trinkle's time steps. Needs matplotlib, and writes friction.png into the current folder.
"""

import casadi as ca
import matplotlib.pyplot as plt
import numpy as np

from mpecopt.casadi import mpccsol

STEPS, STEP = 30, 0.1  # s
FRICTION = 0.3 * 9.81  # N, on a block of 1 kg
STRONGEST_PUSH = 5.0  # N

speed, push, forward, backward, sliding = unknowns = [ca.SX.sym(name, STEPS) for name in "vufbs"]
mark = ca.SX.sym("mark")
place = ca.cumsum(STEP * speed)
newton = ca.diff(ca.vertcat(0, speed)) - STEP * (push + forward - backward)
solver = mpccsol(
    {
        "x": ca.horzcat(*unknowns),
        "p": mark,
        "f": STEP * ca.sumsqr(push) + 20 * STEP * ca.sumsqr(place - mark),
        "g": [newton, push, place[-1] - mark, speed[-1]],
        # Friction opposes the motion, and is at its limit while the block slides.
        "G": [sliding + speed, sliding - speed, FRICTION - forward - backward],
        "H": [forward, backward, sliding],
    },
    {"error_on_fail": True},
)
limits = np.concatenate([np.zeros(STEPS), np.full(STEPS, STRONGEST_PUSH), [0, 0]])
found = solver(p=1.0, lbg=-limits, ubg=limits)
speeds, pushes, forwards, backwards, _ = found["x"].full().reshape(5, STEPS)
print(f"The block rests at the mark after {STEP * (np.abs(speeds) > 1e-6).sum():.1f} s.")

times = STEP * np.arange(1, STEPS + 1)
figure, (motion, forces) = plt.subplots(2, sharex=True, layout="constrained")
motion.plot(times, STEP * speeds.cumsum(), label="place (m)")
motion.plot(times, speeds, label="speed (m/s)")
forces.step(times, pushes, label="push (N)")
forces.step(times, forwards - backwards, label="friction (N)")
forces.set_xlabel("time (s)")
motion.legend()
forces.legend()
figure.savefig("friction.png")
