//! Brute force for the tests, in integers. It shares no code with the solvers.

/// Rows with small whole coordinates and no conflicts.
#[derive(Debug, Clone)]
pub struct Case {
    pub coords: Vec<f64>,
    pub dims: usize,
    pub labels: Vec<u32>,
}

impl Case {
    /// Gives a repeated place its first label, then numbers the labels without gaps.
    pub fn new<R: AsRef<[i64]>>(rows: &[R], labels: &[u32]) -> Self {
        let first = |row: &R| {
            rows.iter()
                .position(|r| r.as_ref() == row.as_ref())
                .unwrap()
        };
        let labels: Vec<u32> = rows.iter().map(|row| labels[first(row)]).collect();
        let mut used = labels.clone();
        used.sort_unstable();
        used.dedup();
        Self {
            coords: rows
                .iter()
                .flat_map(|row| row.as_ref())
                .map(|&v| v as f64)
                .collect(),
            dims: rows[0].as_ref().len(),
            labels: labels
                .iter()
                .map(|l| used.binary_search(l).unwrap() as u32)
                .collect(),
        }
    }

    /// Random rows on a grid of `side` steps a column.
    pub fn grid(
        rng: &mut fastrand::Rng,
        rows: usize,
        dims: usize,
        side: i64,
        classes: u32,
    ) -> Self {
        let points: Vec<Vec<i64>> = (0..rows)
            .map(|_| (0..dims).map(|_| rng.i64(0..side)).collect())
            .collect();
        let labels: Vec<u32> = (0..rows).map(|_| rng.u32(0..classes)).collect();
        Self::new(&points, &labels)
    }

    pub fn labelled(&self) -> crate::Labelled<'_> {
        let distance = crate::Distance::Euclidean;
        crate::Labelled::dense(&self.coords, self.dims, &self.labels, distance).unwrap()
    }

    pub fn distance(&self, a: usize, b: usize) -> i128 {
        let at = |row: usize, column: usize| self.coords[row * self.dims + column] as i128;
        (0..self.dims)
            .map(|column| (at(a, column) - at(b, column)).pow(2))
            .sum()
    }

    pub fn is_right(&self, row: usize, kept: &[usize]) -> bool {
        let key = |&k: &usize| (self.distance(row, k), self.labels[k] == self.labels[row]);
        kept.iter().map(key).min().is_some_and(|(_, friend)| friend)
    }

    pub fn is_consistent(&self, kept: &[usize]) -> bool {
        (0..self.labels.len()).all(|row| self.is_right(row, kept))
    }

    /// The size of a minimum consistent subset, by trying all subsets in order of size.
    pub fn minimum(&self) -> usize {
        (1..)
            .find(|&size| self.extends(&mut Vec::new(), size))
            .unwrap()
    }

    fn extends(&self, kept: &mut Vec<usize>, size: usize) -> bool {
        if kept.len() == size {
            return self.is_consistent(kept);
        }
        (kept.last().map_or(0, |last| last + 1)..self.labels.len()).any(|row| {
            kept.push(row);
            let found = self.extends(kept, size);
            kept.pop();
            found
        })
    }
}
