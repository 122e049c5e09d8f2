//! Both searches against a brute force that tries every mapping and every assignment.

use nearmatch_base::graph::OwnedGraph;
use nearmatch_base::{Control, Graph};
use nearmatch_matching::conditions::{Column, Element, Operator, Term, Value};
use nearmatch_matching::{GraphIndex, NodeFit, Query, RelationshipFit, Stats, Symmetry, list};
use nearmatch_ranges::{Gap, Keys, Order, Piece, Relaxation, Search, Step, Sum, count, find};

const NULL: u8 = 0;
const INTEGER: u8 = 3;
const FLOAT: u8 = 4;
const TEXT: u8 = 6;
const ANCHORS: [u32; 2] = [0, 2];

struct Random(u64);

impl Random {
    fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 33) as usize % bound
    }
}

/// `lesser <= greater + gap`, of two pattern relationships, or of two nodes.
#[derive(Clone, Copy, Debug)]
struct Part {
    lesser: usize,
    greater: usize,
    gap: i64,
}

#[derive(Debug)]
struct Case {
    nodes: usize,
    relationships: Vec<(u32, u32, u32)>,
    directed: bool,
    of_nodes: bool,
    whole: bool,
    tags: Vec<u8>,
    bits: Vec<i64>,
    width: usize,
    ends: Vec<(usize, usize, bool)>,
    parts: Vec<Part>,
    is_anchored: bool,
    /// Whether the pattern is a ring with all its turns as symmetries, of which one mapping is kept.
    unique: bool,
    budget: usize,
}

type Rows = Vec<(Vec<u32>, u8)>;

impl Case {
    fn new(random: &mut Random) -> Self {
        let (nodes, width) = (3 + random.below(3), 2 + random.below(3));
        let mut node = || random.below(nodes) as u32;
        let relationships: Vec<_> = (0..16).map(|_| (node(), node(), 0)).collect();
        let (of_nodes, whole, unique) = (random.below(4) == 0, random.below(3) > 0, random.below(4) == 0);
        let value = |_| match (random.below(10), random.below(5) as i64) {
            (0, _) => (NULL, 0),
            (1, _) if !whole => (FLOAT, f64::NAN.to_bits() as i64),
            (2, rank) if !whole => (TEXT, rank),
            (3..6, halves) if !whole => (FLOAT, (halves as f64 / 2.0).to_bits() as i64),
            (_, number) => (INTEGER, number),
        };
        let (tags, bits) = (0..if of_nodes { nodes } else { relationships.len() }).map(value).unzip();

        let mut ends: Vec<_> =
            (0..width).map(|u| (u, (u + 1) % width, unique || random.below(4) > 0)).collect();
        if !unique && random.below(2) == 0 {
            ends.push((random.below(width), random.below(width), true));
        }
        let elements = if of_nodes { width } else { ends.len() };
        let part = |_| {
            let lesser = random.below(elements);
            let greater = (lesser + 1 + random.below(elements - 1)) % elements;
            Part { lesser, greater, gap: random.below(4) as i64 - 1 }
        };
        let mut parts: Vec<_> = (0..4).map(part).collect();
        if unique {
            let Part { lesser, greater, gap } = parts[0];
            let turned = |by| Part { lesser: (lesser + by) % width, greater: (greater + by) % width, gap };
            parts = (0..width).map(turned).collect();
        }
        let (directed, is_anchored) = (random.below(4) > 0, !unique && random.below(3) == 0);
        let budget = random.below(3);
        Self {
            nodes,
            relationships,
            directed,
            of_nodes,
            whole,
            tags,
            bits,
            width,
            ends,
            parts,
            is_anchored,
            unique,
            budget,
        }
    }

    /// Adding to text is null, so only numbers pass a part.
    fn number(&self, row: usize) -> f64 {
        match self.tags[row] {
            INTEGER => self.bits[row] as f64,
            FLOAT => f64::from_bits(self.bits[row] as u64),
            _ => f64::NAN,
        }
    }

    fn is_connected(&self, is_kept: impl Fn(usize) -> bool) -> bool {
        let mut reached = 1;
        for (r, &(u, w, _)) in self.ends.iter().enumerate().cycle().take(self.ends.len() * self.width) {
            if is_kept(r) && reached & (1 << u | 1 << w) != 0 {
                reached |= 1 << u | 1 << w;
            }
        }
        reached == (1 << self.width) - 1
    }

