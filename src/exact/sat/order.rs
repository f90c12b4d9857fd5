//! The decision heuristic: VSIDS with phase saving, over the decision variables of one call.

use super::trail::Trail;
use crate::exact::literal::Literal;

/// Each conflict counts this many times as much as the one before.
const GROWTH: f32 = 1.05;

const NOT_DECIDED: u32 = u32::MAX;
const POPPED: u32 = u32::MAX - 1;

pub struct VariableOrder {
    activities: Vec<f32>,
    step: f32,
    /// The value that each variable had last, and the one that it had in the last solution.
    phases: Vec<bool>,
    solution_phases: Vec<bool>,
    decisions: Vec<u32>,
    /// A binary heap of the decision variables, by activity.
    heap: Vec<u32>,
    /// Where each variable is in the heap; or `POPPED` from it, or `NOT_DECIDED` in this call.
    slots: Vec<u32>,
}

impl Default for VariableOrder {
    fn default() -> Self {
        Self {
            activities: Vec::new(),
            step: 1.0,
            phases: Vec::new(),
            solution_phases: Vec::new(),
            decisions: Vec::new(),
            heap: Vec::new(),
            slots: Vec::new(),
        }
    }
}

impl VariableOrder {
    pub fn add_variable(&mut self) {
        self.activities.push(0.0);
        self.phases.push(false);
        self.solution_phases.push(false);
        self.slots.push(NOT_DECIDED);
    }

    pub fn set_phase(&mut self, literal: Literal) {
        self.phases[literal.variable()] = literal.is_positive();
        self.solution_phases[literal.variable()] = literal.is_positive();
    }

    /// Adds decision variables.
    pub fn add_decisions(&mut self, literals: impl Iterator<Item = Literal>) {
        for variable in literals.map(Literal::variable) {
            if self.slots[variable] == NOT_DECIDED {
                self.phases[variable] = self.solution_phases[variable];
                self.decisions.push(variable as u32);
                self.insert(variable);
            }
        }
    }

    /// Saves the phases of a solution.
    pub fn save_solution(&mut self, trail: &Trail) {
        for &literal in &trail.literals[trail.starts[0]..] {
            self.solution_phases[literal.variable()] = literal.is_positive();
        }
    }

    pub fn clear_decisions(&mut self) {
        for variable in self.decisions.drain(..) {
            self.slots[variable as usize] = NOT_DECIDED;
        }
        self.heap.clear();
    }

    /// The next decision, unless all decision variables are assigned.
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

    /// Saves the phase of a literal that backtracking has unassigned.
    #[inline(always)]
    pub fn unassign(&mut self, literal: Literal) {
        self.phases[literal.variable()] = literal.is_positive();
        if self.slots[literal.variable()] == POPPED {
            self.insert(literal.variable());
        }
    }

    /// Raises the activity of a variable in the present conflict, and makes it a decision variable.
    #[inline(always)]
    pub fn bump(&mut self, variable: usize) {
        self.activities[variable] += self.step;
        if self.slots[variable] < POPPED {
            self.raise(variable as u32, self.slots[variable] as usize);
        } else if self.slots[variable] == NOT_DECIDED {
            self.decisions.push(variable as u32);
            self.slots[variable] = POPPED;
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
        self.slots[top as usize] = POPPED;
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
