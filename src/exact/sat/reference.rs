//! The handle of a stored clause.

use std::num::NonZeroU32;

/// Where a clause's literals start, above a bit for being learnt and a bit for being binary.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct ClauseRef(NonZeroU32);

impl ClauseRef {
    pub fn new(start: usize, is_learnt: bool, is_binary: bool) -> Self {
        let bits = start << 2 | usize::from(is_learnt) << 1 | usize::from(is_binary);
        let bits = u32::try_from(bits).ok().and_then(NonZeroU32::new);
        Self(bits.expect("a header comes first, and the literals are limited"))
    }

    #[inline(always)]
    pub fn start(self) -> usize {
        self.0.get() as usize >> 2
    }

    #[inline(always)]
    pub fn arena(self) -> usize {
        self.0.get() as usize >> 1 & 1
    }

    #[inline(always)]
    pub fn is_binary(self) -> bool {
        self.0.get() & 1 == 1
    }
}
