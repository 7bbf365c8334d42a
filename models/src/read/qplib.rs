//! Reads the QPLIB format. Each listed entry q of a matrix stands for ½·q·xᵢ·xⱼ.

use polarcut::internal::require;
use polarcut::{Polynomial, Result, Sense, StatedModel, Variable};

use super::draft::{Draft, Records, any_number, at_line, expected};

pub fn parse(text: &str) -> Result<StatedModel> {
    let mut records = Records::new(text);
    read(&mut records).map_err(|error| at_line(records.line.max(1))(error))
}

/// A default, and then the entries that differ from it.
fn vector(records: &mut Records, len: usize) -> Result<Vec<f64>> {
    // The usual infinity is written a little above the largest double.
    let mut values = vec![any_number(records.next_line().word())?; len];
    records.each(|line| {
        line.index(1, len).and_then(|index| any_number(line.word()).map(|value| values[index] = value))
    })?;
    Ok(values)
}

fn names(records: &mut Records, mut names: Vec<&mut String>) -> Result<()> {
    records.each(|line| {
        line.index(1, names.len()).and_then(|index| {
            line.word().map(|name| *names[index] = name.into()).ok_or_else(|| expected("a name", None))
        })
    })?;
    let mut seen = std::collections::HashSet::new();
    let repeated = names.iter().find(|name| !seen.insert(name.as_str()));
    require!(repeated.is_none(), "the name {:?} is given twice", repeated.map_or("", |name| name.as_str()));
    Ok(())
}

fn read(records: &mut Records) -> Result<StatedModel> {
    let mut draft = Draft::default();
    draft.model.name = records.next_line().word().ok_or_else(|| expected("the problem's name", None))?.into();
    let code = records.next_line().word();
    let [
        objective @ (b'L' | b'D' | b'C' | b'Q'),
        variables @ (b'C' | b'B' | b'M' | b'I' | b'G'),
        rows @ (b'N' | b'B' | b'L' | b'D' | b'C' | b'Q'),
    ] = code.unwrap_or("").to_ascii_uppercase().as_bytes()[..]
    else {
        return Err(expected("a problem type such as QBL", code));
    };
    draft.model.sense = match records.next_line().word() {
        Some(word) if word.eq_ignore_ascii_case("minimize") => Sense::Minimize,
        Some(word) if word.eq_ignore_ascii_case("maximize") => Sense::Maximize,
        word => return Err(expected("minimize or maximize", word)),
    };
    let has_rows = !matches!(rows, b'N' | b'B');
    let n = records.next_line().count("variables")?;
    let m = if has_rows { records.next_line().count("constraints")? } else { 0 };
    (1..=m)
        .try_for_each(|row| draft.add_row(format!("c{row}"), 0.0, Polynomial::default(), 0.0).map(drop))?;
    let mut model = draft.model;
    let product = |line: &mut Records, body: &mut Polynomial| {
        let i = line.index(1, n)?;
        line.entry(1, n).map(|(j, q)| body.products.push((i, j, q / 2.0)))
    };
    if objective != b'L' {
        records.each(|line| product(line, &mut model.objective))?;
    }
    model.objective.linear = vector(records, n)?.into_iter().enumerate().collect();
    model.objective.constant = records.next_line().number()?;
    if has_rows && rows != b'L' {
        records.each(|line| line.index(1, m).and_then(|row| product(line, &mut model.rows[row].body)))?;
    }
    if has_rows {
        records.each(|line| {
            let row = line.index(1, m)?;
            line.entry(1, n).map(|entry| model.rows[row].body.linear.push(entry))
        })?;
    }
    let infinity = any_number(records.next_line().word())?;
    let bounds = |records: &mut Records, len: usize| -> Result<Vec<(f64, f64)>> {
        let bound = |value: f64| {
            if value.abs() >= infinity.min(1e20) { value.signum() * f64::INFINITY } else { value }
        };
        Ok(vector(records, len)?
            .into_iter()
            .map(bound)
            .zip(vector(records, len)?.into_iter().map(bound))
            .collect())
    };
    if has_rows {
        model
            .rows
            .iter_mut()
            .zip(bounds(records, m)?)
            .for_each(|(row, sides)| (row.lower, row.upper) = sides);
    }
    let ranges = if variables == b'B' { vec![(0.0, 1.0); n] } else { bounds(records, n)? };
    let kinds = if matches!(variables, b'M' | b'G') {
        vector(records, n)?
    } else {
        vec![f64::from(variables != b'C'); n]
    };
    for (index, ((lower, upper), kind)) in (1..).zip(ranges.into_iter().zip(kinds)) {
        let name = format!("x{index}");
        model.variables.push(match kind {
            0.0 => Variable::continuous(name, lower, upper),
            1.0 => Variable::integer(name, lower, upper),
            2.0 => Variable::integer(name, lower.max(0.0), upper.min(1.0)),
            _ => return Err(expected("the variable type 0, 1 or 2", Some(&kind.to_string()))),
        });
    }
    // A starting point and its multipliers are of no use here.
    [Some(n), has_rows.then_some(m), Some(n)]
        .into_iter()
        .flatten()
        .try_for_each(|len| vector(records, len).map(drop))?;
    names(records, model.variables.iter_mut().map(|variable| &mut variable.name).collect())?;
    names(records, model.rows.iter_mut().map(|row| &mut row.name).collect())?;
    Ok(model)
}
