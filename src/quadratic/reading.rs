//! Reads a presolved problem as a quadratic program over items, if it is one.

use faer::Mat;

use super::program::{Item, QuadraticProgram};
use crate::function::Term;
use crate::numerics::tolerance::SOLVER_INFINITY;
use crate::numerics::{RegisterGuard, Row, merge_entries};
use crate::problem::{Cone, Implied, Problem};

/// Beyond this many items, a dense matrix is too slow to factor and too large to sweep.
pub(super) const MOST_DENSE_ITEMS: usize = 700;

/// Each cone with its cost, if all of them only state a convex quadratic of the objective.
fn costed_cones<'a>(problem: &'a Problem, costs: &[f64]) -> Option<Vec<(f64, &'a Cone)>> {
    let mut uses = vec![0; costs.len()];
    let in_rows = problem.constraints.iter().flat_map(|row| row.expression.variables());
    in_rows.chain(problem.held_variables()).for_each(|v| uses[v] += 1);
    let costed = |cone: &'a Cone| {
        let level = &problem.variables[cone.left];
        let is_free =
            !level.integer && level.lower <= 0.0 && level.upper == f64::INFINITY && uses[cone.left] == 1;
        (is_free && cone.right.is_none() && costs[cone.left] > 0.0).then_some((costs[cone.left], cone))
    };
    problem.cones.iter().map(costed).collect()
}

/// The items, and each variable's slot. A cone's level has none.
fn items_of(problem: &Problem) -> Option<(Vec<Item>, Vec<Option<usize>>)> {
    let variables = &problem.variables;
    let (mut items, mut slots, mut switches) = (Vec::new(), vec![None; variables.len()], Vec::new());
    let item = |binary, range| Item { binary, range, square: 0.0, charge: 0.0 };
    let mut is_taken = vec![false; variables.len()];
    problem.cones.iter().for_each(|cone| is_taken[cone.left] = true);
    if variables.iter().zip(&is_taken).any(|(variable, is_level)| !variable.integer && !is_level) {
        let (mut binaries, bounds) = (problem.on_off_binaries(), Implied::new(problem).bounds);
        let mut is_squared = vec![false; variables.len()];
        problem.cones.iter().flat_map(Cone::squared_variables).for_each(|v| is_squared[v] = true);
        for v in 0..variables.len() {
            if variables[v].integer || is_taken[v] {
                continue;
            }
            let range = bounds.span((v, 1.0));
            (range.1 - range.0 < SOLVER_INFINITY && !bounds.is_empty).then_some(())?;
            let is_fit = |&b: &usize| !is_taken[b] && !is_squared[b] && range.0 <= 0.0 && 0.0 <= range.1;
            let binary = binaries[v].take().filter(is_fit);
            if let Some(binary) = binary {
                is_taken[binary] = true;
                switches.push((binary, items.len()));
            }
            slots[v] = Some(items.len());
            items.push(item(binary, range));
        }
    }
    for (v, variable) in variables.iter().enumerate().filter(|(_, variable)| variable.integer) {
        (variable.lower == 0.0 && variable.upper == 1.0).then_some(())?;
        if !is_taken[v] {
            slots[v] = Some(items.len());
            items.push(item(Some(v), (1.0, 1.0)));
        }
    }
    switches.into_iter().for_each(|(binary, place)| slots[binary] = Some(items.len() + place));
    Some((items, slots))
}

