"""Generated models in PySCIPOpt, stated as a user would state them without polarcut."""

from collections.abc import Callable
from functools import partial
from itertools import permutations
from typing import Any

import numpy as np
import pyscipopt
from numpy.random import Generator

#: Deviations above the mean at which a cost or a load is judged: the 95 % quantile.
SAFETY = 1.645
#: The deviation of each fixed cost in a linear model, as a multiple of that cost.
RISKS = {"small": 0.2, "large": 2.0}


def deviation(model: Any, variances: Any, x: Any, factors: Any = ()) -> Any:
    """A variable that bounds the deviation of a sum over x by a cone."""
    spread, squares = model.addVar(), (variances * x * x).sum()
    for loadings in factors:
        exposure = model.addVar(lb=None)
        model.addCons(exposure == (loadings * x).sum())
        squares += exposure * exposure
    model.addCons(squares <= spread * spread)
    return spread


def projects(model: Any, random: Generator, count: int = 60, factors: int = 0) -> None:
    x, outlay = model.addMatrixVar(count, vtype="B"), random.integers(10, 100, (3, count))
    profit = outlay.mean(axis=0) * random.uniform(0.6, 1.4, count)
    model.addMatrixCons(outlay @ x <= 0.35 * outlay.sum(axis=1))
    loadings = random.normal(0, 0.3, (factors, count)) * profit
    spread = deviation(model, (profit * random.uniform(0.7, 2, count)) ** 2, x, loadings)
    model.setObjective((profit * x).sum() - SAFETY * spread, "maximize")


def cargo(model: Any, random: Generator, count: int = 40) -> None:
    x, loads = model.addMatrixVar(count, vtype="B"), random.integers(10, 60, (3, count))
    for load in loads:
        spread = deviation(model, (load * random.uniform(0.2, 0.8, count)) ** 2, x)
        model.addCons((load * x).sum() + SAFETY * spread <= 0.4 * load.sum())
    model.setObjective((random.integers(20, 80, count) * x).sum(), "maximize")


