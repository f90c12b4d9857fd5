//! A Boolean variable or its negation.

use std::ops::Not;

/// Twice a variable, plus one if it is negated.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Literal(pub u32);

impl Literal {
    pub fn of(variable: u32) -> Self {
        Self(variable << 1)
    }

    #[inline(always)]
    pub fn variable(self) -> usize {
        self.0 as usize >> 1
    }

    #[inline(always)]
    pub fn is_positive(self) -> bool {
        self.0 & 1 == 0
    }

    #[inline(always)]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl Not for Literal {
    type Output = Self;

    #[inline(always)]
    fn not(self) -> Self {
        Self(self.0 ^ 1)
    }
}
