//! A classifier from its fields. Nothing in them is trusted: each is checked against the others, so
//! that no later call can index out of range.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde_json::Value;

use super::fields::{FileFields, as_count, as_real, require, unsound};
use super::rows::{StoredRows, blame};
use crate::classifier::index::Index;
use crate::classifier::memory::Memory;
use crate::classifier::model::Model;
use crate::classifier::refusals::Refusals;
use crate::classifier::report::Report;
use crate::classifier::schema::{Label, Schema};
use crate::classifier::settings::{Method, Settings};
use crate::classifier::state::Classifier;
use crate::classifier::update::stream::NO_ROW;
use crate::classifier::vote::Vote;
use crate::prototypes::{
    Calibration, LearnMetric, LearnOptions, Levels, LinearMap, LostCluster, Options, Quantization,
    Recall, Scaling, ScalingGain, Shortfall, Size,
};
use crate::space::{Distance, OnConflict};
use crate::storage::{Rows, Values};
use crate::{Result, Stat, Stop};

/// A double holds every position up to this.
const MAX_SEEN: i64 = 1 << 53;

/// Sums of so many weights stay finite.
const MAX_WEIGHT: f64 = 1e200;

impl Classifier {
    pub(crate) fn from_fields(fields: &FileFields, stop: &Stop) -> Result<Self> {
        let distance = read_distance(fields)?;
        let model = read_model(fields, distance, stop)?;
        let settings = read_settings(fields, model.classes)?;
        let settings = (settings.under(distance)).map_err(|error| blame(error, "metric"))?;
        let (method, is_plain) = (&settings.method, model.vote == Vote::NEAREST);
        let has_floats = matches!(model.index.rows.values(), Values::F32(_) | Values::F64(_));
        let suits_method = match method {
            Method::Learn(..) => is_plain && has_floats,
            Method::Condense(_) => model.map.is_none(),
            _ => is_plain && model.map.is_none(),
        };
        require(suits_method, "options.method")?;

        let memory = read_memory(fields, &model, distance, method)?;
        let refusals =
            (settings.outlier_rate).map(|_| read_refusals(fields, &model, &memory, stop));
        let calibration = method.prototypes().map(|_| read_calibration(fields));
        Ok(Self {
            calibration: calibration.transpose()?,
            refusals: refusals.transpose()?.map(Arc::new),
            schema: Arc::new(read_schema(fields, &model)?),
            report: Arc::new(read_report(fields, &model, &memory)?),
            model: Arc::new(model),
            memory: Arc::new(memory),
            settings,
            distance,
        })
    }
}

fn read_distance(fields: &FileFields) -> Result<Option<Distance>> {
    let p = fields.optional("p", |value| as_real(value).filter(|&p| p > 0.0))?;
    match fields.get("metric", Value::as_str)? {
        "callable" => Ok(None),
        name => (Distance::named(name, p.unwrap_or(2.0)).map(Some)).map_err(|_| unsound("metric")),
    }
}

fn read_classes(fields: &FileFields, name: &str, classes: usize) -> Result<Vec<u32>> {
    fields.integers(name, 0..classes as i64)
}

/// The rows `name`, which must have so many `columns` and suit `distance`.
fn read_rows(
    fields: &FileFields,
    name: &str,
    columns: usize,
    distance: Option<Distance>,
) -> Result<StoredRows> {
    let stored = fields.rows(name)?;
    let is_complete = stored.rows.check_complete().is_ok();
    // Another distance would make sparse rows dense, whatever their number of columns.
    let suits_form = matches!(stored.rows, Rows::Dense(_))
        || distance.is_none_or(|distance| distance.has_sparse_form());
    let suits_gaps = is_complete || distance == Some(Distance::NanEuclidean);
    let is_sound = stored.rows.shape().1 == columns && suits_form && suits_gaps;
    require(is_sound, name)?;
    Ok(stored)
}

