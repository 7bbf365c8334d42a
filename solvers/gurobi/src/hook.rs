//! Gurobi's callbacks: user cuts at MIPNODE, and lazy constraints at MIPSOL.

use grb::callback::{MIPNodeCtx, MIPSolCtx, Where};
use grb::constr::IneqExpr;
use grb::{ConstrSense, Status, Var};
use polarcut::internal::Node;
use polarcut::{Callback, Error, Result, Row};

use crate::convert::{Refusal, sum};

/// The plugin's part of a callback, for one solve. See [`Plugin::optimize_with`](crate::Plugin::optimize_with).
pub struct Hook<'a> {
    pub(crate) core: &'a mut Callback,
    pub(crate) variables: &'a [Var],
    pub(crate) root_bound: Option<f64>,
    pub(crate) error: Option<Error>,
}

impl Hook<'_> {
    /// Call this at every event. An error ends the search, and is returned when that is over.
    pub fn handle(&mut self, event: &Where) {
        if self.error.is_none() {
            self.error = match event {
                Where::MIPSol(context) => self.at_candidate(context).err(),
                Where::MIPNode(context) => self.at_node(context).err(),
                _ => None,
            };
        }
        if self.error.is_some() {
            terminate(event);
        }
    }

    fn at_node(&mut self, context: &MIPNodeCtx) -> Result<()> {
        if !self.core.separates_fractional_points() || context.status().refused()? != Status::Optimal {
            return Ok(());
        }
        let number = context.node_cnt().refused()? as u64;
        if number == 0 {
            self.root_bound = Some(context.obj_bnd().refused()?);
        }
        let node = Node {
            number,
            is_root: number == 0,
            incumbent: Some(context.obj_best().refused()?),
            ..Node::default()
        };
        let (cuts, _, solution) =
            self.core.at_node(&context.get_solution(self.variables).refused()?, &node)?;
        cuts.iter().try_for_each(|cut| context.add_cut(self.inequality(cut))).refused()?;
        solution.iter().try_for_each(|point| context.set_solution(self.given(point)).map(drop)).refused()
    }

    fn at_candidate(&mut self, context: &MIPSolCtx) -> Result<()> {
        let (objective, incumbent) = (Some(context.obj().refused()?), Some(context.obj_best().refused()?));
        let node = Node { objective, incumbent, ..Node::default() };
        let (cuts, _, solution) =
            self.core.at_candidate(&context.get_solution(self.variables).refused()?, &node)?;
        cuts.iter().try_for_each(|cut| context.add_lazy(self.inequality(cut))).refused()?;
        solution.iter().try_for_each(|point| context.set_solution(self.given(point)).map(drop)).refused()
    }

    fn inequality(&self, cut: &Row) -> IneqExpr {
        IneqExpr {
            lhs: sum(&cut.entries, self.variables).into(),
            sense: ConstrSense::Greater,
            rhs: cut.lower.into(),
        }
    }

    fn given<'b>(&'b self, point: &'b [f64]) -> impl Iterator<Item = (&'b Var, &'b f64)> {
        self.variables.iter().zip(point).filter(|(_, value)| !value.is_nan())
    }
}

pub(crate) fn terminate(event: &Where) {
    match event {
        Where::Polling(context) => context.terminate(),
        Where::PreSolve(context) => context.terminate(),
        Where::Simplex(context) => context.terminate(),
        Where::Barrier(context) => context.terminate(),
        Where::Message(context) => context.terminate(),
        Where::MIP(context) => context.terminate(),
        Where::MIPSol(context) => context.terminate(),
        Where::MIPNode(context) => context.terminate(),
        _ => {}
    }
}
