"""The solvers behind one small interface, so that one table of tests runs on each."""

import functools
import importlib
import itertools
import math

import numpy as np
import pytest
from polynomials import Polynomial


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

    def without_heuristics(self):
        self.model.Params.Heuristics = 0

    def use_threads(self, count):
        self.model.Params.Threads = count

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

    def without_heuristics(self):
        self.model.setHeuristics(self.package.SCIP_PARAMSETTING.OFF)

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


class Docplex(Host):
    name, package_name = "cplex", "docplex.mp.model"

    def new_model(self):
        pytest.importorskip("cplex")
        model = self.package.Model(ignore_names=False, checker="off")
        model.parameters.mip.tolerances.mipgap, model.parameters.threads = 1e-6, 1
        return model

    @property
    def engine(self):
        self.model.get_engine().sync_cplex()
        return self.model.get_cplex()

    def variable(self, name, lower=-math.inf, upper=math.inf, is_integer=False):
        if (lower, upper, is_integer) == (0, 1, True):
            return self.model.binary_var(name or None)
        add = self.model.integer_var if is_integer else self.model.continuous_var
        return add(max(lower, -1e20), min(upper, 1e20), name or None)

    def constrain(self, row):
        self.model.add_constraint(row)

    def aim(self, objective, maximize=False):
        self.model.set_objective("max" if maximize else "min", objective)

    def limit_time(self, seconds):
        self.model.parameters.timelimit.set(seconds)

    def set_gap(self, gap):
        self.model.parameters.mip.tolerances.mipgap.set(gap)

    def limit_nodes(self, nodes):
        self.model.parameters.mip.limits.nodes.set(2**62 if nodes is None else int(nodes))

    def cut_off(self, value, maximize):
        tolerances = self.model.parameters.mip.tolerances
        (tolerances.lowercutoff if maximize else tolerances.uppercutoff).set(min(max(float(value), -1e75), 1e75))

    def presolve(self, is_on):
        self.model.parameters.preprocessing.presolve.set(int(is_on))

    def solve_alone(self):
        # Without an edit CPLEX would repeat its last answer.
        self.engine.variables.set_lower_bounds(0, self.engine.variables.get_lower_bounds(0))
        self.model.solve()
        return self.own_ending()

    def own_ending(self):
        solution, tolerances = self.engine.solution, self.model.parameters.mip.tolerances
        names = {101: "optimal", 102: "optimal", 103: "infeasible", 119: "infeasible"}
        # A model that gets its solution back after a limit ends at that solution.
        status = (names | dict.fromkeys((104, 105, 106), "node_limit")).get(solution.get_status())
        if status == "infeasible" and min(abs(tolerances.lowercutoff.get()), abs(tolerances.uppercutoff.get())) < 1e75:
            return "cutoff", None, None
        objective = solution.get_objective_value() if solution.is_primal_feasible() else None
        return status, objective, solution.MIP.get_best_objective() if status not in (None, "infeasible") else None

    def stop_at_first_solution(self):
        self.model.parameters.mip.limits.solutions.set(1)

    def without_heuristics(self):
        self.model.parameters.mip.strategy.heuristiceffort.set(0)

    def use_threads(self, count):
        self.model.parameters.threads.set(count)

    def start(self, pairs):
        self.model.add_mip_start(self.model.new_solution(dict(pairs)))

    def value(self, variable):
        return variable.solution_value


