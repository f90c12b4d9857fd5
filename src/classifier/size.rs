//! A classifier as C, and the bytes that it needs there.

use super::c_export::{Export, Spellings};
use super::file::rows::{bytes_per_value, type_bytes};
use super::index::Index;
use super::model::Model;
use super::schema::Label;
use super::settings::Settings;
use super::state::Classifier;
use crate::Result;
use crate::storage::Rows;

/// No number takes more in C.
const FLOAT_BYTES: usize = 4;

impl Classifier {
    /// The model as one C99 header, whose `int NAME_predict(const float *row)` gives the class, or
    /// -1 for [`OUTLIER`](Self::OUTLIER) and for a row that is not finite.
    ///
    /// It needs the Euclidean, Manhattan or cosine distance, at most 16 MiB of tables and 2^20
    /// columns, and a `name` that is a C identifier.
    pub fn to_c(&self, name: &str) -> Result<String> {
        let mut spellings = Spellings::numbered(self.classes());
        if !self.labels().is_empty() {
            spellings.labels = self.labels().iter().map(Label::spelling).collect();
        }
        spellings.outlier = self.outlier_label().map_or(Vec::new(), Label::spelling);
        spellings.columns = Vec::from_iter(self.column_names().iter().cloned().map(Vec::from));
        self.export().header(name, &spellings)
    }

    /// The bytes of all that prediction needs, as the tables of [`to_c`](Self::to_c) hold it, or
    /// would hold it if C were written for the distance.
    pub fn nbytes(&self) -> Result<usize> {
        if self.export().has_supported_distance() {
            return Ok(self.export().bytes()?.iter().sum());
        }
        let Model { index, labels, .. } = &*self.model;
        let label_bytes = match self.classes() {
            ..=0x100 => 1,
            0x101..=0x1_0000 => 2,
            _ => 4,
        };
        let points = stored_bytes(index, bytes_per_value(index.rows.values()));
        let refusals = self.refusals.as_ref().map_or(0, |own| {
            let centres = match &own.levels {
                Some(levels) => {
                    stored_bytes(&own.centres, 1) + 2 * FLOAT_BYTES * levels.steps.len()
                }
                None => stored_bytes(&own.centres, type_bytes(own.centres.rows.values())),
            };
            centres + FLOAT_BYTES * (own.factors.len() + 1)
        });
        Ok(points + label_bytes * labels.len() + refusals)
    }

    pub(crate) fn export(&self) -> Export<'_> {
        Export {
            model: &self.model,
            refusals: self.refusals.as_deref(),
        }
    }
}

/// What a model leaves of its budget of bytes, if it has one.
pub fn spare_bytes(model: &Model, settings: &Settings) -> Result<Option<usize>> {
    let Some(budget) = settings.method.learning().and_then(|own| own.max_bytes) else {
        return Ok(None);
    };
    let refusals = None;
    let [used, _] = Export { model, refusals }.bytes()?;
    Ok(Some(budget.saturating_sub(used)))
}

fn stored_bytes(points: &Index, per_value: usize) -> usize {
    let (values, per_value) = (points.rows.values().len(), per_value.min(FLOAT_BYTES));
    match &points.rows {
        _ if points.table_columns().is_some() => size_of::<u32>() * points.len(),
        Rows::Dense(_) => per_value * values,
        Rows::Sparse(_) => per_value * values + size_of::<u32>() * (values + points.len() + 1),
    }
}
