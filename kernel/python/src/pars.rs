//! Bindings of `nearmatch-pars`. A method returns `None` if the time ran out.

use std::sync::Mutex;

use nearmatch_base::{ABSENT, Graph};
use nearmatch_pars::partition::{Goal, NO_PART, Partitioner};
use nearmatch_pars::search::{Candidate, Inverted, MATCHES, Partitioned, TOO_FAR, UNDECIDED, gather};
use nearmatch_pars::sequence::Sequencer;
use nearmatch_pars::workload::Workload;
use nearmatch_pars::{Graphs, SmallGraph};
use numpy::{IntoPyArray, PyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::detached::detached;
use crate::graph::{PyGraph, Shared};

type Array<'py, T> = Bound<'py, PyArray1<T>>;

/// Python gets it as a dict, whose keys are the names of the index's arrays.
#[derive(IntoPyObject)]
struct Parts<'py> {
    node_parts: Array<'py, u8>,
    relationship_parts: Array<'py, u8>,
}

#[pyclass(module = "nearmatch.engine._kernel", frozen, get_all)]
struct ParsCodes {
    /// Per member and part, the bytes of its code if it has one.
    codes: Vec<Option<Vec<u8>>>,
    /// Per node, its position in its code.
    ranks: Py<PyArray1<u16>>,
}

#[pyclass(module = "nearmatch.engine._kernel", frozen, get_all)]
struct ParsVerdicts {
    distances: Py<PyArray1<u32>>,
    /// The candidates that extension decided.
    extended: u64,
    /// The states that A* expanded.
    states: u64,
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("PARS_NO_PART", NO_PART)?;
    module.add("PARS_MATCHES", MATCHES)?;
    module.add("PARS_TOO_FAR", TOO_FAR)?;
    module.add("PARS_UNDECIDED", UNDECIDED)?;
    module.add_class::<PyGraphs>()?;
    module.add_class::<PyPartitioner>()?;
    module.add_class::<PyPartitioned>()?;
    module.add_class::<ParsCodes>()?;
    module.add_class::<ParsVerdicts>()?;
    module.add_class::<PyInverted>()
}

fn require(condition: bool, otherwise: &'static str) -> PyResult<()> {
    condition.then_some(()).ok_or_else(|| PyValueError::new_err(otherwise))
}

#[pyclass(name = "ParsGraphs", module = "nearmatch.engine._kernel", frozen)]
struct PyGraphs {
    graph: Py<PyGraph>,
    offsets: [Shared<u32>; 2],
    directed: bool,
    frequency: Vec<u32>,
}

impl PyGraphs {
    fn view(&self) -> Graphs<'_> {
        let [node_offsets, relationship_offsets] = self.offsets.each_ref().map(Shared::as_slice);
        Graphs {
            graph: Graph { directed: self.directed, ..self.graph.get().view() },
            node_offsets,
            relationship_offsets,
        }
    }

    fn only(&self) -> PyResult<SmallGraph> {
        require(self.view().count() == 1, "a query is one graph")?;
        Ok(self.view().member(0))
    }
}

#[pymethods]
impl PyGraphs {
    #[new]
    fn new(
        graph: Py<PyGraph>,
        node_offsets: Array<'_, u32>,
        relationship_offsets: Array<'_, u32>,
        directed: bool,
    ) -> PyResult<Self> {
        let labels = graph.get().view().labels;
        let mut frequency = vec![0; labels.iter().max().map_or(0, |&code| code as usize + 1)];
        labels.iter().for_each(|&label| frequency[label as usize] += 1);
        let offsets = [Shared::new(node_offsets)?, Shared::new(relationship_offsets)?];
        let graphs = Self { graph, offsets, directed, frequency };
        graphs.view().validate().map_err(PyValueError::new_err)?;
        Ok(graphs)
    }
}

#[pyclass(name = "ParsPartitioner", module = "nearmatch.engine._kernel", frozen)]
struct PyPartitioner {
    graphs: Py<PyGraphs>,
    parts: u8,
    workload: Workload,
    /// The threads' memories, which outlive a call.
    idle: Mutex<Vec<Partitioner>>,
}

#[pymethods]
impl PyPartitioner {
    #[new]
    fn new(graphs: Py<PyGraphs>, parts: u8, workload: &PyGraphs) -> PyResult<Self> {
        require(parts > 0, "there must be a partition")?;
        let workload = (0..workload.view().count()).map(|member| workload.view().member(member)).collect();
        Ok(Self { graphs, parts, workload: Workload::new(workload), idle: Mutex::default() })
    }

