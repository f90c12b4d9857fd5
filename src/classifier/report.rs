//! What the last search for points found out. Prediction reads none of it.

use std::collections::BTreeMap;

use crate::prototypes::{Calibration, LostCluster, Prototypes, Recall};
use crate::{Stat, Subset};

#[derive(Debug, Clone, Default)]
pub struct Report {
    /// For points that are rows, these three are as in [`Subset`].
    pub algorithm: String,
    pub lower_bound: usize,
    pub optimal: bool,
    /// The positions of rows that are known to be wrong or left out, in ascending order.
    pub ignored: Vec<usize>,
    pub stats: BTreeMap<String, Stat>,
    /// A condensed model has only its lost classes.
    pub recall: Recall,
    /// The classes that the window took from the model in the last update, as a surprise.
    pub expired_classes: Vec<u32>,
}

/// The points that a search has found, in a first fit or in an update.
pub struct NewPoints {
    pub learned: Option<Prototypes>,
    /// Otherwise, the positions of the kept rows.
    pub rows: Vec<u32>,
    pub calibration: Option<Calibration>,
    pub report: Report,
}

impl NewPoints {
    pub fn learned(mut found: Prototypes, calibration: Calibration) -> Self {
        Self {
            report: Report::of_prototypes(&mut found),
            learned: Some(found),
            rows: Vec::new(),
            calibration: Some(calibration),
        }
    }

    pub fn of_subset(subset: Subset, recall: Recall, calibration: Option<Calibration>) -> Self {
        Self {
            learned: None,
            rows: subset.indices.iter().map(|&row| row as u32).collect(),
            calibration,
            report: Report::of_subset(subset, recall),
        }
    }

    pub fn condensed(subset: Subset, lost_classes: Vec<u32>) -> Self {
        let recall = Recall {
            lost_classes,
            ..Recall::default()
        };
        Self::of_subset(subset, recall, None)
    }
}

impl Report {
    pub fn of_subset(subset: Subset, recall: Recall) -> Self {
        Self {
            algorithm: subset.method.into(),
            lower_bound: subset.lower_bound,
            optimal: subset.optimal,
            ignored: subset.ignored,
            stats: owned(subset.stats),
            recall,
            expired_classes: Vec::new(),
        }
    }

    /// Moves the figures out of `found`.
    pub fn of_prototypes(found: &mut Prototypes) -> Self {
        Self {
            ignored: std::mem::take(&mut found.ignored),
            stats: owned(std::mem::take(&mut found.stats)),
            recall: std::mem::take(&mut found.recall),
            ..Self::default()
        }
    }

    /// For so many `classes`, among which class `c` here is `numbers[c]`, or is gone.
    pub fn renumbered(mut self, numbers: &[Option<u32>], classes: usize) -> Self {
        let number = |class: u32| *numbers.get(class as usize)?;
        let recall = &mut self.recall;
        for list in [
            &mut recall.lost_classes,
            &mut recall.overlapping_classes,
            &mut self.expired_classes,
        ] {
            *list = list.iter().copied().filter_map(number).collect();
        }
        let renumbered =
            |lost: &LostCluster| number(lost.class).map(|class| LostCluster { class, ..*lost });
        recall.lost_clusters = recall.lost_clusters.iter().filter_map(renumbered).collect();
        if !recall.by_class.is_empty() {
            let earlier = std::mem::replace(&mut recall.by_class, vec![f64::NAN; classes]);
            for (number, share) in numbers.iter().zip(earlier) {
                if let Some(class) = number {
                    recall.by_class[*class as usize] = share;
                }
            }
        }
        self
    }
}

fn owned(stats: BTreeMap<&str, Stat>) -> BTreeMap<String, Stat> {
    let entries = stats.into_iter();
    entries.map(|(name, stat)| (name.into(), stat)).collect()
}
