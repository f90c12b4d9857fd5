//! Naming, adding, renumbering and removing classes.

use std::sync::Arc;

use super::model::Model;
use super::schema::{Label, Schema};
use super::state::Classifier;
use crate::util::positions::pick;
use crate::{InputError, Result, Stop, memory};

impl Classifier {
    /// Names the classes, in the order of their numbers. A saved model keeps the names. Python
    /// answers with them, and needs them to be of one type.
    pub fn set_labels(&mut self, labels: Vec<Label>) -> Result<()> {
        let classes = self.classes();
        if labels.len() != classes {
            let labels = labels.len();
            return Err(InputError::LabelsForClasses { labels, classes }.into());
        }
        Arc::make_mut(&mut self.schema).labels = labels;
        Ok(())
    }

    /// Names the answer [`OUTLIER`](Self::OUTLIER).
    pub fn set_outlier_label(&mut self, label: Label) {
        Arc::make_mut(&mut self.schema).outlier_label = Some(label);
    }

    /// Names the columns. Python then checks those of a data frame.
    pub fn set_column_names(&mut self, names: Vec<String>) -> Result<()> {
        let (given, fitted) = (names.len(), self.columns());
        if given != fitted {
            return Err(InputError::OtherColumns { given, fitted }.into());
        }
        Arc::make_mut(&mut self.schema).column_names = names;
        Ok(())
    }

    /// The number of the class with this label. If there is none, it is added after the others, so
    /// that [`partial_fit`](Self::partial_fit) can take its rows. The classes must have names.
    pub fn add_class(&mut self, label: Label) -> Result<u32> {
        if let Some(class) = self.labels().iter().position(|known| *known == label) {
            return Ok(class as u32);
        }
        let mut next = self.with_more_classes(self.classes() + 1)?;
        next.set_labels([self.labels(), &[label]].concat())?;
        *self = next;
        Ok(self.classes() as u32 - 1)
    }

    /// Forgets the points and the remembered rows of some classes. The others keep their numbers.
    /// A learned metric and the places of the other points stay. A failure changes nothing.
    pub fn remove_classes(&mut self, classes: &[u32]) -> Result<()> {
        *self = self.without_classes(classes, &Stop::default())?;
        Ok(())
    }

    pub(crate) fn without_classes(&self, classes: &[u32], stop: &Stop) -> Result<Self> {
        let mut numbers: Vec<_> = (0..self.classes() as u32).map(Some).collect();
        for &class in classes {
            *(numbers.get_mut(class as usize)).ok_or(InputError::UnknownClass { class })? = None;
        }
        let staying = |labels: &[u32]| -> Vec<u32> {
            let stays = |(row, &label): (u32, &u32)| numbers[label as usize].map(|_| row);
            (0..).zip(labels).filter_map(stays).collect()
        };
        let (points, mut next) = (staying(&self.model.labels), self.clone());
        if points.is_empty() {
            return Err(InputError::NoClassLeft.into());
        }
        let index = self.model.index.select(&points, stop)?;
        let labels = pick(&self.model.labels, &points);
        let reduced = Model::new(index, labels, self.classes(), self.model.vote)?;
        let model = Arc::make_mut(&mut next.model);
        (model.index, model.labels, model.vote) = (reduced.index, reduced.labels, reduced.vote);

        next.memory = Arc::new((self.memory).select(&points, &staying(&self.memory.labels))?);
        if let Some(refusals) = &self.refusals {
            let centres = staying(&refusals.labels);
            if centres.is_empty() {
                return Err(InputError::NoClassLeft.into());
            }
            next.refusals = Some(Arc::new(refusals.select(&centres, stop)?));
        }
        let mut report = (*self.report).clone().renumbered(&numbers, self.classes());
        // No minimum is known for the classes that are left.
        (report.lower_bound, report.optimal) = (1, false);
        next.report = Arc::new(report);
        Arc::make_mut(&mut next.schema).has_all_classes = false;
        Ok(next)
    }

    /// With so many `classes`, of which the last have no rows yet. None of them has a label.
    pub(super) fn with_more_classes(&self, classes: usize) -> Result<Self> {
        if self.schema.has_all_classes {
            return Err(InputError::ClassesAreFixed.into());
        }
        let numbers: Vec<_> = (0..self.classes() as u32).map(Some).collect();
        self.renumbered(&numbers, classes)
    }

    /// With so many `classes` without labels, among which class `c` here is `numbers[c]`. Only a
    /// class that has been removed may have no number.
    pub(crate) fn renumbered(&self, numbers: &[Option<u32>], classes: usize) -> Result<Self> {
        let mut sources = memory::filled(None, classes)?;
        for (class, number) in (0..).zip(numbers) {
            if let Some(number) = number {
                let source = sources.get_mut(*number as usize);
                *source.ok_or(InputError::UnknownClass { class: *number })? = Some(class);
            }
        }
        let renumber = |labels: &mut [u32]| -> Result<()> {
            for class in labels {
                let number = numbers.get(*class as usize).copied().flatten();
                *class = number.ok_or(InputError::UnknownClass { class: *class })?;
            }
            Ok(())
        };
        let mut next = self.clone();
        let model = Arc::make_mut(&mut next.model);
        model.classes = classes;
        renumber(&mut model.labels)?;
        renumber(&mut Arc::make_mut(&mut next.memory).labels)?;
        if let Some(refusals) = &mut next.refusals {
            renumber(&mut Arc::make_mut(refusals).labels)?;
        }
        next.settings = self.settings.renumbered(&sources);
        next.report = Arc::new((*self.report).clone().renumbered(numbers, classes));
        next.schema = Arc::new(Schema {
            labels: Vec::new(),
            ..(*self.schema).clone()
        });
        Ok(next)
    }
}
