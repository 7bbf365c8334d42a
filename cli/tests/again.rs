//! `--start` and `--best`, and the paper's named setting.

mod support;

use support::{Scratch, assert_near};

const PROBLEM: &str = r#"{"binaries": 2, "objective": [
    {"kind": "linear", "weights": [-8, -5]}, {"kind": "power", "exponent": 0.5, "weights": [9, 16]}]}"#;

#[test]
fn the_best_solutions_come_in_order_until_there_are_no_more() {
    let scratch = Scratch::new();
    scratch.write("p.json", PROBLEM);
    let result = scratch.json("solve p.json --best 9");
    let solutions = result["solutions"].as_array().unwrap();
    assert_eq!((result["status"].as_str(), solutions.len()), (Some("optimal"), 4));
    solutions
        .iter()
        .zip([-8.0, -5.0, -1.0, 0.0])
        .for_each(|(own, value)| assert_near(&own["objective"], value));
    assert!(scratch.succeed("solve p.json --best 2").contains("solution 2  -5, with x2 = 0"));
    assert!(scratch.json("solve p.json").get("solutions").is_none());
    scratch.assert_refused("solve p.json --best 0", &["--best"]);
}

#[test]
fn a_start_counts_without_a_search_and_a_bad_one_is_named() {
    let scratch = Scratch::new();
    scratch.write("p.json", PROBLEM);
    scratch.write("start.sol", "x2 1\n");
    assert_near(&scratch.json("solve p.json --start start.sol --node-limit 0")["objective"], -1.0);
    scratch.write("start.sol", "x2 1\ny 1\n");
    scratch.assert_refused("solve p.json --start start.sol", &["start.sol", "line 2", "\"y\""]);
}

#[test]
fn the_published_setting_makes_one_table_and_one_omega_another() {
    let scratch = Scratch::new();
    let flags = "fractional --n 6 --seeds 1 --lambda 0.4,1 --cuts all";
    let published = scratch.succeed(&format!("bench {flags} --as-published --output a.jsonl"));
    assert_eq!(published.matches("n = 6, as published").count(), 1, "{published}");
    let chosen = scratch.succeed(&format!("bench {flags} --omega 0.047 --output b.jsonl"));
    assert!(chosen.contains("omega = 0.047") && !chosen.contains("published"), "{chosen}");
}
