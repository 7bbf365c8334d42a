//! Poses a cone for a linear solver: split into small cones, in perspective where a binary switches a square off.

use std::sync::Arc;

use super::builder::Builder;
use super::conic::ROOM;
use super::layout::Layout;
use super::pose::Posed;
use crate::cuts::{OuterApproximation, Role, Secant, SwitchedCone};
use crate::function::{Aggregate, Function, Literals};
use crate::numerics::tolerance::VALUE_ROUNDING;
use crate::numerics::{Affine, Result, Row, largest_size, merge_entries};
use crate::problem::{Cone, Cuts, Root};

/// A form with more entries than this gets a column, so that its tangents are short.
const SHORT_FORM: usize = 4;
/// The lightest long forms share one part and get no columns, while they make up at most this share of the trace.
const LIGHT_SHARE: f64 = 0.02;

fn is_diagonal(form: &Affine) -> bool {
    form.entries.len() == 1 && form.offset == 0.0
}

impl Builder {
    /// Unless the solver takes it, a cone of k > 2 squares is split as k·cᵢvᵢ² ≤ sᵢ·r and Σ sᵢ ≤ k·l, and gets tangents.
    /// Where r is 1 and a binary switches vᵢ off, that binary takes its place.
    pub(super) fn add_cone(&mut self, whole: Cone) {
        if self.layout().native_cones {
            return self.built.program.cones.push(whole);
        }
        let binaries = std::mem::take(&mut self.on_off_binaries);
        let switch = |piece: &Cone| match piece.squares[..] {
            [(v, _)] if whole.right.is_none() => binaries.get(v).copied().flatten(),
            _ => None,
        };
        let pieces = self.pieces(&whole);
        let (squares, forms) = (
            pieces.iter().flat_map(|piece| piece.squares.clone()),
            pieces.iter().flat_map(|piece| piece.forms.to_vec()),
        );
        let joined = Cone { squares: squares.collect(), forms: forms.collect(), ..whole.clone() };
        let (count, has_perspective, mut parts) =
            (pieces.len() as f64, pieces.iter().any(|piece| switch(piece).is_some()), Vec::new());
        if let [only] = &pieces[..] {
            parts.extend(switch(only).map(|binary| Cone { right: Some(binary), ..only.clone() }));
        } else if pieces.len() > 2 || has_perspective {
            let mut sum = vec![(whole.left, 1.0)];
            for piece in pieces {
                let right = switch(&piece).or(whole.right);
                if let ([(v, c)], true) = (&piece.squares[..], whole.right.is_none())
                    && right == Some(*v)
                {
                    sum.push((*v, -c));
                    continue;
                }
                let share = self.add_helper("r", 0.0, count * self.built.program.bounds.upper[whole.left]);
                sum.push((share, -1.0 / count));
                let squares = piece.squares.iter().map(|&(v, c)| (v, count * c)).collect();
                let forms = piece.forms.iter().map(|form| form.scaled(count.sqrt())).collect();
                parts.push(Cone { forms, ..Cone::new(squares, count * piece.constant, share, right) });
            }
            self.add_row(Row::at_least(sum, 0.0));
        }
        self.on_off_binaries = binaries;
        if whole.right.is_some_and(|right| right != whole.left && self.built.columns.stems[right].is_none()) {
            self.add_local(whole.clone(), &[]);
        }
        let sources = &mut self.built.cuts;
        sources.part_count += parts.len().max(1);
        if has_perspective {
            sources.cones.extend_from_slice(&parts);
        } else {
            sources.cones.push(joined);
            sources.idle_shares.extend(parts.iter().map(|part| part.left));
        }
        let is_open = self.is_open(&whole);
        self.add_generator(OuterApproximation { whole, parts, has_perspective, is_open }, Role::ALWAYS);
    }

    /// Cones with the same factors, whose left sides add up to the whole's.
    fn pieces(&mut self, whole: &Cone) -> Vec<Cone> {
        let piece = |squares, forms: Vec<Affine>, constant| Cone {
            forms: forms.into(),
            ..Cone::new(squares, constant, whole.left, whole.right)
        };
        let mut pieces = Vec::from_iter(whole.squares.iter().map(|&square| piece(vec![square], vec![], 0.0)));
        let mut forms = whole.forms.to_vec();
        forms.sort_by(|a, b| a.weight().total_cmp(&b.weight()));
        let weights = whole.squares.iter().map(|square| square.1).chain(forms.iter().map(Affine::weight));
        let mut room = LIGHT_SHARE * weights.sum::<f64>();
        let (mut light, is_split) = (Vec::new(), whole.squares.len() + forms.len() > 2);
        for form in forms {
            let (size, is_long) = (form.weight().sqrt(), form.entries.len() > SHORT_FORM);
            room -= if is_long { size * size } else { 0.0 };
            if !(is_long && is_split) {
                pieces.push(piece(vec![], vec![form], 0.0));
            } else if room >= 0.0 {
                light.push(form);
            } else {
                let column = self.add_form(form.scaled(size.recip()));
                pieces.push(piece(vec![(column, size * size)], vec![], 0.0));
            }
        }
        pieces.extend((!light.is_empty()).then(|| piece(vec![], light, 0.0)));
        pieces.extend((whole.constant > 0.0).then(|| piece(vec![], vec![], whole.constant)));
        pieces
    }

