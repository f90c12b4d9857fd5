//! The first fit: find the points, remember some rows, and summarise them all for refusals.

use std::sync::Arc;

use super::file::rows::bytes_per_row;
use super::index::Index;
use super::memory::Memory;
use super::metric::RowMetric;
use super::model::Model;
use super::refusals::{Refusals, SummaryRequest};
use super::report::Report;
use super::rows::{select, select_square};
use super::settings::{Method, Settings};
use super::size::spare_bytes;
use super::state::Classifier;
use super::update::prototypes::{self, Finder, Fitted, Found};
use super::update::{NO_ROW, Retained, Stream};
use crate::neighbors::all_rows;
use crate::prototypes::{Calibration, Prototypes, Recall, WarmStart};
use crate::solvers::boundary;
use crate::space::{Distance, Labelled, OnConflict};
use crate::storage::{Matrix, Rows};
use crate::util::positions::{mask, pick, without_gaps};
use crate::{Budget, InputError, Result, Stop, Subset, condense_in};

/// The input of a first fit.
pub struct Training<'a> {
    /// `rows` under `metric`, with their labels.
    pub data: &'a Labelled<'a>,
    pub rows: &'a Rows<'a>,
    pub metric: RowMetric<'a>,
    pub start: Option<WarmStart<'a>>,
    /// None if they are the caller's rows, in order.
    pub provenance: Option<&'a Provenance>,
}

/// Where training rows came from, after rows of weight zero were dropped and duplicates merged.
pub struct Provenance {
    /// The caller's position of each training row.
    pub sources: Vec<u32>,
    /// The training row that stands for each of the caller's, unless that has a weight of zero.
    pub targets: Vec<Option<u32>>,
}

/// The points that a search has found, in a first fit or in an update.
pub struct NewPoints {
    /// None if they are the retained rows.
    pub learned: Option<Prototypes>,
    pub calibration: Option<Calibration>,
    pub report: Report,
}

impl From<Fitted> for NewPoints {
    fn from(Fitted { found, calibration }: Fitted) -> Self {
        let (report, learned) = match found {
            Found::Selected(found) => (Report::of_subset(found.subset, found.recall), None),
            Found::Learned(mut found) => (Report::of_prototypes(&mut found), Some(found)),
        };
        Self {
            learned,
            calibration: Some(calibration),
            report,
        }
    }
}

impl NewPoints {
    pub fn of_subset(subset: Subset, lost_classes: Vec<u32>) -> Self {
        let recall = Recall {
            lost_classes,
            ..Recall::default()
        };
        Self {
            learned: None,
            calibration: None,
            report: Report::of_subset(subset, recall),
        }
    }
}

impl Classifier {
    /// Fits to rows under a named distance. A row of weight zero is as if it were absent.
    pub fn fit(
        data: &Labelled<'_>,
        settings: impl Into<Settings>,
        budget: &Budget,
    ) -> Result<Self> {
        let settings: Settings = settings.into();
        let (rows, distance) = data.source().ok_or(InputError::NoNamedDistance)?;
        let training = Training {
            data,
            rows,
            metric: RowMetric::Named(distance),
            start: None,
            provenance: None,
        };
        let weights = (settings.method.prototypes()).map_or(&[][..], |own| &own.sample_weights);
        let counted = counted_rows(weights, data.len())?;
        match counted.len() == data.len() {
            true => Self::fit_to(&training, settings, budget),
            false => Self::fit_to_some(&training, counted, settings, budget),
        }
    }

