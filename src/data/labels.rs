//! Labels, which are the numbers `0..classes` without gaps.

use crate::{InputError, Result};

/// Validates the labels of this many rows, and returns the number of classes.
pub(crate) fn count_classes(labels: &[u32], rows: usize) -> Result<usize> {
    if rows != labels.len() {
        return Err(InputError::LabelCount {
            rows,
            labels: labels.len(),
        }
        .into());
    }
    let Some(largest) = labels.iter().copied().max() else {
        return Err(InputError::NoRows.into());
    };
    let classes = largest as usize + 1;
    let mut unused = classes;
    if classes <= labels.len() {
        let mut seen = vec![false; classes];
        for &label in labels {
            unused -= usize::from(!std::mem::replace(&mut seen[label as usize], true));
            if unused == 0 {
                break;
            }
        }
    }
    if unused > 0 {
        return Err(InputError::LabelGap { largest }.into());
    }
    Ok(classes)
}
