//! The training rows, as the caller gave them and as training sees them.

use crate::fitting::TrainingSet;
use crate::neighbors::all_rows;
use crate::prototypes::evaluation::weight_by_label;
use crate::prototypes::metric::Scaling;
use crate::prototypes::options::Options;
use crate::space::{Distance, DuplicateGroups, Labelled};
use crate::storage::Rows;
use crate::{Result, Stop, memory};

pub struct Input<'a> {
    pub rows: &'a Rows<'a>,
    /// Euclidean or cosine, wherever it is trained on.
    pub distance: Distance,
    pub data: Labelled<'a>,
    /// What each row counts for. Their mean is about one.
    pub weights: Vec<f32>,
    /// The number of every row.
    pub all_rows: Vec<u32>,
}

/// A single-precision copy of the rows, and the scaling that made it.
pub struct ScaledRows {
    pub scaling: Scaling,
    pub set: TrainingSet,
}

impl<'a> Input<'a> {
    pub fn new(
        rows: &'a Rows<'a>,
        labels: &'a [u32],
        distance: Distance,
        options: &Options,
    ) -> Result<Self> {
        // Covers the epochs, the shortlists and the other arrays of a few bytes a row.
        const BYTES_PER_ROW: usize = 300;
        let data = Labelled::from_rows(rows.view(), labels, distance)?;
        options.validate(labels, data.classes)?;
        let zero = data.space.degenerate_rows().zero;
        data.check_not_all_zero(&zero)?;
        data.space.margin()?;
        memory::ensure(labels.len() * BYTES_PER_ROW)?;
        let mut weights = options.row_weights(labels);
        zero.iter().for_each(|&row| weights[row as usize] = 0.0);
        let all_rows = all_rows(labels.len());
        Ok(Self {
            rows,
            distance,
            data,
            weights,
            all_rows,
        })
    }

    pub fn is_cosine(&self) -> bool {
        self.distance == Distance::Cosine
    }

    pub fn labels(&self) -> (&[u32], usize) {
        (&self.data.labels, self.data.classes)
    }

    /// For prototypes among the rows themselves.
    pub fn plain_view(&self, weights: &[f32], stop: &Stop) -> Result<ScaledRows> {
        let scaling = Scaling::uniform(self.rows, self.is_cosine());
        self.view(scaling, self.is_cosine(), weights, stop)
    }

    pub fn view(
        &self,
        scaling: Scaling,
        on_sphere: bool,
        weights: &[f32],
        stop: &Stop,
    ) -> Result<ScaledRows> {
        let rows = scaling.working_rows(self.rows, stop)?;
        let set = TrainingSet::new(
            rows,
            scaling.columns.len(),
            self.labels(),
            weights,
            on_sphere,
        );
        Ok(ScaledRows { scaling, set })
    }

    /// Equal rows all get one answer. So only their heaviest label pulls, by its lead over the next.
    /// The point of a stray label would otherwise lie on that of the majority, and the least
    /// rounding would decide between the two.
    pub fn without_outvoted(&self, mut weights: Vec<f32>, stop: &Stop) -> Result<Vec<f32>> {
        for group in DuplicateGroups::of(&*self.data.space, &stop.child(None))?.groups() {
            let votes = weight_by_label(group, &self.data.labels, &weights);
            let mut sorted: Vec<f64> = votes.values().copied().collect();
            sorted.sort_by(|a, b| b.total_cmp(a));
            for &row in group.iter().filter(|_| sorted.len() > 1) {
                let lead = 1.0 - sorted[1] / votes[&self.data.label(row)];
                weights[row as usize] *= lead.max(0.0) as f32;
            }
        }
        Ok(weights)
    }
}
