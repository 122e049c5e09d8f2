//! One thread's search: depth first, a batch of partial matches at a time.
//!
//! Each step has a queue of rows. A full queue is extended before the step above it goes on, so memory is a few
//! batches per step, and matches come in the order in which a plain depth-first search would find them.

use std::mem::take;
use std::ops::Range;

use nearmatch_base::{Stopped, Ticker};

use crate::Search;
use crate::canonical::Canonical;
use crate::filters::Filters;
use crate::lists::Lists;
use crate::route::Route;
use crate::rows::{BATCH, Buffer, Candidate, Extended, Rows};
use crate::scan::{Scan, Spans};
use crate::tasks::{Roots, Task};
use crate::window::Window;

/// Takes a step's position and its candidates: the finished matches, or from a trunk those of every step.
pub(crate) type Emit<'a> = dyn FnMut(usize, Extended, &[Candidate]) -> Result<(), Stopped> + 'a;

/// A step's queue, and the room in which it is extended.
#[derive(Default)]
struct Level {
    rows: Rows,
    spans: Spans,
    candidates: Buffer<Candidate>,
}

/// What stays the same throughout a task.
#[derive(Clone, Copy)]
pub(crate) struct Context<'a> {
    pub relaxation: usize,
    pub route: &'a Route<'a>,
    pub lists: &'a Lists,
    pub window: Option<&'a Window>,
    pub ticker: &'a Ticker<'a>,
}

pub(crate) struct Walker<'a> {
    search: &'a Search<'a>,
    routes: &'a [Route<'a>],
    levels: Vec<Level>,
    window: Window,
    roots: Buffer<u32>,
    filters: Filters<'a>,
    /// A trunk finishes no match, and has none.
    canonical: Option<Canonical<'a>>,
    /// How many candidates it has read.
    pub steps: u64,
}

