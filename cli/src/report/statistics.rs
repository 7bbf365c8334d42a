//! Groups runs, and averages each group.

use std::collections::BTreeMap;

use polarcut::Cuts;
use polarcut::Outcome;

use crate::runs::Run;

const TIME_SHIFT: f64 = 0.01;
const NODE_SHIFT: f64 = 10.0;

pub const LEGEND: &str = "No prefix: --cuts none; c: --cuts paper; a: --cuts all. gap is the root gap in percent of the best \
    known solution, and time is in seconds. These, nodes and cuts are means; cuts leaves out the outer approximation of \
    cones. * marks a mean with runs that stopped unsolved, which count with the time and nodes they had used. sgm is the \
    shifted geometric mean, with a shift of 0.01 s or 10 nodes.";

/// A run, and the best objective that any run found for its instance.
#[derive(Clone, Copy)]
pub struct Sample<'a> {
    pub run: &'a Run,
    best: Option<f64>,
}

impl Sample<'_> {
    pub fn percent_from_best(&self, bound: Option<f64>) -> Option<f64> {
        let (best, bound) = self.best.zip(bound)?;
        // Beside an optimum of zero, a bound's allowance for rounding is no gap.
        if best == 0.0 && bound.abs() < 1e-6 {
            Some(0.0)
        } else {
            Some(100.0 * Outcome::gap_between(Some(best), Some(bound))?)
        }
    }
}

/// The runs of one family at one size, or of all files, under the same settings.
pub struct Experiment<'a> {
    pub title: String,
    pub is_family: bool,
    /// By λ or by file.
    pub groups: BTreeMap<String, Vec<Sample<'a>>>,
    pub cuts: Vec<Cuts>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Measure {
    Gap,
    Time,
    Nodes,
    Cuts,
    Solved,
}

/// A number, and how many of the runs behind it were solved.
pub struct Figure {
    pub value: Option<f64>,
    pub solved: usize,
    pub runs: usize,
}

impl Measure {
    pub const ALL: [Self; 5] = [Self::Gap, Self::Time, Self::Nodes, Self::Cuts, Self::Solved];

    pub fn name(self, cuts: Cuts) -> String {
        let prefix = match cuts {
            Cuts::None => "",
            Cuts::Paper if self == Self::Cuts => "",
            Cuts::Paper => "c",
            _ => "a",
        };
        format!("{prefix}{}", ["gap", "time", "nodes", "cuts", "solved"][self as usize])
    }

    fn value(self, sample: &Sample) -> Option<f64> {
        let result = &sample.run.result;
        Some(match self {
            Self::Gap => sample.percent_from_best(result.root_bound)?,
            Self::Time => result.seconds,
            Self::Nodes => result.nodes as f64,
            Self::Cuts => {
                result.cuts.iter().filter(|entry| entry.0 != "cone").map(|entry| *entry.1 as f64).sum()
            }
            Self::Solved => f64::from(sample.run.is_solved()),
        })
    }

    fn average<'a>(
        self,
        samples: impl IntoIterator<Item = &'a Sample<'a>>,
        cuts: Cuts,
        scale: impl Fn(f64) -> f64,
    ) -> Figure {
        let samples: Vec<_> = samples.into_iter().filter(|sample| sample.run.cuts == cuts).collect();
        let total: Option<f64> = samples.iter().map(|sample| self.value(sample).map(&scale)).sum();
        let (runs, solved) = (samples.len(), samples.iter().filter(|sample| sample.run.is_solved()).count());
        Figure { value: total.filter(|_| runs > 0).map(|total| total / runs as f64 + 0.0), solved, runs }
    }

    pub fn mean<'a>(self, samples: impl IntoIterator<Item = &'a Sample<'a>>, cuts: Cuts) -> Figure {
        self.average(samples, cuts, |value| value)
    }

    pub fn shifted_geometric_mean<'a>(
        self,
        samples: impl IntoIterator<Item = &'a Sample<'a>>,
        cuts: Cuts,
    ) -> Figure {
        let shift = if self == Self::Time { TIME_SHIFT } else { NODE_SHIFT };
        let logarithm = self.average(samples, cuts, |value| (value / shift).ln_1p());
        Figure { value: logarithm.value.map(|mean| shift * mean.exp_m1()), ..logarithm }
    }
}

impl<'a> Experiment<'a> {
    pub fn samples(&self) -> impl Iterator<Item = &Sample<'a>> {
        self.groups.values().flatten()
    }

    /// The paper's rows, for the settings that were run.
    pub fn measures(&self) -> Vec<(Measure, Cuts)> {
        let all =
            Measure::ALL.into_iter().flat_map(|measure| self.cuts.iter().map(move |&cuts| (measure, cuts)));
        all.filter(|&pair| pair != (Measure::Cuts, Cuts::None)).collect()
    }
}

fn title(run: &Run) -> String {
    let subject = run.instance.recipe.map_or("files".into(), |recipe| {
        let omega = recipe.omega.map_or(String::new(), |omega| format!(", omega = {omega}"));
        format!("{}, n = {}{omega}", recipe.family.name(), recipe.n)
    });
    format!("{subject}; {}, {}", run.solver, run.settings.describe())
}

/// Of repeated runs, the last one counts.
pub fn experiments(runs: &[Run]) -> Vec<Experiment<'_>> {
    let (mut best, mut latest) = (BTreeMap::new(), BTreeMap::new());
    for run in runs {
        if let Some(objective) = run.result.objective {
            let known: &mut f64 = best.entry(run.instance.key()).or_insert(objective);
            *known = if run.sense.sign() * (objective - *known) < 0.0 { objective } else { *known };
        }
        latest.insert((title(run), &run.instance.name, run.cuts), run);
    }
    let mut experiments: BTreeMap<String, Experiment> = BTreeMap::new();
    for ((title, name, cuts), run) in latest {
        let is_family = run.instance.recipe.is_some();
        let experiment = experiments.entry(title.clone()).or_insert(Experiment {
            title,
            is_family,
            groups: BTreeMap::new(),
            cuts: Vec::new(),
        });
        let label = run.instance.recipe.map_or(name.clone(), |recipe| recipe.lambda.to_string());
        experiment
            .groups
            .entry(label)
            .or_default()
            .push(Sample { run, best: best.get(&run.instance.key()).copied() });
        if let Err(place) = experiment.cuts.binary_search(&cuts) {
            experiment.cuts.insert(place, cuts);
        }
    }
    experiments.into_values().collect()
}
