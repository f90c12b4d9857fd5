//! The first fit: find the points, remember some rows, and summarise them all for refusals.

use std::sync::Arc;

use super::file::rows::bytes_per_row;
use super::index::Index;
use super::memory::Memory;
use super::metric::RowMetric;
use super::model::Model;
use super::refusals::{Refusals, SummaryRequest};
use super::report::NewPoints;
use super::rows::{select, select_square};
use super::settings::{Method, Settings};
use super::size::spare_bytes;
use super::state::Classifier;
use super::update::remember::{Population, capacity};
use super::update::stream::{NO_ROW, Retained, Stream};
use super::update::table::{Placement, StreamTable};
use crate::neighbors::all_rows;
use crate::prototypes::{GivenRows, WarmStart, learn_from, select_rows};
use crate::solvers::boundary;
use crate::space::{Distance, Labelled, OnConflict};
use crate::storage::{Matrix, Rows};
use crate::util::positions::{mask, pick, without_gaps};
use crate::{Budget, InputError, Result, Stop, Subset, condense_in};

/// See [`FitInput::remember`].
const SPARE_BYTES: usize = 14_000;

/// A remembered row has a label, an id and a weight.
const BYTES_BESIDE_ROW: usize = 14;

/// The input of a first fit.
pub struct FitInput<'a> {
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

impl Classifier {
    /// Fits to rows under a named distance. A row of weight zero is as if it were absent.
    pub fn fit(
        data: &Labelled<'_>,
        settings: impl Into<Settings>,
        budget: &Budget,
    ) -> Result<Self> {
        let settings: Settings = settings.into();
        let (rows, distance) = data.source().ok_or(InputError::NoNamedDistance)?;
        let training = FitInput {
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
        all: &FitInput<'_>,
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
        let training = FitInput {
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
        training: &FitInput<'_>,
        settings: Settings,
        budget: &Budget,
    ) -> Result<Self> {
        let (data, distance) = (training.data, training.metric.distance());
        let settings = settings.under(distance)?;
        let mut found = training.search(&settings.method, budget)?;

        let stop = &budget.stop.child(None);
        if let Some(provenance) = training.provenance {
            // In the caller's order, in which the earlier of two at one distance is nearer.
            found
                .rows
                .sort_by_key(|&row| provenance.sources[row as usize]);
            found.report.ignored = provenance.callers_rows(&found.report.ignored);
        }
        let model = match found.learned {
            Some(learned) => Model::of_prototypes(learned, distance, data.classes, stop)?,
            None => {
                let index = training.index_of(&found.rows, stop)?;
                let labels = pick(&data.labels, &found.rows);
                Model::new(index, labels, data.classes, settings.method.vote())?
            }
        };
        let points = Placement {
            model: &model,
            selected: &found.rows,
        };
        let mut memory = training.remember(points, &settings.method, &budget.stop)?;
        if let Some(provenance) = training.provenance {
            memory = provenance.restore(memory);
        }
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

impl FitInput<'_> {
    fn search(&self, method: &Method, budget: &Budget) -> Result<NewPoints> {
        let data = self.data;
        let subset = match method {
            Method::Condense(options) => condense_in(data, options, budget)?,
            Method::Boundary(on_conflict) => self.boundary(*on_conflict, budget)?,
            Method::Learn(learning, options) => {
                let rows = (self.rows, &data.labels[..]);
                let (found, calibration) =
                    learn_from(rows, learning, options, self.start, true, budget)?;
                return Ok(NewPoints::learned(found, calibration));
            }
            Method::Select(options) => {
                let (found, calibration) =
                    select_rows(data, options, GivenRows::default(), true, budget)?;
                return Ok(NewPoints::of_subset(
                    found.subset,
                    found.recall,
                    Some(calibration),
                ));
            }
        };
        let kept: Vec<u32> = subset.indices.iter().map(|&row| data.labels[row]).collect();
        let (is_kept, mut lost) = (mask(&kept, data.classes), all_rows(data.classes));
        lost.retain(|&class| !is_kept[class as usize]);
        Ok(NewPoints::condensed(subset, lost))
    }

    /// Of prototypes, a sample of the rows that takes `SPARE_BYTES` more than the points would as
    /// doubles. Otherwise, and where no update can follow, only the points.
    fn remember(&self, points: Placement<'_>, method: &Method, stop: &Stop) -> Result<Memory> {
        let (
            &Self {
                data, rows, metric, ..
            },
            Placement { model, selected },
        ) = (self, points);
        let is_updatable = metric.distance() != Some(Distance::Precomputed);
        let Some(options) = method.prototypes().filter(|_| is_updatable) else {
            let ids = selected.iter().map(|&row| row.into()).collect();
            let stream = Stream::after_fit(ids, data.len(), method.seed());
            let (points, remembered) = (selected.to_vec(), Vec::new());
            return Memory::of(
                &Retained {
                    points,
                    remembered,
                    stream,
                },
                rows,
                &data.labels,
            );
        };
        let mut stream = Stream::new(options.seed).with_batch(data, &options.sample_weights)?;
        (stream.fitted, stream.searched) = (stream.seen, stream.seen);
        let (classes, stream, are_images) = (&all_rows(data.classes), &stream, false);
        let table = &StreamTable {
            rows,
            metric,
            data,
            classes,
            stream,
            are_images,
        };
        let (count, dims) = model.index.rows.shape();
        let bytes = SPARE_BYTES + size_of::<f64>() * model.index.rows.values().len();
        let size_at = |row: usize| (bytes / (row + BYTES_BESIDE_ROW)).min(capacity(count, options));
        let unlimited = &stop.child(None);
        let memory_of = |size: usize| -> Result<Memory> {
            let sample = Population {
                table,
                points,
                options,
            }
            .sample(size, stop)?;
            let retained = stream.retain(count - selected.len(), selected.to_vec(), &sample);
            let mut memory = Memory::of(&retained, rows, &data.labels)?;
            memory.rows = model.images(memory.rows, unlimited)?;
            Ok(memory)
        };
        let exact = match model.map {
            Some(_) => size_at(size_of::<f64>() * dims),
            None => size_at(bytes_per_row(rows)?),
        };
        // Learning needs no exact rows, and at a byte a value several times as many fit.
        let rounded = size_at(dims).saturating_sub(2 * size_of::<f32>());
        if selected.is_empty() && rounded.min(data.len()) > 2 * exact {
            let mut memory = memory_of(rounded)?;
            if memory.round(model, unlimited)? {
                return Ok(memory);
            }
        }
        memory_of(exact)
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
    /// `memory` with the ids and the positions of the caller's rows.
    fn restore(&self, mut memory: Memory) -> Memory {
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
        Memory {
            given: self.targets.len() as i64,
            seen,
            fitted: seen,
            searched: seen,
            ..memory
        }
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
