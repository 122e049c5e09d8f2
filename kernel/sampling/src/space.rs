//! The graph nodes that fit each pattern node, and the relationships between them.
//!
//! A *candidate* is a place in a pattern node's ascending list of those. Pattern nodes and bundles that accept
//! the same share their lists, so a pattern without labels needs only one or two.

use std::ops::Range;

use nearmatch_base::{ABSENT, Ticker};
use nearmatch_matching::{Bundle, Failure, Query, Set};

use crate::plan::Plan;

/// The cost of what no match does.
pub(crate) const NEVER: usize = 1 << 20;

/// Per candidate of one node, the ascending candidates of another with which it keeps a relationship.
#[derive(Default)]
pub(crate) struct Lists {
    offsets: Vec<u32>,
    pub targets: Vec<u32>,
    /// Per entry, how many relationships of the bundle it keeps. It is empty if the bundle has only one.
    pub kept: Vec<u8>,
}

impl Lists {
    #[inline]
    pub fn places(&self, candidate: u32) -> Range<usize> {
        self.offsets[candidate as usize] as usize..self.offsets[candidate as usize + 1] as usize
    }

    #[inline]
    pub fn of(&self, candidate: u32) -> &[u32] {
        &self.targets[self.places(candidate)]
    }
}

/// A bundle, as seen from one of its ends.
#[derive(Clone, Copy)]
pub(crate) struct Arc {
    pub from: usize,
    pub to: usize,
    pub lists: usize,
    /// How many relationships it has, which is what its absence costs.
    pub size: usize,
    /// Whether it keeps a relationship wherever both ends are mapped.
    pub is_firm: bool,
}

pub(crate) struct Space {
    classes: Vec<Vec<u32>>,
    class_of: Vec<usize>,
    pub lists: Vec<Lists>,
    /// Without a budget, only those that follow the plan's order.
    pub arcs: Vec<Arc>,
    arc_index: Vec<usize>,
    /// Per node, its neighbours that come later in the plan's order.
    pub later: Vec<Set>,
    /// Per node and candidate, the cost of its missing self-loops. It is empty for a node that has none.
    pub loop_costs: Vec<Vec<u32>>,
}

impl Space {
    pub fn new(query: &Query, plan: &Plan, bytes: &mut usize, ticker: &Ticker) -> Result<Self, Failure> {
        let width = query.nodes.len();
        let mut space = Self {
            classes: Vec::new(),
            class_of: Vec::new(),
            lists: Vec::new(),
            arcs: Vec::new(),
            arc_index: vec![usize::MAX; width * width],
            later: vec![Set::EMPTY; width],
            loop_costs: vec![Vec::new(); width],
        };
        (0..width).try_for_each(|u| space.add_node(query, u, bytes, ticker))?;
        let mut rest = Set::below(width);
        for &u in &plan.order {
            rest = rest.without(u);
            space.later[u] = query.around[u] & rest;
        }
        let mut places = vec![ABSENT; query.graph.node_count()];
        for bundle in &query.bundles {
            let is_firm = query.members(bundle).iter().any(|&r| plan.firm[r]);
            if bundle.low == bundle.high {
                space.add_loops(query, bundle, is_firm, bytes, ticker)?;
                continue;
            }
            for (from, to) in [(bundle.low, bundle.high), (bundle.high, bundle.low)] {
                if plan.budget == 0 && !space.later[from].has(to) {
                    continue;
                }
                let shared = space.arcs.iter().find(|arc| space.has_lists_for(query, arc, from, to));
                let lists = shared.map_or(space.lists.len(), |arc| arc.lists);
                if lists == space.lists.len() {
                    let made = space.make_lists(query, bundle, (from, to), &mut places, ticker)?;
                    take(bytes, 4 * (made.offsets.len() + made.targets.len()) + made.kept.len())?;
                    space.lists.push(made);
                }
                space.arc_index[from * width + to] = space.arcs.len();
                space.arcs.push(Arc { from, to, lists, size: bundle.size, is_firm });
            }
        }
        Ok(space)
    }

    /// The graph node of each of a pattern node's candidates.
    #[inline]
    pub fn candidates(&self, u: usize) -> &[u32] {
        &self.classes[self.class_of[u]]
    }

    /// Turns a candidate or [`ABSENT`] per pattern node into graph nodes.
    pub fn nodes_of(&self, row: &[u32]) -> impl Iterator<Item = u32> {
        row.iter().enumerate().map(|(u, &x)| if x == ABSENT { x } else { self.candidates(u)[x as usize] })
    }

