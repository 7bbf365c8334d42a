//! Turns LP points into solutions by rounding and local search.

use polarcut::Result;
use polarcut::internal::{Backoff, Domain, Incumbent, LocalSearch, Reduction};

pub(crate) struct Rounding<'a> {
    reduction: &'a Reduction,
    backoff: Backoff,
    search: Option<LocalSearch<'a>>,
    last_start: Vec<f64>,
}

impl<'a> Rounding<'a> {
    pub fn new(reduction: &'a Reduction) -> Self {
        Self { reduction, backoff: Backoff::up_to(200.0), search: None, last_start: Vec::new() }
    }

    /// Like [`Self::improve`], but ever more rarely while that finds nothing.
    pub fn improve_if_due(
        &mut self,
        point: &[f64],
        domain: &Domain,
        incumbent: &mut Incumbent,
    ) -> Result<()> {
        if self.backoff.is_due() {
            let has_paid = self.improve(point, domain, incumbent)?;
            self.backoff.record(has_paid);
        }
        Ok(())
    }

    /// Searches from the rounded point over the binaries that the domain leaves free.
    pub fn improve(&mut self, point: &[f64], domain: &Domain, incumbent: &mut Incumbent) -> Result<bool> {
        let problem = &self.reduction.problem;
        let rounded = |(x, variable): (usize, &polarcut::Variable)| {
            let value = point[x].max(domain.lower[x]).min(domain.upper[x]);
            if variable.integer { value.round() } else { value }
        };
        let start: Vec<f64> = problem.variables.iter().enumerate().map(rounded).collect();
        if start == self.last_start {
            return Ok(false);
        }
        let movable: Vec<usize> =
            (0..start.len()).filter(|&x| problem.variables[x].is_binary() && !domain.is_fixed(x)).collect();
        let search = match &mut self.search {
            Some(search) => search,
            none => none.insert(LocalSearch::new(problem, &start)?),
        };
        let found = search.improve(&start, &movable)?;
        self.last_start = start;
        match found {
            Some((value, values)) if value < incumbent.value => {
                incumbent.offer(self.reduction.expand(values)?)
            }
            _ => Ok(false),
        }
    }
}
