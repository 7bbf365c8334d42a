//! `polarcut inspect` and `strengthen`, and problem files that extend a model.

mod support;

use support::{Scratch, assert_near};

/// Taking a and b is best: −20 + 2·√25.
const LIFTED: &str =
    "Minimize\n -9 a - 11 b - 2 c + 2 z\nSubject To\n p - 3 a = 0\n q - 4 b = 0\n r - 12 c = 0
 risk: [ p^2 + q^2 + r^2 - z^2 ] <= 0\nBounds\n p free\nBinaries\n a b c\nEnd\n";

#[test]
fn inspect_finds_a_lifted_cone() {
    let scratch = Scratch::new();
    scratch.write("m.lp", LIFTED);
    let found = scratch.json("inspect m.lp");
    assert_eq!((&found["terms"][0]["curvature"], &found["other_cones"]), (&"submodular".into(), &0.into()));
    assert_near(&found["objective"], -10.0);
}

#[test]
fn inspect_leads_with_the_time_to_prove() {
    let scratch = Scratch::new();
    scratch.succeed("generate moments --n 14 --lambda 0.6 --output p.json");
    let (text, found) = (scratch.succeed("inspect p.json"), scratch.json("inspect p.json"));
    assert!(
        text.starts_with("The default takes") && text.find("time to prove") < text.find("root gap"),
        "{text}"
    );
    let runs = Vec::from_iter(found["runs"].as_object().unwrap().values());
    let fastest = runs.iter().find(|run| run["seconds"] == found["equal_time"]).unwrap();
    assert!(
        fastest["gap_at_equal_time"] == 0.0 && runs.iter().all(|run| run["status"] == "optimal"),
        "{found}"
    );
    assert!(found["root"]["paper"]["gap"].as_f64() < found["root"]["none"]["gap"].as_f64(), "{found}");
}

#[test]
fn a_strengthened_file_keeps_the_optimum() {
    let scratch = Scratch::new();
    scratch.write("m.lp", LIFTED);
    for input in ["m.lp", "PORTFOLIO"] {
        let optimum = scratch.json(&format!("solve {input}"))["objective"].as_f64().unwrap();
        for output in ["out.lp", "out.mps.gz", "out.lp --no-ladders"] {
            scratch.succeed(&format!("strengthen {input} --output {output}"));
            assert_near(
                &scratch.json(&format!("solve {} --gap 1e-6", output.split(' ').next().unwrap()))["objective"],
                optimum,
            );
        }
    }
}

#[test]
fn strengthen_refuses_to_overwrite_or_to_approximate() {
    let scratch = Scratch::new();
    scratch.write("m.lp", LIFTED);
    scratch.write("p.json", r#"{"model": "m.lp", "objective": [{"kind": "log", "vars": ["a", "b"], "weights": [1, 2], "offset": 1}]}"#);
    scratch.assert_refused("strengthen m.lp --output ./m.lp", &["never overwritten"]);
    scratch.assert_refused("strengthen p.json --output m.lp", &["never overwritten"]);
    scratch.assert_refused("strengthen p.json --output out.lp", &["objective[0] (log)", "no exact form"]);
    assert!(scratch.read("m.lp") == LIFTED && !scratch.path("out.lp").exists());
    assert_near(&scratch.json("solve p.json")["objective"], -10.0 + 4_f64.ln());
}

#[test]
fn a_problem_file_must_fit_its_model() {
    let scratch = Scratch::new();
    scratch.write("m.lp", LIFTED);
    for (fields, cause) in [
        (r#""model": "m.lp", "sense": "maximize""#, "contradicts"),
        (
            r#""model": "m.lp", "objective": [{"kind": "max", "vars": ["z"], "weights": [1]}]"#,
            "z is a continuous",
        ),
        (r#""model": "gone.lp""#, "gone.lp"),
        (r#""model": "p.json""#, "cannot name another"),
    ] {
        scratch.write("p.json", format!("{{{fields}}}"));
        scratch.assert_refused("solve p.json", &["p.json", cause]);
    }
}

#[test]
fn quadratics_that_are_not_binary_reach_their_worked_optimum() {
    let scratch = Scratch::new();
    for (objective, row, optimum) in [
        // A rotated cone: z ≥ (4a + 5b)/(1 + a + b), best with both.
        ("z - 3 a - 3 b", "w - a - b = 1\n [ 4 a^2 + 5 b^2 - z * w ] <= 0", -3.0),
        // A quadratic behind a free objective variable.
        ("y", "- y - 2 a - 3 b + [ 4 a * b ] <= 0", -3.0),
        // (y − 3a)² − 2y − a is least at y = 4.
        ("- 2 y - a + [ 2 y^2 - 12 y * a + 18 a^2 ] / 2", "a + b >= 1", -8.0),
        // A disc of radius 5, or 13 for a price.
        ("- z + 7 a", "y = 0\n - 144 a + [ z^2 + y^2 ] <= 25", -6.0),
    ] {
        scratch.write("m.lp", format!("min\n {objective}\nst\n {row}\nbounds\n y free\nbin\n a b\nend"));
        for driver in ["tree", "mip"] {
            assert_near(
                &scratch.json(&format!("solve m.lp --gap 1e-6 --driver {driver}"))["objective"],
                optimum,
            );
        }
    }
}
