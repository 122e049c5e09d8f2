//! Bindings of `nearmatch-watch`. The structs are read from the classes of `engine/watching`.

use std::sync::OnceLock;

use nearmatch_base::{ABSENT, Control, Halt, Stopped};
use nearmatch_matching::{MAX_NODES, Set};
use nearmatch_watch::pattern::{Gap, Part, Pattern, Relationship, Seed, Seeds, Start};
use nearmatch_watch::store::{Attributes, Edit, NOWHERE, Store};
use nearmatch_watch::{Call, Failure, Found, Options, Watcher};
use numpy::{IntoPyArray, PyArray1, PyArrayMethods, PyReadonlyArray1};
use pyo3::exceptions::{PyMemoryError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyFloat, PyInt, PyList, PyTuple};

use crate::detached::detached;
use crate::graph::PyGraph;
use crate::matching::conditions::read_terms;

type Array<'py, T> = Bound<'py, PyArray1<T>>;
/// Masks, and the tags and bits of columns, with a row for each element of a graph.
type Packed<'py> =
    (Vec<PyReadonlyArray1<'py, bool>>, Vec<(PyReadonlyArray1<'py, u8>, PyReadonlyArray1<'py, i64>)>);
/// Places, with their masks and their columns' values.
type Listed<'py> = (Vec<u32>, Vec<Vec<bool>>, Vec<Bound<'py, PyList>>);
type MatchesOut<'py> = (usize, Array<'py, u32>, Array<'py, u32>, Array<'py, u8>, Array<'py, u8>);
type FoundOut<'py> = (Vec<MatchesOut<'py>>, Vec<u32>, Vec<u32>);
type OutcomeOut<'py> = (Vec<i128>, Vec<Option<FoundOut<'py>>>);

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<PyWatcher>()
}

fn require(holds: bool) -> PyResult<()> {
    if holds { Ok(()) } else { Err(PyValueError::new_err("these arrays do not fit this watch")) }
}

#[derive(FromPyObject)]
struct RelationshipIn {
    source: usize,
    target: usize,
    directed: bool,
    mask: Option<usize>,
    required: bool,
    cost: usize,
}

#[derive(FromPyObject)]
struct PartIn<'py> {
    term: Bound<'py, PyTuple>,
    nodes: Vec<usize>,
    relationships: Vec<usize>,
    waiving: Vec<usize>,
}

#[derive(FromPyObject)]
struct SeedIn {
    start: Start,
    precedences: Vec<(usize, usize)>,
}

#[derive(FromPyObject)]
struct SeedsIn {
    nodes: Vec<SeedIn>,
    relationships: Vec<SeedIn>,
    pairs: Vec<(SeedIn, Option<usize>)>,
}

#[derive(FromPyObject)]
struct PatternIn<'py> {
    nodes: Vec<usize>,
    untested: Vec<usize>,
    optional: Vec<usize>,
    relationships: Vec<RelationshipIn>,
    weights: Option<Vec<usize>>,
    budget: usize,
    induced: bool,
    parts: Vec<PartIn<'py>>,
    gaps: Vec<Gap>,
    moves: Vec<(usize, Vec<Vec<usize>>)>,
    seeds: SeedsIn,
    tally: Option<u32>,
}

