//! `polarcut solve` and `verify`, as a user runs them.

mod support;

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use serde_json::{Value, json};
use support::{PORTFOLIO, Scratch, assert_near};

fn portfolio_optimum() -> f64 {
    let file: Value = serde_json::from_str(&std::fs::read_to_string(PORTFOLIO).unwrap()).unwrap();
    let total = |term: &Value, set: u32| {
        (0..12).map(|i| f64::from(set >> i & 1) * term["weights"][i].as_f64().unwrap()).sum::<f64>()
    };
    let feasible = (0..1 << 12)
        .filter(|&set| total(&file["constraints"][0]["terms"][0], set) <= 500.0 && set >> 8 & 7 > 0);
    feasible
        .map(|set| total(&file["objective"][0], set) - 1.645 * total(&file["objective"][1], set).sqrt())
        .fold(0.0, f64::max)
}

/// A dense quadratic, far too hard to finish.
fn write_hard_problem(scratch: &Scratch) {
    let entries: Vec<_> = (0..230)
        .flat_map(|i| (0..i).map(move |j| json!([i, j, (i * i * 31 + j * j * j * 17 + i * j) % 1009 - 504])))
        .collect();
    scratch.write(
        "hard.json",
        json!({"binaries": 230, "objective": [{"kind": "quadratic", "entries": entries}]}).to_string(),
    );
}

#[test]
fn the_example_reaches_the_enumerated_optimum_and_its_solution_verifies() {
    let scratch = Scratch::new();
    for cuts in ["none", "paper", "all"] {
        let result = scratch.json(&format!("solve PORTFOLIO --cuts {cuts} --solution best.sol"));
        assert_eq!(result["status"], "optimal");
        assert_near(&result["objective"], portfolio_optimum());
        assert_eq!(result["solution"].as_object().unwrap().len(), 12);
        assert!(scratch.succeed("verify PORTFOLIO best.sol").contains(&result["objective"].to_string()));
        scratch.succeed(&format!("solve PORTFOLIO --cuts {cuts} --debug-solution best.sol"));
    }
    scratch.write("bad.sol", "solar_farm 1\n");
    let finished = scratch.run("verify PORTFOLIO bad.sol");
    assert!(finished.code == 1 && finished.out.contains("some storage"));
    scratch.assert_refused("solve PORTFOLIO --debug-solution bad.sol", &["some storage"]);
    scratch.write("bad.sol", "# comment\nsolar 1\n");
    scratch.assert_refused("verify PORTFOLIO bad.sol", &["bad.sol", "line 2", "solar"]);
}

#[test]
fn the_log_goes_to_standard_error_and_quiet_silences_it() {
    let scratch = Scratch::new();
    let (plain, quiet, verbose) = (
        scratch.run("solve PORTFOLIO"),
        scratch.run("solve -q PORTFOLIO"),
        scratch.run("solve -v PORTFOLIO"),
    );
    assert!(plain.out.starts_with("status      optimal") && plain.log.contains("bound"));
    assert!(quiet.log.is_empty() && verbose.log.contains("relaxation"));
}

#[test]
fn the_same_input_gives_the_same_result() {
    let scratch = Scratch::new();
    write_hard_problem(&scratch);
    for threads in [1, 2] {
        let [first, second] = [(); 2].map(|()| {
            let result = scratch.json(&format!("solve hard.json --node-limit 40 --threads {threads}"));
            ["status", "nodes", "objective", "bound", "cuts", "solution"].map(|field| result[field].clone())
        });
        assert_eq!(first, second);
        assert_eq!(first[..2], [json!("node_limit"), json!(40)]);
    }
}

#[test]
fn a_time_limit_ends_the_search() {
    let scratch = Scratch::new();
    write_hard_problem(&scratch);
    for (seconds, driver) in [(0.0, "tree"), (0.2, "tree"), (0.0, "mip"), (0.2, "mip")] {
        assert_eq!(
            scratch.json(&format!("solve hard.json --time-limit {seconds} --driver {driver}"))["status"],
            "time_limit"
        );
    }
    scratch.assert_refused("solve hard.json --time-limit -1", &["time limit"]);
}

#[cfg(unix)]
#[test]
fn ctrl_c_keeps_the_best_solution() {
    let scratch = Scratch::new();
    write_hard_problem(&scratch);
    let mut command = scratch.command("solve hard.json --json --solution best.sol");
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut log = BufReader::new(child.stderr.take().unwrap()).lines();
    assert!(log.any(|line| line.unwrap().starts_with('*')));
    assert!(
        Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap().success()
    );
    let output = child.wait_with_output().unwrap();
    let result: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!((output.status.code(), result["status"].as_str()), (Some(130), Some("interrupted")));
    assert!(scratch.succeed("verify hard.json best.sol").starts_with("feasible"));
}

