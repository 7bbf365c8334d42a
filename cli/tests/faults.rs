//! Small models that tempt a solver into a wrong answer. Each value is worked out by hand.

mod support;

use std::time::Instant;

use support::Scratch;

fn solved(name: &str, text: &str, flags: &str) -> serde_json::Value {
    let scratch = Scratch::new();
    scratch.write(name, text);
    scratch.json(format!("solve {name} --time-limit 20 {flags}").trim_end())
}

fn assert_optimum(name: &str, text: &str, expected: f64) {
    for driver in ["auto", "tree", "mip"] {
        let result = solved(name, text, &format!("--gap 1e-7 --driver {driver}"));
        let objective = result["objective"].as_f64().unwrap_or(f64::NAN);
        assert!(
            result["status"] == "optimal" && (objective - expected).abs() <= 1e-6 * expected.abs().max(1.0),
            "{driver}: expected {expected}, found {result}"
        );
        assert!(result["violation"].as_f64().unwrap() <= 1e-6 * expected.abs().max(1.0));
    }
}

fn lp(objective: &str, rows: &str, rest: &str) -> String {
    format!("Minimize\n obj: {objective}\nSubject To\n {}\n{rest}\nEnd\n", rows.replace("; ", "\n "))
}

fn mps(head: &str, bounds: &str) -> String {
    format!(
        "NAME m\n{head}ROWS\n N o\n L c\nCOLUMNS\n x o -3 c 1\n y o -1 c 1\nRHS\n r c 9\nBOUNDS\n{bounds}ENDATA\n"
    )
}

fn assert_refused(name: &str, text: &str, fragments: &[&str]) {
    let scratch = Scratch::new();
    scratch.write(name, text);
    scratch.assert_refused(&format!("solve {name}"), fragments);
}

