"""Problems of one structure, as a function of their parameters."""

from collections.abc import Callable
from typing import NamedTuple

from mpecopt.problem import Problem, Vector


class Family(NamedTuple):
    at: Callable[[Vector], Problem]
    parameters: Vector  # of the problem that is meant
