//! A model for each technique that the random ones do not reach, with an optimum that was worked out on paper.

use polarcut::{Driver, Options, Status};
use polarcut_models::internal::{Format, parse};

const TIED_SQUARES: &str = "Min\n z + a + b\nst\n x + y = 4\n x - 9 a <= 0\n y - 9 b <= 0\n d - x - y = 0\n e - x + 2 y \
         = 0\n - z + [ d ^2 + e ^2 ] <= 0\nBounds\n d free\n e free\nBin\n a b\nEnd";

pub const MODELS: [(&str, &str, f64); 11] = [
    (
        "rlt",
        "Min\n [ 8 a * d + 6 a * e + 10 a * f + 4 b * d + 12 b * e + 14 b * f + 16 c * d + 18 c * e + \
         6 c * f + 6 d * g + 10 d * h + 4 e * g + 8 e * h + 12 f * g + 14 f * h + 10 a * g + 6 a * h \
         + 8 b * g + 4 b * h + 12 c * g + 2 c * h ] / 2\nst\n a + b + c = 1\n d + e + f = 1\n g + h = \
         1\nBin\n a b c d e f g h\nEnd",
        9.0,
    ),
    (
        "shares",
        "Max\n 6 u + 9 v\nst\n y + u + 2 v = 1\n u - y <= 0\n u - a <= 0\n u - y - a >= -1\n v - y <= \
         0\n v - b <= 0\n v - y - b >= -1\nBounds\n y <= 1\nBin\n a b\nEnd",
        3.75,
    ),
    (
        "squares of sums",
        "Min\n z - 3 a\nst\n d - 3 a - 5 b = -4\n e - 2 a + b = 0\n - z + [ d ^2 + e ^2 ] <= \
         0\nBounds\n d free\n e free\nBin\n a b\nEnd",
        2.0,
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
        let problem = parse(text, format, &Default::default(), &|_| unreachable!()).unwrap();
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
