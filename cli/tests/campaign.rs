//! `polarcut generate`, `bench` and `report`.

mod support;

use serde_json::{Value, json};
use support::{PORTFOLIO, Scratch, assert_near};

const SMALL: &str = "bench moments --n 8 --seeds 2 --lambda 0.5,1";

fn runs(scratch: &Scratch, log: &str) -> Vec<Value> {
    scratch.read(log).lines().filter_map(|line| serde_json::from_str(line).ok()).collect()
}

fn keys(runs: &[Value]) -> Vec<String> {
    let mut keys: Vec<_> =
        runs.iter().map(|run| format!("{} {}", run["instance"]["name"], run["cuts"])).collect();
    keys.sort();
    keys
}

#[test]
fn a_seed_gives_the_same_numbers_everywhere() {
    let scratch = Scratch::new();
    let generate =
        |seed: u64| scratch.succeed(&format!("generate fractional --n 2 --lambda 0.5 --seed {seed}"));
    assert_eq!(generate(7), include_str!("released/fractional.json"));
    assert_ne!(generate(7), generate(8));
    scratch.assert_refused("generate moments --lambda 1.5", &["lambda"]);
    scratch.assert_refused("generate quadratic --n 0", &["n must"]);
}

#[test]
fn written_formulations_have_the_problems_optimum() {
    let scratch = Scratch::new();
    for (family, extra) in
        [("quadratic", ""), ("quadratic", " --linearize"), ("moments", ""), ("fractional", "")]
    {
        let recipe = format!("generate {family} --n 9 --lambda 0.6 --seed 3 --output");
        scratch.succeed(&format!("{recipe} p.json.gz"));
        let optimum = scratch.json("solve p.json.gz --gap 0")["objective"].as_f64().unwrap();
        for file in ["p.lp", "p.mps"] {
            scratch.succeed(&format!("{recipe} {file}{extra}"));
            let found = scratch.json(&format!("solve {file} --gap 1e-6"))["objective"].as_f64().unwrap();
            assert!(
                (found - optimum).abs() < 1e-3 * optimum.abs().max(1.0),
                "{family} {file}: {found}, not {optimum}"
            );
        }
    }
}

#[test]
fn at_lambda_1_the_papers_cuts_close_the_root_gap() {
    let scratch = Scratch::new();
    for family in ["quadratic", "fractional"] {
        scratch.succeed(&format!("generate {family} --n 40 --lambda 1 --output p.json"));
        let result = scratch.json("solve p.json --cuts paper --node-limit 1");
        assert_eq!(result["status"], "optimal", "{family}");
    }
}

#[test]
fn a_campaign_resumes_from_a_torn_line_and_shards_cover_it() {
    let scratch = Scratch::new();
    scratch.succeed(&format!("{SMALL} --jobs 2 --output whole.jsonl"));
    let (whole, text) = (keys(&runs(&scratch, "whole.jsonl")), scratch.read("whole.jsonl"));
    assert_eq!(whole.len(), 12);

    let torn = &text[..text.match_indices('\n').nth(4).unwrap().0 + 40];
    scratch.write("torn.jsonl", torn);
    scratch.succeed(&format!("{SMALL} --output torn.jsonl"));
    assert!(scratch.read("torn.jsonl").starts_with(torn));
    assert_eq!(keys(&runs(&scratch, "torn.jsonl")), whole);

    let shards = [1, 2, 3].map(|k| {
        scratch.succeed(&format!("{SMALL} --shard {k}/3 --output {k}.jsonl"));
        runs(&scratch, &format!("{k}.jsonl"))
    });
    assert_eq!(keys(&shards.concat()), whole);
    assert!(scratch.succeed("report 1.jsonl 2.jsonl 3.jsonl").contains("4/4"));
    scratch.assert_refused(&format!("{SMALL} --shard 0/3 --output x.jsonl"), &["K/N"]);
}

#[test]
fn runs_that_prove_different_optima_fail_loudly() {
    let scratch = Scratch::new();
    scratch.succeed("bench PORTFOLIO --cuts none --output log.jsonl");
    let mut run = runs(&scratch, "log.jsonl").remove(0);
    (run["result"]["objective"], run["result"]["bound"]) = (json!(1.0), json!(1.0));
    scratch.write("log.jsonl", format!("{run}\n"));
    for line in ["bench PORTFOLIO --output log.jsonl", "report log.jsonl"] {
        let finished = scratch.run(line);
        assert!(finished.code == 1 && finished.log.contains("disagree"), "{}", finished.log);
    }
}

