//! The parts of two large graphs in which a mapping may change, as two small graphs.
//!
//! The mapping stays as it is elsewhere. Its nodes on the border come along as anchors, so a better mapping
//! of the small graphs is better by as much for the large ones.

use nearmatch_base::ABSENT;
use nearmatch_base::graph::OwnedGraph;
use nearmatch_editing::shape::{Part, Shape};

use crate::prices::between;

pub struct Region {
    /// Per side, the nodes of the large graph, in ascending order.
    nodes: [Vec<u32>; 2],
    pub anchors: Vec<(u32, u32)>,
}

/// Whether a node and all its neighbours are kept.
fn inner(shape: &Shape, kept: &[bool], node: usize) -> bool {
    kept[node] && shape.around(node).iter().all(|bundle| kept[bundle.to as usize])
}

impl Region {
    /// Frees the nodes within `reach` steps of an edit, unless they are `anchors`.
    pub fn near_edits(shapes: [&Shape; 2], images: &[u32], anchors: &[(u32, u32)], reach: usize) -> Self {
        let [a, b] = shapes;
        let is_unedited = |node: usize, image: u32| {
            image != ABSENT
                && a.labels[node] == b.labels[image as usize]
                && a.loops_of(node as u32) == b.loops_of(image)
                && a.around(node).len() == b.around(image as usize).len()
                && a.around(node).iter().all(|it| a.keys(it) == between(b, image, images[it.to as usize]))
        };
        let mut kept: Vec<_> =
            images.iter().enumerate().map(|(node, &image)| is_unedited(node, image)).collect();
        for _ in 0..reach {
            kept = (0..a.len()).map(|node| inner(a, &kept, node)).collect();
        }
        anchors.iter().for_each(|&(node, _)| kept[node as usize] = true);
        let pairs = (0..).zip(images.iter().copied()).filter(|&(node, _)| kept[node as usize]);
        Self::without(shapes, &pairs.collect::<Vec<_>>())
    }

    /// Frees all nodes but those of some pairs.
    pub fn without([a, b]: [&Shape; 2], pairs: &[(u32, u32)]) -> Self {
        let (mut kept, mut taken) = (vec![false; a.len()], vec![false; b.len()]);
        pairs.iter().for_each(|&(node, image)| (kept[node as usize], taken[image as usize]) = (true, true));
        let on_border = |&(node, image): &(u32, u32)| {
            !inner(a, &kept, node as usize) || !inner(b, &taken, image as usize)
        };
        let border: Vec<_> = pairs.iter().copied().filter(on_border).collect();
        border
            .iter()
            .for_each(|&(node, image)| (kept[node as usize], taken[image as usize]) = (false, false));
        let nodes =
            [kept, taken].map(|out| (0..out.len() as u32).filter(|&node| !out[node as usize]).collect());
        let mut region = Self { nodes, anchors: Vec::new() };
        let places = |&(node, image): &(u32, u32)| (region.place(0, node), region.place(1, image));
        region.anchors = border.iter().map(places).collect();
        region
    }

    pub fn size(&self) -> usize {
        self.nodes[0].len().max(self.nodes[1].len())
    }

    fn place(&self, side: usize, node: u32) -> u32 {
        self.nodes[side].binary_search(&node).map_or(ABSENT, |place| place as u32)
    }

    /// The small graph of one side.
    pub fn shape(&self, side: usize, large: &Shape) -> Shape {
        let (mut labels, mut relationships) = (Vec::new(), Vec::new());
        for (from, &node) in (0..).zip(&self.nodes[side]) {
            labels.push(large.labels[node as usize]);
            relationships.extend(large.loops_of(node).iter().map(|key| (from, from, key / 2)));
            for bundle in large.around(node as usize).iter().filter(|bundle| bundle.to > node) {
                let to = self.place(side, bundle.to);
                let ends = |key: &u32| if key & 1 == 1 { (from, to, key / 2) } else { (to, from, key / 2) };
                relationships.extend(large.keys(bundle).iter().filter(|_| to != ABSENT).map(ends));
            }
        }
        Shape::of(
            &Part::whole(OwnedGraph::new(&labels, &relationships, large.directed).view()),
            large.directed,
        )
    }

    /// A mapping of the large graphs, for the small ones.
    pub fn inside(&self, images: &[u32]) -> Vec<u32> {
        self.nodes[0].iter().map(|&node| self.place(1, images[node as usize])).collect()
    }

    /// A mapping of the large graphs, with one of the small ones in its place.
    pub fn patched(&self, images: &[u32], inside: &[u32]) -> Vec<u32> {
        let mut images = images.to_vec();
        for (&node, &place) in self.nodes[0].iter().zip(inside) {
            images[node as usize] = self.nodes[1].get(place as usize).copied().unwrap_or(ABSENT);
        }
        images
    }
}
