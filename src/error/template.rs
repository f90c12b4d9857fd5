//! Reads the fields of a message back from the format string that wrote it.

use std::str::FromStr;

/// The name and the text of each placeholder.
pub struct Fields<'a>(Vec<(&'a str, &'a str)>);

impl<'a> Fields<'a> {
    /// `None` unless `message` starts as `template` does. A field ends at the first occurrence of
    /// the text that follows its placeholder, or with the message.
    pub fn read(template: &'a str, message: &'a str) -> Option<Self> {
        let mut parts = template.split('{');
        let mut rest = message.strip_prefix(parts.next()?)?;
        let mut fields = Vec::new();
        for part in parts {
            let (placeholder, following) = part.split_once('}')?;
            let value;
            (value, rest) = match following {
                "" => (rest, ""),
                _ => rest.split_once(following)?,
            };
            fields.push((placeholder.split(':').next()?, value));
        }
        Some(Self(fields))
    }

    pub fn get<T: FromStr>(&self, name: &str) -> Option<T> {
        let (_, text) = self.0.iter().find(|field| field.0 == name)?;
        text.parse().ok()
    }
}
