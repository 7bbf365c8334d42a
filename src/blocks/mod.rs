//! Models whose functions share no variable, and that only linear rows link: items assigned to bins, rooms or targets.
//!
//! A *block* is a function's variables with the rows that hold no others. A *pattern* is a solution of one block.

mod ascent;
mod assignment;
mod block;
mod branching;
mod column_lp;
mod dual_cuts;
mod eliminate;
mod generation;
mod least_open;
mod limit;
mod master;
mod model;
mod moves;
mod partition;
mod piece;
mod pricing;
mod program;

pub(crate) use ascent::Ascent;
pub(crate) use block::Pattern;
pub(crate) use branching::Decisions;
pub(crate) use column_lp::NewColumnLp;
pub use column_lp::{Column, ColumnLp, LpSolution};
pub(crate) use dual_cuts::root_cuts;
pub(crate) use generation::{Generation, Progress};
pub(crate) use model::Blocks;
pub(crate) use moves::AssignmentSearch;
pub(crate) use partition::has_separate_terms;
pub(crate) use program::PieceProgram;
