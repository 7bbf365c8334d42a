"""Coverage, location and log-determinants against enumeration: in problem files, in hosts, and as linear models."""

import itertools
import pickle

import numpy as np
import pytest
from scipy import sparse

import polarcut

N, COUNT = 12, 4
SETS = [np.isin(np.arange(N), members) for members in itertools.combinations(range(N), COUNT)]


def examples(seed):
    """For each kind: the function, the same as a term of a problem file, and its formula."""
    r = np.random.default_rng(seed)
    p, w = np.minimum(1.3 * r.random((30, N)), 1) * (r.random((30, N)) < 0.4), r.uniform(1, 5, 30)
    c, v = r.integers(0, 90, (30, N)), r.normal(size=(N, 3))
    covariance, prior = v @ v.T + np.diag(r.uniform(0.2, 1, N)), np.eye(3) + 0.3
    rows = [[[int(i), row[i]] for i in row.nonzero()[0]] for row in p]
    return {
        "coverage": (
            polarcut.coverage(sparse.coo_array(p), w),
            {"kind": "coverage", "rows": rows, "weights": w},
            lambda x: w @ (1 - (1 - p[:, x]).prod(axis=1)),
        ),
        "facility": (
            polarcut.facility(p),
            {"kind": "facility", "matrix": p},
            lambda x: p[:, x].max(axis=1, initial=0).sum(),
        ),
        "median": (
            -polarcut.median(c, w, unserved=50),
            {"kind": "median", "matrix": c, "weights": w, "unserved": 50, "scale": -1},
            lambda x: -w @ c[:, x].min(axis=1, initial=50),
        ),
        "logdet": (
            polarcut.logdet(covariance),
            {"kind": "logdet", "matrix": covariance},
            lambda x: np.linalg.slogdet(covariance[np.ix_(x, x)])[1],
        ),
        "d_optimal": (
            polarcut.d_optimal(prior, v),
            {"kind": "logdet", "matrix": prior, "vectors": v},
            lambda x: np.linalg.slogdet(prior + v[x].T @ v[x])[1],
        ),
    }


KINDS = list(examples(0))


@pytest.mark.parametrize("kind", KINDS)
def test_a_function_has_its_formula_also_after_pickling(kind):
    function, _, formula = examples(1)[kind]
    for own in (function, pickle.loads(pickle.dumps(function))):
        for x in [np.zeros(N, bool), np.ones(N, bool), *SETS[::50]]:
            assert own(x) == pytest.approx(formula(x), abs=1e-9)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("sense", ["maximize", "minimize"])
def test_a_problem_file_has_the_enumerated_optimum(kind, sense):
    _, term, formula = examples(2)[kind]
    count = {"terms": [{"kind": "linear", "weights": [1] * N}], "lower": COUNT, "upper": COUNT}
    result = polarcut.solve({"binaries": N, "sense": sense, "objective": [term], "constraints": [count]}, gap=1e-8)
    best = (max if sense == "maximize" else min)(map(formula, SETS))
    assert (result.status, result.objective) == ("optimal", pytest.approx(best))


@pytest.mark.parametrize("kind", KINDS)
def test_the_fewest_items_that_reach_a_level(kind):
    function, _, formula = examples(3)[kind]
    problem, level = polarcut.Problem(N), max(map(formula, SETS)) - 1e-6
    problem.add_objective(polarcut.linear(np.ones(N)))
    problem.add_constraint(function, lower=level)
    sizes = range(COUNT + 1)
    fewest = min(
        k for k in sizes for own in itertools.combinations(range(N), k) if formula(np.isin(range(N), own)) >= level
    )
    assert polarcut.solve(problem).objective == fewest


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("own_search", [True, False])
@pytest.mark.parametrize("host", ["gurobipy", "pyscipopt"])
def test_a_host_gets_cuts_and_the_enumerated_optimum(kind, own_search, host):
    package = pytest.importorskip(host)
    function, _, formula = examples(4)[kind]
    model = package.Model()
    if host == "gurobipy":
        model.Params.OutputFlag = 0
        x, plugin = [model.addVar(vtype="B") for _ in range(N)], polarcut.gurobi.Plugin(model, own_search=own_search)
        model.addConstr(sum(x) == COUNT)
        model.setObjective(plugin.hypograph(function, x), package.GRB.MAXIMIZE)
    else:
        model.hideOutput()
        x, plugin = [model.addVar(vtype="B") for _ in range(N)], polarcut.scip.Plugin(model, own_search=own_search)
        model.addCons(sum(x) == COUNT)
        model.setObjective(plugin.hypograph(function, x), "maximize")
    result = plugin.optimize()
    assert (result.status, result.objective) == ("optimal", pytest.approx(max(map(formula, SETS)), rel=1e-4))
    family = {"coverage": "lifted", "facility": "nw", "median": "nw"}.get(kind, "tangent")
    # Gurobi settles a model this small at its integer points.
    assert own_search or result.cuts.get(family if host == "pyscipopt" else "nw", 0) + result.cuts.get(family, 0) > 0


