//! The fields of a classifier.

use serde_json::{Value, json};

use super::fields::{FileFields, real_value};
use crate::classifier::index::Index;
use crate::classifier::memory::Memory;
use crate::classifier::model::Model;
use crate::classifier::refusals::Refusals;
use crate::classifier::report::Report;
use crate::classifier::schema::{Label, Schema};
use crate::classifier::settings::{Method, Settings};
use crate::classifier::state::Classifier;
use crate::data::sampling::class_sizes;
use crate::prototypes::{Calibration, LearnMetric, Levels, Size};
use crate::space::{Distance, OnConflict};
use crate::storage::{Matrix, Rows, Values};
use crate::{InputError, Result, Stat};

impl Classifier {
    pub(crate) fn fields(&self) -> Result<FileFields> {
        let mut fields = self.option_fields();
        write_model(&mut fields, &self.model)?;
        if let Some(calibration) = &self.calibration {
            write_calibration(&mut fields, calibration);
        }
        if let Some(refusals) = &self.refusals {
            write_refusals(&mut fields, refusals);
        }
        write_memory(&mut fields, &self.memory);
        write_schema(&mut fields, &self.schema)?;
        write_report(&mut fields, &self.report);
        Ok(fields)
    }

    /// Only the metric and the settings.
    pub(crate) fn option_fields(&self) -> FileFields {
        let (mut fields, (name, p)) = (FileFields::default(), self.metric_name());
        fields.set("metric", name);
        fields.set("p", p.map(real_value));
        write_settings(&mut fields, &self.settings);
        fields
    }

    /// The name that [`Distance::named`] reads, or "callable"; and the power, if it has one.
    fn metric_name(&self) -> (&'static str, Option<f64>) {
        let name = match self.distance {
            None => "callable",
            Some(Distance::Minkowski(p)) => return ("minkowski", Some(p)),
            Some(Distance::Euclidean) => "euclidean",
            Some(Distance::Manhattan) => "manhattan",
            Some(Distance::Chebyshev) => "chebyshev",
            Some(Distance::Cosine) => "cosine",
            Some(Distance::Haversine) => "haversine",
            Some(Distance::Hamming) => "hamming",
            Some(Distance::Jaccard) => "jaccard",
            Some(Distance::Precomputed) => "precomputed",
            Some(Distance::NanEuclidean) => "nan_euclidean",
        };
        (name, None)
    }
}

fn write_index(fields: &mut FileFields, name: &str, index: &Index, levels: Option<&Levels>) {
    fields.set_rows(name, &index.rows, levels);
    let columns = index.table_columns().unwrap_or_default();
    fields.set_list(&format!("{name}.table_columns"), columns);
}

fn write_model(fields: &mut FileFields, model: &Model) -> Result<()> {
    fields.set("columns", model.columns());
    // An entry for each class, so that the length of a file bounds their number.
    let sizes = class_sizes(model.labels.iter().copied(), model.classes);
    fields.set_integers("class_sizes", &sizes);
    write_index(fields, "points", &model.index, model.point_levels());
    fields.set_list("points.classes", &model.labels);
    fields.set("vote.neighbors", model.vote.neighbors);
    fields.set("vote.weighted", model.vote.weighted);
    if let Some(map) = &model.map {
        let matrix = Matrix::new("the map", Values::F32(map.matrix[..].into()), map.rank())?;
        fields.set_rows("map", &Rows::Dense(matrix), model.map_levels());
        fields.set("map.normalises", map.scaling.normalises);
        fields.set_list("map.inputs", &map.scaling.columns);
        fields.set_list("map.centre", &map.scaling.centre);
        fields.set_list("map.factors", &map.scaling.factors);
        fields.set_list("map.variances", &model.variances);
    }
    Ok(())
}

fn write_calibration(fields: &mut FileFields, calibration: &Calibration) {
    for (name, number) in [
        ("calibration.steepness", calibration.steepness),
        ("calibration.gap_steepness", calibration.gap_steepness),
        ("calibration.smoothing", calibration.smoothing),
        ("calibration.log_loss", calibration.log_loss),
        ("calibration.error", calibration.error),
    ] {
        fields.set(name, real_value(number));
    }
    fields.set("calibration.rows", calibration.rows);
}

fn write_refusals(fields: &mut FileFields, refusals: &Refusals) {
    let levels = refusals.levels.as_ref();
    write_index(fields, "centres", &refusals.centres, levels);
    fields.set_list("centres.classes", &refusals.labels);
    fields.set_list("centres.factors", &refusals.factors);
    fields.set("refusals.threshold", real_value(refusals.threshold));
    fields.set("refusals.fitted", refusals.fitted);
    fields.set_list("refusals.quantiles", &refusals.quantiles);
    fields.set("refusals.fitted_weight", real_value(refusals.fitted_weight));
    fields.set("refusals.seen", refusals.seen);
}

fn write_memory(fields: &mut FileFields, memory: &Memory) {
    fields.set_rows("memory", &memory.rows, memory.levels.as_ref());
    fields.set_list("memory.classes", &memory.labels);
    fields.set_integers("memory.ids", &memory.ids);
    if memory.positions != memory.ids {
        fields.set_integers("memory.positions", &memory.positions);
    }
    fields.set_list("memory.weights", &memory.weights);
    if memory.own_weights.iter().any(|&weight| weight != 1.0) {
        fields.set_list("memory.own_weights", &memory.own_weights);
    }
    fields.set("memory.given", memory.given);
    fields.set("memory.seen", memory.seen);
    fields.set("memory.fitted", memory.fitted);
    fields.set("memory.searched", memory.searched);
    fields.set("memory.forgotten", memory.forgotten);
    fields.set("memory.seed", memory.seed);
}