    /// Fits to the rows at the positions `counted`, of which some classes may have none.
    fn fit_to_some(
        all: &Training<'_>,
        counted: Vec<u32>,
        settings: Settings,
        budget: &Budget,
    ) -> Result<Self> {
        let rows = match all.metric.distance() {
            Some(Distance::Precomputed) => select_square(all.rows, &counted)?,
            _ => select(all.rows, &counted)?,
        };
        let (labels, classes) = without_gaps(&pick(&all.data.labels, &counted));
        let mut own = settings.among(&classes);
        if let Some(options) = own.method.prototypes_mut() {
            options.sample_weights = pick(&options.sample_weights, &counted);
        }
        let mut targets = vec![None; all.data.len()];
        ((0..).zip(&counted)).for_each(|(row, &source)| targets[source as usize] = Some(row));
        let training = Training {
            data: &all.metric.labelled(rows.view(), labels, &budget.stop)?,
            rows: &rows,
            metric: all.metric,
            start: None,
            provenance: Some(&Provenance {
                sources: counted,
                targets,
            }),
        };
        let numbers: Vec<_> = classes.into_iter().map(Some).collect();
        let fitted = Self::fit_to(&training, own, budget)?;
        Ok(Self {
            settings: settings.under(all.metric.distance())?.lasting(),
            ..fitted.renumbered(&numbers, all.data.classes)?
        })
    }

    pub(crate) fn fit_to(
        training: &Training<'_>,
        settings: Settings,
        budget: &Budget,
    ) -> Result<Self> {
        let (data, distance) = (training.data, training.metric.distance());
        let settings = settings.under(distance)?;
        let (mut found, mut retained) = training.search(&settings.method, budget)?;

        let stop = &budget.stop.child(None);
        if distance == Some(Distance::Precomputed) {
            // No update can follow.
            retained.stream.keep(&all_rows(retained.points.len()), &[]);
            retained.remembered.clear();
        }
        let mut memory = Memory::of(&retained, training.rows, &data.labels)?;
        if let Some(provenance) = training.provenance {
            memory = provenance.restore(memory, &mut retained.points)?;
            found.report.ignored = provenance.callers_rows(&found.report.ignored);
        }
        let model = match found.learned {
            Some(learned) => Model::of_prototypes(learned, distance, data.classes, stop)?,
            None => {
                let index = training.index_of(&retained.points, stop)?;
                let labels = pick(&data.labels, &retained.points);
                Model::new(index, labels, data.classes, settings.method.vote())?
            }
        };
        memory.rows = model.images(memory.rows, stop)?;
        let refusals = training.summarise(&model, &memory, &settings, stop)?;
        Ok(Self {
            model: Arc::new(model),
            calibration: found.calibration,
            refusals: refusals.map(Arc::new),
            memory: Arc::new(memory),
            settings: settings.lasting(),
            distance,
            schema: Arc::default(),
            report: Arc::new(found.report),
        })
    }
}