    /// The fewest missing over all ways to finish an assignment.
    fn distance(&self, mapping: &[u32], assigned: &mut Vec<Option<usize>>) -> usize {
        let Some(&(u, w, directed)) = self.ends.get(assigned.len()) else {
            let row = |element: usize| {
                if self.of_nodes { Some(mapping[element] as usize) } else { assigned[element] }
            };
            let holds = |part: &Part| {
                row(part.lesser)
                    .zip(row(part.greater))
                    .is_none_or(|(a, b)| self.number(a) <= self.number(b) + part.gap as f64)
            };
            let is_valid = self.parts.iter().all(holds) && self.is_connected(|r| assigned[r].is_some());
            return if is_valid { assigned.iter().filter(|id| id.is_none()).count() } else { usize::MAX };
        };
        let fits = |&id: &usize| {
            let (source, target, _) = self.relationships[id];
            let is_turned = !(directed && self.directed) && (target, source) == (mapping[u], mapping[w]);
            ((source, target) == (mapping[u], mapping[w]) || is_turned) && !assigned.contains(&Some(id))
        };
        let choices: Vec<_> = (0..self.relationships.len()).filter(fits).map(Some).chain([None]).collect();
        let finish = |choice| {
            assigned.push(choice);
            let distance = self.distance(mapping, assigned);
            assigned.pop();
            distance
        };
        choices.into_iter().map(finish).min().expect("missing is a choice")
    }

    fn brute_force(&self) -> Rows {
        let digits =
            |code: usize| (0..self.width as u32).map(move |u| (code / self.nodes.pow(u) % self.nodes) as u32);
        let mappings = (0..self.nodes.pow(self.width as u32)).map(|code| digits(code).collect::<Vec<_>>());
        let allowed = mappings.filter(|mapping| {
            (1..self.width)
                .all(|u| !mapping[..u].contains(&mapping[u]) && (!self.unique || mapping[0] < mapping[u]))
                && (!self.is_anchored || ANCHORS.contains(&mapping[0]))
        });
        let measured = allowed.map(|mapping| (self.distance(&mapping, &mut Vec::new()), mapping));
        sorted(
            measured.filter(|found| found.0 <= self.budget).map(|(d, mapping)| (mapping, d as u8)).collect(),
        )
    }

    fn element(&self, position: usize) -> Element {
        if self.of_nodes { Element::Node(position) } else { Element::Relationship(position) }
    }

    fn terms(&self) -> Vec<Term> {
        let read = |position| Term::Read(0, self.element(position));
        let term = |part: &Part| {
            let bound =
                Term::Apply(Operator::Add, vec![read(part.greater), Term::Constant(Value::Int(part.gap))]);
            Term::Apply(Operator::AtMost, vec![read(part.lesser), bound])
        };
        self.parts.iter().map(term).collect()
    }

    fn query<'a>(&'a self, graph: Graph<'a>, symmetry: &'a Symmetry, terms: &'a [Term]) -> Query<'a> {
        let mut nodes = vec![NodeFit::default(); self.width];
        nodes[0].anchors = self.is_anchored.then_some(&ANCHORS);
        let fit =
            |&(source, target, directed)| RelationshipFit { source, target, directed, ..Default::default() };
        let mut query = Query::new(graph, nodes, self.ends.iter().map(fit).collect(), false, symmetry);
        query.conditions.parts = terms;
        query.conditions.columns = vec![Column { tags: &self.tags, bits: &self.bits }];
        query
    }

    /// Takes the relationships in a random connected order, with each part as a bound once it can be one.
    fn plan(&self, missing: Vec<usize>, random: &mut Random) -> Relaxation {
        let mut left: Vec<_> = (0..self.ends.len()).filter(|r| !missing.contains(r)).collect();
        let (mut mapped, mut steps) = (vec![random.below(self.width)], Vec::<Step>::new());
        let mut waiting: Vec<_> = (0..self.parts.len()).collect();
        while !left.is_empty() {
            let place = random.below(left.len());
            let (source, target, _) = self.ends[left[place]];
            let Some(from) = [source, target].into_iter().find(|u| mapped.contains(u)) else { continue };
            let (mut step, to) = (Step::unbounded(left.swap_remove(place), from), source + target - from);
            let is_ranged = !(steps.is_empty() || (self.of_nodes && mapped.contains(&to)));
            let own = if self.of_nodes { to } else { step.relationship };
            mapped.push(to);
            let step_of = |r: usize| steps.iter().position(|earlier| earlier.relationship == r);
            let is_known =
                |e: usize| if self.of_nodes { mapped.contains(&e) } else { e == own || step_of(e).is_some() };
            if self.whole && !self.of_nodes {
                let is_kept =
                    |part: &&Part| !missing.contains(&part.lesser) && !missing.contains(&part.greater);
                if self.parts.iter().filter(is_kept).any(|part| own == part.lesser || own == part.greater) {
                    step.keys = (0, 4);
                }
            }
            for position in waiting
                .extract_if(.., |&mut p| is_known(self.parts[p].lesser) && is_known(self.parts[p].greater))
            {
                let Part { lesser, greater, gap } = self.parts[position];
                let (other, size) = if own == lesser { (greater, gap) } else { (lesser, -gap) };
                if let Some(earlier) = step_of(other).filter(|_| self.whole && !self.of_nodes) {
                    if own == lesser { &mut step.before } else { &mut step.after }
                        .push(Gap { step: earlier, size });
                    continue;
                }
                step.parts.push(position);
                if is_ranged {
                    let sum = Sum { constant: size as f64, terms: vec![(1.0, 0, self.element(other))] };
                    if own == lesser { &mut step.ceilings } else { &mut step.floors }.push(sum);
                }
            }
            let reach = |gap: &Gap| if gap.step == 0 { (0, 0) } else { steps[gap.step].reach };
            let finite = |bound: i64, gap: &Gap| {
                if [i64::MIN, i64::MAX].contains(&bound) { bound } else { bound + gap.size }
            };
            step.reach.0 = step.after.iter().map(|gap| finite(reach(gap).0, gap)).fold(i64::MIN, i64::max);
            step.reach.1 = step.before.iter().map(|gap| finite(reach(gap).1, gap)).fold(i64::MAX, i64::min);
            steps.push(step);
        }
        Relaxation { missing, steps, windowed: random.below(2) == 0 }
    }