    /// A column above the norm of the forms, by a cone of the solver's own or by tangents. Only a callback needs it:
    /// presolve makes cones of risks.
    pub(super) fn add_norm(&mut self, mut forms: Arc<[Affine]>) -> Result<usize> {
        let (own, is_split) = (forms.clone(), self.splits_norm(&forms));
        let reach = |form: &Affine| {
            let spans = form.entries.iter().map(|&entry| self.built.program.bounds.span(entry));
            let (low, high) =
                spans.fold((form.offset, form.offset), |sum, own| (sum.0 + own.0, sum.1 + own.1));
            largest_size([low, high]).powi(2)
        };
        let most = if is_split { ROOM * forms.iter().map(reach).sum::<f64>().sqrt() } else { f64::INFINITY };
        let level = self.define("n", (0.0, most), move |point| {
            Ok(own.iter().map(|form| form.value(point).powi(2)).sum::<f64>().sqrt())
        });
        if is_split {
            forms = self.with_root_of_diagonal(&forms, level)?;
        } else if self.layout().native_cones {
            let square = |form: &Affine| match form.entries[..] {
                [(v, a)] if form.offset == 0.0 => (v, a * a),
                _ => (self.add_form(form.clone()), 1.0),
            };
            let nonzero = forms.iter().filter(|form| !form.entries.is_empty() || form.offset != 0.0);
            let squares = nonzero.map(square).collect();
            self.add_cone(Cone::new(squares, 0.0, level, Some(level)));
            return Ok(level);
        }
        let whole = Cone { forms, ..Cone::new(Vec::new(), 0.0, level, Some(level)) };
        let tangents = OuterApproximation { whole, parts: Vec::new(), has_perspective: false, is_open: true };
        self.add_generator(tangents, Role::ALWAYS);
        Ok(level)
    }

    /// Whether a norm is of binaries and has a diagonal, on whose sum the solver can branch.
    pub fn splits_norm(&self, forms: &[Affine]) -> bool {
        let (Layout { cuts, branches, parameters, .. }, program) = (self.layout(), &self.built.program);
        let is_binary =
            |&(x, _): &(usize, f64)| program.integer[x] && program.bounds.span((x, 1.0)) == (0.0, 1.0);
        (cuts == Cuts::All && branches && parameters.variance)
            && forms.iter().flat_map(|form| &form.entries).all(is_binary)
            && forms.iter().any(is_diagonal)
    }

    /// The forms, with one for the root of the diagonal's sum. That root gets polar cuts and a secant.
    fn with_root_of_diagonal(&mut self, forms: &[Affine], level: usize) -> Result<Arc<[Affine]>> {
        let (diagonal, mut others): (Vec<_>, Vec<_>) = forms.iter().cloned().partition(is_diagonal);
        let (binaries, variances): (Vec<_>, Vec<_>) =
            diagonal.iter().map(|form| (form.entries[0].0, form.weight())).unzip();
        let mut root = self.pose(&Function::sqrt(variances).on(&binaries)?.simplified()?, 1.0)?;
        others.push(Affine { entries: root.entries.clone(), offset: root.constant });
        // The norm is at least this entry. That row also gives the secant's error a price.
        root.entries.push((level, -1.0));
        root.entries = merge_entries(root.entries);
        self.add_constraint(f64::NEG_INFINITY, root, 0.0, usize::MAX, 0.0);
        Ok(others.into())
    }

    /// A free column that an equation ties to the form.
    fn add_form(&mut self, form: Affine) -> usize {
        let (entries, side) = (form.entries.clone(), -form.offset);
        let column =
            self.define("form", (f64::NEG_INFINITY, f64::INFINITY), move |point| Ok(form.value(point)));
        self.add_row(Row::equal(entries.into_iter().chain([(column, -1.0)]).collect(), side));
        column
    }

    /// Cuts for a cone that a host holds itself.
    pub fn strengthen_cone(&mut self, cone: SwitchedCone) {
        self.add_generator(cone, Role::THROTTLED.optional());
    }

    /// For a norm that a root bounds better. Its tangents at fractional points would only hide that root's error.
    pub(super) fn add_enforced_cone(&mut self, whole: Cone) {
        let is_open = self.is_open(&whole);
        let tangents = OuterApproximation { whole, parts: Vec::new(), has_perspective: false, is_open };
        self.add_generator(tangents, Role::INTEGER_ONLY);
    }

    fn is_open(&self, cone: &Cone) -> bool {
        cone.squared_variables().any(|v| self.is_unbounded.get(v) == Some(&true))
    }

    /// A secant under the root, and branching on the variance.
    pub(super) fn add_root(&mut self, Root { level, variance, scale, .. }: Root) {
        let z = self.define("z", (0.0, 1.0), move |point| Ok(point[variance].abs().sqrt()));
        let piece = Arc::new(Aggregate::root(Literals::plain(&[]), Vec::new(), 1.0));
        self.add_local(Secant { piece, z, t: variance }, &[variance]);
        let posed =
            Posed { entries: vec![(level, -1.0), (z, scale)], constant: 0.0, error: VALUE_ROUNDING * scale };
        self.add_constraint(f64::NEG_INFINITY, posed, 0.0, usize::MAX, 0.0);
    }
}
