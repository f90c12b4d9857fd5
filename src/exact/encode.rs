//! CNF encodings: of the consistency rule, and of cardinality constraints.

use super::chain::Chain;
use super::derivation::{Definition, Source};
use super::literal::Literal;
use super::sat::SatSolver;

/// When several clauses share this many friends, an auxiliary variable stands for "one of them is
/// kept".
const SHARED: usize = 8;

/// Adds the clauses of a chain. Its points must be numbered as the solver's variables.
pub fn add_chain(sat: &mut SatSolver, chain: &Chain, source: Source) {
    let (mut nearer, mut depth) = (Vec::new(), 0);
    let literals = |points: &[u32]| {
        points
            .iter()
            .map(|&point| Literal::of(point))
            .collect::<Vec<_>>()
    };
    for (done, &(reach, enemy)) in chain.enemies.iter().enumerate() {
        nearer.extend(literals(&chain.friends[depth..reach as usize]));
        depth = reach as usize;
        if nearer.len() >= SHARED && chain.enemies.len() - done + usize::from(chain.is_core) > 2 {
            let any = sat.new_defined_variable(|| Definition {
                inputs: nearer[..].into(),
                level: 1,
            });
            add_implication(sat, any, &nearer, Source::Definition);
            nearer = vec![any];
        }
        add_implication(sat, Literal::of(enemy), &nearer, source);
    }
    if chain.is_core {
        nearer.extend(literals(&chain.friends[depth..]));
        nearer.reverse();
        sat.add(&nearer, source);
    }
}

/// Adds `premise -> OR choices`. The farthest choices are watched first, since they become false
/// last.
fn add_implication(sat: &mut SatSolver, premise: Literal, choices: &[Literal], source: Source) {
    let clause: Vec<Literal> = [!premise]
        .into_iter()
        .chain(choices.iter().rev().copied())
        .collect();
    sat.add(&clause, source);
}

/// An incremental totalizer: an output is encoded only when it is first asked for.
pub struct Totalizer {
    /// `outputs[k]` is true when more than `k` inputs are.
    outputs: Vec<Literal>,
    inputs: usize,
    halves: Option<Box<[Totalizer; 2]>>,
}

impl Totalizer {
    pub fn new(inputs: &[Literal]) -> Self {
        let (left, right) = inputs.split_at(inputs.len() / 2);
        let halves = (inputs.len() > 1).then(|| Box::new([Self::new(left), Self::new(right)]));
        Self {
            outputs: if halves.is_some() {
                Vec::new()
            } else {
                inputs.to_vec()
            },
            inputs: inputs.len(),
            halves,
        }
    }

    /// A literal that is true when at least `level` inputs are. New variables are appended to
    /// `created`.
    pub fn at_least(
        &mut self,
        level: usize,
        sat: &mut SatSolver,
        created: &mut Vec<Literal>,
    ) -> Literal {
        self.extend(level, sat, created);
        self.outputs[level - 1]
    }

    fn extend(&mut self, level: usize, sat: &mut SatSolver, created: &mut Vec<Literal>) {
        let Some([left, right]) = self.halves.as_deref_mut() else {
            return;
        };
        for total in self.outputs.len() + 1..=level.min(self.inputs) {
            left.extend(total, sat, created);
            right.extend(total, sat, created);
            let output = sat.new_defined_variable(|| {
                let mut inputs = Vec::with_capacity(self.inputs);
                left.push_inputs(&mut inputs);
                right.push_inputs(&mut inputs);
                Definition {
                    inputs: inputs.into(),
                    level: total,
                }
            });
            created.push(output);
            self.outputs.push(output);
            for share in total.saturating_sub(right.inputs)..=total.min(left.inputs) {
                let fewer = |half: &Self, count: usize| Some(!half.outputs[count.checked_sub(1)?]);
                let clause = [
                    fewer(left, share),
                    fewer(right, total - share),
                    Some(output),
                ];
                sat.add(
                    &clause.into_iter().flatten().collect::<Vec<_>>(),
                    Source::Totalizer,
                );
            }
        }
    }

    fn push_inputs(&self, inputs: &mut Vec<Literal>) {
        match &self.halves {
            Some(halves) => halves.iter().for_each(|half| half.push_inputs(inputs)),
            None => inputs.extend(&self.outputs),
        }
    }
}
