//! All that the vote needs: labelled points, their index and a learned metric.

use std::sync::Arc;

use super::index::{Index, Queries};
use super::rows::structure;
use super::vote::Vote;
use crate::neighbors::Found;
use crate::prototypes::{
    Calibration, Levels, LinearMap, PrototypeMatrix, Prototypes, Quantization, Recall,
};
use crate::space::Distance;
use crate::storage::{Matrix, Rows};
use crate::{InputError, Result, Stop, memory};

/// Up to this many products, a map takes too little time for threads to pay.
const QUICK_PRODUCTS: usize = 1 << 21;

/// It never changes, so any thread and any forked child may use it.
#[derive(Clone)]
pub struct Model {
    pub index: Arc<Index>,
    /// The class of each point, below `classes`. A class may have no point.
    pub labels: Vec<u32>,
    pub classes: usize,
    pub vote: Vote,
    /// Takes queries to the space of the points.
    pub map: Option<LinearMap>,
    /// Of each column that `map` reads, as [`Prototypes`] has them.
    pub variances: Vec<f32>,
    /// The levels that the points and the map are rounded to.
    pub quantization: Option<Quantization>,
}

impl Model {
    /// Fails unless each point has a label below `classes`. While there are fewer points than
    /// voters, as at the start of a stream, all of them vote.
    pub fn new(index: Index, labels: Vec<u32>, classes: usize, vote: Vote) -> Result<Self> {
        let is_class = |&label: &u32| (label as usize) < classes;
        if labels.is_empty() || index.len() != labels.len() || !labels.iter().all(is_class) {
            return Err(InputError::UnlabelledPoints { classes }.into());
        }
        let neighbors = vote.neighbors.clamp(1, labels.len());
        Ok(Self {
            index: Arc::new(index),
            labels,
            classes,
            vote: Vote { neighbors, ..vote },
            map: None,
            variances: Vec::new(),
            quantization: None,
        })
    }

    /// The nearest of prototypes that were learned on rows under `distance`.
    pub fn of_prototypes(
        found: Prototypes,
        distance: Option<Distance>,
        classes: usize,
        stop: &Stop,
    ) -> Result<Self> {
        let distance = (found.map.as_ref()).map_or(distance, |_| Some(Distance::Euclidean));
        let index = Index::new(distance, found.points.rows()?.to_owned()?, stop)?;
        Ok(Self {
            map: found.map,
            variances: found.variances,
            quantization: found.quantization,
            ..Self::new(index, found.labels, classes, Vote::NEAREST)?
        })
    }

    /// The reverse of [`of_prototypes`](Self::of_prototypes), without any figures about the fit.
    pub fn prototypes(&self) -> Prototypes {
        let rows = &self.index.rows;
        let values = match rows {
            Rows::Dense(matrix) => matrix.values().clone(),
            Rows::Sparse(csr) => csr.values().clone(),
        };
        Prototypes {
            points: PrototypeMatrix {
                values,
                dims: rows.shape().1,
                structure: structure(rows),
            },
            labels: self.labels.clone(),
            map: self.map.clone(),
            quantization: self.quantization.clone(),
            variances: self.variances.clone(),
            ignored: Vec::new(),
            recall: Recall::default(),
            stats: Default::default(),
        }
    }

    /// The number of columns of a row as the caller gives it.
    pub fn columns(&self) -> usize {
        (self.map.as_ref()).map_or(self.index.columns(), |map| map.scaling.dims)
    }

    pub fn point_levels(&self) -> Option<&Levels> {
        self.quantization.as_ref().map(|levels| &levels.points)
    }

    pub fn map_levels(&self) -> Option<&Levels> {
        self.quantization.as_ref()?.map.as_ref()
    }

    /// Whether so many queries with so many values take so little time that threads would not pay.
    pub fn is_quick(&self, rows: usize, values: usize) -> bool {
        let rank = self.map.as_ref().map_or(0, LinearMap::rank);
        self.index.is_quick(rows, values) && values * rank <= QUICK_PRODUCTS
    }

    /// Fails unless `rows` have the columns of the fit.
    pub fn check_columns(&self, rows: &Rows<'_>) -> Result<()> {
        let (given, fitted) = (rows.shape().1, self.columns());
        match given == fitted {
            true => Ok(()),
            false => Err(InputError::OtherColumns { given, fitted }.into()),
        }
    }

    /// The caller's rows in the space of the points.
    pub fn images<'a>(&self, rows: Rows<'a>, stop: &Stop) -> Result<Rows<'a>> {
        let Some(map) = &self.map else {
            return Ok(rows);
        };
        rows.check_complete()?;
        let images = map.apply(&rows, stop)?;
        Ok(Rows::Dense(Matrix::trusted(images, map.rank())))
    }

    /// The caller's queries, ready for the methods below.
    pub fn prepare<'a>(&self, queries: Queries<'a>, stop: &Stop) -> Result<Queries<'a>> {
        self.check_columns(&queries.rows)?;
        let rows = self.images(queries.rows, stop)?;
        Ok(Queries { rows, ..queries })
    }

    /// The class that wins the vote of each query's nearest points.
    pub fn predict(&self, prepared: Queries<'_>, stop: &Stop) -> Result<Vec<u32>> {
        let found = self.voters(prepared, stop)?;
        let mut ballots = Vec::new();
        let winner = |nearest| self.vote.winner(nearest, &self.labels, &mut ballots);
        Ok(found.chunks(self.vote.neighbors).map(winner).collect())
    }

    /// The probability of each class, query after query: from the distance to each class if there
    /// is a `calibration`, and otherwise its share of the vote.
    pub fn probabilities(
        &self,
        prepared: Queries<'_>,
        calibration: Option<&Calibration>,
        stop: &Stop,
    ) -> Result<Vec<f64>> {
        if let Some(calibration) = calibration {
            let found = (self.index).class_distances(prepared, &self.labels, self.classes, stop)?;
            return Ok(found.into_probabilities(calibration));
        }
        let found = self.voters(prepared, stop)?;
        let found = found.chunks(self.vote.neighbors);
        let mut shares = memory::filled(0.0, found.len().saturating_mul(self.classes))?;
        for (nearest, shares) in found.zip(shares.chunks_mut(self.classes)) {
            self.vote.shares(nearest, &self.labels, shares);
        }
        Ok(shares)
    }

    fn voters(&self, prepared: Queries<'_>, stop: &Stop) -> Result<Vec<Found>> {
        self.index.nearest(prepared, self.vote.neighbors, stop)
    }
}
