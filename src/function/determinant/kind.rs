//! The log-determinant as a kind of function. It is submodular, and need not be monotone.

use std::sync::{Arc, OnceLock};

use super::kernel::Kernel;
use super::planes::{Method, Planes};
use crate::function::algebra::Function;
use crate::function::kind::{Restricted, SetFunction, Tracker};
use crate::function::piece::Decomposition;
use crate::function::slot::Slot;
use crate::function::submodular::{Submodular, marginals_by_values};
use crate::function::survey::Survey;
use crate::numerics::Result;

/// For a cut: the most effort on one plane, and the calls in which linx settles its scalings.
const MOST_PLANE_EFFORT: f64 = 0.01;
const LINX_CALLS: usize = 12;
/// The effort of all gains at a set: once, for each item, and for each item and square of the factor's order.
const SECONDS: [f64; 3] = [3e-6, 3e-8, 2e-10];

#[derive(Clone, Debug)]
struct LogDet {
    kernel: Arc<Kernel>,
    /// The variable of each item. They rise, and repeat where a variable was given twice.
    places: Vec<usize>,
    planes: Arc<OnceLock<Vec<(Method, Planes)>>>,
}

impl Function {
    /// The log-determinant of the chosen rows and columns of a symmetric positive definite matrix, and 0 for none.
    ///
    /// For a covariance matrix, that is twice the entropy of the chosen variables, less a constant for each.
    pub fn logdet(matrix: &[impl AsRef<[f64]>]) -> Self {
        Self::checked(matrix.len(), || Kernel::dense(matrix).map(LogDet::plain))
    }

    /// log det(M + Σ xᵢ·vᵢvᵢ′), the criterion of D-optimal design. `prior` is M, which is symmetric and positive definite.
    pub fn d_optimal(prior: &[impl AsRef<[f64]>], vectors: &[impl AsRef<[f64]>]) -> Self {
        let (n, design) = (vectors.len(), Kernel::design(prior, vectors));
        let constant = design.as_ref().map_or(0.0, |design| design.0);
        Self::checked(n, || design.map(|design| LogDet::plain(design.1)))
            + Self::linear(vec![0.0; n], constant)
    }
}

impl LogDet {
    fn plain(kernel: Kernel) -> Self {
        Self { places: (0..kernel.len()).collect(), kernel: kernel.into(), planes: Arc::default() }
    }

    fn is_plain(&self) -> bool {
        self.places.last().is_none_or(|last| last + 1 == self.places.len())
    }
}

impl SetFunction for LogDet {
    fn kind(&self) -> &'static str {
        "logdet"
    }

    fn value(&self, set: &[bool]) -> Result<f64> {
        self.kernel.value(&Vec::from_iter(self.places.iter().map(|&place| set[place])))
    }

    fn restrict(&self, slots: &[Slot], len: usize) -> Restricted {
        if slots.iter().copied().eq((0..len).map(Slot::Free)) {
            return Restricted::to(self.clone());
        }
        let (mut chosen, mut free) = (Vec::new(), Vec::new());
        for (item, &place) in self.places.iter().enumerate() {
            match slots[place] {
                Slot::Fixed(is_chosen) => chosen.extend(is_chosen.then_some(item)),
                Slot::Free(place) => free.push((place, item)),
            }
        }
        free.sort_unstable();
        let (places, free): (Vec<_>, Vec<_>) = free.into_iter().unzip();
        // The whole matrix was factored with room to spare, so its parts can be too.
        let (constant, kernel) = self.kernel.given(&chosen, &free).expect("a part of a definite matrix");
        Restricted { constant, ..Restricted::to(Self { places, ..Self::plain(kernel) }) }
    }

    fn decompose(&self, scale: f64, variables: &[usize]) -> Result<Decomposition> {
        let survey = Survey::of(self, variables.len(), self.kernel.noise)?;
        Ok(survey.decompose(self.clone(), scale, variables, "a log-determinant"))
    }

    fn is_submodular(&self, scale: f64) -> bool {
        scale > 0.0
    }

    fn kernel(&self) -> Option<&Arc<Kernel>> {
        self.is_plain().then_some(&self.kernel)
    }

    fn track<'a>(&'a self, set: &[bool]) -> Result<Box<dyn Tracker + 'a>> {
        Ok(Box::new(Refactoring { function: self, set: set.to_vec(), marginals: Vec::new(), effort: 0.0 }))
    }
}

