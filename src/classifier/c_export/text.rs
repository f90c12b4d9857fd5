//! Pieces of C source: templates, numbers and strings.

use std::fmt::{Display, Write};

/// The longest string literal that every C99 compiler must take.
const MAX_LITERAL: usize = 4095;

/// `template` with each `$KEY` replaced by its value. A value of several lines takes the
/// indentation of its place, and a line that holds only an empty value is dropped. Values are not
/// searched for keys.
pub fn fill(template: &str, values: &[(&str, &dyn Display)]) -> String {
    let mut text = String::new();
    for line in template.trim_start_matches('\n').lines() {
        let new_line = format!("\n{}", &line[..line.len() - line.trim_start().len()]);
        let mut pieces = line.split('$');
        let mut filled = pieces.next().unwrap_or_default().to_owned();
        for piece in pieces {
            let end = piece.find(|c: char| !c.is_ascii_uppercase());
            let (key, rest) = piece.split_at(end.unwrap_or(piece.len()));
            let (_, value) = (values.iter().find(|value| value.0 == key))
                .unwrap_or_else(|| unreachable!("the template's {key} has a value"));
            filled += &value.to_string().trim_end().replace('\n', &new_line);
            filled += rest;
        }
        if line.is_empty() || !filled.trim().is_empty() {
            text.extend([&filled, "\n"]);
        }
    }
    text
}

/// The nearest `float` that is finite and not subnormal, since compilers warn about the others.
pub fn single(value: f64) -> f32 {
    let value = (value as f32).clamp(f32::MIN, f32::MAX);
    if value.is_normal() { value } else { 0.0 }
}

pub fn float(value: f64) -> String {
    format!("{:?}f", single(value))
}

/// A string literal of plain ASCII that is safe in a comment too: it has no `*` and no trigraph.
pub fn quoted(text: &[u8]) -> String {
    let mut literal = String::from('"');
    for &byte in text {
        match byte {
            b'"' | b'\\' | b'?' => literal.extend(['\\', byte.into()]),
            b' '..=b'~' if byte != b'*' => literal.push(byte.into()),
            _ => write!(literal, "\\{byte:03o}").expect("a string takes any text"),
        }
    }
    literal + "\""
}

/// The initialiser of a `char` array that holds `text`.
pub fn characters(text: &[u8]) -> String {
    if text.len() <= MAX_LITERAL {
        return quoted(text);
    }
    let each = text.iter().map(|byte| format!("'\\{byte:03o}'"));
    format!("{{{}}}", list(each))
}

/// Items between commas, in lines of moderate length.
pub fn list(items: impl IntoIterator<Item = String>) -> String {
    const WIDTH: usize = 96;
    let (mut text, mut line_start) = (String::new(), 0);
    for item in items {
        if !text.is_empty() {
            let is_full = text.len() - line_start + item.len() + 3 > WIDTH;
            text += if is_full { ",\n" } else { ", " };
            line_start = if is_full { text.len() } else { line_start };
        }
        text += &item;
    }
    text
}

pub fn is_identifier(name: &str) -> bool {
    name.starts_with(|c: char| !c.is_ascii_digit())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}
