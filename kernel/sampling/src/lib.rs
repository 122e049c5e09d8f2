//! Estimating counts by sampling: the search for matches, with each level thinned at random.
//!
//! A *trial* maps one node after another in a whole population of partial mappings. Where there are too many, it
//! keeps each with a known chance and divides its weight by that chance. So the weights of the finished mappings
//! add up to an unbiased estimate of the count, and to the count itself if nothing was thinned.
//!
//! [`space`] has the candidates and [`promise`] the chances. [`states`] gives each match exactly one way to be
//! grown, [`images`] lists a step's choices, [`reservoir`] thins them, and [`allocation`] divides the population.

mod acceptance;
mod allocation;
mod images;
mod plan;
mod promise;
mod random;
mod reservoir;
mod space;
mod states;
mod trial;

pub use plan::{Plan, Start};
pub use trial::Outcome;

use nearmatch_base::{Control, spread};
use nearmatch_matching::{Failure, Query};

use allocation::Allocation;
use promise::Promise;
use random::Random;
use space::Space;
use trial::Trials;

/// Some independent trials of one size.
#[derive(Clone, Debug)]
pub struct Round {
    pub seed: u64,
    pub trials: usize,
    /// About how many partial mappings a trial keeps at each level.
    pub population: usize,
    /// Per distance up to the plan's budget, `None` if it is not wanted. Otherwise what one match there is worth,
    /// which steers the later rounds.
    pub worth: Vec<Option<f64>>,
    pub keeps_mappings: bool,
}

pub struct Sampler {
    plan: Plan,
    space: Space,
    promise: Promise,
    allocation: Allocation,
}

impl Sampler {
    /// The plan must be valid for the query. It takes at most about `bytes` of memory.
    pub fn new(query: &Query, plan: Plan, mut bytes: usize, control: &Control) -> Result<Self, Failure> {
        let ticker = control.ticker();
        let space = Space::new(query, &plan, &mut bytes, &ticker)?;
        let promise = Promise::new(query, &plan, &space, &mut bytes, &ticker)?;
        Ok(Self { plan, space, promise, allocation: Allocation::default() })
    }

    /// Returns the outcomes in an order that no thread affects. If it is stopped, these are the first few.
    pub fn run(&mut self, query: &Query, round: &Round, control: &Control) -> Vec<Outcome> {
        // A required relationship may lead to a node that is yet to be mapped.
        let mut lenient = query.clone();
        lenient.relationships.iter_mut().for_each(|relationship| relationship.required = false);
        let start = || (Trials::new(self, query, &lenient, round, control), Vec::new());
        let threads = spread(control, round.trials, start, |(trials, finished), number, ticker| {
            finished.push((number, trials.run(Random::new(round.seed, number as u64), ticker)?));
            Ok(())
        });
        let mut finished: Vec<_> = threads.into_iter().flat_map(|(_, finished)| finished).collect();
        finished.sort_unstable_by_key(|&(number, _)| number);
        let unbroken = finished.into_iter().enumerate().take_while(|(place, (number, _))| place == number);
        let outcomes: Vec<Outcome> = unbroken.map(|(_, (_, outcome))| outcome).collect();
        self.allocation.learn(outcomes.iter().flat_map(|outcome| &outcome.lessons));
        outcomes
    }
}
