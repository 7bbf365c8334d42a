"""Seeded models with amounts, in any units, and their optima: every set of binaries is solved by Clarabel."""

import itertools
import math
from typing import NamedTuple

import clarabel
import numpy as np
from scipy import sparse


class Body(NamedTuple):
    """linear·v + weight·‖forms·(v, 1)‖ to the power 1 or 2."""

    linear: np.ndarray
    forms: np.ndarray | None = None
    power: int = 2
    weight: float = 1.0

    def value(self, v):
        norm = 0.0 if self.forms is None else np.linalg.norm(self.forms @ np.append(v, 1))
        return self.linear @ v + self.weight * norm**self.power

    def size(self, v):
        return self._replace(linear=abs(self.linear) * np.sign(v)).value(v)

    def restated(self, units, factor, unit):
        """The same, times `factor`, over variables that are `units` times as large. Its forms grow by `unit`."""
        forms = None if self.forms is None else unit * self.forms / np.append(units, 1)
        return Body(factor * self.linear / units, forms, self.power, factor * self.weight / unit**self.power)


class Plan(NamedTuple):
    """Minimises over n binaries and then n amounts. A row is a body, whether it is an equation, and its upper side."""

    lower: np.ndarray
    upper: np.ndarray
    objective: Body
    rows: list[tuple[Body, bool, float]]

    @property
    def n(self):
        return len(self.lower) // 2

    def excess(self, v):
        """As a share of a row's parts, or of 1."""
        beyond = [(body.value(v) - side, is_equation, body.size(v)) for body, is_equation, side in self.rows]
        shares = [(abs(excess) if is_equation else excess) / max(size, 1) for excess, is_equation, size in beyond]
        return max(*shares, *(self.lower - v), *(v - self.upper), *abs(v - np.round(v))[: self.n])

    def optimum(self):
        return min(self.completed(np.array(held)) for held in itertools.product((0.0, 1.0), repeat=self.n))

    def completed(self, held):
        """Clarabel's columns are the amounts and a bound on the objective's norm. A line is a form of those and 1."""
        n = self.n

        def lines(matrix):
            matrix = np.atleast_2d(matrix)
            return np.column_stack([matrix[:, n:-1], np.zeros(len(matrix)), matrix[:, :n] @ held + matrix[:, -1]])

        def below(body, room):
            forms, room = lines(body.forms), room / body.weight
            sides = [room] if body.power == 1 else [(room + one) / 2, (room - one) / 2]
            return np.vstack([*sides, forms]), clarabel.SecondOrderConeT

        one, level, blocks = np.eye(n + 2)[-1], np.eye(n + 2)[n], []
        for body, is_equation, side in self.rows:
            room = lines(np.append(-body.linear, side))
            if not room[0, :-1].any() and body.forms is None and room[0, -1] < 0:
                return math.inf
            linear = room, clarabel.ZeroConeT if is_equation else clarabel.NonnegativeConeT
            blocks.append(linear if body.forms is None else below(body, room[0]))
        for j, sign in itertools.product(range(n), (1, -1)):
            if math.isfinite(bound := (self.lower if sign > 0 else self.upper)[n + j]):
                blocks.append((np.array([sign * (np.eye(n + 2)[j] - bound * one)]), clarabel.NonnegativeConeT))
        goal = self.objective
        blocks.append((np.array([level]), clarabel.NonnegativeConeT) if goal.forms is None else below(goal, level))
        matrix, settings = np.vstack([block for block, _ in blocks]), clarabel.DefaultSettings()
        settings.verbose = False
        solved = clarabel.DefaultSolver(
            sparse.csc_matrix((n + 1, n + 1)),
            np.append(goal.linear[n:], 1),
            sparse.csc_matrix(-matrix[:, :-1]),
            matrix[:, -1],
            [cone(len(block)) for block, cone in blocks],
            settings,
        ).solve()
        if "Infeasible" in str(solved.status):
            return math.inf
        return goal.value(np.append(held, solved.x[:n]))

    def in_other_units(self, random):
        """Returns the plan, its variables' units, and its objective's."""
        n, unit = self.n, 10.0 ** random.integers(-6, 10)
        is_mixed = random.random() < 0.25
        units = np.append(np.ones(n), 10.0 ** random.integers(-6, 10, n) if is_mixed else np.full(n, unit))

        def factor(body):
            """Mostly the one that a user's own units give. Solvers take a side of 1e20 for none."""
            natural = 1.0 if not body.linear[n:].any() and body.forms is None else unit
            natural = unit**body.power if body.forms is not None else natural
            return natural if random.random() < 0.6 and natural < 1e17 else 10.0 ** random.integers(-6, 10)

        worth, rows = factor(self.objective), []
        for body, is_equation, side in self.rows:
            own = factor(body)
            rows.append((body.restated(units, own, unit), is_equation, own * side))
        plan = Plan(self.lower * units, self.upper * units, self.objective.restated(units, worth, unit), rows)
        return plan, units, worth