class Cplex(Docplex):
    """CPLEX's own interface has only indices, so the tests bring the algebra."""

    package_name = "cplex"

    def __init__(self, **settings):
        super().__init__(**settings)
        for name in ("epigraph", "hypograph"):
            declare = getattr(self.plugin, name)
            setattr(self.plugin, name, lambda *given, declare=declare: Polynomial.of(declare(*given)))

    def new_model(self):
        model = self.package.Cplex()
        for silence in (model.set_log_stream, model.set_results_stream, model.set_warning_stream):
            silence(None)
        model.parameters.mip.tolerances.mipgap.set(1e-6)
        model.parameters.threads.set(1)
        return model

    @property
    def engine(self):
        return self.model

    def variable(self, name, lower=-math.inf, upper=math.inf, is_integer=False):
        kind = "B" if (lower, upper, is_integer) == (0, 1, True) else "I" * is_integer
        (index,) = self.model.variables.add([], [max(lower, -1e20)], [min(upper, 1e20)], kind, [name] * bool(name))
        return Polynomial.of(index)

    def constrain(self, row):
        body, sense = row
        if body.part(2)[0]:
            self.model.quadratic_constraints.add(body.part(1), body.part(2), sense, -body.constant)
        else:
            self.model.linear_constraints.add([body.part(1)], sense, [-body.constant])

    def aim(self, objective, maximize=False):
        own, costs = self.model.objective, dict(zip(*objective.part(1), strict=True))
        own.set_linear([(j, costs.get(j, 0.0)) for j in range(self.model.variables.get_num())])
        for i, j, q in zip(*objective.part(2), strict=True):
            own.set_quadratic_coefficients(i, j, q * (1 + (i == j)))
        own.set_offset(objective.constant)
        own.set_sense(own.sense.maximize if maximize else own.sense.minimize)

    def start(self, pairs):
        indices, values = zip(*((variable.index, float(value)) for variable, value in pairs), strict=True)
        self.model.MIP_starts.add([indices, values], self.model.MIP_starts.effort_level.auto)

    def value(self, variable):
        return self.model.solution.get_values(variable.index)


class Xpress(Host):
    name, package_name = "xpress", "xpress"

    def new_model(self):
        model = self.package.problem()
        model.setControl({"outputlog": 0, "miprelstop": 1e-6, "threads": 1})
        return model

    def variable(self, name, lower=-math.inf, upper=math.inf, is_integer=False):
        kind = self.package.integer if is_integer else self.package.continuous
        return self.model.addVariable(lb=max(lower, -1e20), ub=min(upper, 1e20), vartype=kind, name=name or None)

    def constrain(self, row):
        self.model.addConstraint(row)

    def aim(self, objective, maximize=False):
        self.model.setObjective(objective, self.package.maximize if maximize else self.package.minimize)

    def limit_time(self, seconds):
        self.model.controls.timelimit = seconds

    def set_gap(self, gap):
        self.model.controls.miprelstop = gap

    def limit_nodes(self, nodes):
        self.model.controls.maxnode = 2**31 - 1 if nodes is None else int(nodes)

    def cut_off(self, value, maximize):
        self.model.controls.mipabscutoff = min(max(float(value), -1e40), 1e40)

    def presolve(self, is_on):
        self.model.controls.presolve = int(is_on)

    def own_ending(self):
        given, kinds = self.model.attributes, self.package.SolStatus
        if given.solstatus == kinds.INFEASIBLE:
            return "cutoff" if abs(self.model.controls.mipabscutoff) < 1e20 else "infeasible", None, None
        is_limited = given.stopstatus in (self.package.StopType.NODELIMIT, self.package.StopType.SOLLIMIT)
        status = "optimal" if given.solstatus == kinds.OPTIMAL else "node_limit" if is_limited else None
        return status, given.objval if given.solstatus in (kinds.OPTIMAL, kinds.FEASIBLE) else None, given.bestbound

    def stop_at_first_solution(self):
        self.model.controls.maxmipsol = 1

    def without_heuristics(self):
        self.model.controls.heuremphasis = 0

    def use_threads(self, count):
        self.model.controls.threads = count

    def start(self, pairs):
        self.model.addMipSol([value for _, value in pairs], [variable for variable, _ in pairs])

    def value(self, variable):
        return self.model.getSolution(variable)

    def reopen(self):
        self.model.postSolve()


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


class CplexCallback(Cplex):
    def __init__(self, **settings):
        super().__init__(own_search=False, **settings)


class DocplexCallback(Docplex):
    def __init__(self, **settings):
        super().__init__(own_search=False, **settings)


class XpressCallback(Xpress):
    def __init__(self, **settings):
        super().__init__(own_search=False, **settings)


def assert_optimum(result, best):
    assert result.status == "optimal"
    assert result.objective == pytest.approx(best, rel=2e-5, abs=2e-5)
