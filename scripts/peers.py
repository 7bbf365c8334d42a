"""A problem file posed for SCIP or plain HiGHS, as their users would pose it."""

import gzip
import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import cbf_for_scip
import highspy
import pyscipopt

import polarcut

Json = dict[str, Any]
#: Whether polarcut's own search runs beside SCIP's.
OWN_SEARCH = {"scip+plugin": True, "scip+callback": False}


class NoSuchFormError(Exception):
    """A term has no formulation of the requested kind."""


def load(path: Path) -> Json:
    if ".json" not in path.suffixes:
        return {"model": path.name}
    data = path.read_bytes()
    problem: Json = json.loads(gzip.decompress(data) if path.suffix == ".gz" else data)
    return problem


@dataclass
class Formulation:
    """Poses terms in a SCIP model. `form` is linear, conic or natural; the last two fall back on each other."""

    model: Any
    form: str
    default_vars: list[str]
    variables: dict[str, Any]

    def total(self, terms: list[Json], sign: float) -> Any:
        """An expression that is at least sign times the sum of the terms, and can equal it."""
        parts = []
        for term in terms:
            x = [self.variables[name] for name in term.get("vars", self.default_vars)]
            parts.append(getattr(self, term["kind"])(term, x, sign * term.get("scale", 1.0)))
        return pyscipopt.quicksum(parts)

    def above(self, expression: Any) -> Any:
        z = self.model.addVar(lb=None)
        self.model.addCons(z >= expression)
        return z

    def linear(self, term: Json, x: list[Any], scale: float) -> Any:
        return scale * (term.get("offset", 0.0) + dot(term["weights"], x))

    def power(self, term: Json, x: list[Any], scale: float) -> Any:
        if self.form == "linear" or term.get("offset") or min(term["weights"]) < 0:
            raise NoSuchFormError
        size, exponent = max(term["weights"]), term["exponent"]
        weights, scale = [w / size for w in term["weights"]], scale * size**exponent
        z = self.model.addVar()
        if self.form == "conic" and scale > 0 and exponent == 0.5:
            self.model.addCons(dot(weights, [v * v for v in x]) <= z * z)
        elif self.form == "conic" and scale > 0 and exponent == 0.25:
            inner = [self.model.addVar() for _ in x]
            for v, u in zip(x, inner, strict=True):
                self.model.addCons(v * v <= u * z)
            self.model.addCons(dot(weights, [u * u for u in inner]) <= z * z)
        else:
            t = self.model.addVar(ub=sum(weights))
            self.model.addCons(t == dot(weights, x))
            self.model.addCons(z >= t**exponent if scale > 0 else z <= t**exponent)
        return scale * z

    def exp(self, term: Json, x: list[Any], scale: float) -> Any:
        if self.form == "linear" or scale < 0:
            raise NoSuchFormError
        return scale * self.above(pyscipopt.exp(self.linear(term, x, 1.0)))

    def min(self, term: Json, x: list[Any], scale: float) -> Any:
        if scale > 0:
            raise NoSuchFormError
        z = self.model.addVar(lb=None, ub=term["cap"])
        self.model.addCons(z <= self.linear(term, x, 1.0))
        return scale * z

    def logdet(self, term: Json, x: list[Any], scale: float) -> Any:
        raise NoSuchFormError

    def max(self, term: Json, x: list[Any], scale: float) -> Any:
        if scale > 0:
            raise NoSuchFormError
        shares = [self.model.addVar() for _ in x]
        for share, v in zip(shares, x, strict=True):
            self.model.addCons(share <= v)
        self.model.addCons(pyscipopt.quicksum(shares) <= 1)
        return scale * dot(term["weights"], shares)

    def quadratic(self, term: Json, x: list[Any], scale: float) -> Any:
        merged: dict[tuple[int, int], float] = {}
        for i, j, q in term["entries"]:
            merged[min(i, j), max(i, j)] = merged.get((min(i, j), max(i, j)), 0.0) + scale * q
        if self.form != "linear":
            return self.above(pyscipopt.quicksum(q * x[i] * x[j] for (i, j), q in merged.items()))
        parts = []
        for (i, j), q in merged.items():
            y = self.model.addVar(ub=1)
            for row in [y >= x[i] + x[j] - 1] if q > 0 else [y <= x[i], y <= x[j]]:
                self.model.addCons(row)
            parts.append(q * y)
        return pyscipopt.quicksum(parts)

    def ratio(self, term: Json, x: list[Any], scale: float) -> Any:
        base = term.get("denominator_offset", 1.0)
        below = [a / base for a in term["denominator"]]
        above = [scale * c / base for c in term.get("numerator", [0.0] * len(x))]
        offset = scale * term.get("numerator_offset", 0.0) / base
        if min(below) < 0:
            raise NoSuchFormError
        q = self.model.addVar(lb=1, ub=1 + sum(below))
        self.model.addCons(q == 1 + dot(below, x))
        if self.form == "natural":
            p = self.model.addVar(lb=None)
            self.model.addCons(p == offset + dot(above, x))
            return self.above(p / q)
        # With y = 1/q and u = a·x·y, the shares y and u add up to 1 (Charnes and Cooper; Sen et al. 2018).
        least = 1 / (1 + sum(below))
        y = self.model.addVar(lb=least, ub=1)
        if self.form == "conic":
            self.model.addCons(y * q >= 1)
            if not any(above) and offset > 0:
                return offset * y
        products = [self.model.addVar() for _ in x]
        for a, v, u in zip(below, x, products, strict=True):
            self.model.addCons(u <= v / (1 + a))
            self.model.addCons(u <= y - (1 - v) / (1 + sum(below) - a))
            if any(above) or offset < 0:
                self.model.addCons(u >= least * v)
                self.model.addCons(u >= y - (1 - v))
            if self.form == "conic":
                self.model.addCons(u * q >= v * v)
        self.model.addCons(y + dot(below, products) == 1)
        return offset * y + dot(above, products)


