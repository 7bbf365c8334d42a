//! `polarcut inspect`: the functions in a model, and what each cut setting makes of them.

use std::fmt::Write;
use std::path::PathBuf;

use polarcut::{Cuts, Driver, Options, Outcome, Problem};
use polarcut_models::internal::display_name;
use polarcut_models::read_problem;
use serde_json::{Map, Value, json};

use crate::effort::{ending_text, first_proof, gap_after, is_proven, percent_text, seconds_text};
use crate::failure::{Result, print};
use crate::report::Style;
use crate::runs::Arm;
use crate::solve::number;

/// The summary lists at most this many terms.
const MOST_LISTED: usize = 30;
const ROOT_GAP: &str =
    "The root gap is the paper's measure: the bound before any branching, against the best solution.
The default leaves the root as soon as branching gains more, so its root gap can be the largest.
";

#[derive(clap::Args)]
pub struct Inspect {
    /// A problem file or a model, also as .gz; - is standard input
    file: PathBuf,
    /// Print the findings as one JSON object
    #[arg(long)]
    json: bool,
    /// Seconds for each of the three cut settings
    #[arg(long, value_name = "S", default_value = "10", allow_negative_numbers = true)]
    time_limit: f64,
}

/// One solve for each cut setting, with the default last.
struct Trials {
    runs: Vec<(Cuts, Outcome)>,
    best: Option<f64>,
    /// When the fastest had finished.
    effort: f64,
}

impl Trials {
    fn new(problem: &Problem, time_limit: f64, is_linear: bool) -> polarcut::Result<Self> {
        let mut runs: Vec<(Cuts, Outcome)> = Vec::new();
        for cuts in [Cuts::None, Cuts::Paper, Cuts::All] {
            let mut options = Options::default();
            (options.cuts, options.time_limit) = (cuts, Some(time_limit));
            let same = runs.last().filter(|_| is_linear).map(|run| Ok(run.1.clone()));
            runs.push((cuts, same.unwrap_or_else(|| polarcut_highs::solve(problem, &options))?));
        }
        let (outcomes, sign) = (runs.iter().map(|run| &run.1), problem.sense.sign());
        let best = outcomes
            .clone()
            .filter_map(|outcome| outcome.objective)
            .min_by(|a, b| (sign * a).total_cmp(&(sign * b)));
        Ok(Self { best, effort: first_proof(outcomes), runs })
    }

    fn root_gap(&self, outcome: &Outcome) -> Option<f64> {
        Outcome::gap_between(self.best, outcome.root_bound)
    }

    fn by_setting(&self, fields: impl Fn(&Outcome) -> Value) -> Map<String, Value> {
        self.runs.iter().map(|(cuts, outcome)| (cuts.to_string(), fields(outcome))).collect()
    }

    fn closed_root_gap(&self) -> Option<f64> {
        let before = self.root_gap(&self.runs[0].1).filter(|gap| *gap > 1e-9)?;
        Some(1.0 - self.root_gap(&self.runs[2].1)? / before)
    }

    fn verdict(&self) -> String {
        let (plain, default) = (&self.runs[0].1, &self.runs[2].1);
        let [own, other] = [default, plain].map(ending_text);
        let ratio = plain.seconds / default.seconds;
        let factor = polarcut::internal::readable(ratio.max(ratio.recip()), 2);
        match (is_proven(default), is_proven(plain)) {
            (true, true) if ratio > 1.2 => {
                format!("The default takes {own}, and is {factor} times faster than no cuts.")
            }
            (true, true) if ratio < 0.8 => {
                format!("The default takes {own}, and is {factor} times slower than no cuts.")
            }
            (true, true) => format!("The default takes {own}, about as long as no cuts."),
            (true, false) => format!("The default takes {own}. No cuts ends with {other}."),
            (false, true) => format!("The default ends with {own}. No cuts takes {other}."),
            (false, false) => format!("The default ends with {own}, and no cuts with {other}."),
        }
    }

    fn text(&self) -> String {
        let at_effort = format!("gap after {}", seconds_text(self.effort));
        let mut table =
            vec![["setting", "time to prove", &at_effort, "nodes", "root gap"].map(String::from).to_vec()];
        let percent = |gap: Option<f64>| gap.map_or("-".into(), percent_text);
        table.extend(self.runs.iter().map(|(cuts, outcome)| {
            vec![
                Arm::Setting(*cuts).to_string(),
                ending_text(outcome),
                percent(gap_after(outcome, &outcome.trace, self.effort)),
                outcome.nodes.to_string(),
                percent(self.root_gap(outcome).map(|gap| 100.0 * gap)),
            ]
        }));
        format!("{}\n\n{}\n{ROOT_GAP}", self.verdict(), Style::Table.table(&table))
    }
}

impl Inspect {
    pub fn run(self) -> Result<()> {
        let problem = read_problem(&self.file)?;
        let in_file = |error: polarcut::Error| error.at(display_name(&self.file));
        let (terms, cones) = polarcut::internal::structure(&problem).map_err(in_file)?;
        let is_linear = terms.is_empty() && cones == 0;
        let trials = Trials::new(&problem, self.time_limit, is_linear).map_err(in_file)?;
        let own = || problem.variables.iter().filter(|variable| !variable.auxiliary);
        let (variables, binaries, rows) =
            (own().count(), own().filter(|variable| variable.is_binary()).count(), problem.constraints.len());
        if self.json {
            let run = |outcome: &Outcome| {
                let equal = gap_after(outcome, &outcome.trace, trials.effort).map(|percent| percent / 100.0);
                json!({"status": outcome.status, "seconds": outcome.seconds, "nodes": outcome.nodes, "gap": outcome.gap, "gap_at_equal_time": equal})
            };
            let findings = json!({
                "variables": variables,
                "binaries": binaries,
                "constraints": rows,
                "terms": terms,
                "other_cones": cones,
                "driver": if is_linear { Driver::Mip } else { Driver::Tree },
                "objective": trials.best,
                "root": trials.by_setting(|outcome| json!({"bound": outcome.root_bound, "gap": trials.root_gap(outcome)})),
                "gap_closed": trials.closed_root_gap(),
                "equal_time": trials.effort,
                "runs": trials.by_setting(run),
            });
            return print(&format!("{findings}\n"));
        }
        let mut text = if is_linear {
            format!(
                "The model holds no function to cut, so HiGHS solves it alone: {}.\n",
                ending_text(&trials.runs[0].1)
            )
        } else {
            trials.text()
        };
        _ = writeln!(
            text,
            "\nmodel      {variables} variables ({binaries} binary), {rows} rows, {cones} general cones"
        );
        _ = writeln!(
            text,
            "solution   {}\nfunctions  {}, each as it is minimised",
            number(trials.best),
            terms.len()
        );
        for term in terms.iter().take(MOST_LISTED) {
            _ = writeln!(
                text,
                "  {}, {} variables: {}; {}",
                term.term, term.variables, term.curvature, term.decomposition
            );
        }
        text += if terms.len() > MOST_LISTED { "  ... --json gives them all\n" } else { "" };
        print(&text)
    }
}
