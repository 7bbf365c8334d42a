//! Groups runs into experiments.

use std::collections::{BTreeMap, BTreeSet};

use polarcut::{Cuts, Outcome};
use polarcut_models::Recipe;

use crate::effort::first_proof;
use crate::runs::{Arm, Run};

/// A run beside the others on its instance.
#[derive(Clone, Copy)]
pub struct Sample<'a> {
    pub run: &'a Run,
    /// The best objective of any run.
    best: Option<f64>,
    /// When the fastest setting had finished.
    pub effort: f64,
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

pub type Groups<'a> = BTreeMap<String, Vec<Sample<'a>>>;

/// The runs of one family at one size, or of all files, under the same settings.
#[derive(Default)]
pub struct Experiment<'a> {
    pub title: String,
    pub is_family: bool,
    /// By λ or by file.
    pub groups: Groups<'a>,
    /// By instance and the host's seed.
    pub instances: Groups<'a>,
    pub arms: BTreeMap<Cuts, Arm>,
}

impl<'a> Experiment<'a> {
    pub fn samples(&self) -> impl Iterator<Item = &Sample<'a>> {
        self.groups.values().flatten()
    }

    pub fn machines(&self) -> String {
        let names = BTreeSet::from_iter(
            self.samples().map(|sample| sample.run.machine.as_deref().unwrap_or("not recorded")),
        );
        format!("Machine: {}", Vec::from_iter(names).join("; "))
    }
}

pub fn run_with<'a>(samples: &[Sample<'a>], cuts: Cuts) -> Option<&'a Run> {
    samples.iter().map(|sample| sample.run).find(|run| run.cuts == cuts)
}

/// The published setting has an Ω for each λ, and yet makes one table. An Ω that the user chose for other λ too does not.
fn title(run: &Run, runs: &[Run]) -> String {
    let plain = if run.seed.is_some() { "models" } else { "files" };
    let is_fitted = |own: &Recipe| own.omega == Recipe::as_published(own.family, own.lambda, own.seed).omega;
    let subject = run.instance.recipe.map_or(plain.into(), |recipe| {
        let mut alike = runs.iter().filter_map(|other| other.instance.recipe);
        let is_published = is_fitted(&recipe)
            && alike.all(|own| (own.family, own.omega) != (recipe.family, recipe.omega) || is_fitted(&own));
        let omega = recipe.omega.map_or(String::new(), |omega| format!(", omega = {omega}"));
        format!(
            "{}, n = {}{}",
            recipe.family.name(),
            recipe.n,
            if is_published { ", as published" } else { &omega }
        )
    });
    format!("{subject}; {}, {}", run.solver, run.settings.describe())
}

fn instance_label(run: &Run) -> String {
    run.instance.name.clone() + &run.seed.map_or(String::new(), |seed| format!(", seed {seed}"))
}

/// Of repeated runs, the last one counts.
pub fn experiments(runs: &[Run]) -> Vec<Experiment<'_>> {
    let (mut best, mut latest) = (BTreeMap::new(), BTreeMap::<_, BTreeMap<Cuts, &Run>>::new());
    for run in runs {
        if let Some(objective) = run.result.objective {
            let known: &mut f64 = best.entry(run.instance.key()).or_insert(objective);
            *known = if run.sense.sign() * (objective - *known) < 0.0 { objective } else { *known };
        }
        latest.entry((title(run, runs), instance_label(run))).or_default().insert(run.cuts, run);
    }
    let mut experiments: BTreeMap<String, Experiment> = BTreeMap::new();
    for ((title, instance), runs) in latest {
        let experiment =
            experiments.entry(title.clone()).or_insert(Experiment { title, ..Experiment::default() });
        let effort = first_proof(runs.values().map(|run| &run.result));
        for run in runs.into_values() {
            let sample = Sample { run, best: best.get(&run.instance.key()).copied(), effort };
            let group =
                run.instance.recipe.map_or(run.instance.name.clone(), |recipe| recipe.lambda.to_string());
            experiment.is_family = run.instance.recipe.is_some();
            experiment.groups.entry(group).or_default().push(sample);
            experiment.instances.entry(instance.clone()).or_default().push(sample);
            experiment.arms.insert(run.cuts, Arm::of(run));
        }
    }
    experiments.into_values().collect()
}
