//! Turning mappings into matches, as `engine/matching/refining.py` describes it.

use nearmatch_base::{Control, Halt, Stopped};
use nearmatch_matching::Query;
use nearmatch_matching::conditions::{Chooser, NodeSets};
use numpy::{IntoPyArray, PyArrayMethods};
use pyo3::prelude::*;

const BATCH_WORDS: usize = 1 << 18;

#[derive(Clone, Copy, FromPyObject)]
pub struct Refinement {
    nearest: u8,
    farthest: u8,
    by_node_set: bool,
    by_relationships: bool,
    with_ties: bool,
}

/// Matches on their way to Python.
struct Batch<'a> {
    emit: &'a Py<PyAny>,
    width: usize,
    rows: Vec<u32>,
    assigned: Vec<u32>,
    distances: Vec<u8>,
    /// Whether more are wanted, or the error of the callback.
    wanted: PyResult<bool>,
}

impl Batch<'_> {
    fn send(&mut self) -> bool {
        if !self.rows.is_empty() && matches!(self.wanted, Ok(true)) {
            let (shape, take) = ([self.rows.len(), self.width], std::mem::take::<Vec<u32>>);
            self.wanted = Python::attach(|py| {
                let rows = take(&mut self.rows).into_pyarray(py);
                let assigned = take(&mut self.assigned).into_pyarray(py).reshape(shape)?;
                let distances = std::mem::take(&mut self.distances).into_pyarray(py);
                self.emit.call1(py, (rows, assigned, distances))?.is_truthy(py)
            });
        }
        matches!(self.wanted, Ok(true))
    }
}

impl Refinement {
    /// Returns whether `emit` wants more.
    pub fn apply(
        self,
        (query, control): (&Query, &Control),
        weights: Option<&[usize]>,
        (mappings, missing): (&[u32], Option<&[u8]>),
        emit: &Py<PyAny>,
    ) -> PyResult<bool> {
        let (rows, assigned, distances) = Default::default();
        let mut batch =
            Batch { emit, width: query.relationships.len(), rows, assigned, distances, wanted: Ok(true) };
        let mut chooser = Chooser::new(query, control, weights);
        let mut node_sets = self.by_node_set.then(|| NodeSets::new(query, control, weights));
        let (nearest, farthest) = (usize::from(self.nearest), usize::from(self.farthest));
        let mut refine = |(mapping, row): (&[u32], u32)| {
            let mut add = |assigned: &[u32], distance: usize| {
                // A test in Python that was interrupted has given no answer.
                if control.halted().is_some() {
                    return Err(Stopped);
                }
                if distance >= nearest {
                    batch.rows.push(row);
                    batch.assigned.extend_from_slice(assigned);
                    batch.distances.push(distance as u8);
                }
                let goes_on = batch.assigned.len() < BATCH_WORDS || batch.send();
                if goes_on { Ok(()) } else { Err(control.halt(Halt::Cancelled)) }
            };
            let expected = missing.map(|missing| usize::from(missing[row as usize]));
            chooser.expect(expected);
            if self.by_relationships && !self.by_node_set {
                return chooser.each_maximal(mapping, farthest, &mut add);
            }
            let Some((distance, best)) = chooser.best(mapping, farthest)? else { return Ok(()) };
            if distance < nearest || !node_sets.as_mut().map_or(Ok(true), |s| s.is_best(mapping, distance))? {
                return Ok(());
            }
            if self.with_ties {
                chooser.expect(expected);
                chooser.each_maximal(mapping, distance, &mut add)
            } else {
                add(best, distance)
            }
        };
        // The control has the reason for a stop, and what was found until then is right.
        let _ = mappings.chunks_exact(query.nodes.len()).zip(0..).try_for_each(&mut refine);
        batch.send();
        batch.wanted
    }
}