    /// The partition of each node and of each relationship of some members.
    fn partition<'py>(
        &self,
        py: Python<'py>,
        start: usize,
        stop: usize,
        timeout: Option<f64>,
        threads: usize,
    ) -> PyResult<Option<Parts<'py>>> {
        let (graphs, frequency) = (self.graphs.get().view(), &self.graphs.get().frequency);
        require(start <= stop && stop <= graphs.count(), "there are no such members")?;
        let goal = Goal { parts: self.parts, workload: &self.workload, frequency };
        let idle = || self.idle.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
        let ((owners, memories), _) = detached(py, timeout, threads, |control| {
            gather(
                control,
                stop - start,
                || idle().pop().unwrap_or_default(),
                |partitioner, task, ticker| {
                    partitioner.partition(&graphs.member(start + task), &goal, (start + task) as u64, ticker)
                },
            )
        })?;
        idle().extend(memories);
        let parts =
            owners.into_iter().map(|owners| owners.map(|owners| (owners.nodes, owners.relationships)));
        let parts: Option<(Vec<_>, Vec<_>)> = parts.collect();
        Ok(parts.map(|(nodes, relationships)| Parts {
            node_parts: nodes.concat().into_pyarray(py),
            relationship_parts: relationships.concat().into_pyarray(py),
        }))
    }
}

#[pyclass(name = "ParsPartitioned", module = "nearmatch.engine._kernel", frozen)]
struct PyPartitioned {
    graphs: Py<PyGraphs>,
    parts: u8,
    owners: [Shared<u8>; 2],
}

impl PyPartitioned {
    fn view(&self) -> Partitioned<'_> {
        let ([node_parts, relationship_parts], graphs) =
            (self.owners.each_ref().map(Shared::as_slice), self.graphs.get());
        Partitioned {
            graphs: graphs.view(),
            parts: self.parts as usize,
            node_parts,
            relationship_parts,
            frequency: &graphs.frequency,
        }
    }
}

#[pymethods]
impl PyPartitioned {
    #[new]
    fn new(
        graphs: Py<PyGraphs>,
        parts: u8,
        node_parts: Array<'_, u8>,
        relationship_parts: Array<'_, u8>,
    ) -> PyResult<Self> {
        let owners = [Shared::new(node_parts)?, Shared::new(relationship_parts)?];
        let graph = graphs.get().view().graph;
        let sized = owners.each_ref().map(|owners| owners.as_slice().len())
            == [graph.node_count(), graph.types.len()];
        require(sized && parts > 0, "the partitions are of other graphs")?;
        Ok(Self { graphs, parts, owners })
    }

    fn encode(
        &self,
        py: Python<'_>,
        start: usize,
        stop: usize,
        timeout: Option<f64>,
        threads: usize,
    ) -> PyResult<Option<ParsCodes>> {
        let view = self.view();
        require(start <= stop && stop <= view.graphs.count(), "there are no such members")?;
        let ((members, _), _) = detached(py, timeout, threads, |control| {
            gather(control, stop - start, Sequencer::default, |sequencer, task, ticker| {
                view.encode(start + task, sequencer, ticker)
            })
        })?;
        let (mut all_codes, mut all_ranks) = (Vec::new(), Vec::new());
        for member in members {
            let Some(member) = member else { return Ok(None) };
            let (codes, ranks) =
                member.ok_or_else(|| PyValueError::new_err("a partitioning is malformed"))?;
            let bytes = |code: &Vec<u32>| code.iter().flat_map(|word| word.to_ne_bytes()).collect();
            all_codes.extend((0..view.parts).map(|part| codes.get(part).map(bytes)));
            all_ranks.extend(ranks);
        }
        Ok(Some(ParsCodes { codes: all_codes, ranks: all_ranks.into_pyarray(py).unbind() }))
    }
}

#[pyclass(name = "ParsInverted", module = "nearmatch.engine._kernel", frozen)]
struct PyInverted {
    partitioned: Py<PyPartitioned>,
    codes: Shared<u32>,
    code_offsets: Shared<u32>,
    partitions: Shared<u32>,
    ranks: Shared<u16>,
}

impl PyInverted {
    fn view(&self) -> Inverted<'_> {
        let [codes, code_offsets, partitions] =
            [&self.codes, &self.code_offsets, &self.partitions].map(Shared::as_slice);
        Inverted {
            partitioned: self.partitioned.get().view(),
            codes,
            code_offsets,
            partitions,
            ranks: self.ranks.as_slice(),
        }
    }

    fn check(&self, mut members: impl Iterator<Item = u32>) -> PyResult<()> {
        let count = self.view().partitioned.graphs.count();
        require(members.all(|member| (member as usize) < count), "there is no such member")
    }
}

