"""Items in blocks with a function on each, against enumeration, and against an LP over all patterns."""

import itertools
import logging
import os

import numpy as np
import pytest
from hosts import (
    CplexCallback,
    Gurobi,
    GurobiCallback,
    Highs,
    HighsMip,
    Scip,
    ScipCallback,
    XpressCallback,
    assert_optimum,
    sets,
)
from scipy.optimize import linprog

import polarcut

SEEDS = range(int(os.environ.get("POLARCUT_CASES", 12)))
UNAIDED = {"host_heuristics": False}


class Wards:
    """Each open ward costs, and pays for limited overtime at a quantile of its load. Odd seeds have unequal wards."""

    def __init__(self, seed, n=8, count=4):
        random, self.n, self.count = np.random.default_rng(seed), n, count
        self.unit, self.has_overtime = [1.0, 1e3, 1e-2][seed % 3], seed % 4 < 2
        self.means = self.unit * random.uniform(50, 160, n)
        self.variances = (self.means * random.uniform(0.1, 0.5, n)) ** 2
        self.hours = self.unit * (430 + seed % 2 * random.uniform(-90, 90, count))
        self.members = np.array(sets(n))

    def state(self, host):
        plans, total = [[host.variable("", 0, 1, True) for _ in range(self.n)] for _ in self.hours], 0
        for plan, hours in zip(plans, self.hours, strict=True):
            is_open, overtime = host.variable("", 0, 1, True), host.variable("", 0)
            spread = host.plugin.epigraph(polarcut.sqrt(self.variances), plan)
            host.constrain(host.dot(self.means, plan) + 1.6 * spread <= float(hours) * is_open + overtime)
            host.constrain(overtime <= 90 * self.unit * self.has_overtime * is_open)
            total += 100 * is_open + 0.5 / self.unit * overtime
        for cells in zip(*plans, strict=True):
            host.constrain(sum(cells) == 1)
        host.aim(total)
        return plans

    def costs(self, members, hours):
        over = np.maximum(members @ self.means + 1.6 * np.sqrt(members @ self.variances) - hours, 0) / self.unit
        return np.where(over <= 90 * self.has_overtime, 100 * members.any(axis=-1) + 0.5 * over, np.inf)

    def optimum(self, allows=lambda members: True):
        places = np.array(list(itertools.product(range(self.count), repeat=self.n)))
        members = places[:, None, :] == np.arange(self.count)[:, None]
        return np.where(allows(members), self.costs(members, self.hours).sum(axis=1), np.inf).min()

    def convex_bound(self):
        costs = np.concatenate([self.costs(self.members, hours) for hours in self.hours])
        wards = np.kron(np.eye(self.count), np.ones(len(self.members)))
        matrix, fits = np.vstack([np.tile(self.members.T, self.count), wards]), np.isfinite(costs)
        return linprog(costs[fits], A_eq=matrix[:, fits], b_eq=np.ones(len(matrix))).fun


@pytest.mark.parametrize(
    "kind", [Gurobi, Scip, Highs, GurobiCallback, ScipCallback, HighsMip, CplexCallback, XpressCallback]
)
def test_each_host_proves_the_wards(kind):
    for seed in SEEDS:
        print("seed", seed)
        (wards := Wards(seed)).state(host := kind(parameters=UNAIDED))
        if (best := wards.optimum()) < np.inf:
            assert_optimum(host.plugin.optimize(), best)
        else:
            assert host.plugin.optimize().status == "infeasible"


@pytest.mark.parametrize("kind", [GurobiCallback, ScipCallback, HighsMip, CplexCallback, XpressCallback])
def test_a_hosts_root_gets_the_bound_of_all_patterns(kind):
    bounds = []
    for is_on in (True, False):
        (wards := Wards(1, 11, 5)).state(host := kind(parameters={"dual_cuts": is_on, "least_open": False}))
        host.limit_nodes(1)
        result = host.plugin.optimize()
        bounds.append(result.bound)
        assert ("dual" in result.cuts) == is_on
    # HiGHS has solved whole master problems by then, whose bound is better even without the cuts.
    assert bounds[0] >= wards.convex_bound() * (1 - 1e-3) > (0 if kind is HighsMip else bounds[1])


def test_a_users_lazy_rows_hold_beside_the_cuts():
    """Only the last ward may have the first item, which no order of equal wards would allow."""
    (wards := Wards(0)).state(host := GurobiCallback())
    x = host.model.update() or [v for v in host.model.getVars() if v.VType == "I"]
    last = x[(wards.count - 1) * wards.n]

    def keep_last(model, where):
        if where == host.package.GRB.Callback.MIPSOL and model.cbGetSolution(last) < 0.5:
            model.cbLazy(last >= 1)

    assert_optimum(result := host.plugin.optimize(keep_last), wards.optimum(lambda members: members[:, -1, 0]))
    assert result[last] == pytest.approx(1)


