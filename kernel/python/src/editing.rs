//! Bindings of `nearmatch-editing`.

use nearmatch_base::{Graph, Stopped};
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
/// A graph, with the codes that its label codes and type codes stand for if they are not the other side's.
type Recoded<'py> = (Bound<'py, PyGraph>, Option<(Vec<u32>, Vec<u32>)>);
type Tally = (u64, u64, u64, u64);
/// Members, distances, the undecided (`None` for all the rest) and the counts.
type Found<'py> = (Array<'py, u32>, Array<'py, u32>, Option<Array<'py, u32>>, Tally);
/// Each pair's two members and distance, the members whose search was cut short, and the counts.
type FoundPairs<'py> = (Array<'py, u32>, Array<'py, u32>, Array<'py, u32>, Array<'py, u32>, Tally);

fn part<'a>((graph, codes): &'a Recoded) -> PyResult<Part<'a>> {
    let graph: Graph = graph.get().view();
    let covers = |codes: &[u32], table: &[u32]| codes.iter().all(|&code| (code as usize) < table.len());
    if codes
        .as_ref()
        .is_some_and(|(labels, types)| !covers(graph.labels, labels) || !covers(graph.types, types))
    {
        return Err(PyValueError::new_err("a code has no translation"));
    }
    Ok(Part { recode: codes.as_ref().map(|(labels, types)| (&labels[..], &types[..])), ..Part::whole(graph) })
}

fn members<'a>(union: &'a PyGraph, offsets: &'a Shared<u32>, directed: bool) -> Members<'a> {
    Members { union: union.view(), offsets: offsets.as_slice(), directed }
}

fn in_time<T>((result, _): (Result<T, Stopped>, bool)) -> PyResult<T> {
    result.map_err(|Stopped| PyTimeoutError::new_err(()))
}

fn tally(counts: Counts) -> Tally {
    (counts.scanned, counts.candidates, counts.searched, counts.nodes)
}

/// The distance and each node's image, or `None` above the budget.
#[pyfunction]
#[expect(clippy::too_many_arguments)]
fn edit_mapping(
    py: Python<'_>,
    a: Recoded,
    b: &PyGraph,
    directed: bool,
    anchors: Vec<(u32, u32)>,
    floor: u32,
    budget: u32,
    timeout: Option<f64>,
) -> PyResult<Option<(u32, Vec<u32>)>> {
    let (a, b) = (part(&a)?, Part::whole(b.view()));
    if anchors.iter().any(|(node, image)| !a.nodes.contains(node) || !b.nodes.contains(image)) {
        return Err(PyValueError::new_err("an anchor is not a node"));
    }
    let (verdict, images) = in_time(detached(py, timeout, 1, |control| {
        let (query, other) = (Query::new(Shape::of(&a, directed)), Shape::of(&b, directed));
        let comparison = Comparison { anchors: &anchors, floor, ..Comparison::within(budget) };
        let mut verifier = Verifier::default();
        let verdict = verifier.compare(&query, &other, comparison, &control.ticker())?;
        Ok((verdict, verifier.mapping(&query, &other)))
    })?)?;
    match verdict {
        Verdict::Exactly(distance) => Ok(Some((distance, images))),
        Verdict::TooLarge => Err(PyOverflowError::new_err(())),
        Verdict::Beyond | Verdict::Open => Ok(None),
    }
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
) -> PyResult<(Array<'py, u32>, Array<'py, u8>, Array<'py, u32>)> {
    let signatures = Shared::new(signatures)?;
    let Arrangement { members, boxes, contents } = in_time(detached(py, timeout, 1, |control| {
        arrange(signatures.as_slice().as_chunks().0, &control.ticker())
    })?)?;
    let (boxes, contents) = (boxes.into_flattened().into_flattened(), contents.into_flattened());
    Ok((members.into_pyarray(py), boxes.into_pyarray(py), contents.into_pyarray(py)))
}