#[test]
fn a_report_averages_its_runs_and_marks_limits() {
    let scratch = Scratch::new();
    scratch.succeed(
        "bench fractional --n 12 --seeds 2 --lambda 0 --cuts none --node-limit 3 --output log.jsonl",
    );
    let nodes: f64 =
        runs(&scratch, "log.jsonl").iter().map(|run| run["result"]["nodes"].as_f64().unwrap()).sum();
    assert_near(&json!(nodes), 6.0);
    let table = scratch.succeed("report log.jsonl --layout paper");
    assert!(table.contains("3.0*") && table.contains("0/2"), "{table}");
}

#[test]
fn a_report_gives_times_and_gaps_that_were_worked_out_beforehand() {
    let scratch = Scratch::new();
    scratch.succeed("bench PORTFOLIO --cuts none,all --output log.jsonl");
    let mut pair = runs(&scratch, "log.jsonl");
    let moment = |seconds: f64, bound: f64| json!({"seconds": seconds, "objective": -50.0, "bound": bound});
    for (run, status, seconds, bound) in [(0, "time_limit", 8.0, -52.0), (1, "optimal", 2.0, -50.0)] {
        let run = &mut pair[run];
        run["sense"] = json!("minimize");
        run["trace"] = json!([moment(0.5, -80.0), moment(1.5, -60.0), moment(seconds, bound)]);
        (run["result"]["status"], run["machine"], run["instance"]["name"]) =
            (json!(status), json!("an abacus"), json!("p"));
        moment(seconds, bound)
            .as_object()
            .unwrap()
            .iter()
            .for_each(|(key, value)| run["result"][key] = value.clone());
    }
    scratch.write("log.jsonl", format!("{}\n{}\n", pair[0], pair[1]));
    let text =
        scratch.succeed("report log.jsonl --html page.html --svg plots --instance p --scatter all,none");
    let words = Vec::from_iter(text.split_whitespace()).join(" ");
    for line in [
        "Machine: an abacus",
        "no cuts 0/1 8 s* - 20% 4.00%",
        "default 1/1 2 s over 4x 0.00% -",
        "p gap 4.00% at 8 s 2 s",
    ] {
        assert!(words.contains(line), "{line}: {text}");
    }
    assert_eq!(scratch.read("page.html").matches("Save as SVG").count(), 3);
    assert!(
        ["no cuts", "default", "bound (dashed)"]
            .iter()
            .all(|word| scratch.read("plots/1-trace.svg").contains(word))
    );
    assert!(scratch.read("plots/1-scatter.svg").contains("“no cuts” is faster"));
    assert!(
        scratch
            .succeed("report log.jsonl --format csv")
            .starts_with("experiment,instance,lambda,gap,cgap,agap,time,")
    );
    scratch.assert_refused("report log.jsonl --instance q", &["\"q\"", "\"p\""]);
}

#[test]
fn names_stay_text_in_every_format() {
    let scratch = Scratch::new();
    let name = "=1+1,<b>|a_b&c.json";
    scratch.write(name, std::fs::read(PORTFOLIO).unwrap());
    scratch.succeed(&format!("bench {name} --output log.jsonl"));
    for (format, shown) in [
        ("table", name),
        ("markdown", r"=1+1,\<b\>\|a\_b\&c.json"),
        ("csv", r#""'=1+1,<b>|a_b&c.json""#),
        ("latex", r"=1+1,$<$b$>$$|$a\_b\&c.json"),
    ] {
        assert!(
            scratch.succeed(&format!("report log.jsonl --format {format} --html page.html")).contains(shown),
            "{format}"
        );
    }
    let page = scratch.read("page.html");
    assert!(page.contains("&lt;b&gt;|a_b&amp;c") && page.contains("<svg") && !page.contains("src="));
}

#[test]
fn logs_of_version_1_open_and_other_files_are_left_alone() {
    let scratch = Scratch::new();
    scratch.write("old.jsonl", include_str!("released/runs.jsonl"));
    assert!(scratch.succeed("report old.jsonl").contains("fractional, n = 6"));
    scratch.write("new.jsonl", "{\"version\": 2}\n");
    scratch.assert_refused("report new.jsonl", &["new.jsonl", "line 1", "newer"]);
    scratch.write("notes.txt", "my notes");
    scratch.assert_refused("bench PORTFOLIO --output notes.txt", &["notes.txt", "line 1"]);
    assert_eq!(scratch.read("notes.txt"), "my notes");
}
