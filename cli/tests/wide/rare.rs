//! A model for each technique that the random ones do not reach, with an optimum that was worked out on paper.

use polarcut::{Driver, Options, Status};
use polarcut_models::internal::{Format, parse};

const TIED_SQUARES: &str = "Min\n z + a + b\nst\n x + y = 4\n x - 9 a <= 0\n y - 9 b <= 0\n d - x - y = 0\n e - x + 2 y \
         = 0\n - z + [ d ^2 + e ^2 ] <= 0\nBounds\n d free\n e free\nBin\n a b\nEnd";

const FLOW: &str = "Min\n 0 y\nst\n y <= 9\nEnd";

pub const MODELS: [(&str, &str, f64); 13] = [
    (
        "curve",
        r#"{"model": "flow.lp", "objective": [{"kind": "log", "vars": ["y"],
            "weights": [1], "scale": -2}, {"kind": "linear", "vars": ["y"], "weights": [2]}]}"#,
        2.0,
    ),
    ("idle variable", "Min\n a\nst\n a >= 1\nBounds\n 2 <= y <= 3\nBin\n a\nEnd", 1.0),
    (
        "customer",
        "Max\n 5 u + 4 v + 3 w\nst\n u - a <= 0\n v - a - b <= 0\n w - b <= 0\n a + b <= 1\nBounds\n u <= 1\n v <= \
         1\n w <= 1\nBin\n a b\nEnd",
        9.0,
    ),
    (
        "no whole solution",
        "Min\n a\nst\n 2 x - 2 y + a = 1\nBounds\n x free\n y free\nBin\n a\nGen\n x y\nEnd",
        1.0,
    ),
    (
        "shares",
        "Max\n 6 u + 9 v\nst\n y + u + 2 v = 1\n u - y <= 0\n u - a <= 0\n u - y - a >= -1\n v - y <= \
         0\n v - b <= 0\n v - y - b >= -1\nBounds\n y <= 1\nBin\n a b\nEnd",
        3.75,
    ),
    ("absorbed form", TIED_SQUARES, 18.0),
    (
        "diagonal",
        "Min\n a + b + [ 4 x ^2 + 4 x * y + 4 y ^2 ] / 2\nst\n x + y = 4\n x - 9 a <= 0\n y - 9 b <= \
         0\nBin\n a b\nEnd",
        26.0,
    ),
    (
        "variance",
        "Min\n z + 0.1 a + 0.1 b + 0.1 c + 0.1 d\nst\n p + q + r + s = 4\n p - 9 a <= 0\n q - 9 b <= \
         0\n r - 9 c <= 0\n s - 9 d <= 0\n [ p ^2 + q ^2 + r ^2 + s ^2 - z ^2 ] <= 0\nBin\n a b c \
         d\nEnd",
        2.4,
    ),
    (
        "complement symmetry",
        "Max\n 2 a + 2 b + 2 c + [ - 4 a * b - 4 b * c - 4 a * c ] / 2\nst\nBin\n a b c\nEnd",
        2.0,
    ),
    (
        "scaled variable",
        "Min\n 1e12 a + 1e12 b + [ 0.08 x ^2 + 0.08 y ^2 ] / 2\nst\n x + y = 2e7\n x - 2e7 a <= 0\n y \
         - 2e7 b <= 0\nBin\n a b\nEnd",
        1e13,
    ),
    (
        "risk",
        r#"{"binaries":2,"objective":[{"kind":"risk","covariance":[[4,1],[1,10]]},{"kind":"linear","weights":[-3,-3]}]}"#,
        -2.0,
    ),
    (
        "extended domain",
        r#"{"binaries": 3, "objective": [{"kind": "log", "weights": [2, 3, 5], "offset": -4}],
            "constraints": [{"lower": 2, "terms": [{"kind": "linear", "weights": [1, 1, 1]}]}]}"#,
        0.0,
    ),
    ("quadratic objective", TIED_SQUARES, 18.0),
];

#[test]
fn each_rare_technique_fires_and_keeps_the_optimum() {
    let mut options = Options::default();
    (options.driver, options.gap) = (Driver::Tree, 1e-7);
    for (name, text, best) in MODELS {
        let format = (!text.starts_with('{')).then_some(Format::Lp);
        let flow = |_: &str| parse(FLOW, Some(Format::Lp), &Default::default(), &|_| unreachable!());
        let problem = parse(text, format, &Default::default(), &flow).unwrap();
        let outcome = polarcut_highs::solve(&problem, &options).unwrap();
        assert!(
            outcome.cuts.contains_key(name) || outcome.reductions.0.contains_key(name),
            "{name} never fired"
        );
        let error = (outcome.objective.unwrap() - best).abs();
        assert!(
            outcome.status == Status::Optimal && error <= 1e-6 * best.abs().max(1.0),
            "{name}: {outcome:?}"
        );
    }
}
