//! Reads the Conic Benchmark Format, with its linear and second-order cones.

use polarcut::internal::require;
use polarcut::{Polynomial, Result, Sense, StatedModel, Variable};

use super::draft::{Draft, Records, at_line, expected, unsupported};

const OPEN: f64 = f64::INFINITY;

#[derive(Clone, Copy, PartialEq)]
enum Set {
    Interval(f64, f64),
    /// With the number of factors: v₀ ≥ the norm of the rest, or 2·v₀·v₁ ≥ its square.
    Cone(usize),
}

pub fn parse(text: &str) -> Result<StatedModel> {
    let mut records = Records::new(text);
    read(&mut records).map_err(|error| at_line(records.line.max(1))(error))
}

/// The sets that cover a list of variables or rows, each with its range in that list.
fn partition(records: &mut Records, what: &str) -> Result<Vec<(Set, std::ops::Range<usize>)>> {
    let (total, count) = (records.next_line().count(what)?, records.count("cones")?);
    let (mut sets, mut start) = (Vec::new(), 0);
    for _ in 0..count {
        let word = records.next_line().word();
        let set = match word.unwrap_or("").to_ascii_uppercase().as_str() {
            "F" => Set::Interval(-OPEN, OPEN),
            "L+" => Set::Interval(0.0, OPEN),
            "L-" => Set::Interval(-OPEN, 0.0),
            "L=" => Set::Interval(0.0, 0.0),
            "Q" => Set::Cone(1),
            "QR" => Set::Cone(2),
            "EXP" | "EXP*" => return Err(unsupported("exponential cones")),
            other if other.starts_with('@') => return Err(unsupported("power cones")),
            _ => return Err(expected("the cone F, L+, L-, L=, Q or QR", word)),
        };
        let size = records.count(what)?;
        require!(!matches!(set, Set::Cone(factors) if size < factors), "a cone of size {size} is too small");
        sets.push((set, start..start + size));
        start += size;
    }
    require!(start == total, "the cones hold {start} {what}, but {total} are declared");
    Ok(sets)
}

fn read(records: &mut Records) -> Result<StatedModel> {
    let (mut draft, mut variable_sets, mut row_sets, mut seen) =
        (Draft::default(), Vec::new(), Vec::new(), Vec::new());
    while let Some(word) = records.next_line().word() {
        let (model, keyword) = (&mut draft.model, word.to_ascii_uppercase());
        let (n, m) = (model.variables.len(), model.rows.len());
        require!(!seen.contains(&keyword), "{keyword} is given twice");
        match keyword.as_str() {
            "VER" => {
                let version = records.next_line().count("the version")?;
                require!((1..=4).contains(&version), "expected a version from 1 to 4, found {version}");
            }
            _ if seen.is_empty() => return Err(expected("VER", Some(word))),
            "OBJSENSE" => {
                model.sense = match records.next_line().word() {
                    Some(word) if word.eq_ignore_ascii_case("MIN") => Sense::Minimize,
                    Some(word) if word.eq_ignore_ascii_case("MAX") => Sense::Maximize,
                    word => return Err(expected("MIN or MAX", word)),
                }
            }
            "VAR" | "CON" => {
                let sets = partition(records, if keyword == "VAR" { "variables" } else { "constraints" })?;
                for (set, index) in
                    sets.iter().flat_map(|(set, range)| range.clone().map(move |index| (*set, index)))
                {
                    match (keyword == "VAR", set) {
                        (true, Set::Interval(lower, upper)) => draft
                            .model
                            .variables
                            .push(Variable::continuous(format!("x{index}"), lower, upper)),
                        (true, Set::Cone(_)) => {
                            draft.model.variables.push(Variable::continuous(format!("x{index}"), -OPEN, OPEN))
                        }
                        (false, Set::Interval(lower, upper)) => {
                            _ = draft.add_row(format!("c{index}"), lower, Polynomial::default(), upper)?
                        }
                        (false, Set::Cone(_)) => {
                            _ = draft.add_row(format!("c{index}"), 0.0, Polynomial::default(), 0.0)?
                        }
                    }
                }
                *if keyword == "VAR" { &mut variable_sets } else { &mut row_sets } = sets;
            }
            "INT" => records.each(|line| line.index(0, n).map(|v| model.variables[v].integer = true))?,
            "OBJACOORD" => {
                records.each(|line| line.entry(0, n).map(|entry| model.objective.linear.push(entry)))?
            }
            "OBJBCOORD" => model.objective.constant = records.next_line().number()?,
            "ACOORD" => records.each(|line| {
                let row = line.index(0, m)?;
                line.entry(0, n).map(|entry| model.rows[row].body.linear.push(entry))
            })?,
            "BCOORD" => records.each(|line| {
                line.index(0, m).and_then(|row| line.number().map(|b| model.rows[row].body.constant += b))
            })?,
            "PSDVAR" | "PSDCON" | "OBJFCOORD" | "FCOORD" | "HCOORD" | "DCOORD" => {
                return Err(unsupported("semidefinite blocks"));
            }
            "POWCONES" | "POW*CONES" => return Err(unsupported("power cones")),
            "CHANGE" => return Err(unsupported("sequences of problems")),
            _ => return Err(expected("a keyword such as VAR, CON or ACOORD", Some(word))),
        }
        seen.push(keyword);
    }
    if let Some(missing) =
        ["OBJSENSE", "VAR"].into_iter().find(|keyword| !seen.iter().any(|seen| seen == keyword))
    {
        return Err(expected(missing, None));
    }
    // Each row in a cone gets a variable.
    for (set, rows) in row_sets.into_iter().filter(|(set, _)| matches!(set, Set::Cone(_))) {
        let first = draft.model.variables.len();
        for (row, own) in rows.zip(first..) {
            draft.model.variables.push(Variable::continuous(format!("pc_c{row}"), -OPEN, OPEN));
            draft.model.variables[own].auxiliary = true;
            draft.model.rows[row].body.linear.push((own, -1.0));
        }
        variable_sets.push((set, first..draft.model.variables.len()));
    }
    for (set, members) in variable_sets {
        if let Set::Cone(factors) = set {
            draft.add_cone(format!("cone{}", members.start), factors, &Vec::from_iter(members))?;
        }
    }
    Ok(draft.model)
}
