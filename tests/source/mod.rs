//! Reads the crate's source, without comments and tests, and finds which file defines each name
//! that another uses.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

/// The segments of a path. A module is named by its path from the root of the crate.
pub type Name = Vec<String>;

/// One file.
#[derive(Default)]
pub struct Module {
    /// The structs, enums, traits and aliases that it declares outside any block.
    pub types: Vec<String>,
    /// The modules that it declares, in order.
    pub children: Vec<String>,
    /// What each name of a `use` stands for.
    imports: BTreeMap<String, Name>,
    /// Every path in it, except those that it only re-exports.
    paths: BTreeSet<Name>,
}

pub struct Crate(pub BTreeMap<Name, Module>);

impl Crate {
    pub fn read() -> Self {
        let mut found = Self(BTreeMap::new());
        let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
        found.add(&root, Name::new());
        found
    }

    fn add(&mut self, place: &Path, name: Name) {
        let files = [
            place.join("lib.rs"),
            place.join("mod.rs"),
            place.with_extension("rs"),
        ];
        let file = files
            .iter()
            .find(|file| file.exists())
            .expect("a file for each module");
        let module = Module::parse(&tokens(&fs::read_to_string(file).unwrap()));
        for child in &module.children {
            self.add(
                &place.join(child),
                [&name[..], std::slice::from_ref(child)].concat(),
            );
        }
        self.0.insert(name, module);
    }

    /// The other modules that define something that `user` names.
    pub fn used_by(&self, user: &Name) -> BTreeSet<Name> {
        let homes = self.0[user]
            .paths
            .iter()
            .filter_map(|path| self.home(user, path));
        homes.filter(|home| home != user).collect()
    }

    /// The module that defines the item at `path`, through any re-exports. A module has no home.
    fn home(&self, from: &[String], path: &[String]) -> Option<Name> {
        let ((first, rest), module) = (path.split_first()?, &self.0[from]);
        let is_child = module.children.contains(first);
        match (first.as_str(), module.imports.get(first)) {
            ("crate", _) => self.home(&[], rest),
            ("super", _) => self.home(&from[..from.len() - 1], rest),
            ("self", _) => self.home(from, rest),
            // A function may be re-exported under the name of its module.
            (_, Some(import))
                if import[0] != *first && !is_child || is_child && rest.is_empty() =>
            {
                self.home(from, &[import, rest].concat())
            }
            _ if is_child => self.home(&[from, &path[..1]].concat(), rest),
            _ => Some(from.to_vec()),
        }
    }
}

impl Module {
    fn parse(mut tokens: &[String]) -> Self {
        let (mut module, mut depth, mut is_public) = (Self::default(), 0, false);
        let mut previous = "";
        while let [token, rest @ ..] = tokens {
            if tokens.len() > 7 && tokens[..7] == ["#", "[", "cfg", "(", "test", ")", "]"] {
                tokens = after_item(tokens);
                continue;
            }
            let all = std::mem::replace(&mut tokens, rest);
            match token.as_str() {
                "{" | "}" | ";" => {
                    depth += i32::from(token == "{") - i32::from(token == "}");
                    is_public = false;
                }
                "pub" => is_public = true,
                "mod" if rest[1] == ";" => module.children.push(rest[0].clone()),
                "struct" | "enum" | "trait" | "type" if depth == 0 => {
                    module.types.push(rest[0].clone())
                }
                "use" if rest[0] != "<" => {
                    for (name, path) in use_tree(&mut tokens, Name::new()) {
                        module.paths.extend((!is_public).then(|| path.clone()));
                        module.imports.insert(name, path);
                    }
                }
                _ if is_word(token) && !["::", ".", "mod"].contains(&previous) => {
                    tokens = all;
                    module.paths.insert(segments(&mut tokens));
                }
                _ => {}
            }
            previous = token;
        }
        module
    }
}

/// Takes `a::b::c` from the front.
fn segments(tokens: &mut &[String]) -> Name {
    let mut path = vec![tokens.split_off_first().unwrap().clone()];
    while let [colons, word, rest @ ..] = *tokens
        && colons == "::"
        && (is_word(word) || word == "*")
    {
        path.push(word.clone());
        *tokens = rest;
    }
    path
}

/// Takes `a::{b, c::d as e}` from the front, and returns each name with its path.
fn use_tree(tokens: &mut &[String], mut path: Name) -> Vec<(String, Name)> {
    path.extend(segments(tokens));
    path.pop_if(|last| last == "self" && tokens[0] != "::");
    let mut found = Vec::new();
    if tokens[0] == "::" {
        *tokens = &tokens[2..];
        while tokens[0] != "}" {
            found.extend(use_tree(tokens, path.clone()));
            *tokens = &tokens[usize::from(tokens[0] == ",")..];
        }
        *tokens = &tokens[1..];
    } else if tokens[0] == "as" {
        found.push((tokens[1].clone(), path));
        *tokens = &tokens[2..];
    } else {
        found.push((path.last().unwrap().clone(), path));
    }
    found
}

/// What follows the first item, which ends with a semicolon, its block or the block around it.
fn after_item(tokens: &[String]) -> &[String] {
    let mut depth = 0;
    let end = tokens.iter().position(|token| {
        match token.as_str() {
            "{" | "[" | "(" => depth += 1,
            "}" | "]" | ")" => depth -= 1,
            _ => {}
        }
        depth < 0 || depth == 0 && (token == ";" || token == "}")
    });
    &tokens[end.unwrap() + usize::from(depth == 0)..]
}

fn is_word(text: &str) -> bool {
    text.starts_with(|letter: char| letter.is_alphanumeric() || letter == '_')
}

/// Words, `::` and single signs. Comments, strings and characters are left out.
fn tokens(mut text: &str) -> Vec<String> {
    let mut found = Vec::new();
    while let Some(first) = text.chars().next() {
        let until = |start: usize, end: &str| start + text[start..].find(end).unwrap() + end.len();
        let length = match text.as_bytes() {
            _ if first.is_whitespace() => first.len_utf8(),
            [b'/', b'/', ..] => until(2, "\n"),
            [b'r', b'#', b'"', ..] => until(3, "\"#"),
            [b'r', b'"', ..] => until(2, "\""),
            [b'\'', b'\\', ..] => until(3, "'"),
            [b'\'', _, b'\'', ..] => 3,
            [b'"', rest @ ..] => {
                let mut at = 0;
                while rest[at] != b'"' {
                    at += 1 + usize::from(rest[at] == b'\\');
                }
                at + 2
            }
            bytes => {
                let word = text.find(|letter: char| !letter.is_alphanumeric() && letter != '_');
                let sign = if bytes.starts_with(b"::") {
                    2
                } else {
                    first.len_utf8()
                };
                let length = word.unwrap_or(text.len()).max(sign);
                found.push(text[..length].to_owned());
                length
            }
        };
        text = &text[length..];
    }
    found
}
