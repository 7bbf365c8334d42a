//! Gurobi's callbacks: user cuts at MIPNODE, lazy constraints at MIPSOL, and the own search at MIP.

use grb::callback::{MIPCtx, MIPNodeCtx, MIPSolCtx, Where};
use grb::constr::IneqExpr;
use grb::{ConstrSense, Status, Var};
use polarcut::{Error, Node, Result, Row, Session, Setup};

use crate::convert::{Refusal, sum};

/// The plugin's part of a callback, for one solve. See [`Plugin::optimize_with`](crate::Plugin::optimize_with).
pub struct Hook<'a> {
    pub(crate) session: &'a mut Session,
    pub(crate) variables: &'a [Var],
    pub(crate) setup: Setup,
    pub(crate) error: Option<Error>,
}

impl Hook<'_> {
    /// Call this at every event. An error ends the search, and is returned when that is over.
    pub fn handle(&mut self, event: &Where) {
        if self.error.is_none() {
            self.error = match event {
                Where::MIP(context) if self.setup.progress => self.at_progress(context).err(),
                Where::MIPSol(context) if self.setup.lazy_rows => self.at_candidate(context).err(),
                Where::MIPNode(context) if self.setup.user_cuts => self.at_node(context).err(),
                _ => None,
            };
        }
        if self.error.is_some() {
            terminate(event);
        }
    }

    fn at_progress(&mut self, context: &MIPCtx) -> Result<()> {
        let advice = self
            .session
            .at_progress(Some(context.obj_best().refused()?), Some(context.obj_bnd().refused()?))?;
        self.setup.progress = !advice.is_last;
        if advice.stops {
            context.terminate();
        }
        advice
            .solution
            .iter()
            .try_for_each(|point| context.set_solution(self.given(point)).map(drop))
            .refused()
    }

    fn at_node(&mut self, context: &MIPNodeCtx) -> Result<()> {
        if context.status().refused()? != Status::Optimal {
            return Ok(());
        }
        let mut node = Node::default();
        (node.number, node.incumbent) =
            (context.node_cnt().refused()? as u64, Some(context.obj_best().refused()?));
        (node.is_root, node.bound) = (node.number == 0, Some(context.obj_bnd().refused()?));
        let reply = self.session.at_node(&context.get_solution(self.variables).refused()?, &node)?;
        reply.cuts.iter().try_for_each(|cut| context.add_cut(self.inequality(cut))).refused()?;
        reply
            .solution
            .iter()
            .try_for_each(|point| context.set_solution(self.given(point)).map(drop))
            .refused()
    }

    fn at_candidate(&mut self, context: &MIPSolCtx) -> Result<()> {
        let mut node = Node::default();
        (node.objective, node.incumbent) =
            (Some(context.obj().refused()?), Some(context.obj_best().refused()?));
        let reply = self.session.at_candidate(&context.get_solution(self.variables).refused()?, &node)?;
        reply.cuts.iter().try_for_each(|cut| context.add_lazy(self.inequality(cut))).refused()?;
        reply
            .solution
            .iter()
            .try_for_each(|point| context.set_solution(self.given(point)).map(drop))
            .refused()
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
