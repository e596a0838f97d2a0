"""Every option of the method, once: its name, type, default, range and one line of help."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from numbers import Integral, Real
from typing import Any

# Ipopt's options that its users type first. Here they need the prefix ipopt_.
IPOPT_HABITS = ("tol", "max_iter", "print_level", "constr_viol_tol", "dual_inf_tol", "output_file")
IPOPT_FAMILIES = ("acceptable_", "bound_", "hessian_", "linear_", "mu_", "nlp_", "warm_start_")


class OptionError(ValueError):
    """An option that does not exist, or a value that it cannot take."""


def unknown_option(name: str, known: Iterable[str], prefix: str = "") -> OptionError:
    from difflib import get_close_matches

    nearest = get_close_matches(name, known, n=1)
    if not prefix and (name in IPOPT_HABITS or name.startswith(IPOPT_FAMILIES)):
        nearest = [f"ipopt_{name}"]
    hint = f"; did you mean {prefix}{nearest[0]}?" if nearest else ""
    return OptionError(f"unknown keyword {prefix}{name}{hint}")


@dataclass(frozen=True)
class Rule:
    """What one option accepts. A default of None means that the solver chooses."""

    kind: type
    default: Any
    help: str
    low: float = -math.inf
    high: float = math.inf
    strict: bool = False  # whether `low` and `high` themselves are ruled out
    choices: tuple[str, ...] = ()
    synonyms: tuple[str, ...] = ()

    def expected(self) -> str:
        if self.choices:
            return "one of " + ", ".join(self.choices)
        if self.kind is bool:
            return "0 or 1"
        if self.kind is str:
            return "text"
        limits = [
            f"{word} {limit:.10g}"
            for word, limit in (
                ("above" if self.strict else "at least", self.low),
                ("below" if self.strict else "at most", self.high),
            )
            if math.isfinite(limit)
        ]
        noun = "an integer" if self.kind is int else "a number"
        return f"{noun}, {' and '.join(limits)}" if limits else noun

    def accepts(self, value: Any) -> bool:
        if value is None:
            return self.default is None
        if self.kind is str:
            return isinstance(value, str) and (not self.choices or value in self.choices)
        if self.kind is bool:
            return value in (False, True)
        if not isinstance(value, Integral if self.kind is int else Real):
            return False
        number: Any = value
        return bool(
            self.low < number < self.high if self.strict else self.low <= number <= self.high
        )


def option(kind: type, default: Any, help: str, **limits: Any) -> Any:
    """A dataclass field that carries its rule."""
    return field(default=default, metadata={"rule": Rule(kind, default, help, **limits)})


def rules(table: Any) -> dict[str, Rule]:
    """The rules of a dataclass whose fields were made by `option`."""
    return {each.name: each.metadata["rule"] for each in fields(table) if "rule" in each.metadata}


def check(table: Any) -> None:
    for name, rule in rules(table).items():
        if not rule.accepts(value := getattr(table, name)):
            raise OptionError(f"{name} must be {rule.expected()}, not {value!r}")


@dataclass(frozen=True, kw_only=True)
class Options:
    """How to solve. `ipopt` and `highs` hold options of the subsolvers, by their own names."""

    method: str = option(
        str,
        "mpecopt",
        "The method; global also proves a bound, and certify judges the start without moving it.",
        choices=("mpecopt", "scholtes", "l1", "linf", "direct", "minlp", "global", "certify"),
    )
    preset: str = option(
        str,
        "default",
        "paper runs the published algorithm with its parameters and no shortcuts.",
        choices=("default", "paper"),
    )

    feastol: float = option(
        float,
        1e-6,
        "Largest violation of a feasible point, in your units and in the scaled model.",
        low=0.0,
        strict=True,
    )
    opttol: float = option(
        float,
        1e-5,
        "Steepest descent that a certificate allows, relative to each variable's own terms.",
        low=0.0,
        high=1.0,
        strict=True,
    )
    mipgap: float = option(
        float, 1e-6, "Relative gap to the global bound at which a point is optimal.", low=0.0
    )
    scale: bool | None = option(
        bool, None, "Whether to solve in units fitted to the model (1; in the paper 0)."
    )
    timelim: float = option(
        float, math.inf, "Limit on wall-clock seconds.", low=0.0, synonyms=("timelimit", "maxtime")
    )
    maxit: int | None = option(
        int, None, "Limit on Phase II's outer iterations (100; in the paper 25).", low=0
    )
    inner_maxit: int = option(int, 6, "Limit on the radii tried in one outer iteration.", low=1)

    phase1: str = option(
        str,
        "scholtes",
        "How Phase I nears a feasible point; start takes the starting point's branch.",
        choices=("scholtes", "l1", "linf", "start"),
    )
    tau: float = option(float, 1.0, "The first relaxation parameter.", low=0.0, strict=True)
    tau_factor: float | None = option(
        float,
        None,
        "What multiplies tau at each step (0.01 while that succeeds; in the paper 0.1).",
        low=0.0,
        high=1.0,
        strict=True,
    )
    phase1_radius: float = option(float, 0.1, "Radius of Phase I's LPECs.", low=0.0, strict=True)
    radius: float = option(
        float, 1e-3, "First radius of each outer iteration of Phase II.", low=0.0, strict=True
    )
    radius_factor: float = option(
        float,
        0.1,
        "What multiplies the radius after a rejected step.",
        low=0.0,
        high=1.0,
        strict=True,
    )

    nlp_solver: str = option(
        str,
        "auto",
        "What solves the NLPs; auto is our interior-point method, and Ipopt where that fails.",
        choices=("auto", "interior", "ipopt"),
    )
    lpec: str = option(
        str,
        "full",
        "The LPEC that proposes Phase II's branches.",
        choices=("full", "reduced"),
    )
    lpec_solver: str = option(
        str,
        "highs",
        "What solves the LPECs; scholtes and linf propose branches but prove nothing.",
        choices=("highs", "gurobi", "scholtes", "linf"),
    )
    partition: str = option(
        str,
        "milp",
        "The rule that gives a branch to a pair that a step leaves biactive.",
        choices=("milp", "gradient"),
    )
    early_stop: bool = option(bool, True, "Whether a MILP ends at its first useful step.")
    explore: bool = option(bool, True, "Whether to look for a better minimum once certified.")
    nodelim: int = option(
        int, 5000, "Limit on the nodes of one MILP, and of method=minlp.", low=1, high=2**31 - 1
    )

    multistart: int = option(int, 0, "How many further starting points to try.", low=0)
    seed: int = option(int, 0, "Seed of the further starting points.", low=0)
    threads: int = option(int, 0, "How many starts run at once; 0 is one for each core.", low=0)

    ipopt: Mapping[str, str | int | float] = field(default_factory=dict)
    highs: Mapping[str, str | int | float] = field(default_factory=dict)
    nlp_log: bool = False  # whether the NLP solvers print their iterations, as with outlev=3

    def __post_init__(self) -> None:
        check(self)


def options_from(given: Options | Mapping[str, Any] | None) -> Options:
    """A dictionary may name the subsolvers' options as keywords do: `ipopt_tol`."""
    if isinstance(given, Options):
        return given
    table = rules(Options)
    names = {word: name for name, rule in table.items() for word in (name, *rule.synonyms)}
    names["nlp_log"] = "nlp_log"
    values: dict[str, Any] = {"ipopt": {}, "highs": {}}
    for word, value in (given or {}).items():
        subsolver, _, name = str(word).partition("_")
        if subsolver in ("ipopt", "highs"):
            values[subsolver] |= {name: value} if name else value
        elif word in names:
            values[names[word]] = value
        else:
            raise unknown_option(str(word), names)
    return Options(**values)
