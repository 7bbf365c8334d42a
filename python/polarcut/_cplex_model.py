"""Reads a `cplex.Cplex`. What polarcut cannot state is left out, which only relaxes it."""

import math
from typing import Any

from cplex.exceptions import CplexSolverError, error_codes

from ._model import Body, Column, Model, StatedRow, column, stated_row
from ._shares import may_hold_ratios

_SENSES = {"L": "<", "G": ">", "E": "="}


def is_mip(model: Any) -> bool:
    return model.problem_type[model.get_problem_type()] in ("MILP", "MIQP", "MIQCP")


def maximizes(model: Any) -> bool:
    return bool(model.objective.get_sense() == model.objective.sense.maximize)


def generic_callback(model: Any) -> tuple[Any, int]:
    """The one that is set, and its contexts. CPLEX has no call that returns it."""
    return getattr(model, "_genericcallback", None), getattr(model, "_genericcontextmask", None) or 0


def names(interface: Any, letter: str) -> list[str]:
    """CPLEX holds a name for all or for none. It tells which only by an error, which it would also print."""
    count, stream = interface.get_num(), interface._env._get_error_stream()
    stream.write = lambda _: None
    try:
        return list(interface.get_names()) if count else []
    except CplexSolverError as error:
        if error.args[2] != error_codes.CPXERR_NO_NAMES:
            raise
        return [f"{letter}{k + 1}" for k in range(count)]
    finally:
        del stream.write


def _kinds(model: Any) -> list[str]:
    return list(model.variables.get_types()) if is_mip(model) else ["C"] * model.variables.get_num()


def _attributes(model: Any) -> list[tuple[str, float, float, str]]:
    own = model.variables
    return list(zip(names(own, "x"), own.get_lower_bounds(), own.get_upper_bounds(), _kinds(model), strict=True))


def columns(model: Any) -> list[Column]:
    return [column(*own) for own in _attributes(model)]


def is_nonlinear(model: Any) -> bool:
    if model.quadratic_constraints.get_num() or model.objective.get_num_quadratic_nonzeros():
        return True
    rows, kinds = model.linear_constraints, _kinds(model)

    def equations() -> list[int]:
        sides = enumerate(zip(rows.get_senses(), rows.get_rhs(), strict=True))
        return [i for i, (sense, side) in sides if sense == "E" and side]

    return 0 < kinds.count("C") < len(kinds) and may_hold_ratios(
        range(rows.get_num()), equations, lambda i: [kinds[j] == "C" for j in rows.get_rows(i).ind]
    )


def quadratic_rows(model: Any) -> list[tuple[Any, Any, str, float, str]]:
    """Each as `quadratic_constraints.add` takes it."""
    own = model.quadratic_constraints
    getters = (own.get_linear_components, own.get_quadratic_components, own.get_senses, own.get_rhs)
    return list(zip(*(get() for get in getters), names(own, "q"), strict=True)) if own.get_num() else []


def read(model: Any, numbers: list[int], hidden: set[int]) -> Model:
    """Column j is numbered `numbers[j]`. Rows over the `hidden` numbers are polarcut's own, and are skipped."""

    def entries(pair: Any) -> list[tuple[int, float]]:
        return list(zip(map(numbers.__getitem__, pair.ind), pair.val, strict=True))

    linear, own = model.linear_constraints, model.indicator_constraints
    rows: list[StatedRow] = []
    getters = (linear.get_rows, linear.get_senses, linear.get_rhs, linear.get_range_values)
    listed = zip(names(linear, "c"), *(get() for get in getters), strict=True) if linear.get_num() else ()
    for name, pair, sense, side, width in listed:
        body: Body = (0.0, entries(pair), [])
        lower, upper = sorted([side, side + width])
        rows.append((name, lower, body, upper) if sense == "R" else stated_row(name, _SENSES[sense], side, body))
    droppable = {len(rows) + k: k for k in range(model.quadratic_constraints.get_num())}
    for pair, triple, sense, side, name in quadratic_rows(model):
        products = [(numbers[i], numbers[j], q) for i, j, q in zip(*triple.unpack(), strict=True)]
        rows.append(stated_row(name, _SENSES[sense], side, (0.0, entries(pair), products)))
    rows = [row for row in rows if not hidden or hidden.isdisjoint(entry[0] for entry in (*row[2][1], *row[2][2]))]

    indicators = []
    for k in (k for k in range(own.get_num()) if own.get_types(k) == own.type_.if_):
        body = (0.0, entries(own.get_linear_components(k)), [])
        row = stated_row("", _SENSES[own.get_senses(k)], own.get_rhs(k), body)
        indicators.append((numbers[own.get_indicator_variables(k)], not own.get_complemented(k), row))
    sets = [("", int(model.SOS.get_types(k)), entries(model.SOS.get_sets(k))) for k in range(model.SOS.get_num())]
    attributes = [own for _, own in sorted(zip(numbers, _attributes(model), strict=True))]
    semi = [(j, lower, upper) for j, (_, lower, upper, kind) in enumerate(attributes) if kind in "SN"]
    unread = own.get_num() - len(indicators) + model.pwl_constraints.get_num()
    unread += linear.advanced.get_num_lazy_constraints() if is_mip(model) else 0
    stated = Model([column(*own) for own in attributes], maximizes(model), _objective(model, numbers), rows)
    rules = stated._replace(indicators=indicators, sets=sets, semi_continuous=[own for own in semi if own[1] <= own[2]])
    return rules._replace(is_whole=not unread, droppable={} if hidden else droppable)


def _objective(model: Any, numbers: list[int]) -> Body:
    """It has half of x′Qx, and CPLEX gives both triangles of Q."""
    own = model.objective
    matrix = enumerate(own.get_quadratic() if own.get_num_quadratic_nonzeros() else [])
    entries = ((i, j, q) for j, pair in matrix for i, q in zip(pair.ind, pair.val, strict=True) if i <= j)
    products = [(numbers[i], numbers[j], q / 2 if i == j else q) for i, j, q in entries]
    return own.get_offset(), list(zip(numbers, own.get_linear(), strict=True)), products


def finite(value: float) -> float:
    """CPLEX writes infinity as a large number."""
    return value if abs(value) < 1e20 else math.copysign(math.inf, value)
