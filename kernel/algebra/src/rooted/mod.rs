//! Sums over a core of a pattern: some of its nodes are searched, and the forest that is left is summed out.
//!
//! Each searched node has a *scope*, a loop within its parent's. Scope 0 runs over all nodes. The forest is
//! summed by passing sparse vectors along it, so memory is a few rows and never a matrix. A value is worked out
//! when it is first needed, and kept until the node of its scope changes, so the sums of one pass share it.

mod probe;

use nearmatch_base::{Stopped, Ticker, spread};

use crate::Number;
use crate::program::Context;
use crate::sparse::{Accumulator, Matrix, Sparse, row_below};
use crate::table::{add_up, reading};

/// Nodes ascend by degree and are handed out from the top, so that the last tasks are the lightest.
const TASKS: usize = 1 << 14;

/// A vector, or for the last two a number. Its operands are earlier values; `pairs` and `nodes` are tables.
#[derive(Clone, Copy)]
pub enum Value {
    /// The row of a scope's node.
    Row {
        scope: usize,
        pairs: usize,
    },
    /// A vector times such a row, entry by entry.
    Meet {
        vector: usize,
        scope: usize,
        pairs: usize,
    },
    /// A vector times a matrix.
    Spread {
        vector: usize,
        pairs: usize,
    },
    /// `onto` times the product of a matrix and a vector, entry by entry.
    Pull {
        onto: usize,
        vector: usize,
        /// From `vector` to `onto`, and its transpose.
        forward: usize,
        backward: usize,
    },
    Multiply {
        left: usize,
        right: usize,
    },
    Weigh {
        vector: usize,
        nodes: usize,
    },
    Sum {
        vector: usize,
    },
    /// A table's number for a scope's node.
    At {
        scope: usize,
        nodes: usize,
    },
}

/// Where in an output a product goes.
#[derive(Clone, Copy)]
pub enum Place {
    Total,
    Node {
        scope: usize,
    },
    /// To each node of a vector, times its value.
    Nodes {
        vector: usize,
    },
    Pair {
        from: usize,
        to: usize,
    },
    /// To the pairs of a scope's node and a vector's, from the former unless `mirrored`.
    Row {
        scope: usize,
        vector: usize,
        mirrored: bool,
    },
    /// To the pairs of two vectors' nodes, times a table.
    Pairs {
        from: usize,
        to: usize,
        pairs: usize,
    },
}

pub struct Term {
    pub output: usize,
    pub times: i64,
    /// Values that are numbers.
    pub factors: Vec<usize>,
    pub place: Place,
}

/// Runs a scope for each node of a vector, whose value multiplies all within, as do the `factors`.
pub struct Loop {
    pub scope: usize,
    pub factors: Vec<usize>,
    pub vector: usize,
    /// An outer scope whose node is to be higher, which breaks a symmetry.
    pub below: Option<usize>,
}

pub struct Scope {
    pub terms: Vec<Term>,
    pub loops: Vec<Loop>,
}

pub struct Pass {
    /// Whether all other nodes are lower than that of scope 0. A hub's row is then read only from higher hubs.
    pub descending: bool,
    /// Each with the innermost scope that it depends on.
    pub values: Vec<(usize, Value)>,
    pub scopes: Vec<Scope>,
}

impl Pass {
    pub(crate) fn run<N: Number>(&self, context: &Context<N>) -> Vec<Vec<N>> {
        let workers = self.visit_roots(context, || (Worker::new(self, context), ()), |_, (), _| Ok(()));
        add_up(workers.into_iter().map(|(worker, ())| worker.outputs))
    }

    /// Passes each root to `take`, with the nodes that were added to and the outputs, which it must clear.
    /// The outputs are all by node. Returns the threads' states.
    pub(crate) fn run_by_row<N: Number, S: Send>(
        &self,
        context: &Context<N>,
        start: impl Fn() -> S + Sync,
        take: impl Fn(&mut S, u32, &[u32], &mut [Vec<N>]) -> Result<(), Stopped> + Sync,
    ) -> Vec<S> {
        let start = || {
            let touched =
                Touched { nodes: Vec::new(), is_listed: vec![false; context.skeleton.node_count()] };
            (Worker { touched: Some(touched), ..Worker::new(self, context) }, start())
        };
        let workers = self.visit_roots(context, start, |worker, state, root| {
            let touched = worker.touched.as_mut().expect("it was set above");
            let taken = take(state, root, &touched.nodes, &mut worker.outputs);
            touched.nodes.drain(..).for_each(|node| touched.is_listed[node as usize] = false);
            taken
        });
        workers.into_iter().map(|(_, state)| state).collect()
    }

