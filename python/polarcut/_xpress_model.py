"""Reads an `xpress.problem`. What polarcut cannot state is left out, which only relaxes it."""

import math
from typing import Any

import xpress as xp
from xpress import constants

from ._model import Body, Column, Graph, Model, StatedRow, column, stated_row
from ._shares import may_hold_ratios

_SENSES = {"L": "<", "G": ">", "E": "="}
#: Xpress's letters for a semi-integer column, and for one that is whole only below a limit.
_KINDS = {"R": "N", "P": "C"}
_OPERATORS = {
    constants.OP_PLUS: "+",
    constants.OP_MINUS: "-",
    constants.OP_MULTIPLY: "*",
    constants.OP_DIVIDE: "/",
    constants.OP_EXPONENT: "^",
}
_FUNCTIONS = {
    constants.IFUN_SQRT: "sqrt",
    constants.IFUN_LN: "log",
    constants.IFUN_LOG10: "log10",
    constants.IFUN_EXP: "exp",
    constants.IFUN_ABS: "abs",
    constants.IFUN_MIN: "min",
    constants.IFUN_MAX: "max",
}
#: The callbacks that can reject a solution or a node's children.
_RESTRICTING = ("removeOptnodeCallback", "removePreIntsolCallback", "removeChangeBranchObjectCallback")


def columns(model: Any) -> list[Column]:
    if not model.attributes.cols:
        return []
    kinds = [_KINDS.get(kind, kind) for kind in model.getColType()]
    return list(map(column, model.getNameList(xp.Namespaces.COLUMN), model.getLB(), model.getUB(), kinds))


def is_nonlinear(model: Any) -> bool:
    given = model.attributes
    if given.qconstraints or given.qelems or model.nlpGetFormulaRows():
        return True
    if not (given.rows and 0 < given.mipents < given.cols):
        return False
    kinds = model.getColType()

    def equations() -> list[int]:
        return [
            i for i, own in enumerate(zip(model.getRowType(), model.getRHS(), strict=True)) if own[0] == "E" and own[1]
        ]

    return may_hold_ratios(range(given.rows), equations, lambda i: [kinds[j] == "C" for j in model.getRows(i, i)[1]])


def _probe(model: Any, kept_callbacks: tuple[str, ...]) -> Any:
    probe = model.copy()
    for name in dir(probe):
        if name.startswith("remove") and name.endswith("Callback") and name not in kept_callbacks:
            getattr(probe, name)(None)
    probe.controls.outputlog = 0
    return probe


def has_restricting_callback(model: Any) -> bool:
    """Xpress does not list callbacks, but with one of these it takes any problem for a MIP."""
    probe = _probe(model, _RESTRICTING)
    # It has no solution, so no callback runs.
    probe.loadLP("probe", ["L"], [-1.0], None, [0.0], [0, 1], None, [0], [1.0], [0.0], [1.0])
    probe.optimize()
    return bool(probe.attributes.optimizetypeused == xp.OptimizeType.MIP)


def needs_global_solver(model: Any) -> bool:
    """Xpress tells whether it finds the products convex only as it solves."""
    given = model.attributes
    if model.nlpGetFormulaRows() or any(model.getRowType(i, i)[0] not in "LG" for i in model.getQRows()):
        return True
    if not (given.qconstraints or given.qelems):
        return False
    probe = _probe(model, ())
    probe.setControl({"mipstopstage": xp.MIPStopStage.PRESOLVE, "lpiterlimit": 0, "bariterlimit": 0})
    probe.optimize()
    return probe.attributes.optimizetypeused in (xp.OptimizeType.LOCAL, xp.OptimizeType.GLOBAL)


