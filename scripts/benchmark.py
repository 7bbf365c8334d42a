#!/usr/bin/env python3
"""Times polarcut beside SCIP and plain HiGHS on a folder of suites, and prints the table.

The folder holds expected.tsv, with the columns file, sense and value. Runs are appended to a log, and those that it
already holds are not repeated. Each run is a process of its own, limited in processor time.
With --settings, the default is compared with polarcut's other settings instead.
"""

import argparse
import csv
import json
import math
import re
import signal
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import peers

GAP = 1e-4
SHIFT = 0.01
# A peer's time on an instance is that of its best formulation there.
FORMS = {
    "polarcut": ["file"],
    "scip": ["conic", "natural", "linear"],
    "highs": ["linear"],
}
SETTINGS = ["--cuts=none", "--cuts=paper", "--driver=tree", "--driver=mip"]
#: The default may take this multiple of the best other setting's time, and these seconds more.
ALLOWED = (2.0, 0.1)
Times = dict[str, dict[str, float]]


def run_peer(solver: str, form: str, path: Path, limit: float) -> None:
    """Prints the seconds of the solve alone and its objective, unless the limit kills this process first."""
    with tempfile.TemporaryDirectory() as scratch:
        try:
            solve = peers.prepare(solver, form, path, Path(scratch), GAP)
        except peers.NoSuchFormError:
            sys.exit(3)
    signal.setitimer(signal.ITIMER_PROF, limit)
    # A solver that deadlocks uses no processor time.
    signal.setitimer(signal.ITIMER_REAL, 4 * limit + 10)
    start = time.process_time()
    objective = solve()
    print(json.dumps({"seconds": time.process_time() - start, "objective": objective}))