impl PatternIn<'_> {
    fn read(self, of_nodes: &[bool]) -> PyResult<Pattern> {
        require((1..=MAX_NODES).contains(&self.nodes.len()))?;
        let terms: Vec<_> = self.parts.iter().map(|part| part.term.clone()).collect();
        let fits = |column: usize, is_of_nodes| of_nodes.get(column) == Some(&is_of_nodes);
        let part = |PartIn { nodes, relationships, waiving, .. }| Part {
            nodes: Set::from_iter(nodes),
            relationships,
            waiving,
        };
        let relationship = |RelationshipIn { source, target, directed, mask, required, cost }| Relationship {
            source,
            target,
            directed,
            mask,
            required,
            cost,
        };
        let seed = |SeedIn { start, precedences }| Seed { start, precedences };
        Ok(Pattern {
            terms: read_terms(&terms, &fits, [self.nodes.len(), self.relationships.len()])?,
            nodes: self.nodes,
            untested: Set::from_iter(self.untested),
            optional: Set::from_iter(self.optional),
            tally: self.tally,
            relationships: self.relationships.into_iter().map(relationship).collect(),
            weights: self.weights,
            budget: self.budget,
            induced: self.induced,
            parts: self.parts.into_iter().map(part).collect(),
            gaps: self.gaps,
            moves: self.moves,
            seeds: Seeds {
                nodes: self.seeds.nodes.into_iter().map(seed).collect(),
                relationships: self.seeds.relationships.into_iter().map(seed).collect(),
                pairs: self.seeds.pairs.into_iter().map(|(own, mask)| (seed(own), mask)).collect(),
            },
        })
    }
}

#[derive(FromPyObject)]
struct OptionsIn {
    nearest: u8,
    farthest: u8,
    by_node_set: bool,
    by_relationships: bool,
    listing: bool,
    with_kept: bool,
}

#[pyclass(name = "Watcher", module = "nearmatch.engine._kernel")]
struct PyWatcher {
    watcher: Watcher,
    /// For nodes and for relationships, how many masks and columns they have.
    shapes: [[usize; 2]; 2],
}

#[pymethods]
impl PyWatcher {
    #[new]
    #[pyo3(signature = (graph, *, nodes, relationships, of_nodes, key, patterns, options))]
    fn new(
        graph: &Bound<'_, PyGraph>,
        nodes: Packed<'_>,
        relationships: Packed<'_>,
        of_nodes: Vec<bool>,
        key: Option<usize>,
        patterns: Vec<PatternIn<'_>>,
        options: OptionsIn,
    ) -> PyResult<Self> {
        let view = graph.get().view();
        let attributes =
            [read_packed(nodes, view.node_count())?, read_packed(relationships, view.types.len())?];
        let shapes = attributes.each_ref().map(|own| [own.masks.len(), own.columns.len()]);
        let patterns =
            patterns.into_iter().map(|pattern| pattern.read(&of_nodes)).collect::<PyResult<_>>()?;
        let OptionsIn { nearest, farthest, by_node_set, by_relationships, listing, with_kept } = options;
        let (nearest, farthest) = (nearest.into(), farthest.into());
        let options = Options { nearest, farthest, by_node_set, by_relationships, listing, with_kept };
        let store = graph.py().detach(|| Store::new(&view, attributes, of_nodes, key));
        Ok(Self { watcher: Watcher::new(store, patterns, options), shapes })
    }

    #[getter]
    fn nbytes(&self) -> usize {
        self.watcher.bytes()
    }

    fn write(&mut self, py: Python<'_>, edit: (Listed<'_>, Listed<'_>, Vec<Option<u32>>)) -> PyResult<()> {
        let edit = self.read_edit(edit)?;
        py.detach(|| self.watcher.write(edit));
        Ok(())
    }

    fn apply<'py>(
        &mut self,
        edit: (Listed<'py>, Listed<'py>, Vec<Option<u32>>),
        answer: &Bound<'py, PyAny>,
        rank: &Bound<'py, PyAny>,
        timeout: Option<f64>,
        max_bytes: usize,
    ) -> PyResult<Option<OutcomeOut<'py>>> {
        let (py, edit, raised) = (answer.py(), self.read_edit(edit)?, OnceLock::new());
        let (answer, rank) = (answer.as_unbound(), rank.as_unbound());
        let run = |control: &Control| {
            let stop = |error: PyErr| -> Stopped {
                raised.get_or_init(|| error);
                control.halt(Halt::Interrupted)
            };
            let oracle = |question: usize, codes: &[u32]| {
                Python::attach(|py| answer.call1(py, (question, codes))?.extract(py)).map_err(stop)
            };
            let rank = |of_nodes: bool, places: &[u32]| {
                Python::attach(|py| rank.call1(py, (of_nodes, places))?.extract(py)).map_err(stop)
            };
            self.watcher
                .apply(edit, Call { ticker: &control.ticker(), oracle: &oracle, rank: &rank, max_bytes })
        };
        let (outcome, _) = detached(py, timeout, 1, run)?;
        raised.into_inner().map_or(Ok(()), Err)?;
        match outcome {
            Ok(outcome) => Ok(Some((outcome.gains, outcome.found.map(|found| found_out(py, found)).into()))),
            Err(Failure::Stopped) => Ok(None),
            Err(Failure::TooLarge) => Err(PyMemoryError::new_err("an edit affects too many mappings")),
        }
    }
}

