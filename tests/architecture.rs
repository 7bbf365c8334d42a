//! The shape of the source: layers, no circular imports, and no tolerance without a name.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");
const CRATES: [&str; 6] =
    ["src", "models/src", "cli/src", "python/src", "solvers/highs/src", "solvers/gurobi/src"];

/// Each file below the folder with this extension, and its lines without comments.
fn sources(folder: &Path, extension: &str) -> BTreeMap<PathBuf, String> {
    let mut found = BTreeMap::new();
    // A packaged crate has only its own folder.
    for path in std::fs::read_dir(folder).into_iter().flatten().map(|entry| entry.unwrap().path()) {
        if path.is_dir() {
            found.extend(sources(&path, extension));
        } else if path
            .extension()
            .is_some_and(|own| own.to_string_lossy().starts_with(extension) && own != "pyc")
        {
            let text = std::fs::read_to_string(&path).unwrap();
            found.insert(
                path,
                text.lines().map(|line| line.split("//").next().unwrap().to_string() + "\n").collect(),
            );
        }
    }
    found
}

/// What follows each occurrence of the prefix, up to the end of a path.
fn paths_after<'a>(text: &'a str, prefix: &'a str) -> impl Iterator<Item = Vec<&'a str>> {
    let is_in_path = |letter: char| letter.is_alphanumeric() || "_:".contains(letter);
    let starts = text
        .match_indices(prefix)
        .filter(move |(at, _)| !text[..*at].ends_with(|c| is_in_path(c) || c == '$'));
    starts.map(move |(at, _)| {
        text[at + prefix.len()..].split(|c| !is_in_path(c)).next().unwrap().split("::").collect()
    })
}

/// The file that holds the longest module at the start of the path.
fn resolve(base: &Path, path: &[&str], files: &BTreeMap<PathBuf, String>) -> Option<PathBuf> {
    (0..=path.len()).rev().find_map(|length| {
        let module = path[..length].iter().fold(base.to_path_buf(), |folder, part| folder.join(part));
        let candidates = [
            module.with_extension("rs"),
            module.join("mod.rs"),
            module.join("lib.rs"),
            module.join("main.rs"),
        ];
        candidates.into_iter().find(|file| files.contains_key(file))
    })
}

/// Removes files whose imports are all gone, and returns those that are left.
fn circle(mut imports: BTreeMap<PathBuf, BTreeSet<PathBuf>>) -> Vec<PathBuf> {
    while let Some(free) = imports
        .keys()
        .find(|&file| imports[file].iter().all(|other| other == file || !imports.contains_key(other)))
    {
        imports.remove(&free.clone());
    }
    imports.into_keys().collect()
}

#[test]
fn each_layer_uses_only_those_before_it() {
    let files = sources(&Path::new(ROOT).join("src"), "rs");
    let layers: Vec<&str> = paths_after(&files[&Path::new(ROOT).join("src/lib.rs")], "mod ")
        .map(|path| path[0])
        .take(12)
        .collect();
    assert_eq!((layers[0], layers[11]), ("numerics", "callback"));
    for (file, text) in files.iter().filter(|(file, _)| !file.ends_with("lib.rs")) {
        let within = file.strip_prefix(Path::new(ROOT).join("src")).unwrap();
        let own = layers.iter().position(|layer| within.starts_with(layer)).unwrap();
        // A subfolder reaches the rest of its layer by the full path.
        let reach = own + usize::from(within.components().count() > 2);
        for used in paths_after(text, "crate::")
            .map(|path| path[0])
            .filter(|used| !["support", "require"].contains(used))
        {
            assert!(layers[..reach].contains(&used), "{} uses crate::{used}", file.display());
        }
        assert!(!text.contains("super::super"), "{}", file.display());
    }
}

#[test]
fn no_rust_files_import_each_other_in_a_circle() {
    for root in CRATES.map(|folder| Path::new(ROOT).join(folder)) {
        let files = sources(&root, "rs");
        let imports_of = |(file, text): (&PathBuf, &String)| {
            let is_parent = ["mod.rs", "lib.rs", "main.rs"].iter().any(|name| file.ends_with(name));
            let folder = file.parent().unwrap();
            let above = if is_parent { folder.parent().unwrap() } else { folder };
            let mut used: BTreeSet<_> =
                paths_after(text, "super::").filter_map(|path| resolve(above, &path, &files)).collect();
            used.extend(
                paths_after(text, "crate::")
                    .filter(|path| path[0] != "require")
                    .filter_map(|path| resolve(&root, &path, &files)),
            );
            let children = paths_after(text, "mod ")
                .filter(|path| is_parent && paths_after(text, &format!("{}::", path[0])).count() > 0);
            used.extend(children.filter_map(|path| resolve(folder, &path, &files)));
            (file.clone(), used)
        };
        assert_eq!(circle(files.iter().map(imports_of).collect()), Vec::<PathBuf>::new());
    }
}

#[test]
fn no_python_files_import_each_other_in_a_circle() {
    let folder = Path::new(ROOT).join("python/polarcut");
    let imports_of = |(file, text): (&PathBuf, &String)| {
        let modules = paths_after(text, "from .").chain(paths_after(text, "from . import "));
        (file.with_extension(""), modules.map(|path| folder.join(path[0])).collect())
    };
    assert_eq!(circle(sources(&folder, "py").iter().map(imports_of).collect()), Vec::<PathBuf>::new());
}

#[test]
fn no_tolerance_stands_inline() {
    let files = ["src", "solvers/highs/src"]
        .into_iter()
        .flat_map(|folder| sources(&Path::new(ROOT).join(folder), "rs"));
    for (file, text) in
        files.filter(|(file, _)| !file.ends_with("tests.rs") && !file.ends_with("validity.rs"))
    {
        for line in text.lines().filter(|line| !line.contains("const ")) {
            let mut words = line
                .split('"')
                .step_by(2)
                .flat_map(|code| code.split(|c: char| !c.is_alphanumeric() && !"-._".contains(c)));
            let is_power = |word: &str| word.contains('e') && word.parse::<f64>().is_ok();
            assert!(!words.any(is_power), "{}: {line}", file.display());
        }
    }
}
