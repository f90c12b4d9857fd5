//! The text of the header, around the tables and the functions of its parts.

use super::metric::CMetric;
use super::text::{characters, fill, list, quoted};
use super::{Program, Spellings, search, vote};

/// A bound on the frames of all calls, without their arrays. The tests hold GCC to it.
const FRAME_BYTES: usize = 640;

const HEADER: &str = "
/* A nearest-neighbour classifier, written by minsubset. It is C99 and C++, and needs no library.
 *
 * int $MODEL_predict(const float *row)
 *     The class of a row of $MODEL_N_FEATURES values, from 0 to $MODEL_N_CLASSES - 1. It is -1 if
 *     the row has NaN or infinity, or is so large that its distances overflow.
$REFUSAL
 * const char *$MODEL_label(int answer)
 *     The label of an answer, in UTF-8.
 *
 * PointTables: $COUNT. CMetric: $METRIC. Voters: $K.
 * Both functions are reentrant. They use no heap and no mutable global. They read
 * $MODEL_DATA_BYTES of constants besides the labels, and use at most $MODEL_STACK_BYTES of stack.
$COLUMNS
 */
#ifndef MINSUBSET_$MODEL_H
#define MINSUBSET_$MODEL_H

#include <float.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#define $MODEL_N_FEATURES $FEATURES
#define $MODEL_N_CLASSES $CLASSES
#define $MODEL_DATA_BYTES $DATA
#define $MODEL_STACK_BYTES $STACK

static const char $MODEL_labels[$CLASSES][$LENGTH] = {
    $LABELS
};

static inline const char *$MODEL_label(int answer) {
    static const char other[$OTHERLENGTH] = $OTHER;
    return answer >= 0 && answer < $CLASSES ? $MODEL_labels[answer] : other;
}

$TABLES

$FUNCTIONS

static inline int $MODEL_predict(const float *row) {
    size_t nearest[$K];
    float distances[$K];
    if (!$MODEL_are_finite(row, $FEATURES)) return -1;
    $MAP
    $DETECT
    $MODEL_points_search(row, nearest, distances);
    if (distances[0] >= FLT_MAX) return -1;
    $VOTE
}

#endif
";

/// It reads the bits, so that it works under `-ffast-math` too.
const ARE_FINITE: &str = "
static inline int $MODEL_are_finite(const float *values, size_t count) {
    uint32_t carries = 0;
    for (size_t j = 0; j < count; j++) {
        uint32_t bits;
        memcpy(&bits, values + j, sizeof bits);
        carries |= (bits & 0x7f800000u) + 0x00800000u;
    }
    return !(carries >> 31);
}
";

/// Newton's method, from a guess that halves and negates the exponent.
const INVERSE_ROOT: &str = "
static inline float $MODEL_inverse_root(float value) {
    uint32_t bits;
    float guess;
    memcpy(&bits, &value, sizeof bits);
    bits = 0x5f3759dfu - (bits >> 1);
    memcpy(&guess, &bits, sizeof guess);
    for (int step = 0; step < 4; step++) guess += guess * (0.5f - 0.5f * (value * guess * guess));
    return guess;
}
";

const ROOT: &str = "
static inline float $MODEL_root(float value) {
    return value < FLT_MIN ? 0.0f : value * $MODEL_inverse_root(value);
}
";

/// Relative to the largest value, no square overflows and the sum does not vanish.
const INVERSE_LENGTH: &str = "
static inline float $MODEL_inverse_length(const float *row) {
    float largest = 0.0f, total = 0.0f;
    for (size_t j = 0; j < $FEATURES; j++) {
        const float size = row[j] > -row[j] ? row[j] : -row[j];
        largest = size > largest ? size : largest;
    }
    if (largest < FLT_MIN) return 0.0f;
    const float scale = 1.0f / largest;
    for (size_t j = 0; j < $FEATURES; j++) {
        const float value = row[j] * scale;
        total += value * value;
    }
    return scale * $MODEL_inverse_root(total);
}
";

const APPLY_MAP: &str = "
float image[$RANK];
$MODEL_map_apply(row, image);
if (!$MODEL_are_finite(image, $RANK)) return -1;
row = image;
";

