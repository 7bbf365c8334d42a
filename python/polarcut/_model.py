"""The plain data that crosses to Rust, where `convert.rs` and `session.rs` name the same fields."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, NamedTuple

from ._errors import InputError, Interrupted
from ._result import Result, make_result

#: Name, lower bound, upper bound, and whether it is integer.
Column = tuple[str, float, float, bool]
#: Columns, coefficients, lower bound and upper bound.
Row = tuple[list[int], list[float], float, float]
#: Squares, constant, left factor and right factor.
Cone = tuple[list[tuple[int, float]], float, int, int | None]
#: New columns, rows and cones.
Extension = tuple[list[Column], list[Row], list[Cone]]
#: Cuts, local rows, and a repaired solution.
Reply = tuple[list[Row], list[Row], list[float] | None]
#: Constant, linear entries and products.
Body = tuple[float, list[tuple[int, float]], list[tuple[int, int, float]]]
#: Name, lower bound, middle and upper bound.
StatedRow = tuple[str, float, Body, float]
#: An operator, the places of its operands among earlier nodes, and the value of a `number` or index of a `variable`.
Node = tuple[str, list[int], float]
#: The outcome as JSON, and the solution's values.
Outcome = tuple[str, list[float] | None]
#: With the variables' names, and what a signal handler raised.
Solved = tuple[Outcome, list[str], BaseException | None]
Cuts = Literal["none", "paper", "all"]
Driver = Literal["auto", "tree", "mip"]
#: Values by the names that `polarcut parameters` lists.
Parameters = dict[str, bool | float | str]


class Model(NamedTuple):
    columns: list[Column]
    maximizes: bool
    objective: Body
    rows: list[StatedRow]
    nodes: Sequence[Node] = ()
    #: Rows whose middle is a node.
    formulas: Sequence[tuple[str, float, int, float]] = ()
    #: A binary, and its value at which the row holds.
    indicators: Sequence[tuple[int, bool, StatedRow]] = ()
    #: Special ordered sets: name, type, and members with their weights.
    sets: Sequence[tuple[str, int, list[tuple[int, float]]]] = ()
    #: Columns, each with the bounds that hold unless it is 0.
    semi_continuous: Sequence[tuple[int, float, float]] = ()
    #: It is added to the objective.
    objective_node: int | None = None
    #: Whether it is sure that the host enforces nothing else.
    is_whole: bool = True
    #: The host's own constraints that a solve can drop, by their places among `rows` and then `formulas`.
    droppable: Mapping[int, Any] = {}
    #: Cones on (x, y, z): |z| ≤ xᵃ·y¹⁻ᵃ with an exponent a, and y·exp(x/y) ≤ z without one.
    cones: Sequence[tuple[str, float | None, list[Body]]] = ()


class Graph:
    """Builds the nodes of formulas. Each call returns a node's place."""

    def __init__(self) -> None:
        self.nodes: list[Node] = []

    def apply(self, operator: str, *operands: int, datum: float = 0.0) -> int:
        self.nodes.append((operator, list(operands), datum))
        return len(self.nodes) - 1

    def number(self, value: float) -> int:
        return self.apply("number", datum=value)

    def variable(self, column: int) -> int:
        return self.apply("variable", datum=column)

    def scaled(self, factor: float, node: int) -> int:
        return self.apply("*", self.number(factor), node)

    def affine(self, entries: Iterable[tuple[int, float]], constant: float) -> int:
        return self.apply("+", self.number(constant), *(self.scaled(a, self.variable(j)) for j, a in entries))


class Settings(NamedTuple):
    cuts: str
    driver: str
    time_limit: float | None = None
    node_limit: int | None = None
    gap: float = 1e-4
    threads: int = 1
    parameters: Parameters | None = None
    start: dict[str, float] | list[float] | None = None
    best: int = 1


class Capabilities(NamedTuple):
    cones: bool = False
    norms: bool = False
    branching: bool = False
    normalises_rows: bool = False


class Solve(NamedTuple):
    #: Whether the model that was read has all columns and the objective, and only its optimum is wanted.
    is_closed: bool
    is_whole: bool
    detects: bool
    own_search: bool
    tolerance: float
    gaps: tuple[float, float]
    time_limit: float


class Setup(NamedTuple):
    extension: Extension = ([], [], [])
    dropped_rows: Sequence[int] = ()
    lazy_rows: bool = False
    rejects: bool = False
    user_cuts: bool = False
    progress: bool = False
    has_flows: bool = False
    orders_blocks: bool = False
    has_rotated_cone: bool = False
    integrality: float | None = None
    feasibility: float | None = None
    watched: Sequence[int] = ()
    aggregates: Sequence[int] = ()
    propagated: Sequence[int] = ()


class Place(NamedTuple):
    number: int
    is_root: bool
    objective: float | None
    incumbent: float | None
    bound: float | None = None
    bounds: Sequence[tuple[float, float]] = ()


class Ending(NamedTuple):
    status: str
    solution: tuple[float, Sequence[float]] | None
    bound: float | None
    root_bound: float | None
    cutoff: float
    gaps: tuple[float, float]
    nodes: int
    seconds: float


def column(name: str, lower: float, upper: float, kind: str) -> Column:
    """`kind` is C, B or I, or S or N for a semi-continuous or a semi-integer column."""
    if kind == "B":
        lower, upper = max(lower, 0.0), min(upper, 1.0)
    elif kind in "SN":
        lower, upper = min(lower, 0.0), max(upper, 0.0)
    return name, lower, upper, kind in "BIN"


def stated_row(name: str, sense: str, side: float, body: Body) -> StatedRow:
    """`sense` is one of <, = and >."""
    return name, -math.inf if sense == "<" else side, body, math.inf if sense == ">" else side


def variables_in(x: Any) -> list[Any]:
    """The variables of a list, an array, a Series, an MVar or a dictionary, in its own order."""
    listed = x.values() if isinstance(x, Mapping) else x.tolist() if hasattr(x, "tolist") else x
    if isinstance(listed, str) or not isinstance(listed, Iterable):
        raise InputError(f"x must be a collection of variables, found {type(x).__name__}")
    return [v for item in listed for v in (variables_in(item) if isinstance(item, list | tuple) else [item])]


def finish(solved: Solved) -> Result:
    outcome, names, signal = solved
    result = make_result(outcome, names)
    if signal is not None:
        raise Interrupted(result) if isinstance(signal, KeyboardInterrupt) else signal
    return result
