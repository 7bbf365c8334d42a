//! `polarcut bench`: every instance under every cut setting.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};

use indicatif::{ProgressBar, ProgressStyle};
use polarcut::internal::require;
use polarcut::{Cuts, Status};
use polarcut_models::internal::checksum;
use polarcut_models::{Family, Recipe, read_problem};

use crate::failure::{INTERRUPTED, Result, print, require_safe_output};
use crate::runs::{self, Instance, Run};
use crate::settings::{Settings, catch_interrupts};

#[derive(clap::Args)]
pub struct Bench {
    /// Families (quadratic, moments, fractional) or problem files [default: the three families]
    sources: Vec<String>,
    /// The log to which runs are appended; those that it holds are not repeated
    #[arg(long, short, value_name = "RUNS.jsonl")]
    output: PathBuf,
    /// The cut settings to compare
    #[arg(long, value_delimiter = ',', default_value = "none,paper,all")]
    cuts: Vec<Cuts>,
    /// The values of lambda
    #[arg(long, value_delimiter = ',', default_value = "0,0.2,0.4,0.6,0.8,1")]
    lambda: Vec<f64>,
    /// Instances for each lambda [default: 5]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..=100_000))]
    seeds: Option<u64>,
    /// The number of binaries [default: 200, 100 or 50, by family]
    #[arg(long)]
    n: Option<usize>,
    /// The weight of the linear reward [default: balances the nonlinear part]
    #[arg(long, allow_negative_numbers = true)]
    omega: Option<f64>,
    /// Take an n and an omega that give nearly the paper's root gaps
    #[arg(long, conflicts_with = "omega")]
    as_published: bool,
    /// Change the defaults to n = 20, two seeds and one second a run, from 60
    #[arg(long)]
    quick: bool,
    /// Runs at a time
    #[arg(long, short, value_name = "N", default_value = "1", value_parser = clap::value_parser!(u16).range(1..=1024))]
    jobs: u16,
    /// Take only every N-th instance, starting with the K-th; K counts from 1
    #[arg(long, value_name = "K/N", default_value = "1/1", value_parser = parse_shard)]
    shard: (usize, usize),
    #[command(flatten)]
    settings: Settings,
}

fn parse_shard(text: &str) -> std::result::Result<(usize, usize), &'static str> {
    let shard = text.split_once('/').and_then(|(k, n)| k.parse().ok().zip(n.parse().ok()));
    shard.filter(|&(k, n)| 1 <= k && k <= n).ok_or("expected K/N with 1 <= K <= N")
}

impl Bench {
    /// Reads every file, so that a bad one stops the campaign before it starts.
    fn instances(&self) -> polarcut::Result<Vec<Instance>> {
        let families = ["quadratic", "moments", "fractional"].map(String::from);
        let mut instances = Vec::new();
        for source in if self.sources.is_empty() { &families[..] } else { &self.sources } {
            let Ok(family) = source.parse::<Family>() else {
                require!(
                    source != "-",
                    "bench reads each file several times, so it cannot take standard input"
                );
                require_safe_output(&self.output, &[source.into()])?;
                read_problem(source)?;
                instances.push(Instance {
                    name: source.clone(),
                    recipe: None,
                    checksum: Some(checksum(Path::new(source))?),
                });
                continue;
            };
            for &lambda in &self.lambda {
                for seed in 0..self.seeds.unwrap_or(if self.quick { 2 } else { 5 }) {
                    let mut recipe = if self.as_published { Recipe::as_published } else { Recipe::new }(
                        family, lambda, seed,
                    );
                    (recipe.n, recipe.omega) = (
                        self.n.unwrap_or(if self.quick { 20 } else { recipe.n }),
                        self.omega.or(recipe.omega),
                    );
                    recipe.validate()?;
                    instances.push(Instance { name: recipe.name(), recipe: Some(recipe), checksum: None });
                }
            }
        }
        Ok(instances.into_iter().skip(self.shard.0 - 1).step_by(self.shard.1).collect())
    }

