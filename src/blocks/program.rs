//! What blocks are read from: linear rows over variables and over columns that each stand for one piece.

use std::collections::BTreeMap;

use crate::numerics::{Domain, Row};
use crate::relaxation::{PieceColumn, Relaxation};

#[derive(Clone)]
pub(crate) struct PieceProgram {
    pub bounds: Domain,
    pub integer: Vec<bool>,
    /// `offset` + `cost`·columns is minimised.
    pub cost: Vec<f64>,
    pub offset: f64,
    /// Each with the violation that it tolerates.
    pub rows: Vec<(Row, f64)>,
    pub pieces: BTreeMap<usize, PieceColumn>,
}

impl PieceProgram {
    /// A problem's own constraints, without the rows that only relax its pieces.
    pub fn of(relaxation: &Relaxation) -> Option<Self> {
        let program = &relaxation.program;
        let rows = relaxation.constraints.iter().map(|side| (program.rows[side.row].clone(), side.allowance));
        let whole = Self {
            bounds: program.bounds.clone(),
            integer: program.integer.clone(),
            cost: program.objective.cost.clone(),
            offset: program.objective.offset - program.objective.error,
            rows: rows.collect(),
            pieces: BTreeMap::new(),
        };
        whole.with_pieces_of(relaxation)
    }

    /// `None` if a column that the relaxation added is in use, and stands for no piece of its own.
    pub fn with_pieces_of(mut self, relaxation: &Relaxation) -> Option<Self> {
        let mut is_used = Vec::from_iter(self.cost.iter().map(|cost| *cost != 0.0));
        self.rows.iter().flat_map(|row| &row.0.entries).for_each(|entry| is_used[entry.0] = true);
        self.pieces = relaxation.columns.pieces.iter().filter(|own| is_used[own.0]).cloned().collect();
        let mut added = relaxation.columns.stems.iter().enumerate().filter(|own| own.1.is_some());
        added.all(|(j, _)| !is_used[j] || self.pieces.contains_key(&j)).then_some(self)
    }

    pub fn is_binary(&self, column: usize) -> bool {
        self.integer[column] && (self.bounds.lower[column], self.bounds.upper[column]) == (0.0, 1.0)
    }

    /// Whether it is a continuous variable, and not a piece.
    pub fn is_continuous(&self, column: usize) -> bool {
        !self.integer[column] && !self.pieces.contains_key(&column)
    }

    /// For each column, the rows in which it stands.
    pub fn rows_of(&self) -> Vec<Vec<usize>> {
        let mut rows_of = vec![Vec::new(); self.cost.len()];
        for (place, (row, _)) in self.rows.iter().enumerate() {
            row.entries.iter().for_each(|entry| rows_of[entry.0].push(place));
        }
        rows_of
    }
}
