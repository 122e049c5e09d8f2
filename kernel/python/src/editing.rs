//! Bindings of `nearmatch-editing`, and of the common subgraph, which takes graphs in the same way.

use nearmatch_base::Stopped;
use nearmatch_costs::common::{CommonSubgraph, largest};
use nearmatch_editing::members::Members;
use nearmatch_editing::search::{Answer, Counts, Eligible, Index, SearchOptions, Undecided};
use nearmatch_editing::shape::{Part, Shape};
use nearmatch_editing::signature::{BYTES, Layout};
use nearmatch_editing::sketch;
use nearmatch_editing::tree::{Arrangement, Tree, arrange};
use nearmatch_editing::verify::{Comparison, MAX_NODES, MAX_RELATIONSHIPS, Query, Verdict, Verifier};
use numpy::{IntoPyArray, PyArray1};
use pyo3::exceptions::{PyMemoryError, PyOverflowError, PyTimeoutError, PyValueError};
use pyo3::prelude::*;

use crate::detached::detached;
use crate::graph::{PyGraph, Shared};

type Array<'py, T> = Bound<'py, PyArray1<T>>;
type Positions = Py<PyArray1<u32>>;

/// A graph with its label codes and type codes translated to the other side's, unless they are the same.
#[pyclass(module = "nearmatch.engine._kernel", frozen)]
struct RecodedGraph {
    graph: Py<PyGraph>,
    tables: Option<(Vec<u32>, Vec<u32>)>,
}

#[pymethods]
impl RecodedGraph {
    #[new]
    #[pyo3(signature = (graph, labels=None, types=None))]
    fn new(graph: Py<PyGraph>, labels: Option<Vec<u32>>, types: Option<Vec<u32>>) -> PyResult<Self> {
        let (view, tables) = (graph.get().view(), labels.zip(types));
        let covers = |codes: &[u32], table: &[u32]| codes.iter().all(|&code| (code as usize) < table.len());
        if tables
            .as_ref()
            .is_some_and(|(labels, types)| !covers(view.labels, labels) || !covers(view.types, types))
        {
            return Err(PyValueError::new_err("a code has no translation"));
        }
        Ok(Self { graph, tables })
    }
}

impl RecodedGraph {
    fn part(&self) -> Part<'_> {
        let recode = self.tables.as_ref().map(|(labels, types)| (&labels[..], &types[..]));
        Part { recode, ..Part::whole(self.graph.get().view()) }
    }
}

/// Python gets it as a dict.
#[derive(Clone, IntoPyObject)]
struct Stats {
    scanned: u64,
    candidates: u64,
    searched: u64,
    search_nodes: u64,
}

impl From<Counts> for Stats {
    fn from(Counts { scanned, candidates, searched, nodes }: Counts) -> Self {
        Self { scanned, candidates, searched, search_nodes: nodes }
    }
}

#[pyclass(module = "nearmatch.engine._kernel", frozen, get_all)]
struct EditHits {
    members: Positions,
    distances: Positions,
    /// `None` for every member that is not a hit.
    undecided: Option<Positions>,
    stats: Stats,
}

#[pyclass(module = "nearmatch.engine._kernel", frozen, get_all)]
struct EditPairs {
    a: Positions,
    b: Positions,
    distances: Positions,
    /// The members whose search was cut short.
    undecided: Positions,
    stats: Stats,
}

/// Python gets it as a dict, whose keys are the names of the index's arrays.
#[derive(IntoPyObject)]
struct TreeArrays<'py> {
    members: Array<'py, u32>,
    boxes: Array<'py, u8>,
    contents: Array<'py, u32>,
}

fn members<'a>(union: &'a PyGraph, offsets: &'a Shared<u32>, directed: bool) -> Members<'a> {
    Members { union: union.view(), offsets: offsets.as_slice(), directed }
}

fn in_time<T>((result, _): (Result<T, Stopped>, bool)) -> PyResult<T> {
    result.map_err(|Stopped| PyTimeoutError::new_err(()))
}