def shelf(model: Any, random: Generator, count: int = 40, segments: int = 6) -> None:
    x, prices = model.addMatrixVar(count, vtype="B"), random.uniform(2, 10, count)
    revenue = model.addMatrixVar(segments, ub=10)
    model.addCons(x.sum() <= count // 4)
    for own, appeal in zip(revenue, random.lognormal(-1.5, 1, (segments, count)), strict=True):
        model.addCons(own <= (prices * appeal * x).sum() / (1 + (appeal * x).sum()))
    model.setObjective(revenue.sum(), "maximize")


def contracts(model: Any, random: Generator, count: int = 60) -> None:
    signed, share = model.addMatrixVar(count, vtype="B"), model.addMatrixVar(count, ub=1)
    margin = random.uniform(5, 15, count)
    model.addMatrixCons(share <= signed)
    spread = deviation(model, (margin * random.uniform(0.5, 1.5, count)) ** 2, share)
    fees = margin * random.uniform(0.4, 0.8, count)
    model.setObjective((margin * share - fees * signed).sum() - SAFETY * spread, "maximize")


def distances(random: Generator, count: int) -> Any:
    places = random.random((count, 2))
    return np.linalg.norm(places[:, None] - places, axis=2)


def warehouses(model: Any, random: Generator, sites: int = 8, shops: int = 24) -> None:
    is_open, serves = model.addMatrixVar(sites, vtype="B"), model.addMatrixVar((sites, shops), vtype="B")
    demand = random.uniform(20, 80, shops)
    model.addMatrixCons(serves.sum(axis=0) == 1)
    model.addMatrixCons(serves <= is_open[:, None])
    stock = sum(deviation(model, (0.6 * demand) ** 2, row) for row in serves)
    model.setObjective(40 * is_open.sum() + (distances(random, shops)[:sites] * demand * serves).sum() + 2 * stock)


def servers(model: Any, random: Generator, count: int = 6, jobs: int = 18) -> None:
    is_on, runs = model.addMatrixVar(count, vtype="B"), model.addMatrixVar((count, jobs), vtype="B")
    load, costs = random.integers(8, 35, jobs), random.integers(1, 20, (count, jobs))
    variances = (load * random.uniform(0.2, 0.6, jobs)) ** 2
    model.addMatrixCons(runs.sum(axis=0) == 1)
    for switch, row in zip(is_on, runs, strict=True):
        model.addCons((load * row).sum() + SAFETY * deviation(model, variances, row) <= 125 * switch)
    model.setObjective(100 * is_on.sum() + (costs * runs).sum())


def team(model: Any, random: Generator, count: int = 36) -> None:
    x, harmony = model.addMatrixVar(count, vtype="B"), model.addVar(lb=None)
    model.addCons(x.sum() == count // 2)
    model.addCons(harmony <= (np.triu(random.integers(-20, 21, (count, count)), 1) * x[:, None] * x).sum())
    model.setObjective(harmony, "maximize")


def sensors(model: Any, random: Generator, sites: int = 60, targets: int = 120) -> None:
    x, missed = model.addMatrixVar(sites, vtype="B"), model.addMatrixVar(targets)
    model.addCons(x.sum() <= 10)
    for own, away in zip(missed, distances(random, targets), strict=True):
        logs = np.log1p(-0.9 * np.exp(-((away[:sites] / 0.2) ** 2))).round(3)
        model.addCons(own >= pyscipopt.exp(pyscipopt.quicksum(w * v for w, v in zip(logs, x, strict=True) if w)))
    model.setObjective(targets - missed.sum(), "maximize")


def minimise_quantile(model: Any, random: Generator, risk: float, fixed: Any, x: Any, running: Any) -> None:
    """The fixed costs of the binaries x are independent and uncertain."""
    variances = (risk * fixed * random.uniform(0.3, 1.7, fixed.shape)) ** 2
    model.setObjective((fixed * x).sum() + running + SAFETY * deviation(model, variances, x))


def lot_sizing(model: Any, random: Generator, risk: float, shape: tuple[int, int] = (5, 10)) -> None:
    is_run, made, stock = model.addMatrixVar(shape, vtype="B"), model.addMatrixVar(shape), model.addMatrixVar(shape)
    demand = random.integers(20, 100, shape)
    model.addMatrixCons(made[:, 0] == demand[:, 0] + stock[:, 0])
    model.addMatrixCons(stock[:, :-1] + made[:, 1:] == demand[:, 1:] + stock[:, 1:])
    model.addMatrixCons(made <= demand[:, ::-1].cumsum(axis=1)[:, ::-1] * is_run)
    model.addMatrixCons(made.sum(axis=0) <= 130 * shape[0])
    minimise_quantile(model, random, risk, random.uniform(80, 240, shape), is_run, stock.sum())


def network(model: Any, random: Generator, risk: float, nodes: int = 14, goods: int = 6) -> None:
    lengths = distances(random, nodes)
    near = {(i, j) for i in range(nodes) for j in [*lengths[i].argsort()[1:4].tolist(), (i + 1) % nodes]}
    tails, heads = np.array(sorted(near | {(j, i) for i, j in near})).T
    incidence = np.eye(nodes)[:, heads] - np.eye(nodes)[:, tails]
    is_built, flows = model.addMatrixVar(len(tails), vtype="B"), model.addMatrixVar((goods, len(tails)))
    for flow in flows:
        ends = np.eye(nodes)[random.choice(nodes, 2, replace=False)]
        model.addMatrixCons(incidence @ flow == ends[0] - ends[1])
        model.addMatrixCons(flow <= is_built)
    model.addMatrixCons(flows.sum(axis=0) <= 3 * is_built)
    length = lengths[tails, heads]
    minimise_quantile(model, random, risk, 20 + 100 * length, is_built, (20 * length * flows).sum())


def routing(model: Any, random: Generator, risk: float, stops: int = 13) -> None:
    """A tour, kept whole by a flow that drops one unit at each stop."""
    tails, heads = np.array(list(permutations(range(stops), 2))).T
    leaves, enters = np.eye(stops)[:, tails], np.eye(stops)[:, heads]
    is_driven, load = model.addMatrixVar(len(tails), vtype="B"), model.addMatrixVar(len(tails))
    model.addMatrixCons(np.vstack([leaves, enters]) @ is_driven == 1)
    model.addMatrixCons((enters - leaves)[1:] @ load == 1)
    model.addMatrixCons(load <= (stops - 1) * is_driven)
    minimise_quantile(model, random, risk, 100 * distances(random, stops)[tails, heads], is_driven, 0)


def unit_commitment(model: Any, random: Generator, risk: float, units: int = 8, hours: int = 12) -> None:
    shape, size = (units, hours), random.uniform(50, 200, (units, 1))
    is_on, starts, output = model.addMatrixVar(shape, vtype="B"), model.addMatrixVar(shape), model.addMatrixVar(shape)
    model.addMatrixCons(output <= size * is_on)
    model.addMatrixCons(output >= 0.4 * size * is_on)
    model.addMatrixCons(output.sum(axis=0) == size.sum() * (0.5 + 0.25 * np.sin(np.arange(hours) / 2)))
    model.addMatrixCons(starts[:, 1:] >= is_on[:, 1:] - is_on[:, :-1])
    model.addMatrixCons(starts[:, 1:] + starts[:, :-1] <= is_on[:, 1:])
    running = (random.uniform(2, 6, (units, 1)) * output + 5 * size * starts).sum()
    minimise_quantile(model, random, risk, size * random.uniform(2, 5, shape), is_on, running)


LINEAR: dict[str, Callable[..., None]] = {
    "Lot sizing, 5 items and 10 periods": lot_sizing,
    "Network design, 14 nodes and 6 goods": network,
    "Routing, 13 stops": routing,
    "Unit commitment, 8 units and 12 hours": unit_commitment,
}
MODELS: dict[str, Callable[[Any, Generator], None]] = {
    "Mean-risk knapsack, 60 items": projects,
    "The same with 5 common factors": partial(projects, factors=5),
    "Mean-risk, 60 on/off variables": contracts,
    "Three chance constraints, 40 items": cargo,
    "Location with pooled stock, 8 sites": warehouses,
    "18 uncertain jobs on 6 servers": servers,
    "Assortment, 40 products and 6 segments": shelf,
    "Dense quadratic, 36 binaries": team,
    "Probabilistic coverage, 60 sites": sensors,
    **{f"{name}; {size} risk": partial(pose, risk=RISKS[size]) for size in RISKS for name, pose in LINEAR.items()},
}
