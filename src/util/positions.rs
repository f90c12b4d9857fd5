//! Small operations on lists of positions and of labels.

/// The values at some positions.
pub fn pick<T: Copy>(values: &[T], rows: &[u32]) -> Vec<T> {
    rows.iter().map(|&row| values[row as usize]).collect()
}

/// For each of `count` positions, whether it is among `rows`.
pub fn mask(rows: &[u32], count: usize) -> Vec<bool> {
    let mut is_listed = vec![false; count];
    rows.iter().for_each(|&row| is_listed[row as usize] = true);
    is_listed
}

/// Labels numbered without gaps, as the algorithms need them, and the class behind each number.
pub fn without_gaps(labels: &[u32]) -> (Vec<u32>, Vec<u32>) {
    let classes = distinct(labels.to_vec());
    let number = |label: &u32| classes.partition_point(|class| class < label) as u32;
    (labels.iter().map(number).collect(), classes)
}

/// In ascending order.
pub fn distinct(mut labels: Vec<u32>) -> Vec<u32> {
    labels.sort_unstable();
    labels.dedup();
    labels
}
