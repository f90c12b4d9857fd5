//! The functions that take a `Dataset` or a `Metric`. Each converts its input and calls its
//! successor.

use super::dataset::Dataset;
use crate::condense::Condenser;
use crate::neighbors::{all_rows, k_nearest_in, open_both};
use crate::solvers::{
    bichromatic_lines, boundary, collinear, one_red, separator, size_two, two_lines,
};
use crate::space::Metric;
use crate::space::OnConflict;
use crate::storage::{Matrix, Rows};
use crate::{Budget, Distance, Labelled, Options, Points, Result, Subset};

pub(super) fn euclidean<'a>(data: &Dataset<'a>) -> Result<Labelled<'a>> {
    Labelled::of(data, Metric::Euclidean)
}

#[deprecated(note = "use `condense_in`")]
#[doc(hidden)]
pub fn condense(data: &Dataset<'_>, options: &Options, budget: &Budget) -> Result<Subset> {
    crate::condense_in(&Labelled::of(data, options.metric)?, options, budget)
}

#[deprecated(note = "use `minimum_consistent_subset_in`")]
#[doc(hidden)]
pub fn minimum_consistent_subset(data: &Dataset<'_>, budget: &Budget) -> Result<Subset> {
    crate::minimum_consistent_subset_in(&euclidean(data)?, budget)
}

#[deprecated(note = "use `is_consistent_in`")]
#[doc(hidden)]
pub fn is_consistent(
    data: &Dataset<'_>,
    kept: &[usize],
    metric: Metric,
    budget: &Budget,
) -> Result<bool> {
    crate::is_consistent_in(&Labelled::of(data, metric)?, kept, budget)
}

#[deprecated(note = "use `violations_in`")]
#[doc(hidden)]
pub fn violations(
    data: &Dataset<'_>,
    kept: &[usize],
    metric: Metric,
    budget: &Budget,
) -> Result<Vec<usize>> {
    crate::violations_in(&Labelled::of(data, metric)?, kept, budget)
}

#[deprecated(note = "use `k_nearest_in`")]
#[doc(hidden)]
pub fn k_nearest(
    members: Points<'_>,
    queries: Points<'_>,
    k: usize,
    metric: Metric,
    budget: &Budget,
) -> Result<Vec<usize>> {
    let [members, queries] = [members, queries]
        .map(|points| Rows::Dense(Matrix::trusted(points.coords(), points.dims())));
    let [members, queries] = open_both(metric.into(), members, queries)?;
    k_nearest_in(
        &members,
        &all_rows(members.len()),
        &*queries,
        k,
        &budget.stop,
    )
}

#[deprecated(note = "use `solve_in`")]
#[doc(hidden)]
pub fn solve_collinear(data: &Dataset<'_>, budget: &Budget) -> Result<Subset> {
    collinear::solve_in(&euclidean(data)?, budget)
}

#[deprecated(note = "use `solve_in`")]
#[doc(hidden)]
pub fn solve_two_lines(data: &Dataset<'_>, budget: &Budget) -> Result<Subset> {
    two_lines::solve_in(&euclidean(data)?, budget)
}

#[deprecated(note = "use `solve_in`")]
#[doc(hidden)]
pub fn solve_bichromatic_lines(data: &Dataset<'_>, budget: &Budget) -> Result<Subset> {
    bichromatic_lines::solve_in(&euclidean(data)?, budget)
}

#[deprecated(note = "use `solve_in`")]
#[doc(hidden)]
pub fn solve_one_red(data: &Dataset<'_>, budget: &Budget) -> Result<Subset> {
    one_red::solve_in(&euclidean(data)?, budget)
}

#[deprecated(note = "use `solve_in`")]
#[doc(hidden)]
pub fn solve_size_two(data: &Dataset<'_>, budget: &Budget) -> Result<Option<Subset>> {
    size_two::solve_in(&euclidean(data)?, budget)
}

#[deprecated(note = "use `solve_in`")]
#[doc(hidden)]
pub fn solve_separator(
    data: &Dataset<'_>,
    at_most: Option<usize>,
    leaf_size: Option<usize>,
    budget: &Budget,
) -> Result<Option<Subset>> {
    separator::solve_in(&euclidean(data)?, at_most, leaf_size, budget)
}

/// Where the rows lie.
#[deprecated(note = "use `Distance::Euclidean` or `Distance::Haversine`")]
#[doc(hidden)]
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub enum Surface {
    /// On a line in any dimension, or in the plane.
    #[default]
    Flat,
    /// On the sphere, as latitude and longitude in radians.
    Sphere,
}

#[deprecated(note = "use `solve_in`")]
#[doc(hidden)]
pub fn solve_boundary(
    data: &Dataset<'_>,
    surface: Surface,
    on_conflict: OnConflict,
    budget: &Budget,
) -> Result<Subset> {
    let distance = match surface {
        Surface::Flat => Distance::Euclidean,
        Surface::Sphere => Distance::Haversine,
    };
    let rows = Rows::Dense(Matrix::trusted(data.points().coords(), data.dims()));
    boundary::solve_in(
        &Labelled::from_rows(rows, data.labels(), distance)?,
        on_conflict,
        budget,
    )
}

impl Condenser {
    #[deprecated(note = "use `Condenser::new_in`")]
    #[doc(hidden)]
    pub fn new(data: &Dataset<'_>, options: &Options, budget: &Budget) -> Result<Self> {
        let rows = Rows::Dense(Matrix::trusted(
            data.points().coords().to_vec(),
            data.dims(),
        ));
        let space = Distance::from(options.metric).open(rows)?;
        Self::new_in(
            &Labelled::new(space, data.labels().to_vec())?,
            options,
            budget,
        )
    }
}
