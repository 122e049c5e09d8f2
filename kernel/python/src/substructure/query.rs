//! A pattern resolved against one collection.

use nearmatch_substructure::grafd::verify::{Candidate, part, verify};
use nearmatch_substructure::{Query, Shape, Test, Verdicts};
use numpy::PyReadonlyArray1;
use pyo3::prelude::*;

use super::{Array, PyMembers, SubstructureHits, require};
use crate::detached::detached;
use crate::graph::Shared;

/// Per element, the codes that fit it. `None` stands for all.
type Codes = Vec<Option<Vec<u32>>>;
/// Per element, the rows that fit it.
type Masks<'py> = Vec<Option<Array<'py, bool>>>;

/// The distinct tests of some elements, and which each has.
#[derive(Default)]
struct Tests {
    distinct: Vec<(Vec<bool>, Option<Shared<bool>>)>,
    of_element: Vec<u32>,
}

impl Tests {
    fn new(codes: Codes, masks: Masks, code_count: usize, row_count: usize) -> PyResult<Self> {
        require(codes.len() == masks.len(), "each element needs codes and a mask")?;
        let (mut tests, mut keys) = (Self::default(), Vec::new());
        for (codes, mask) in codes.iter().zip(&masks) {
            let key = (codes, mask.as_ref().map(Bound::as_ptr));
            let position = keys.iter().position(|known| *known == key).unwrap_or(keys.len());
            tests.of_element.push(position as u32);
            if position == keys.len() {
                keys.push(key);
                let mut table = vec![codes.is_none(); code_count];
                for &code in codes.iter().flatten() {
                    require((code as usize) < code_count, "a code has no value")?;
                    table[code as usize] = true;
                }
                let rows = mask.clone().map(Shared::new).transpose()?;
                require(
                    rows.as_ref().is_none_or(|rows| rows.as_slice().len() == row_count),
                    "a mask is of other rows",
                )?;
                tests.distinct.push((table, rows));
            }
        }
        Ok(tests)
    }

    fn view(&self) -> Vec<Test<'_>> {
        self.distinct
            .iter()
            .map(|(codes, rows)| Test { codes, rows: rows.as_ref().map(Shared::as_slice) })
            .collect()
    }
}

#[pyclass(name = "SubstructureQuery", module = "nearmatch.engine._kernel", frozen)]
pub struct PyQuery {
    members: Py<PyMembers>,
    nodes: Tests,
    relationships: Tests,
    ends: Vec<(u32, u32, bool)>,
}

impl PyQuery {
    pub fn members(&self) -> &PyMembers {
        self.members.get()
    }

    pub fn view(&self) -> Query<'_> {
        let directed = self.members().view().graph.directed;
        Query {
            shape: Shape::new(self.nodes.of_element.len(), self.ends.iter().map(|e| [e.0, e.1]).collect()),
            node_tests: self.nodes.view(),
            relationship_tests: self.relationships.view(),
            node_test: self.nodes.of_element.clone(),
            relationship_test: self.relationships.of_element.clone(),
            directed: self.ends.iter().map(|ends| ends.2 && directed).collect(),
        }
    }
}

#[pymethods]
impl PyQuery {
    #[new]
    #[pyo3(signature = (members, *, labels, node_masks, types, relationship_masks, ends))]
    fn new(
        members: Py<PyMembers>,
        labels: Codes,
        node_masks: Masks,
        types: Codes,
        relationship_masks: Masks,
        ends: Vec<(u32, u32, bool)>,
    ) -> PyResult<Self> {
        let (owner, graph) = (members.get(), members.get().view().graph);
        let nodes = Tests::new(labels, node_masks, owner.label_count, graph.node_count())?;
        let relationships = Tests::new(types, relationship_masks, owner.type_count, graph.types.len())?;
        let inside = ends.iter().all(|ends| (ends.0.max(ends.1) as usize) < nodes.of_element.len());
        require(
            inside && ends.len() == relationships.of_element.len(),
            "the relationships' ends are malformed",
        )?;
        Ok(Self { members, nodes, relationships, ends })
    }

    /// The number of relationships.
    #[getter]
    fn size(&self) -> usize {
        self.ends.len()
    }

    /// `candidates` holds a member, its least distance and its greatest for each. The answer names
    /// candidates by their position.
    fn verify<'py>(
        &self,
        py: Python<'py>,
        candidates: PyReadonlyArray1<'py, u32>,
        memoise: bool,
        timeout: Option<f64>,
        threads: usize,
    ) -> PyResult<SubstructureHits> {
        let members = self.members().view();
        let triples = candidates.as_slice()?.as_chunks().0.iter();
        let candidates: Vec<_> =
            triples.map(|&[member, least, most]| Candidate { member, least, most }).collect();
        require(candidates.iter().all(|c| (c.member as usize) < members.count()), "there is no such member")?;
        let ((answer, reuse), _) = detached(py, timeout, threads, |control| {
            let verdicts = Verdicts::new(candidates.len());
            let reuse = verify(&self.view(), &members, &candidates, memoise, &verdicts, control);
            (verdicts.into_answer(), reuse)
        })?;
        SubstructureHits::new(
            py,
            answer,
            &[("sequences_built", reuse.built), ("sequences_reused", reuse.reused)],
        )
    }

    fn part(&self, py: Python<'_>, member: usize, distance: u32) -> PyResult<[Vec<u32>; 2]> {
        let members = self.members().view();
        require(member < members.count(), "there is no such member")?;
        let (images, _) = detached(py, None, 1, |control| {
            part(&self.view(), &members, member, distance, &control.ticker())
        })?;
        Ok(images.unwrap_or_default()) // only an interrupt stops it, and that has been raised
    }
}