    fn relaxations(&self, random: &mut Random) -> Vec<Relaxation> {
        let mut sets: Vec<u32> = (0..1 << self.ends.len()).collect();
        sets.retain(|set| {
            set.count_ones() as usize <= self.budget && self.is_connected(|r| set >> r & 1 == 0)
        });
        sets.sort_by_key(|set| set.count_ones());
        let members = |set: u32| (0..self.ends.len()).filter(|r| set >> r & 1 == 1).collect();
        sets.into_iter().map(|set| self.plan(members(set), random)).collect()
    }

    fn rows(&self, listed: list::Listed) -> Rows {
        listed.rows.chunks(self.width).map(<[u32]>::to_vec).zip(listed.distances).collect()
    }
}

fn sorted(mut rows: Rows) -> Rows {
    rows.sort();
    rows
}

#[test]
fn both_searches_find_what_the_brute_force_finds() {
    let (mut random, control, mut matches) = (Random(1), Control::unlimited(1), 0);
    for _ in 0..500 {
        let case = Case::new(&mut random);
        let (expected, terms) = (case.brute_force(), case.terms());
        let graph = OwnedGraph::new(&vec![0; case.nodes], &case.relationships, case.directed);
        let turns = (1..case.width).map(|by| (0..case.width).map(|u| (u + by) % case.width).collect());
        let symmetry = Symmetry::new(turns.filter(|_| case.unique).collect());
        let (query, stats) = (&case.query(graph.view(), &symmetry, &terms), &mut Stats::default());
        matches += expected.len();

        let by_nodes = nearmatch_matching::Search {
            query,
            index: &GraphIndex::new(&query.graph, &control.ticker()).unwrap(),
            control: &control,
            budget: case.budget,
            nearest: 0,
            surplus: 0,
            missing_nodes: false,
            space_bytes: usize::MAX,
            share: None,
        };
        assert_eq!(
            sorted(case.rows(list::find(&by_nodes, usize::MAX, stats).unwrap())),
            expected,
            "{case:?}"
        );

        let keys = Keys { column: query.conditions.columns[0], of_nodes: case.of_nodes, whole: case.whole };
        let order = &Order::new(&query.graph, keys, |_| true, &control.ticker()).unwrap();
        for _ in 0..4 {
            let relaxations = &case.relaxations(&mut random);
            assert!(relaxations.iter().all(|relaxation| relaxation.is_valid(query)));
            let (distances, piece) = ((0, case.budget), Piece::WHOLE);
            let search = Search { query, keys, order, relaxations, distances, piece, control: &control };
            let found = case.rows(find(&search, usize::MAX, stats).unwrap());
            assert_eq!(sorted(found.clone()), expected, "{case:?} {relaxations:?}");
            assert_eq!(count(&search, stats).unwrap().iter().sum::<u64>(), expected.len() as u64);

            let pieces = (0..=case.budget).flat_map(|distance| (0..5).map(move |number| (distance, number)));
            let piece = |(d, number)| Search { distances: (d, d), piece: Piece { number, of: 5 }, ..search };
            let joined = pieces.flat_map(|which| case.rows(find(&piece(which), usize::MAX, stats).unwrap()));
            assert_eq!(joined.collect::<Rows>(), found, "{case:?} {relaxations:?}");
        }
    }
    assert!(matches > 1500);
}
