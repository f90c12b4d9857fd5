//! Clauses for the rule, and for counting.

use super::sat::{Literal, Sat};
use super::sweep::Chain;

/// This many friends that several clauses share get one variable for "one of them is kept".
const SHARED: usize = 8;

/// Adds the clauses of a chain whose sites are variables.
pub fn add_chain(sat: &mut Sat, chain: &Chain) {
    let (mut nearer, mut depth) = (Vec::new(), 0);
    let literals = |sites: &[u32]| {
        sites
            .iter()
            .map(|&site| Literal::of(site))
            .collect::<Vec<_>>()
    };
    for (done, &(reach, enemy)) in chain.enemies.iter().enumerate() {
        nearer.extend(literals(&chain.friends[depth..reach as usize]));
        depth = reach as usize;
        if nearer.len() >= SHARED && chain.enemies.len() - done + usize::from(chain.closed) > 2 {
            let any = sat.fresh();
            add_implication(sat, any, &nearer);
            nearer = vec![any];
        }
        add_implication(sat, Literal::of(enemy), &nearer);
    }
    if chain.closed {
        nearer.extend(literals(&chain.friends[depth..]));
        nearer.reverse();
        sat.add(&nearer);
    }
}

/// The farthest choices are watched first, since they fall last.
fn add_implication(sat: &mut Sat, premise: Literal, choices: &[Literal]) {
    let clause: Vec<Literal> = [!premise]
        .into_iter()
        .chain(choices.iter().rev().copied())
        .collect();
    sat.add(&clause);
}

/// A totalizer, built only as far as it is asked for.
pub struct Counter {
    /// `outputs[k]` is true when more than `k` inputs are.
    outputs: Vec<Literal>,
    inputs: usize,
    halves: Option<Box<[Counter; 2]>>,
}

impl Counter {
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

    /// A literal that is true when at least `level` inputs are. New variables go to `made`.
    pub fn at_least(&mut self, level: usize, sat: &mut Sat, made: &mut Vec<Literal>) -> Literal {
        self.extend(level, sat, made);
        self.outputs[level - 1]
    }

    fn extend(&mut self, level: usize, sat: &mut Sat, made: &mut Vec<Literal>) {
        let Some([left, right]) = self.halves.as_deref_mut() else {
            return;
        };
        for total in self.outputs.len() + 1..=level.min(self.inputs) {
            left.extend(total, sat, made);
            right.extend(total, sat, made);
            let output = sat.fresh();
            made.push(output);
            self.outputs.push(output);
            for share in total.saturating_sub(right.inputs)..=total.min(left.inputs) {
                let fewer = |half: &Self, count: usize| Some(!half.outputs[count.checked_sub(1)?]);
                let clause = [
                    fewer(left, share),
                    fewer(right, total - share),
                    Some(output),
                ];
                sat.add(&clause.into_iter().flatten().collect::<Vec<_>>());
            }
        }
    }
}
