//! Several searches at once, whose relaxations begin alike: the fixed patterns of a path of variable length.
//!
//! A [`Trunk`] takes the steps that they have in common, once, under the loosest of their bounds and in one
//! window for all. Each [`Branch`] leaves it at some depth, tests the partial matches by its own bounds, and goes
//! on as it would alone. `engine/matching/auto/trunks.py` says which steps are alike.

use nearmatch_base::{Stopped, Ticker, spread};
use nearmatch_matching::Stats;

use crate::Search;
use crate::plan::{Relaxation, Step};
use crate::route::Route;
use crate::rows::{Buffer, Candidate, Extended};
use crate::run::{routes, write_rows};
use crate::tasks::{Roots, Task, cut};
use crate::walk::{Context, Walker};
use crate::window::{UsesByDegree, Window};

#[derive(Clone, Copy, Debug)]
pub struct Branch {
    pub search: usize,
    pub relaxation: usize,
    /// How many of its steps the trunk takes. It keeps at least its last.
    pub depth: usize,
}

#[derive(Clone, Debug)]
pub struct Trunk {
    /// In the terms of the first branch, which is the deepest. None closes a cycle. A lone branch has none.
    pub steps: Vec<Step>,
    pub branches: Vec<Branch>,
}

impl Trunk {
    /// Whether each branch is one of the searches' relaxations, with a prefix of the trunk's shape.
    pub fn is_valid(&self, searches: &[Search]) -> bool {
        let steps =
            |branch: &Branch| Some(&searches.get(branch.search)?.relaxations.get(branch.relaxation)?.steps);
        let fits = |branch: &Branch| {
            steps(branch).is_some_and(|own| branch.depth < own.len() && branch.depth <= self.steps.len())
                && (branch.depth == 0) == (self.branches.len() == 1)
        };
        self.branches.iter().all(fits)
            && self.branches.first().is_some_and(|first| {
                let (search, mut whole) = (&searches[first.search], self.relaxation(searches));
                whole.steps.extend_from_slice(&search.relaxations[first.relaxation].steps[first.depth..]);
                first.depth == self.steps.len() && whole.is_valid(search.query)
            })
    }

    fn relaxation(&self, searches: &[Search]) -> Relaxation {
        let first = &searches[self.branches[0].search].relaxations[self.branches[0].relaxation];
        Relaxation { missing: first.missing.clone(), steps: self.steps.clone(), windowed: first.windowed }
    }
}

/// A trunk, ready to be walked.
struct Tree<'a> {
    search: &'a Search<'a>,
    /// Empty for a lone branch.
    routes: Vec<Route<'a>>,
    branches: Vec<(Branch, &'a Search<'a>, &'a Route<'a>)>,
    uses: UsesByDegree,
    roots: Roots,
}

impl<'a> Tree<'a> {
    fn new(
        (trunk, relaxation): (&Trunk, &'a Relaxation),
        searches: &'a [Search<'a>],
        routes: &'a [Vec<Route<'a>>],
        ticker: &Ticker,
    ) -> Result<Self, Stopped> {
        let branch =
            |&branch: &Branch| (branch, &searches[branch.search], &routes[branch.search][branch.relaxation]);
        let branches: Vec<_> = trunk.branches.iter().map(branch).collect();
        let search = branches[0].1;
        let mut shared = Vec::from_iter((branches.len() > 1).then(|| Route::new(search.query, relaxation)));
        if let [route] = &mut shared[..] {
            route.degrees.clone_from(&branches[0].2.degrees);
            route.widest = branches.iter().map(|branch| branch.2.widest).fold(0, i64::max);
            for (position, stage) in route.stages.iter_mut().enumerate() {
                for (.., own) in branches.iter().filter(|branch| branch.0.depth > position) {
                    let (step, to) = (own.stages[position].step, own.stages[position].to);
                    route.degrees[stage.to].0 &= own.degrees[to].0;
                    // The earliest in a wider range may lie before a branch's own.
                    stage.earliest_suffices &= own.stages[position].earliest_suffices
                        && (step.keys.0, &step.after) == (stage.step.keys.0, &stage.step.after);
                }
            }
        }
        let roots = Roots::new(search, shared.first().unwrap_or(branches[0].2), ticker)?;
        let uses = UsesByDegree::new(branches.iter().map(|branch| branch.2));
        Ok(Self { search, routes: shared, branches, uses, roots })
    }
}

/// One thread's means to walk the trees.
struct Climber<'a> {
    /// The number of the tree in hand, and its walkers.
    tree: usize,
    trunk: Option<Walker<'a>>,
    branches: Vec<Walker<'a>>,
    window: Window,
    candidates: Buffer<Candidate>,
    rows: Vec<u32>,
    counts: Vec<u64>,
    steps: u64,
}