def _formula(graph: Graph, tokens: tuple[list[int], list[float]], numbers: list[int]) -> int | None:
    """From reverse Polish notation, in which a bracket marks where a function's arguments begin."""
    stack: list[int] = []
    starts = []
    for kind, value in zip(*tokens, strict=True):
        if kind in (constants.TOK_CON, constants.TOK_COL):
            stack.append(graph.number(value) if kind == constants.TOK_CON else graph.variable(numbers[int(value)]))
        elif kind == constants.TOK_RB:
            starts.append(len(stack))
        elif (kind, value) == (constants.TOK_OP, constants.OP_UMINUS):
            stack[-1] = graph.scaled(-1.0, stack[-1])
        elif kind == constants.TOK_OP:
            stack[-2:] = [graph.apply(_OPERATORS[int(value)], *stack[-2:])]
        elif kind == constants.TOK_IFUN and value in _FUNCTIONS:
            start = starts.pop()
            stack[start:] = [graph.apply(_FUNCTIONS[int(value)], *stack[start:])]
        elif kind not in (constants.TOK_DEL, constants.TOK_EOF):
            return None
    return stack[0]


def _products(model: Any, row: int, numbers: list[int]) -> list[tuple[int, int, float]]:
    """Xpress gives one triangle of a symmetric matrix."""
    triplets = zip(*model.getQRowQMatrixTriplets(row), strict=True)
    return [(numbers[i], numbers[j], q if i == j else 2 * q) for i, j, q in triplets]


def _rows(model: Any, numbers: list[int]) -> list[StatedRow]:
    if not model.attributes.rows:
        return []
    (starts, indices, values), quadratic = model.getRows(), set(model.getQRows())
    entries, rows = list(zip(map(numbers.__getitem__, indices), values, strict=True)), []
    sides = (model.getNameList(xp.Namespaces.ROW), model.getRowType(), model.getRHS(), model.getRHSRange())
    for i, (name, sense, side, width) in enumerate(zip(*sides, strict=True)):
        body: Body = (0.0, entries[starts[i] : starts[i + 1]], _products(model, i, numbers) if i in quadratic else [])
        ends = (side - width, side) if sense == "R" else (-math.inf, math.inf)
        rows.append(
            stated_row(name, _SENSES[sense], side, body) if sense in _SENSES else (name, ends[0], body, ends[1])
        )
    return rows


def read(model: Any, numbers: list[int], hidden: set[int]) -> Model:
    """Column j is numbered `numbers[j]`. Rows over the `hidden` numbers are polarcut's own, and are skipped."""
    given, graph, rows, formulas, indicators = model.attributes, Graph(), [], [], []
    nonlinear, unread = set(model.nlpGetFormulaRows()), given.gencons + given.pwlcons
    switches = zip(*model.getIndicators(), strict=True) if given.rows else iter(())
    places: tuple[list[int], list[int]] = ([], [])
    for i, (row, (binary, when)) in enumerate(zip(_rows(model, numbers), switches, strict=True)):
        name, lower, (_, entries, products), upper = row
        if hidden and not hidden.isdisjoint(entry[0] for entry in (*entries, *products)):
            continue
        if i not in nonlinear and not when:
            rows.append(row)
            places[0].append(i)
        elif i not in nonlinear and not products:
            indicators.append((numbers[binary], when > 0, row))
        elif when or (node := _formula(graph, model.nlpGetFormula(i, 1), numbers)) is None:
            unread += 1
        else:
            terms = [graph.scaled(q, graph.apply("*", graph.variable(j), graph.variable(k))) for j, k, q in products]
            formulas.append((name, lower, graph.apply("+", node, graph.affine(entries, 0.0), *terms), upper))
            places[1].append(i)

    kinds, indices, limits, widths, starts, members, weights = model.getMIPEntities()
    members, uppers = list(zip(map(numbers.__getitem__, members), weights, strict=True)), model.getUB()
    sets = [("", int(width), members[starts[k] : starts[k + 1]]) for k, width in enumerate(widths)]
    entities = zip(kinds, indices, limits, strict=True)
    semi = [(numbers[j], least, uppers[j]) for kind, j, least in entities if kind in "SR" and least <= uppers[j]]
    objective = (given.objrhs, list(zip(numbers, model.getObj(), strict=True)), _products(model, -1, numbers))
    ordered = [own for _, own in sorted(zip(numbers, columns(model), strict=True))]
    is_whole, droppable = not (unread or "P" in kinds), dict(enumerate(places[0] + places[1]))
    extras = (graph.nodes, formulas, indicators, sets, semi, None, is_whole, droppable)
    return Model(ordered, given.objsense < 0, objective, rows, *extras)
