"""Reads a PySCIPOpt model. What polarcut cannot state is left out, which only relaxes it."""

import functools
import re
from contextlib import suppress
from typing import Any

import pyscipopt as scip

from . import _scip_text
from ._model import Body, Column, Graph, Model
from ._shares import may_hold_ratios

#: Handlers whose constraints are plain rows.
_LINEAR = {"linear", "knapsack", "setppc", "logicor", "varbound"}
#: In characters. Reading a longer one would take seconds from the host.
_LONGEST_FORMULA = 10**6


def column(variable: Any) -> Column:
    is_integer = variable.vtype() in ("BINARY", "INTEGER")
    if not variable.isOriginal():
        return variable.name, variable.getLbGlobal(), variable.getUbGlobal(), is_integer
    return variable.name, variable.getLbOriginal(), variable.getUbOriginal(), is_integer


def is_nonlinear(model: Any) -> bool:
    return any(constraint.isNonlinear() for constraint in model.getConss(transformed=False))


def is_linearised(model: Any) -> bool:
    """Whether its linear rows may state a ratio."""
    rows = [constraint for constraint in model.getConss(transformed=False) if constraint.isLinear()]

    def equations() -> list[Any]:
        return [row for row in rows if model.getLhs(row) == model.getRhs(row) != 0]

    return may_hold_ratios(rows, equations, lambda row: [v.vtype() == "CONTINUOUS" for v in model.getConsVars(row)])


def is_closed(model: Any) -> bool:
    """Whether its columns are all that there will be, and SCIP solves it once, in floating point."""
    grows = any(constraint.isModifiable() for constraint in model.getConss(transformed=False))
    has_subproblems = model.getParam("constraints/benders/active") or model.getParam("constraints/benderslp/active")
    return not (grows or has_subproblems or model.isReoptEnabled() or model.isExact())


def objective(model: Any, variables: list[Any]) -> Model:
    """The model without its rows. Columns are numbered as in `variables`."""
    costs = [(number, cost) for number, variable in enumerate(variables) if (cost := variable.getObj())]
    maximizes = model.getObjectiveSense() == "maximize"
    return Model(list(map(column, variables)), maximizes, (model.getObjoffset(), costs, []), [])


def read(model: Any, variables: list[Any], hidden: set[int], own: set[int]) -> Model:
    """The `hidden` columns and the `own` constraints are polarcut's, and are skipped."""
    numbers = {variable.ptr(): number for number, variable in enumerate(variables) if number not in hidden}
    stated, constraints = objective(model, variables), model.getConss(transformed=False)
    texts = iter(_scip_text.expressions(model) if is_nonlinear(model) else ())
    columns = {f"<x{place}>": numbers[v.ptr()] for place, v in enumerate(model.getVars()) if v.ptr() in numbers}
    graph, formulas, own_rows, of_rows, of_formulas = Graph(), [], 0, [], []
    for constraint in constraints:
        text = next(texts) if constraint.isNonlinear() else None
        if constraint.ptr() in own:
            own_rows += 1
            continue
        is_known = text is not None or constraint.getConshdlrName() in _LINEAR
        if is_known and constraint.isChecked() and constraint.isEnforced() and not constraint.isModifiable():
            name, lower, upper = constraint.name, model.getLhs(constraint), model.getRhs(constraint)
            # It may hold a negated variable, or an operator of the user's own.
            with suppress(LookupError, RecursionError):
                if text is None or (_is_polynomial(text) and model.checkQuadraticNonlinear(constraint)):
                    stated.rows.append((name, lower, _body(model, constraint, text, numbers), upper))
                    of_rows.append(constraint)
                elif len(text) <= _LONGEST_FORMULA:
                    formulas.append((name, lower, _scip_text.Parser(text, graph, columns).whole(), upper))
                    of_formulas.append(constraint)
    is_whole = len(stated.rows) + len(formulas) + own_rows == len(constraints) and not _has_user_plugins(model)
    # A user who forbids dual reductions wants solutions that polarcut's fixings would remove.
    is_whole = is_whole and model.getParam("misc/allowstrongdualreds")
    droppable = dict(enumerate(of_rows + of_formulas))
    return stated._replace(nodes=graph.nodes, formulas=formulas, is_whole=is_whole, droppable=droppable)


@functools.cache
def _usual_parameters(kind: type) -> frozenset[str]:
    return frozenset(kind().getParams())


def _has_user_plugins(model: Any) -> bool:
    """A handler needs no constraint to reject solutions. Each plugin shows in the parameters that it brings."""
    return any("/polarcut" not in name for name in model.getParams().keys() - _usual_parameters(scip.Model))


def _is_polynomial(text: str) -> bool:
    """Whether it is multiplied out. SCIP also calls a quadratic in other expressions quadratic."""
    return "(" not in re.sub(r"\((<\w+>)\)", r"\1", text)


def _body(model: Any, constraint: Any, text: str | None, numbers: dict[int, int]) -> Body:
    def number(variable: Any) -> int:
        return numbers[variable.ptr()]

    if text is None:
        entries = zip(map(number, model.getConsVars(constraint)), model.getConsVals(constraint), strict=True)
        return 0.0, list(entries), []
    pairs, squares, singles = model.getTermsQuadratic(constraint)
    linear = [(number(v), a) for v, a in singles] + [(number(v), a) for v, _, a in squares]
    products = [(number(u), number(v), q) for u, v, q in pairs] + [(number(v), number(v), q) for v, q, _ in squares]
    return _scip_text.constant(text), linear, products