/// The points `name`, for queries with so many `columns`.
fn read_index(
    fields: &FileFields,
    name: &str,
    columns: usize,
    distance: Option<Distance>,
    stop: &Stop,
) -> Result<(Index, Option<Levels>)> {
    if distance != Some(Distance::Precomputed) {
        let StoredRows { rows, levels } = read_rows(fields, name, columns, distance)?;
        require(rows.shape().0 > 0, name)?;
        let index = Index::new(distance, rows, stop).map_err(|error| blame(error, name))?;
        return Ok((index, levels));
    }
    let field = format!("{name}.table_columns");
    let own: Vec<u32> = fields.integers(&field, 0..columns as i64)?;
    require(!own.is_empty() && own.is_sorted_by(|a, b| a < b), &field)?;
    let between = fields.rows(name)?.rows;
    let is_square = between.shape() == (own.len(), own.len());
    let is_sound = is_square || (name != "points" && between.shape().0 == 0);
    require(is_sound && matches!(between, Rows::Dense(_)), name)?;
    Ok((Index::of_columns(between, own, columns), None))
}

fn read_model(fields: &FileFields, distance: Option<Distance>, stop: &Stop) -> Result<Model> {
    let columns = fields.integer("columns", 1..=1 << 32)? as usize;
    let classes = fields.reals("class_sizes", 0.0..)?.len();
    let map = (fields.values.contains_key("map.columns")).then(|| read_map(fields, columns));
    let (map, map_levels) = map.transpose()?.unzip();
    let (index, levels) = match &map {
        Some(map) => read_index(
            fields,
            "points",
            map.rank(),
            Some(Distance::Euclidean),
            stop,
        )?,
        None => read_index(fields, "points", columns, distance, stop)?,
    };
    let vote = Vote {
        neighbors: fields.get("vote.neighbors", as_count)?,
        weighted: fields.flag("vote.weighted")?,
    };
    let labels = read_classes(fields, "points.classes", classes)?;
    let plain = Model::new(index, labels, classes, vote).map_err(|_| unsound("points.classes"))?;
    let variances = fields.array("map.variances", |v| Some(v as f32))?;
    let inputs = map.as_ref().map_or(0, |map| map.scaling.columns.len());
    require([0, inputs].contains(&variances.len()), "map.variances")?;
    Ok(Model {
        map,
        variances,
        quantization: levels.map(|points| Quantization {
            points,
            map: map_levels.flatten(),
        }),
        ..plain
    })
}

fn read_map(fields: &FileFields, dims: usize) -> Result<(LinearMap, Option<Levels>)> {
    let scaling = Scaling {
        dims,
        normalises: fields.flag("map.normalises")?,
        columns: fields.integers("map.inputs", 0..dims as i64)?,
        centre: fields.reals("map.centre", f64::MIN..=f64::MAX)?,
        factors: fields.reals("map.factors", 0.0..=f64::MAX)?,
    };
    let inputs = scaling.columns.len();
    let ascends = scaling.columns.is_sorted_by(|a, b| a < b);
    require(inputs > 0 && ascends, "map.inputs")?;
    require([0, inputs].contains(&scaling.centre.len()), "map.centre")?;
    require(scaling.factors.len() == inputs, "map.factors")?;
    let StoredRows { rows, levels } = fields.rows("map")?;
    let is_sound = rows.shape().0 == inputs && rows.check_complete().is_ok();
    match (&rows, rows.values()) {
        (Rows::Dense(_), Values::F32(matrix)) if is_sound => {
            let matrix = matrix.to_vec();
            Ok((LinearMap { scaling, matrix }, levels))
        }
        _ => Err(unsound("map")),
    }
}

fn read_calibration(fields: &FileFields) -> Result<Calibration> {
    let figure = |name| Ok(fields.optional(name, as_real)?.unwrap_or(f64::NAN)) as Result<f64>;
    Ok(Calibration {
        steepness: fields.real("calibration.steepness", 0.0..)?,
        gap_steepness: fields.real("calibration.gap_steepness", 0.0..)?,
        smoothing: fields.real("calibration.smoothing", 0.0..=1.0)?,
        log_loss: figure("calibration.log_loss")?,
        error: figure("calibration.error")?,
        rows: fields.get("calibration.rows", as_count)?,
    })
}

