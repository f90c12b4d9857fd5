//! The Hamming and Jaccard distances. Both count, so neither we nor scikit-learn can get their
//! order wrong: quotients of counts below 2^26 that differ do so as doubles.

use pulp::Arch;

use super::Probe;
use super::duplicates::{hash_values, hash_words};
use super::roles::{Distances, Duplicates, ExactOrder, SklearnAgreement};
use super::sums::sum;
use crate::storage::{Matrix, with_values};
use crate::{InputError, Result, Stop, memory};

const MAX_JACCARD_COLUMNS: usize = 1 << 26;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Count {
    /// The columns that differ.
    Hamming,
    /// Their share of the columns that are set in either row; zero for two empty rows.
    Jaccard,
}

/// One bit a column, set where the value is not zero.
pub struct Bits {
    words: Vec<u64>,
    width: usize,
    count: Count,
}

impl Bits {
    pub fn new(matrix: &Matrix<'_>, count: Count) -> Result<Self> {
        if count == Count::Jaccard && matrix.dims() > MAX_JACCARD_COLUMNS {
            return Err(InputError::TooManyJaccardColumns {
                limit: MAX_JACCARD_COLUMNS,
            }
            .into());
        }
        let width = matrix.dims().div_ceil(64);
        let mut words = memory::reserved(matrix.len() * width)?;
        with_values!(matrix.values(), values => {
            let bit = |word: u64, value: &_| word << 1 | u64::from(f64::from(*value) != 0.0);
            let runs = values.chunks(matrix.dims()).flat_map(|row| row.chunks(64));
            words.extend(runs.map(|run| run.iter().fold(0, bit)));
        });
        Ok(Self {
            words,
            width,
            count,
        })
    }

    #[inline(always)]
    fn row(&self, row: u32) -> &[u64] {
        &self.words[row as usize * self.width..][..self.width]
    }
}

impl Distances for Bits {
    fn len(&self) -> usize {
        self.words.len() / self.width
    }

    fn width(&self) -> usize {
        self.width
    }

    fn probe(&self, row: u32) -> Probe<'_> {
        Probe {
            words: self.row(row),
            ..Probe::default()
        }
    }

    #[inline(always)]
    fn distance(&self, from: &Probe<'_>, to: u32) -> f64 {
        let (mut differing, mut either) = (0_u64, 0_u64);
        let pairs = from.words.iter().zip(self.row(to));
        if self.count == Count::Hamming {
            for (a, b) in pairs {
                differing += u64::from((a ^ b).count_ones());
            }
            return differing as f64;
        }
        for (a, b) in pairs {
            differing += u64::from((a ^ b).count_ones());
            either += u64::from((a | b).count_ones());
        }
        differing as f64 / either.max(1) as f64
    }

    fn distances(&self, from: &Probe<'_>, to: &[u32], out: &mut [f64], _: &Stop) -> Result<()> {
        // The baseline of x86-64 has no instruction that counts bits.
        Arch::new().dispatch(
            #[inline(always)]
            || {
                for (out, &to) in out.iter_mut().zip(to) {
                    *out = self.distance(from, to);
                }
            },
        );
        Ok(())
    }
}

impl ExactOrder for Bits {}

impl Duplicates for Bits {
    fn fingerprint(&self, row: u32) -> u64 {
        hash_words(self.row(row).iter().copied())
    }

    fn same_place(&self, a: u32, b: u32) -> bool {
        self.row(a) == self.row(b)
    }
}

impl SklearnAgreement for Bits {}

/// The Hamming distance on any values, such as the codes of categories.
pub struct Symbols<'a>(pub Matrix<'a>);

impl Distances for Symbols<'_> {
    fn len(&self) -> usize {
        self.0.len()
    }

    fn width(&self) -> usize {
        self.0.dims()
    }

    fn probe(&self, row: u32) -> Probe<'_> {
        Probe::at(self.0.row(row))
    }

    fn distance(&self, from: &Probe<'_>, to: u32) -> f64 {
        let differs = |a: f64, b: f64| if a == b { 0.0 } else { 1.0 };
        with_values!(self.0.values(), values => sum(&from.values, &values[self.0.span(to)], differs))
    }
}

impl ExactOrder for Symbols<'_> {}

impl Duplicates for Symbols<'_> {
    fn fingerprint(&self, row: u32) -> u64 {
        hash_values(&self.0.row(row))
    }

    fn same_place(&self, a: u32, b: u32) -> bool {
        self.0.row(a) == self.0.row(b)
    }
}

impl SklearnAgreement for Symbols<'_> {}
