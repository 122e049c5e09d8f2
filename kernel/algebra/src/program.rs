//! Running a list of instructions on numbered tables. Table 0 is all ones.

use std::sync::Mutex;

use nearmatch_base::{Control, Halt, Stopped, spread};

use crate::table::{Table, reading};
use crate::{Number, Skeleton, cliques, links, rooted};

const CHUNK: usize = 1 << 12;

/// What a table has a number for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Extent {
    Total,
    Nodes,
    Slots,
}

pub enum Instruction {
    /// 1 for the nodes or slots whose class is flagged.
    Select {
        out: usize,
        classes: Vec<bool>,
    },
    Multiply {
        out: usize,
        left: usize,
        right: usize,
    },
    Transpose {
        out: usize,
        pairs: usize,
    },
    /// Per node, the sum over its slots of `pairs` times `nodes` at the other end.
    Gather {
        out: usize,
        pairs: usize,
        nodes: usize,
    },
    Total {
        out: usize,
        nodes: usize,
    },
    /// `out` starts at 0.
    Add {
        out: usize,
        times: i64,
        table: usize,
    },
    Free {
        table: usize,
    },
    Cliques {
        outs: Vec<usize>,
        pass: cliques::Pass,
    },
    Rooted {
        outs: Vec<usize>,
        pass: rooted::Pass,
    },
    /// The last instruction, if there is one. `out` is a result, and gets any number of values.
    Rank {
        out: usize,
        ranking: links::Ranking,
    },
}

pub struct Program {
    /// Per table.
    pub extents: Vec<Extent>,
    /// Each with its estimated work, for the progress.
    pub instructions: Vec<(Instruction, usize)>,
    pub results: Vec<usize>,
}

/// What a pass reads.
pub(crate) struct Context<'a, N> {
    pub skeleton: &'a Skeleton,
    pub tables: &'a [Table<N>],
    /// The extents of its outputs.
    pub outputs: Vec<Extent>,
    pub control: &'a Control<'a>,
}

impl<N: Number> Context<'_, N> {
    pub fn zeroed_outputs(&self) -> Vec<Vec<N>> {
        self.outputs.iter().map(|extent| vec![N::ZERO; extent.len(self.skeleton)]).collect()
    }
}

impl Extent {
    fn len(self, skeleton: &Skeleton) -> usize {
        match self {
            Self::Total => 1,
            Self::Nodes => skeleton.node_count(),
            Self::Slots => skeleton.neighbours.len(),
        }
    }
}

impl Program {
    /// Returns each result as the words of its numbers.
    pub fn run<N: Number>(&self, skeleton: &Skeleton, control: &Control) -> Result<Vec<Vec<u64>>, Stopped> {
        let mut tables: Vec<Table<N>> = self.extents.iter().map(|_| Table::Ones).collect();
        let len = |table: usize| self.extents[table].len(skeleton);
        for &result in &self.results {
            tables[result] = Table::Values(vec![N::ZERO; len(result)]);
        }
        let (mut done, all) = (0, self.instructions.iter().map(|(_, work)| work).sum());
        for (instruction, work) in &self.instructions {
            control.poll()?;
            control.progress.begin(done, done + work, all);
            done += work;
            self.execute(instruction, &mut tables, skeleton, control);
        }
        // A ranking that gives up cancels the other threads, and its result says so.
        control.halted().filter(|&halt| halt != Halt::Cancelled).map_or(Ok(()), |_| Err(Stopped))?;
        let words = |&result: &usize| match std::mem::replace(&mut tables[result], Table::Ones) {
            Table::Values(values) => values.into_iter().flat_map(N::words).collect(),
            _ => unreachable!("a result has values"),
        };
        Ok(self.results.iter().map(words).collect())
    }

