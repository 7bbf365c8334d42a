//! `polarcut inspect` and `polarcut strengthen`.

use std::fmt::Write;
use std::path::PathBuf;

use polarcut::{Cuts, Driver, Options, Outcome};
use polarcut_highs::internal::strengthen;
use polarcut_models::internal::{display_name, input_files, model_format, model_text, write_atomically};
use polarcut_models::read_problem;
use serde_json::json;

use crate::failure::{Result, print, require_safe_output};
use crate::solve::{describe, number};

/// The summary lists at most this many terms.
const MOST_LISTED: usize = 30;

#[derive(clap::Args)]
pub struct Inspect {
    /// A JSON, LP, MPS, CBF or QPLIB file, also as .gz; - is standard input
    file: PathBuf,
    /// Print the findings as one JSON object
    #[arg(long)]
    json: bool,
    /// Seconds for each of the three root nodes, and for a search that finds a solution to compare them with
    #[arg(long, value_name = "S", default_value = "10", allow_negative_numbers = true)]
    time_limit: f64,
}

impl Inspect {
    pub fn run(self) -> Result<()> {
        let problem = read_problem(&self.file)?;
        let in_file = |error: polarcut::Error| error.at(display_name(&self.file));
        let (terms, cones) = problem.structure().map_err(in_file)?;
        let driver = if terms.is_empty() && cones == 0 { Driver::Mip } else { Driver::Tree };
        let solve = |cuts: Cuts, driver: Driver, nodes: u64| {
            let mut options = Options::default();
            (options.cuts, options.driver, options.node_limit, options.time_limit) =
                (cuts, driver, Some(nodes), Some(self.time_limit));
            polarcut_highs::solve(&problem, &options).map_err(in_file)
        };
        let best = solve(Cuts::All, driver, 1000)?.objective;
        let mut roots = Vec::new();
        for cuts in [Cuts::None, Cuts::Paper, Cuts::All] {
            let bound = solve(cuts, Driver::Tree, 1)?.root_bound;
            roots.push((cuts, bound, Outcome::gap_between(best, bound)));
        }
        let closed = roots[0]
            .2
            .zip(roots[2].2)
            .filter(|gaps| gaps.0 > 1e-9)
            .map(|(before, after)| 1.0 - after / before);
        if self.json {
            let roots: serde_json::Map<_, _> = roots
                .iter()
                .map(|(cuts, bound, gap)| (cuts.to_string(), json!({"bound": bound, "gap": gap})))
                .collect();
            let variables = || problem.variables.iter().filter(|variable| !variable.auxiliary);
            let findings = json!({
                "variables": variables().count(),
                "binaries": variables().filter(|variable| variable.is_binary()).count(),
                "constraints": problem.constraints.len(),
                "terms": terms,
                "other_cones": cones,
                "driver": driver,
                "objective": best,
                "root": roots,
                "gap_closed": closed,
            });
            return print(&format!("{findings}\n"));
        }
        let mut text =
            format!("{}\n\nset functions, each as it is minimised: {}\n", describe(&problem), terms.len());
        for term in terms.iter().take(MOST_LISTED) {
            _ = writeln!(
                text,
                "  {}, {} variables: {}; {}",
                term.term, term.variables, term.curvature, term.decomposition
            );
        }
        text += if terms.len() > MOST_LISTED { "  ... --json gives them all\n" } else { "" };
        _ = writeln!(
            text,
            "cones under outer approximation: {cones}\ndriver: {driver}\n\nbest solution found: {}",
            number(best)
        );
        let percent =
            |share: Option<f64>| share.map_or("unknown".into(), |share| format!("{:.2}%", 100.0 * share));
        for (cuts, bound, gap) in roots {
            _ = writeln!(
                text,
                "root bound with --cuts {cuts:<5} {:>16}, gap {}",
                number(bound),
                percent(gap)
            );
        }
        closed.iter().for_each(|_| _ = writeln!(text, "the cuts close {} of the root gap", percent(closed)));
        print(&text)
    }
}

#[derive(clap::Args)]
pub struct Strengthen {
    /// A JSON, LP, MPS, CBF or QPLIB file, also as .gz; - is standard input
    file: PathBuf,
    /// The model to write
    #[arg(long, short, value_name = "OUT.lp|OUT.mps")]
    output: PathBuf,
    /// Leave out the ladders, and the binaries that they add
    #[arg(long)]
    no_ladders: bool,
    /// Seconds for finding cuts
    #[arg(long, value_name = "S", default_value = "60", allow_negative_numbers = true)]
    time_limit: f64,
}

impl Strengthen {
    pub fn run(self) -> Result<()> {
        let mut options = Options::default();
        options.time_limit = Some(self.time_limit);
        options.validate()?;
        require_safe_output(&self.output, &input_files(&self.file))?;
        let (format, problem) = (model_format(&self.output)?, read_problem(&self.file)?);
        let (stronger, cuts) = strengthen(&problem, !self.no_ladders, &options)
            .map_err(|error| error.at(display_name(&self.file)))?;
        write_atomically(&self.output, &model_text(&stronger, format)?)?;
        let (columns, cones) = (stronger.variables.len() - problem.variables.len(), stronger.cones.len());
        print(&format!(
            "wrote {}: cuts {cuts}, new variables {columns}, cones {cones}\n",
            self.output.display()
        ))
    }
}
