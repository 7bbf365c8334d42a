"""Edits and solves a `cplex.Cplex`, or a docplex model, which must know of each edit to its `Cplex`."""

import itertools
import operator
from typing import Any

import cplex

from . import _cplex_model
from ._errors import InputError
from ._indexed import Point
from ._model import Column

#: First columns, second columns and coefficients.
Products = tuple[list[int], list[int], list[float]]
_serial = itertools.count()


def _bounded(value: float) -> float:
    return float(max(-cplex.infinity, min(value, cplex.infinity)))


class Editor:
    """The user's variables are indices or names."""

    def __init__(self, model: Any) -> None:
        self.model = model

    @property
    def engine(self) -> Any:
        """The `Cplex`, with every edit so far."""
        return self.model

    def own(self, variable: Any) -> Any:
        own = self.model.variables
        if isinstance(variable, str) and variable in _cplex_model.names(own, "x"):
            return int(own.get_indices(variable))
        if hasattr(variable, "__index__") and 0 <= operator.index(variable) < own.get_num():
            return operator.index(variable)
        raise InputError(f"{variable!r} is not the index or the name of a variable of the plugin's model")

    def variable(self, index: int) -> Any:
        return index

    def add_column(self, column: Column) -> int:
        name, lower, upper, is_integer = column
        return int(self.model.variables.add([], [_bounded(lower)], [_bounded(upper)], "I" * is_integer, [name])[0])

    def rename(self, index: int, name: str) -> None:
        self.model.variables.set_names(index, name)

    def set_bounds(self, index: int, lower: float, upper: float) -> None:
        self.model.variables.set_lower_bounds(index, _bounded(lower))
        self.model.variables.set_upper_bounds(index, _bounded(upper))

    def add_row(self, linear: Point, products: Products | None, sense: str, side: float) -> Any:
        """Indices move as rows go, so it is known by its name."""
        name = f"pc_r{next(_serial)}"
        if products is None:
            self.model.linear_constraints.add([linear], sense, [side], names=[name])
            return self.model.linear_constraints, name
        self.model.quadratic_constraints.add(linear, products, sense, side, name)
        return self.model.quadratic_constraints, name

    def delete(self, rows: list[Any]) -> None:
        for interface, name in rows:
            interface.delete(name)

    def starts(self) -> list[Point]:
        own = self.engine.MIP_starts
        has_some = _cplex_model.is_mip(self.engine) and own.get_num()
        return [(pair.ind, pair.val) for pair, _ in own.get_starts()] if has_some else []

    def set(self, parameter: Any, value: float) -> None:
        parameter.set(value)

    def solve(self) -> None:
        self.model.solve()


class DocplexEditor(Editor):
    @property
    def engine(self) -> Any:
        self.model.get_engine().sync_cplex()
        return self.model.get_cplex()

    def own(self, variable: Any) -> Any:
        if getattr(variable, "model", None) is not self.model or not hasattr(variable, "vartype"):
            raise InputError(f"{variable!r} is not a variable of the plugin's model")
        return variable

    def variable(self, index: int) -> Any:
        return self.model.get_var_by_index(index)

    def add_column(self, column: Column) -> int:
        name, lower, upper, is_integer = column
        add = self.model.integer_var if is_integer else self.model.continuous_var
        return int(add(_bounded(lower), _bounded(upper), name).index)

    def rename(self, index: int, name: str) -> None:
        self.variable(index).name = name

    def set_bounds(self, index: int, lower: float, upper: float) -> None:
        variable = self.variable(index)
        # docplex refuses bounds that cross, even for a moment.
        variable.ub = cplex.infinity
        variable.lb, variable.ub = _bounded(lower), _bounded(upper)

    def add_row(self, linear: Point, products: Products | None, sense: str, side: float) -> Any:
        model, x = self.model, self.variable
        body = model.dot(list(map(x, linear[0])), linear[1])
        if products is not None:
            body = body + model.sum(q * x(i) * x(j) for i, j, q in zip(*products, strict=True))
        return model.add_constraint({"L": operator.le, "G": operator.ge, "E": operator.eq}[sense](body, side))

    def delete(self, rows: list[Any]) -> None:
        for row in rows:
            self.model.remove_constraint(row)

    def starts(self) -> list[Point]:
        given = [list(start.iter_var_values()) for start, _ in self.model.iter_mip_starts()]
        return super().starts() + [([v.index for v, _ in own], [value for _, value in own]) for own in given]

    def set(self, parameter: Any, value: float) -> None:
        parameter.set(value)
        self.model.apply_one_parameter(parameter)


def editor_of(model: Any) -> Editor:
    if isinstance(model, cplex.Cplex):
        return Editor(model)
    if any(kind.__module__ == "docplex.mp.model" for kind in type(model).__mro__):
        return DocplexEditor(model)
    raise InputError(f"expected a cplex.Cplex or a docplex.mp Model, found {type(model).__name__}")