def measure(args: argparse.Namespace, row: dict[str, str], solver: str, form: str, limit: float) -> float | None:
    """Seconds until the known value was proven; infinite if it was not, and None without such a formulation."""
    path = str(args.folder / row["file"])
    command = [sys.executable, __file__, "--peer", solver, form, path, str(limit)]
    if solver == "polarcut" or solver in SETTINGS:
        command = [args.binary, "solve", path, "--json", "-q", "--time-limit", str(limit), *{solver} & set(SETTINGS)]
    elif solver.startswith("/"):
        command = [solver, "solve", path, "--json", "-q", "--time-limit", str(limit)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode == 3:
        return None
    if done.returncode not in (0, -signal.SIGPROF):
        print(f"{solver} failed on {path}: {done.stderr[-300:]}", file=sys.stderr)
    result = json.loads(done.stdout.splitlines()[-1]) if done.returncode == 0 else {}
    if result.get("objective") is None or result.get("status", "optimal") != "optimal":
        return math.inf
    known, sign = float(row["value"]), 1 if row["sense"] == "min" else -1
    excess, allowed = sign * (result["objective"] - known), 2 * GAP * abs(known) + 1e-6
    if abs(excess) > allowed:
        print(f"{solver} ({form}) calls {result['objective']} optimal on {path}, not {known}", file=sys.stderr)
    # A better value may come from a solver's feasibility tolerance, so it still counts.
    return math.inf if excess > allowed else float(result["seconds"])


def best_times(args: argparse.Namespace, row: dict[str, str], logged: list[peers.Json]) -> dict[str, float]:
    times: dict[str, float] = {}
    for solver in args.solvers:
        for form in FORMS.get(solver, ["file"]):
            key = {"file": row["file"], "solver": solver, "form": form}
            run = next((run for run in logged if key.items() <= run.items()), None)
            if run is None:
                limit = min(args.time_limit, times.get(solver, math.inf))
                if solver in SETTINGS:
                    limit = min(limit, (times["polarcut"] - ALLOWED[1]) / ALLOWED[0])
                run = key | {"seconds": measure(args, row, solver, form, limit) if limit > 0 else math.inf}
                with args.log.open("a") as log:
                    print(json.dumps(run), file=log)
            if run["seconds"] is not None:
                times[solver] = min(times.get(solver, math.inf), run["seconds"])
    return times


def suite_of(file: str) -> str:
    return file.split("/")[0] + (" with risk" if "_risk" in file else "")


def mean(times: list[float], limit: float) -> float:
    return math.exp(sum(math.log(min(t, limit) + SHIFT) for t in times) / len(times)) - SHIFT


def print_table(results: Times, solvers: list[str], limit: float) -> None:
    print("| suite | instances | " + " | ".join(solvers) + f" | best other ÷ {solvers[0]} |")
    print("|---" + "|--:" * (len(solvers) + 2) + "|")
    suites = defaultdict(list)
    for file, times in results.items():
        is_alone = len(solvers) > 1 and not times.keys() & solvers[1:]
        suites[suite_of(file) + ", without peers" * is_alone].append(times)
    for suite, runs in sorted(suites.items()):
        columns = {s: [times[s] for times in runs] for s in solvers if all(s in times for times in runs)}
        means = {solver: mean(times, limit) for solver, times in columns.items()}
        cells = [f"{means[s]:.3g} ({sum(t <= limit for t in columns[s])})" if s in means else "–" for s in solvers]
        ratio = min((means.get(s, math.inf) for s in solvers[1:]), default=math.nan) / means.get(solvers[0], math.nan)
        shown = "–" if not math.isfinite(ratio) else f"{ratio:,.0f}" if ratio > 20 else f"{ratio:.2f}"
        print(f"| {suite} | {len(runs)} | {' | '.join(cells)} | {shown} |")


def print_published(results: Times, rows: list[dict[str, str]], limit: float) -> None:
    """Beside the times that the column `source` quotes, which are from other machines."""
    quoted = {row["file"]: re.search(r"published time ([\d.]+) s", row.get("source", "")) for row in rows}
    published = {file: {"published": float(found[1]), **results[file]} for file, found in quoted.items() if found}
    print_table(published, ["polarcut", "published"], limit)


def print_lapses(results: Times, limit: float) -> None:
    """Another setting runs only for as long as it could still show a lapse."""
    lapses = 0
    for file, times in results.items():
        seconds, setting = min((times[setting], setting) for setting in SETTINGS)
        if (limit if math.isinf(times["polarcut"]) else times["polarcut"]) > ALLOWED[0] * seconds + ALLOWED[1]:
            lapses += 1
            print(f"{file}: the default takes {times['polarcut']:.3g} s, and {setting} {seconds:.3g} s")
    print(f"On {lapses} of {len(results)} instances, the default takes over twice the best other time plus 0.1 s.")


def plot(results: Times, solvers: list[str], limit: float, output: Path) -> None:
    import matplotlib.pyplot as plt

    figure, panels = plt.subplots(1, 2, figsize=(9, 3.3), layout="constrained", width_ratios=[3, 2])
    styles = {"polarcut": ("polarcut", "#009e73"), "scip": ("SCIP", "#d55e00"), "highs": ("HiGHS", "#0072b2")}
    for solver in solvers:
        label, colour = styles.get(solver, (solver, "grey"))
        proofs = sorted(max(t, 1e-3) for times in results.values() if (t := times.get(solver, math.inf)) <= limit)
        counts, taken = [*range(len(proofs) + 1), len(proofs)], sum(solver in times for times in results.values())
        label += f": {len(proofs)} of the {taken} that it takes" if taken < len(results) else f": {len(proofs)}"
        panels[0].step([1e-3, *proofs, limit], counts, where="post", color=colour, label=label, linewidth=2)
    panels[0].set(xscale="log", xlabel="seconds", ylabel=f"models proven optimal, of {len(results)}")
    panels[0].legend(frameon=False, fontsize=9)
    own = [times[solvers[0]] for times in results.values()]
    other = [min(times.get(solver, math.inf) for solver in solvers[1:]) for times in results.values()]
    panels[1].scatter(*([min(max(t, 1e-3), limit) for t in side] for side in (other, own)), s=9, alpha=0.5, c="#009e73")
    panels[1].plot([1e-3, limit], [1e-3, limit], color="grey", linewidth=0.8, linestyle="--")
    panels[1].set(xscale="log", yscale="log", xlabel="seconds, the better peer", ylabel=f"seconds, {solvers[0]}")
    panels[1].set_title(f"each model; {limit:g} s means not proven", fontsize=10)
    figure.savefig(output, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("suites", nargs="+")
    parser.add_argument("--log", type=Path, required=True)
    parser.add_argument("--binary", default="target/release/polarcut")
    parser.add_argument(
        "--solvers",
        type=lambda text: text.split(","),
        default="polarcut,scip,highs",
        help="also scip+plugin, scip+callback (without the own search), or the absolute path of another polarcut",
    )
    parser.add_argument("--settings", action="store_true", help="list where another setting beats the default")
    parser.add_argument("--published", action="store_true", help="put polarcut beside published times")
    parser.add_argument("--sample", type=int, help="this many evenly spaced instances of each suite")
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--plot", type=Path)
    args = parser.parse_args()
    if args.settings or args.published:
        args.solvers = ["polarcut", *SETTINGS * args.settings]
    with (args.folder / "expected.tsv").open() as file:
        listed = [row for row in csv.DictReader(file, delimiter="\t") if row["file"].split("/")[0] in args.suites]
    rows = []
    for suite in sorted({suite_of(row["file"]) for row in listed}):
        members = [row for row in listed if suite_of(row["file"]) == suite]
        count = min(args.sample or len(members), len(members))
        rows += [members[(2 * k + 1) * len(members) // (2 * count)] for k in range(count)]
    logged = [json.loads(line) for line in args.log.read_text().splitlines()] if args.log.exists() else []
    with ThreadPoolExecutor(args.jobs) as pool:
        results = dict(pool.map(lambda row: (row["file"], best_times(args, row, logged)), rows))
    if args.settings:
        return print_lapses(results, args.time_limit)
    if args.published:
        return print_published(results, rows, args.time_limit)
    print_table(results, args.solvers, args.time_limit)
    if args.plot:
        plot(results, args.solvers, args.time_limit, args.plot)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--peer"]:
        run_peer(sys.argv[2], sys.argv[3], Path(sys.argv[4]), float(sys.argv[5]))
    else:
        main()
