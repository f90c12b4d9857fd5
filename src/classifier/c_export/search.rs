//! The C that finds a row's nearest points. Its distances are squares under the Euclidean metric,
//! and squared chords under cosine, which keep their digits where the angle is small.

use super::metric::CMetric;
use super::points::{PointLayout, PointTables};
use super::table::Table;
use super::text::{fill, float};

/// Sums are kept apart in this many lanes, or a compiler could not vectorise them.
const LANES: usize = 16;

/// After each run of this many columns, a point that is already too far is given up.
const RUN: usize = 64;

/// Of points at one distance, the earlier stays in front.
const SEARCH: &str = "
static inline void $NAME_search(const float *row, size_t *nearest, float *distances) {
    $PREPARE
    for (size_t at = 0; at < $K; at++) {
        nearest[at] = at;
        distances[at] = FLT_MAX;
    }
    for (size_t point = 0; point < $COUNT; point++) {
        const float distance = $DISTANCE;
        size_t at = $K;
        for (; at > 0 && distance < distances[at - 1]; at--) {
            if (at < $K) {
                nearest[at] = nearest[at - 1];
                distances[at] = distances[at - 1];
            }
        }
        if (at < $K) {
            nearest[at] = point;
            distances[at] = distance;
        }
    }
}
";

const DENSE: &str = "
static inline float $NAME_distance(const float *query, size_t point, float bound) {
    const size_t first = point * $WIDTH;
    float total = 0.0f;
    $UNIT
    $LANES
    $REST
    return total < bound ? total : bound;
}
";

const UNIT: &str = "
for (size_t j = 0; j < $WIDTH; j++) {
    const float value = $VALUE;
    total += value * value;
}
if (total < FLT_MIN) return 2.0f;
const float unit = $MODEL_inverse_root(total);
total = 0.0f;
";

const IN_LANES: &str = "
for (size_t run = $FROM; run < $TO && total < bound; run += $RUN) {
    float sums[$LANES] = {0.0f};
    for (size_t block = 0; block < $RUN; block += $LANES) {
        for (size_t lane = 0; lane < $LANES; lane++) {
            const size_t j = run + block + lane;
            const float gap = query[j] - $VALUE;
            sums[lane] += $TERM;
        }
    }
    $FOLD
    total += (sums[0] + sums[2]) + (sums[1] + sums[3]);
}
";

const ONE_BY_ONE: &str = "
for (size_t j = $FROM; j < $TO; j++) {
    const float gap = query[j] - $VALUE;
    total += $TERM;
}
";

/// `rest` starts as the distance to the origin. In single precision it would cancel.
const SPARSE: &str = "
static inline float $NAME_distance(const float *row, size_t point, float scale, double rest) {
    float total = 0.0f;
    $ZERO
    for (size_t at = $START; at < $END; at++) {
        float gap = row[$COLUMN] * scale;
        rest -= $WIDETERM;
        gap -= $VALUE;
        total += $TERM;
    }
    return rest > 0.0 ? total + (float)rest : total;
}
";

const PREPARE_SPARSE: &str = "
double rest = 0.0;
for (size_t j = 0; j < $WIDTH; j++) {
    const float gap = row[j] * scale;
    rest += $WIDETERM;
}
";

/// The functions that find the `k` nearest of `points`. `model` starts the names of the helpers.
pub fn functions(model: &str, points: &PointTables, k: usize) -> String {
    let scale = match points.metric {
        CMetric::Cosine => format!("{model}_inverse_length(row)"),
        _ => float(points.scale),
    };
    let mut prepare = format!("const float scale = {scale};\n");
    let (measure, arguments) = match &points.layout {
        PointLayout::Sparse { columns, starts } => {
            let wide_term = wide_term(points.metric);
            prepare += &fill(
                PREPARE_SPARSE,
                &[("WIDTH", &points.width), ("WIDETERM", &wide_term)],
            );
            let measure = sparse_distance(points, columns, starts);
            (measure, "row, point, scale, rest".into())
        }
        PointLayout::Dense { offsets, .. } if copies_row(points) => {
            let value = match offsets
                .as_ref()
                .filter(|_| points.metric != CMetric::Cosine)
            {
                Some(offsets) => format!("(row[j] - {})", offsets.at("j")),
                None => "row[j]".into(),
            };
            prepare += &fill(
                "float query[$WIDTH];\n\
                 for (size_t j = 0; j < $WIDTH; j++) query[j] = $VALUE * scale;",
                &[("WIDTH", &points.width), ("VALUE", &value)],
            );
            let arguments = format!("query, point, distances[{}]", k - 1);
            (dense_distance(model, points), arguments)
        }
        PointLayout::Dense { .. } => {
            prepare.clear();
            let arguments = format!("row, point, distances[{}]", k - 1);
            (dense_distance(model, points), arguments)
        }
    };
    let mut distance = format!("{}_distance({arguments})", points.name);
    if points.metric == CMetric::Cosine {
        // A zero vector is at a right angle to everything.
        distance = format!("scale > 0.0f ? {distance} : 2.0f");
    }
    let search = fill(
        SEARCH,
        &[
            ("NAME", &points.name),
            ("PREPARE", &prepare),
            ("COUNT", &points.count),
            ("DISTANCE", &distance),
            ("K", &k),
        ],
    );
    format!("{measure}\n{search}")
}