#[test]
fn quadratics_that_share_a_product_are_not_taken_for_submodular() {
    let quadratic = |entries: &str| format!(r#"{{"kind": "quadratic", "entries": {entries}}}"#);
    let terms = ["[[0, 1, -3]]", "[[0, 1, 3], [1, 2, -11]]", "[[0, 1, -2]]"].map(quadratic).join(", ");
    let text = format!(
        r#"{{"binaries": 4, "objective": [{terms}, {{"kind": "linear", "weights": [1, 2, 4, 3]}}]}}"#
    );
    assert_optimum("p.json", &text, 1.0 + 2.0 + 4.0 - 2.0 - 11.0);
}

#[test]
fn a_sum_of_squares_as_a_needle_of_a_cone_is_exact_at_every_scale() {
    for unit in [1.0, 1e2, 1e4, 1e5] {
        // The least of (3a + 5b − 12)² + (2a + 7b − 4)² is 58, at b = 1 alone.
        let [r, s] = [[3.0, 5.0, 12.0], [2.0, 7.0, 4.0]].map(|row| row.map(|number| 2.0 * unit * number));
        let rows = format!(
            "{} a + {} b - d = {}; {} a + {} b - e = {}; a + b <= 1; u - t = 1; v + t = 1; [ v^2 + d^2 + e^2 - u^2 ] <= 0",
            r[0], r[1], r[2], s[0], s[1], s[2]
        );
        let rest = "Bounds\n t free\n v free\n d free\n e free\nBinaries\n a b";
        assert_optimum("m.lp", &lp("t", &rows, rest), 58.0 * unit * unit);
        let limited = format!("{rows}; t <= {}", 84.9 * unit * unit);
        assert_optimum("m.lp", &lp("a + 2 b", &limited, rest), 2.0);
    }
}

#[test]
fn an_amount_has_the_same_split_in_any_currency() {
    for budget in [1e-5, 1.0, 1e3, 3e7, 1e9] {
        // Two of three assets, with variances 0.01, 0.04 and 0.09: the least is 1 / (100 + 25).
        let rows = format!(
            "x + y + z = {budget}; x - {budget} a <= 0; y - {budget} b <= 0; z - {budget} c <= 0; a + b + c <= 2"
        );
        let text = lp("[ 0.02 x^2 + 0.08 y^2 + 0.18 z^2 ] / 2", &rows, "Binaries\n a b c");
        for flags in ["--driver tree", "--driver mip", "--cuts none"] {
            let result = solved("m.lp", &text, flags);
            let [objective, bound] =
                ["objective", "bound"].map(|key| 125.0 * result[key].as_f64().unwrap() / (budget * budget));
            assert!(
                result["status"] == "optimal" && (objective - 1.0).abs() < 2e-4 && bound < 1.0 + 1e-6,
                "{result}"
            );
        }
    }
}

#[test]
fn large_times_keep_their_small_differences() {
    // Jobs of 3 and 5 from a time stamp on: the short one goes first.
    let rows = "s >= 1700000000; t >= 1700000000; t - s - 100 b >= -97; s - t + 100 b >= 5";
    let result = solved("m.lp", &lp("s + t - 3400000000 + [ 2 b * c ] / 2", rows, "Binaries\n b c"), "");
    assert!(result["status"] == "optimal" && result["objective"] == 3.0, "{result}");
}

#[test]
fn a_huge_penalty_hides_no_gain_at_an_objective_of_zero() {
    let objective = "1e9 p + a + b + [ - 4.002 a * b + 2 a * p ] / 2";
    assert_optimum("m.lp", &lp(objective, "a + b + p <= 2", "Binaries\n a b p"), -0.001);
}

#[test]
fn a_huge_factor_does_not_excuse_a_perspective_that_is_switched_off() {
    for (switch, rows) in [("y", "x >= 2"), ("w", "x >= 2; w - y <= 0")] {
        let rows = format!("{rows}; [ x^2 - z * {switch} ] <= 0");
        assert_optimum("m.lp", &lp("5000 y + 0.0001 z", &rows, "Binaries\n y"), 5000.0004);
    }
}

#[test]
fn large_whole_numbers_and_big_m_rows_are_exact() {
    let knapsack =
        lp("- 5 a - 4 b + [ 2 a * c ] / 2", "30000001 a + 30000000 b + c <= 60000000", "Binaries\n a b c");
    assert_optimum("m.lp", &knapsack, -5.0);
    let big_m = lp("- x + 7 b + [ 2 b * c ] / 2", "x - 1000000000 b <= 0; x <= 20", "Binaries\n b c");
    assert_optimum("m.lp", &big_m, -13.0);
}

#[test]
fn rounded_decimals_keep_their_solution() {
    for kinds in ["Generals\n x y", "Generals\n y"] {
        let rest = format!("Bounds\n x <= 7\n y <= 40\nBinaries\n a b\n{kinds}");
        let rows = "x + 0.4285714286 y = 16; 0.1428571429 y - x = -4";
        assert_optimum("m.lp", &lp("x + y - a + [ 4 a * b ] / 2", rows, &rest), 27.0);
    }
}

#[test]
fn far_optima_are_found_and_true_rays_are_unbounded() {
    assert_optimum("m.lp", &lp("- x - y", "0.0000002 x + 9000000 y <= 4000000", ""), -2e13);
    let free = "Bounds\n x free\n y free";
    assert_optimum(
        "m.lp",
        &lp("- 800000 x + 600000 y + [ 2 x^2 + 2 y^2 ] / 2", "x + y <= 1e7", free),
        -2.5e11,
    );
    assert_eq!(solved("m.lp", &lp("- x + [ 2 y^2 ] / 2", "x - y >= 1", free), "")["status"], "unbounded");
}

#[test]
fn a_small_residual_of_large_squares_is_proven() {
    let objective = "- 1400 x - 4800 y + 6250000 + [ 2 x^2 + 2 y^2 ] / 2";
    assert_optimum("m.lp", &lp(objective, "x + y <= 5000", ""), 0.0);
}

#[test]
fn a_singular_matrix_with_nearly_parallel_columns_is_convex_and_an_indefinite_one_is_not() {
    // (100a + 1001b + c)² + (a + 10b + 3c)², least at c = 1.
    let squares = "20002 a^2 + 400440 a * b + 412 a * c + 2004202 b^2 + 4124 b * c + 20 c^2";
    assert_optimum("m.lp", &lp(&format!("[ {squares} ] / 2"), "a + b + c = 1", ""), 10.0);
    let bent = squares.replace("20 c^2", "2 c^2");
    assert_refused("m.lp", &lp(&format!("[ {bent} ] / 2"), "a + b + c = 1", ""), &["nonconvex"]);
}

#[test]
fn contradictions_are_infeasible_whatever_the_bounds() {
    let integers = "Bounds\n p free\n q free\n r free\nGenerals\n p q r";
    for (rows, rest) in [
        ("3 x - 7 y >= 2; 0.7 y - 0.3 x >= 1", "Bounds\n x <= 1e17\n y <= 1e17"),
        ("0.01 x + 900 y = 4; 20 y - 0.3 w >= 6; w - 500 x <= 8", ""),
        ("p + 15 q = 4; p - 21 r = 9", integers),
        ("6 p - 9 q + 3 r >= 1; 6 p - 9 q + 3 r <= 2", integers),
    ] {
        assert_eq!(solved("m.lp", &lp("x + y", rows, rest), "")["status"], "infeasible", "{rows}");
    }
    let odd = lp("4 a - b + [ 2 a * b ] / 2", "3 p - 6 q + a = 1", &format!("{integers}\nBinaries\n a b"));
    assert_optimum("m.lp", &odd, 4.0);
}

#[test]
fn a_later_bound_does_not_erase_an_earlier_one() {
    assert_optimum("m.lp", &lp("- 3 x - y", "x + y <= 9", "Bounds\n x <= 4\n x free"), -17.0);
    assert_optimum("m.mps", &mps("", " UP b x 0\n BV b x\n"), -9.0);
    assert_optimum("m.mps", &mps("", " BV b y\n LO b y 1\n"), -25.0);
    assert_optimum("m.mps", &mps("", " FR b x\n UP b x 4\n"), -17.0);
    for bounds in [" UP b x 4\n FR b x\n", " UP b x 4\n UP b x 2\n", " BV b x\n UP b x 4\n"] {
        assert_refused("m.mps", &mps("", bounds), &["line 12", "upper bound of \"x\"", "disagree"]);
    }
}

#[test]
fn ambiguous_words_are_refused_and_plain_ones_still_read() {
    assert_refused("m.mps", &mps("OBJNAME\n gain\n", ""), &["OBJNAME names \"gain\""]);
    assert_refused(
        "m.lp",
        &lp("- a - bin", "a + bin <= 5", "Generals\na\nbin"),
        &["line 7", "\"bin\" is both"],
    );
    assert_optimum("m.lp", &lp("- a - 2 bin", "a + bin <= 5.5", "Generals\n a\n bin"), -10.0);
    assert_refused("m.lp", &lp("2 ore-x + 3 ore-y", "ore-x + ore-y >= 1", ""), &["line 2", "\"ore-x\""]);
    assert_refused("m.lp", &lp("2 x-1 + 3 x-2", "x-1 + x-2 >= 1", ""), &["\"x-1\""]);
    assert_optimum("m.lp", &lp("3x-y", "x-y>=1; y+x>=3", ""), 5.0);
    assert_optimum("m.lp", &lp("3 x - y", "x-y >= 1; y + x >= 3", ""), 5.0);
    let json = |entries: &str| {
        format!(r#"{{"binaries": 3, "objective": [{{"kind": "quadratic", "entries": {entries}}}]}}"#)
    };
    for matrix in
        ["[[1, 2, 0], [2, 1, 1], [0, 1, -4]]", "[[2, 1, -1], [0, 2, -3], [0, 0, 1]]", "[[1, 2], [2, 1]]"]
    {
        assert_refused("p.json", &json(matrix), &["matrix", "[i, j, q]"]);
    }
    assert_optimum("p.json", &json("[[0, 1, 2], [1, 2, -1], [0, 2, -2]]"), -2.0);
}

/// The allowance is wide, because the machine may be busy. Without the clock, each of these takes minutes.
#[test]
fn detection_and_separation_heed_the_time_limit() {
    let pairs =
        |n: usize| (0..4 * n).map(move |k| (k % n, (k * k / 7 + 31 * k + 1) % n)).filter(|(i, j)| i != j);
    let entries: Vec<_> = pairs(20_000).flat_map(|(i, j)| [(i, j, 2), (i, i, -1), (j, j, -1)]).collect();
    let cut =
        serde_json::json!({"binaries": 20_000, "objective": [{"kind": "quadratic", "entries": entries}]});
    let squares: String = pairs(20_000).map(|(i, j)| format!(" + x{i}^2 - x{i} * x{j} + x{j}^2\n")).collect();
    for (name, text) in
        [("cut.json", cut.to_string()), ("ellipsoid.lp", lp("- x1", &format!("[ {squares} ] <= 1"), ""))]
    {
        let (scratch, start) = (Scratch::new(), Instant::now());
        scratch.write(name, text);
        assert_eq!(scratch.json(&format!("solve {name} --time-limit 1"))["status"], "time_limit");
        assert!(start.elapsed().as_secs() < 15, "{name}");
    }
}