fn read_refusals(
    fields: &FileFields,
    model: &Model,
    memory: &Memory,
    stop: &Stop,
) -> Result<Refusals> {
    let (columns, distance) = (model.index.columns(), model.index.distance());
    let (centres, levels) = read_index(fields, "centres", columns, distance, stop)?;
    let labels = read_classes(fields, "centres.classes", model.classes)?;
    require(labels.len() == centres.len(), "centres.classes")?;
    let factors = fields.singles("centres.factors")?;
    let are_sound = factors.len() == centres.len() && factors.iter().all(|&own| own > 0.0);
    require(are_sound, "centres.factors")?;
    Ok(Refusals {
        threshold: fields.real("refusals.threshold", 0.0..)?,
        fitted: fields.integer("refusals.fitted", 0..=labels.len() as i64)? as usize,
        quantiles: fields.array("refusals.quantiles", |v| (v >= 0.0).then_some(v as f32))?,
        fitted_weight: fields.real("refusals.fitted_weight", 0.0..MAX_WEIGHT)?,
        seen: fields.integer("refusals.seen", 0..=memory.seen)?,
        centres: Arc::new(centres),
        levels,
        labels,
        factors,
    })
}

fn read_memory(
    fields: &FileFields,
    model: &Model,
    distance: Option<Distance>,
    method: &Method,
) -> Result<Memory> {
    let given = fields.integer("memory.given", 1..MAX_SEEN)?;
    let seen = fields.integer("memory.seen", 1..=given)?;
    let fitted = fields.integer("memory.fitted", 0..=seen)?;
    let is_table = distance == Some(Distance::Precomputed);
    let (stored, points) = if is_table {
        (fields.rows("memory")?, model.labels.len())
    } else if model.map.is_some() && fitted == 0 {
        // Without a first fit, a metric is learned anew from the caller's rows.
        (read_rows(fields, "memory", model.columns(), distance)?, 0)
    } else {
        let (columns, distance) = (model.index.columns(), model.index.distance());
        let stored = read_rows(fields, "memory", columns, distance)?;
        (stored, model.labels.len())
    };
    let (rows, count) = (stored.rows.shape().0, points + stored.rows.shape().0);
    require(rows == 0 || !is_table, "memory")?;
    let labels = read_classes(fields, "memory.classes", model.classes)?;
    require(labels.len() == rows, "memory.classes")?;

    let ids: Vec<i64> = fields.integers("memory.ids", NO_ROW..seen)?;
    let are_rows = |ids: &[i64]| method.learning().is_some() || !ids.contains(&NO_ROW);
    require(ids.len() == count && are_rows(&ids[..points]), "memory.ids")?;
    require(
        method.prototypes().is_some() || are_rows(&ids),
        "memory.ids",
    )?;
    let mut positions: Vec<i64> = fields.integers("memory.positions", NO_ROW..given)?;
    if positions.is_empty() {
        positions.clone_from(&ids);
    }
    let agree = |(&id, &position): (&i64, &i64)| (id == NO_ROW) == (position == NO_ROW);
    let is_sound = positions.len() == count && ids.iter().zip(&positions).all(agree);
    require(is_sound, "memory.positions")?;
    let weights = fields.reals("memory.weights", 0.0..MAX_WEIGHT)?;
    require(weights.len() == count, "memory.weights")?;
    let mut own_weights = fields.reals("memory.own_weights", 0.0..MAX_WEIGHT)?;
    require(
        [0, count].contains(&own_weights.len()),
        "memory.own_weights",
    )?;
    own_weights.resize(count, 1.0);
    Ok(Memory {
        own_weights,
        levels: stored.levels,
        rows: stored.rows,
        labels,
        points,
        ids,
        positions,
        weights,
        given,
        seen,
        fitted,
        searched: fields.integer("memory.searched", 0..=seen)?,
        forgotten: fields.integer("memory.forgotten", 0..=seen)?,
        seed: fields.get("memory.seed", Value::as_u64)?,
    })
}

