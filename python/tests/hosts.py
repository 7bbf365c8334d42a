"""The three solvers behind one small interface, so that one table of tests runs on each."""

import functools
import importlib
import itertools
import math

import numpy as np
import pytest


def sets(n):
    return [np.array(chosen, dtype=bool) for chosen in itertools.product([0, 1], repeat=n)]


@functools.cache
def gurobi_environment(package):
    return package.Env(params={"OutputFlag": 0})


class Host:
    def __init__(self, **settings):
        self.package = pytest.importorskip(self.package_name)
        self.adapter = importlib.import_module(f"polarcut.{self.name}")
        self.model = self.new_model()
        self.plugin = self.adapter.Plugin(self.model, **settings)

    def binaries(self, n):
        return [self.variable(f"x{i}", 0, 1, True) for i in range(n)]

    def dot(self, weights, x):
        return sum(float(weight) * variable for weight, variable in zip(weights, x, strict=True))

    def constrain(self, row):
        self.model.addConstr(row)

    def reopen(self):
        pass

    def solve_alone(self):
        self.model.optimize()
        return self.own_ending()


class Gurobi(Host):
    name, package_name = "gurobi", "gurobipy"

    def new_model(self):
        model = self.package.Model(env=gurobi_environment(self.package))
        model.Params.MIPGap, model.Params.Threads = 1e-6, 1
        return model

    def variable(self, name, lower=-math.inf, upper=math.inf, is_integer=False):
        return self.model.addVar(lower, upper, vtype="I" if is_integer else "C", name=name)

    def aim(self, objective, maximize=False):
        self.model.setObjective(objective, -1 if maximize else 1)

    def limit_time(self, seconds):
        self.model.Params.TimeLimit = seconds

    def set_gap(self, gap):
        self.model.Params.MIPGap = gap

    def limit_nodes(self, nodes):
        self.model.Params.NodeLimit = math.inf if nodes is None else nodes

    def cut_off(self, value, maximize):
        self.model.Params.Cutoff = value

    def presolve(self, is_on):
        self.model.Params.Presolve = -1 if is_on else 0

    def own_ending(self):
        """The status, objective and bound that the model itself states."""
        model, names = self.model, {2: "optimal", 3: "infeasible", 6: "cutoff", 8: "node_limit"}
        # Presolve can find that no solution beats the cutoff, without saying so.
        if model.Status in (3, 4):
            return "cutoff" if abs(model.Params.Cutoff) < 1e100 else "infeasible", None, None
        return names.get(model.Status), model.ObjVal if model.SolCount else None, getattr(model, "ObjBound", None)

    def stop_at_first_solution(self):
        self.model.Params.SolutionLimit = 1

    def start(self, pairs):
        for variable, value in pairs:
            variable.Start = value

    def value(self, variable):
        return variable.X


class Scip(Host):
    name, package_name = "scip", "pyscipopt"

    def new_model(self):
        model = self.package.Model()
        model.hideOutput()
        return model

    def variable(self, name, lower=-math.inf, upper=math.inf, is_integer=False):
        bounds = [bound if math.isfinite(bound) else None for bound in (lower, upper)]
        return self.model.addVar(name, "I" if is_integer else "C", *bounds)

    def constrain(self, row):
        self.model.addCons(row)

    def aim(self, objective, maximize=False):
        self.model.setObjective(objective, "maximize" if maximize else "minimize")

    def limit_time(self, seconds):
        self.model.setParam("limits/time", seconds)

    def set_gap(self, gap):
        self.model.setParam("limits/gap", gap)

    def limit_nodes(self, nodes):
        self.model.setParam("limits/nodes", -1 if nodes is None else nodes)

    def cut_off(self, value, maximize):
        if self.model.getStageName() == "PROBLEM":
            self.model.setObjlimit(min(max(value, -1e20), 1e20))

    def presolve(self, is_on):
        self.model.setParam("presolving/maxrounds", -1 if is_on else 0)

    def own_ending(self):
        model, names = self.model, {"gaplimit": "optimal", "nodelimit": "node_limit"}
        status, objective = names.get(model.getStatus(), model.getStatus()), None
        if status == "infeasible" and not model.isInfinity(abs(model.getObjlimit())):
            return "cutoff", None, None
        if model.getNSols():
            objective = model.getSolObjVal(model.getBestSol())
        return status, objective, model.getDualbound()

    def stop_at_first_solution(self):
        self.model.setParam("limits/solutions", 1)

    def start(self, pairs):
        solution = self.model.createSol()
        for variable, value in pairs:
            self.model.setSolVal(solution, variable, value)
        self.model.addSol(solution)

    def value(self, variable):
        return self.model.getVal(variable)

    def reopen(self):
        self.model.freeTransform()


class Highs(Host):
    name, package_name = "highs", "highspy"

    def new_model(self):
        model = self.package.Highs()
        model.setOptionValue("output_flag", False)
        model.setOptionValue("mip_rel_gap", 1e-6)
        return model

    def variable(self, name, lower=-math.inf, upper=math.inf, is_integer=False):
        kinds = self.package.HighsVarType
        return self.model.addVariable(lower, upper, type=kinds.kInteger if is_integer else kinds.kContinuous, name=name)

    def aim(self, objective, maximize=False):
        senses = self.package.ObjSense
        self.model.setObjective(1 * objective, senses.kMaximize if maximize else senses.kMinimize)

    def limit_time(self, seconds):
        self.model.setOptionValue("time_limit", float(seconds))

    def set_gap(self, gap):
        self.model.setOptionValue("mip_rel_gap", gap)

    def limit_nodes(self, nodes):
        self.model.setOptionValue("mip_max_nodes", 2**31 - 1 if nodes is None else nodes)

    def cut_off(self, value, maximize):
        self.model.setOptionValue("objective_bound", -value if maximize else value)

    def presolve(self, is_on):
        self.model.setOptionValue("presolve", "choose" if is_on else "off")

    def stop_at_first_solution(self):
        self.model.setOptionValue("mip_max_nodes", 0)

    def start(self, pairs):
        solution, values = self.package.HighsSolution(), np.zeros(self.model.getNumCol())
        for variable, value in pairs:
            values[variable.index] = value
        solution.col_value = values
        self.model.setSolution(solution)

    def value(self, variable):
        return self.model.val(variable)


class HighsMip(Highs):
    def __init__(self, **settings):
        super().__init__(driver="mip", **settings)


class GurobiCallback(Gurobi):
    """polarcut's own search would finish a small model before the callback had any work."""

    def __init__(self, **settings):
        super().__init__(own_search=False, **settings)


class ScipCallback(Scip):
    def __init__(self, **settings):
        super().__init__(own_search=False, **settings)


def assert_optimum(result, best):
    assert result.status == "optimal"
    assert result.objective == pytest.approx(best, rel=2e-5, abs=2e-5)
