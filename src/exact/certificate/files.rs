//! A certificate under way, which can be concluded between any two lines.

use std::io;
use std::path::Path;

use super::folder::Draft;
use super::model_file::ModelFile;
use super::output::Name;
use super::proof_file::ProofFile;
use crate::data::sampling::by_class;
use crate::exact::derivation::ConstraintId;
use crate::space::Labelled;

/// The most rows that a certificate is written for. Its objective and its solution list them all.
pub const MAX_CERTIFIED_ROWS: usize = 1 << 22;

/// Sizes that bound the cost of a certificate, and never make it wrong.
#[derive(Debug, Clone, Copy)]
pub struct Capacity {
    /// The proof ends, with the bound that it has, when its file or the model's has this size.
    pub model_bytes: u64,
    pub proof_bytes: u64,
    /// The literals and premises of unwritten derivations at which garbage is first collected.
    pub derivations: usize,
}

impl Capacity {
    pub const DEFAULT: Self = Self {
        model_bytes: 1 << 28,
        proof_bytes: 1 << 31,
        derivations: 1 << 23,
    };
}

pub struct Certificate {
    pub(super) model: ModelFile,
    pub(super) proof: ProofFile,
    /// For each core, the inequality by which it reformulates the objective. In their sum each
    /// totalizer output cancels, which leaves: the points in cores add up to the number of cores.
    pub(super) inequalities: Vec<ConstraintId>,
    /// The definitions of the groups of duplicates among those points, which turn them into rows.
    pub(super) groups: Vec<ConstraintId>,
    pub(super) capacity: Capacity,
    /// Last, so that the files are closed before they are removed.
    draft: Draft,
}

impl Certificate {
    /// Starts a certificate for this many rows. Fails if `folder` has one already.
    pub fn create(folder: &Path, rows: usize, capacity: Capacity) -> io::Result<Self> {
        let (draft, [model, proof]) = Draft::create(folder)?;
        Ok(Self {
            model: ModelFile::new(model, rows),
            proof: ProofFile::new(proof),
            inequalities: Vec::new(),
            groups: Vec::new(),
            capacity,
            draft,
        })
    }

    /// The bound that [`conclude`](Self::conclude) would certify.
    pub fn lower_bound(&self, data: &Labelled<'_>) -> usize {
        self.inequalities.len().max(data.classes)
    }

    /// Whether a file has reached its size limit.
    pub fn is_full(&self) -> bool {
        self.model.output.bytes() >= self.capacity.model_bytes
            || self.proof.output.bytes() >= self.capacity.proof_bytes
    }

    /// Whether a write has failed. [`conclude`](Self::conclude) then returns the error.
    pub fn has_failed(&self) -> bool {
        self.model.output.has_failed() || self.proof.output.has_failed()
    }

    /// Ends the proof with its lower bound and the consistent subset `kept`, and publishes the files.
    pub fn conclude(mut self, data: &Labelled<'_>, kept: &[usize]) -> io::Result<()> {
        let bounds = (self.lower_bound(data), kept.len());
        let addends = if self.inequalities.len() >= data.classes {
            [self.inequalities, self.groups].concat()
        } else {
            let class_clause = |rows: &[u32]| {
                let names = rows.iter().map(|&row| Name::row(row as usize));
                self.model.add_rule(rows[0] as usize, None, names)
            };
            let classes = by_class(&data.labels, data.classes);
            classes.iter().map(class_clause).collect()
        };
        self.proof.sum(&addends);
        let solution = self.model.solution(kept);
        self.proof
            .conclude(self.model.constraints(), bounds, &solution);
        let written = self.model.output.finish().and(self.proof.output.finish());
        written.map_err(|error| self.draft.explain(&error))?;
        self.draft.publish()
    }
}