impl QuadraticProgram {
    pub fn of(problem: &Problem) -> Option<Self> {
        let has_terms = problem.terms().next().is_some();
        let is_fit = has_terms == problem.cones.is_empty()
            && problem.rows_suffice()
            && problem.roots.is_empty()
            && (!problem.objective.terms.is_empty()
                || problem.terms().all(|term| term.function.products().is_some()));
        is_fit.then_some(())?;
        let mut costs = vec![0.0; problem.variables.len()];
        problem.objective.linear.iter().for_each(|&(v, cost)| costs[v] += cost);
        let products =
            problem.objective.terms.iter().map(|term| term.products()).collect::<Option<Vec<_>>>()?;
        let (cones, (items, slots)) = (costed_cones(problem, &costs)?, items_of(problem)?);
        let n = items.len();
        (n > 1 && if has_terms { items.iter().all(Item::is_binary) } else { n <= MOST_DENSE_ITEMS })
            .then_some(())?;

        let (constant, (products_so_far, rows, product_rows)) =
            (problem.objective.constant, Default::default());
        let mut program =
            Self { items, constant, costs: vec![0.0; n], products: products_so_far, rows, product_rows };
        let is_binary = program.is_binary();
        for (slot, cost) in slots.iter().zip(costs).filter_map(|(slot, cost)| Some(((*slot)?, cost))) {
            *if slot < n { &mut program.costs[slot] } else { &mut program.items[slot - n].charge } += cost;
        }
        for (i, j, q) in products.into_iter().flatten() {
            program.products.push((slots[i]?.min(slots[j]?), slots[i]?.max(slots[j]?), q));
        }
        program.add_cones(&cones, &slots)?;
        for row in &problem.constraints {
            // Leaving a row with other terms out only relaxes the program, as the judge sees every solution.
            let Some(terms) = Option::<Vec<_>>::from_iter(row.expression.terms.iter().map(Term::products))
            else {
                continue;
            };
            let entries = row.expression.linear.iter().map(|&(v, a)| Some((slots[v]?, a)));
            let products = terms.into_iter().flatten().map(|(i, j, q)| Some((slots[i]?, slots[j]?, q)));
            let (constant, entries) =
                (row.expression.constant, merge_entries(entries.collect::<Option<_>>()?));
            let linear = Row::new(row.lower - constant, entries, row.upper - constant);
            program.add_row(linear, products.collect::<Option<_>>()?, row.allowance());
        }
        program.fold_binary_squares(is_binary);
        program.items.iter().all(|item| item.range.0 <= item.range.1).then_some(program)
    }

    fn add_cones(&mut self, cones: &[(f64, &Cone)], slots: &[Option<usize>]) -> Option<()> {
        let (n, mut loadings) = (self.items.len(), Vec::new());
        for &(cost, cone) in cones {
            self.constant += cost * cone.constant;
            for &(v, c) in &cone.squares {
                self.items[slots[v]?].square += cost * c;
            }
            for form in cone.forms.iter() {
                let mut loading = vec![0.0; n];
                self.constant += cost * form.offset * form.offset;
                for &(v, a) in &form.entries {
                    loading[slots[v]?] += cost.sqrt() * a;
                    self.costs[slots[v]?] += 2.0 * cost * form.offset * a;
                }
                loadings.push(loading);
            }
        }
        if !loadings.is_empty() {
            let (loadings, _guard) = (Mat::from_fn(n, loadings.len(), |i, k| loadings[k][i]), RegisterGuard);
            let matrix = &loadings * loadings.transpose();
            let pairs = (0..n).flat_map(|j| (0..=j).map(move |i| (i, j))).filter(|&pair| matrix[pair] != 0.0);
            self.products.extend(pairs.map(|(i, j)| (i, j, matrix[(i, j)] * if i == j { 1.0 } else { 2.0 })));
        }
        Some(())
    }

    /// A row over one item's amount and binary, which holds while that is off, only narrows its range.
    fn add_row(&mut self, row: Row, products: Vec<(usize, usize, f64)>, allowance: f64) {
        let (n, holds_while_off) = (self.items.len(), row.lower <= 0.0 && 0.0 <= row.upper);
        let widened = |entries| Row::new(row.lower - allowance, entries, row.upper + allowance);
        match row.entries[..] {
            _ if !products.is_empty() => self.product_rows.push((widened(row.entries), products)),
            [(amount, a), (switch, b)] if switch == amount + n && holds_while_off => {
                let (ends, range) =
                    ([(row.lower - b) / a, (row.upper - b) / a], &mut self.items[amount].range);
                *range = (range.0.max(ends[0].min(ends[1])), range.1.min(ends[0].max(ends[1])));
            }
            _ => self.rows.push(widened(row.entries)),
        }
    }

    /// On a binary, x² is x. Beside other amounts, the products keep their squares so that they stay convex.
    fn fold_binary_squares(&mut self, in_products_too: bool) {
        for (item, cost) in self.items.iter_mut().zip(&mut self.costs).filter(|own| own.0.range == (1.0, 1.0))
        {
            *cost += std::mem::take(&mut item.square);
        }
        let squares = self.products.extract_if(.., |product| in_products_too && product.0 == product.1);
        squares.for_each(|(i, _, q)| self.costs[i] += q);
    }
}
