//! The classes of the points, and the C that turns the nearest points into a class.

use super::metric::CMetric;
use super::table::Table;
use super::text::fill;
use crate::classifier::vote::Vote;

const BY_POINT: &str = "
static inline int $MODEL_class_of(size_t point) {
    return (int)$CLASS;
}
";

const BY_END: &str = "
static inline int $MODEL_class_of(size_t point) {
    int label = 0;
    while (point >= $END) label++;
    return label;
}
";

/// As in [`Vote::winner`], the lowest class wins a tie.
const TALLY: &str = "
int labels[$K], winner = 0;
float weights[$K], most = -1.0f;
$LEAST
for (size_t at = 0; at < $K; at++) {
    labels[at] = $MODEL_class_of(nearest[at]);
    weights[at] = $WEIGHT;
}
for (size_t at = 0; at < $K; at++) {
    float votes = 0.0f;
    for (size_t other = 0; other < $K; other++) {
        if (labels[other] == labels[at]) votes += weights[other];
    }
    if (votes > most || (votes >= most && labels[at] < winner)) {
        most = votes;
        winner = labels[at];
    }
}
return winner;
";

/// The class of each point or, if that is smaller, where the points of each class end.
pub struct ClassTable {
    pub table: Table,
    has_ends: bool,
}

impl ClassTable {
    pub fn new(model: &str, labels: &[u32]) -> Self {
        let own = labels.iter().map(|&label| label.into());
        let by_point = Table::integers(format!("{model}_classes"), own);
        let end = |class| labels.partition_point(|&label| label <= class) as f64;
        let ends = (labels.last().filter(|_| labels.is_sorted()))
            .map(|&last| Table::integers(format!("{model}_class_ends"), (0..=last).map(end)))
            .filter(|ends| ends.bytes() < by_point.bytes());
        Self {
            has_ends: ends.is_some(),
            table: ends.unwrap_or(by_point),
        }
    }

    pub fn function(&self, model: &str) -> String {
        let (class, end) = (self.table.at("point"), self.table.at("label"));
        fill(
            if self.has_ends { BY_END } else { BY_POINT },
            &[("MODEL", &model), ("CLASS", &class), ("END", &end)],
        )
    }
}

/// The statements that return the winner among `nearest`, which lie at `distances`.
pub fn statements(model: &str, vote: Vote, metric: CMetric) -> String {
    let k = vote.neighbors;
    if k == 1 {
        return format!("return {model}_class_of(nearest[0]);");
    }
    let discount = match metric {
        CMetric::Euclidean => format!("{model}_root(least / distances[at])"),
        _ => "least / distances[at]".into(),
    };
    let weight = match vote.weighted {
        true => format!("distances[at] > least ? {discount} : 1.0f"),
        false => "1.0f".into(),
    };
    let least = match vote.weighted {
        true => "const float least = distances[0];",
        false => "",
    };
    fill(
        TALLY,
        &[
            ("MODEL", &model),
            ("K", &k),
            ("LEAST", &least),
            ("WEIGHT", &weight),
        ],
    )
}
