//! GrafD's features: mining them, and measuring members and queries against them.

use nearmatch_base::spread;
use nearmatch_substructure::grafd::feature::{Feature, LARGEST, Relationship};
use nearmatch_substructure::grafd::mining::{Growth, Support, grow};
use nearmatch_substructure::grafd::{index, probe};
use numpy::IntoPyArray;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use super::{Array, PyMembers, PyQuery, require};
use crate::detached::detached;

/// One way in which a feature grows, and the graphs of the sample that have the result.
#[pyclass(module = "nearmatch.engine._kernel", frozen, get_all)]
#[derive(Clone)]
struct GrafdGrowth {
    /// Of the new node, if there is one.
    label: Option<u32>,
    relationships: Vec<Relationship>,
    support: Support,
}

#[pyclass(module = "nearmatch.engine._kernel", frozen, get_all)]
#[derive(Clone)]
struct GrafdGrown {
    /// The feature's own.
    support: Support,
    /// The frequent ones.
    growths: Vec<GrafdGrowth>,
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("GRAFD_LARGEST_FEATURE", LARGEST)?;
    module.add_class::<GrafdGrowth>()?;
    module.add_class::<GrafdGrown>()?;
    module.add_class::<PyFeatures>()
}

#[pyclass(name = "GrafdFeatures", module = "nearmatch.engine._kernel", frozen)]
struct PyFeatures {
    members: Py<PyMembers>,
    features: Vec<Feature>,
}

#[pymethods]
impl PyFeatures {
    #[new]
    fn new(members: Py<PyMembers>, features: Vec<(Vec<u32>, Vec<Relationship>)>) -> PyResult<Self> {
        let (owner, count) = (members.get(), features.len());
        let features = features.into_iter().map(|(labels, relationships)| {
            let known = labels.iter().all(|&label| (label as usize) < owner.label_count)
                && relationships.iter().all(|r| (r.2 as usize) < owner.type_count);
            require(known, "a code has no value")?;
            Feature::new(labels, relationships, &owner.view(), count).map_err(PyValueError::new_err)
        });
        Ok(Self { features: features.collect::<PyResult<_>>()?, members })
    }

    #[expect(clippy::too_many_arguments)]
    fn grow(
        &self,
        py: Python<'_>,
        sample: Vec<u32>,
        within: Vec<Support>,
        induced: bool,
        least_support: u32,
        timeout: Option<f64>,
        threads: usize,
    ) -> PyResult<Option<Vec<GrafdGrown>>> {
        let members = self.members.get().view();
        require(sample.iter().all(|&member| (member as usize) < members.count()), "there is no such member")?;
        let sized = within.iter().all(|support| support.len() == sample.len().div_ceil(8));
        require(
            sized && within.len() == self.features.len(),
            "each feature needs a bit per graph of the sample",
        )?;
        let (states, timed_out) = detached(py, timeout, threads, |control| {
            spread(control, within.len(), Vec::new, |done, task, ticker| {
                let grown = grow(&self.features[task], &members, &sample, &within[task], induced, ticker)?;
                let frequent = |growth: &(Growth, Support)| {
                    growth.1.iter().map(|byte| byte.count_ones()).sum::<u32>() >= least_support
                };
                let growths =
                    grown.growths.into_iter().filter(frequent).map(|((label, relationships), support)| {
                        GrafdGrowth { label, relationships, support }
                    });
                done.push((task, GrafdGrown { support: grown.support, growths: growths.collect() }));
                Ok(())
            })
        })?;
        let mut done = states.concat();
        done.sort_unstable_by_key(|feature| feature.0);
        Ok((!timed_out).then(|| done.into_iter().map(|feature| feature.1).collect()))
    }

    fn rows<'py>(
        &self,
        py: Python<'py>,
        start: usize,
        stop: usize,
        reach: u32,
        timeout: Option<f64>,
        threads: usize,
    ) -> PyResult<Option<Array<'py, u8>>> {
        let members = self.members.get().view();
        require(start <= stop && stop <= members.count(), "there are no such members")?;
        let (cells, _) = detached(py, timeout, threads, |control| {
            index::rows(&self.features, &members, start..stop, reach, control)
        })?;
        Ok(cells.ok().map(|cells| cells.into_pyarray(py)))
    }

    fn probe<'py>(
        &self,
        py: Python<'py>,
        query: &PyQuery,
        reach: u32,
        timeout: Option<f64>,
    ) -> PyResult<Option<Array<'py, u8>>> {
        require(std::ptr::eq(query.members(), self.members.get()), "the query is of other graphs")?;
        let directed = self.members.get().view().graph.directed;
        let (cells, _) = detached(py, timeout, 1, |control| {
            probe::probe(&query.view(), &self.features, directed, reach, &control.ticker())
        })?;
        Ok(cells.ok().map(|cells| cells.into_pyarray(py)))
    }
}
