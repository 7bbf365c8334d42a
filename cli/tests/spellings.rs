//! Ordinary spellings of small models, each with an optimum that was worked out on paper.

mod support;

use support::{Scratch, assert_near};

const LP: [(&str, f64); 17] = [
    ("Maximize 2 x + y Subject To c: x + y <= 5 Bounds x <= 2 End", 7.0),
    ("Subject To\n a + 2 b = 2\nBinaries\n a b\nEnd", 0.0),
    (
        "Max\n 3 2nd + 2 z<1> + 1 w(i=1)\nSubject To\n man-hours: 2 2nd + z<1> + w(i=1) <= 3\nBinaries\n 2nd z<1> w(i=1)\nEnd",
        5.0,
    ),
    ("Max\n a + b\nSubject To\nLazy Constraints 2\n l: a + b <= 1\nBinaries\n a b\nEnd", 1.0),
    ("Min\n - 2 a - 3 b + [ 8 a b ] / 2\nSubject To\nBinaries\n a b\nEnd", -3.0),
    ("Min\n x + 2 y\nSubject To\n x + y >= 3\nBounds\n 7 <= x <= 9\nSemi-Continuous\n x\nEnd", 6.0),
    ("Max\n x + y + z\nSubject To\nBounds\n x <= 4\n y <= 1\n z <= 5\nSOS\n s: S2:: x:1 y:2 z:3\nEnd", 6.0),
    ("Min\n z\nSubject To\n d: - z - 4 x + [ x ^2 ] = 0\nBounds\n z free\nEnd", -4.0),
    ("Max\n [ 2 p * q ] / 2\nSubject To\n p + 2 q = 8\nEnd", 8.0),
    ("Max\n x - 0.5 t\nSubject To\n - 2 t + [ x ^2 - t ^2 ] <= 1\nBounds\n t <= 4\nEnd", 3.0),
    ("Max\n x\nSubject To\n t + b = 3\n [ x ^2 - t ^2 ] <= 0\nBounds\n t free\nBinaries\n b\nEnd", 3.0),
    ("Max\n 4 a + 3 b - s\nSubject To\n 9 a + 16 b + [ - s ^2 ] = 0\nBinaries\n a b\nEnd", 2.0),
    ("Max\n 4 a + 3 b - s\nSubject To\n 9 a + 16 b - v <= 0\n - v + [ s ^2 ] >= 0\nBinaries\n a b\nEnd", 2.0),
    ("Min\n x + __pwl(y)\nSubject To\n x + y = 3\nPWLObj\n y: (0, 0) (1, 4) (3, 2)\nEnd", 2.0),
    // Xpress's spellings.
    ("Min\n x + 2 y\nSubject To\n x + y >= 4\nBounds\n x <= 9\nSemi Continuous\n x > 7.5\nEnd", 7.5),
    ("Min\n x + 3 y\nSubject To\n x + y >= 7.2\nBounds\n x <= 9\nSemi Integers\n x > 5\nEnd", 7.6),
    ("Max\n x + y + z\nSubject To\n s: 1 x + 2 y + 3 z = S2\nBounds\n x <= 4\n y <= 1\n z <= 5\nEnd", 6.0),
];

#[test]
fn lp_files() {
    let scratch = Scratch::new();
    for (text, best) in LP {
        scratch.write("m.lp", text);
        println!("{text}");
        assert_near(&scratch.json("solve m.lp --gap 1e-7")["objective"], best);
    }
}

#[test]
fn a_word_that_may_be_a_sum_is_not_taken_for_a_name() {
    let scratch = Scratch::new();
    scratch.write("m.lp", "Max\n 5 1st + y\nSubject To\n 2y + 3 1st <= 4\nBinaries\n 1st\nEnd");
    scratch.assert_refused("solve m.lp", &["line 2"]);
}

#[test]
fn partial_integers_are_refused() {
    let scratch = Scratch::new();
    scratch.write("m.lp", "Min\n x\nSubject To\n x >= 1.5\nPartial Integers\n x > 4\nEnd");
    scratch.assert_refused("solve m.lp", &["line 5", "partial integers"]);
}

#[test]
fn an_mps_file_with_comments_and_a_rotated_cone() {
    let scratch = Scratch::new();
    let columns = "COLUMNS\n u obj 1 $first\n v obj 2\n x least 1\n";
    let cone = "CSECTION k 0.0 RQUAD\n    u\n    v\n    x\n";
    scratch.write(
        "m.mps",
        format!("NAME\nROWS\n N obj $cost\n G least\n{columns}RHS\n r least 4\n{cone}ENDATA\n"),
    );
    assert_near(&scratch.json("solve m.mps --gap 1e-7")["objective"], 8.0);
}

