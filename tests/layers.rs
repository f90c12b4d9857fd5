//! The layout of the crate: layers, no import cycle, no use of `compat`, and one type for each name.

mod source;

use std::collections::{BTreeMap, BTreeSet};

use source::{Crate, Name};

fn is_in(module: &Name, layers: &[&str]) -> bool {
    module
        .first()
        .is_some_and(|layer| layers.contains(&layer.as_str()))
}

fn uses(source: &Crate) -> BTreeMap<&Name, BTreeSet<Name>> {
    source
        .0
        .keys()
        .map(|name| (name, source.used_by(name)))
        .collect()
}

#[test]
fn a_use_is_traced_through_re_exports() {
    let name = |path: &str| -> Name { path.split("::").map(str::to_owned).collect() };
    let used = Crate::read().used_by(&name("neighbors::searcher"));
    for home in [
        "run::stop",
        "util::memory",
        "space::probe",
        "neighbors::engine",
        "error::input",
    ] {
        assert!(used.contains(&name(home)), "{home} is not in {used:?}");
    }
    assert!(!used.contains(&name("space")) && !used.contains(&Name::new()));
}

/// `compat` is the last layer, so nothing uses it. A re-export, which keeps a released path, is no
/// use.
#[test]
fn no_layer_uses_a_later_one_and_none_uses_compat() {
    let source = Crate::read();
    let layers = &source.0[&Name::new()].children;
    assert_eq!(layers.last().unwrap(), "compat");
    let rank = |module: &Name| {
        layers
            .iter()
            .position(|layer| Some(layer) == module.first())
    };
    let mut faults = Vec::new();
    for (user, used) in uses(&source) {
        let later = used.iter().filter(|used| rank(used) > rank(user));
        faults.extend(later.map(|used| format!("{} uses {}", user.join("/"), used.join("/"))));
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
fn no_files_import_each_other_in_a_cycle() {
    let source = Crate::read();
    let uses = uses(&source);
    let mut faults = Vec::new();
    for &start in uses.keys() {
        // Breadth first, for the shortest way back.
        let (mut ways, mut seen) = (vec![vec![start]], BTreeSet::new());
        for at in 0.. {
            let Some(way) = ways.get(at).cloned() else {
                break;
            };
            let used = &uses[way[way.len() - 1]];
            if used.contains(start) {
                let names: Vec<String> = way.iter().map(|name| name.join("/")).collect();
                faults.push(names.join(" -> "));
                break;
            }
            let new = used.iter().filter(|&next| seen.insert(next));
            ways.extend(new.map(|next| [&way[..], &[next]].concat()));
        }
    }
    assert!(
        faults.is_empty(),
        "each leads back to its start: {faults:#?}"
    );
}

#[test]
fn one_name_means_one_type() {
    let source = Crate::read();
    let mut homes: BTreeMap<&str, Vec<String>> = BTreeMap::new();
    for (name, module) in &source.0 {
        // The names of these two layers are those of Python and of earlier releases.
        if !is_in(name, &["python", "compat"]) {
            for declared in &module.types {
                homes.entry(declared).or_default().push(name.join("/"));
            }
        }
    }
    // `condense::Options` and `prototypes::Options` are both released.
    homes.retain(|&name, homes| homes.len() > 1 + usize::from(name == "Options"));
    assert!(homes.is_empty(), "{homes:#?}");
}
