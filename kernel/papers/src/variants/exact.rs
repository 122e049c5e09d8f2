//! Exact matching of one variant, depth first from the candidates of one node (SAPPER §5.2 and §5.4).

use std::cmp::Reverse;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use nearmatch_base::{ABSENT, Control, Halt, Stopped, Ticker, spread};
use nearmatch_matching::{Bundle, Set};

use super::variant::Variant;
use crate::candidates::Candidates;
use crate::mapping_rules::MappingRules;

/// After this many partial mappings, a start is kept without proof that it has an embedding.
const MAX_STEPS: usize = 1 << 12;
const ROWS_PER_REPORT: usize = 1 << 10;

/// Rows of mappings, or `None` if there are more than may be held.
pub type Table = Option<Vec<u32>>;

struct Step<'a> {
    node: usize,
    /// The earlier nodes that it keeps a relationship to.
    earlier: Vec<(usize, &'a Bundle)>,
    loops: Option<&'a Bundle>,
}

pub struct Exact<'a> {
    variant: &'a Variant<'a>,
    candidates: Vec<Arc<Candidates>>,
    rules: MappingRules<'a>,
    steps: Vec<Step<'a>>,
}

impl<'a> Exact<'a> {
    /// Begins at `first`, or else at the node with the fewest candidates. Each next node is the one
    /// with the most mapped neighbours, and then the fewest candidates.
    pub fn new(variant: &'a Variant<'a>, candidates: Vec<Arc<Candidates>>, first: Option<usize>) -> Self {
        let (mut steps, mut placed) = (Vec::new(), Set::EMPTY);
        let hopeless = variant.nodes.into_iter().any(|u| candidates[u].nodes.is_empty());
        while !hopeless && placed != variant.nodes {
            let links = |u: usize| (variant.around[u] & placed).len();
            let rank = |&u: &usize| (Some(u) != first, Reverse(links(u)), candidates[u].nodes.len());
            let node = (variant.nodes - placed).into_iter().min_by_key(rank).expect("a node is left");
            let earlier = (variant.around[node] & placed).into_iter();
            let earlier = earlier.filter_map(|w| Some((w, variant.bundle(node, w)?))).collect();
            steps.push(Step { node, earlier, loops: variant.bundle(node, node) });
            placed = placed.with(node);
        }
        Self { variant, candidates, rules: MappingRules::new(variant.query), steps }
    }

    /// The candidates of the first node.
    pub fn starts(&self) -> &[u32] {
        self.steps.first().map_or(&[], |step| &self.candidates[step.node].nodes)
    }

    /// The starts that have an embedding, and those for which that was too hard to rule out.
    pub fn promising_starts(&self, ticker: &Ticker) -> Result<Vec<u32>, Stopped> {
        let mut found = Vec::new();
        for &v in self.starts() {
            let mut tried = 0;
            let mut go_on = |_: &[u32], complete: bool| {
                tried += 1;
                if complete || tried > MAX_STEPS { Err(Stopped) } else { Ok(()) }
            };
            if self.place(0, v, &mut vec![ABSENT; self.candidates.len()], &mut go_on, ticker).is_err() {
                ticker.control.halted().map_or(Ok(()), |_| Err(Stopped))?;
                found.push(v);
            }
        }
        Ok(found)
    }

    /// The embeddings that begin at one of `starts`, in an order that the threads do not change.
    pub fn embeddings(&self, starts: &[u32], max_rows: usize, control: &Control) -> Table {
        let (width, held) = (self.candidates.len(), AtomicUsize::new(0));
        let hold = |rows| held.fetch_add(rows, Ordering::Relaxed) + rows <= max_rows;
        let tasks = if self.steps.is_empty() { 0 } else { starts.len() };
        let start = || (Vec::new(), Vec::new(), vec![ABSENT; width]);
        let mut found = spread(control, tasks, start, |(rows, parts, mapping), task, ticker| {
            let (before, mut unreported) = (rows.len(), 0);
            let mut keep = |mapping: &[u32], complete: bool| {
                if complete {
                    rows.extend_from_slice(mapping);
                    unreported += 1;
                }
                let fits = unreported < ROWS_PER_REPORT || hold(std::mem::take(&mut unreported));
                if fits { Ok(()) } else { Err(control.halt(Halt::Cancelled)) }
            };
            if self.candidates[self.steps[0].node].has(starts[task]) {
                self.place(0, starts[task], mapping, &mut keep, ticker)?;
            }
            parts.push((task, before..rows.len()));
            if hold(unreported) { Ok(()) } else { Err(control.halt(Halt::Cancelled)) }
        });
        if control.halted().is_some() {
            return hold(0).then(Vec::new);
        }
        if let [(rows, ..)] = &mut found[..] {
            return Some(std::mem::take(rows));
        }
        let mut parts: Vec<_> = found
            .iter()
            .flat_map(|(rows, parts, _)| parts.iter().map(|(t, at)| (t, &rows[at.clone()])))
            .collect();
        parts.sort_unstable_by_key(|&(task, _)| task);
        let (mut table, ticker) = (Vec::with_capacity(held.into_inner() * width), control.ticker());
        let mut chunks = parts.iter().flat_map(|(_, rows)| rows.chunks(1 << 16));
        let copied = chunks.try_for_each(|chunk| ticker.tick(chunk.len()).map(|()| table.extend(chunk)));
        Some(copied.map_or(Vec::new(), |()| table))
    }

    /// Tries `v` for the node of step `depth`. `visit` sees each mapping, and whether it is complete.
    fn place(
        &self,
        depth: usize,
        v: u32,
        mapping: &mut [u32],
        visit: &mut impl FnMut(&[u32], bool) -> Result<(), Stopped>,
        ticker: &Ticker,
    ) -> Result<(), Stopped> {
        let (step, variant, graph) = (&self.steps[depth], self.variant, &self.variant.query.graph);
        ticker.tick(8 * (1 + if variant.query.induced { mapping.len() } else { step.earlier.len() }))?;
        let holds = |bundle, x| variant.holds(bundle, step.node, graph.between(v, x));
        if !(step.earlier.iter().all(|&(w, bundle)| holds(bundle, mapping[w]))
            && step.loops.is_none_or(|bundle| holds(bundle, v))
            && self.rules.admits(mapping, step.node, v))
        {
            return Ok(());
        }
        mapping[step.node] = v;
        visit(mapping, depth + 1 == self.steps.len())?;
        if let Some(next) = self.steps.get(depth + 1) {
            let images = next.earlier.iter().map(|&(w, _)| mapping[w]);
            let from = images.min_by_key(|&x| graph.slots(x).len()).expect("a variant is connected");
            ticker.tick(graph.slots(from).len())?;
            for (x, _) in graph.runs(from).filter(|&(x, _)| self.candidates[next.node].has(x)) {
                self.place(depth + 1, x, mapping, visit, ticker)?;
            }
        }
        mapping[step.node] = ABSENT;
        Ok(())
    }
}