#[test]
fn terms_need_be_defined_only_where_the_rows_hold() {
    let scratch = Scratch::new();
    let count = r#""constraints": [{"lower": 2, "terms": [{"kind": "linear", "weights": [1, 1, 1]}]}]"#;
    for (term, rows, best) in [
        (r#"{"kind": "log", "weights": [2, 3, 5], "offset": -4}"#, count, 0.0),
        (
            r#"{"kind": "ratio", "numerator": [9, 2, 4], "denominator": [1, 1, 1], "denominator_offset": 0}"#,
            count,
            3.0,
        ),
        (r#"{"kind": "power", "weights": [7, 12, 20], "offset": -21, "exponent": 2}"#, r#""name": """#, 1.0),
        (r#"{"kind": "power", "weights": [7, 12, 30], "offset": -21, "exponent": 4}"#, r#""name": """#, 16.0),
    ] {
        scratch.write("m.json", format!(r#"{{"binaries": 3, "objective": [{term}], {rows}}}"#));
        assert_near(&scratch.json("solve m.json")["objective"], best);
    }
    scratch.write("m.json", format!(r#"{{"binaries": 3, "objective": [{{"kind": "log", "weights": [2, 3, 5], "offset": -5}}], {count}}}"#));
    scratch.assert_refused("solve m.json", &["objective[0] (log)", "must be positive"]);
}

#[test]
fn verify_judges_the_stated_choices() {
    let scratch = Scratch::new();
    scratch.write("m.lp", "Max\n w\nSubject To\n on: b = 0 -> x <= 1\nBounds\n x <= 9\nBinaries\n b\nGeneral Constraints\n top: w = MAX ( x , 2 )\nEnd");
    for (solution, said) in [
        ("w 9\nx 9\nb 1", "feasible, objective 9"),
        ("w 9\nx 9", "constraint on"),
        ("w 3\nx 1", "constraint top"),
    ] {
        scratch.write("m.sol", solution);
        assert!(scratch.run("verify m.lp m.sol").out.contains(said), "{solution}");
    }
}

/// The sample in binary, with numbers in either order of bytes.
fn in_binary(text: &str, is_big_endian: bool) -> Vec<u8> {
    let lines = Vec::from_iter(text.lines().map(|line| line.split('#').next().unwrap().trim_end()));
    let header = lines[..10]
        .join("\n")
        .replacen('g', "b", 1)
        .replace(" 0 0 0 1\n", if is_big_endian { " 0 0 2 1\n" } else { " 0 0 1 1\n" });
    let (mut bytes, mut segment) = (format!("{header}\n").into_bytes(), ' ');
    for line in &lines[10..] {
        let first = line.chars().next().unwrap();
        let has_letter = first.is_alphabetic() || "rb".contains(segment);
        segment = if first.is_alphabetic() { first } else { segment };
        bytes.extend(has_letter.then_some(first as u8));
        for (place, word) in line[usize::from(has_letter)..].split_whitespace().enumerate() {
            let is_real = "nrb".contains(segment) || (!has_letter && place == 1);
            let mut own = if is_real {
                word.parse::<f64>().unwrap().to_le_bytes().to_vec()
            } else {
                word.parse::<i32>().unwrap().to_le_bytes().to_vec()
            };
            if is_big_endian {
                own.reverse();
            }
            bytes.extend(own);
        }
    }
    bytes
}

const NL: &str = include_str!("../../models/tests/samples/model.nl");

#[test]
fn an_nl_file_reads_alike_as_text_and_in_binary_and_never_when_cut_short() {
    let scratch = Scratch::new();
    for bytes in [NL.as_bytes().to_vec(), in_binary(NL, false), in_binary(NL, true)] {
        scratch.write("m.nl", &bytes);
        assert_near(&scratch.json("solve m.nl")["objective"], 13.0 - 1.2 * 58.0_f64.sqrt());
        for length in (1..bytes.len() - 3).step_by(7) {
            scratch.write("m.nl", &bytes[..length]);
            scratch.assert_refused("solve m.nl", &["m.nl"]);
        }
    }
}

#[test]
fn the_ampl_protocol() {
    let scratch = Scratch::new();
    assert!(scratch.succeed("-v").starts_with("polarcut 0."));
    scratch.write("a.b.nl", NL);
    assert!(scratch.succeed("a.b -AMPL gap=1e-6 threads 1 gap=1e-5").contains("optimal"));
    assert!(scratch.read("a.b.sol").ends_with("\n1\n0\n3\n3\n1.0\n1.0\n0.0\nobjno 0 0\n"));
    assert!(scratch.succeed("a.b.nl -AMPL speed=9").contains("there is no option speed"));
    assert!(scratch.read("a.b.sol").ends_with("\n1\n0\n3\n0\nobjno 0 500\n"));
}

#[test]
fn a_stub_at_the_prompt_behaves_as_with_any_ampl_solver() {
    let scratch = Scratch::new();
    scratch.write("m.nl", NL);
    scratch.write("m.col", "first\nsecond\nthird\n");
    for line in ["m.nl", "m gap=1e-6", "-e m.nl wantsol=0"] {
        assert!(scratch.succeed(line).contains(": optimal; objective 3.86"), "{line}");
        assert!(!scratch.path("m.sol").exists(), "{line}");
    }
    assert_eq!(scratch.succeed("m wantsol=10"), "\nvariable  value\nfirst     1\nsecond    1\nthird     0\n");
    for line in ["-s m.nl", "m wantsol=1"] {
        scratch.succeed(line);
        assert!(scratch.read("m.sol").ends_with("\n1.0\n1.0\n0.0\nobjno 0 0\n"), "{line}");
        std::fs::remove_file(scratch.path("m.sol")).unwrap();
    }
    scratch.assert_refused("m.nl speed=9", &["there is no option speed"]);
    scratch.assert_refused("absent.nl", &["absent.nl"]);

    // A file of that name does not hide a command.
    scratch.write("parameters.nl", NL);
    assert!(scratch.succeed("parameters").starts_with("name"));
    assert!(scratch.succeed("-?").starts_with("usage: polarcut"));
    for line in scratch.succeed("-=").lines() {
        let key = line.split(' ').next().unwrap();
        assert!(!scratch.succeed(&format!("m -AMPL {key}=?")).contains("there is no option"), "{key}");
    }
}
