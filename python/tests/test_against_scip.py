"""Random model files with continuous variables and cones, solved by polarcut and by SCIP.

POLARCUT_CASES sets how many there are, and POLARCUT_FIRST_SEED which.
"""

import json
import math
import os
import subprocess
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

scip = pytest.importorskip("pyscipopt")
BINARY = Path(__file__).parents[2] / "target/release/polarcut"
FIRST, COUNT = int(os.environ.get("POLARCUT_FIRST_SEED", 0)), int(os.environ.get("POLARCUT_CASES", 200))


class Author:
    """A model as rows (linear part, matrix, sense, side), most of which a random point meets."""

    def __init__(self, seed):
        self.random = r = np.random.default_rng(seed)
        self.bounds, self.is_integer, self.anchor, self.rows, self.costs = [], [], [], [], {}
        self.unit = r.choice([1, 1, 1, 10, 100])
        self.switches = [self.variable(0, 1, r.integers(2), True) for _ in range(r.integers(0, 6))]
        self.switches += [self.variable(-2, 3, r.integers(-2, 4), True) for _ in range(r.integers(0, 2))]
        ranges = [(0, math.inf), (0, 9), (-5, 9), (-5, 9), (-math.inf, math.inf)]
        self.amounts = [
            self.variable(*self.unit * np.array(r.choice(ranges)), self.unit * r.integers(5))
            for _ in range(r.integers(1, 6))
        ]
        self.own = self.switches + self.amounts
        self.costs = self.form(self.own, 1) | {v: self.unit * r.integers(-9, 10) for v in self.switches}
        self.products = self.squares() if r.random() < 0.4 else {}
        kinds = [self.linear, self.linear, self.ellipsoid, self.norm, self.needle, self.perspective, self.binary_norm]
        for kind in r.choice(kinds, r.integers(1, 5)):
            kind()

    def variable(self, lower, upper, anchor, is_integer=False, cost=0):
        self.bounds.append((lower, upper))
        self.is_integer.append(is_integer)
        self.anchor.append(float(anchor))
        self.costs[len(self.anchor) - 1] = cost
        return len(self.anchor) - 1

    def form(self, variables, density=0.6):
        return {v: self.random.integers(-6, 7) for v in variables if self.random.random() < density}

    def squares(self):
        """A sum of squares of forms, multiplied out, so that it is often singular."""
        rows = [self.form(self.own) for _ in range(self.random.integers(1, len(self.own) + 2))]
        matrix = np.array([[row.get(v, 0) for v in self.own] for row in rows])
        full = matrix.T @ matrix
        return {(i, j): full[i, j] * (1 + (i != j)) for i in self.own for j in self.own if i <= j and full[i, j]}

    def level(self, linear, products, x):
        return sum(a * x[v] for v, a in linear.items()) + sum(q * x[i] * x[j] for (i, j), q in products.items())

    def tied(self, form, offset, lower=-math.inf):
        own = self.variable(lower, math.inf, offset + self.level(form, {}, self.anchor))
        self.rows.append((form | {own: -1}, {}, "=", -offset))
        return own

    def entries(self):
        return [
            self.tied(self.form(self.own), self.unit * self.random.integers(-9, 10))
            for _ in range(self.random.integers(1, 4))
        ]

    def epigraph(self, anchor, lower=0):
        """Either it costs something, or it is limited."""
        if self.random.random() < 0.6:
            return self.variable(lower, math.inf, anchor, cost=self.random.choice([0.5, 1, 4]))
        return self.variable(lower, math.ceil(1.1 * anchor + 1), anchor)

    def linear(self):
        form, sense = self.form(self.own, 0.7) | {self.amounts[0]: 1}, self.random.choice(["<=", ">=", "="])
        shift = self.random.choice([0, 0, 0, 2, -2, 40]) * self.unit
        self.rows.append((form, {}, sense, self.level(form, {}, self.anchor) + shift))

    def ellipsoid(self):
        form, products = self.form(self.own) | {self.amounts[0]: 1}, self.squares()
        room = self.random.choice([1, 5, 50]) * self.unit**2
        self.rows.append((form, products, "<=", self.level(form, products, self.anchor) + room))

    def norm(self):
        entries = self.entries()
        z = self.epigraph(math.hypot(*(self.anchor[v] for v in entries)))
        self.rows.append(({}, {(v, v): 1 for v in entries} | {(z, z): -1}, "<=", 0))

    def needle(self):
        entries = self.entries()
        t = self.epigraph(sum(self.anchor[v] ** 2 for v in entries) / 4, -math.inf)
        u, v = self.tied({t: 1}, 1, 0), self.tied({t: -1}, 1)
        self.rows.append(({}, {(w, w): 1 for w in [*entries, v]} | {(u, u): -1}, "<=", 0))

    def perspective(self):
        x, on = self.random.choice(self.amounts), self.variable(0, 1, 1, True, self.unit * self.random.integers(1, 30))
        y = self.tied({on: 1}, 0, 0) if self.random.random() < 0.5 else on
        z = self.variable(0, math.inf, self.anchor[x] ** 2, cost=self.random.choice([0.01, 1]) / self.unit)
        self.rows.append(({}, {(x, x): 1, (y, z): -1}, "<=", 0))

    def binary_norm(self):
        squares = {(v, v): self.random.integers(1, 50) for v in self.switches if self.bounds[v] == (0, 1)}
        z = self.epigraph(math.sqrt(self.level({}, squares, self.anchor)))
        self.rows.append(({}, squares | {(z, z): -1}, "<=", 0))

    def text(self):
        def body(linear, products, factor):
            squares = " ".join(
                f"{factor * q:+} x{i} " + ("^2" if i == j else f"* x{j}") for (i, j), q in products.items()
            )
            bracket = f" + [ {squares} ]{' / 2' * (factor - 1)}" if products else ""
            return " ".join(f"{a:+} x{v}" for v, a in linear.items()) + bracket

        lines = [
            "Minimize",
            " obj: " + body(dict.fromkeys(range(len(self.anchor)), 0) | self.costs, self.products, 2),
            "Subject To",
        ]
        lines += [f" c{k}: {body(a, q, 1)} {sense} {side}" for k, (a, q, sense, side) in enumerate(self.rows)]
        lines += ["Bounds", *(f" {lower:+} <= x{v} <= {upper:+}" for v, (lower, upper) in enumerate(self.bounds))]
        return "\n".join([*lines, "Generals", *(f" x{v}" for v, whole in enumerate(self.is_integer) if whole), "End\n"])

    def distance(self, x):
        """To first order, how far the point is from the furthest row or bound."""
        distances = [max(lower - value, value - upper) for value, (lower, upper) in zip(x, self.bounds, strict=True)]
        for linear, products, sense, side in self.rows:
            slopes = np.array([float(linear.get(v, 0)) for v in range(len(x))])
            for (i, j), q in products.items():
                slopes[i] += q * x[j]
                slopes[j] += q * x[i]
            # Squares that cancel need exact arithmetic.
            exact = [{key: Fraction(float(a)) for key, a in part.items()} for part in (linear, products)]
            excess = float(self.level(*exact, list(map(Fraction, x))) - Fraction(float(side)))
            excess = {"<=": excess, ">=": -excess, "=": abs(excess)}[sense]
            distances.append(excess / max(1, np.max(abs(slopes) * np.minimum(1, np.abs(x)))))
        return max(distances)