impl Submodular for LogDet {
    fn set_value(&self, set: &[bool]) -> Result<f64> {
        self.value(set)
    }

    fn chain(&self, order: &[u32], gains: &mut [f64]) -> Result<()> {
        let mut ranks = vec![0; order.len()];
        order.iter().enumerate().for_each(|(rank, &place)| ranks[place as usize] = rank);
        let mut items = Vec::from_iter(0..self.places.len());
        items.sort_by_key(|&item| ranks[self.places[item]]);
        gains.fill(0.0);
        items
            .iter()
            .zip(self.kernel.chain(&items)?)
            .for_each(|(&item, gain)| gains[ranks[self.places[item]]] += gain);
        Ok(())
    }

    fn marginals(&self, set: &[bool], marginals: &mut [f64]) -> Result<()> {
        if self.is_plain() {
            self.kernel.marginals(set, marginals)
        } else {
            marginals_by_values(self, set, marginals)
        }
    }

    fn plane_above(&self, point: &[f64]) -> Option<(f64, Vec<f64>)> {
        let all = self.planes.get_or_init(|| {
            let is_quick = |&method: &Method| {
                self.kernel.plane_effort(method).is_some_and(|own| own < MOST_PLANE_EFFORT)
            };
            let methods =
                [Method::Linx, Method::Factorisation, Method::Mirrored].into_iter().filter(is_quick);
            methods.filter_map(|method| Some((method, Kernel::clone(&self.kernel).planes(method)?))).collect()
        });
        let x = Vec::from_iter(self.places.iter().map(|&place| point[place]));
        let found = all.iter().filter_map(|(method, planes)| {
            let (mut scalings, mut slopes) = (vec![[f32::NAN; 2]; x.len()], vec![0.0; x.len()]);
            let calls = if *method == Method::Linx { LINX_CALLS } else { 1 };
            let constant = (0..calls).map(|_| planes.at(&x, &mut scalings, &mut slopes)).last()??;
            Some((
                constant + slopes.iter().zip(&x).map(|(slope, x)| slope * x).sum::<f64>(),
                constant,
                slopes,
            ))
        });
        let (_, constant, slopes) = found.min_by(|a, b| a.0.total_cmp(&b.0))?;
        let mut merged = vec![0.0; point.len()];
        self.places.iter().zip(slopes).for_each(|(&place, slope)| merged[place] += slope);
        Some((constant, merged))
    }
}

/// Computes all gains at once, when the first is asked for.
struct Refactoring<'a> {
    function: &'a LogDet,
    set: Vec<bool>,
    /// Empty after a flip.
    marginals: Vec<f64>,
    effort: f64,
}

impl Tracker for Refactoring<'_> {
    fn change(&mut self, place: usize, chosen: bool) -> Result<f64> {
        if self.marginals.is_empty() {
            self.marginals.resize(self.set.len(), 0.0);
            self.function.marginals(&self.set, &mut self.marginals)?;
            let order =
                self.set.iter().filter(|chosen| **chosen).count().min(self.function.kernel.order()) as f64;
            self.effort +=
                SECONDS[0] + self.set.len() as f64 * (SECONDS[1] + SECONDS[2] * (order + 10.0).powi(2));
        }
        Ok(if chosen { self.marginals[place] } else { -self.marginals[place] })
    }

    fn flip(&mut self, place: usize, chosen: bool) -> Result<()> {
        self.set[place] = chosen;
        self.marginals.clear();
        Ok(())
    }

    fn effort(&self) -> f64 {
        self.effort
    }
}
