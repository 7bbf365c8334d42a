//! Reads the Conic Benchmark Format, with its linear, second-order, exponential and power cones.

use std::ops::Range;

use polarcut::internal::require;
use polarcut::{Error, Polynomial, Result, Sense, StatedModel, Variable};

use super::draft::{Draft, Records, at_line, expected, unsupported};

const OPEN: f64 = f64::INFINITY;

#[derive(Clone, Copy, PartialEq)]
enum Set {
    Interval(f64, f64),
    /// With the number of factors: v₀ ≥ the norm of the rest, or 2·v₀·v₁ ≥ its square.
    Cone(usize),
    /// v₀ ≥ v₁·exp(v₂/v₁), or its dual.
    Exponential {
        is_dual: bool,
    },
    /// With its place in the list of the power cones, or of their duals.
    Power {
        place: usize,
        is_dual: bool,
    },
}

pub fn parse(text: &str) -> Result<StatedModel> {
    let mut records = Records::new(text);
    read(&mut records).map_err(|error| at_line(records.line.max(1))(error))
}

/// The sets that cover a list of variables or rows, each with its range in that list.
fn partition(records: &mut Records, what: &str) -> Result<Vec<(Set, Range<usize>)>> {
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
            "EXP" => Set::Exponential { is_dual: false },
            "EXP*" => Set::Exponential { is_dual: true },
            other => power_set(other)
                .ok_or_else(|| expected("the cone F, L+, L-, L=, Q, QR, EXP or @k:POW", word))?,
        };
        let size = records.count(what)?;
        require!(!matches!(set, Set::Cone(factors) if size < factors), "a cone of size {size} is too small");
        require!(
            !matches!(set, Set::Exponential { .. }) || size == 3,
            "an exponential cone has size 3, not {size}"
        );
        sets.push((set, start..start + size));
        start += size;
    }
    require!(start == total, "the cones hold {start} {what}, but {total} are declared");
    Ok(sets)
}

fn power_set(word: &str) -> Option<Set> {
    let (place, kind) = word.strip_prefix('@')?.split_once(':')?;
    ["POW", "POW*"]
        .contains(&kind)
        .then_some(Set::Power { place: place.parse().ok()?, is_dual: kind == "POW*" })
}

/// The weights of each power cone.
fn power_weights(records: &mut Records) -> Result<Vec<Vec<f64>>> {
    let (count, total) = (records.next_line().count("power cones")?, records.count("weights")?);
    let mut cones = Vec::new();
    for _ in 0..count {
        let mut weights = Vec::new();
        records.each(|line| {
            let weight = line.number()?;
            require!(weight > 0.0, "a power cone's weight must be positive, found {weight}");
            weights.push(weight);
            Ok(())
        })?;
        cones.push(weights);
    }
    let found: usize = cones.iter().map(Vec::len).sum();
    require!(found == total, "the power cones have {found} weights, but {total} are declared");
    Ok(cones)
}

/// Adds an exponential or a power cone on these entries. `powers` lists the weights of the latter, and of their duals.
fn add_other_cone(
    model: &mut StatedModel,
    name: &str,
    set: Set,
    entries: &[Polynomial],
    powers: &[Vec<Vec<f64>>; 2],
) -> Result<()> {
    let times = |factor: f64, place: usize| entries[place].clone().scaled(factor);
    match set {
        Set::Exponential { is_dual: false } => {
            model.add_exponential_cone(name, [&entries[2], &entries[1], &entries[0]])
        }
        Set::Exponential { is_dual: true } => model
            .add_exponential_cone(name, [&times(-1.0, 1), &times(-1.0, 2), &times(std::f64::consts::E, 0)]),
        Set::Power { place, is_dual } => {
            let weights = powers[usize::from(is_dual)].get(place);
            let weights =
                weights.ok_or_else(|| Error::Input(format!("{name}: no power cone {place} is declared")))?;
            let (count, total) = (weights.len(), weights.iter().sum::<f64>());
            require!(
                count <= entries.len(),
                "{name}: a power cone with {count} weights has only {} entries",
                entries.len()
            );
            let base =
                |(k, &weight): (usize, &f64)| (times(if is_dual { total / weight } else { 1.0 }, k), weight);
            model.add_power_cone(
                name,
                &Vec::from_iter(weights.iter().enumerate().map(base)),
                &entries[count..],
            )?
        }
        Set::Interval(..) | Set::Cone(_) => {}
    }
    Ok(())
}

fn read(records: &mut Records) -> Result<StatedModel> {
    let (mut draft, mut variable_sets, mut row_sets, mut seen) =
        (Draft::default(), Vec::new(), Vec::new(), Vec::new());
    let mut powers = [Vec::new(), Vec::new()];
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
                        (true, _) => {
                            draft.model.variables.push(Variable::continuous(format!("x{index}"), -OPEN, OPEN))
                        }
                        (false, Set::Interval(lower, upper)) => {
                            _ = draft.add_row(format!("c{index}"), lower, Polynomial::default(), upper)?
                        }
                        (false, Set::Cone(_)) => {
                            _ = draft.add_row(format!("c{index}"), 0.0, Polynomial::default(), 0.0)?
                        }
                        (false, _) => {
                            _ = draft.add_row(format!("c{index}"), -OPEN, Polynomial::default(), OPEN)?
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
            "POWCONES" | "POW*CONES" => powers[usize::from(keyword == "POW*CONES")] = power_weights(records)?,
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
    let is_other = |own: &&(Set, Range<usize>)| matches!(own.0, Set::Exponential { .. } | Set::Power { .. });
    for (set, members) in variable_sets.iter().filter(is_other) {
        let entries = Vec::from_iter(members.clone().map(|v| Polynomial::affine(vec![(v, 1.0)], 0.0)));
        add_other_cone(
            &mut draft.model,
            &format!("the cone from x{}", members.start),
            *set,
            &entries,
            &powers,
        )?;
    }
    for (set, rows) in row_sets.iter().filter(is_other) {
        let entries =
            Vec::from_iter(rows.clone().map(|row| std::mem::take(&mut draft.model.rows[row].body).merged()));
        add_other_cone(&mut draft.model, &format!("the cone from c{}", rows.start), *set, &entries, &powers)?;
    }
    // Each row in a second-order cone gets a variable.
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