impl Training<'_> {
    fn search(&self, method: &Method, budget: &Budget) -> Result<(NewPoints, Retained)> {
        let data = self.data;
        let subset = match method {
            Method::Condense(options) => condense_in(data, options, budget)?,
            Method::Boundary(on_conflict) => self.boundary(*on_conflict, budget)?,
            Method::Learn(_, options) | Method::Select(options) => {
                let finder = (method.learning()).map_or(Finder::Select, |options| Finder::Learn {
                    options,
                    mapped_by: None,
                });
                let bytes = bytes_per_row(self.rows)?;
                let first = prototypes::fit(data, (finder, options), self.start, bytes, budget)?;
                let fitted = first.fitted.expect("a first fit has no points to keep");
                return Ok((fitted.into(), first.retained));
            }
        };
        let points: Vec<u32> = subset.indices.iter().map(|&row| row as u32).collect();
        let is_kept = mask(&pick(&data.labels, &points), data.classes);
        let mut lost = all_rows(data.classes);
        lost.retain(|&class| !is_kept[class as usize]);
        let ids = points.iter().map(|&row| row.into()).collect();
        let retained = Retained {
            points,
            remembered: Vec::new(),
            stream: Stream::after_fit(ids, data.len(), method.seed()),
        };
        Ok((NewPoints::of_subset(subset, lost), retained))
    }

    /// The solver takes dense doubles.
    fn boundary(&self, on_conflict: OnConflict, budget: &Budget) -> Result<Subset> {
        let distance = self.metric.distance().ok_or(InputError::NotEuclidean)?;
        let matrix = match self.rows {
            Rows::Sparse(csr) => csr.to_matrix()?,
            Rows::Dense(own) => {
                Matrix::trusted(own.values().doubles(0..own.values().len()), own.dims())
            }
        };
        let data = Labelled::from_rows(Rows::Dense(matrix), &self.data.labels[..], distance)?;
        boundary::solve_in(&data, on_conflict, budget)
    }

    fn index_of(&self, points: &[u32], stop: &Stop) -> Result<Index> {
        match self.metric.distance() {
            Some(Distance::Precomputed) => {
                Ok(self.in_callers_columns(select_square(self.rows, points)?, points))
            }
            distance => Index::new(distance, select(self.rows, points)?, stop),
        }
    }

    /// A query has a distance to each of the caller's rows, whatever its weight.
    fn in_callers_columns(&self, between: Rows<'static>, points: &[u32]) -> Index {
        match self.provenance {
            Some(own) => Index::of_columns(between, pick(&own.sources, points), own.targets.len()),
            None => Index::of_columns(between, points.to_vec(), self.data.len()),
        }
    }

    fn summarise(
        &self,
        model: &Model,
        memory: &Memory,
        settings: &Settings,
        stop: &Stop,
    ) -> Result<Option<Refusals>> {
        let Some(rate) = settings.outlier_rate else {
            return Ok(None);
        };
        let images = model.images(self.rows.view(), stop)?;
        let request = SummaryRequest {
            rows: images.view(),
            metric: model.index.distance().map_or(self.metric, RowMetric::Named),
            labels: &self.data.labels,
            weights: (settings.method.prototypes()).map_or(&[], |own| &own.sample_weights),
            is_first_fit: true,
            earlier: None,
            rate,
            max_bytes: spare_bytes(model, settings)?,
            seen: memory.seen,
            seed: memory.seed,
        };
        let mut refusals = Refusals::new(request, stop)?;
        if let Some(centres) = refusals.centres.table_columns() {
            let none = refusals.centres.rows.clone();
            refusals.centres = Arc::new(self.in_callers_columns(none, centres));
        }
        Ok(Some(refusals))
    }
}

impl Provenance {
    /// `memory` with the ids and the positions of the caller's rows. It puts the selected `points`
    /// in the caller's order, in which the earlier of two at one distance is nearer.
    fn restore(&self, mut memory: Memory, points: &mut Vec<u32>) -> Result<Memory> {
        if !points.is_empty() {
            let mut order = all_rows(points.len());
            order.sort_by_key(|&at| self.sources[points[at as usize] as usize]);
            memory = memory.select(&order, &all_rows(memory.labels.len()))?;
            *points = pick(points, &order);
        }
        let counted = (0..).zip(&self.targets).filter(|row| row.1.is_some());
        let counted: Vec<u32> = counted.map(|(position, _)| position).collect();
        for (id, position) in memory.ids.iter_mut().zip(&mut memory.positions) {
            if *id != NO_ROW {
                let source = self.sources[*id as usize];
                *position = source.into();
                *id = counted.partition_point(|&earlier| earlier < source) as i64;
            }
        }
        let seen = counted.len() as i64;
        Ok(Memory {
            given: self.targets.len() as i64,
            seen,
            fitted: seen,
            searched: seen,
            ..memory
        })
    }

    /// The caller's rows that some ascending training `rows` stand for.
    fn callers_rows(&self, rows: &[usize]) -> Vec<usize> {
        let is_listed = |row: u32| rows.binary_search(&(row as usize)).is_ok();
        let positions = 0..self.targets.len();
        Vec::from_iter(positions.filter(|&at| self.targets[at].is_some_and(is_listed)))
    }
}

/// The positions of those of so many `rows` whose weight is not zero. No `weights` are ones.
pub fn counted_rows(weights: &[f64], rows: usize) -> Result<Vec<u32>> {
    let mut counted = all_rows(rows);
    if weights.is_empty() {
        return Ok(counted);
    }
    counted.retain(|&row| weights.get(row as usize).is_some_and(|&own| own > 0.0));
    let is_usable = |weight: &f64| (0.0..f64::INFINITY).contains(weight);
    if weights.len() != rows || !weights.iter().all(is_usable) || counted.is_empty() {
        return Err(InputError::UnusableWeights { rows }.into());
    }
    Ok(counted)
}