/// The distance and each node's image, or `None` above the budget. It times out after `max_steps` too.
#[pyfunction]
#[expect(clippy::too_many_arguments)]
fn edit_mapping(
    py: Python<'_>,
    a: &RecodedGraph,
    b: &PyGraph,
    directed: bool,
    anchors: Vec<(u32, u32)>,
    floor: u32,
    budget: u32,
    max_steps: u64,
    timeout: Option<f64>,
) -> PyResult<Option<(u32, Vec<u32>)>> {
    let (a, b) = (a.part(), Part::whole(b.view()));
    if anchors.iter().any(|(node, image)| !a.nodes.contains(node) || !b.nodes.contains(image)) {
        return Err(PyValueError::new_err("an anchor is not a node"));
    }
    let (verdict, images) = in_time(detached(py, timeout, 1, |control| {
        let (query, other) = (Query::new(Shape::of(&a, directed)), Shape::of(&b, directed));
        let comparison = Comparison { anchors: &anchors, floor, budget, max_steps };
        let mut verifier = Verifier::default();
        let verdict = verifier.compare(&query, &other, comparison, &control.ticker())?;
        Ok((verdict, verifier.mapping(&query, &other)))
    })?)?;
    match verdict {
        Verdict::Exactly(distance) => Ok(Some((distance, images))),
        Verdict::TooLarge => Err(PyOverflowError::new_err(())),
        Verdict::Open => Err(PyTimeoutError::new_err(())),
        Verdict::Beyond => Ok(None),
    }
}

/// The pairs of nodes, the most relationships that there can be, and whether the graphs are too large.
#[pyfunction]
fn common_subgraph(
    py: Python<'_>,
    a: &RecodedGraph,
    b: &PyGraph,
    directed: bool,
    memory: usize,
    timeout: Option<f64>,
    threads: usize,
) -> PyResult<(Vec<[u32; 2]>, usize, bool)> {
    let (a, b) = (a.part(), Part::whole(b.view()));
    let (CommonSubgraph { pairs, upper, too_large }, _) = detached(py, timeout, threads, |control| {
        largest(&Shape::of(&a, directed), &Shape::of(&b, directed), memory, control)
    })?;
    Ok((pairs, upper, too_large))
}

/// The layout, chosen now if none is given, and the signatures of the members from `first` on.
#[pyfunction]
#[expect(clippy::too_many_arguments)]
fn edit_signatures<'py>(
    py: Python<'py>,
    union: &PyGraph,
    offsets: Array<'py, u32>,
    directed: bool,
    layout: Option<[Vec<u8>; 2]>,
    first: usize,
    timeout: Option<f64>,
    threads: usize,
) -> PyResult<([Vec<u8>; 2], Array<'py, u8>)> {
    let offsets = Shared::new(offsets)?;
    let members = members(union, &offsets, directed);
    if !members.is_valid() {
        return Err(PyValueError::new_err("the offsets do not divide the nodes"));
    }
    let (layout, signatures) = in_time(detached(py, timeout, threads, |control| {
        let layout = layout.map_or_else(|| members.layout(&control.ticker()), Ok)?;
        let signatures = members.signatures(Layout([&layout[0], &layout[1]]), first, control)?;
        Ok((layout, signatures))
    })?)?;
    Ok((layout, signatures.into_flattened().into_pyarray(py)))
}

/// The sketches of the members from `first` on.
#[pyfunction]
fn edit_sketches<'py>(
    py: Python<'py>,
    union: &PyGraph,
    offsets: Array<'py, u32>,
    directed: bool,
    first: usize,
    timeout: Option<f64>,
    threads: usize,
) -> PyResult<Array<'py, u8>> {
    let offsets = Shared::new(offsets)?;
    let members = members(union, &offsets, directed);
    if !members.is_valid() {
        return Err(PyValueError::new_err("the offsets do not divide the nodes"));
    }
    let sketches = in_time(detached(py, timeout, threads, |control| members.sketches(first, control))?)?;
    Ok(sketches.into_flattened().into_pyarray(py))
}

/// The order of the signatures in the tree, its boxes, and what each holds.
#[pyfunction]
fn edit_tree<'py>(
    py: Python<'py>,
    signatures: Array<'py, u8>,
    timeout: Option<f64>,
) -> PyResult<TreeArrays<'py>> {
    let signatures = Shared::new(signatures)?;
    let Arrangement { members, boxes, contents } = in_time(detached(py, timeout, 1, |control| {
        arrange(signatures.as_slice().as_chunks().0, &control.ticker())
    })?)?;
    let (boxes, contents) = (boxes.into_flattened().into_flattened(), contents.into_flattened());
    Ok(TreeArrays {
        members: members.into_pyarray(py),
        boxes: boxes.into_pyarray(py),
        contents: contents.into_pyarray(py),
    })
}