@pytest.mark.parametrize("threads", [1, 2])
def test_general_integers_in_a_model_file(tmp_path, threads, caplog):
    """Kinds of stock go to sites, whose risk falls exponentially or whose cost is a root."""
    caplog.set_level(logging.INFO, "polarcut")
    for seed in range(3 * len(SEEDS)):
        random, kinds, sites, is_risk = np.random.default_rng(seed), 3, 3, seed % 3 > 0
        stocks, least = random.integers(1, 6, kinds), int(seed % 5 == 0)
        stocks, rates = stocks + sites * least, random.uniform(0.1, 1.5, (kinds, sites)).round(4)
        rates, values = -rates if is_risk else rates, random.integers(1, 90, sites)
        rates[:, 1], values[1] = (rates[:, 0], values[0]) if seed % 2 else (rates[:, 1], values[1])
        cells = list(itertools.product(range(kinds), range(sites)))
        lines = [
            "Minimize",
            " ".join(f"+ {value} s{j}" for j, value in enumerate(values)),
            "Subject To",
            *(" ".join(f"+ x{i}_{j}" for j in range(sites)) + f" = {stock}" for i, stock in enumerate(stocks)),
            *(" ".join(f"{rates[i, j]:+} x{i}_{j}" for i in range(kinds)) + f" - t{j} = 0" for j in range(sites)),
            "Bounds",
            *(f"t{j} free" for j in range(sites)),
            *(f"{least} <= x{i}_{j} <= {stocks[i]}" for i, j in cells),
            "Generals",
            *(f"x{i}_{j}" for i, j in cells),
            "General Constraints",
            *(f"s{j} = EXP ( t{j} )" if is_risk else f"s{j} = POW ( t{j} ^ 0.5 )" for j in range(sites)),
            "End",
        ]
        (path := tmp_path / "stock.lp").write_text("\n".join(lines))
        shares = [
            [own for own in itertools.product(range(least, n + 1), repeat=sites) if sum(own) == n] for n in stocks
        ]
        levels = (np.array(list(itertools.product(*shares))) * rates).sum(axis=1)
        best = ((np.exp(levels) if is_risk else np.sqrt(levels)) @ values).min()
        assert_optimum(polarcut.solve(path, gap=1e-7, threads=threads), best)
    assert caplog.text.count("3 blocks, ") >= 2 * len(SEEDS)


def test_an_oracle_on_each_block():
    """Bidders value sets of lots with diminishing returns, or plants make them with economies of scale."""
    for seed in SEEDS:
        random, n, count, sign = np.random.default_rng(seed), 6, 3, (-1) ** seed
        tables, prices = random.random((count, 5, n)), random.uniform(0, 0.4, (count, n))
        functions = [lambda x, own=own: np.sqrt(own[:, x].sum(axis=1)).sum() for own in tables]
        names = [[f"x{k}_{i}" for i in range(n)] for k in range(count)]
        problem = polarcut.Problem(itertools.chain(*names))
        for function, own, price in zip(functions, names, prices, strict=True):
            problem.add_objective(sign * polarcut.oracle(function, n) + polarcut.linear(price), own)
            problem.add_constraint(polarcut.linear(np.ones(n)), own, upper=3)
        for lots in zip(*names, strict=True):
            problem.add_constraint(polarcut.linear(np.ones(count)), lots, lower=1, upper=1)
        places = map(np.array, itertools.product(range(count), repeat=n))
        best = min(
            sum(sign * functions[k](own == k) + prices[k] @ (own == k) for k in range(count))
            for own in places
            if np.bincount(own).max() <= 3
        )
        assert_optimum(polarcut.solve(problem, gap=1e-7), best)


def fewest_bins(means, variances, capacity):
    members = np.array(sets(len(means)))[:, ::-1]
    fitting, reached = np.flatnonzero(members @ means + np.sqrt(members @ variances) <= capacity), np.zeros(1, int)
    for count in itertools.count(1):
        reached = np.unique(reached[:, None] | fitting)
        if reached[-1] == len(members) - 1:
            return count


def test_split_items_never_need_more_bins_than_whole_ones():
    """Some set of items fits its bin only just."""
    for seed in range(8 * len(SEEDS)):
        random, n, count = np.random.default_rng(seed), 10, 7
        means = random.uniform(0, 10, n) ** random.integers(1, 3)
        variances = random.choice([0.0, 1, 30], n) * means.mean() * random.uniform(0, 3, n)
        loads = np.array(sets(n)) @ means + np.sqrt(np.array(sets(n)) @ variances)
        capacity = 1.0001 * max(np.quantile(loads, random.uniform(0.03, 0.4)), (means + np.sqrt(variances)).max())
        problem = polarcut.Problem(f"x{k}_{i}" for k in range(count) for i in range(n + 1))
        for k in range(count):
            load = polarcut.linear([*means, -capacity]) + polarcut.sqrt([*variances, 0])
            problem.add_constraint(load, [f"x{k}_{i}" for i in range(n + 1)], upper=0)
            problem.add_objective(polarcut.linear([1]), [f"x{k}_{n}"])
        for i in range(n):
            problem.add_constraint(polarcut.linear(np.ones(count)), [f"x{k}_{i}" for k in range(count)], lower=1)
        result, best = (
            polarcut.solve(problem, parameters={"assignment_search": False}),
            fewest_bins(means, variances, capacity),
        )
        assert (result.status, result.objective) == (("optimal", best) if best <= count else ("infeasible", None)), seed
