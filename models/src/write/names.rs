//! Replaces the names that a format cannot carry.

use std::collections::HashSet;

use polarcut::StatedModel;

use crate::format::Format;

/// The objective row of a written file.
pub const OBJECTIVE: &str = "pc_objective";
const LONGEST: usize = 200;
const RESERVED: &str = "min minimize minimise minimum max maximize maximise maximum st s.t. st. subject such bound bounds \
    bin binary binaries gen general generals int integer integers semi semis sos sos1 sos2 free end lazy user name \
    objsense qsection qcmatrix csection 'marker' rhs bnd";

fn is_portable(name: &str, format: Format) -> bool {
    let lower = name.to_ascii_lowercase();
    let is_legal = if format == Format::Mps {
        name.bytes().all(|byte| byte.is_ascii_graphic()) && !name.starts_with(['$', '*'])
    } else {
        // Some readers take the start of these names for a number.
        let looks_numeric = lower.starts_with("inf")
            || lower.starts_with("nan")
            || lower
                .strip_prefix('e')
                .is_some_and(|rest| rest.bytes().next().is_none_or(|byte| byte.is_ascii_digit()));
        name.starts_with(|first: char| first.is_ascii_alphabetic() || first == '_')
            && name.chars().all(|letter| letter.is_ascii_alphanumeric() || "_.#(),".contains(letter))
            && !looks_numeric
    };
    is_legal && (1..=LONGEST).contains(&name.len()) && !RESERVED.split(' ').any(|word| word == lower)
}

/// Returns a line for each name that changed. A name that is already taken changes too.
fn rename(names: Vec<&mut String>, format: Format) -> Vec<String> {
    let mut taken = HashSet::from([OBJECTIVE.to_string()]);
    let unfit: Vec<_> = names
        .into_iter()
        .filter(|name| !(is_portable(name, format) && taken.insert(name.to_string())))
        .collect();
    let mut notes = Vec::new();
    for (index, name) in unfit.into_iter().enumerate() {
        let plain: String =
            name.chars().take(LONGEST / 2).map(|c| if c.is_ascii_alphanumeric() { c } else { '_' }).collect();
        let mut new = if is_portable(&plain, format) { plain } else { format!("_{plain}") };
        while !taken.insert(new.clone()) {
            new += &format!("_{index}");
        }
        notes.push(format!(
            "{new} stands for {}",
            serde_json::json!(name.chars().take(LONGEST).collect::<String>())
        ));
        *name = new;
    }
    notes
}

/// Returns the lines that list the changes.
pub fn make_portable(model: &mut StatedModel, format: Format) -> Vec<String> {
    model.name.retain(|letter| letter.is_ascii_graphic());
    let mut notes = rename(model.variables.iter_mut().map(|variable| &mut variable.name).collect(), format);
    notes.extend(rename(model.rows.iter_mut().map(|row| &mut row.name).collect(), format));
    if let Some(first) = notes.first() {
        log::warn!(
            "the format cannot carry {} of the names, so {first}; the file's first lines list them all",
            notes.len()
        );
    }
    notes
}