class Planner:
    def __init__(self, seed):
        self.random = np.random.default_rng(seed)
        self.n = n = int(self.random.integers(3, 6))
        self.lower, self.upper, self.rows = np.zeros(2 * n), np.append(np.ones(n), np.full(n, np.inf)), []
        self.kind = self.random.choice(["portfolio", "portfolio", "dispatch", "tracking", "supply"])
        self.plan = Plan(self.lower, self.upper, getattr(self, self.kind)(), self.rows)

    def over(self, binaries=0.0, amounts=0.0):
        return np.append(binaries * np.ones(self.n), amounts * np.ones(self.n))

    def on_amounts(self, matrix, offsets=0.0):
        return np.column_stack([np.zeros((len(matrix), self.n)), matrix, offsets * np.ones(len(matrix))])

    def limit(self, linear, side, is_equation=False):
        self.rows.append((Body(linear), is_equation, float(side)))

    def switch(self, least, most):
        """Each amount is 0, or in its range."""
        for own, low, high in zip(np.eye(self.n), least * np.ones(self.n), most * np.ones(self.n), strict=True):
            self.limit(self.over(-high * own, own), 0)
            if low:
                self.limit(self.over(low * own, -own), 0)
        self.lower[self.n :] = -np.inf if np.min(least) < 0 else 0
        if self.random.random() < 0.3:
            self.upper[self.n :] = most * self.random.choice([1, 1e3])

    def portfolio(self):
        r, n = self.random, self.n
        factors = r.normal(0.05, 0.1, (2, n))
        root = np.linalg.cholesky(factors.T @ factors + np.diag(r.uniform(0.01, 0.06, n))).T
        risk, power, returns = self.on_amounts(root), int(r.integers(1, 3)), r.uniform(0.03, 0.15, n)
        self.switch(r.choice([0, 0, 0.1, -0.3]), r.choice([0.6, 1, 1, 100]))
        self.limit(self.over(1), r.integers(2, n))
        goal = r.choice(["risk", "both", "return"])
        self.limit(self.over(0, -1), -1, goal != "risk" or r.random() < 0.5)
        fees = r.choice([0, 0, 1]) * r.uniform(0, 0.01, n)
        if goal == "return":
            self.rows.append((Body(self.over(), risk, power), False, r.uniform(0.13, 0.25) ** power))
            return Body(self.over(fees, -returns))
        return Body(self.over(fees, -returns * (goal == "both")), risk, power, r.choice([1, 2.5]))

    def dispatch(self):
        r, n = self.random, self.n
        most = r.uniform(0.5, 2, n)
        self.switch(most * r.uniform(0.1, 0.6, n), most)
        self.limit(self.over(0, -1), -r.uniform(0.1, 1.05) * most.sum(), r.random() < 0.5)
        squares = self.on_amounts(np.diag(r.uniform(0.2, 1, n)))
        if r.random() < 0.3:
            self.rows.append((Body(self.over(0, r.uniform(0, 1, n)), squares), False, r.uniform(0.3, 1.5) * n))
        return Body(self.over(r.uniform(0, 1, n), r.uniform(0.5, 2, n)), squares)

    def tracking(self):
        r, n = self.random, self.n
        data, truth = r.normal(size=(n + 3, n)), r.uniform(0.2, 1, n) * (r.random(n) < 0.7)
        observed = data @ truth + r.choice([0.03, 0.3]) * r.normal(size=n + 3)
        reach = r.choice([2, 50])
        self.switch(r.choice([0, -reach]), reach)
        self.limit(self.over(1), r.integers(1, n))
        return Body(self.over(r.choice([0, 0.02])), self.on_amounts(data, -observed), int(r.integers(1, 3)))

    def supply(self):
        """Linear in the amounts, with a risk in the binaries or none."""
        r, n = self.random, self.n
        most = r.uniform(0.5, 2, n)
        self.switch(r.choice([0, 0.3]), most)
        self.limit(self.over(0, -r.uniform(0.8, 1, n)), -r.uniform(0.1, 0.95) * most.sum(), r.random() < 0.5)
        self.limit(self.over(0, r.uniform(0, 1, n)), r.uniform(0.3, 0.7) * most.sum())
        risk = np.column_stack([np.diag(r.uniform(0.2, 1, n)), np.zeros((n, n + 1))]) if r.random() < 0.7 else None
        return Body(self.over(r.uniform(0, 1, n), r.uniform(-0.5, 2, n)), risk, 1)
