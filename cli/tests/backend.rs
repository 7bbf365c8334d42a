//! `--backend gurobi`: without the feature, and against the double of Gurobi's C API that scripts/test-gurobi builds.

mod support;

use support::Scratch;

#[cfg(not(feature = "gurobi"))]
#[test]
fn without_the_feature_the_flag_says_how_to_get_it() {
    Scratch::new().assert_refused("solve PORTFOLIO --backend gurobi", &["--features gurobi"]);
}

#[cfg(feature = "gurobi")]
#[test]
fn gurobis_solution_is_judged_on_the_original_terms() {
    let scratch = Scratch::new();
    let terms = r#"[{"kind": "linear", "weights": [7, 8]}, {"kind": "power", "exponent": 0.5, "weights": [9, 16], "scale": -2}]"#;
    scratch.write("p.json", format!(r#"{{"binaries": 2, "sense": "maximize", "objective": {terms}}}"#));
    let run = |line: &str, script: &str| {
        scratch.command(line).env("GUROBI_DOUBLE_SCRIPT", script).output().unwrap()
    };
    for (script, status, objective) in
        [("candidate 1 1\nhanded", "optimal", Some(5.0)), ("unchecked 1 1", "numerical_trouble", None)]
    {
        let result: serde_json::Value =
            serde_json::from_slice(&run("solve p.json --backend gurobi --json", script).stdout).unwrap();
        assert_eq!((result["status"].as_str(), result["objective"].as_f64()), (Some(status), objective));
    }
    let bench = run(
        "bench p.json --cuts all --backend gurobi --paper-settings --output log.jsonl",
        "candidate 1 1\nhanded",
    );
    assert!(
        String::from_utf8(bench.stdout).unwrap().contains("Gurobi 0.0.0, limit 60 s, the paper's settings")
    );
}

#[test]
fn the_papers_settings_are_gurobis() {
    Scratch::new().assert_refused("solve PORTFOLIO --paper-settings", &["--backend gurobi"]);
}
