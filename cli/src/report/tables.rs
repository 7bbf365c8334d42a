//! The tables of an experiment, in words or as the paper lays them out.

use polarcut::Cuts;
use polarcut::internal::readable;

use super::experiment::{Experiment, run_with};
use super::statistics::{Figure, Measure};
use crate::effort::{ending_text, percent_text, seconds_text};

/// The first line holds the headings.
pub type Table = Vec<Vec<String>>;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Layout {
    /// A summary for each setting, and a row for each instance
    Words,
    /// The rows and abbreviations of Atamturk and Narayanan
    Paper,
}

const WORDS: &str = "Times and nodes in a summary are geometric means, shifted by 0.01 s or 10 nodes. \
* marks one with unsolved runs, which count with what they had used, so that the true figure is larger. \
The gap at equal time is the mean gap when the fastest setting had finished; no solution counts as 100%. \
The root gap is the paper's measure: the bound before any branching, against the best solution. \
The default leaves the root as soon as branching gains more, so its root gap can be the largest.";

const PAPER: &str = "No prefix: --cuts none; c: --cuts paper; a: --cuts all. gap is the root gap in percent of the best \
    known solution, and time is in seconds. These, nodes and cuts are means; cuts leaves out the outer approximation of \
    cones. * marks a mean with runs that stopped unsolved, which count with the time and nodes they had used; endgap \
    is the gap that their last bounds leave. sgm is the \
    shifted geometric mean, with a shift of 0.01 s or 10 nodes.";

impl Layout {
    pub fn tables(self, experiment: &Experiment) -> Vec<Table> {
        if self == Self::Paper {
            return paper_tables(experiment);
        }
        let by_lambda = experiment.is_family.then(|| by_lambda(experiment));
        [summary(experiment)].into_iter().chain(by_lambda).chain([by_instance(experiment)]).collect()
    }

    /// The sentences that explain these experiments' tables.
    pub fn legend(self, experiments: &[Experiment]) -> String {
        let has_settings =
            experiments.iter().flat_map(Experiment::samples).any(|sample| sample.run.seed.is_none());
        match self {
            Self::Paper => PAPER.into(),
            Self::Words => {
                WORDS.split_inclusive(". ").take(if has_settings { usize::MAX } else { 2 }).collect()
            }
        }
    }
}

fn row(label: impl ToString, cells: impl IntoIterator<Item = String>) -> Vec<String> {
    [label.to_string().replace(char::is_control, "\u{fffd}")].into_iter().chain(cells).collect()
}

fn transposed(table: &Table) -> Table {
    (0..table[0].len()).map(|k| table.iter().map(|line| line[k].clone()).collect()).collect()
}

fn cell(layout: Layout, measure: Measure, Figure { value, solved, runs }: Figure) -> String {
    let mark = if solved < runs { "*" } else { "" };
    let Some(value) = value else { return "-".into() };
    match (layout, measure) {
        (_, Measure::Solved) => format!("{solved}/{runs}"),
        (Layout::Paper, Measure::Time) => format!("{value:.3}{mark}"),
        (Layout::Paper, Measure::Nodes) => format!("{value:.1}{mark}"),
        (Layout::Paper, _) => format!("{value:.1}"),
        (_, Measure::Time) => seconds_text(value) + mark,
        (_, Measure::Nodes) => format!("{value:.0}{mark}"),
        _ => percent_text(value),
    }
}

