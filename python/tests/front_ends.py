"""States a plan as each front end's users do. A solve returns the status, objective, bound and values."""

import functools
import json
import subprocess
from pathlib import Path

import cvxpy as cp
import numpy as np
import pyomo.environ as pyo
from hosts import Cplex, Gurobi, Highs, Scip, Xpress

import polarcut
from polarcut.cvxpy import Polarcut

COMMAND = str(Path(__file__).parents[2] / "target/release/polarcut")
SECONDS = 10


class Unfit(Exception):
    """The front end cannot state the plan."""


def dot(weights, v):
    return sum(float(a) * x for a, x in zip(weights, v, strict=True) if a)


def multiplied_out(forms):
    """The squares as (i, j, q), where the last place is the constant 1."""
    matrix = forms.T @ forms
    return [(i, j, float(q) * (1 + (i != j))) for (i, j), q in np.ndenumerate(matrix) if i <= j and q]


def squares(forms, v):
    return sum(q * [*v, 1][i] * [*v, 1][j] for i, j, q in multiplied_out(forms))


def answer(result, v):
    return result.status, result.objective, result.bound, None if result.solution is None else result[v]


def lp_text(plan):
    names, cones = [f"v{j}" for j in range(2 * plan.n)], []

    def parts(body, halves=False):
        """The text, and the constant."""
        linear, products, constant = list(zip(body.linear, names, strict=True)), [], 0.0
        if body.forms is not None and body.power == 1:
            entries = [f"u{len(cones)}_{k}" for k in range(len(body.forms))]
            linear.append((body.weight, f"t{len(cones)}"))
            cones.append((entries, body.forms, linear[-1][1]))
        elif body.forms is not None:
            for i, j, q in multiplied_out(body.forms):
                if j < len(names):
                    products.append(f"{body.weight * q * (1 + halves):+.17g} {names[i]} * {names[j]}")
                elif i < j:
                    linear.append((body.weight * q, names[i]))
                else:
                    constant = body.weight * q
        bracket = f" + [ {' '.join(products)} ]{' / 2' * halves}" if products else ""
        return " ".join(f"{a:+.17g} {name}" for a, name in linear if a) + bracket, constant

    text, constant = parts(plan.objective, True)
    lines = ["Minimize", f" {text} {constant:+.17g}", "Subject To"]
    for body, is_equation, side in plan.rows:
        text, constant = parts(body)
        lines.append(f" {text} {'=' if is_equation else '<='} {side - constant:.17g}")
    for entries, forms, level in cones:
        for entry, form in zip(entries, forms, strict=True):
            text = " ".join(f"{a:+.17g} {name}" for a, name in zip(form, names, strict=False) if a)
            lines.append(f" {text} - {entry} = {-form[-1]:.17g}")
        lines.append(f" [ {' + '.join(f'{entry}^2' for entry in entries)} - {level}^2 ] <= 0")
    lines += ["Bounds", *(f" {entry} free" for entries, _, _ in cones for entry in entries)]
    lines += [f" {plan.lower[j]:+.17g} <= {name} <= {plan.upper[j]:+.17g}" for j, name in enumerate(names)]
    return "\n".join([*lines, "Binaries", " " + " ".join(names[: plan.n]), "End\n"]), names


def by_file(plan, folder, **options):
    text, names = lp_text(plan)
    (folder / "plan.lp").write_text(text)
    return answer(polarcut.solve(folder / "plan.lp", time_limit=SECONDS, **options), names)


def by_pyomo(plan, folder):
    model = pyo.ConcreteModel()
    model.v = pyo.Var(range(2 * plan.n), bounds=lambda _, j: (plan.lower[j], plan.upper[j]))
    v, model.rows = list(model.v.values()), pyo.ConstraintList()
    for binary in v[: plan.n]:
        binary.domain = pyo.Binary

    def stated(body):
        if body.forms is None:
            return dot(body.linear, v)
        total = sum(dot(form, [*v, 1]) ** 2 for form in body.forms)
        return dot(body.linear, v) + body.weight * (total if body.power == 2 else pyo.sqrt(total))

    for body, is_equation, side in plan.rows:
        model.rows.add(stated(body) == side if is_equation else stated(body) <= side)
    model.goal = pyo.Objective(expr=stated(plan.objective))
    model.write(str(folder / "plan.nl"), io_options={"symbolic_solver_labels": True})
    command = [COMMAND, "solve", folder / "plan.nl", "--json", "--time-limit", str(SECONDS)]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.stdout, done.stderr
    result = json.loads(done.stdout)
    values = result["solution"] and np.array([result["solution"][x.name] for x in v])
    return result["status"], result["objective"], result["bound"], values


