//! Whether the rows that came since the last search are a reason for another.

use super::Update;
use crate::classifier::update::Stream;
use crate::neighbors::all_rows;
use crate::prototypes::ClassDistances;
use crate::{Result, Stop};

/// Prototypes are fitted anew once a class has this share of its weight in rows that they have not
/// seen: without a first fit, and after one.
const NEW_SHARE: f64 = 0.02;
const NEW_SHARE_AFTER_FIT: f64 = 0.25;

/// How the current prototypes do on the rows that came after they were fitted.
#[derive(Default)]
pub struct Check {
    pub rows: Vec<u32>,
    is_wrong: Vec<bool>,
    /// The chance of an error on each row, according to the probabilities.
    risks: Vec<f64>,
    weights: Vec<f64>,
}

impl Check {
    pub fn of(update: &Update<'_>, stream: &Stream, rows: Vec<u32>, stop: &Stop) -> Result<Self> {
        let Update { table, .. } = *update;
        if stream.points == 0 {
            return Ok(Self::default());
        }
        let labels = (&table.labels[..stream.points], table.classes);
        let mut check = Self::default();
        // In runs, since a large batch with many classes would make a large table.
        for rows in rows.chunks(((1 << 22) / table.classes).max(1)) {
            let (points, queries) = (all_rows(stream.points), (&*table.space, rows));
            let distances = ClassDistances::new(&table.space, &points, labels, queries, stop)?;
            let winners = distances.winners.clone();
            let shares = distances.into_probabilities(&update.calibration);
            for ((&row, winner), shares) in rows.iter().zip(winners).zip(shares.chunks(labels.1)) {
                let label = table.label(row);
                check.is_wrong.push(winner != label);
                check.risks.push(1.0 - shares[winner as usize]);
                (check.weights).push(stream.weights[row as usize] * update.class_weight(label));
            }
        }
        Ok(Self { rows, ..check })
    }

    pub fn wrong_rows(&self) -> Vec<u32> {
        let rows = self.rows.iter().zip(&self.is_wrong);
        rows.filter(|row| *row.1).map(|row| *row.0).collect()
    }

    pub fn has_many_new_rows(&self, update: &Update<'_>, stream: &Stream) -> bool {
        let share = [NEW_SHARE, NEW_SHARE_AFTER_FIT][usize::from(stream.fitted > 0)];
        let mut excess = vec![0.0; update.table.classes];
        for ((&label, &id), weight) in
            (update.table.labels.iter().zip(&stream.ids)).zip(&stream.weights)
        {
            excess[label as usize] += weight * (f64::from(id >= stream.searched) - share);
        }
        excess.iter().any(|&excess| excess > 0.0)
    }

    /// Whether the errors exceed their expected number by two, and by three standard deviations.
    pub fn has_too_many_errors(&self) -> bool {
        let mean_weight = self.weights.iter().sum::<f64>() / self.rows.len() as f64;
        let (mut excess, mut variance) = (0.0, 0.0);
        for ((&is_wrong, risk), weight) in self.is_wrong.iter().zip(&self.risks).zip(&self.weights)
        {
            let weight = weight / mean_weight;
            excess += weight * (f64::from(is_wrong) - risk);
            variance += weight * weight * risk * (1.0 - risk);
        }
        excess > 2.0 + 3.0 * variance.sqrt()
    }
}
