//! The three random families of Atamtürk and Narayanan's Section 4.

use polarcut::internal::require;
use polarcut::{Error, Problem, Result};
use rand::{RngCore, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};

use crate::json::types::{Binaries, ConstraintEntry, Kind, ProblemFile, TermEntry, VERSION, Whole};

/// A family of random problems.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Family {
    /// A dense binary quadratic; λ is the share of negative products.
    Quadratic,
    /// Mean, deviation, skewness and kurtosis under a budget; λ weighs the submodular terms.
    Moments,
    /// A ratio less a linear reward; it is submodular at λ = 1.
    Fractional,
}

impl Family {
    /// The name in flags and logs.
    pub fn name(self) -> &'static str {
        match self {
            Self::Quadratic => "quadratic",
            Self::Moments => "moments",
            Self::Fractional => "fractional",
        }
    }
}

impl std::str::FromStr for Family {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let found = [Self::Quadratic, Self::Moments, Self::Fractional]
            .into_iter()
            .find(|family| family.name() == text);
        found.ok_or_else(|| {
            Error::Input(format!("a family is quadratic, moments or fractional, not {text:?}"))
        })
    }
}

/// What decides one generated problem. It gives the same numbers on every platform.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Recipe {
    /// The family.
    pub family: Family,
    /// The number of binaries.
    pub n: usize,
    /// Between 0 and 1. The problem is the more submodular, the larger this is.
    pub lambda: f64,
    /// Of the random numbers.
    pub seed: u64,
    /// The weight Ω of the linear reward. By default it balances the nonlinear part.
    pub omega: Option<f64>,
}

struct Draws(ChaCha8Rng);

impl Draws {
    fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * ((self.0.next_u64() >> 11) as f64 / (1_u64 << 53) as f64)
    }

    fn list(&mut self, n: usize, low: f64, high: f64) -> Vec<f64> {
        (0..n).map(|_| self.between(low, high)).collect()
    }
}

fn linear(scale: f64, weights: Vec<f64>) -> TermEntry {
    TermEntry { scale: Some(scale), weights: Some(weights), ..TermEntry::default() }
}

fn sum(values: &[f64]) -> f64 {
    values.iter().sum()
}

impl Recipe {
    /// At the default size: 200 for quadratic, 100 for moments and 50 for fractional.
    pub fn new(family: Family, lambda: f64, seed: u64) -> Self {
        let n = match family {
            Family::Quadratic => 200,
            Family::Moments => 100,
            Family::Fractional => 50,
        };
        Self { family, n, lambda, seed, omega: None }
    }

    /// With an n and an Ω at which the root gaps without cuts are near those of the paper, which states no Ω, and no n
    /// for the fractional family. Ω is fitted for each of its six values of λ, and the nearest counts.
    pub fn as_published(family: Family, lambda: f64, seed: u64) -> Self {
        let (n, omegas) = match family {
            Family::Quadratic => (200, [0.7, 0.35, 0.27, 0.4, 0.9, 0.89]),
            Family::Moments => (100, [0.0354, 0.00928, 0.02, 0.0581, 0.102, 0.148]),
            Family::Fractional => (20, [0.0417, 0.0473, 0.047, 0.0501, 0.0428, 0.0275]),
        };
        let nearest = ((5.0 * lambda).round() as usize).min(omegas.len() - 1);
        Self { family, n, lambda, seed, omega: Some(omegas[nearest]) }
    }

    /// A name that tells recipes apart.
    pub fn name(&self) -> String {
        let omega = self.omega.map_or(String::new(), |omega| format!("_omega{omega}"));
        format!("{}_n{}_lambda{}{omega}_seed{}", self.family.name(), self.n, self.lambda, self.seed)
    }

    /// The problem.
    pub fn problem(&self) -> Result<Problem> {
        self.file()?.build(None)
    }

    /// The problem file.
    pub fn json(&self) -> Result<String> {
        Ok(format!("{}\n", serde_json::json!(self.file()?)))
    }

