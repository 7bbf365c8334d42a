"""Reads a gurobipy model. What polarcut cannot state is left out, which only relaxes it."""

from collections.abc import Iterator
from typing import Any

import gurobipy as gp
from gurobipy import GRB

from . import _gurobi_general
from ._model import Body, Model, column, stated_row
from ._shares import may_hold_ratios


def is_nonlinear(model: Any) -> bool:
    return bool(model.IsQP or _gurobi_general.objective_tree(model)) or has_nonlinear_rows(model)


def has_nonlinear_rows(model: Any) -> bool:
    general = map(_gurobi_general.is_nonlinear, model.getGenConstrs())
    return bool(model.NumQConstrs or _gurobi_general.nonlinear_rows(model)) or any(general) or _may_hold_ratios(model)


def _may_hold_ratios(model: Any) -> bool:
    if not 0 < model.NumIntVars < model.NumVars:
        return False
    rows = model.getConstrs()

    def equations() -> list[Any]:
        sides = zip(rows, model.getAttr("Sense", rows), model.getAttr("RHS", rows), strict=True)
        return [row for row, sense, side in sides if sense == "=" and side]

    def kinds(row: Any) -> list[bool]:
        return [variable.VType == GRB.CONTINUOUS for _, variable in model.getRow(row).linTerms()]

    return may_hold_ratios(rows, equations, kinds)


def read(model: Any, variables: list[Any], hidden: set[int]) -> Model:
    """Columns are numbered as in `variables`. Rows over the `hidden` ones are polarcut's own, and are skipped."""
    numbers = [0] * len(variables)
    for number, variable in enumerate(variables):
        numbers[variable.index] = number

    def body(expression: Any) -> Body:
        if not isinstance(expression, gp.QuadExpr):
            return expression.getConstant(), [(numbers[v.index], a) for a, v in expression.linTerms()], []
        products = [(numbers[u.index], numbers[v.index], q) for q, u, v in expression.quadTerms()]
        return *body(expression.getLinExpr())[:2], products

    linear = model.getConstrs()
    stated: list[tuple[str, str, float, Body]] = [
        (name, sense, side, (0.0, entries, []))
        for name, sense, side, entries in zip(
            *(model.getAttr(name, linear) for name in ("ConstrName", "Sense", "RHS")),
            _entries(model, linear, numbers),
            strict=True,
        )
    ]
    quadratic = dict(enumerate(model.getQConstrs(), len(stated)))
    stated += [(row.QCName, row.QCSense, row.QCRHS, body(model.getQCRow(row))) for row in quadratic.values()]
    rows = [
        stated_row(*row)
        for row in stated
        if not hidden or hidden.isdisjoint(entry[0] for entry in (*row[3][1], *row[3][2]))
    ]
    general, formulas, indicators, sets = _gurobi_general.Reader(model, numbers), [], [], []
    for constraint in model.getGenConstrs():
        if _gurobi_general.kind(constraint) == "INDICATOR":
            binary, value, expression, sense, side = model.getGenConstrIndicator(constraint)
            indicators.append((numbers[binary.index], bool(value), stated_row("", sense, side, body(expression))))
        elif (node := general.difference(constraint)) is not None:
            formulas.append((constraint.GenConstrName, 0.0, node, 0.0))
    for row in _gurobi_general.nonlinear_rows(model):
        name, lower, _, upper = stated_row(row.NLCName, row.NLCSense, row.NLCRHS, (0.0, [], []))
        formulas.append((name, lower, general.tree(*model.getNLConstrLHSAdv(row)), upper))
    for width, members, _ in map(model.getSOS, model.getSOSs()):
        if width == 1:
            sets.append(("", width, [(numbers[member.index], 0.0) for member in members]))
    attributes = list(zip(*(model.getAttr(name, variables) for name in ("VarName", "LB", "UB", "VType")), strict=True))
    semi = [
        (j, lower, upper) for j, (_, lower, upper, kind) in enumerate(attributes) if kind in "SN" and lower <= upper
    ]
    objective: Body
    if tree := _gurobi_general.objective_tree(model):
        objective, node = (model.ObjCon, list(enumerate(model.getAttr("Obj", variables))), []), general.tree(*tree)
    else:
        objective, node = body(model.getObjective()), None
    count = len(indicators) + len(formulas) + len(sets) - len(_gurobi_general.nonlinear_rows(model))
    is_whole = count == model.NumGenConstrs + model.NumSOS and not model.Params.LazyConstraints
    extras = (general.graph.nodes, formulas, indicators, sets, semi, node, is_whole, {} if hidden else quadratic)
    return Model([column(*own) for own in attributes], model.ModelSense < 0, objective, rows, *extras)


def _entries(model: Any, rows: list[Any], numbers: list[int]) -> Iterator[list[tuple[int, float]]]:
    try:
        matrix = model.getA()
    except ImportError:  # The faster way needs SciPy.
        yield from ([(numbers[v.index], a) for a, v in model.getRow(row).linTerms()] for row in rows)
        return
    entries = list(zip(map(numbers.__getitem__, matrix.indices.tolist()), matrix.data.tolist(), strict=True))
    starts = matrix.indptr.tolist()
    yield from (entries[starts[row] : starts[row + 1]] for row in range(len(rows)))
