"""Covariances, on/off variables and cones, declared or found, against enumeration of supports."""

import itertools
import os

import numpy as np
import pytest
from hosts import Docplex, Gurobi, Scip, Xpress, assert_optimum, sets
from scipy.optimize import minimize

import polarcut

N, CASES = 6, int(os.environ.get("POLARCUT_CASES", 24))


def covariance(random, kind, n=N):
    """Of full rank, singular, badly scaled, and indefinite in its last digits."""
    loadings = random.normal(size=(n, 2))
    q = loadings @ loadings.T + np.diag(random.uniform(0.2, 2, n) * (kind in (0, 2)))
    scales = 10 ** random.uniform(-2, 2, n) if kind == 2 else np.ones(n)
    return np.round(q * np.outer(scales, scales), 10 if kind == 3 else 15)


def least_on(support, q, gains, is_root):
    """Over 0.2 ≤ y ≤ 1 on the support."""
    if not support.any():
        return 0.0
    q, gains = q[np.ix_(support, support)], gains[support]

    def value(y):
        variance = max(y @ q @ y, 1e-300)
        return (
            (variance**0.5 - gains @ y, q @ y / variance**0.5 - gains)
            if is_root
            else (variance - gains @ y, 2 * q @ y - gains)
        )

    options = {"jac": True, "bounds": [(0.2, 1)] * len(gains), "method": "SLSQP", "tol": 1e-13}
    return min(minimize(value, np.full(len(gains), start), **options).fun for start in (0.3, 1))


def portfolio(host, seed, is_root=True):
    """Returns the variables at risk, the covariance, the rest of the objective, and the optimum."""
    random = np.random.default_rng(seed)
    q, x = covariance(random, seed % 4), host.binaries(N)
    gains, charges = np.sqrt(q.diagonal()) * random.uniform(0.3, 1.5, N), random.uniform(0, 0.3, N)
    host.constrain(sum(x) <= 4)
    supports = [s for s in sets(N) if s.sum() <= 4]
    if seed // 4 % 2:
        best = min(max(s @ q @ s, 0) ** (0.5 if is_root else 1) + (charges - gains) @ s for s in supports)
        return x, q, host.dot(charges - gains, x), best
    y = [host.variable(f"y{i}", 0, 1) for i in range(N)]
    for amount, switch in zip(y, x, strict=True):
        host.constrain(amount <= switch)
        host.constrain(amount >= 0.2 * switch)
    return (
        y,
        q,
        host.dot(charges, x) - host.dot(gains, y),
        min(least_on(s, q, gains, is_root) + charges @ s for s in supports),
    )


def assert_near(result, best):
    assert (result.status, result.objective) == ("optimal", pytest.approx(best, rel=1e-4, abs=1e-3))


def test_a_declared_risk(new_host):
    for seed in range(CASES):
        print("seed", seed)
        host = new_host()
        y, q, rest, best = portfolio(host, seed)
        host.aim(host.plugin.epigraph(polarcut.risk(q), y) + rest)
        assert_near(host.plugin.optimize(), best)


def stated(host, seed, is_root):
    y, q, rest, best = portfolio(host, seed, is_root)
    variance, z = sum(float(q[i, j]) * y[i] * y[j] for i in range(N) for j in range(N)), host.variable("z", 0)
    host.constrain(variance <= (z * z if is_root else z))
    host.aim(z + rest)
    return best


@pytest.mark.parametrize("is_root", [True, False])
@pytest.mark.parametrize("driver", ["tree", "mip"])
def test_a_covariance_in_a_file(is_root, driver, tmp_path):
    for seed in range(4 * CASES):
        print("seed", seed)
        host = Gurobi()
        best = stated(host, seed, is_root)
        host.model.write(str(tmp_path / "model.mps"))
        assert_near(polarcut.solve(tmp_path / "model.mps", driver=driver, gap=1e-6, time_limit=60), best)


@pytest.mark.parametrize("new_host", [Gurobi, Scip, Docplex, Xpress])
def test_a_host_gets_cuts_for_a_covariance(new_host):
    cuts = 0
    for seed in (seed for seed in range(CASES) if seed % 2 == 0):
        print("seed", seed)
        host = new_host()
        best = stated(host, seed, seed % 3 > 0)
        result = host.adapter.optimize(host.model, own_search=False)
        assert_near(result, best)
        cuts += sum(result.cuts.values())
    assert cuts > 0


