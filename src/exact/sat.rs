//! CaDiCaL under a [`Stop`], and counters over its literals.

use crate::{Result, Stop, memory};

pub type Literal = i32;

/// CaDiCaL polls this every few decisions, which take longer the larger the formula is.
struct Interrupt {
    stop: Stop,
    volume: usize,
}

impl cadical::Callbacks for Interrupt {
    fn terminate(&mut self) -> bool {
        self.stop.spend(self.volume);
        self.stop.check().is_err()
    }
}

/// CaDiCaL aborts when it cannot allocate, so room for this many more literals is checked first.
pub fn make_room(literals: usize) -> Result<()> {
    memory::ensure(24 * literals)
}

pub struct Sat {
    solver: cadical::Solver<Interrupt>,
    stop: Stop,
    variables: Literal,
    /// The literals of all clauses given.
    pub volume: usize,
}

impl Sat {
    /// A solver in which the variables `1..=variables` are taken.
    pub fn new(variables: usize, stop: &Stop) -> Self {
        // Any variable may return in a later clause, so eliminating it would be wasted.
        let mut solver = cadical::Solver::with_config("plain").expect("a built-in configuration");
        solver.reserve(variables as Literal);
        Self {
            solver,
            stop: stop.clone(),
            variables: variables as Literal,
            volume: 0,
        }
    }

    pub fn add(&mut self, clause: impl IntoIterator<Item = Literal>) {
        let counted = clause.into_iter().inspect(|_| self.volume += 1);
        self.solver.add_clause(counted);
    }

    /// Whether all of `denied` can be false at once; `None` after `conflicts` conflicts.
    pub fn solve(
        &mut self,
        denied: impl IntoIterator<Item = Literal>,
        conflicts: usize,
    ) -> Result<Option<bool>> {
        let (stop, volume) = (self.stop.clone(), 1000 + self.volume);
        stop.spend(volume);
        // It learns clauses, and copies them all when it collects garbage.
        make_room(self.volume)?;
        self.solver.set_callbacks(Some(Interrupt { stop, volume }));
        let limit = self.solver.set_limit("conflicts", conflicts as i32);
        limit.expect("a built-in limit");
        let answer = self.solver.solve_with(denied.into_iter().map(|l| -l));
        self.stop.check()?;
        Ok(answer)
    }

    /// After a yes: the value of `variable`.
    pub fn is_true(&self, variable: Literal) -> bool {
        self.solver.value(variable) == Some(true)
    }

    /// After a no: whether the proof needed to deny `literal`.
    pub fn is_blamed(&self, literal: Literal) -> bool {
        self.solver.failed(-literal)
    }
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

    /// A literal that is true when at least `level` inputs are.
    pub fn at_least(&mut self, level: usize, sat: &mut Sat) -> Literal {
        self.extend(level, sat);
        self.outputs[level - 1]
    }

    fn extend(&mut self, level: usize, sat: &mut Sat) {
        let Some([left, right]) = self.halves.as_deref_mut() else {
            return;
        };
        for total in self.outputs.len() + 1..=level.min(self.inputs) {
            left.extend(total, sat);
            right.extend(total, sat);
            sat.variables += 1;
            let output = sat.variables;
            self.outputs.push(output);
            for share in total.saturating_sub(right.inputs)..=total.min(left.inputs) {
                let fewer = |half: &Self, count: usize| Some(-half.outputs[count.checked_sub(1)?]);
                let clause = [
                    fewer(left, share),
                    fewer(right, total - share),
                    Some(output),
                ];
                sat.add(clause.into_iter().flatten());
            }
        }
    }
}
