//! The earlier names of what `space` holds.

use crate::space::DuplicateGroups;

#[deprecated(note = "use `DuplicateGroups`")]
#[doc(hidden)]
pub type Places = DuplicateGroups;

impl DuplicateGroups {
    #[deprecated(note = "use `groups`")]
    #[doc(hidden)]
    pub fn shared(&self) -> &[Vec<u32>] {
        self.groups()
    }
}