#[pyclass(module = "nearmatch.engine._kernel", frozen)]
pub struct EditIndex {
    union: Py<PyGraph>,
    offsets: Shared<u32>,
    directed: bool,
    layout: [Vec<u8>; 2],
    members: Shared<u32>,
    signatures: Shared<u8>,
    boxes: Shared<u8>,
    contents: Shared<u32>,
    sketches: Shared<u8>,
}

impl EditIndex {
    pub fn view(&self) -> Index<'_> {
        Index {
            members: members(self.union.get(), &self.offsets, self.directed),
            layout: Layout([&self.layout[0], &self.layout[1]]),
            tree: Tree {
                members: self.members.as_slice(),
                signatures: self.signatures.as_slice().as_chunks().0,
                boxes: self.boxes.as_slice().as_chunks().0.as_chunks().0,
                contents: self.contents.as_slice().as_chunks().0,
            },
            sketches: self.sketches.as_slice().as_chunks().0,
        }
    }
}

fn require_all_compared(answers: &[Answer], options: SearchOptions) -> PyResult<()> {
    let hits: usize = answers.iter().map(|answer| answer.hits.len()).sum();
    if hits > options.most_hits {
        return Err(PyMemoryError::new_err(hits));
    }
    answers
        .iter()
        .find_map(|answer| answer.too_large)
        .map_or(Ok(()), |member| Err(PyOverflowError::new_err(member)))
}

#[pymethods]
impl EditIndex {
    #[new]
    #[expect(clippy::too_many_arguments)]
    fn new(
        union: Py<PyGraph>,
        offsets: Array<'_, u32>,
        directed: bool,
        layout: [Vec<u8>; 2],
        members: Array<'_, u32>,
        signatures: Array<'_, u8>,
        boxes: Array<'_, u8>,
        contents: Array<'_, u32>,
        sketches: Array<'_, u8>,
    ) -> PyResult<Self> {
        let (offsets, members) = (Shared::new(offsets)?, Shared::new(members)?);
        let (signatures, boxes) = (Shared::new(signatures)?, Shared::new(boxes)?);
        let (contents, sketches) = (Shared::new(contents)?, Shared::new(sketches)?);
        let index = Self { union, offsets, directed, layout, members, signatures, boxes, contents, sketches };
        let Index { members, tree, sketches, .. } = index.view();
        if !members.is_valid()
            || !tree.is_valid()
            || [tree.members.len(), sketches.len()] != [members.count(); 2]
        {
            return Err(PyValueError::new_err("the index does not fit the collection"));
        }
        Ok(index)
    }

    #[expect(clippy::too_many_arguments)]
    fn search(
        &self,
        py: Python<'_>,
        queries: Vec<Py<RecodedGraph>>,
        max_distance: u32,
        top_k: Option<usize>,
        most_hits: usize,
        timeout: Option<f64>,
        threads: usize,
    ) -> PyResult<Vec<EditHits>> {
        let parts: Vec<_> = queries.iter().map(|query| query.get().part()).collect();
        let options = SearchOptions { max_distance, top_k, has_deadline: timeout.is_some(), most_hits };
        let query = |index: usize| (Shape::of(&parts[index], self.directed), Eligible::All);
        let (answers, _) = detached(py, timeout, threads, |control| {
            self.view().search(parts.len(), query, options, control)
        })?;
        require_all_compared(&answers, options)?;
        let found = answers.into_iter().map(|answer| {
            let (distances, members): (Vec<_>, Vec<_>) = answer.hits.into_iter().unzip();
            let undecided = match answer.undecided {
                Undecided::None => Some(Vec::new()),
                Undecided::These(members) => Some(members),
                Undecided::Rest => None,
            };
            let array = |values: Vec<u32>| values.into_pyarray(py).unbind();
            EditHits {
                members: array(members),
                distances: array(distances),
                undecided: undecided.map(array),
                stats: answer.counts.into(),
            }
        });
        Ok(found.collect())
    }