/// Takes the number of a search, and some of its rows.
pub type EmitTo<'a> = dyn Fn(usize, &[u32]) -> Result<(), Stopped> + Sync + 'a;

/// Returns how many matches the trunks have in each search. They are passed to `emit`, if there is one.
pub fn walk_together(
    searches: &[Search],
    trunks: &[Trunk],
    emit: Option<&EmitTo>,
    stats: &mut Stats,
) -> Result<Vec<u64>, Stopped> {
    let (control, routes) = (searches[0].control, Vec::from_iter(searches.iter().map(routes)));
    let relaxations: Vec<_> = trunks.iter().map(|trunk| trunk.relaxation(searches)).collect();
    let (ticker, mut trees, mut tasks) = (control.ticker(), Vec::new(), Vec::new());
    for trunk in trunks.iter().zip(&relaxations) {
        let tree = Tree::new(trunk, searches, &routes, &ticker)?;
        let plans: Vec<_> = tree.branches.iter().map(|branch| branch.2.relaxation).collect();
        cut(tree.search, (trees.len(), &plans), &tree.roots, 0..tree.roots.len(), &mut tasks);
        stats.candidates += tree.roots.len();
        trees.push(tree);
    }
    control.progress.begin(0, 1, 1);
    let start = || {
        let (trunk, branches, window, candidates, rows) = Default::default();
        let counts = vec![0; searches.len()];
        Climber { tree: usize::MAX, trunk, branches, window, candidates, rows, counts, steps: 0 }
    };
    let climbers = spread(control, tasks.len(), start, |climber, number, ticker| {
        let (task, tree) = (&tasks[number], &trees[tasks[number].relaxation]);
        if std::mem::replace(&mut climber.tree, task.relaxation) != task.relaxation {
            let walker = |branch: &(Branch, _, _)| Walker::new(branch.1, &routes[branch.0.search]);
            climber.branches = tree.branches.iter().map(walker).collect();
            climber.trunk = (!tree.routes.is_empty()).then(|| Walker::of_trunk(tree.search, &tree.routes));
        }
        climber.run(tree, task, emit, ticker)
    });
    stats.steps += climbers.iter().map(|climber| climber.steps).sum::<u64>();
    let total = |search: usize| climbers.iter().map(|climber| climber.counts[search]).sum();
    control.halted().map_or_else(|| Ok((0..searches.len()).map(total).collect()), |_| Err(Stopped))
}

impl Climber<'_> {
    fn run(
        &mut self,
        tree: &Tree,
        task: &Task,
        emit: Option<&EmitTo>,
        ticker: &Ticker,
    ) -> Result<(), Stopped> {
        let Self { trunk, branches, window, candidates, rows, counts, .. } = self;
        if let Some(ranks) = task.window.clone() {
            let users: Vec<_> =
                tree.branches.iter().map(|&(_, search, route)| (search.query, route)).collect();
            window.set(tree.search.order, ranks, (&users, &tree.uses), ticker)?;
        }
        let window = task.window.is_some().then_some(&*window);
        let lists = window.map_or_else(|| tree.search.order.lists(ticker), |window| Ok(&window.lists))?;
        let context = |relaxation, route| Context { relaxation, route, lists, window, ticker };
        let mut found = |number: usize, extended: Extended, matches: &[Candidate]| {
            let (branch, _, route) = tree.branches[number];
            counts[branch.search] += matches.len() as u64;
            let Some(emit) = emit.filter(|_| !matches.is_empty()) else { return Ok(()) };
            emit(branch.search, write_rows(route.width, extended, matches, rows))
        };
        let places = task.places.clone();

        if let Some(trunk) = trunk {
            let shared = &tree.routes[0];
            trunk.walk(context(0, shared), &tree.roots, places, &mut |position, extended, partial| {
                for (number, &(branch, _, route)) in tree.branches.iter().enumerate() {
                    if branch.depth == position + 1 && !partial.is_empty() {
                        candidates.clear();
                        candidates.extend(partial.iter().copied());
                        let (own, emit) =
                            (context(branch.relaxation, route), &mut |_, e: Extended, m: &[Candidate]| {
                                found(number, e, m)
                            });
                        branches[number].receive(own, (shared, position), extended, candidates, emit)?;
                    }
                }
                Ok(())
            })?;
            for (number, &(branch, _, route)) in tree.branches.iter().enumerate() {
                branches[number]
                    .finish(context(branch.relaxation, route), &mut |_, e, m| found(number, e, m))?;
            }
        } else {
            let (branch, _, route) = tree.branches[0];
            branches[0].walk(context(branch.relaxation, route), &tree.roots, places, &mut |_, e, m| {
                found(0, e, m)
            })?;
        }
        let walkers = trunk.iter_mut().chain(branches);
        self.steps += walkers.map(|walker| std::mem::take(&mut walker.steps)).sum::<u64>();
        Ok(())
    }
}