def linear_model(path, seed):
    """A covering or location model in one of its usual spellings, or with a flaw that makes it another model."""
    r = np.random.default_rng(seed)
    sites, rows, costs, bounds, whole = 6, [], [], [], [f"x{i}" for i in range(6)]
    costs += [f"{r.integers(0, 9):+} x{i}" for i in range(sites)]
    rows.append(" + ".join(f"{r.integers(1, 3)} x{i}" for i in range(sites)) + f" {r.choice(['<=', '='])} 4")
    is_aggregated, users = r.random() < 0.3, [[] for _ in range(sites)]
    for j in range(8):
        near, style = r.choice(sites, r.integers(1, 4) if r.random() < 0.2 else sites, replace=False), r.integers(5)
        supply = " ".join(f"{-r.choice([1, 1, 1, 0.5, 2]):+} x{i}" for i in near[:3])
        if style == 0:
            rows.append(f"y{j} {supply} <= 0")
            costs.append(f"{-r.integers(1, 20):+} y{j}")
            bounds.append(f"y{j} <= 1")
            whole += [f"y{j}"] * (r.random() < 0.1)
        elif style == 1:
            rows.append(f"- y{j} {supply} <= -1")
            costs.append(f"{r.integers(1, 20):+} y{j}")
        else:
            rows.append(" + ".join(f"y{j}_{i}" for i in near) + f" {['=', '<=', '>='][style - 2]} 1")
            costs += [f"{r.integers(-9 if style < 4 or r.random() < 0.1 else 0, 20):+} y{j}_{i}" for i in near]
            whole += [f"y{j}_{i}" for i in near if seed % 2]
            for i in near[r.random() < 0.2 :]:
                users[i].append(f"y{j}_{i}")
            bounds += [f"y{j}_{i} <= {1 if r.random() < 0.995 else 0.5}" for i in near if not seed % 2]
    for i, own in enumerate(users):
        groups = [own] if is_aggregated and own else [[y] for y in own]
        rows += [f"{' + '.join(ys)} - {len(ys) - (r.random() < 0.02) / 2} x{i} <= 0" for ys in groups]
    sections = ["Min", " ".join(costs), "st", *rows, "Bounds", *bounds, "Bin", " ".join(whole), "End"]
    path.write_text("\n ".join(sections) + "\n")


def test_linear_models_have_the_optimum_that_highs_finds(tmp_path, caplog):
    highspy, path = pytest.importorskip("highspy"), tmp_path / "model.lp"
    caplog.set_level("INFO", "polarcut")
    for seed in range(200):
        linear_model(path, seed)
        peer = highspy.Highs()
        peer.silent()
        peer.readModel(str(path))
        peer.run()
        result, is_solved = polarcut.solve(path, gap=1e-8), peer.getModelStatus() == highspy.HighsModelStatus.kOptimal
        assert result.objective == (pytest.approx(peer.getObjectiveValue(), abs=1e-5) if is_solved else None), seed
    assert 50 < sum("customer: 8" in line for line in caplog.messages) < 190


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: polarcut.logdet([[1, 2], [2, 1]]), "not positive definite, as its rows 0 to 1"),
        (lambda: polarcut.logdet([[1, 0.5], [0.2, 1]]), r"not symmetric: its entry \(1, 0\) is 0.2"),
        (lambda: polarcut.logdet([[1, 1], [1, 1 + 1e-14]]), "add a little to its diagonal"),
        (lambda: polarcut.logdet([[1, 0, 0], [0, 1, 0]]), "must be square"),
        (lambda: polarcut.logdet([[np.nan]]), "must be finite"),
        (lambda: polarcut.d_optimal(np.zeros((2, 2)), np.eye(2)), "not positive definite"),
        (lambda: polarcut.d_optimal(np.eye(2), np.eye(3)), "vector 0 has 3 numbers"),
        (lambda: polarcut.coverage([[0.5, 0.1], [0.2, 1.5]]), "row 1: a chance lies between 0 and 1, but column 1"),
        (lambda: polarcut.coverage([[0.5]], [-1]), "row 0: its weight is -1"),
        (lambda: polarcut.facility([[1, -2]]), "row 0: a benefit is at least 0"),
        (lambda: polarcut.facility([[1, 2]], [1, 2]), "2 weights, but the matrix has 1 rows"),
        (lambda: polarcut.facility([1, 2]), "must be a matrix"),
        (lambda: polarcut.median(sparse.csr_array([[0, 2]])), "needs the cost of an unserved customer"),
        (
            lambda: polarcut.solve({"binaries": 2, "objective": [{"kind": "facility", "rows": [[[2, 1]]]}]}),
            "no column 2",
        ),
        (lambda: polarcut.solve({"binaries": 2, "objective": [{"kind": "median"}]}), "either `matrix` or `rows`"),
        (lambda: polarcut.solve({"binaries": 2, "objective": [{"kind": "logdet", "matrix": [[1]]}]}), "has 1 rows"),
    ],
)
def test_bad_data_is_refused_with_its_place(build, message):
    with pytest.raises(polarcut.InputError, match=message):
        build()
