"""Reads a PySCIPOpt model. What polarcut cannot state is left out, which only relaxes it."""

import math
import re
import tempfile
from pathlib import Path
from typing import Any

from ._model import Body, Column, Model

#: Handlers whose constraints are plain rows.
_LINEAR = {"linear", "knapsack", "setppc", "logicor", "varbound"}


def column(variable: Any) -> Column:
    is_integer = variable.vtype() in ("BINARY", "INTEGER")
    if not variable.isOriginal():
        return variable.name, variable.getLbGlobal(), variable.getUbGlobal(), is_integer
    return variable.name, variable.getLbOriginal(), variable.getUbOriginal(), is_integer


def is_nonlinear(model: Any) -> bool:
    return any(constraint.isNonlinear() for constraint in model.getConss(transformed=False))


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


def read(model: Any, variables: list[Any], hidden: set[int]) -> Model:
    """Rows over the `hidden` columns are polarcut's own, and are skipped."""
    numbers = {variable.ptr(): number for number, variable in enumerate(variables) if number not in hidden}
    stated, constraints = objective(model, variables), model.getConss(transformed=False)
    for constraint, constant in zip(constraints, _constants(model, constraints), strict=True):
        if constraint.isChecked() and constraint.isEnforced() and not constraint.isModifiable():
            try:
                body = _body(model, constraint, constant, numbers)
            except KeyError:  # It holds a hidden or a negated variable.
                continue
            if body is not None:
                lower, upper = model.getLhs(constraint), model.getRhs(constraint)
                stated.rows.append((constraint.name, lower, body, upper))
    return stated


def _body(model: Any, constraint: Any, constant: float, numbers: dict[int, int]) -> Body | None:
    def number(variable: Any) -> int:
        return numbers[variable.ptr()]

    if constraint.getConshdlrName() in _LINEAR:
        entries = zip(map(number, model.getConsVars(constraint)), model.getConsVals(constraint), strict=True)
        return 0.0, list(entries), []
    if not (constraint.isNonlinear() and math.isfinite(constant) and model.checkQuadraticNonlinear(constraint)):
        return None
    pairs, squares, singles = model.getTermsQuadratic(constraint)
    linear = [(number(v), a) for v, a in singles] + [(number(v), a) for v, _, a in squares]
    products = [(number(u), number(v), q) for u, v, q in pairs] + [(number(v), number(v), q) for v, q, _ in squares]
    return constant, linear, products


def _constants(model: Any, constraints: list[Any]) -> list[float]:
    """The constant inside each constraint's expression. PySCIPOpt does not give it, but SCIP prints it first."""
    is_nonlinear = [constraint.isNonlinear() for constraint in constraints]
    if not any(is_nonlinear):
        return [0.0] * len(is_nonlinear)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.cip")
        model.writeProblem(str(path), genericnames=True, verbose=False)
        text = path.read_text(errors="replace")
    number = r"[-+]?[\d.]+(?:e[-+]?\d+)?"
    found = iter(re.findall(rf"^ *\[nonlinear\] <\w+>: (?:{number} <= )?({number}(?=[-+ ]))?", text, re.MULTILINE))
    return [float(next(found) or 0) if flag else 0.0 for flag in is_nonlinear]
