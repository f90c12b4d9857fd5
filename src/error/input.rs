//! Every way in which input can be wrong, each with its fields and its message.

use std::fmt;

use super::kind::ErrorKind;
use super::template::Fields;

/// Declares [`InputError`], how it is written and how it is read back, from one list.
macro_rules! input_errors {
    ($(
        $(#[$doc:meta])+
        $name:ident $({ $($field:ident: $type:ty),+ $(,)? })? $(as $kind:ident)? => $template:literal,
    )+) => {
        /// What is wrong with the input. [`Error::input`](crate::Error::input) returns it.
        #[derive(Debug, Clone, PartialEq)]
        #[non_exhaustive]
        #[allow(missing_docs, reason = "each variant's message shows what its fields mean")]
        pub enum InputError {
            $(
                $(#[$doc])+
                #[doc = concat!("\n\n`", $template, "`")]
                $name $({ $($field: $type),+ })?,
            )+
        }

        impl fmt::Display for InputError {
            fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.write_str(&match self {
                    $(Self::$name $({ $($field),+ })? => {
                        let fault = format!($template $($(, $field = $field)+)?);
                        [$(ErrorKind::$kind,)? ErrorKind::Other][0].message(fault)
                    })+
                })
            }
        }

        /// For each variant, what reads it from a message without its kind's remedy.
        const READERS: &[fn(&str) -> Option<InputError>] = &[$(|fault| {
            let _fields = Fields::read($template, fault)?;
            Some(InputError::$name $({ $($field: _fields.get(stringify!($field))?),+ })?)
        }),+];

        /// One of each variant, with a different value in each field.
        #[cfg(test)]
        fn samples() -> Vec<InputError> {
            let mut values = (1..=9).cycle().map(|digit: u8| digit.to_string());
            vec![$(InputError::$name $({
                $($field: values.next().unwrap().parse().unwrap()),+
            })?),+]
        }
    };
}

impl InputError {
    /// The error that is written as exactly `message`.
    pub(super) fn of_message(message: &str) -> Option<Self> {
        let without_remedy = message.rsplit_once("; ").map(|(fault, _)| fault);
        (without_remedy.into_iter().chain([message]))
            .flat_map(|fault| READERS.iter().filter_map(move |read| read(fault)))
            .find(|error| error.to_string() == message)
    }
}

impl std::error::Error for InputError {}

input_errors! {
    // Rows and labels
    /// A value is NaN.
    NotANumber { name: String, row: usize, column: usize } as NotANumber =>
        "{name} has NaN at row {row}, column {column}",
    /// A value is infinite.
    Infinite { name: String, row: usize, column: usize } as Infinite =>
        "{name} has infinity at row {row}, column {column}",
    /// A value exceeds [`MAX_MAGNITUDE`](crate::MAX_MAGNITUDE).
    ValueTooLarge { name: String, value: f64, row: usize, column: usize } as ValueTooLarge =>
        "{name} has {value:e} at row {row}, column {column}",
    /// The values do not fill whole rows.
    RaggedRows { name: String, values: usize, columns: usize } =>
        "{name} has {values} values, which do not make rows of {columns} columns",
    /// There are more than [`MAX_ROWS`](crate::MAX_ROWS) rows.
    TooManyRows { name: String, limit: usize } as TooManyRows =>
        "{name} has more than {limit} rows",
    /// A sparse matrix is not in canonical form.
    MalformedSparse { name: String, columns: usize } =>
        "{name} is a malformed sparse matrix: each row must list its values other than zero once, \
         in ascending order of columns below {columns}",
    /// The numbers of rows and of labels differ.
    LabelCount { rows: usize, labels: usize } as LabelCount =>
        "X has {rows} rows but y has {labels} labels",
    /// There are no rows.
    NoRows as NoRows => "X is empty",
    /// A number below the largest label is not in use.
    LabelGap { largest: u32 } as LabelGap => "y skips a label below {largest}",

    // Distances
    /// No distance has this name.
    UnknownMetric { name: String } => "unknown metric \"{name}\"",
    /// A table of distances is not square.
    NotSquare { rows: usize, columns: usize } as NotSquare =>
        "X has shape ({rows}, {columns}), but Distance::Precomputed needs a square table",
    /// The distance does not take sparse rows.
    SparseUnsupported as SparseUnsupported =>
        "X is sparse, which as in scikit-learn needs the cosine, Euclidean or Manhattan metric",
    /// The power of a Minkowski distance is not above zero.
    PowerNotPositive { p: f64 } => "p must be above 0, not {p}",
    /// A Minkowski distance could overflow. `limit` has two digits in the message.
    DistanceOverflow { p: f64, limit: f64 } as DistanceOverflow =>
        "p={p} overflows on values of X beyond {limit:.1e}",
    /// All rows are so close together that their distances could underflow.
    DistanceUnderflow { row: usize, gap: f64, limit: f64 } as DistanceUnderflow =>
        "row {row} of X differs from row 0 by {gap:e}, and no row by {limit:e} or more, the \
         smallest supported magnitude of a spread",
    /// A table of distances has a negative value.
    NegativeDistance { value: f64, row: usize, column: usize } as NegativeDistance =>
        "Negative values in data: X has the distance {value} at row {row}, column {column}",
    /// The haversine distance needs two columns.
    NotLatitudeAndLongitude { columns: usize } =>
        "Distance::Haversine needs 2 columns, latitude and longitude in radians, but X has \
         {columns}",
    /// A latitude or a longitude is out of range.
    NotRadians { angle: String, value: f64, row: usize, column: usize, limit: String } as NotRadians =>
        "X has the {angle} {value} at row {row}, column {column}, beyond ±{limit}: it looks like \
         degrees, or the columns are swapped",
    /// The Jaccard distance cannot count so many columns exactly.
    TooManyJaccardColumns { limit: usize } =>
        "X has more than {limit} columns, the most for Distance::Jaccard; drop the columns that \
         are never set",
    /// A callable metric returned a negative number or NaN.
    MetricReturned { value: f64, from: u32, to: u32 } =>
        "metric returned {value} for rows {from} and {to}; a distance must be a number that is \
         not negative or NaN",
    /// A callable metric failed.
    MetricRaised => "metric raised an exception",
    /// A geometric solver has no coordinates to work on.
    NotEuclidean as UnsuitableSolver =>
        "this solver needs dense rows of f64 under the Euclidean distance",
    /// No row has a value.
    OnlyMissingValues as NoRows => "every value of X is missing",
    /// Under the cosine distance, every row is a zero vector.
    OnlyZeroVectors as OnlyZeroVectors => "every row of X is all zero, so none has a direction",
    /// A row has no direction.
    ZeroVector { row: usize } =>
        "row {row} of X is all zero, so it has no cosine distance; drop it or use another metric",

    // Neighbours
    /// The members of a grown searcher do not continue its old ones.
    MembersChanged => "members need their old columns and ascending ids",
    /// A searcher does not accept the queries.
    QueriesUnsuitable { queries: usize, members: usize } =>
        "cannot find neighbours of these rows with {queries} columns among rows with {members}",
    /// No neighbours are asked for, or more than there are rows.
    NeighborCount { k: usize, rows: usize } => "cannot find {k} neighbours among {rows} rows",
    /// Queries and members have different numbers of columns.
    QueryColumns { queries: usize, members: usize } =>
        "cannot find neighbours of rows with {queries} columns among rows with {members} columns",

    // Cones
    /// A normal of a cone is the zero vector.
    ZeroNormal { row: usize } =>
        "normals has the zero vector at row {row}, which bounds no half-space; drop the row",
    /// A closed cone has no interior.
    FlatCone =>
        "normals leave the cone without an interior: it is flat, a line, a ray or a point; check \
         that each normal points into the cone, and drop those that oppose the rest",
    /// The input of a cone query does not have three columns.
    NotInSpace { name: String, columns: usize } =>
        "{name} must have 3 columns, not {columns}; give one row (x, y, z) for each",

    // Geometric solvers
    /// A row is off the line of the others by a rounding error.
    RoundedOffLine { row: usize, a: usize, b: usize } =>
        "row {row} of X is off the line through rows {a} and {b}, though only by rounding; pass \
         the positions along the line as the one column of X",
    /// A row is off the line of the others.
    OffLine { row: usize, a: usize, b: usize } as NotOnOneLine =>
        "row {row} of X is off the line through rows {a} and {b}",
    /// A row is off two parallel lines by a rounding error.
    RoundedOffTwoLines { row: usize, a: usize, b: usize, c: usize } =>
        "row {row} of X is on neither the line through rows {a} and {b} nor its parallel through \
         row {c}, though only by rounding; pass X as two columns, the positions along the lines \
         and an offset that is the same for all rows of a line",
    /// A row is off two parallel lines.
    OffTwoLines { row: usize, a: usize, b: usize, c: usize } as UnsuitableSolver =>
        "row {row} of X is on neither the line through rows {a} and {b} nor its parallel through \
         row {c}",
    /// A row is off the line of its label by a rounding error.
    RoundedOffOwnLine { row: usize, a: usize, b: usize } =>
        "row {row} of X is off the line through rows {a} and {b}, which have its label, though \
         only by rounding; pass X as two columns, the positions along the lines and an offset \
         that is the same for all rows of a line",
    /// A row is off the line of its label.
    OffOwnLine { row: usize, a: usize, b: usize } as NotOneLinePerLabel =>
        "row {row} of X is off the line through rows {a} and {b}, which have its label",
    /// A row is on the line of the other label.
    OnOtherLine { row: usize, a: usize, b: usize } as NotOneLinePerLabel =>
        "row {row} of X is on the line through rows {a} and {b}, which have the other label",
    /// A row is off the parallel to the other label's line by a rounding error.
    RoundedOffParallel { row: usize, beside: usize, a: usize, b: usize } =>
        "row {row} of X is off the line through row {beside} parallel to that through rows {a} \
         and {b}, though only by rounding; pass X as two columns, the positions along the lines \
         and an offset that is the same for all rows of a line",
    /// A row is off the parallel to the other label's line.
    OffParallel { row: usize, beside: usize, a: usize, b: usize } as NotOneLinePerLabel =>
        "row {row} of X is off the line through row {beside} parallel to that through rows {a} \
         and {b}",
    /// A solver for two labels met a third. `instead` is a function that takes it.
    ThirdLabel { row: usize, instead: String } =>
        "y must have two labels, but has a third at row {row}; use {instead}",
    /// A solver for two labels met one. `instead` is a function that takes it.
    OneLabel { instead: String } =>
        "y must have two labels, but has the label of row 0 throughout; use {instead}",
    /// A solver for two lines is past its limit.
    TooManyDistinctRows { limit: usize, row: usize } as UnsuitableSolver =>
        "this solver takes at most {limit} distinct rows, and X passes that at row {row}",
    /// The solver for one red point works in the plane.
    OneRedColumns { columns: usize } =>
        "X must have 2 columns, but has {columns}; use solvers::collinear for rows on one line, \
         or minimum_consistent_subset_in",
    /// Each label has two distinct rows.
    NoSingleRedPoint { a: usize, other_a: usize, b: usize, other_b: usize } as UnsuitableSolver =>
        "one label of y must have a single place in X, but row {other_a} lies apart from row {a}, \
         and row {other_b} from row {b}",
    /// The solver for subsets of two rows works in the plane.
    SizeTwoColumns { columns: usize } as UnsuitableSolver =>
        "solvers::size_two needs points in the plane: X must have 2 columns, not {columns}",
    /// The solver for subsets of two rows takes two labels.
    SizeTwoLabels { classes: usize } as UnsuitableSolver =>
        "solvers::size_two needs exactly two labels, but y has {classes}",
    /// The separator algorithm works in the plane.
    SeparatorColumns { columns: usize } =>
        "X has {columns} columns, but the separator algorithm works in the plane; give one or two \
         columns, or use minimum_consistent_subset_in",
    /// The separator algorithm is past its limit.
    SeparatorRows { rows: usize, limit: usize } =>
        "X has {rows} rows, but the separator algorithm takes at most {limit}; use \
         minimum_consistent_subset_in",
    /// The separator algorithm's `leaf_size` is zero.
    EmptyLeaves => "leaf_size must be at least 1, not 0",
    /// The boundary subset needs rows on a line or in the plane.
    BoundaryColumns { columns: usize } =>
        "solvers::boundary needs rows on a line or in the plane, but X has {columns} columns and \
         its rows are not on one line; in more dimensions nearly all cells touch, so use \
         condense_in",
    /// The coordinates differ too much in size for an exact triangulation.
    BoundaryRange { least: f64, most: f64 } =>
        "X has coordinates from {least:e} to {most:e} in size, and solvers::boundary takes a \
         ratio of at most 1e100; round the tiny ones to zero",

    // Condensing and checking
    /// A subset names a row that does not exist.
    IndexOutOfRange { row: usize, last: usize } =>
        "indices has {row}, which is out of range: X has rows 0 to {last}",
    /// An audit names a row that does not exist.
    KeptRowOutOfRange => "a kept row is out of range",
    /// An option that counts neighbours is zero or past its limit.
    NeighborsOutOfRange { name: String, limit: usize, value: usize } =>
        "{name} must be from 1 to {limit}, not {value}",
    /// The first subset names a row that does not exist.
    InitOutOfRange { row: usize, rows: usize } =>
        "init has {row}, which is out of range: X has {rows} rows",
    /// The effort is negative or not finite.
    Effort { effort: f64 } => "effort must be finite and at least 0, not {effort}",
    /// A label to keep whole does not occur.
    UnknownLabelToKeep { label: u32 } => "keep has the label {label}, which y does not",
    /// More neighbours are to vote than there are rows.
    TooFewVoters { neighbors: usize, voters: usize, rows: usize } as TooFewVoters =>
        "Options::neighbors is {neighbors}, but only {voters} rows can vote (n_samples = {rows})",
    /// The size limit is below what the other options require.
    MaxSizeTooSmall { size: usize, least: usize } as MaxSizeTooSmall =>
        "max_size is {size}, but at least {least} rows are needed: one of each class, \
         Options::neighbors in all, and every row of a label in keep",

    // Proofs
    /// No subset is consistent, because a row ties with an enemy.
    TieWithEnemy { row: usize, enemy: usize } as NoConsistentSubset =>
        "no subset is consistent: row {row} of X is as near to row {enemy}, which has another \
         label, as to any row of its own",
    /// Rounding hides which rows are nearest to a row.
    IndistinctDistances { row: usize } as NoConsistentSubset =>
        "the best subset misclassifies row {row} of X, whose distances to rows of different \
         labels cannot be told apart",
    /// The plain MaxSAT model is past its limit.
    TooManyRowsForWcnf { rows: usize, limit: usize } as UnsuitableSolver =>
        "X has {rows} rows, and the plain model, which grows with their square, takes at most \
         {limit}",
    /// A certificate is past its limit.
    TooManyRowsToCertify { rows: usize, limit: usize } as NotCertifiable =>
        "X has {rows} rows, but a certificate covers at most {limit}",
    /// A certificate cannot cover a row that has no direction.
    ZeroVectorToCertify { row: usize } as NotCertifiable =>
        "row {row} of X is all zero, so it has no cosine distance, but a certificate covers every \
         row",

    // Prototypes
    /// The rank of a metric is given, but no metric is to be learned.
    RankWithoutMetric as NoMetric =>
        "n_components is the rank of a learned metric, but none is to be learned",
    /// The rank of a metric is out of range.
    Rank { rank: usize, dims: usize } =>
        "n_components is {rank}, but must be from 1 to the number of columns of X, n_features = \
         {dims}",
    /// Consistent prototypes cannot have a budget of bytes.
    ConsistentInBytes =>
        "consistent prototypes may need any number of bytes, so max_bytes cannot go with \
         Size::Consistent; leave out one of them",
    /// Selected rows have no consistent size.
    ConsistentSelection =>
        "Size::Consistent is for learned prototypes; for real rows that get every row right, use \
         condense_in",
    /// The weights of the classes are too few or too many, negative, not finite or all zero.
    ClassWeights { classes: usize } =>
        "class_weight must give each of the {classes} classes a finite weight of at least 0, and \
         some class more",
    /// The same for the weights of the rows.
    SampleWeights { rows: usize } =>
        "sample weights must give each of the {rows} rows a finite weight of at least 0, and some \
         row more",
    /// There are fewer prototypes than classes.
    SizeBelowClasses { size: usize, classes: usize } as SizeTooSmall =>
        "size is {size}, but y has {classes} classes and each needs a prototype",
    /// There are more prototypes than rows.
    SizeAboveRows { size: usize, rows: usize } as SizeTooLarge =>
        "size is {size}, but X has only n_samples = {rows} rows",
    /// The counts of prototypes do not suit the classes.
    SizeByClass { classes: usize } =>
        "size must give each of the {classes} classes from 1 prototype to as many as it has rows",
    /// The budget of bytes cannot hold the smallest model.
    TooFewBytes { what: String, least: usize } as TooFewBytes =>
        "max_bytes is too small for {what}; the least that would do is {least}",
    /// A budget of bytes needs single precision, which cannot hold a column.
    BeyondSinglePrecision { column: u32 } =>
        "a model with max_bytes works in single precision, which cannot hold column {column} of X: \
         its values are too large, too small, or too far from zero for their spread; centre and \
         rescale X",
    /// An option cannot take missing values.
    NeedsCompleteRows { option: String } =>
        "{option} needs complete rows, so it cannot go with Distance::NanEuclidean; leave it out, \
         or impute the missing values first",
    /// The starting points have other columns than the rows.
    InitColumns { given: usize, dims: usize } => "init has {given} features, but X has {dims}",
    /// There are no starting points, or their labels are not those of the rows.
    InitLabels => "init needs points, each with one of the labels in y",
    /// The starting points have a metric, but none is to be learned.
    InitHasMetric as NoMetric => "init has a learned metric, but none is to be learned",
    /// The metric of the starting points is not the one asked for.
    InitMetric { rank: usize, distance: String } =>
        "the metric of init has {rank} components and was learned under the {distance} distance; \
         ask for the same",
    /// A class has no prototype to refine.
    ClassWithoutPrototype => "each class needs a prototype",
    /// The rows have other columns than a learned metric takes.
    MetricColumns { given: usize, dims: usize } =>
        "X has {given} features, but the metric was learned on {dims} features",
    /// The lengths of a linear map's parts disagree.
    MalformedMap => "the parts of the linear map do not match",

    // Classifiers and their files
    /// The share of rows to refuse is out of range.
    OutlierRate { rate: f64 } => "the outlier rate must be at least 0 and below 1, not {rate}",
    /// The budget of bytes cannot hold a centre for each class.
    SummaryTooLarge { least: usize, budget: usize } as TooFewBytes =>
        "the summary behind the outlier label needs at least {least} bytes, but its share of the \
         budget is {budget}",
    /// A classifier was given a space of the caller's own, which it could not keep.
    NoNamedDistance => "a classifier needs rows under a named distance",
    /// Prototypes cannot be learned under this distance.
    UnlearnableDistance => "learning needs the Euclidean or the cosine distance",
    /// A model has no points, or not a class for each.
    UnlabelledPoints { classes: usize } => "a model needs points, each with a label below {classes}",
    /// Rows have other columns than those of the fit.
    OtherColumns { given: usize, fitted: usize } =>
        "X has {given} features, but the classifier was fitted on {fitted} features",
    /// Sample weights are too few, negative, not finite, or all zero.
    UnusableWeights { rows: usize } =>
        "the {rows} rows need a sample weight each, finite and at least 0, and not all zero",
    /// A condensed classifier was given sample weights.
    WeightsForSubset => "a consistent subset takes no weights",
    /// A size by class lacks a class of a batch.
    NoCountForClass { class: u32 } => "the size has no count for class {class}; each class needs one",
    /// A classifier of a table of distances cannot be updated.
    UpdateOfTable =>
        "partial_fit cannot take Distance::Precomputed, since a batch has no distances to later rows",
    /// A classifier of the boundary subset cannot be updated.
    UpdateOfBoundary =>
        "partial_fit cannot take the boundary subset, since a new row may need any earlier one; \
         call fit on all rows",
    /// An update asks to learn points that were selected, or to select points that were learned.
    MethodChanged => "method has changed since fit, whose rows are gone; call fit again",
    /// An update asks for refusals, of which the first fit kept no summary.
    RefusalsAfterFit => "Settings::outlier_rate was set after fit, whose rows are gone; call fit again",
    /// A row of a batch is a duplicate of an earlier row with another label.
    ConflictWithStream { row: i64, earlier: i64 } as ConflictWithStream =>
        "row {row} of X lies at the same place as row {earlier} of the stream, but has a \
         different label",
    /// The classifier has no class of this number.
    UnknownClass { class: u32 } =>
        "the classifier has no class {class}; where classes have labels, add_class makes a new one",
    /// A class is new, though all were named before.
    ClassesAreFixed => "all classes of this classifier were named in advance, so it takes no other",
    /// Removing these classes would leave nothing to answer with.
    NoClassLeft => "that would remove every class that has points; fit a new model instead",
    /// The labels are more or fewer than the classes.
    LabelsForClasses { labels: usize, classes: usize } =>
        "there are {labels} labels for {classes} classes; give one for each",
    /// The name of a header is no C identifier.
    NotAnIdentifier { name: String } =>
        "name must be a C identifier, of ASCII letters, digits and underscores and with no digit \
         first, not \"{name}\"",
    /// No C is written for this distance.
    DistanceNotInC => "C is written for the Euclidean, Manhattan and cosine metrics only",
    /// A dense row in C would be too long.
    TooManyColumnsForC { limit: usize, columns: usize } =>
        "a row in C is dense, and may have {limit} columns, but the model has {columns}; hash them \
         into fewer, or drop the empty ones",
    /// The tables in C would be too large.
    TooManyBytesForC { bytes: usize, limit: usize } =>
        "the tables in C would take {bytes} bytes, and the most is {limit}; keep fewer points, or \
         learn prototypes with max_bytes",
    /// The rows are too large or too small for single precision. `magnitude` has one digit.
    MagnitudeNotInC { magnitude: f64 } =>
        "the model's columns have a magnitude of about {magnitude:.0e}, which the floats of a row \
         in C cannot hold; rescale X",
    /// A file cannot hold the caller's own function.
    FunctionInFile => "a file cannot hold a callable metric, since it runs no code; pickle the model",
    /// A file cannot hold this integer.
    LabelTooLarge { label: i128 } => "a file cannot hold the label {label}, which needs over 64 bits",
    /// The labels and the names of the columns exceed what the header of a file may hold.
    TooLargeToSave => "the labels and column names take over 100 MB, the most for a file",
    /// The file is of another kind.
    NotAModelFile =>
        "this is not a file that minsubset has saved; if it is a pickle, open it with pickle",
    /// The file is cut short, or its checksum is wrong.
    DamagedFile => "the file is truncated or has been altered; copy it or save the model again",
    /// The file is from a later release.
    LaterFormat { found: u64, newest: u64 } =>
        "the file has format {found}, and this minsubset reads formats up to {newest}; upgrade \
         minsubset",
    /// The checksum is right, but a field is not.
    UnsoundField { name: String } =>
        "the file's field \"{name}\" is missing, malformed or at odds with the others; save the \
         model again",
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_error_is_read_back_from_its_message() {
        for error in samples() {
            assert_eq!(InputError::of_message(&error.to_string()), Some(error));
        }
    }

    #[test]
    fn other_text_is_no_input_error() {
        for text in ["", "X is empty", "p must be above 0, not a word"] {
            assert_eq!(InputError::of_message(text), None);
        }
    }
}
