"""A model as text for a person to read, in the style of AMPL."""

import math
from collections import Counter

from mpecopt.expressions.affine import affine, is_scaling
from mpecopt.expressions.graph import Node
from mpecopt.expressions.operators import Op
from mpecopt.expressions.walks import ordered
from mpecopt.reductions.draft import Draft, DraftPair

LONGEST_COPY = 200  # characters; a longer expression that is used twice is written once, by name
_INFIX = {Op.TIMES: "*", Op.DIVIDE: "/", Op.POWER: "^"}
_INFIX |= {Op.LT: " < ", Op.LE: " <= ", Op.EQ: " == ", Op.NE: " != "}


def listing(draft: Draft) -> str:
    lines, text = [], _Text(draft)
    for each in draft.variables:
        limits = [f">= {_number(each.lower)}"] * math.isfinite(each.lower)
        limits += [f"<= {_number(each.upper)}"] * math.isfinite(each.upper)
        attributes = ", ".join(["integer"] * each.is_integer + limits)
        lines.append(f"var {each.name} {attributes}".rstrip() + ";")
    sense, pairs = "maximize" if draft.maximise else "minimize", {p.row: p for p in draft.pairs}
    lines += [*text.definitions, "", f"{sense} objective: {text[draft.objective]};", ""]
    for index, row in enumerate(draft.rows):
        if index in pairs:
            statement = _pair(draft, pairs[index], text[row.body])
        elif row.lower == row.upper:
            statement = f"{text[row.body]} = {_number(row.upper)}"
        else:
            statement = _between(row.lower, text[row.body], row.upper)
        lines.append(f"{row.name}: {statement};")
    return "\n".join(lines) + "\n"


def _pair(draft: Draft, pair: DraftPair, body: str) -> str:
    variable = draft.variables[pair.variable]
    lower = variable.lower if pair.lower else -math.inf
    upper = variable.upper if pair.upper else math.inf
    if math.isfinite(lower) != math.isfinite(upper):
        body += " >= 0" if math.isfinite(lower) else " <= 0"
    return f"{body} complements {_between(lower, variable.name, upper)}"


def _between(lower: float, text: str, upper: float) -> str:
    if math.isfinite(lower) != math.isfinite(upper):
        return f"{text} >= {_number(lower)}" if upper == math.inf else f"{text} <= {_number(upper)}"
    return f"{_number(lower)} <= {text} <= {_number(upper)}"


def _number(value: float) -> str:
    return repr(float(value) + 0.0).removesuffix(".0").replace("inf", "Infinity")


def _is_sum(node: Node) -> bool:
    return node.op is Op.SUM or is_scaling(node)


class _Text(dict[Node, str]):
    """Of each node that is written. Nested sums are collected."""

    def __init__(self, draft: Draft) -> None:
        def parts(node: Node) -> list[Node]:
            return [*(affine(node).terms if _is_sum(node) else node.operands)]

        self._draft, self._named, self.definitions = draft, set[Node](), list[str]()
        order = ordered(draft.expressions.roots, parts)
        uses = Counter(part for node in order for part in parts(node))
        for node in order:
            self[node] = self._written(node)
            if uses[node] > 1 and len(self[node]) > LONGEST_COPY:
                name = f"_defined{len(self.definitions) + 1}"
                self.definitions.append(f"var {name} = {self[node]};")
                self._named.add(node)
                self[node] = name

    def _written(self, node: Node) -> str:
        op, datum = node.op, node.datum
        if op is Op.VARIABLE:
            return self._draft.variables[int(datum)].name
        if op in (Op.NUMBER, Op.PARAMETER):
            return _number(datum if op is Op.NUMBER else self._draft.parameters[datum])
        if _is_sum(node):
            return self._sum(node)
        if op in _INFIX:
            return _INFIX[op].join(map(self._operand, node.operands))
        if op is Op.IF:
            return "(if {} then {} else {})".format(*map(self._operand, node.operands))
        if op is Op.OUTPUT:
            return self[node.operands[0]]
        name = "external" if op is Op.CALL else op
        return f"{name}({', '.join(self[each] for each in node.operands)})"

    def _sum(self, node: Node) -> str:
        (constant, terms), text = affine(node), ""
        for atom, factor in terms.items():
            size = "" if abs(factor) == 1 else f"{_number(abs(factor))}*"
            term = self[atom] if atom.op in (Op.TIMES, Op.POWER) else self._operand(atom)
            text += f" {'-' if factor < 0 else '+'} {size}{term}"
        if constant or not terms:
            text += f" {'-' if constant < 0 else '+'} {_number(abs(constant))}"
        return text[3:] if text[1] == "+" else f"-{text[3:]}"

    def _operand(self, node: Node) -> str:
        is_compound = (node.op in _INFIX or node.op is Op.SUM) and node not in self._named
        return f"({self[node]})" if is_compound or self[node].startswith("-") else self[node]
