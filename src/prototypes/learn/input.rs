//! The training rows, as the caller gave them and as training sees them.

use super::scaling::Scaling;
use super::working::TrainingSet;
use crate::neighbors::all_rows;
use crate::prototypes::evaluation::weight_by_label;
use crate::prototypes::options::Options;
use crate::space::{Distance, DuplicateGroups, Labelled};
use crate::storage::Rows;
use crate::{Result, Stop, memory};

/// Covers the epochs, the shortlists and the other arrays of a few bytes a row.
const BYTES_PER_ROW: usize = 300;

/// Among equal rows, a label is stray if it has less than this share of the heaviest label's weight.
const STRAY_SHARE: f64 = 0.25;

pub struct Input<'a> {
    pub rows: &'a Rows<'a>,
    /// Euclidean or cosine, wherever it is trained on.
    pub distance: Distance,
    pub data: Labelled<'a>,
    /// Each row's weight in the loss. Their mean is about one.
    pub weights: Vec<f32>,
    /// The number of every row.
    pub all_rows: Vec<u32>,
}

/// A single-precision copy of the rows, and the scaling that made it.
pub struct View {
    pub scaling: Scaling,
    pub set: TrainingSet,
}

impl<'a> Input<'a> {
    pub fn new(
        rows: &'a Rows<'a>,
        labels: &'a [u32],
        cosine: bool,
        options: &Options,
    ) -> Result<Self> {
        let distance = if cosine {
            Distance::Cosine
        } else {
            Distance::Euclidean
        };
        Self::under(rows, labels, distance, options)
    }

    pub fn under(
        rows: &'a Rows<'a>,
        labels: &'a [u32],
        distance: Distance,
        options: &Options,
    ) -> Result<Self> {
        let data = Labelled::from_rows(rows.view(), labels, distance)?;
        options.validate(labels, data.classes)?;
        let zero = data.space.degenerate_rows().zero;
        data.check_not_all_zero(&zero)?;
        data.space.margin()?;
        memory::ensure(labels.len() * BYTES_PER_ROW)?;
        let mut weights = options.row_weights(labels);
        zero.iter().for_each(|&row| weights[row as usize] = 0.0);
        Ok(Self {
            rows,
            distance,
            data,
            weights,
            all_rows: all_rows(labels.len()),
        })
    }

    pub fn is_cosine(&self) -> bool {
        self.distance == Distance::Cosine
    }

    pub fn labels(&self) -> (&[u32], usize) {
        (&self.data.labels, self.data.classes)
    }

    /// For prototypes among the rows themselves.
    pub fn plain_view(&self, stop: &Stop) -> Result<View> {
        self.view(
            Scaling::uniform(self.rows, self.is_cosine()),
            self.is_cosine(),
            stop,
        )
    }

    pub fn view(&self, scaling: Scaling, on_sphere: bool, stop: &Stop) -> Result<View> {
        let rows = scaling.working_rows(self.rows, stop)?;
        let set = TrainingSet {
            entries_per_row: rows.values().len() as f32 / rows.len() as f32,
            rows,
            labels: self.data.labels.to_vec(),
            weights: self.weights_without_strays(stop)?,
            classes: self.data.classes,
            on_sphere,
        };
        Ok(View { scaling, set })
    }

    /// A stray label on a crowded row gets no weight in training. Its prototype would lie on that of
    /// the majority, and the least rounding would decide between the two.
    fn weights_without_strays(&self, stop: &Stop) -> Result<Vec<f32>> {
        let mut weights = self.weights.clone();
        for group in DuplicateGroups::of(&*self.data.space, &stop.child(None))?.groups() {
            let votes = weight_by_label(group, &self.data.labels, &self.weights);
            let least = STRAY_SHARE * votes.values().copied().fold(0.0, f64::max);
            for &row in group
                .iter()
                .filter(|&&row| votes[&self.data.label(row)] < least)
            {
                weights[row as usize] = 0.0;
            }
        }
        Ok(weights)
    }
}
