"""Reads the nonlinear constraints of a SCIP model from their printed form, as PySCIPOpt gives no other."""

import re
import tempfile
from pathlib import Path
from typing import Any

from ._model import Graph

_NUMBER = r"[\d.]+(?:e[-+]?\d+)?"
_ROW = re.compile(rf"^ *\[nonlinear\] <\w+>: (?:[-+]?{_NUMBER} <= )?(.*?)(?: [<>=]= \S+| \[free\]);$", re.MULTILINE)
_TOKEN = re.compile(rf"<[^>]*>|{_NUMBER}|\w+|\S")
_FUNCTIONS = {"log", "exp", "abs", "sin", "cos", "entropy", "signpower"}


def expressions(model: Any) -> list[str]:
    """In the order of the constraints. The variable at place k of `getVars` is `<xk>`."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.cip")
        model.writeProblem(str(path), genericnames=True, verbose=False)
        return _ROW.findall(path.read_text(errors="replace"))


def constant(expression: str) -> float:
    """Of a polynomial, which SCIP prints first."""
    found = re.match(rf"[-+]?{_NUMBER}(?=[-+]|$)", expression)
    return float(found[0]) if found else 0.0


class Parser:
    """Raises a LookupError on a variable or an operator that it does not know."""

    def __init__(self, expression: str, graph: Graph, columns: dict[str, int]) -> None:
        self._tokens, self._graph, self._columns = ["", *reversed(_TOKEN.findall(expression))], graph, columns

    def whole(self) -> int:
        return self._closed("")

    def _accept(self, *tokens: str) -> str | None:
        return self._tokens.pop() if self._tokens[-1] in tokens else None

    def _closed(self, end: str) -> int:
        parts = [self._product()]
        while self._tokens[-1] in ("+", "-"):
            parts.append(self._product())
        if self._accept(end) is None:
            raise LookupError(self._tokens[-1])
        return self._graph.apply("+", *parts)

    def _product(self) -> int:
        factors = [self._power()]
        while self._accept("*"):
            factors.append(self._power())
        return self._graph.apply("*", *factors)

    def _power(self) -> int:
        if sign := self._accept("+", "-"):
            return self._graph.apply(sign, self._power())
        base = self._operand()
        return self._graph.apply("^", base, self._power()) if self._accept("^") else base

    def _operand(self) -> int:
        token = self._tokens.pop()
        if token == "(":
            return self._closed(")")
        if token in _FUNCTIONS and self._accept("("):
            first = [self._closed(",")] if token == "signpower" else []
            return self._graph.apply(token, *first, self._closed(")"))
        if re.fullmatch(_NUMBER, token):
            return self._graph.number(float(token))
        return self._graph.variable(self._columns[token])