def by_cvxpy(plan, _):
    n = plan.n
    amounts = cp.Variable(n)
    v = cp.hstack([cp.Variable(n, boolean=True), amounts])

    def stated(body):
        if body.forms is None:
            return body.linear @ v
        forms = body.forms[:, :-1] @ v + body.forms[:, -1]
        return body.linear @ v + body.weight * (cp.sum_squares(forms) if body.power == 2 else cp.norm(forms))

    rows = [stated(body) == side if is_equation else stated(body) <= side for body, is_equation, side in plan.rows]
    rows += [amounts >= plan.lower[n:]] if np.isfinite(plan.lower[n]) else []
    rows += [amounts <= plan.upper[n:]] if np.isfinite(plan.upper[n]) else []
    problem = cp.Problem(cp.Minimize(stated(plan.objective)), rows)
    problem.solve(solver=Polarcut(), time_limit=SECONDS)
    result = problem.solver_stats.extra_stats
    return result.status, result.objective, result.bound, v.value


def in_host(plan, host):
    v = [host.variable(f"v{j}", plan.lower[j], plan.upper[j], j < plan.n) for j in range(2 * plan.n)]

    def stated(body):
        if body.forms is None:
            return dot(body.linear, v)
        if body.power == 2:
            return dot(body.linear, v) + body.weight * squares(body.forms, v)
        level, entries = host.variable("", 0), [host.variable("") for _ in body.forms]
        for entry, form in zip(entries, body.forms, strict=True):
            host.constrain(entry == dot(form, [*v, 1]))
        host.constrain(sum(entry * entry for entry in entries) <= level * level)
        return dot(body.linear, v) + body.weight * level

    for body, is_equation, side in plan.rows:
        host.constrain(stated(body) == side if is_equation else stated(body) <= side)
    goal = stated(plan.objective)
    if host.name == "scip" and plan.objective.forms is not None and plan.objective.power == 2:
        level = host.variable("level")
        host.constrain(goal <= level)
        goal = level
    host.aim(goal)
    host.limit_time(SECONDS / 5)
    host.set_gap(1e-5)
    return v


def require_kept(plan, least, most):
    """A host drops or refuses numbers outside its range, and then holds another model."""
    for body in (plan.objective, *(row[0] for row in plan.rows)):
        numbers = [*body.linear]
        if body.forms is not None and body.power == 2:
            numbers += [body.weight * q for _, j, q in multiplied_out(body.forms) if j < 2 * plan.n]
        elif body.forms is not None:
            numbers += [body.weight, *body.forms[:, :-1].flat]
        if not all(least < abs(number) < most for number in numbers if number):
            raise Unfit


def by_host(kind, plan, _):
    require_kept(plan, 1e-13 if kind is Gurobi else 1e-9, 1e20)
    host = kind()
    v = in_host(plan, host)
    return answer(host.adapter.optimize(host.model), v)


def by_host_alone(kind, plan):
    host = kind()
    v = in_host(plan, host)
    status, objective, bound = host.solve_alone()
    return status, objective, bound, None if objective is None else np.array(list(map(host.value, v)))


def by_highs(plan, _):
    """A norm is declared as a risk, and squares go into the Hessian."""
    require_kept(plan, 1e-9, 1e15)
    host = Highs()
    v = [host.variable(f"v{j}", plan.lower[j], plan.upper[j], j < plan.n) for j in range(2 * plan.n)]

    def stated(body):
        if body.forms is None:
            return dot(body.linear, v)
        if body.forms[:, -1].any() or (body.power == 2 and body is not plan.objective):
            raise Unfit
        if body.power == 2:
            return dot(body.linear, v) + 0 * v[0]
        risk = polarcut.risk(body.weight**2 * body.forms[:, :-1].T @ body.forms[:, :-1])
        return dot(body.linear, v) + host.plugin.epigraph(risk, v)

    for body, is_equation, side in plan.rows:
        host.constrain(stated(body) == side if is_equation else stated(body) <= side)
    host.aim(stated(goal := plan.objective))
    if goal.forms is not None and goal.power == 2:
        matrix = np.zeros((host.model.getNumCol(),) * 2)
        matrix[: len(v), : len(v)] = np.triu(2 * goal.weight * goal.forms[:, :-1].T @ goal.forms[:, :-1])
        columns, rows = matrix.nonzero()
        starts = np.searchsorted(columns, np.arange(len(matrix) + 1))
        status = host.model.passHessian(len(matrix), len(rows), 1, starts, rows, matrix[columns, rows])
        if status == host.package.HighsStatus.kError:
            raise Unfit
    host.limit_time(SECONDS)
    return answer(host.plugin.optimize(), v)


#: Each with the host whose own limits excuse a fault, if any.
FRONT_ENDS = {
    "file": (by_file, None),
    "file-mip": (functools.partial(by_file, driver="mip"), None),
    "file-paper": (functools.partial(by_file, cuts="paper"), None),
    "pyomo": (by_pyomo, None),
    "cvxpy": (by_cvxpy, None),
    "highs": (by_highs, None),
    "gurobi": (functools.partial(by_host, Gurobi), Gurobi),
    "scip": (functools.partial(by_host, Scip), Scip),
    "cplex": (functools.partial(by_host, Cplex), Cplex),
    "xpress": (functools.partial(by_host, Xpress), Xpress),
}
