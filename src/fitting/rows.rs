//! Single-precision rows, dense or sparse: the working copy of the data, and the prototypes.

use std::ops::Range;

use super::kernel::{add_scaled, squared_norm};

#[derive(Debug, Clone)]
pub struct WorkingRows {
    width: usize,
    values: Vec<f32>,
    pattern: Option<Pattern>,
}

/// Where the values of sparse rows stand.
#[derive(Debug, Clone)]
struct Pattern {
    starts: Vec<usize>,
    columns: Vec<u32>,
}

#[derive(Debug, Clone, Copy)]
pub struct Row<'a> {
    pub values: &'a [f32],
    /// Ascending; none for a dense row.
    pub columns: Option<&'a [u32]>,
}

impl<'a> Row<'a> {
    #[inline(always)]
    pub fn add_to(self, sum: &mut [f32], factor: f32) {
        match self.columns {
            None => add_scaled(sum, factor, self.values),
            Some(_) => self
                .entries()
                .for_each(|(column, value)| sum[column] += factor * value),
        }
    }

    #[inline(always)]
    pub fn entries(self) -> impl Iterator<Item = (usize, f32)> + Clone + 'a {
        let column = move |at: usize| self.columns.map_or(at, |columns| columns[at] as usize);
        (self.values.iter().enumerate()).map(move |(at, &value)| (column(at), value))
    }

    #[inline(always)]
    pub fn squared_norm(self) -> f32 {
        squared_norm(self.values)
    }
}

impl WorkingRows {
    /// `width` is a multiple of [`LANES`].
    pub fn dense(values: Vec<f32>, width: usize) -> Self {
        Self {
            width,
            values,
            pattern: None,
        }
    }

    /// No rows yet.
    pub fn sparse(width: usize) -> Self {
        let (starts, columns) = (vec![0], Vec::new());
        Self {
            width,
            values: Vec::new(),
            pattern: Some(Pattern { starts, columns }),
        }
    }

    /// No rows, in the same form.
    pub fn emptied(&self) -> Self {
        match self.pattern {
            None => Self::dense(Vec::new(), self.width),
            Some(_) => Self::sparse(self.width),
        }
    }

    pub fn len(&self) -> usize {
        match &self.pattern {
            None => self.values.len() / self.width,
            Some(pattern) => pattern.starts.len() - 1,
        }
    }

    pub fn width(&self) -> usize {
        self.width
    }

    pub fn is_sparse(&self) -> bool {
        self.pattern.is_some()
    }

    pub fn values(&self) -> &[f32] {
        &self.values
    }

    pub fn values_mut(&mut self) -> &mut [f32] {
        &mut self.values
    }

    /// Where in [`values`](Self::values) these rows are.
    #[inline(always)]
    pub fn span(&self, rows: Range<usize>) -> Range<usize> {
        match &self.pattern {
            None => rows.start * self.width..rows.end * self.width,
            Some(pattern) => pattern.starts[rows.start]..pattern.starts[rows.end],
        }
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> Row<'_> {
        let span = self.span(row..row + 1);
        Row {
            values: &self.values[span.clone()],
            columns: self.pattern.as_ref().map(|pattern| &pattern.columns[span]),
        }
    }

    #[inline(always)]
    pub fn dense_row(&self, row: usize) -> &[f32] {
        &self.values[row * self.width..][..self.width]
    }

    pub fn rows(&self) -> impl Iterator<Item = Row<'_>> + Clone {
        (0..self.len()).map(|row| self.row(row))
    }

    /// Cuts `flat`, which is laid out like the values, into one slice for each row.
    pub fn cut<'a>(&self, flat: &'a mut [f32]) -> Vec<&'a mut [f32]> {
        cut(flat, self.rows().map(|row| row.values.len()))
    }

    /// The values of each row.
    pub fn rows_mut(&mut self) -> Vec<&mut [f32]> {
        let lengths: Vec<usize> = self.rows().map(|row| row.values.len()).collect();
        cut(&mut self.values, lengths)
    }

    /// Appends a row of the same form.
    pub fn push(&mut self, row: Row<'_>) {
        self.values.extend_from_slice(row.values);
        if let (Some(pattern), Some(columns)) = (&mut self.pattern, row.columns) {
            pattern.columns.extend_from_slice(columns);
            pattern.starts.push(self.values.len());
        }
    }

    pub fn gather(&self, rows: impl IntoIterator<Item = usize>) -> Self {
        let (mut result, rows) = (self.emptied(), rows.into_iter());
        if !self.is_sparse() {
            result.values.reserve(rows.size_hint().0 * self.width);
        }
        rows.for_each(|row| result.push(self.row(row)));
        result
    }

    /// Scales each row to length one. A zero row stays.
    pub fn normalise(&mut self) {
        for row in 0..self.len() {
            let (span, norm) = (self.span(row..row + 1), self.row(row).squared_norm());
            if norm > 0.0 {
                let factor = norm.sqrt().recip();
                (self.values[span].iter_mut()).for_each(|value| *value *= factor);
            }
        }
    }
}

/// Cuts `flat` into slices of these lengths.
pub fn cut(mut flat: &mut [f32], lengths: impl IntoIterator<Item = usize>) -> Vec<&mut [f32]> {
    (lengths.into_iter().filter_map(|n| flat.split_off_mut(..n))).collect()
}

/// Makes new rows as weighted means of others.
pub struct Averager {
    sum: Vec<f32>,
    /// A sparse mean keeps this many of its largest entries.
    most_entries: usize,
}

impl Averager {
    pub fn new(width: usize, most_entries: usize) -> Self {
        Self {
            sum: vec![0.0; width],
            most_entries,
        }
    }

    /// Appends the mean of `parts` to `target`. Their weights must have a positive sum, and the
    /// first must not be an outlier among them.
    pub fn push_mean(&mut self, target: &mut WorkingRows, parts: &[(Row<'_>, f32)]) {
        let total: f32 = parts.iter().map(|part| part.1).sum();
        if !target.is_sparse() {
            // Summed as offsets from the first part, so that a column in which all parts agree keeps
            // its exact value. Its rounding error could otherwise exceed the other columns' range.
            let origin = parts[0].0.values;
            for (row, weight) in parts {
                let share = weight / total;
                for ((sum, value), origin) in self.sum.iter_mut().zip(row.values).zip(origin) {
                    *sum += share * (value - origin);
                }
            }
            add_scaled(&mut self.sum, 1.0, origin);
            target.values.extend_from_slice(&self.sum);
            return self.sum.fill(0.0);
        }
        for (row, weight) in parts {
            row.add_to(&mut self.sum, weight / total);
        }
        let mut entries: Vec<(u32, f32)> = (parts.iter().flat_map(|part| part.0.entries()))
            .map(|(column, _)| (column as u32, std::mem::take(&mut self.sum[column])))
            .filter(|entry| entry.1 != 0.0)
            .collect();
        if entries.len() > self.most_entries {
            entries.select_nth_unstable_by(self.most_entries, |a, b| {
                b.1.abs().total_cmp(&a.1.abs()).then(a.0.cmp(&b.0))
            });
            entries.truncate(self.most_entries);
        }
        entries.sort_unstable_by_key(|entry| entry.0);
        let (columns, values): (Vec<u32>, Vec<f32>) = entries.into_iter().unzip();
        target.push(Row {
            values: &values,
            columns: Some(&columns),
        });
    }
}