@dataclass
class PluginFormulation(Formulation):
    """Hands the terms to polarcut's plugin. `form` is one of `OWN_SEARCH`."""

    plugin: Any = None

    def total(self, terms: list[Json], sign: float) -> Any:
        groups: dict[tuple[str, ...], list[polarcut.Function]] = {}
        for term in (term for term in terms if term["kind"] != "linear"):
            names = tuple(term.get("vars", self.default_vars))
            fields = {key: value for key, value in term.items() if key not in ("kind", "vars", "scale")}
            function = getattr(polarcut, term["kind"])(**fields, **({"n": len(names)} if "entries" in term else {}))
            groups.setdefault(names, []).append(sign * term.get("scale", 1.0) * function)
        total = super().total([term for term in terms if term["kind"] == "linear"], sign)
        for names, functions in groups.items():
            self.plugin = self.plugin or polarcut.scip.Plugin(self.model, own_search=OWN_SEARCH[self.form])
            total += self.plugin.epigraph(sum(functions), [self.variables[name] for name in names])
        return total


def dot(weights: list[float], x: list[Any]) -> Any:
    return pyscipopt.quicksum(w * v for w, v in zip(weights, x, strict=True) if w)


def base_model(path: Path, problem: Json) -> tuple[Any, list[str], dict[str, Any]]:
    """A SCIP model with the file's variables and model rows, its default names, and its variables by name."""
    model = pyscipopt.Model()
    model.hideOutput()
    if ".qplib" in path.suffixes:
        raise NoSuchFormError
    if ".cbf" in path.suffixes:
        cbf_for_scip.read(model, path)
    elif "model" in problem:
        try:
            model.readProblem(str(path.parent / problem["model"]))
        except OSError as error:  # such as on Gurobi's general constraints
            raise NoSuchFormError from error
    declared = problem.get("binaries", [])
    names = [f"x{i + 1}" for i in range(declared)] if isinstance(declared, int) else declared
    variables = {v.name: v for v in model.getVars()}
    variables |= {name: model.addVar(name, vtype="B") for name in names if name not in variables}
    return model, names, variables


def pose(path: Path, form: str, kind: type[Formulation] = Formulation) -> Formulation:
    problem = load(path)
    model, names, variables = base_model(path, problem)
    formulation = kind(model, form, names, variables)
    sense = problem.get("sense", model.getObjectiveSense())
    sign = 1.0 if sense == "minimize" else -1.0
    added = sign * formulation.total(problem.get("objective", []), sign)
    model.setObjective(model.getObjective() + model.getObjoffset() + added, sense)
    for row in problem.get("constraints", []):
        for side, direction in (("upper", 1.0), ("lower", -1.0)):
            if side in row:
                model.addCons(formulation.total(row["terms"], direction) <= direction * row[side])
    return formulation


def forms_for(path: Path) -> set[str]:
    """The formulations that differ from each other on this problem."""
    problem = load(path)
    terms = problem.get("objective", []) + [t for row in problem.get("constraints", []) for t in row["terms"]]
    forms = {"power": {"conic", "natural"}, "ratio": {"conic", "natural"}, "quadratic": {"natural", "linear"}}
    forms["exp"] = {"natural"}
    return {form for term in terms for form in forms.get(term["kind"], ())} or {"linear"}


def prepare(solver: str, form: str, path: Path, scratch: Path, gap: float) -> Callable[[], float | None]:
    """Builds the model, and returns the call that solves it on one thread and gives its proven optimum."""
    if solver == "highs":
        return prepare_highs(path, scratch, gap)
    if solver in OWN_SEARCH:
        return prepare_plugin(path, solver, gap)
    if form not in forms_for(path):
        raise NoSuchFormError
    model = pose(path, form).model
    model.setParam("limits/gap", gap)

    def solve() -> float | None:
        model.optimize()
        return model.getObjVal() if model.getStatus() in ("optimal", "gaplimit") else None

    return solve


def prepare_plugin(path: Path, solver: str, gap: float) -> Callable[[], float | None]:
    posed: Any = pose(path, solver, PluginFormulation)
    detect = partial(polarcut.scip.optimize, posed.model, own_search=OWN_SEARCH[solver])
    posed.model.setParam("limits/gap", gap)

    def solve() -> float | None:
        result = posed.plugin.optimize() if posed.plugin else detect()
        return result.objective if result.status == "optimal" else None

    return solve


def prepare_highs(path: Path, scratch: Path, gap: float) -> Callable[[], float | None]:
    model = pose(path, "linear").model
    if any(row.isNonlinear() for row in model.getConss()):
        raise NoSuchFormError
    if not {".lp", ".mps"} & set(path.suffixes):
        model.writeProblem(str(scratch / "linear.mps"), genericnames=True, verbose=False)
        path = scratch / "linear.mps"
    highs: Any = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, "mip_rel_gap": gap}.items():
        highs.setOptionValue(name, value)
    highs.readModel(str(path))

    def solve() -> float | None:
        highs.run()
        return highs.getObjectiveValue() if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal else None

    return solve