impl PyWatcher {
    /// The ends come in pairs, and are None for a relationship that is dropped.
    fn read_edit(&self, (nodes, relationships, ends): (Listed, Listed, Vec<Option<u32>>)) -> PyResult<Edit> {
        require(ends.len() == 2 * relationships.0.len() && nodes.0.iter().all(|&place| place < ABSENT / 2))?;
        let ends: Vec<_> =
            ends.chunks_exact(2).map(|pair| pair[0].zip(pair[1]).map_or(NOWHERE, Into::into)).collect();
        let ((nodes, of_nodes), (relationships, of_relationships)) =
            (read_listed(nodes, self.shapes[0])?, read_listed(relationships, self.shapes[1])?);
        Ok(Edit::new((&nodes, of_nodes), (&relationships, of_relationships), &ends))
    }
}

fn read_packed((masks, columns): Packed, rows: usize) -> PyResult<Attributes> {
    let masks = masks.iter().map(|mask| Ok(mask.to_vec()?)).collect::<PyResult<_>>()?;
    let columns =
        columns.iter().map(|(tags, bits)| Ok((tags.to_vec()?, bits.to_vec()?))).collect::<PyResult<_>>()?;
    sized(Attributes { masks, columns }, rows)
}

fn read_listed((places, masks, columns): Listed, shape: [usize; 2]) -> PyResult<(Vec<u32>, Attributes)> {
    require(places.is_empty() || [masks.len(), columns.len()] == shape)?;
    let columns =
        columns.iter().map(|values| values.iter().map(encode).collect()).collect::<PyResult<_>>()?;
    let attributes = sized(Attributes { masks, columns }, places.len())?;
    Ok((places, attributes))
}

fn sized(attributes: Attributes, rows: usize) -> PyResult<Attributes> {
    require(attributes.masks.iter().all(|mask| mask.len() == rows))?;
    require(attributes.columns.iter().all(|(tags, bits)| [tags.len(), bits.len()] == [rows; 2]))?;
    Ok(attributes)
}

/// A null, a boolean or a number as `engine/evaluation/condition_values.py` encodes it, or a tag with bits.
fn encode(value: Bound<'_, PyAny>) -> PyResult<(u8, i64)> {
    if value.is_exact_instance_of::<PyInt>() {
        Ok((3, value.extract()?))
    } else if let Ok(real) = value.cast::<PyFloat>() {
        Ok((4, real.value().to_bits() as i64))
    } else if let Ok(truth) = value.cast::<PyBool>() {
        Ok((1 + u8::from(truth.is_true()), 0))
    } else if value.is_none() {
        Ok((0, 0))
    } else {
        value.extract()
    }
}

fn found_out(py: Python<'_>, Found { matches, nodes, relationships }: Found) -> Option<FoundOut<'_>> {
    let arrays = matches.into_iter().map(|(choice, own, previous)| {
        let (mappings, assigned) = (own.mappings.into_pyarray(py), own.assigned.into_pyarray(py));
        (choice, mappings, assigned, own.distances.into_pyarray(py), previous.into_pyarray(py))
    });
    (!nodes.is_empty()).then(|| (arrays.collect(), nodes, relationships))
}
