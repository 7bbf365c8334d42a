//! The MPS sections whose items take several lines: special ordered sets, cones, general constraints and costs.

use polarcut::Result;

use super::draft::{Draft, coefficient, expected};
use super::general::points;

#[derive(Clone, Copy, PartialEq)]
pub enum Grouped {
    Sets,
    /// With the number of its factors.
    Cone(usize),
    General,
    Costs,
    Nonlinear,
    NonlinearObjective,
}

/// An item's first line, and the words of the others.
pub struct Group {
    pub line: usize,
    kind: Grouped,
    head: Vec<String>,
    words: Vec<String>,
}

impl Group {
    pub fn new(line: usize, kind: Grouped, head: &[&str]) -> Self {
        Self { line, kind, head: head.iter().map(|word| word.to_string()).collect(), words: Vec::new() }
    }

    /// Adds a line to the last item, or starts another with it.
    pub fn gather(
        groups: &mut Vec<Self>,
        kind: Grouped,
        (number, line): (usize, &str),
        fields: &[&str],
        draft: &Draft,
    ) -> Result<()> {
        let starts = match kind {
            Grouped::Sets => {
                ["S1", "S2"].contains(&fields[0])
                    && !(draft.columns.contains_key(fields[0]) && line.starts_with("  "))
            }
            Grouped::Cone(_) | Grouped::NonlinearObjective => false,
            Grouped::General | Grouped::Nonlinear => !line.starts_with("  ") && !line.starts_with('\t'),
            Grouped::Costs => groups.last().is_none_or(|last| last.kind != kind || last.head[0] != fields[0]),
        };
        if starts {
            groups.push(Self::new(number, kind, fields));
        }
        let last = groups.last_mut().filter(|last| last.kind == kind);
        let last = last
            .ok_or_else(|| expected("the type and the name of a set or a constraint", Some(line.trim())))?;
        let words = match (kind, fields) {
            (Grouped::Costs, [_, point @ ..]) => point.to_vec(),
            _ if starts => Vec::new(),
            (Grouped::General, ["Options", _, _, ..]) => Vec::new(),
            (Grouped::Sets, [member]) => {
                member.rsplit_once(':').map_or(vec![member, ""], |(name, weight)| vec![name, weight])
            }
            (Grouped::Sets, [.., member, weight]) => vec![*member, *weight],
            _ => fields.to_vec(),
        };
        last.words.extend(words.into_iter().map(String::from));
        Ok(())
    }

    pub fn add_to(&self, draft: &mut Draft) -> Result<()> {
        let [head, words] =
            [&self.head, &self.words].map(|words| Vec::from_iter(words.iter().map(String::as_str)));
        let known =
            |name: &str| draft.columns.get(name).copied().ok_or_else(|| expected("a column", Some(name)));
        match self.kind {
            Grouped::Costs => draft.add_piecewise_cost(head[0], &points(&words)?),
            Grouped::NonlinearObjective => draft.add_nonlinear_objective(&words),
            Grouped::Nonlinear => match head[..] {
                [name, sense, side] => draft.add_nonlinear(name.into(), &words, sense, side),
                _ => Err(expected("a name, a sense and a number", Some(&head.join(" ")))),
            },
            Grouped::Cone(factors) => {
                let members = words.iter().map(|name| known(name)).collect::<Result<Vec<_>>>()?;
                draft.add_cone(head[0].into(), factors, &members)
            }
            Grouped::Sets => {
                let member = |(place, pair): (usize, &[&str])| {
                    Ok((
                        known(pair[0])?,
                        if pair[1].is_empty() { place as f64 } else { coefficient(Some(pair[1]))? },
                    ))
                };
                let members = words.chunks(2).enumerate().map(member).collect::<Result<_>>()?;
                let name = head[1..]
                    .iter()
                    .find(|word| **word != "SOS")
                    .map_or(format!("s{}", self.line), |name| name.to_string());
                draft.model.add_ordered_set(name, if head[0] == "S1" { 1 } else { 2 }, members)
            }
            Grouped::General => {
                let lists_result_first = ["MAX", "MIN", "ABS", "AND", "OR", "NORM", "NL"].contains(&head[0]);
                let (mut words, place) = (words, usize::from(!lists_result_first));
                if words.len() < 2 {
                    return Err(expected("a result and an operand", None));
                }
                let result = words.remove(place);
                match head[..] {
                    ["NORM", order, ..] => words.insert(0, order),
                    ["POLY", ..] => words[1..].chunks_mut(2).for_each(<[&str]>::reverse),
                    _ => {}
                }
                draft.add_general(head[head.len() - 1].into(), head[0], result, &words)
            }
        }
    }
}
