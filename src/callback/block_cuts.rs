//! Hands a host the bound of column generation, as cuts over its own columns.

use std::collections::BTreeMap;

use super::functions::Functions;
use super::host::HostSettings;
use super::tie::export;
use crate::blocks::{Blocks, PieceProgram, root_cuts};
use crate::numerics::tolerance::DISTANCE;
use crate::numerics::{Domain, Result, Row};
use crate::problem::{Options, StatedModel, StatedRow, Variable};
use crate::relaxation::{Program, Relaxation};

impl Functions {
    /// The blocks of the model's linear rows and the ties. Those are a relaxation of it, so their cuts hold.
    pub fn blocks(&self, model: &StatedModel) -> Option<Blocks> {
        let (relaxation, is_linear) = (self.builder.so_far(), model.objective.products.is_empty());
        (is_linear && model.objective_formula.is_none() && relaxation.columns.pieces.len() > 1)
            .then_some(())?;
        let ties = self.ties.iter().map(|tie| relaxation.program.rows[tie.row].clone());
        let rows = model.rows.iter().filter_map(StatedRow::as_linear).chain(ties);
        let program = PieceProgram {
            bounds: self.bounds_in(model),
            integer: model.variables.iter().map(|own| own.integer).collect(),
            cost: self.objective.costs.clone(),
            offset: self.objective.offset,
            rows: rows.map(|row| (row, DISTANCE)).collect(),
            pieces: BTreeMap::new(),
        };
        Blocks::of(program.with_pieces_of(relaxation)?)
    }

    /// The model states no bounds for the added columns.
    fn bounds_in(&self, model: &StatedModel) -> Domain {
        let Relaxation { columns, program, .. } = self.builder.so_far();
        let range = |(j, own): (usize, &Variable)| match columns.stems.get(j) {
            Some(Some(_)) => program.bounds.span((j, 1.0)),
            _ => (own.lower, own.upper),
        };
        let (lower, upper) = model.variables.iter().enumerate().map(range).unzip();
        Domain::new(lower, upper)
    }

    /// The cuts from as much column generation as the host can wait for.
    pub fn dual_cuts(&self, blocks: Blocks, model: &StatedModel, host: &HostSettings) -> Result<Vec<Row>> {
        let on = self.builder.so_far().layout.parameters;
        let Some(engine) = host.engine.as_ref().filter(|_| on.dual_cuts) else { return Ok(Vec::new()) };
        let clock = Options { time_limit: host.time_limit, ..Options::default() }.start_clock();
        let program = Program { bounds: self.bounds_in(model), ..Program::default() };
        Ok(root_cuts(blocks, engine.column_lp, &on, &clock)?
            .iter()
            .map(|row| export(&program, row))
            .collect())
    }
}
