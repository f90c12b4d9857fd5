//! What the caller calls the classes and the columns. No algorithm reads it.

/// The name of a class, of any type that a saved model can hold.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Label {
    /// True or false.
    Flag(bool),
    /// A whole number. A file holds those that fit in `i64` or `u64`.
    Integer(i128),
    /// A real number.
    Real(f64),
    /// Text.
    Text(String),
    /// Any bytes.
    Bytes(Vec<u8>),
}

impl From<&str> for Label {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

impl From<i64> for Label {
    fn from(number: i64) -> Self {
        Self::Integer(number.into())
    }
}

impl Label {
    /// As the exported C spells it.
    pub(super) fn spelling(&self) -> Vec<u8> {
        match self {
            Self::Flag(flag) => flag.to_string().into(),
            Self::Integer(number) => number.to_string().into(),
            Self::Real(number) => number.to_string().into(),
            Self::Text(text) => text.as_bytes().into(),
            Self::Bytes(bytes) => bytes.clone(),
        }
    }
}

#[derive(Debug, Clone, Default)]
pub struct Schema {
    /// One for each class, or none: a class's number is then its label.
    pub labels: Vec<Label>,
    /// The answer for a row that is refused.
    pub outlier_label: Option<Label>,
    /// One for each column, or none.
    pub column_names: Vec<String>,
    /// The caller has named all classes that will ever come.
    pub has_all_classes: bool,
    /// What a binding needs to present the model as it was, such as the dtype of the labels.
    pub notes: String,
}