    /// What it writes is void if `control` is halted afterwards.
    fn execute<N: Number>(
        &self,
        instruction: &Instruction,
        tables: &mut [Table<N>],
        skeleton: &Skeleton,
        control: &Control,
    ) {
        let len = |table: usize| self.extents[table].len(skeleton);
        let extents = |outs: &[usize]| outs.iter().map(|&out| self.extents[out]).collect();
        match *instruction {
            Instruction::Select { out, ref classes } => {
                let is_of_nodes = self.extents[out] == Extent::Nodes;
                let own = if is_of_nodes { &skeleton.node_classes } else { &skeleton.slot_classes };
                tables[out] = Table::Flags(own.iter().map(|&class| classes[class as usize]).collect());
            }
            Instruction::Multiply { out, left, right } => {
                tables[out] = reading!(&tables[left], |left| reading!(&tables[right], |right| {
                    fill(len(out), 1, control, |position| left(position).times(right(position)))
                }));
            }
            Instruction::Transpose { out, pairs } => {
                let mirrors = skeleton.mirrors();
                tables[out] = reading!(&tables[pairs], |at| fill(len(out), 2, control, |slot| at(
                    mirrors[slot] as usize
                )));
            }
            Instruction::Gather { out, pairs, nodes } => {
                let work = 1 + skeleton.neighbours.len() / len(out).max(1);
                tables[out] = reading!(&tables[pairs], |pair| reading!(&tables[nodes], |weight| {
                    fill(len(out), work, control, |node| {
                        let slots = skeleton.slots(node as u32);
                        (slots.clone().zip(&skeleton.neighbours[slots]))
                            .fold(N::ZERO, |sum, (slot, &other)| {
                                sum.plus(pair(slot).times(weight(other as usize)))
                            })
                    })
                }));
            }
            Instruction::Total { out, nodes } => {
                let sum =
                    reading!(&tables[nodes], |at| (0..skeleton.node_count()).map(at).fold(N::ZERO, N::plus));
                tables[out] = Table::Values(vec![sum]);
            }
            Instruction::Add { out, times, table } => {
                let Table::Values(mut sums) = std::mem::replace(&mut tables[out], Table::Ones) else {
                    panic!("only a result is added to")
                };
                let times = N::of_signed(times);
                reading!(&tables[table], |at| {
                    sums.iter_mut()
                        .enumerate()
                        .for_each(|(position, sum)| sum.increase(at(position).times(times)))
                });
                tables[out] = Table::Values(sums);
            }
            Instruction::Rank { out, ref ranking } => {
                let outputs = vec![Extent::Nodes; ranking.directed.len() * ranking.width];
                tables[out] = Table::Values(ranking.run(&Context { skeleton, tables, outputs, control }));
            }
            Instruction::Free { table } => tables[table] = Table::Ones,
            Instruction::Cliques { ref outs, ref pass } => {
                let outputs = pass.run(&Context { skeleton, tables, outputs: extents(outs), control });
                outs.iter().zip(outputs).for_each(|(&out, values)| tables[out] = Table::Values(values));
            }
            Instruction::Rooted { ref outs, ref pass } => {
                let outputs = pass.run(&Context { skeleton, tables, outputs: extents(outs), control });
                outs.iter().zip(outputs).for_each(|(&out, values)| tables[out] = Table::Values(values));
            }
        }
    }
}

/// Makes a table on all threads. `work` is that of one value.
fn fill<N: Number>(
    len: usize,
    work: usize,
    control: &Control,
    value: impl Fn(usize) -> N + Sync,
) -> Table<N> {
    let mut values = vec![N::ZERO; len];
    let chunks: Vec<_> = values.chunks_mut(CHUNK).map(Mutex::new).collect();
    let write = |task: usize| {
        let mut chunk = chunks[task].lock().expect("one thread has each chunk");
        (task * CHUNK..).zip(chunk.iter_mut()).for_each(|(position, own)| *own = value(position));
    };
    for_each_task(chunks.len(), work * CHUNK, control, &write);
    drop(chunks);
    Table::Values(values)
}

/// Not generic, so that the threads' code is compiled once.
fn for_each_task(tasks: usize, work: usize, control: &Control, run: &(dyn Fn(usize) + Sync)) {
    spread(
        control,
        tasks,
        || (),
        |(), task, ticker| {
            run(task);
            ticker.tick(work)
        },
    );
}
