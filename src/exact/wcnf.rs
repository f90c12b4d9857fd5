//! The plain model, for any MaxSAT solver. It shares none of the reductions of the proof, so a peer's
//! optimum is an independent check.
//!
//! Variable `i + 1` keeps row `i`, and has a soft clause against it. Each class keeps a row, and
//! keeping an enemy of a row needs a friend that is strictly nearer. Listing those friends for each
//! enemy would take cubic space, so a further variable names each start of a row's list of friends.

use std::io::{self, Write};

use crate::consistency::compare;
use crate::data::sampling::by_class;
use crate::neighbors::all_rows;
use crate::space::{DuplicateGroups, Labelled};
use crate::{Error, InputError, Result, Stop};

/// The most rows that are modelled. There is about a clause for each pair, so that is 0.6 GB.
pub const MAX_WCNF_ROWS: usize = 6000;

/// The two forms of the file.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub enum Dialect {
    /// That of the MaxSAT Evaluations since 2022: no header, and `h` before a hard clause.
    #[default]
    Current,
    /// A `p wcnf` header, and a top weight before a hard clause.
    Classic,
}

/// Rows that can be written as a MaxSAT problem, whose optimum is their minimum consistent subset.
pub struct Wcnf<'d, 'a> {
    data: &'d Labelled<'a>,
    /// All rows but the zero vectors under cosine, which always tie.
    rows: Vec<u32>,
}

type Sink<'s> = &'s mut dyn FnMut(&[i64]) -> io::Result<()>;

impl<'d, 'a> Wcnf<'d, 'a> {
    /// Fails past [`MAX_WCNF_ROWS`], and on conflicts.
    pub fn new(data: &'d Labelled<'a>, stop: &Stop) -> Result<Self> {
        if data.len() > MAX_WCNF_ROWS {
            return Err(InputError::TooManyRowsForWcnf {
                rows: data.len(),
                limit: MAX_WCNF_ROWS,
            }
            .into());
        }
        let (zero_vectors, mut rows) = (data.space.degenerate_rows().zero, all_rows(data.len()));
        data.check_not_all_zero(&zero_vectors)?;
        rows.retain(|row| zero_vectors.binary_search(row).is_err());
        let part = data.part(&rows)?;
        match DuplicateGroups::of(&*part.space, stop)?.reject_conflicts(&part.labels) {
            Err(Error::Conflict(a, b)) => Err(Error::Conflict(rows[a] as usize, rows[b] as usize)),
            _ => Ok(Self { data, rows }),
        }
    }

    /// Writes the model. The outer error is that of the distances or of `stop`.
    pub fn write(
        &self,
        out: &mut dyn Write,
        dialect: Dialect,
        stop: &Stop,
    ) -> Result<io::Result<()>> {
        let (rows, mut hard) = (self.data.len(), "h".to_owned());
        let mut start = format!("c Variable i + 1 keeps row i, for {rows} rows.\n");
        if dialect == Dialect::Classic {
            let mut clauses = rows;
            let mut count = |_: &[i64]| {
                clauses += 1;
                Ok(())
            };
            let variables = self
                .hard_clauses(&mut count, stop)?
                .expect("counting cannot fail");
            hard = (rows + 1).to_string();
            start += &format!("p wcnf {variables} {clauses} {hard}\n");
        }
        (1..=rows).for_each(|variable| start += &format!("1 -{variable} 0\n"));
        if let Err(error) = out.write_all(start.as_bytes()) {
            return Ok(Err(error));
        }
        let mut line = |clause: &[i64]| {
            out.write_all(hard.as_bytes())?;
            (clause.iter()).try_for_each(|literal| write!(out, " {literal}"))?;
            out.write_all(b" 0\n")
        };
        Ok(self
            .hard_clauses(&mut line, stop)?
            .and_then(|_| out.flush()))
    }

    /// Gives `sink` each hard clause, and returns the number of variables.
    fn hard_clauses(&self, sink: Sink<'_>, stop: &Stop) -> Result<io::Result<i64>> {
        let labels: Vec<u32> = self.rows.iter().map(|&row| self.data.label(row)).collect();
        let classes = by_class(&labels, self.data.classes);
        let mut written =
            (classes.iter().filter(|class| !class.is_empty())).try_for_each(|class| {
                let variables = class
                    .iter()
                    .map(|&at| i64::from(self.rows[at as usize]) + 1);
                sink(&variables.collect::<Vec<_>>())
            });
        let mut variables = self.data.len() as i64;
        for &row in &self.rows {
            if written.is_ok() {
                written = self.clauses_of(row, &self.order(row, stop)?, &mut variables, sink);
            }
        }
        Ok(written.map(|()| variables))
    }

    fn clauses_of(
        &self,
        row: u32,
        order: &[u32],
        variables: &mut i64,
        sink: Sink<'_>,
    ) -> io::Result<()> {
        // One of these is true only if a friend so far is kept.
        let mut nearer = Vec::new();
        for &other in order {
            if self.data.label(other) == self.data.label(row) {
                nearer.push(i64::from(other) + 1);
                continue;
            } else if nearer.len() > 2 {
                *variables += 1;
                nearer.push(-*variables);
                sink(&nearer)?;
                nearer = vec![*variables];
            }
            nearer.push(-i64::from(other) - 1);
            sink(&nearer)?;
            nearer.pop();
        }
        Ok(())
    }

    /// The rows by their exact distance from `row`, with enemies first in a tie.
    fn order(&self, row: u32, stop: &Stop) -> Result<Vec<u32>> {
        stop.check()?;
        let (space, mut distances) = (&*self.data.space, vec![0.0; self.rows.len()]);
        space.distances(&space.probe(row), &self.rows, &mut distances, stop)?;
        let mut near: Vec<(f64, u32)> = distances.into_iter().zip(self.rows.clone()).collect();
        let is_friend = |other: u32| self.data.label(other) == self.data.label(row);
        near.sort_by(|&a, &b| compare(space, row, a, b).then(is_friend(a.1).cmp(&is_friend(b.1))));
        Ok(near.into_iter().map(|near| near.1).collect())
    }
}