    fn measure(&self, instance: &Instance, cuts: Cuts, stop: &Arc<AtomicBool>) -> polarcut::Result<Run> {
        let problem =
            instance.recipe.map_or_else(|| read_problem(&instance.name), |recipe| recipe.problem())?;
        let result = self
            .settings
            .solve(&problem, &self.settings.options(cuts, stop)?)
            .map_err(|error| error.at(&instance.name))?;
        Ok(Run {
            version: runs::VERSION,
            instance: instance.clone(),
            cuts,
            settings: self.settings.clone(),
            polarcut: env!("CARGO_PKG_VERSION").into(),
            solver: self.settings.solver_version(),
            sense: problem.sense,
            trace: result.trace.clone(),
            result,
            machine: Some(runs::machine()),
            seed: None,
        })
    }

    pub fn run(mut self) -> Result<u8> {
        self.settings.time_limit.get_or_insert(if self.quick { 1.0 } else { 60.0 });
        let stop = Arc::<AtomicBool>::default();
        self.settings.options(Cuts::All, &stop)?;
        require_safe_output(&self.output, &[])?;
        let instances = self.instances()?;
        let (logged, file) = runs::open(&self.output)?;
        runs::require_agreement(&logged)?;
        let mut pending: Vec<_> = instances
            .iter()
            .flat_map(|instance| self.cuts.iter().map(move |&cuts| (instance, cuts)))
            .collect();
        pending.retain(|&(instance, cuts)| {
            !logged.iter().any(|run| {
                (run.instance.key(), run.cuts, &run.settings, run.seed)
                    == (instance.key(), cuts, &self.settings, None)
            })
        });
        log::info!("{} runs to do; {} holds {}", pending.len(), self.output.display(), logged.len());
        let bar = progress_bar(pending.len());
        catch_interrupts(&stop);
        let (logged, next) = (Mutex::new(logged), AtomicUsize::new(0));
        let work = || -> Result<()> {
            while let Some(&(instance, cuts)) =
                pending.get(next.fetch_add(1, Relaxed)).filter(|_| !stop.load(Relaxed))
            {
                let run = self.measure(instance, cuts, &stop)?;
                if run.result.status == Status::Interrupted {
                    break;
                }
                let mut logged = logged.lock().unwrap_or_else(PoisonError::into_inner);
                runs::append(&file, &self.output, &run)?;
                bar.inc(1);
                let (done, all, result) = (bar.position(), pending.len(), &run.result);
                bar.suspend(|| {
                    log::info!(
                        "{done}/{all} {} --cuts {cuts}: {} in {:.3} s",
                        instance.name.escape_debug(),
                        result.status,
                        result.seconds
                    )
                });
                logged.push(run);
                runs::require_agreement(logged.iter().filter(|run| run.instance.key() == instance.key()))?;
            }
            Ok(())
        };
        let ended = std::thread::scope(|scope| {
            let jobs: Vec<_> = (0..self.jobs)
                .map(|_| scope.spawn(|| work().inspect_err(|_| stop.store(true, Relaxed))))
                .collect();
            jobs.into_iter()
                .try_for_each(|job| job.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
        });
        bar.finish_and_clear();
        ended?;
        print(&crate::report::terminal_text(&logged.into_inner().unwrap_or_else(PoisonError::into_inner)))?;
        Ok(if stop.load(Relaxed) { INTERRUPTED } else { 0 })
    }
}

fn progress_bar(runs: usize) -> ProgressBar {
    let bar = if log::log_enabled!(log::Level::Info) {
        ProgressBar::new(runs as u64)
    } else {
        ProgressBar::hidden()
    };
    bar.with_style(
        ProgressStyle::with_template("{wide_bar} {pos}/{len}, {eta} left")
            .unwrap_or_else(|_| ProgressStyle::default_bar()),
    )
}
