//! `--set`, and the table that it reaches.

mod support;

use support::Scratch;

#[test]
fn a_switch_turns_its_technique_off() {
    let scratch = Scratch::new();
    scratch.succeed("generate moments --n 40 --lambda 0.2 --output p.json");
    let [with, without] =
        ["on", "off"].map(|value| scratch.json(&format!("solve p.json --set polar-cuts={value}")));
    assert!(with["cuts"].get("polar").is_some() && with["cuts"] != without["cuts"], "{with}");
    support::assert_near(&without["objective"], with["objective"].as_f64().unwrap());
}

#[test]
fn a_bad_setting_names_its_cause() {
    let scratch = Scratch::new();
    scratch.assert_refused("solve PORTFOLIO --set dominence=off", &["dominence", "polarcut parameters"]);
    scratch.assert_refused("solve PORTFOLIO --set dominance=2", &["dominance", "on or off"]);
    scratch.assert_refused("solve PORTFOLIO --set pieces=0", &["pieces", "1 to 1000"]);
    scratch.assert_refused("solve PORTFOLIO --set plunge_gap=nan", &["plunge_gap", "nan"]);
    scratch.assert_refused("solve PORTFOLIO --set pieces", &["NAME=VALUE"]);
}

#[test]
fn a_retired_name_only_warns() {
    let finished = Scratch::new().run("solve PORTFOLIO --set rlt_cuts=off");
    assert!(finished.code == 0 && finished.log.contains("rlt_cuts is retired"), "{}", finished.log);
}

#[test]
fn every_listed_default_is_accepted_and_is_the_default() {
    let (mut parameters, table) = (polarcut::Parameters::default(), Scratch::new().succeed("parameters"));
    for words in table.lines().skip(1).map(|line| Vec::from_iter(line.split_whitespace())) {
        parameters.set(words[0], words[1]).unwrap();
    }
    assert_eq!(
        (parameters, table.lines().count() - 1),
        (Default::default(), polarcut::Parameters::TABLE.len())
    );
}
