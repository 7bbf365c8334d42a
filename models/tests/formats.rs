//! One model in every format and spelling, and the faults that readers name.

use polarcut::{Problem, Result, StatedModel};
use polarcut_models::internal::{Format, decode, model_text, parse};

const LP: &str = include_str!("samples/model.lp");
const MPS: &str = include_str!("samples/model.mps");
const CBF: &str = include_str!("samples/model.cbf");
const QPLIB: &str = include_str!("samples/model.qplib");

fn read(text: &str) -> Result<Problem> {
    parse(text, None, &Default::default(), &|_| unreachable!())
}

/// The model without its names.
fn content(text: &str) -> StatedModel {
    let mut model = StatedModel::of(&read(text).unwrap()).unwrap();
    model.name.clear();
    model.variables.iter_mut().for_each(|variable| variable.name.clear());
    model.rows.iter_mut().for_each(|row| row.name.clear());
    model
}

#[test]
fn the_sample_means_what_it_says() {
    let problem = read(LP).unwrap();
    // 3a + 2b − n + y/2 − 4ab + 7
    assert_eq!(problem.objective_value(&[1.0, 1.0, 2.0, -1.0]), Ok(5.5));
    assert_eq!(problem.violation(&[1.0, 0.0, 2.0, -1.0]), Ok(None));
    for (point, cause) in
        [([1.0, 1.0, 2.0, -1.0], "pair"), ([0.0, 0.0, 1.0, -1.0], "band"), ([0.0, 0.0, 6.0, -3.0], "n = 6")]
    {
        assert!(problem.violation(&point).unwrap().unwrap().to_string().contains(cause));
    }
}

#[test]
fn the_stated_rows_are_judged_until_their_owner_edits_what_was_derived() {
    let mut problem = read("Minimize\n [ 2 x^2 ] / 2\nSubject To\n ball: [ x^2 + y^2 ] <= 4\nEnd").unwrap();
    let at = |problem: &Problem, x: f64| {
        let mut values = vec![0.0; problem.variables.len()];
        values[0] = x;
        (
            problem.objective_value(&values).unwrap(),
            problem.violation(&values).unwrap().map(|why| why.to_string()),
        )
    };
    // The auxiliary variables are 0, and wrong, but the statement has no use for them.
    assert_eq!(at(&problem, 2.0), (4.0, None));
    assert_eq!(at(&problem, 3.0).1.unwrap(), "constraint ball has the value 9, outside [-inf, 4]");
    problem.constraints[0].upper = 9.0;
    let values = problem.with_auxiliaries(vec![3.0, 0.0, 0.0, 0.0]);
    assert_eq!(problem.violation(&values), Ok(None));
}

#[test]
fn formats_and_spellings_agree() {
    let fixed = MPS.replace("band ", "b and").replace("band\n", "b and\n");
    let full_matrix = MPS.replace("QUADOBJ\n", "QMATRIX\n    b         a         -4\n");
    let lower_range = MPS.replace(" L  band", " G  band").replace("band      4", "band      1");
    let terse = LP
        .replace("Maximize", "MAX")
        .replace("Subject To", "s.t.")
        .replace(" * ", "*")
        .replace("] / 2", "]/2");
    for text in
        [MPS, QPLIB, &fixed, &full_matrix, &lower_range, &terse, &MPS.replace("OBJSENSE\n", "OBJSENSE")]
    {
        assert_eq!(content(text), content(LP), "{text}");
    }
}

#[test]
fn mps_as_highs_and_miplib_write_it_is_read() {
    let text =
        "ROWS\n N o\nCOLUMNS\n a o 1\nBOUNDS\n BV B a\n BV B b\nQUADOBJ\n a b 5\nENDATA\nIMPORTANCES\na 2\n";
    assert_eq!(read(text).unwrap().objective_value(&[1.0, 1.0]), Ok(6.0));
}

#[test]
fn whole_numbers_may_have_a_point_but_no_fraction() {
    let text = r#"{"version": 1.0, "binaries": 2.0, "objective": [{"kind": "quadratic", "entries": [[0.0, 1.0, 2.5]]}]}"#;
    assert_eq!(read(text).unwrap().objective_value(&[1.0, 1.0]), Ok(2.5));
    assert!(read(&text.replace("[0.0", "[0.5")).unwrap_err().to_string().contains("whole number"));
}

#[test]
fn a_cbf_cone_is_a_norm() {
    let problem = read(CBF).unwrap();
    let at = |z: f64| problem.violation(&problem.with_auxiliaries(vec![z, 1.0, 1.0, 0.0, 0.0, 0.0])).unwrap();
    assert!(at(5.0).is_none() && at(4.99).is_some());
}