def boxed_value(path, reach):
    """SCIP's best value with every variable within ±reach."""
    peer = scip.Model()
    peer.hideOutput()
    peer.readProblem(str(path))
    for variable in peer.getVars():
        peer.chgVarLb(variable, max(variable.getLbOriginal(), -reach))
        peer.chgVarUb(variable, min(variable.getUbOriginal(), reach))
    peer.setParams({"limits/time": 2, "limits/gap": 1e-3})
    peer.optimize()
    return peer.getPrimalbound()


def compare(author, path):
    """Returns whether polarcut settles the model, and SCIP gives a solution or a verdict to hold against that."""
    command = [BINARY, "solve", path, "--json", "--time-limit", "20"]
    ours = json.loads(subprocess.run(command, capture_output=True, text=True).stdout)
    assert ours["status"] != "time_limit", "it is left open"
    if ours["solution"]:
        x = [ours["solution"][f"x{v}"] for v in range(len(author.anchor))]
        assert author.distance(x) <= 2e-6 + 1e-12 * max(map(abs, x)), "the solution is infeasible"
        assert ours["objective"] == pytest.approx(author.level(author.costs, author.products, x), rel=1e-7, abs=1e-6)
    peer = scip.Model()
    peer.hideOutput()
    peer.readProblem(str(path))
    peer.setParams({"limits/time": 0.3, "limits/gap": 1e-5, "numerics/feastol": 1e-8})
    try:
        peer.optimize()
    except Exception:  # SCIP gives up on its LP.
        return False
    if peer.getNSols():
        named = {variable.name: peer.getVal(variable) for variable in peer.getVars()}
        x = [named[f"x{v}"] for v in range(len(author.anchor))]
        # SCIP too can accept a point that is far from a needle or a perspective.
        if author.distance(x) > 1e-7 or max(map(abs, x)) > 1e10:
            return False
        value = author.level(author.costs, author.products, x)
        assert ours["status"] != "infeasible", f"SCIP has a solution of {value}"
        assert (ours["bound"] or -math.inf) <= value + 1e-4 * abs(value) + 2e-3 * author.unit, (
            f"{ours['bound']} cuts off {value}"
        )
    if peer.getStatus() in ("optimal", "gaplimit") and ours["status"] == "unbounded":
        # SCIP can miss a ray of a cone. Then it refutes its own optimum within a large box.
        assert boxed_value(path, 1e6) < peer.getObjVal() - abs(peer.getObjVal()) - 1, "unbounded, but SCIP finds no ray"
    elif peer.getStatus() in ("optimal", "gaplimit"):
        assert ours["status"] == "optimal", f"{ours['status']} for SCIP's optimum {peer.getObjVal()}"
    elif peer.getStatus() in ("infeasible", "unbounded") and not ours["solution"]:
        assert ours["status"] in (peer.getStatus(), "numerical_trouble"), f"{ours['status']} for {peer.getStatus()}"
    elif peer.getStatus() == "inforunbd":
        assert ours["status"] != "optimal", "optimal, but SCIP finds a ray"
    return ours["status"] != "numerical_trouble" and (peer.getNSols() > 0 or peer.getStatus() != "timelimit")


def test_random_models_agree_with_scip(tmp_path):
    compared, faults = 0, []
    for seed in range(FIRST, FIRST + COUNT):
        author, path = Author(seed), tmp_path / f"{seed}.lp"
        path.write_text(author.text())
        try:
            compared += compare(author, path)
        except AssertionError as fault:
            faults.append(f"seed {seed}: {str(fault).splitlines()[0]}")
    print(f"{compared} compared", *faults, sep="\n")
    assert not faults
    assert compared >= 0.95 * COUNT