fn write_settings(fields: &mut FileFields, settings: &Settings) {
    let on_conflict = |rule: OnConflict| match rule {
        OnConflict::Majority => "majority",
        OnConflict::Raise => "raise",
    };
    let method = match &settings.method {
        Method::Condense(options) => {
            fields.set("options.effort", real_value(options.effort));
            fields.set("options.seed", options.seed);
            fields.set("options.n_neighbors", options.neighbors);
            fields.set("options.weighted", options.weighted);
            fields.set("options.edit", options.edit);
            fields.set("options.max_size", options.max_size);
            fields.set_list("options.keep", &options.keep);
            fields.set("options.on_conflict", on_conflict(options.on_conflict));
            "condense"
        }
        Method::Boundary(rule) => {
            fields.set("options.on_conflict", on_conflict(*rule));
            "boundary"
        }
        Method::Learn(learning, _) => {
            let learn_metric = match learning.learn_metric {
                LearnMetric::No => json!(false),
                LearnMetric::Yes => json!(true),
                LearnMetric::Auto => json!("auto"),
            };
            fields.set("options.learn_metric", learn_metric);
            fields.set("options.n_components", learning.n_components);
            fields.set("options.max_bytes", learning.max_bytes);
            "learn"
        }
        Method::Select(_) => "select",
    };
    fields.set("options.method", method);
    if let Some(options) = settings.method.prototypes() {
        let size = match &options.size {
            Size::Auto => json!("auto"),
            Size::Consistent => json!("consistent"),
            Size::Count(count) => json!(count),
            Size::ByClass(counts) => json!(counts),
        };
        fields.set("options.size", size);
        fields.set("options.share", settings.share);
        fields.set_list("options.class_weights", &options.class_weights);
        fields.set("options.balanced", settings.is_balanced);
        fields.set("options.effort", real_value(options.effort));
        fields.set("options.seed", options.seed);
    }
    fields.set("options.outlier_rate", settings.outlier_rate);
    fields.set("options.window", settings.window);
}

fn write_schema(fields: &mut FileFields, schema: &Schema) -> Result<()> {
    if !schema.labels.is_empty() {
        let labels: Result<Vec<Value>> = schema.labels.iter().map(label_value).collect();
        fields.set("labels", labels?);
    }
    if let Some(label) = &schema.outlier_label {
        fields.set("outlier_label", label_value(label)?);
    }
    if !schema.column_names.is_empty() {
        fields.set("column_names", schema.column_names.clone());
    }
    fields.set("has_all_classes", schema.has_all_classes.then_some(true));
    fields.set("notes", Some(&schema.notes[..]).filter(|s| !s.is_empty()));
    Ok(())
}

fn label_value(label: &Label) -> Result<Value> {
    Ok(match label {
        Label::Flag(flag) => json!(flag),
        &Label::Integer(label) => (i64::try_from(label).map(Value::from))
            .or_else(|_| u64::try_from(label).map(Value::from))
            .map_err(|_| InputError::LabelTooLarge { label })?,
        Label::Real(number) if number.is_finite() => json!(number),
        Label::Real(number) => json!({ "real": real_value(*number) }),
        Label::Text(text) => json!(text),
        Label::Bytes(bytes) => json!(bytes),
    })
}

fn write_report(fields: &mut FileFields, report: &Report) {
    if !report.algorithm.is_empty() {
        fields.set("report.algorithm", &report.algorithm[..]);
        fields.set("report.lower_bound", report.lower_bound);
        fields.set("report.optimal", report.optimal);
    }
    fields.set_integers("report.ignored", &report.ignored);
    fields.set_list("report.expired_classes", &report.expired_classes);

    let recall = &report.recall;
    fields.set_list("report.recall", &recall.by_class);
    fields.set_list("report.lost_classes", &recall.lost_classes);
    fields.set_list("report.overlapping_classes", &recall.overlapping_classes);
    let clusters = recall.lost_clusters.iter();
    let clusters = Vec::from_iter(clusters.flat_map(|lost| [lost.class.into(), lost.rows as f64]));
    fields.set_array("report.lost_clusters", &[clusters.len() / 2, 2], &clusters);
    if let Some(gap) = recall.shortfall {
        fields.set_list("report.shortfall", &[gap.accuracy, gap.baseline]);
    }
    if let Some(gain) = recall.scaling_gain {
        let figures = [gain.accuracy, gain.standardised, gain.widest_column as f64];
        fields.set_list("report.scaling_gain", &figures);
    }

    let mut stats = serde_json::Map::new();
    for (name, stat) in &report.stats {
        let array = format!("report.stats.{name}");
        let value = match stat {
            Stat::Flag(flag) => json!(flag),
            Stat::Count(count) => json!(count),
            Stat::Number(number) => real_value(*number),
            Stat::Rows(rows) => {
                fields.set_integers(&array, rows);
                json!({})
            }
            Stat::RowTable(columns, rows) => {
                fields.set_integers(&array, rows);
                json!({ "columns": columns })
            }
            Stat::Table(columns, numbers) => {
                fields.set_list(&array, numbers);
                json!({ "columns": columns, "real": true })
            }
        };
        stats.insert(name.clone(), value);
    }
    fields.set("report.stats", stats);
}