#[pymethods]
impl PyInverted {
    #[new]
    fn new(
        partitioned: Py<PyPartitioned>,
        codes: Array<'_, u32>,
        code_offsets: Array<'_, u32>,
        partitions: Array<'_, u32>,
        ranks: Array<'_, u16>,
    ) -> PyResult<Self> {
        let (codes, code_offsets) = (Shared::new(codes)?, Shared::new(code_offsets)?);
        let inverted = Self {
            partitioned,
            codes,
            code_offsets,
            partitions: Shared::new(partitions)?,
            ranks: Shared::new(ranks)?,
        };
        let Inverted { partitioned, codes, code_offsets, partitions, ranks } = inverted.view();
        let sound = code_offsets.is_sorted()
            && code_offsets.last() == Some(&(codes.len() as u32))
            && partitions.len() == partitioned.graphs.count() * partitioned.parts
            && partitions
                .iter()
                .all(|&partition| partition == ABSENT || partition as usize + 1 < code_offsets.len())
            && ranks.len() == partitioned.node_parts.len();
        require(sound, "the inverted index is malformed")?;
        Ok(inverted)
    }

    fn probe<'py>(
        &self,
        py: Python<'py>,
        query: &PyGraphs,
        timeout: Option<f64>,
        threads: usize,
    ) -> PyResult<Option<Array<'py, u32>>> {
        let query = query.only()?;
        let (depths, _) = detached(py, timeout, threads, |control| self.view().probe(&query, control))?;
        Ok(depths.map(|depths| depths.into_pyarray(py)))
    }

    fn label_bounds<'py>(
        &self,
        py: Python<'py>,
        query: &PyGraphs,
        members: Array<'py, u32>,
        timeout: Option<f64>,
        threads: usize,
    ) -> PyResult<Option<Array<'py, u32>>> {
        let (query, members) = (query.only()?, Shared::new(members)?);
        self.check(members.as_slice().iter().copied())?;
        let (bounds, _) = detached(py, timeout, threads, |control| {
            self.view().label_bounds(&query, members.as_slice(), control)
        })?;
        Ok(bounds.map(|bounds| bounds.into_pyarray(py)))
    }

    /// Per member: itself, its failing pieces and its seed.
    #[expect(clippy::too_many_arguments)]
    fn candidates<'py>(
        &self,
        py: Python<'py>,
        query: &PyGraphs,
        depths: Array<'py, u32>,
        members: Array<'py, u32>,
        threshold: u32,
        recycle: bool,
        timeout: Option<f64>,
        threads: usize,
    ) -> PyResult<Option<Array<'py, u32>>> {
        let (query, depths, members) = (query.only()?, Shared::new(depths)?, Shared::new(members)?);
        self.check(members.as_slice().iter().copied())?;
        require(
            depths.as_slice().len() + 1 == self.code_offsets.as_slice().len(),
            "each partition needs a depth",
        )?;
        let (candidates, _) = detached(py, timeout, threads, |control| {
            self.view().candidates(
                &query,
                depths.as_slice(),
                members.as_slice(),
                (threshold, recycle),
                control,
            )
        })?;
        let flat =
            |all: Vec<Candidate>| all.iter().flat_map(|c| [c.member, c.failing, c.seed]).collect::<Vec<_>>();
        Ok(candidates.map(|candidates| flat(candidates).into_pyarray(py)))
    }

    fn verify<'py>(
        &self,
        py: Python<'py>,
        query: &PyGraphs,
        candidates: Array<'py, u32>,
        threshold: u32,
        timeout: Option<f64>,
        threads: usize,
    ) -> PyResult<ParsVerdicts> {
        let (query, triples) = (query.only()?, Shared::new(candidates)?);
        let triples = triples.as_slice().as_chunks().0.iter();
        let candidates: Vec<_> =
            triples.map(|&[member, failing, seed]| Candidate { member, failing, seed }).collect();
        self.check(candidates.iter().map(|candidate| candidate.member))?;
        let ((distances, [extended, states]), _) = detached(py, timeout, threads, |control| {
            self.view().verify(&query, &candidates, threshold, control)
        })?;
        Ok(ParsVerdicts { distances: distances.into_pyarray(py).unbind(), extended, states })
    }
}