#[test]
fn every_bound_type_is_read() {
    let open = f64::INFINITY;
    for (kind, value, expected) in [
        ("UP", "4", (0.0, 4.0, false)),
        ("UP", "-4", (-open, -4.0, false)),
        ("UP", "1e30", (0.0, open, false)),
        ("LO", "2", (2.0, open, false)),
        ("FX", "2", (2.0, 2.0, false)),
        ("FR", "", (-open, open, false)),
        ("MI", "", (-open, open, false)),
        ("PL", "", (0.0, open, false)),
        ("BV", "", (0.0, 1.0, true)),
        ("LI", "2", (2.0, open, true)),
        ("UI", "9", (0.0, 9.0, true)),
    ] {
        let problem =
            read(&format!("ROWS\n N o\nCOLUMNS\n x o 1\nBOUNDS\n {kind} B x {value}\nENDATA")).unwrap();
        let variable = &problem.variables[0];
        assert_eq!((variable.lower, variable.upper, variable.integer), expected, "{kind} {value}");
    }
}

#[test]
fn encodings_and_line_ends_change_nothing() {
    for text in [LP, MPS, CBF, QPLIB] {
        let wide =
            |order: fn(u16) -> [u8; 2]| format!("\u{feff}{text}").encode_utf16().flat_map(order).collect();
        for bytes in [
            format!("\u{feff}{text}").into_bytes(),
            text.replace('\n', "\r\n").into_bytes(),
            text.replace(' ', "\t").trim_end().into(),
            wide(u16::to_le_bytes),
            wide(u16::to_be_bytes),
        ] {
            assert_eq!(content(&decode(bytes).unwrap()), content(text));
        }
    }
    assert_eq!(decode(b"caf\xe9".to_vec()).unwrap(), "café");
}

#[test]
fn awkward_names_survive_a_write_or_are_mapped_with_a_notice() {
    let mut problem = read(LP).unwrap();
    problem.constraints.remove(0);
    problem.objective.constant = 0.0;
    for (variable, name) in problem.variables.iter_mut().zip(["café au lait", "e1", "End", "caf__au_lait"]) {
        variable.name = name.into();
    }
    let plain = content(&model_text(&problem, Format::Lp).unwrap());
    for format in [Format::Lp, Format::Mps] {
        let text = model_text(&problem, format).unwrap();
        assert!(text.contains("stands for \"café au lait\""));
        assert_eq!(content(&text), plain);
        assert_eq!(read(&text).unwrap().objective_value(&[1.0, 1.0, 2.0, -1.0]), Ok(-1.5));
    }
}

#[test]
fn faults_are_named_with_their_line() {
    for (text, old, new, message) in [
        (LP, "2 b", "2,5 b", "line 3: expected a number"),
        (LP, "] / 2", "]", "line 3: expected / 2"),
        (LP, "End", "", "expected End"),
        (LP, "End", "SOS\n s: S2:: a:1 b:1\nEnd", "two members of the set s have the same weight"),
        (LP, "Bounds", " i: a = 1 <-> y >= 0\nBounds", "an indicator that works both ways"),
        (LP, "Bounds", " i: y = 1 -> a >= 1\nBounds", "constraint i: y is a continuous variable"),
        (LP, "- 8 a * b", "8 u ^2", "objective: the square of u: it is not convex in this direction"),
        (MPS, " L  band", " X  band", "line 6: expected the row type"),
        (MPS, "ENDATA", "", "expected ENDATA"),
        (MPS, "ENDATA", "INDICATORS\n IF band a 2\nENDATA", "expected IF, a row, a binary, and 0 or 1"),
        (CBF, "Q 3", "@0:POW 3", "no power cone 0 is declared"),
        (CBF, "INT", "PSDVAR", "semidefinite"),
        (CBF, "3 1\nF 3", "1000000000000 1\nF 1000000000000", "limit"),
        (QPLIB, "4 # variables", "1000000000000", "line 4: 1000000000000 variables exceed"),
    ] {
        let error = read(&text.replacen(old, new, 1)).unwrap_err().to_string();
        assert!(error.contains(message), "expected {message:?} in: {error}");
    }
}

#[test]
fn a_truncated_model_is_never_read_as_a_smaller_one() {
    for text in [LP, MPS, QPLIB] {
        for end in 0..text.rfind(['\n']).unwrap() {
            assert!(read(&text[..end]).is_err(), "{}", &text[..end]);
        }
    }
}