def test_many_cones_go_to_the_conic_solver(tmp_path):
    """Facility location with quadratic costs, in which the perspective has to be found."""
    for seed in range(CASES // 8):
        random, host = np.random.default_rng(seed), Scip()
        x, costs = host.binaries(5), []
        for customer in range(20):
            shares = [host.variable(f"y{customer}_{site}", 0, 1) for site in range(5)]
            host.constrain(sum(shares) == 1)
            for share, is_open in zip(shares, x, strict=True):
                costs.append(host.variable(f"z{len(costs)}", 0))
                host.constrain(share <= is_open)
                host.constrain(share * share <= costs[-1])
        charges, prices = random.uniform(10, 90, 5), random.uniform(1, 30, (20, 5))
        host.aim(host.dot(charges, x) + host.dot(prices.ravel(), costs))
        host.model.writeProblem(str(tmp_path / "model.lp"), verbose=False)
        best = min(charges @ s + (1 / (s / prices).sum(axis=1)).sum() for s in sets(5)[1:])
        assert_optimum(polarcut.solve(tmp_path / "model.lp", gap=1e-6), best)


def test_factors_and_a_problem_file_state_the_same_risk():
    random = np.random.default_rng(0)
    loadings, specific, gains = random.normal(size=(N, 2)), random.uniform(0.2, 2, N), random.uniform(1, 2, N)
    q = loadings @ loadings.T + np.diag(specific)
    best = max(gains @ s for s in sets(N) if s @ q @ s <= 9)
    problem = polarcut.Problem(N, "maximize")
    problem.add_objective(polarcut.linear(gains))
    problem.add_constraint(polarcut.risk(factors=loadings, specific=specific), upper=3)
    assert_optimum(polarcut.solve(problem), best)
    for fields in ({"covariance": q}, {"factors": loadings, "specific": specific}):
        row = {"terms": [{"kind": "risk", **fields}], "upper": 3}
        content = {"binaries": N, "sense": "maximize", "objective": [{"kind": "linear", "weights": gains}]}
        assert_optimum(polarcut.solve({**content, "constraints": [row]}), best)


@pytest.mark.parametrize(
    ("matrix", "cause"),
    [
        ([[1, 0.5], [0.4, 1]], "differ"),
        ([[1, 0], [0, -1]], "is negative"),
        ([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]], "negative variance"),
    ],
)
def test_a_matrix_that_is_no_covariance_is_called_so(matrix, cause):
    with pytest.raises(polarcut.InputError, match=f"not a covariance.*{cause}"):
        polarcut.risk(matrix)


def test_a_risk_cannot_be_maximised(host):
    x = host.binaries(2)
    with pytest.raises(polarcut.InputError, match="not the other way"):
        host.aim(host.plugin.hypograph(polarcut.risk(np.eye(2)), x), True)
        host.plugin.optimize()


@pytest.mark.parametrize("spelling", ["objective", "free epigraph", "epigraph", "maximised", "capped"])
@pytest.mark.parametrize("seed", range(6))
def test_a_best_subset_is_the_enumerated_one(spelling, seed, tmp_path):
    gp, random, n = pytest.importorskip("gurobipy"), np.random.default_rng(seed), 9
    data = random.normal(size=([30, 30, 7][seed % 3], n)) + random.normal(size=n)
    target = data[:, :3] @ [2, -1, 1.5] + [1, 0.01, 0][seed // 2] * random.normal(size=len(data))
    fits = [
        np.linalg.lstsq(data[:, list(s)], target)[0] @ data[:, list(s)].T for s in itertools.combinations(range(n), 3)
    ]
    least = min(((fit - target) ** 2).sum() for fit in fits)
    model = gp.Model()
    used, weights = model.addMVar(n, vtype="B"), model.addMVar(n, lb=-20, ub=20)
    model.addConstrs(sign * weights <= 20 * used for sign in (1, -1))
    model.addConstr(used.sum() <= 3)
    error, sign = (data @ weights - target) @ (data @ weights - target), -1 if spelling == "maximised" else 1
    if spelling != "objective":
        z = model.addVar(lb=0 if spelling == "epigraph" else -np.inf, ub=least + 1 if spelling == "capped" else np.inf)
        model.addConstr(error <= sign * z)
    model.setObjective(error if spelling == "objective" else z, sign)
    model.write(str(tmp_path / "model.lp"))
    result = polarcut.solve(tmp_path / "model.lp", gap=1e-6)
    assert result.status == "optimal" and sign * result.objective == pytest.approx(least, rel=1e-5, abs=1e-5)
    assert sign * result.bound <= least + 1e-7