    fn visit_roots<'a, N: Number, S: Send>(
        &self,
        context: &Context<N>,
        start: impl Fn() -> (Worker<'a, N>, S) + Sync,
        after: impl Fn(&mut Worker<'a, N>, &mut S, u32) -> Result<(), Stopped> + Sync,
    ) -> Vec<(Worker<'a, N>, S)> {
        let nodes = context.skeleton.node_count();
        // The highest nodes are a task each, since one may have much of the work.
        let (alone, step) = (nodes.min(TASKS), nodes.div_ceil(TASKS).max(1));
        let first = |task: usize| nodes.min(task.min(alone) + task.saturating_sub(alone) * step);
        spread(
            context.control,
            alone + (nodes - alone).div_ceil(step),
            start,
            |(worker, state), task, ticker| {
                (first(task)..first(task + 1)).try_for_each(|from_top| {
                    let root = (nodes - 1 - from_top) as u32;
                    worker.bound = if self.descending { root } else { nodes as u32 };
                    worker.enter(0, root, N::ONE, ticker)?;
                    after(worker, state, root)
                })
            },
        )
    }
}

/// The nodes whose outputs were added to under one root.
struct Touched {
    nodes: Vec<u32>,
    is_listed: Vec<bool>,
}

impl Touched {
    #[inline]
    fn note(&mut self, node: u32) {
        if !std::mem::replace(&mut self.is_listed[node as usize], true) {
            self.nodes.push(node);
        }
    }
}

struct Worker<'a, N> {
    pass: &'a Pass,
    context: &'a Context<'a, N>,
    outputs: Vec<Vec<N>>,
    touched: Option<Touched>,
    bound: u32,
    /// Per scope, its node and how often it was entered.
    nodes: Vec<u32>,
    turns: Vec<u64>,
    /// Per value, the turn of its scope in which it was worked out, and the result.
    known: Vec<u64>,
    vectors: Vec<Sparse<N>>,
    numbers: Vec<N>,
    accumulator: Accumulator<N>,
}

impl<'a, N: Number> Worker<'a, N> {
    fn new(pass: &'a Pass, context: &'a Context<'a, N>) -> Self {
        Self {
            pass,
            context,
            outputs: context.zeroed_outputs(),
            touched: None,
            bound: 0,
            nodes: vec![0; pass.scopes.len()],
            turns: vec![0; pass.scopes.len()],
            known: vec![0; pass.values.len()],
            vectors: pass.values.iter().map(|_| Sparse::default()).collect(),
            numbers: vec![N::ZERO; pass.values.len()],
            accumulator: Accumulator::new(context.skeleton.node_count()),
        }
    }

    fn enter(&mut self, scope: usize, node: u32, outer: N, ticker: &Ticker) -> Result<(), Stopped> {
        let own = &self.pass.scopes[scope];
        self.nodes[scope] = node;
        self.turns[scope] += 1;
        ticker.tick(1 + own.terms.len())?;
        for term in &own.terms {
            let product = self.multiply(outer.times(N::of_signed(term.times)), &term.factors, ticker)?;
            if product != N::ZERO {
                self.add(term, product, ticker)?;
            }
        }
        for inner in &own.loops {
            let product = self.multiply(outer, &inner.factors, ticker)?;
            if product != N::ZERO {
                self.need(inner.vector, ticker)?;
                let bound = inner.below.map_or(u32::MAX, |scope| self.nodes[scope]);
                for index in 0..self.vectors[inner.vector].len() {
                    let (node, value) = self.vectors[inner.vector].entry(index);
                    if node < bound {
                        self.enter(inner.scope, node, product.times(value), ticker)?;
                    }
                }
            }
        }
        Ok(())
    }

    #[inline]
    fn multiply(&mut self, mut product: N, factors: &[usize], ticker: &Ticker) -> Result<N, Stopped> {
        for &factor in factors {
            if product == N::ZERO {
                break;
            }
            self.need(factor, ticker)?;
            product = product.times(self.numbers[factor]);
        }
        Ok(product)
    }

