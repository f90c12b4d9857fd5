//! Which variable is decided next, and how: the most active in recent conflicts, as it was last.

use super::{Literal, Trail};

/// Each conflict counts this many times as much as the one before.
const GROWTH: f32 = 1.05;

const UNFOCUSED: u32 = u32::MAX;
const TAKEN: u32 = u32::MAX - 1;

pub struct Order {
    activities: Vec<f32>,
    step: f32,
    /// The value that each variable had last, and the one that it had in the last yes.
    phases: Vec<bool>,
    models: Vec<bool>,
    focus: Vec<u32>,
    /// A binary heap of the focus, by activity.
    heap: Vec<u32>,
    /// Where each variable is in the heap, or `TAKEN` from it, or `UNFOCUSED`.
    slots: Vec<u32>,
}

impl Default for Order {
    fn default() -> Self {
        Self {
            activities: Vec::new(),
            step: 1.0,
            phases: Vec::new(),
            models: Vec::new(),
            focus: Vec::new(),
            heap: Vec::new(),
            slots: Vec::new(),
        }
    }
}

impl Order {
    pub fn add_variable(&mut self) {
        self.activities.push(0.0);
        self.phases.push(false);
        self.models.push(false);
        self.slots.push(UNFOCUSED);
    }

    pub fn prefer(&mut self, literal: Literal) {
        self.phases[literal.variable()] = literal.is_positive();
        self.models[literal.variable()] = literal.is_positive();
    }

    /// From now on, these variables are decided.
    pub fn focus(&mut self, literals: impl Iterator<Item = Literal>) {
        for variable in literals.map(Literal::variable) {
            if self.slots[variable] == UNFOCUSED {
                self.phases[variable] = self.models[variable];
                self.focus.push(variable as u32);
                self.insert(variable);
            }
        }
    }

    /// Remembers the values of a yes.
    pub fn keep(&mut self, trail: &Trail) {
        for &literal in &trail.literals[trail.starts[0]..] {
            self.models[literal.variable()] = literal.is_positive();
        }
    }

    pub fn blur(&mut self) {
        for variable in self.focus.drain(..) {
            self.slots[variable as usize] = UNFOCUSED;
        }
        self.heap.clear();
    }

    /// The next decision, unless the whole focus has values.
    pub fn next(&mut self, trail: &Trail) -> Option<Literal> {
        loop {
            let variable = self.pop()?;
            let literal = Literal::of(variable);
            if trail.value(literal) == 0 {
                return Some(if self.phases[variable as usize] {
                    literal
                } else {
                    !literal
                });
            }
        }
    }

    /// A literal is no longer true.
    #[inline(always)]
    pub fn release(&mut self, literal: Literal) {
        self.phases[literal.variable()] = literal.is_positive();
        if self.slots[literal.variable()] == TAKEN {
            self.insert(literal.variable());
        }
    }

    /// A variable took part in the present conflict. It joins the focus.
    #[inline(always)]
    pub fn bump(&mut self, variable: usize) {
        self.activities[variable] += self.step;
        if self.slots[variable] < TAKEN {
            self.raise(variable as u32, self.slots[variable] as usize);
        } else if self.slots[variable] == UNFOCUSED {
            self.focus.push(variable as u32);
            self.slots[variable] = TAKEN;
        }
    }

    pub fn end_conflict(&mut self) {
        self.step *= GROWTH;
        if self.step > 1e25 {
            // Subnormal numbers would be slow.
            let shrink = |activity: f32| {
                if activity > 1e-10 {
                    activity * 1e-25
                } else {
                    0.0
                }
            };
            self.activities
                .iter_mut()
                .for_each(|activity| *activity = shrink(*activity));
            self.step = shrink(self.step);
        }
    }

    fn insert(&mut self, variable: usize) {
        self.heap.push(0);
        self.raise(variable as u32, self.heap.len() - 1);
    }

    fn pop(&mut self) -> Option<u32> {
        let (top, last) = (*self.heap.first()?, self.heap.pop()?);
        let mut slot = 0;
        while let Some(&left) = self.heap.get(2 * slot + 1) {
            let right = self.heap.get(2 * slot + 2).copied().unwrap_or(left);
            let child = 2 * slot + 1 + usize::from(self.activity(right) > self.activity(left));
            if self.activity(self.heap[child]) <= self.activity(last) {
                break;
            }
            self.put(self.heap[child], slot);
            slot = child;
        }
        if !self.heap.is_empty() {
            self.put(last, slot);
        }
        self.slots[top as usize] = TAKEN;
        Some(top)
    }

    fn raise(&mut self, variable: u32, mut slot: usize) {
        while slot > 0 && self.activity(self.heap[(slot - 1) / 2]) < self.activity(variable) {
            self.put(self.heap[(slot - 1) / 2], slot);
            slot = (slot - 1) / 2;
        }
        self.put(variable, slot);
    }

    #[inline(always)]
    fn activity(&self, variable: u32) -> f32 {
        self.activities[variable as usize]
    }

    #[inline(always)]
    fn put(&mut self, variable: u32, slot: usize) {
        self.heap[slot] = variable;
        self.slots[variable as usize] = slot as u32;
    }
}