    /// Checks that every parameter is in its range.
    pub fn validate(&self) -> Result<()> {
        let most = if self.family == Family::Quadratic { 5_000 } else { 2_000_000 };
        require!((1..=most).contains(&self.n), "n must lie between 1 and {most}, found {}", self.n);
        require!(
            (0.0..=1.0).contains(&self.lambda),
            "lambda must lie between 0 and 1, found {}",
            self.lambda
        );
        require!(
            self.omega.is_none_or(|omega| omega.abs() <= 1e100),
            "omega must be finite and at most 1e100 in size"
        );
        Ok(())
    }

    fn file(&self) -> Result<ProblemFile> {
        self.validate()?;
        let mut draws = Draws(ChaCha8Rng::seed_from_u64(self.seed));
        let (objective, constraints) = match self.family {
            Family::Quadratic => (self.quadratic(&mut draws), Vec::new()),
            Family::Moments => self.moments(&mut draws),
            Family::Fractional => (self.fractional(&mut draws), Vec::new()),
        };
        let (version, name, binaries) =
            (Some(Whole(VERSION)), Some(self.name()), Some(Binaries::Count(Whole(self.n as u64))));
        Ok(ProblemFile { version, name, binaries, objective, constraints, ..ProblemFile::default() })
    }

    /// x′Qx + Ω·c′x. Each entry holds Qᵢⱼ + Qⱼᵢ.
    fn quadratic(&self, draws: &mut Draws) -> Vec<TermEntry> {
        let (negative, positive, others) =
            (100.0 * self.lambda, 100.0 * (1.0 - self.lambda), (self.n - 1) as f64);
        let costs = draws.list(self.n, -positive * others, negative * others);
        let pairs = (0..self.n).flat_map(|j| (0..j).map(move |i| (Whole(i as u64), Whole(j as u64))));
        let entries = pairs
            .map(|(i, j)| (i, j, draws.between(-negative, positive) + draws.between(-negative, positive)));
        let products =
            TermEntry { kind: Kind::Quadratic, entries: Some(entries.collect()), ..TermEntry::default() };
        vec![linear(self.omega.unwrap_or(1.0), costs), products]
    }

    /// −Ω·μ′x + λ·(Σσ²x)^½ − (1 − λ)·(Σγ³x)^⅓ + λ·(Σκ⁴x)^¼, within half of the total weight.
    fn moments(&self, draws: &mut Draws) -> (Vec<TermEntry>, Vec<ConstraintEntry>) {
        let (means, sizes) = (draws.list(self.n, 0.0, 100.0), draws.list(self.n, 0.0, 100.0));
        let (mut terms, mut at_full) = (Vec::new(), 0.0);
        for (order, scale) in [(2_u8, self.lambda), (3, self.lambda - 1.0), (4, self.lambda)] {
            let moment = |&mean: &f64| std::iter::repeat_n(draws.between(0.0, mean), order.into()).product();
            let (weights, exponent): (Vec<f64>, f64) =
                (means.iter().map(moment).collect(), f64::from(order).recip());
            // The platform's own pow may differ in its last digit.
            at_full += scale * libm::pow(sum(&weights), exponent);
            terms.extend((scale != 0.0).then(|| TermEntry {
                kind: Kind::Power,
                exponent: Some(exponent),
                ..linear(scale, weights)
            }));
        }
        terms.insert(0, linear(-self.omega.unwrap_or(1.4 * at_full.abs() / sum(&means)), means));
        let upper = Some(0.5 * sum(&sizes));
        (
            terms,
            vec![ConstraintEntry {
                name: Some("budget".into()),
                terms: vec![linear(1.0, sizes)],
                lower: None,
                upper,
            }],
        )
    }

    /// c′x / (1 + a′x) − Ω·s′x, where cᵢ/aᵢ lies in [1 + λ, 2].
    fn fractional(&self, draws: &mut Draws) -> Vec<TermEntry> {
        let (below, rewards) = (draws.list(self.n, 0.0, 10.0), draws.list(self.n, 0.0, 10.0));
        let above: Vec<f64> = below.iter().map(|a| a * draws.between(1.0 + self.lambda, 2.0)).collect();
        let omega = self.omega.unwrap_or(1.25 * sum(&above) / (1.0 + sum(&below)) / sum(&rewards));
        let ratio = TermEntry {
            kind: Kind::Ratio,
            numerator: Some(above),
            denominator: Some(below),
            ..TermEntry::default()
        };
        vec![ratio, linear(-omega, rewards)]
    }
}