    /// A position in `arcs`.
    pub fn arc_between(&self, from: usize, to: usize) -> usize {
        self.arc_index[from * self.class_of.len() + to]
    }

    fn add_node(
        &mut self,
        query: &Query,
        u: usize,
        bytes: &mut usize,
        ticker: &Ticker,
    ) -> Result<(), Failure> {
        let fit = &query.nodes[u];
        let twin = query.nodes[..u].iter().position(|other| {
            (other.labels, other.anchors) == (fit.labels, fit.anchors) && is_same(other.mask, fit.mask)
        });
        self.class_of.push(twin.map_or(self.classes.len(), |twin| self.class_of[twin]));
        if twin.is_none() {
            ticker.tick(query.graph.node_count())?;
            let fitting: Vec<u32> =
                (0..query.graph.node_count() as u32).filter(|&v| query.node_fits(u, v)).collect();
            take(bytes, 4 * fitting.len())?;
            self.classes.push(fitting);
        }
        Ok(())
    }

    fn add_loops(
        &mut self,
        query: &Query,
        bundle: &Bundle,
        is_firm: bool,
        bytes: &mut usize,
        ticker: &Ticker,
    ) -> Result<(), Failure> {
        let (u, mut costs) = (bundle.low, Vec::new());
        take(bytes, 4 * self.candidates(u).len())?;
        for &v in self.candidates(u) {
            ticker.tick(16 * bundle.size)?;
            let kept = query.count_assignable(bundle, u, query.graph.between(v, v));
            costs.push(if is_firm && kept == 0 { NEVER } else { bundle.size - kept } as u32);
        }
        self.loop_costs[u] = costs;
        Ok(())
    }

    fn has_lists_for(&self, query: &Query, arc: &Arc, from: usize, to: usize) -> bool {
        let members = |from: usize, to: usize| {
            let bundle = query.bundle_between(from, to).map(|bundle| &query.bundles[bundle]);
            bundle.map_or(&[][..], |bundle| query.members(bundle))
        };
        let is_alike = |(&r, &other): (&usize, &usize)| {
            let (one, other) = (&query.relationships[r], &query.relationships[other]);
            let [way, other_way] = [(one, from), (other, arc.from)]
                .map(|(fit, from)| (fit.directed && query.graph.directed).then_some(fit.source == from));
            way == other_way && one.types == other.types && is_same(one.mask, other.mask)
        };
        let (own, others) = (members(from, to), members(arc.from, arc.to));
        [from, to].map(|u| self.class_of[u]) == [arc.from, arc.to].map(|u| self.class_of[u])
            && own.len() == others.len()
            && own.iter().zip(others).all(is_alike)
    }

    /// `places` is room for a number per graph node, and is [`ABSENT`] throughout before and after.
    fn make_lists(
        &self,
        query: &Query,
        bundle: &Bundle,
        (from, to): (usize, usize),
        places: &mut [u32],
        ticker: &Ticker,
    ) -> Result<Lists, Failure> {
        let mut lists = Lists { offsets: vec![0], ..Lists::default() };
        self.candidates(to).iter().zip(0..).for_each(|(&x, place)| places[x as usize] = place);
        for &v in self.candidates(from) {
            ticker.tick(4 + 2 * bundle.size * query.graph.slots(v).len())?;
            for (x, slots) in query.graph.runs(v).filter(|&(x, _)| x != v && places[x as usize] != ABSENT) {
                let kept = query.count_assignable(bundle, from, slots.clone());
                // A pair that `induced` forbids looks unjoined here, and is refused when it is tried as such.
                if kept > 0 && (!query.induced || kept == slots.len()) {
                    lists.targets.push(places[x as usize]);
                    lists.kept.extend((bundle.size > 1).then_some(kept as u8));
                }
            }
            lists.offsets.push(lists.targets.len() as u32);
        }
        self.candidates(to).iter().for_each(|&x| places[x as usize] = ABSENT);
        lists.targets.shrink_to_fit();
        Ok(lists)
    }
}

/// Charges some memory to what is `left`.
pub(crate) fn take(left: &mut usize, bytes: usize) -> Result<(), Failure> {
    *left = left.checked_sub(bytes).ok_or(Failure::SpaceTooLarge)?;
    Ok(())
}

fn is_same(one: Option<&[bool]>, other: Option<&[bool]>) -> bool {
    one.map(<[bool]>::as_ptr) == other.map(<[bool]>::as_ptr)
}
