//! Each layer of the crate uses only the layers that lib.rs declares before it.

use std::fs;
use std::path::{Path, PathBuf};

fn sources(path: &Path) -> Vec<PathBuf> {
    match fs::read_dir(path) {
        Ok(entries) => entries
            .flat_map(|entry| sources(&entry.unwrap().path()))
            .collect(),
        Err(_) => [path.with_extension("rs")]
            .into_iter()
            .filter(|file| file.exists())
            .collect(),
    }
}

/// The modules that a file names after `crate::`, outside its comments and its tests.
fn used_modules(file: &Path) -> Vec<String> {
    let text = fs::read_to_string(file).unwrap();
    let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let lines = code
        .lines()
        .filter(|line| !line.trim_start().starts_with("//"));
    let paths = lines.flat_map(|line| line.split("crate::").skip(1));
    let is_end = |letter: char| !letter.is_alphanumeric() && letter != '_';
    paths
        .map(|path| path.split(is_end).next().unwrap().to_owned())
        .collect()
}

#[test]
fn no_layer_uses_a_later_one() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let lib = fs::read_to_string(root.join("lib.rs")).unwrap();
    let layers: Vec<&str> = (lib.lines())
        .filter_map(|line| {
            line.trim_start_matches("pub ")
                .strip_prefix("mod ")?
                .strip_suffix(';')
        })
        .collect();
    assert!(layers.len() > 10, "lib.rs declares the layers");
    let mut faults = Vec::new();
    for (at, layer) in layers.iter().enumerate() {
        for file in sources(&root.join(layer))
            .iter()
            .filter(|file| !file.ends_with("tests.rs"))
        {
            // Released paths stay, as re-exports from `compat`.
            let is_later =
                |used: &String| used != "compat" && layers[at + 1..].contains(&used.as_str());
            faults.extend(
                used_modules(file)
                    .into_iter()
                    .filter(is_later)
                    .map(|used| format!("{} uses {used}", file.display())),
            );
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}