#[test]
fn bad_terms_are_named_with_their_cause() {
    let scratch = Scratch::new();
    for (term, cause) in [
        (r#"{"kind": "cube"}"#, "unknown value `cube`"),
        (r#"{"kind": "max", "wieghts": [1, 2]}"#, "unknown field `wieghts`"),
        (r#"{"kind": "max", "weights": [1, 2], "cap": 1}"#, "no field `cap`"),
        (r#"{"kind": "min", "weights": [1, 2]}"#, "missing field `cap`"),
        (r#"{"kind": "exp", "weights": [1]}"#, "weights has 1 numbers, but the term has 2 variables"),
        (r#"{"kind": "exp", "weights": [1], "vars": ["c"]}"#, "unknown variable \"c\""),
        (r#"{"kind": "exp", "weights": [1, 900]}"#, "exceeds 1e100"),
        (r#"{"kind": "max", "weights": [1, -2]}"#, "nonnegative"),
        (r#"{"kind": "log", "weights": [1, 2]}"#, "positive at every binary point"),
        (r#"{"kind": "power", "weights": [1, -2], "exponent": 3}"#, "nonnegative at every binary point"),
        (r#"{"kind": "power", "weights": [1, 2], "exponent": 0}"#, "exponent must be positive"),
        (r#"{"kind": "ratio", "denominator": [1, -1]}"#, "denominator must be positive"),
        (r#"{"kind": "quadratic", "entries": [[0, 2, 1]]}"#, "place 2"),
        (r#"{"kind": "table", "values": [1, 2, 3]}"#, "need 4"),
    ] {
        scratch.write("p.json", format!(r#"{{"binaries": ["a", "b"], "objective": [{{"kind": "linear", "weights": [1, 1]}}, {term}]}}"#));
        scratch.assert_refused("solve p.json", &["p.json", "objective[1]", cause]);
    }
}

#[test]
fn bad_files_are_refused_with_their_cause() {
    let scratch = Scratch::new();
    for (text, cause) in [
        (r#"{"version": 2, "novelty": 1}"#, "version 2 is newer"),
        (r#"{"binaries": ["a", "a"]}"#, "duplicate name \"a\""),
        (r#"{"binaries": 1000000000000}"#, "limit"),
        (r#"{"binaries": 1, "constraints": [{"terms": []}]}"#, "lower, upper or both"),
        (r#"{"binaries": 1, "objective": [],}"#, "trailing comma"),
        ("{\"binaries\": 1 // one\n}", "no comments"),
        (r#"{"binaries": 1, "constraints": [{"terms": [], "upper": NaN}]}"#, "Python"),
        (r#"{"binaries": 1, "constraints": [{"terms": [], "lower": -Infinity}]}"#, "Python"),
        (&format!(r#"{{"binaries": {}"#, "[".repeat(100_000)), "recursion limit"),
    ] {
        scratch.write("p.json", text);
        scratch.assert_refused("solve p.json", &["p.json", cause]);
    }
    scratch.assert_refused("solve absent.json", &["absent.json", "cannot read"]);
}

#[cfg(target_os = "linux")]
#[test]
fn output_failures_lose_nothing() {
    let scratch = Scratch::new();
    let finished = scratch.run("solve PORTFOLIO --solution /dev/full");
    assert!(finished.code == 1 && finished.log.contains("No space left") && finished.out.contains("optimal"));
    let full = scratch
        .command("solve PORTFOLIO --solution best.sol")
        .stdout(std::fs::File::create("/dev/full").unwrap())
        .output()
        .unwrap();
    assert!(full.status.code() == Some(1) && scratch.read("best.sol").contains("battery"));
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    assert!(
        scratch
            .command("solve PORTFOLIO")
            .stdout(writer.try_clone().unwrap())
            .stderr(writer)
            .status()
            .unwrap()
            .success()
    );
    scratch.write("p.json", r#"{"binaries": 1}"#);
    scratch.assert_refused("solve p.json --solution ./p.json", &["never overwritten"]);
}

#[test]
fn standard_input_awkward_paths_and_code_pages_give_the_clean_result() {
    let (scratch, clean) = (Scratch::new(), std::fs::read(PORTFOLIO).unwrap());
    scratch.write("mes données.JSON", &clean);
    scratch.write(
        "legacy.json",
        clean.iter().map(|&byte| if byte == b'T' { 0xc9 } else { byte }).collect::<Vec<_>>(),
    );
    for (name, has_warning) in [("-", false), ("mes données.JSON", false), ("legacy.json", true)] {
        let output = scratch
            .command("solve -q --json")
            .arg(name)
            .stdin(std::fs::File::open(PORTFOLIO).unwrap())
            .output()
            .unwrap();
        assert_near(
            &serde_json::from_slice::<Value>(&output.stdout).unwrap()["objective"],
            portfolio_optimum(),
        );
        assert_eq!(String::from_utf8_lossy(&output.stderr).contains("line 3 is not UTF-8"), has_warning);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn huge_declarations_and_endless_input_are_refused_under_a_memory_cap() {
    let scratch = Scratch::new();
    scratch.write("p.json", r#"{"binaries": 1000000000000}"#);
    for (kilobytes, input, cause) in [
        (200_000, "cat p.json", "exceed the limit"),
        (200_000, "yes", "memory"),
        (2_000_000, "yes", "512 MiB"),
    ] {
        let script = format!("ulimit -v {kilobytes}; {input} | \"$0\" solve -");
        let output = Command::new("sh")
            .args(["-c", &script, env!("CARGO_BIN_EXE_polarcut")])
            .current_dir(scratch.path(""))
            .output()
            .unwrap();
        let log = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code() == Some(2) && log.contains(cause), "{log}");
    }
}
