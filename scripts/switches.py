#!/usr/bin/env python3
"""Solves suites with each technique switched off in turn, and prints what each is worth.

The folder holds expected.tsv, with the columns file, sense and value. A model counts for a switch if the search differs
without it, which is exact because runs repeat. Each optimum is checked against the known value.
"""

import argparse
import csv
import json
import math
import subprocess
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

SHIFT = 0.01
#: A run without a technique gets this multiple of the default's time, and these seconds more.
PATIENCE = (4.0, 0.3)
Run = dict[str, Any]


def solve(args: argparse.Namespace, row: dict[str, str], limit: float, switch: str | None) -> Run:
    command = [args.binary, "solve", str(args.folder / row["file"]), "--json", "-q", "--time-limit", str(limit)]
    done = subprocess.run(command + [f"--set={switch}=off"] * bool(switch), capture_output=True, text=True, check=False)
    run: Run = json.loads(done.stdout) if done.stdout else {"status": "refused"}
    if run["status"] == "optimal" and row["value"][-1].isdigit():
        known, sign = float(row["value"]), 1 if row["sense"] == "min" else -1
        if sign * (run["objective"] - known) > 2e-4 * abs(known) + 1e-6:
            print(f"without {switch}, {run['objective']} is called optimal on {row['file']}, not {known}")
    return run


def ratios(args: argparse.Namespace, row: dict[str, str]) -> dict[str, float] | None:
    """For each switch that changes the search, the time without it over the default's. None if that is not proven."""
    default = solve(args, row, args.time_limit, None)
    if default["status"] != "optimal":
        return None
    limit, found = PATIENCE[0] * default["seconds"] + PATIENCE[1], {}
    for switch in args.switches:
        run = solve(args, row, limit, switch)
        if any(run.get(field) != default[field] for field in ("status", "nodes", "cuts", "bound")):
            seconds = run["seconds"] if run["status"] == "optimal" else limit
            found[switch] = (seconds + SHIFT) / (default["seconds"] + SHIFT)
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("switches", nargs="*", help="default: all")
    parser.add_argument("--binary", default="target/release/polarcut")
    parser.add_argument(
        "--time-limit", type=float, default=1.0, help="models that the default needs longer for are left out"
    )
    parser.add_argument("--each", type=int, default=8, help="the most models from one suite")
    parser.add_argument("--suites", nargs="+", help="default: all")
    parser.add_argument("--jobs", type=int, default=1)
    args = parser.parse_args()
    table = subprocess.run([args.binary, "parameters"], capture_output=True, text=True, check=True).stdout
    args.switches = args.switches or [line.split()[0] for line in table.splitlines() if "on or off" in line]
    suites = defaultdict(list)
    with (args.folder / "expected.tsv").open() as file:
        for row in csv.DictReader(file, delimiter="\t"):
            suites[row["file"].split("/")[0]].append(row)
    if unknown := set(args.suites or ()) - suites.keys():
        parser.error(f"expected.tsv has no suite {min(unknown)}")
    chosen = [suites[name] for name in args.suites or list(suites)]
    rows = [row for own in chosen for row in own[:: math.ceil(len(own) / args.each)]]
    with ThreadPoolExecutor(args.jobs) as pool:
        measured = zip(rows, pool.map(lambda row: ratios(args, row), rows), strict=True)
        results = {row["file"]: found for row, found in measured if found is not None}
    print(f"{len(results)} models\n")
    print("| switch | models that it changes | time without it | most | on |\n|---|--:|--:|--:|---|")
    for switch in args.switches:
        changed = {file: found[switch] for file, found in results.items() if switch in found}
        if not changed:
            print(f"| `{switch}` | 0 | | | |")
            continue
        mean, worst = (
            math.exp(sum(map(math.log, changed.values())) / len(changed)),
            max(changed, key=changed.__getitem__),
        )
        print(f"| `{switch}` | {len(changed)} | {mean:.2f} | {changed[worst]:.1f} | {worst} |")


if __name__ == "__main__":
    main()
