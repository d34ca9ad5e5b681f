//! In each crate the top-level modules form layers: one may name only those listed before it.
//!
//! Tests are exempt, and so is `$crate`, which is expanded in a user's crate.

use std::fs;
use std::path::Path;

/// Each crate's folder, and its modules from the lowest to the highest. `docs/architecture.md`
/// draws the same order.
const CRATES: &[(&str, &str)] = &[
    (
        "s2qp-core",
        "api linear qp scaled step verdict drive analysis",
    ),
    ("s2qp-core/formula", "hash function graph derive"),
    (
        "s2qp-macros",
        "limits mistakes hygiene syntax parse code record resolve emit",
    ),
    (
        "s2qp",
        "memory elementary trace special tape assembly kernels names report table model expansion solving nl bin",
    ),
];

const TEST_MODULES: [&str; 2] = ["tests", "testing"];

#[test]
fn no_module_names_a_higher_one() {
    let mut faults = Vec::new();
    for (folder, layers) in CRATES {
        let source = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("../{folder}/src"));
        let layers: Vec<&str> = layers.split_whitespace().collect();
        let root = code(&fs::read_to_string(source.join("lib.rs")).unwrap());
        let files = files(&source, &[]);
        for layer in &layers {
            if !files.iter().any(|(module, _)| module[0] == *layer) {
                faults.push(format!("{folder}: `{layer}` is listed, but does not exist"));
            }
        }
        for (module, text) in files {
            let place = format!("{folder}: `{}`", module.join("::"));
            let height = |name: &str| layers.iter().position(|layer| *layer == name);
            let Some(own) = height(&module[0]) else {
                faults.push(format!("{place} is in no layer; add it to tests/layers.rs"));
                continue;
            };
            // The command is a crate of its own, which reaches only the public items.
            for name in imports(&code(&text), module.len()).filter(|_| module[0] != "bin") {
                let layer = height(&name).or_else(|| height(exporter(&root, &name, &layers)?));
                if layer.is_some_and(|layer| layer > own) {
                    faults.push(format!("{place} names `{name}`, which lies above it"));
                }
            }
        }
    }
    assert!(faults.is_empty(), "\n{}", faults.join("\n"));
}

#[test]
fn the_manual_draws_the_same_layers() {
    for (folder, layers) in CRATES {
        let page = include_str!("../docs/architecture.md");
        let (_, list) = page.split_once(&format!("\n{folder}/src/\n")).unwrap();
        let lines = list.lines().take_while(|line| line.starts_with(' '));
        let drawn: Vec<_> = lines
            .filter_map(|line| line.split_whitespace().next())
            .collect();
        assert_eq!(drawn.join(" "), *layers, "in docs/architecture.md");
    }
}

#[test]
fn imports_are_found_in_every_form() {
    let text = "use crate::a::b; use crate::{c::{d, e}, F};
        fn g() { super::super::h::i(); super::j(); $crate::k!(); } // crate::l
        #[cfg(test)] mod tests { use crate::m; }";
    assert!(imports(&code(text), 2).eq(["a", "c", "F", "h"]));
    assert_eq!(
        exporter(&code("pub use a::{B, C}; pub use d::E;"), "E", &["a", "d"]),
        Some("d")
    );
}

/// The module path and the text of each file but the root and the tests.
fn files(folder: &Path, parent: &[String]) -> Vec<(Vec<String>, String)> {
    let mut found = Vec::new();
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().to_str().unwrap();
        let mut module = parent.to_vec();
        module.extend((name != "mod").then(|| name.to_owned()));
        if TEST_MODULES.contains(&name) || module == ["lib"] {
            continue;
        }
        if path.is_dir() {
            found.extend(files(&path, &module));
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            found.push((module, fs::read_to_string(path).unwrap()));
        }
    }
    found
}

/// The words, brackets, commas and semicolons of a file, without its comments and inline tests.
fn code(text: &str) -> Vec<String> {
    let lines = text.lines().map(|line| line.split("//").next().unwrap());
    let mut text = lines.collect::<Vec<_>>().join(" ");
    text.truncate(text.find("mod tests {").unwrap_or(text.len()));
    for mark in ["::", "{", "}", ",", ";"] {
        text = text.replace(mark, &format!(" {mark} "));
    }
    let parts = |c: char| !(c.is_alphanumeric() || "_$:{},;".contains(c));
    let words = text.split(parts).filter(|word| !word.is_empty());
    words.map(String::from).collect()
}

/// The items of the crate's root that a module at this depth names.
fn imports(words: &[String], depth: usize) -> impl Iterator<Item = String> {
    let paths_to_root = [vec!["crate", "::"], ["super", "::"].repeat(depth)];
    (0..words.len()).flat_map(move |first| {
        let leads_to_root = |path: &&Vec<&str>| words[first..].iter().take(path.len()).eq(*path);
        let path = paths_to_root.iter().find(leads_to_root);
        path.map_or(Vec::new(), |path| heads(&words[first + path.len()..]))
    })
}

/// The first name of a path, or of each path in a list in braces.
fn heads(words: &[String]) -> Vec<String> {
    let (mut depth, mut names) = (0, Vec::new());
    for pair in words.windows(2) {
        depth += i32::from(pair[0] == "{") - i32::from(pair[0] == "}");
        match (depth, &*pair[0]) {
            (0, "}") => break,
            (0, name) => return vec![name.into()],
            (1, "{" | ",") if pair[1] != "}" => names.push(pair[1].clone()),
            _ => {}
        }
    }
    names
}

/// The layer from which the crate's root takes an item.
fn exporter<'a>(root: &[String], item: &str, layers: &[&'a str]) -> Option<&'a str> {
    let has = |statement: &[String], name: &str| statement.iter().any(|word| word == name);
    let mut statements = root.split(|word| word == ";");
    let statement = statements.find(|it| has(it, "use") && has(it, item))?;
    layers.iter().copied().find(|layer| has(statement, layer))
}