fn summary(experiment: &Experiment) -> Table {
    let figure = |measure: Measure, cuts: Cuts| match measure {
        Measure::Time | Measure::Nodes => measure.shifted_geometric_mean(experiment.samples(), cuts),
        _ => measure.mean(experiment.samples(), cuts),
    };
    let settings = || experiment.arms.keys().copied();
    let column = |name: &str, measure: Measure| {
        row(name, settings().map(|cuts| cell(Layout::Words, measure, figure(measure, cuts))))
    };
    let times = Vec::from_iter(settings().map(|cuts| figure(Measure::Time, cuts)));
    let speed_up = |(place, own): (usize, &Figure)| {
        let sign = match [&times[0], own].map(|figure| figure.solved < figure.runs) {
            _ if place == 0 => return Some("-".into()),
            [true, true] => return None,
            [true, false] => "over ",
            [false, true] => "under ",
            [false, false] => "",
        };
        Some(format!("{sign}{}x", readable(times[0].value? / own.value?, 2)))
    };
    let mut columns = vec![
        row("setting", experiment.arms.values().map(ToString::to_string)),
        column("proven", Measure::Solved),
        column("time to prove", Measure::Time),
        row("speed-up", times.iter().enumerate().map(|own| speed_up(own).unwrap_or("-".into()))),
        column("gap at equal time", Measure::EqualGap),
        column("final gap if unproven", Measure::FinalGap),
        column("nodes", Measure::Nodes),
        column("root gap", Measure::Gap),
    ];
    // A host's log has neither a trace nor a root bound.
    let is_hosted = experiment.samples().any(|sample| sample.run.seed.is_some());
    columns.retain(|own| {
        own[1..].iter().any(|cell| cell != "-")
            && !(is_hosted && ["gap at equal time", "root gap"].contains(&&*own[0]))
    });
    transposed(&columns)
}

fn by_lambda(experiment: &Experiment) -> Table {
    let mut table = vec![row("mean by lambda", experiment.groups.keys().cloned())];
    for (name, measure) in [("time", Measure::Time), ("root gap", Measure::Gap)] {
        table.extend(experiment.arms.iter().map(|(&cuts, arm)| {
            let cells = experiment
                .groups
                .values()
                .map(|samples| cell(Layout::Words, measure, measure.mean(samples, cuts)));
            row(format!("{name}, {arm}"), cells)
        }));
    }
    table
}

fn by_instance(experiment: &Experiment) -> Table {
    let lines = experiment.instances.iter().map(|(label, samples)| {
        row(
            label,
            experiment
                .arms
                .keys()
                .map(|&cuts| run_with(samples, cuts).map_or("-".into(), |run| ending_text(&run.result))),
        )
    });
    [row("time to prove", experiment.arms.values().map(ToString::to_string))]
        .into_iter()
        .chain(lines)
        .collect()
}

/// Each measure with each setting. Without cuts there are none to count.
pub fn pairs(measures: &[Measure], settings: &[Cuts]) -> Vec<(Measure, Cuts)> {
    let all = measures.iter().flat_map(|&measure| settings.iter().map(move |&cuts| (measure, cuts)));
    all.filter(|&pair| pair != (Measure::Cuts, Cuts::None)).collect()
}

/// The means by λ or by file, and the summary by setting.
fn paper_tables(experiment: &Experiment) -> Vec<Table> {
    let settings = Vec::from_iter(experiment.arms.keys().copied());
    let mut measures = pairs(&Measure::PAPER, &settings);
    if experiment.samples().any(|sample| !sample.run.is_solved()) {
        measures.extend(pairs(&[Measure::EndGap], &settings));
    }
    let corner = if experiment.is_family { "lambda" } else { "instance" };
    let mut means = vec![row(corner, measures.iter().map(|(measure, cuts)| measure.name(*cuts)))];
    for (label, samples) in &experiment.groups {
        means.push(row(
            label,
            measures.iter().map(|&(measure, cuts)| cell(Layout::Paper, measure, measure.mean(samples, cuts))),
        ));
    }
    let mut summary = vec![row("cuts", ["solved", "sgm time", "sgm nodes"].map(String::from))];
    for cuts in settings {
        let cells = [Measure::Solved, Measure::Time, Measure::Nodes].map(|measure| {
            cell(Layout::Paper, measure, measure.shifted_geometric_mean(experiment.samples(), cuts))
        });
        summary.push(row(cuts, cells));
    }
    vec![if experiment.is_family { transposed(&means) } else { means }, summary]
}