impl<'a> Walker<'a> {
    pub fn new(search: &'a Search<'a>, routes: &'a [Route<'a>]) -> Self {
        let (nodes, relationships) = (search.query.nodes.len(), search.query.relationships.len());
        let level = |_| Level { rows: Rows::new(nodes + relationships), ..Level::default() };
        Self {
            search,
            routes,
            levels: (0..relationships).map(level).collect(),
            window: Window::default(),
            roots: Buffer::default(),
            filters: Filters::new(search),
            canonical: Some(Canonical::new(search, routes)),
            steps: 0,
        }
    }

    pub fn of_trunk(search: &'a Search<'a>, routes: &'a [Route<'a>]) -> Self {
        Self { canonical: None, ..Self::new(search, routes) }
    }

    /// After an error, the walker is of no further use.
    pub fn run(
        &mut self,
        task: &Task,
        roots: &Roots,
        emit: &mut Emit,
        ticker: &Ticker,
    ) -> Result<(), Stopped> {
        let (mut window, relaxation, route) =
            (take(&mut self.window), task.relaxation, &self.routes[task.relaxation]);
        let lists = match task.window.clone() {
            Some(ranks) => {
                window.set(
                    self.search.order,
                    ranks,
                    (&[(self.search.query, route)], route.uses_by_degree()),
                    ticker,
                )?;
                &window.lists
            }
            None => self.search.order.lists(ticker)?,
        };
        let context =
            Context { relaxation, route, lists, window: task.window.is_some().then_some(&window), ticker };
        self.walk(context, roots, task.places.clone(), emit)?;
        self.window = window;
        Ok(())
    }

    /// Follows the roots at some places to the end.
    pub fn walk(
        &mut self,
        context: Context,
        roots: &Roots,
        places: Range<usize>,
        emit: &mut Emit,
    ) -> Result<(), Stopped> {
        let mut ranks = take(&mut self.roots);
        if let Some(window) = context.window {
            window.roots(roots.get(places.start)..roots.get(places.end - 1) + 1, &mut ranks);
            ranks.as_slice().chunks(BATCH).try_for_each(|some| self.start(context, some, emit))?;
        } else {
            for start in places.clone().step_by(BATCH) {
                ranks.clear();
                ranks.extend((start..places.end.min(start + BATCH)).map(|place| roots.get(place)));
                self.start(context, ranks.as_slice(), emit)?;
            }
        }
        self.roots = ranks;
        self.finish(context, emit)
    }

    /// Empties the queues.
    pub fn finish(&mut self, context: Context, emit: &mut Emit) -> Result<(), Stopped> {
        (1..context.route.stages.len()).try_for_each(|position| self.extend(context, position, emit))
    }

    /// Goes on from the candidates that a trunk has at a position, as far as they meet this route's own bounds.
    pub fn receive(
        &mut self,
        context: Context,
        (trunk, position): (&Route, usize),
        extended: Extended,
        candidates: &mut Buffer<Candidate>,
        emit: &mut Emit,
    ) -> Result<(), Stopped> {
        let (route, order) = (context.route, self.search.order);
        let (own, theirs) = (&route.stages[..=position], &trunk.stages[..=position]);
        let in_trunk = |u: usize| {
            own.iter().position(|stage| stage.to == u).map_or(theirs[0].step.from, |at| theirs[at].to)
        };
        let pairs = context.window.map_or(&order.pairs, |window| &window.pairs);
        context.ticker.tick(candidates.len * (2 + position))?;
        for &(w, direction) in &own[position].joins {
            let images = &extended.rows.columns[in_trunk(w)];
            candidates.retain(|_, c| pairs.may_join(images[c.row as usize], c.node, direction));
        }
        for (at, (step, loose)) in
            own.iter().zip(theirs).map(|(own, theirs)| (own.step, theirs.step)).enumerate()
        {
            if (step.keys, &step.after, &step.before) != (loose.keys, &loose.after, &loose.before) {
                candidates.retain(|_, c| {
                    let key = |at: usize| order.records[extended.get(trunk.rank_column(at), c) as usize].key;
                    let (least, greatest) = step.range(key);
                    (least..=greatest).contains(&key(at))
                });
            }
        }
        let nodes = route.stages[position + 1].mapped.iter().map(|&u| (in_trunk(u), u));
        let ranks = (0..=position).map(|at| (trunk.rank_column(at), route.rank_column(at)));
        self.enqueue(context, position + 1, (extended, candidates.as_slice()), nodes.chain(ranks), emit)
    }

    /// Adds rows to a step's queue. Each pair of `columns` has the one to copy, and the one to copy it to.
    #[inline(always)]
    fn enqueue(
        &mut self,
        context: Context,
        position: usize,
        (extended, kept): (Extended, &[Candidate]),
        columns: impl Iterator<Item = (usize, usize)>,
        emit: &mut Emit,
    ) -> Result<(), Stopped> {
        let next = &mut self.levels[position].rows;
        columns.for_each(|(from, to)| extended.gather(from, kept, &mut next.columns[to]));
        next.doubts.extend(kept.iter().map(|candidate| candidate.doubts));
        if next.len() >= BATCH / 2 { self.extend(context, position, emit) } else { Ok(()) }
    }

    /// Takes the first step. Its rows have only the node that it starts from.
    fn start(&mut self, context: Context, ranks: &[u32], emit: &mut Emit) -> Result<(), Stopped> {
        let (stage, query, records) =
            (&context.route.stages[0], self.search.query, &self.search.order.records);
        let (from, sides, mut level) = (stage.step.from, stage.direction.sides(), take(&mut self.levels[0]));
        let Level { rows, candidates, .. } = &mut level;
        let count = sides.len() * ranks.len();
        rows.columns[from].resize(count, 0);
        rows.doubts.resize(count, 0);
        let (images, room, mut row) = (&mut rows.columns[from][..], candidates.room(count), 0);
        for &rank in ranks {
            for &is_incoming in sides {
                let node;
                (images[row], node) = records[rank as usize].ends(is_incoming);
                room[row] = Candidate { row: row as u32, rank, node, doubts: 0 };
                row += 1;
            }
        }
        candidates.len = count;
        if stage.closes {
            candidates.retain(|_, c| c.node == images[c.row as usize]);
        }
        if !query.nodes[from].accepts_all() {
            candidates.retain(|_, c| query.node_fits(from, images[c.row as usize]));
        }
        if stage.earliest_suffices {
            self.filters.set_ranges(context.route, 0, rows);
        }
        self.filters.sums.prepare(context.route, 0, rows);
        self.accept(context, 0, rows, candidates, emit)?;
        rows.clear();
        self.levels[0] = level;
        Ok(())
    }

    /// Takes a step from every row in its queue.
    fn extend(&mut self, context: Context, position: usize, emit: &mut Emit) -> Result<(), Stopped> {
        if self.levels[position].rows.len() == 0 {
            return Ok(());
        }
        let (Context { route, lists, ticker, .. }, mut level) = (context, take(&mut self.levels[position]));
        let Level { rows, spans, candidates } = &mut level;
        self.filters.set_ranges(route, position, rows);
        self.filters.sums.prepare(route, position, rows);
        let scan = Scan { search: self.search, lists, stage: &route.stages[position], rows, ticker };
        scan.begin(spans)?;
        while !spans.is_finished() {
            scan.read(spans, candidates)?;
            self.accept(context, position, rows, candidates, emit)?;
        }
        rows.clear();
        self.levels[position] = level;
        Ok(())
    }

    /// Tests a step's candidates, and passes on those that remain. It leaves `candidates` empty.
    fn accept(
        &mut self,
        context: Context,
        position: usize,
        rows: &Rows,
        candidates: &mut Buffer<Candidate>,
        emit: &mut Emit,
    ) -> Result<(), Stopped> {
        let Context { relaxation, route, window, ticker, .. } = context;
        let stage = &route.stages[position];
        let extended = Extended { rows, rank_column: route.rank_column(position), node_column: stage.to };
        self.steps += candidates.len as u64;
        self.filters.apply(route, position, (extended, window), candidates, ticker)?;
        let is_last = position + 1 == route.stages.len();
        if let Some(canonical) = self.canonical.as_mut().filter(|_| is_last) {
            canonical.retain(relaxation, extended, candidates, &mut self.filters.scope, ticker)?;
        }
        if is_last || self.canonical.is_none() {
            emit(position, extended, candidates.as_slice())?;
        }
        if !is_last {
            let ranks = route.rank_column(0)..=route.rank_column(position);
            let columns = route.stages[position + 1].mapped.iter().copied().chain(ranks).map(|c| (c, c));
            self.enqueue(context, position + 1, (extended, candidates.as_slice()), columns, emit)?;
        }
        candidates.len = 0;
        Ok(())
    }
}