const DETECT: &str = "
$MODEL_centres_search(row, nearest, distances);
if (distances[0] > $LIMIT) return -1;
";

impl Program {
    pub(super) fn text(&self, names: &Spellings) -> String {
        let (model, k) = (&self.name, self.vote.neighbors);
        let tables: Vec<_> = self.tables().map(|table| table.definition()).collect();
        let map = self.map.as_ref().map_or(String::new(), |map| {
            fill(APPLY_MAP, &[("MODEL", model), ("RANK", &map.rank)])
        });
        let (mut detect, mut refusal) = (String::new(), "");
        if let Some((_, limits)) = &self.summary {
            let limit = limits.at("nearest[0]");
            detect = fill(DETECT, &[("MODEL", model), ("LIMIT", &limit)]);
            refusal = " *     It is -1 too if the row is unlike the training rows.";
        }
        let longest = names.labels.iter().map(Vec::len).max().unwrap_or(0);
        fill(
            HEADER,
            &[
                ("MODEL", model),
                ("REFUSAL", &refusal),
                ("COUNT", &self.points.count),
                ("METRIC", &self.metric_name()),
                ("K", &k),
                ("COLUMNS", &column_comment(&names.columns)),
                ("FEATURES", &self.features),
                ("CLASSES", &names.labels.len()),
                ("DATA", &self.bytes().iter().sum::<usize>()),
                ("STACK", &self.stack_bytes()),
                ("LENGTH", &(longest + 1)),
                ("LABELS", &list(names.labels.iter().map(|l| characters(l)))),
                ("OTHERLENGTH", &(names.outlier.len() + 1)),
                ("OTHER", &characters(&names.outlier)),
                ("TABLES", &tables.concat()),
                ("FUNCTIONS", &self.functions().join("\n")),
                ("MAP", &map),
                ("DETECT", &detect),
                (
                    "VOTE",
                    &vote::statements(model, self.vote, self.points.metric),
                ),
            ],
        )
    }

    fn functions(&self) -> Vec<String> {
        let (model, metric) = (&self.name, self.points.metric);
        let normalises =
            metric == CMetric::Cosine || self.map.as_ref().is_some_and(|m| m.normalises);
        let has_root =
            self.vote.weighted && self.vote.neighbors > 1 && metric == CMetric::Euclidean;
        let helpers = [
            (true, ARE_FINITE),
            (normalises || has_root, INVERSE_ROOT),
            (has_root, ROOT),
            (normalises, INVERSE_LENGTH),
        ];
        let mut all: Vec<String> = (helpers.into_iter().filter(|helper| helper.0))
            .map(|(_, text)| fill(text, &[("MODEL", model), ("FEATURES", &self.features)]))
            .collect();
        all.extend(self.map.as_ref().map(|map| map.function(model)));
        all.extend((self.summary.as_ref()).map(|summary| search::functions(model, &summary.0, 1)));
        all.push(search::functions(model, &self.points, self.vote.neighbors));
        all.push(self.classes.function(model));
        all
    }

    fn stack_bytes(&self) -> usize {
        // A position, a distance, a label and a weight.
        let voters = self.vote.neighbors * (8 + 4 + 4 + 4);
        let image = self.map.as_ref().map_or(0, |map| 4 * map.rank);
        let summary = (self.summary.as_ref()).map_or(0, |summary| search::stack_bytes(&summary.0));
        FRAME_BYTES + voters + image + summary + search::stack_bytes(&self.points)
    }

    fn metric_name(&self) -> &'static str {
        match self.points.metric {
            _ if self.map.is_some() => "learned",
            CMetric::Euclidean => "Euclidean",
            CMetric::Manhattan => "Manhattan",
            CMetric::Cosine => "cosine",
        }
    }
}

fn column_comment(columns: &[Vec<u8>]) -> String {
    let line = |(at, name): (usize, &Vec<u8>)| format!(" * row[{at}]: {}\n", quoted(name));
    let lines: String = columns.iter().enumerate().map(line).collect();
    if lines.is_empty() {
        lines
    } else {
        format!(" *\n{lines}")
    }
}
