//! Models with ties, shared and cancelling terms, equations and rounded decimals, in several spellings, against
//! enumeration, and one in four with random techniques off. POLARCUT_CASES sets how many models there are, and
//! POLARCUT_FIRST_SEED which. POLARCUT_LOG=info shows their logs.

mod blocks;
mod model;
mod rare;
mod spelling;

use std::collections::BTreeSet;

use polarcut::internal::techniques;
use polarcut::{Cuts, Driver, Options, Outcome, Parameters, Status};
use polarcut_models::internal::Format;

use blocks::block_model;
use model::{Author, Model};
use spelling::Spelling::{Complemented, Cones, Maximised, Permuted, Plain, Scaled, Split, Written};
use spelling::Stated;

/// What the search counts, beside cuts and presolve.
const REDUCTIONS: [&str; 7] =
    ["dominance", "minorant", "no whole solution", "probing", "reduced cost", "restart", "split sum"];

/// The cuts that only the models with blocks need.
const DUAL: &str = "dual";

fn fault(model: &Model, best: Option<f64>, stated: &Stated, outcome: &Outcome) -> Option<String> {
    let own = |value: Option<f64>| value.map(|value| value / stated.factor);
    let (objective, bound) = (own(outcome.objective), own(outcome.bound));
    let report =
        format!("{} with {objective:?} and bound {bound:?}, but the optimum is {best:?}", outcome.status);
    let is_near = |a: f64, b: f64| (a - b).abs() <= 2e-5 * b.abs().max(1.0);
    let is_right = match (outcome.status, &outcome.values) {
        (Status::Infeasible, None) => best.is_none(),
        (Status::Optimal, Some(values)) => {
            // A point may be feasible only within the tolerance, and then beat enumeration.
            let worth = model.value(&stated.point(values), 2e-5);
            worth.zip(objective).is_some_and(|(worth, objective)| is_near(objective, worth))
                && best.is_none_or(|best| {
                    objective.is_some_and(|value| value <= best || is_near(value, best))
                        && bound.is_some_and(|bound| bound <= best + 1e-7 * best.abs().max(1.0))
                })
                && outcome.violation.is_some_and(|largest| largest <= 1e-5 * stated.factor.abs().max(1e3))
        }
        _ => false,
    };
    (!is_right)
        .then(|| format!("{report}, at {:?}", outcome.values.as_ref().map(|values| stated.point(values))))
}

/// Models with rounded decimals in a tight row: scaled up, with a repeated variable, and as an equation for HiGHS.
/// From 7752 on, HiGHS keeps giving the mip driver points that are no solutions.
const HARD_SEEDS: [u64; 16] = [
    21257, 21633, 24347, 32862, 66779, 76053, 58221, 52820, 7752, 8460, 59660, 65300, 75626, 118090, 134800,
    155870,
];

/// Solves `cases` models and those of the `hard` seeds. Returns the techniques that fired.
fn campaign(cases: u64, hard: &[u64], write: fn(&mut Author) -> (Model, Option<f64>)) -> BTreeSet<String> {
    let setting =
        |name: &str, default: u64| std::env::var(name).map_or(default, |text| text.parse().unwrap());
    let (first, count) = (setting("POLARCUT_FIRST_SEED", 0), setting("POLARCUT_CASES", cases));
    _ = env_logger::Builder::new().parse_env("POLARCUT_LOG").is_test(true).try_init();
    let (mut faults, mut fired) = (Vec::new(), BTreeSet::new());
    for seed in (first..first + count).chain(hard.iter().copied().filter(|_| count > 1)) {
        let mut author = Author::new(seed);
        let (model, best) = write(&mut author);
        let format = author.pick(&[Format::Lp, Format::Mps]);
        let other =
            author.pick(&[Permuted, Complemented, Scaled, Maximised, Split, Cones, Cones, Written(format)]);
        for spelling in [Plain, other] {
            let (stated, mut options) = (Stated::new(&model, spelling, &mut author), Options::default());
            options.cuts = author.pick(&[Cuts::All, Cuts::All, Cuts::All, Cuts::Paper, Cuts::None]);
            options.driver =
                author.pick(&[Driver::Auto, Driver::Auto, Driver::Tree, Driver::Tree, Driver::Mip]);
            (options.gap, options.time_limit) = (1e-6, Some(10.0));
            let mut switcher = Author::new(!seed);
            for row in Parameters::TABLE.iter().filter(|row| row.default == "on" && seed % 4 == 3) {
                options.parameters.set(row.name, switcher.pick(&[true, true, false])).unwrap();
            }
            if seed % 4 == 1 {
                options.parameters.set("own_simplex_rows", 0).unwrap();
            }
            let found = match polarcut_highs::solve(&stated.problem, &options) {
                Ok(outcome) => {
                    fired.extend(
                        outcome
                            .cuts
                            .keys()
                            .cloned()
                            .chain(outcome.reductions.0.keys().map(|name| name.to_string())),
                    );
                    fault(&model, best, &stated, &outcome)
                }
                Err(error) => Some(error.to_string()),
            };
            let Options { cuts, driver, .. } = options;
            let shown = if count == 1 { format!("\n{model:?}") } else { String::new() };
            faults.extend(
                found.map(|fault| format!("seed {seed}, {spelling:?}, {cuts}, {driver}: {fault}{shown}")),
            );
        }
    }
    assert!(faults.is_empty(), "{} faults:\n{}", faults.len(), faults.join("\n"));
    fired
}

#[test]
fn every_spelling_has_the_enumerated_optimum_and_every_technique_fires() {
    let mut fired = campaign(3000, &HARD_SEEDS, |author| {
        let model = author.model();
        let best = model.optimum();
        (model, best)
    });
    fired.insert(DUAL.into());
    fired.extend(rare::MODELS.map(|model| model.0.to_string()));
    let idle =
        Vec::from_iter(techniques().into_iter().chain(REDUCTIONS).filter(|name| !fired.contains(*name)));
    assert!(idle.is_empty(), "never fired: {idle:?}");
}

#[test]
fn items_in_blocks_have_the_enumerated_optimum() {
    assert!(campaign(800, &[], block_model).contains(DUAL));
}
