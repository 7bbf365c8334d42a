"""Random models on each real host against enumeration: under gap, node and cutoff limits, and solved again.

Every bound is checked, the host's own too. POLARCUT_CASES sets how many models each host gets, and POLARCUT_FIRST_SEED
which.
"""

import math
import os
from typing import NamedTuple

import numpy as np
import pytest
from hosts import Cplex, Docplex, Gurobi, Highs, Scip, Xpress
from scenarios import Scenario, dot

FIRST, COUNT = int(os.environ.get("POLARCUT_FIRST_SEED", 0)), int(os.environ.get("POLARCUT_CASES", 250))
#: The host goes wrong on these if it gets all that polarcut could add, under its own default parameters.
HARD_SEEDS = {Gurobi: (318, 3830, 4286, 5934, 9546, 9579, 10692, 19653), Scip: (9294, 12523)}
HARD_SEEDS[Xpress] = (450, 744, 1161, 1216, 2204, 2656, 4117)
HARD_SEEDS[Cplex] = (1722, 2608)


class Limits(NamedTuple):
    gap: float = 0.0
    nodes: int | None = None
    #: Minimised.
    cutoff: float = math.inf


def random_limits(random, values):
    best, finite = values.min(), values[np.isfinite(values)]
    kind = random.choice(["none", "gap", "nodes", "cutoff"] if len(finite) > 1 and np.ptp(finite) else ["none"])
    if kind == "cutoff":
        return Limits(cutoff=best + random.choice([-0.1, 0.1]) * (np.ptp(finite) + abs(best)))
    return {"none": Limits(), "gap": Limits(random.choice([0.02, 0.1, 0.5])), "nodes": Limits(0, random.integers(3))}[
        kind
    ]


def check(scenario, limits, ending, x):
    """`ending` has the status, the objective and then the bounds, in the model's own sense."""
    values, (status, objective, *bounds) = scenario.values(), ending
    best, sizes = values.min(), abs(scenario.table).max(axis=0)
    noise = 1e-5 * scenario.unit * (1 + sizes.sum())
    for bound in bounds:
        assert bound is None or scenario.sign * bound <= best + noise, f"the bound {bound} cuts off {best}"
    expected = "optimal" if best < limits.cutoff else "infeasible" if limits.cutoff == math.inf else "cutoff"
    allowed = {expected, "node_limit" if limits.nodes is not None else None, "infeasible" if best == math.inf else None}
    assert status in allowed - {None}, f"{status}, not {expected}"
    assert objective is not None or status != "optimal", "optimal without a solution"
    if objective is not None:
        objective, (worth,) = scenario.sign * objective, values[(scenario.points == np.round(x())).all(axis=1)]
        assert worth <= objective + noise, f"the objective is {objective}, but the solution is worth {worth}"
        assert status != "optimal" or objective - best <= limits.gap * max(abs(objective), abs(best)) + noise, (
            f"the objective is {objective}, not {best}"
        )


def run(kind, seed, is_alone=False):
    random = np.random.default_rng([seed, 2])
    declares = random.random() < 0.4 or kind is Highs
    # Xpress alone stops at a row of products once an item that is too heavy has fixed a factor of each.
    scenario = Scenario(seed, declares, has_formulas=kind.name != "cplex", may_fix_factors=kind is not Xpress)
    options = {"cuts": str(random.choice(["all", "all", "all", "all", "paper", "none"]))}
    if kind is Highs:
        options["driver"] = str(random.choice(["auto", "auto", "tree", "mip"]))
    else:
        options["own_search"] = bool(random.random() < 0.4)
    assert not (is_alone and scenario.declares), "the host alone cannot state it"
    host = kind(**options)
    x, levels = scenario.state(host)
    host.limit_time(10)
    # Without presolve, Xpress stops at products that are not convex.
    needs_presolve = kind is Xpress and not scenario.declares and scenario.kind != "cones"
    host.presolve(random.random() < 0.8 or needs_presolve)

    def solve(limits):
        host.set_gap(limits.gap)
        host.limit_nodes(limits.nodes)
        host.cut_off(scenario.sign * limits.cutoff, scenario.sign < 0)
        try:
            if is_alone:
                host.solve_alone()
            else:
                result = host.plugin.optimize() if scenario.declares else host.adapter.optimize(host.model, **options)
                ending = (result.status, result.objective, result.bound, result.root_bound)
                check(scenario, limits, ending, lambda: result[x])
            # Without a solution, undoing what was added leaves a model of these two unsolved.
            is_unsolved = kind.name in ("cplex", "xpress") and not is_alone and result.objective is None
            if kind is not Highs and not is_unsolved:
                check(scenario, limits, host.own_ending(), lambda: list(map(host.value, x)))
        except Exception as fault:
            raise AssertionError(f"{scenario.kind}, {options}, {limits}: {fault}"[:330]) from fault

    solve(limits := random_limits(random, scenario.values()))
    edit = random.choice(["none", "row", "costs"])
    if edit != "none" or not scenario.declares or limits.cutoff < math.inf:
        host.reopen()
    if edit == "row":
        weights = random.integers(-3, 6, len(x)) | 1
        scenario.rows.append((weights, float(np.median(scenario.points @ weights))))
        host.constrain(dot(weights, x) <= scenario.rows[-1][1])
    elif edit == "costs":
        scenario.draw_costs()
        scenario.aim(host, x, levels)
    solve(Limits() if edit == "none" else random_limits(random, scenario.values()))


def fault_of(*arguments):
    try:
        return run(*arguments)
    except AssertionError as fault:
        return str(fault).splitlines()[0]


@pytest.mark.parametrize("kind", [Gurobi, Scip, Highs, Cplex, Docplex, Xpress])
def test_no_setting_gives_a_wrong_answer_that_the_host_alone_avoids(kind):
    faults, excused = [], 0
    for seed in [*range(FIRST, FIRST + COUNT), *HARD_SEEDS.get(kind, ())]:
        if fault := fault_of(kind, seed):
            alone = fault_of(kind, seed, True)
            if alone and "cannot state" not in alone:
                excused += 1
            else:
                faults.append(f"seed {seed}, {fault}")
                print(faults[-1], flush=True)
    print(f"{len(faults)} faults; the host alone fails too on {excused} of {COUNT}")
    assert not faults
    assert excused <= 2 + COUNT // 50