    fn add(&mut self, term: &Term, product: N, ticker: &Ticker) -> Result<(), Stopped> {
        let skeleton = self.context.skeleton;
        match term.place {
            Place::Total => self.outputs[term.output][0].increase(product),
            Place::Node { scope } => {
                self.outputs[term.output][self.nodes[scope] as usize].increase(product);
                if let Some(touched) = &mut self.touched {
                    touched.note(self.nodes[scope]);
                }
            }
            Place::Nodes { vector } => {
                self.need(vector, ticker)?;
                let (sums, vector) = (&mut self.outputs[term.output], &self.vectors[vector]);
                vector.entries().for_each(|(node, value)| sums[node as usize].increase(product.times(value)));
                if let Some(touched) = &mut self.touched {
                    vector.entries().for_each(|(node, _)| touched.note(node));
                }
                ticker.tick(vector.len())?;
            }
            Place::Pair { from, to } => {
                if let Some(slot) = skeleton.slot_between(self.nodes[from], self.nodes[to]) {
                    self.outputs[term.output][slot].increase(product);
                }
            }
            Place::Row { scope, vector, mirrored } => {
                self.need(vector, ticker)?;
                self.vectors[vector].scatter(skeleton.node_count());
                let (sums, dense) = (&mut self.outputs[term.output], self.vectors[vector].dense());
                let mirrors = mirrored.then(|| skeleton.mirrors());
                for (slot, other) in row_below(skeleton, self.nodes[scope], self.bound) {
                    let slot = mirrors.map_or(slot, |mirrors| mirrors[slot] as usize);
                    sums[slot].increase(product.times(dense[other as usize]));
                }
                ticker.tick(skeleton.slots(self.nodes[scope]).len())?;
            }
            Place::Pairs { from, to, pairs } => {
                self.need(from, ticker)?;
                self.need(to, ticker)?;
                // The rows of the shorter vector are read.
                let mirrored = self.vectors[to].len() < self.vectors[from].len();
                let (read, probed) = if mirrored { (to, from) } else { (from, to) };
                self.vectors[probed].scatter(skeleton.node_count());
                let (sums, dense) = (&mut self.outputs[term.output], self.vectors[probed].dense());
                let mirrors = mirrored.then(|| skeleton.mirrors());
                reading!(
                    &self.context.tables[pairs],
                    |at| for (node, value) in self.vectors[read].entries() {
                        ticker.tick(skeleton.slots(node).len())?;
                        let product = product.times(value);
                        for (slot, other) in row_below(skeleton, node, self.bound) {
                            let slot = mirrors.map_or(slot, |mirrors| mirrors[slot] as usize);
                            sums[slot].increase(product.times(dense[other as usize]).times(at(slot)));
                        }
                    }
                );
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn need(&mut self, value: usize, ticker: &Ticker) -> Result<(), Stopped> {
        let turn = self.turns[self.pass.values[value].0];
        if std::mem::replace(&mut self.known[value], turn) == turn {
            Ok(())
        } else {
            self.work_out(value, ticker)
        }
    }

    fn work_out(&mut self, index: usize, ticker: &Ticker) -> Result<(), Stopped> {
        let (value, Context { skeleton, tables, .. }) = (self.pass.values[index].1, self.context);
        let operands = match value {
            Value::Row { .. } | Value::At { .. } => [None, None],
            Value::Meet { vector, .. }
            | Value::Spread { vector, .. }
            | Value::Weigh { vector, .. }
            | Value::Sum { vector } => [Some(vector), None],
            Value::Pull { onto: left, vector: right, .. } | Value::Multiply { left, right } => {
                [Some(left), Some(right)]
            }
        };
        for operand in operands.into_iter().flatten() {
            self.need(operand, ticker)?;
            if self.vectors[operand].len() == 0 {
                self.vectors[index].write(0, std::iter::empty());
                self.numbers[index] = N::ZERO;
                return Ok(());
            }
        }
        let matrix = |pairs: usize| Matrix { skeleton, table: &tables[pairs], bound: self.bound };
        let (earlier, [own, ..]) = self.vectors.split_at_mut(index) else {
            unreachable!("it is in the list")
        };
        let work = match value {
            Value::Row { scope, pairs } => {
                own.write_row(matrix(pairs), self.nodes[scope]);
                own.len()
            }
            Value::Meet { vector, scope, pairs } => {
                own.write_meet(&mut earlier[vector], matrix(pairs), self.nodes[scope])
            }
            Value::Spread { vector, pairs } => {
                own.write_spread(&earlier[vector], matrix(pairs), &mut self.accumulator, ticker)?;
                own.len()
            }
            Value::Pull { onto, vector, forward, backward } => {
                earlier[vector].scatter(skeleton.node_count());
                let is_symmetric = onto == vector && forward == backward;
                if is_symmetric {
                    own.write_pull_within(&earlier[vector], matrix(forward), &mut self.accumulator)
                } else if earlier[onto].is_better_met_rising(&earlier[vector], skeleton) {
                    earlier[onto].scatter(skeleton.node_count());
                    let matrices = [matrix(forward), matrix(backward)];
                    own.write_pull_rising(&earlier[onto], &earlier[vector], matrices, &mut self.accumulator)
                } else {
                    own.write_pull(&earlier[onto], earlier[vector].dense(), matrix(backward))
                }
            }
            Value::Multiply { left, right } if left == right => {
                let vector = &earlier[left];
                own.write(vector.len(), vector.entries().map(|(node, value)| (node, value.times(value))));
                vector.len()
            }
            Value::Multiply { left, right } => {
                earlier[right].scatter(skeleton.node_count());
                let (vector, dense) = (&earlier[left], earlier[right].dense());
                let product = |(node, value): (u32, N)| (node, value.times(dense[node as usize]));
                own.write(vector.len(), vector.entries().map(product));
                vector.len()
            }
            Value::Weigh { vector, nodes } => {
                let vector = &earlier[vector];
                reading!(&tables[nodes], |at| {
                    own.write(
                        vector.len(),
                        vector.entries().map(|(node, value)| (node, value.times(at(node as usize)))),
                    )
                });
                vector.len()
            }
            Value::Sum { vector } => {
                self.numbers[index] = earlier[vector].sum();
                0
            }
            Value::At { scope, nodes } => {
                self.numbers[index] = tables[nodes].at(self.nodes[scope] as usize);
                0
            }
        };
        ticker.tick(2 + work)
    }
}
