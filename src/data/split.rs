//! The held-out split: stratified folds of rows.

use fastrand::Rng;

use super::sampling::by_class;

/// The rows to fit on and the rows to score, each in ascending order.
pub struct Fold {
    pub train: Vec<u32>,
    pub validation: Vec<u32>,
}

/// The rows that may be held out, in a random order within each class.
pub struct Split {
    rows: usize,
    eligible: Vec<u32>,
}

impl Split {
    /// It never holds out a row that does not `count`, or the only one of a class that does.
    pub fn new(
        (labels, classes): (&[u32], usize),
        counts: impl Fn(u32) -> bool,
        rng: &mut Rng,
    ) -> Self {
        let mut eligible = Vec::new();
        for rows in by_class(labels, classes).iter() {
            let mut rows: Vec<u32> = rows.iter().copied().filter(|&row| counts(row)).collect();
            rng.shuffle(&mut rows);
            if rows.len() > 1 {
                eligible.extend(rows);
            }
        }
        let rows = labels.len();
        Self { rows, eligible }
    }

    /// How many rows may be held out.
    pub fn eligible(&self) -> usize {
        self.eligible.len()
    }

    /// Disjoint folds that each hold out one row in `parts`, which is at least two. None is empty,
    /// and each leaves a row of every class to fit on.
    pub fn folds(&self, parts: usize) -> impl Iterator<Item = Fold> {
        (0..parts.min(self.eligible.len())).map(move |first| {
            let mut is_held_out = vec![false; self.rows];
            for &row in self.eligible[first..].iter().step_by(parts) {
                is_held_out[row as usize] = true;
            }
            let (validation, train) =
                (0..self.rows as u32).partition(|&row| is_held_out[row as usize]);
            Fold { train, validation }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn folds_hold_out_each_eligible_row_once_and_leave_every_class() {
        let rng = &mut Rng::with_seed(0);
        for _ in 0..200 {
            let labels: Vec<u32> = (0..rng.usize(1..40)).map(|_| rng.u32(..8)).collect();
            let (parts, counts) = (rng.usize(2..7), |row: u32| !row.is_multiple_of(5));
            let friends = |row: u32, among: &[u32]| {
                let is_friend = |other: &&u32| labels[**other as usize] == labels[row as usize];
                among
                    .iter()
                    .filter(is_friend)
                    .filter(|&&other| counts(other))
                    .count()
            };
            let mut held_out = Vec::new();
            for fold in Split::new((&labels, 8), counts, rng).folds(parts) {
                assert_eq!(fold.train.len() + fold.validation.len(), labels.len());
                assert!(
                    fold.validation
                        .iter()
                        .all(|&row| friends(row, &fold.train) > 0)
                );
                held_out.extend(fold.validation);
            }
            held_out.sort_unstable();
            let all: Vec<u32> = (0..labels.len() as u32).collect();
            let expected = all
                .iter()
                .filter(|&&row| counts(row) && friends(row, &all) > 1);
            assert_eq!(held_out, expected.copied().collect::<Vec<_>>());
        }
    }
}