fn read_settings(fields: &FileFields, classes: usize) -> Result<Settings> {
    let positive = |name| fields.optional(name, |value| as_count(value).filter(|&own| own > 0));
    let on_conflict = || {
        fields.get("options.on_conflict", |value| match value.as_str()? {
            "majority" => Some(OnConflict::Majority),
            "raise" => Some(OnConflict::Raise),
            _ => None,
        })
    };
    let method = match fields.get("options.method", Value::as_str)? {
        "condense" => Method::Condense(crate::Options {
            effort: fields.real("options.effort", 0.0..=f64::MAX)?,
            seed: fields.get("options.seed", Value::as_u64)?,
            neighbors: positive("options.n_neighbors")?.unwrap_or(1),
            weighted: fields.flag("options.weighted")?,
            edit: positive("options.edit")?,
            max_size: positive("options.max_size")?,
            keep: read_classes(fields, "options.keep", classes)?,
            on_conflict: on_conflict()?,
            ..Default::default()
        }),
        "boundary" => Method::Boundary(on_conflict()?),
        "select" => Method::Select(read_prototype_options(fields, classes)?),
        "learn" => {
            let learn_metric = |value: &Value| match value {
                Value::Bool(learns) => Some(LearnMetric::from(*learns)),
                _ => (value == "auto").then_some(LearnMetric::Auto),
            };
            let learning = LearnOptions {
                learn_metric: fields.get("options.learn_metric", learn_metric)?,
                n_components: positive("options.n_components")?,
                max_bytes: positive("options.max_bytes")?,
                ..Default::default()
            };
            Method::Learn(learning, read_prototype_options(fields, classes)?)
        }
        _ => return Err(unsound("options.method")),
    };
    let rate = |value: &Value| value.as_f64().filter(|rate| (0.0..1.0).contains(rate));
    let share = |value: &Value| value.as_f64().filter(|&own| 0.0 < own && own <= 1.0);
    Ok(Settings {
        method,
        outlier_rate: fields.optional("options.outlier_rate", rate)?,
        window: fields.optional("options.window", as_count)?,
        share: fields.optional("options.share", share)?,
        is_balanced: fields.flag("options.balanced")?,
    })
}

fn read_prototype_options(fields: &FileFields, classes: usize) -> Result<Options> {
    let size = |value: &Value| match value {
        Value::Array(counts) if counts.len() == classes => {
            (counts.iter().map(as_count).collect::<Option<_>>()).map(Size::ByClass)
        }
        _ if value == "auto" => Some(Size::Auto),
        _ if value == "consistent" => Some(Size::Consistent),
        _ => as_count(value).filter(|&count| count > 0).map(Size::Count),
    };
    let class_weights = fields.reals("options.class_weights", 0.0..=f64::MAX)?;
    let is_sound = [0, classes].contains(&class_weights.len());
    require(is_sound, "options.class_weights")?;
    Ok(Options {
        size: fields.get("options.size", size)?,
        class_weights,
        effort: fields.real("options.effort", 0.0..=f64::MAX)?,
        seed: fields.get("options.seed", Value::as_u64)?,
        ..Default::default()
    })
}

fn read_schema(fields: &FileFields, model: &Model) -> Result<Schema> {
    fn list<T>(value: &Value, length: usize, read: fn(&Value) -> Option<T>) -> Option<Vec<T>> {
        let items = value.as_array().filter(|items| items.len() == length)?;
        items.iter().map(read).collect()
    }
    let text = |value: &Value| value.as_str().map(String::from);
    let labels = fields.optional("labels", |value| list(value, model.classes, as_label))?;
    let names = fields.optional("column_names", |value| list(value, model.columns(), text))?;
    Ok(Schema {
        labels: labels.unwrap_or_default(),
        outlier_label: fields.optional("outlier_label", as_label)?,
        column_names: names.unwrap_or_default(),
        has_all_classes: fields.flag("has_all_classes")?,
        notes: fields.optional("notes", text)?.unwrap_or_default(),
    })
}

