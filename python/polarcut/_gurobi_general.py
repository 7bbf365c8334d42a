"""Reads a gurobipy model's general constraints and nonlinear expressions as formulas."""

import math
from typing import Any

from gurobipy import GRB

from ._model import Graph

_OPERATORS = {
    "PLUS": "+",
    "MINUS": "-",
    "UMINUS": "-",
    "MULTIPLY": "*",
    "DIVIDE": "/",
    "POW": "^",
    "SIGNPOW": "signpower",
}
_NAMES = {getattr(GRB, name): name.removeprefix("OPCODE_") for name in dir(GRB) if name.startswith("OPCODE_")}
_KINDS = {getattr(GRB, name): name.removeprefix("GENCONSTR_") for name in dir(GRB) if name.startswith("GENCONSTR_")}
#: Functions of one variable, which Gurobi may replace by piecewise-linear ones.
_FUNCTIONS = {"POW": "Pow", "EXP": "Exp", "EXPA": "ExpA", "LOG": "Log", "LOGA": "LogA", "LOGISTIC": "Logistic"}


def kind(constraint: Any) -> str:
    return _KINDS.get(constraint.GenConstrType, "")


def is_nonlinear(constraint: Any) -> bool:
    return kind(constraint) in ("NL", "NORM", *_FUNCTIONS)


def nonlinear_rows(model: Any) -> list[Any]:
    """From version 14 on, these and a nonlinear objective are no general constraints."""
    return list(model.getNLConstrs()) if hasattr(type(model), "getNLConstrs") else []


def objective_tree(model: Any) -> tuple[list[int], list[Any], list[int]] | None:
    tree = model.getNLObjAdv() if hasattr(type(model), "getNLObjAdv") else None
    return tree if tree and tree[0] else None


class Reader:
    def __init__(self, model: Any, numbers: list[int]) -> None:
        self._model, self._numbers, self.graph = model, numbers, Graph()

    def difference(self, constraint: Any) -> int | None:
        """A node that the constraint makes 0."""
        found = self._sides(constraint)
        return None if found is None else self.graph.apply("-", found[1], self._leaf(found[0]))

    def _leaf(self, variable: Any) -> int:
        return self.graph.variable(self._numbers[variable.index])

    def _sides(self, constraint: Any) -> tuple[Any, int] | None:
        model, graph, name = self._model, self.graph, kind(constraint)
        if name == "NL":
            result, *tree = model.getGenConstrNLAdv(constraint)
            return result, self.tree(*tree)
        if name in ("MAX", "MIN"):
            result, operands, constant = getattr(model, f"getGenConstr{name.title()}")(constraint)
            constants = [graph.number(constant)] if constant is not None and abs(constant) < 1e20 else []
            return result, graph.apply(name.lower(), *map(self._leaf, operands), *constants)
        if name == "ABS":
            result, operand = model.getGenConstrAbs(constraint)
            return result, graph.apply("abs", self._leaf(operand))
        if name == "NORM":
            result, operands, order = model.getGenConstrNorm(constraint)
            if order == 2:
                return result, graph.apply("norm", *map(self._leaf, operands))
            sizes = [graph.apply("abs", self._leaf(operand)) for operand in operands]
            return None if order == 0 else (result, graph.apply("+" if order == 1 else "max", *sizes))
        if name in _FUNCTIONS and self._is_exact(constraint):
            x, result, *numbers = getattr(model, f"getGenConstr{_FUNCTIONS[name]}")(constraint)
            operands = [self._leaf(x), *map(graph.number, numbers)]
            if name == "LOGA":
                return result, graph.scaled(1 / math.log(numbers[0]), graph.apply("log", operands[0]))
            return result, graph.apply("^" if numbers else name.lower(), *operands[:: -1 if name == "EXPA" else 1])
        return None

    def _is_exact(self, constraint: Any) -> bool:
        own = constraint.FuncNonlinear
        return bool((self._model.Params.FuncNonlinear if own < 0 else own) == 1)

    def tree(self, codes: list[int], data: list[Any], parents: list[int]) -> int:
        """Parents come before their children."""
        children: list[list[int]] = [[] for _ in codes]
        node = 0
        for place in reversed(range(len(codes))):
            name = _NAMES[codes[place]]
            if name == "CONSTANT":
                node = self.graph.number(data[place])
            elif name == "VARIABLE":
                node = self._leaf(data[place])
            else:
                node = self.graph.apply(_OPERATORS.get(name, name.lower()), *reversed(children[place]))
            children[parents[place]].append(node)
        return node
