"""The same model has the same answer in any units, through every front end.

Amounts, rows and the objective are scaled by 1e-6 to 1e9. POLARCUT_CASES sets how many models each front end gets, and
POLARCUT_FIRST_SEED which.
"""

import math
import os

import pytest
from front_ends import FRONT_ENDS, Unfit, by_host_alone
from plans import Planner

FIRST, COUNT = int(os.environ.get("POLARCUT_FIRST_SEED", 0)), int(os.environ.get("POLARCUT_CASES", 80))


def fault(plan, best, units, worth, solve):
    """Everything is compared in the plan's first units, in which its numbers are near 1."""
    try:
        status, objective, bound, values = solve()
    except Unfit:
        raise
    except Exception as error:
        return repr(error)[:200]
    if best == math.inf or status != "optimal":
        return None if (best, status) == (math.inf, "infeasible") else f"{status} for {best}"
    objective, values, noise = objective / worth, values / units, 1e-5 * abs(best) + 2e-6
    if not plan.excess(values) <= 1e-5:
        return f"the solution is {plan.excess(values)} from feasible"
    if not abs(objective - best) <= 1e-4 * abs(best) + noise:
        return f"the objective is {objective}, not {best}"
    if not abs(plan.objective.value(values) - objective) <= 1e-4 * abs(best) + noise:
        return f"the objective is {objective}, but the solution is worth {plan.objective.value(values)}"
    return None if bound / worth <= best + noise else f"the bound {bound / worth} cuts off {best}"


@pytest.mark.parametrize("name", FRONT_ENDS)
def test_units_change_no_answer(name, tmp_path):
    (solve, host), faults, right = FRONT_ENDS[name], [], 0
    for seed in range(FIRST, FIRST + COUNT):
        planner = Planner(seed)
        scaled, units, worth = planner.plan.in_other_units(planner.random)
        known = planner.plan, planner.plan.optimum(), units, worth
        try:
            found = fault(*known, lambda scaled=scaled: solve(scaled, tmp_path))
        except Unfit:
            continue
        right += not found
        if found and not (host and fault(*known, lambda scaled=scaled: by_host_alone(host, scaled))):
            faults.append(f"seed {seed}, {planner.kind}, units {units[-1]:g} and {worth:g}: {found}")
    print(f"{right} of {COUNT} right", *faults, sep="\n")
    assert not faults
    assert right >= COUNT // 4