#[pyclass(module = "nearmatch.engine._kernel", frozen)]
struct EditIndex {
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
    fn view(&self) -> Index<'_> {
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

fn all_compared(answers: &[Answer], options: SearchOptions) -> PyResult<()> {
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
    fn search<'py>(
        &self,
        py: Python<'py>,
        queries: Vec<Recoded>,
        max_distance: u32,
        top_k: Option<usize>,
        most_hits: usize,
        timeout: Option<f64>,
        threads: usize,
    ) -> PyResult<Vec<Found<'py>>> {
        let parts = queries.iter().map(part).collect::<PyResult<Vec<_>>>()?;
        let options = SearchOptions { max_distance, top_k, has_deadline: timeout.is_some(), most_hits };
        let query = |index: usize| (Shape::of(&parts[index], self.directed), Eligible::All);
        let (answers, _) = detached(py, timeout, threads, |control| {
            self.view().search(parts.len(), query, options, control)
        })?;
        all_compared(&answers, options)?;
        let found = answers.into_iter().map(|answer| {
            let (distances, members): (Vec<_>, Vec<_>) = answer.hits.into_iter().unzip();
            let undecided = match answer.undecided {
                Undecided::None => Some(Vec::new().into_pyarray(py)),
                Undecided::These(members) => Some(members.into_pyarray(py)),
                Undecided::Rest => None,
            };
            (members.into_pyarray(py), distances.into_pyarray(py), undecided, tally(answer.counts))
        });
        Ok(found.collect())
    }

    /// Searches from every member: among the later ones, or under `top_k` among all others.
    fn pairs<'py>(
        &self,
        py: Python<'py>,
        max_distance: u32,
        top_k: Option<usize>,
        most_hits: usize,
        timeout: Option<f64>,
        threads: usize,
    ) -> PyResult<FoundPairs<'py>> {
        let (index, options) =
            (self.view(), SearchOptions { max_distance, top_k, has_deadline: timeout.is_some(), most_hits });
        let eligible = if top_k.is_some() { Eligible::Except } else { Eligible::After };
        let query =
            |member: usize| (Shape::of(&index.members.part(member), self.directed), eligible(member as u32));
        let (answers, _) = detached(py, timeout, threads, |control| {
            index.search(index.members.count(), query, options, control)
        })?;
        found_pairs(py, 0.., answers, options)
    }

    /// The same from some `rows` of another shard. Both shards' members were dealt in turn from one
    /// collection, and `turn` is this shard's place in that round less the other's.
    fn pairs_from<'py>(
        &self,
        others: (Bound<'py, PyGraph>, Array<'py, u32>, Array<'py, u32>),
        turn: isize,
        max_distance: u32,
        top_k: Option<usize>,
        timeout: Option<f64>,
        threads: usize,
    ) -> PyResult<FoundPairs<'py>> {
        let (union, offsets, rows) = others;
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
        let options =
            SearchOptions { max_distance, top_k, has_deadline: timeout.is_some(), most_hits: usize::MAX };
        let (answers, _) = detached(py, timeout, threads, |control| {
            self.view().search(rows.len(), query, options, control)
        })?;
        found_pairs(py, rows.iter().copied(), answers, options)
    }
}

fn found_pairs(
    py: Python<'_>,
    searching: impl Iterator<Item = u32>,
    answers: Vec<Answer>,
    options: SearchOptions,
) -> PyResult<FoundPairs<'_>> {
    all_compared(&answers, options)?;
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
    let [a, b, distances, undecided] = [a, b, distances, undecided].map(|values| values.into_pyarray(py));
    Ok((a, b, distances, undecided, tally(counts)))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("EDIT_MAX_NODES", MAX_NODES)?;
    module.add("EDIT_MAX_RELATIONSHIPS", MAX_RELATIONSHIPS)?;
    module.add("EDIT_SIGNATURE_BYTES", BYTES)?;
    module.add("EDIT_SKETCH_BYTES", sketch::BYTES)?;
    module.add_class::<EditIndex>()?;
    module.add_function(wrap_pyfunction!(edit_mapping, module)?)?;
    module.add_function(wrap_pyfunction!(edit_signatures, module)?)?;
    module.add_function(wrap_pyfunction!(edit_sketches, module)?)?;
    module.add_function(wrap_pyfunction!(edit_tree, module)?)
}