/// The bytes of the arrays that those functions put on the stack.
pub fn stack_bytes(points: &PointTables) -> usize {
    4 * (LANES + if copies_row(points) { points.width } else { 0 })
}

fn copies_row(points: &PointTables) -> bool {
    let is_changed = points.metric == CMetric::Cosine || points.scale != 1.0;
    matches!(&points.layout, PointLayout::Dense { offsets, .. } if is_changed || offsets.is_some())
}

fn dense_distance(model: &str, points: &PointTables) -> String {
    let PointLayout::Dense {
        offsets,
        steps,
        are_units,
    } = &points.layout
    else {
        unreachable!("the caller has looked at the layout");
    };
    let (width, mut unit) = (points.width, String::new());
    let mut value = points.values.float_at("first + j");
    if let Some(steps) = steps {
        value = format!("{} * {value}", steps.at("j"));
    }
    if points.metric == CMetric::Cosine && !are_units {
        // A table of lengths would not fit in a budget.
        if let Some(offsets) = offsets {
            value = format!("({} * {} + {value})", offsets.at("j"), float(points.scale));
        }
        unit = fill(
            UNIT,
            &[("WIDTH", &width), ("VALUE", &value), ("MODEL", &model)],
        );
        value = format!("unit * {value}");
    }
    let sum = |template: &str, (from, to): (usize, usize), run: usize, lanes: usize| {
        let fold = |half| {
            format!(
                "for (size_t lane = 0; lane < {half}; lane++) sums[lane] += sums[lane + {half}];\n"
            )
        };
        let fold: String = [8, 4]
            .into_iter()
            .filter(|&half| half < lanes)
            .map(fold)
            .collect();
        let text = fill(
            template,
            &[
                ("FROM", &from),
                ("TO", &to),
                ("RUN", &run),
                ("LANES", &lanes),
                ("FOLD", &fold),
                ("VALUE", &value),
                ("TERM", &term(points.metric)),
            ],
        );
        if from < to { text } else { String::new() }
    };
    let [runs, blocks, quads] = [RUN, LANES, 4].map(|step| width / step * step);
    let in_lanes = [
        sum(IN_LANES, (0, runs), RUN, LANES),
        sum(IN_LANES, (runs, blocks), blocks - runs, LANES),
        sum(IN_LANES, (blocks, quads), quads - blocks, 4),
    ];
    fill(
        DENSE,
        &[
            ("NAME", &points.name),
            ("WIDTH", &width),
            ("UNIT", &unit),
            ("LANES", &in_lanes.concat()),
            ("REST", &sum(ONE_BY_ONE, (quads, width), 1, 1)),
        ],
    )
}

fn sparse_distance(points: &PointTables, columns: &Table, starts: &Table) -> String {
    let (start, end) = (starts.at("point"), starts.at("point + 1"));
    let zero = match points.metric {
        CMetric::Cosine => format!("if ({start} == {end}) return 2.0f;"),
        _ => String::new(),
    };
    fill(
        SPARSE,
        &[
            ("NAME", &points.name),
            ("ZERO", &zero),
            ("START", &start),
            ("END", &end),
            ("COLUMN", &columns.at("at")),
            ("VALUE", &points.values.float_at("at")),
            ("TERM", &term(points.metric)),
            ("WIDETERM", &wide_term(points.metric)),
        ],
    )
}

fn term(metric: CMetric) -> &'static str {
    match metric {
        CMetric::Manhattan => "gap > -gap ? gap : -gap",
        _ => "gap * gap",
    }
}

fn wide_term(metric: CMetric) -> &'static str {
    match metric {
        CMetric::Manhattan => "(double)(gap > -gap ? gap : -gap)",
        _ => "(double)gap * (double)gap",
    }
}