fn as_label(value: &Value) -> Option<Label> {
    match value {
        Value::Bool(flag) => Some(Label::Flag(*flag)),
        Value::Number(number) => {
            (number.as_i128().map(Label::Integer)).or(number.as_f64().map(Label::Real))
        }
        Value::String(text) => Some(Label::Text(text.clone())),
        Value::Array(bytes) => {
            let byte = |value: &Value| u8::try_from(value.as_u64()?).ok();
            (bytes.iter().map(byte).collect::<Option<_>>()).map(Label::Bytes)
        }
        _ => as_real(value.get("real")?).map(Label::Real),
    }
}

fn read_report(fields: &FileFields, model: &Model, memory: &Memory) -> Result<Report> {
    let classes = |name| read_classes(fields, name, model.classes);
    let figures = |name, count: usize| -> Result<Vec<f64>> {
        let figures = fields.array(name, Some)?;
        require([0, count].contains(&figures.len()), name)?;
        Ok(figures)
    };
    let clusters: Vec<usize> = fields.integers("report.lost_clusters", 0..MAX_SEEN)?;
    let cluster = |pair: &[usize]| match *pair {
        [class, rows] if class < model.classes => Ok(LostCluster {
            class: class as u32,
            rows,
        }),
        _ => Err(unsound("report.lost_clusters")),
    };
    let (shortfall, gain) = (
        figures("report.shortfall", 2)?,
        figures("report.scaling_gain", 3)?,
    );
    let recall = Recall {
        by_class: figures("report.recall", model.classes)?,
        lost_classes: classes("report.lost_classes")?,
        lost_clusters: clusters.chunks(2).map(cluster).collect::<Result<_>>()?,
        overlapping_classes: classes("report.overlapping_classes")?,
        shortfall: (shortfall.first_chunk())
            .map(|&[accuracy, baseline]| Shortfall { accuracy, baseline }),
        scaling_gain: gain
            .first_chunk()
            .map(|&[accuracy, standardised, column]| ScalingGain {
                accuracy,
                standardised,
                widest_column: column as usize,
            }),
    };
    let algorithm = fields.optional("report.algorithm", Value::as_str)?;
    Ok(Report {
        algorithm: algorithm.unwrap_or_default().into(),
        lower_bound: (fields.optional("report.lower_bound", as_count)?).unwrap_or(0),
        optimal: fields.flag("report.optimal")?,
        ignored: fields.integers("report.ignored", 0..memory.given)?,
        stats: read_stats(fields)?,
        recall,
        expired_classes: classes("report.expired_classes")?,
    })
}

fn read_stats(fields: &FileFields) -> Result<BTreeMap<String, Stat>> {
    let mut stats = BTreeMap::new();
    for (name, value) in fields.get("report.stats", Value::as_object)? {
        let array = &format!("report.stats.{name}");
        let columns = |length: usize| {
            let divides = |&own: &usize| (1..1 << 16).contains(&own) && length.is_multiple_of(own);
            (as_count(&value["columns"]).filter(divides)).ok_or_else(|| unsound(array))
        };
        let stat = match value {
            Value::Bool(flag) => Stat::Flag(*flag),
            Value::Object(table) if table.contains_key("real") => {
                let numbers = fields.array(array, Some)?;
                Stat::Table(columns(numbers.len())?, numbers)
            }
            Value::Object(table) => match fields.integers(array, 0..MAX_SEEN)? {
                rows if table.is_empty() => Stat::Rows(rows),
                rows => Stat::RowTable(columns(rows.len())?, rows),
            },
            _ => (as_count(value).map(Stat::Count))
                .or(as_real(value).map(Stat::Number))
                .ok_or_else(|| unsound(array))?,
        };
        stats.insert(name.clone(), stat);
    }
    Ok(stats)
}
