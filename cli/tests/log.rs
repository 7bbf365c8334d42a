//! What `polarcut solve` tells of a solve, and of an infeasible model.

mod support;

use serde_json::json;
use support::Scratch;

#[test]
fn the_log_opens_with_the_model_and_closes_with_the_time() {
    let scratch = Scratch::new();
    scratch.succeed("generate moments --n 60 --lambda 0.2 --output p.json");
    let log = scratch.run("solve p.json --cuts none --time-limit 2.5").log;
    let mut rest = &log[..];
    for part in [
        "60 variables (60 binary",
        "ranges",
        "3 power",
        "presolve",
        "method",
        "LP iters",
        "\n*",
        "\ntime ",
        "largest violation",
    ] {
        rest = &rest[rest.find(part).unwrap_or_else(|| panic!("no {part:?} in its place:\n{log}"))..];
    }
    assert!(!log.contains("e1 ") && !log.contains("e0 "), "{log}");
}

fn conflict_of(scratch: &Scratch, file: &str) -> serde_json::Value {
    let found = scratch.json(&format!("solve {file} --conflict"));
    assert_eq!(
        (&found["status"], &found["conflict"]["minimal"]),
        (&json!("infeasible"), &json!(true)),
        "{found}"
    );
    found["conflict"]["rows"].clone()
}

#[test]
fn a_conflict_names_just_the_rows_that_clash() {
    let scratch = Scratch::new();
    let filler: String = (0..40).map(|k| format!(" f{k}: a + {k} d >= 0\n")).collect();
    for (rows, names) in [
        (
            " need: a + b + c >= 2\n spare: d <= 1\n ab: a + b <= 1\n ac: a + c <= 1\n bc: b + c <= 1",
            json!(["need", "ab", "ac", "bc"]),
        ),
        // Detection turns the first row into a bound, and the second into a term.
        (
            " cap: z <= 4.5\n risk: [ 9 a^2 + 16 b^2 - z^2 ] <= 0\n other: c <= 1\n both: a + b >= 2",
            json!(["cap", "risk", "both"]),
        ),
        (" odd: 2 a + 2 b = 1", json!(["odd"])),
    ] {
        scratch.write("m.lp", format!("min\n a + z\nst\n{filler}{rows}\nbin\n a b c d\nend"));
        assert_eq!(conflict_of(&scratch, "m.lp"), names);
    }
    let text = scratch.succeed("solve m.lp");
    assert!(text.contains("--conflict") && !text.contains("none"), "{text}");
    assert!(scratch.succeed("solve m.lp --conflict").ends_with("  odd\n"));

    let row = |name: &str, kind: &str, side: &str| json!({"name": name, "terms": [{"kind": kind, "weights": [2, 3]}], side: 2.5});
    let rows =
        [row("small", "max", "upper"), row("idle", "linear", "upper"), row("large", "linear", "lower")];
    scratch.write("p.json", json!({"binaries": 2, "constraints": rows}).to_string());
    assert_eq!(conflict_of(&scratch, "p.json").as_array().unwrap().len(), 2);
    assert!(scratch.json("solve PORTFOLIO --conflict").get("conflict").is_none());
    scratch.assert_refused("solve - --conflict", &["needs a file"]);
}
