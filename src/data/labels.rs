//! Labels, which are the numbers `0..classes` without gaps.

use crate::{ErrorKind, Result};

/// Validates the labels of this many rows, and returns the number of classes.
pub(crate) fn count_classes(labels: &[u32], rows: usize) -> Result<usize> {
    if rows != labels.len() {
        return Err(ErrorKind::LabelCount.error(format!(
            "X has {} rows but y has {} labels",
            rows,
            labels.len()
        )));
    }
    let Some(largest) = labels.iter().copied().max() else {
        return Err(ErrorKind::NoRows.error("X is empty"));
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
        return Err(ErrorKind::LabelGap.error(format!("y skips a label below {largest}")));
    }
    Ok(classes)
}
