//! What is measured of a run, and its averages.

use polarcut::Cuts;

use super::experiment::Sample;
use crate::effort::{capped_gap, gap_after};

const TIME_SHIFT: f64 = 0.01;
const NODE_SHIFT: f64 = 10.0;

#[derive(Clone, Copy, PartialEq)]
pub enum Measure {
    Gap,
    Time,
    Nodes,
    Cuts,
    Solved,
    /// When the fastest setting had finished.
    EqualGap,
    /// Of the runs that stopped unsolved.
    FinalGap,
    /// The same against the best solution of any run, as the root gap is.
    EndGap,
}

/// A number, and how many of the runs behind it were solved.
pub struct Figure {
    pub value: Option<f64>,
    pub solved: usize,
    pub runs: usize,
}

impl Measure {
    pub const PAPER: [Self; 5] = [Self::Gap, Self::Time, Self::Nodes, Self::Cuts, Self::Solved];

    pub fn name(self, cuts: Cuts) -> String {
        let prefix = match cuts {
            Cuts::None => "",
            Cuts::Paper if self == Self::Cuts => "",
            Cuts::Paper => "c",
            _ => "a",
        };
        format!(
            "{prefix}{}",
            ["gap", "time", "nodes", "cuts", "solved", "equalgap", "finalgap", "endgap"][self as usize]
        )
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
            Self::EqualGap => gap_after(result, &sample.run.trace, sample.effort)?,
            Self::FinalGap => capped_gap(result.objective, result.bound),
            Self::EndGap => sample.percent_from_best(result.bound)?,
        })
    }

    fn average<'a>(
        self,
        samples: impl IntoIterator<Item = &'a Sample<'a>>,
        cuts: Cuts,
        scale: impl Fn(f64) -> f64,
    ) -> Figure {
        let counts = |sample: &&Sample| {
            sample.run.cuts == cuts
                && !(matches!(self, Self::FinalGap | Self::EndGap) && sample.run.is_solved())
        };
        let samples: Vec<_> = samples.into_iter().filter(counts).collect();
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
