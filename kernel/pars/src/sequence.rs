//! The QI-sequence of a half-edge graph (Pars §4.1), as a flat code.
//!
//! Per node, the code has its label, its numbers of full edges and of half-edges, then each full edge to
//! an earlier node or to itself as a position and a key, then each half-edge's key. The first full edge
//! is the spanning one. Equal codes are isomorphic pieces. The order comes from colour refinement, so
//! isomorphic pieces nearly always get equal codes, and where they do not they are merely tested twice.

use nearmatch_base::ABSENT;

use crate::SmallGraph;

const ROUNDS: usize = 8;

pub fn mix(value: u64) -> u64 {
    let value = (value ^ value >> 30).wrapping_add(0x9E37_79B9_7F4A_7C15).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    (value ^ value >> 27).wrapping_mul(0x94D0_49BB_1331_11EB) ^ value >> 31
}

/// One node of a code.
#[derive(Clone, Copy)]
pub struct Term<'a> {
    pub label: u32,
    /// Positions and keys, in ascending order.
    pub full: &'a [[u32; 2]],
    /// Keys, in ascending order.
    pub halves: &'a [u32],
}

pub fn terms(mut code: &[u32]) -> impl Iterator<Item = Term<'_>> {
    std::iter::from_fn(move || {
        let (&[label, full, halves], rest) = code.split_first_chunk()?;
        let (full, rest) = rest.split_at_checked(2 * full as usize)?;
        let (halves, rest) = rest.split_at_checked(halves as usize)?;
        code = rest;
        Some(Term { label, full: full.as_chunks().0, halves })
    })
}

/// Which partition each node and relationship of a graph belongs to. A relationship's partition holds
/// at least one of its ends.
#[derive(Clone, Debug, Default)]
pub struct Owners {
    pub nodes: Vec<u8>,
    pub relationships: Vec<u8>,
}

/// Working memory, and the last piece's sequence.
#[derive(Default)]
pub struct Sequencer {
    pub code: Vec<u32>,
    /// The piece's nodes in the order of the code.
    pub order: Vec<u32>,
    colours: Vec<[u64; 2]>,
    degrees: Vec<u32>,
    position: Vec<u32>,
    /// Per node, a hash of its full edges to ordered nodes, or 0 if it has none.
    attached: Vec<u64>,
    edges: Vec<[u32; 2]>,
}

impl Sequencer {
    /// Encodes the nodes and relationships of `part`. Rare labels come first, then high degrees.
    pub fn encode(&mut self, graph: &SmallGraph, owners: &Owners, part: u8, frequency: &[u32]) -> &[u32] {
        let Self { code, order, colours, degrees, position, attached, edges } = self;
        let inside = |node: u32| owners.nodes[node as usize] == part;
        let owned = |node| {
            graph.arcs(node).iter().filter(|arc| owners.relationships[arc.relationship as usize] == part)
        };
        order.clear();
        order.extend(graph.nodes().filter(|&node| inside(node)));
        colours.resize(graph.node_count(), [0; 2]);
        position.resize(graph.node_count(), ABSENT);
        attached.resize(graph.node_count(), 0);
        degrees.resize(graph.node_count(), 0);
        for &node in order.iter() {
            degrees[node as usize] = owned(node).count() as u32;
            let node = node as usize;
            (colours[node][0], position[node], attached[node]) = (u64::from(graph.labels[node]), ABSENT, 0);
        }
        let rounds = (order.len() / 2 + 1).min(ROUNDS);
        for round in 0..rounds {
            for &node in order.iter() {
                let seen = owned(node).map(|arc| {
                    let far = if inside(arc.to) { colours[arc.to as usize][round % 2] } else { u64::MAX };
                    mix(far ^ u64::from(arc.key) << 33 ^ u64::from(arc.to == node) << 32)
                });
                colours[node as usize][1 - round % 2] =
                    seen.fold(mix(!colours[node as usize][round % 2]), u64::wrapping_add);
            }
        }

        code.clear();
        for next in 0..order.len() {
            let rank = |&place: &usize| {
                let node = order[place] as usize;
                let frequency = frequency.get(graph.labels[node] as usize);
                (attached[node] == 0, frequency, !degrees[node], colours[node][rounds % 2], attached[node])
            };
            let best = (next..order.len()).min_by_key(rank).unwrap_or(next);
            order.swap(next, best);
            let node = order[next];
            position[node as usize] = next as u32;
            edges.clear();
            for arc in owned(node).filter(|arc| inside(arc.to)) {
                match position[arc.to as usize] {
                    ABSENT => attached[arc.to as usize] = mix(attached[arc.to as usize] ^ next as u64) | 1,
                    earlier => edges.push([earlier, arc.key]),
                }
            }
            edges.sort_unstable();
            let header = code.len();
            code.extend([graph.labels[node as usize], edges.len() as u32, 0]);
            code.extend(edges.as_flattened());
            let halves = code.len();
            code.extend(owned(node).filter(|arc| !inside(arc.to)).map(|arc| arc.key));
            code[halves..].sort_unstable();
            code[header + 2] = (code.len() - halves) as u32;
        }
        code
    }
}