    /// Searches from every member: among the later ones, or under `top_k` among all others.
    fn pairs(
        &self,
        py: Python<'_>,
        max_distance: u32,
        top_k: Option<usize>,
        most_hits: usize,
        timeout: Option<f64>,
        threads: usize,
    ) -> PyResult<EditPairs> {
        let (index, options) =
            (self.view(), SearchOptions { max_distance, top_k, has_deadline: timeout.is_some(), most_hits });
        let eligible = if top_k.is_some() { Eligible::Except } else { Eligible::After };
        let query =
            |member: usize| (Shape::of(&index.members.part(member), self.directed), eligible(member as u32));
        let (answers, _) = detached(py, timeout, threads, |control| {
            index.search(index.members.count(), query, options, control)
        })?;
        collect_pairs(py, 0.., answers, options)
    }

    /// The same from some `rows` of another shard. Both shards' members were dealt in turn from one
    /// collection, and `turn` is this shard's place in that round less the other's.
    #[expect(clippy::too_many_arguments)]
    fn pairs_from<'py>(
        &self,
        union: Bound<'py, PyGraph>,
        offsets: Array<'py, u32>,
        rows: Array<'py, u32>,
        turn: isize,
        max_distance: u32,
        top_k: Option<usize>,
        most_hits: usize,
        timeout: Option<f64>,
        threads: usize,
    ) -> PyResult<EditPairs> {
        let (py, offsets, rows) = (union.py(), Shared::new(offsets)?, Shared::new(rows)?);
        let (others, rows) = (members(union.get(), &offsets, self.directed), rows.as_slice());
        if !others.is_valid() || rows.iter().any(|&row| row as usize >= others.count()) {
            return Err(PyValueError::new_err("these are not rows of a shard"));
        }
        let eligible = |row: u32| match top_k {
            Some(_) if turn == 0 => Eligible::Except(row),
            Some(_) => Eligible::All,
            None => row.checked_sub(u32::from(turn > 0)).map_or(Eligible::All, Eligible::After),
        };
        let query = |index: usize| {
            (Shape::of(&others.part(rows[index] as usize), self.directed), eligible(rows[index]))
        };
        let options = SearchOptions { max_distance, top_k, has_deadline: timeout.is_some(), most_hits };
        let (answers, _) = detached(py, timeout, threads, |control| {
            self.view().search(rows.len(), query, options, control)
        })?;
        collect_pairs(py, rows.iter().copied(), answers, options)
    }
}

fn collect_pairs(
    py: Python<'_>,
    searching: impl Iterator<Item = u32>,
    answers: Vec<Answer>,
    options: SearchOptions,
) -> PyResult<EditPairs> {
    require_all_compared(&answers, options)?;
    let ([mut a, mut b, mut distances, mut undecided], mut counts) = <([Vec<u32>; 4], Counts)>::default();
    for (member, answer) in searching.zip(answers) {
        for (distance, other) in answer.hits {
            a.push(member);
            b.push(other);
            distances.push(distance);
        }
        if !matches!(answer.undecided, Undecided::None) {
            undecided.push(member);
        }
        counts += answer.counts;
    }
    let [a, b, distances, undecided] =
        [a, b, distances, undecided].map(|values| values.into_pyarray(py).unbind());
    Ok(EditPairs { a, b, distances, undecided, stats: counts.into() })
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("EDIT_MAX_NODES", MAX_NODES)?;
    module.add("EDIT_MAX_RELATIONSHIPS", MAX_RELATIONSHIPS)?;
    module.add("EDIT_SIGNATURE_BYTES", BYTES)?;
    module.add("EDIT_SKETCH_BYTES", sketch::BYTES)?;
    module.add_class::<EditIndex>()?;
    module.add_class::<RecodedGraph>()?;
    module.add_class::<EditHits>()?;
    module.add_class::<EditPairs>()?;
    module.add_function(wrap_pyfunction!(common_subgraph, module)?)?;
    module.add_function(wrap_pyfunction!(edit_mapping, module)?)?;
    module.add_function(wrap_pyfunction!(edit_signatures, module)?)?;
    module.add_function(wrap_pyfunction!(edit_sketches, module)?)?;
    module.add_function(wrap_pyfunction!(edit_tree, module)?)
}
