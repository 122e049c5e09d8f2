//! The steps that SAPPER and SASUM take for one variant, which is named by the relationships it lacks.

use nearmatch_base::{Control, Stopped};
use nearmatch_papers::variants::{Exact, NodeFilter, Table, Variant, extended, having, lacking_just};
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use super::indexes::{NeighbourIndex, TwoStepIndex};
use super::{Outgrown, Rows, finished, rows_of};
use crate::matching::query::PyQuery;

#[pyclass(module = "nearmatch.engine._kernel", frozen)]
pub struct VariantMatcher {
    query: Py<PyQuery>,
    index: Py<NeighbourIndex>,
    two_steps: Py<TwoStepIndex>,
    filter: NodeFilter,
}

#[pymethods]
impl VariantMatcher {
    #[new]
    fn new(
        py: Python<'_>,
        query: Py<PyQuery>,
        index: Py<NeighbourIndex>,
        two_steps: Py<TwoStepIndex>,
        timeout: Option<f64>,
    ) -> PyResult<Self> {
        let neighbourhoods = &index.get().0;
        let filter = finished(py, query.get(), (timeout, 1), |query, control| {
            NodeFilter::new(query, neighbourhoods, &control.ticker())
        })?;
        Ok(Self { query, index, two_steps, filter })
    }

    /// Per pattern relationship, how many graph relationships fit it and its ends.
    fn frequencies(&self, py: Python<'_>, timeout: Option<f64>) -> PyResult<Vec<usize>> {
        finished(py, self.query.get(), (timeout, 1), |query, control| {
            self.filter.frequencies(query, &control.ticker())
        })
    }

    /// Graph nodes among which are all that `prime` maps to in an embedding.
    fn prime_images<'py>(
        &self,
        py: Python<'py>,
        without: Vec<usize>,
        prime: usize,
        timeout: Option<f64>,
    ) -> PyResult<Bound<'py, PyArray1<u32>>> {
        let images = self.with_variant(py, (&without, None), (timeout, 1), |variant, control| {
            self.exact(variant, Some(prime), control)?.promising_starts(&control.ticker())
        })?;
        Ok(images.into_pyarray(py))
    }

    /// Matches exactly. `dropped` is a node that is left out with its relationships. The search begins at the
    /// node `first`, with `starts` for its images, if they are given.
    #[pyo3(signature = (without, *, dropped, first, starts, max_rows, timeout, threads))]
    #[expect(clippy::too_many_arguments, reason = "Python passes them by keyword")]
    fn embeddings<'py>(
        &self,
        py: Python<'py>,
        without: Vec<usize>,
        dropped: Option<usize>,
        first: Option<usize>,
        starts: Option<PyReadonlyArray1<'py, u32>>,
        max_rows: usize,
        timeout: Option<f64>,
        threads: usize,
    ) -> PyResult<Rows<'py>> {
        let starts = starts.map(|images| images.as_array().to_vec());
        let table = self.with_variant(py, (&without, dropped), (timeout, threads), |variant, control| {
            let exact = self.exact(variant, first, control)?;
            Ok(exact.embeddings(starts.as_deref().unwrap_or(exact.starts()), max_rows, control))
        })?;
        self.rows(py, table)
    }

    /// The variant's embeddings, from those of the variant that also lacks `added`.
    fn having<'py>(
        &self,
        without: Vec<usize>,
        table: PyReadonlyArray2<'py, u32>,
        added: usize,
        timeout: Option<f64>,
    ) -> PyResult<Rows<'py>> {
        self.derived(&without, table, timeout, |variant, cells, control| {
            having(variant, cells, added, &control.ticker()).map(Some)
        })
    }

    /// The variant's embeddings, from those of the base graph without its node `leaf`.
    fn extended<'py>(
        &self,
        without: Vec<usize>,
        table: PyReadonlyArray2<'py, u32>,
        leaf: usize,
        max_rows: usize,
        timeout: Option<f64>,
    ) -> PyResult<Rows<'py>> {
        self.derived(&without, table, timeout, |variant, cells, control| {
            extended(variant, cells, (leaf, &self.filter.unfiltered[leaf]), max_rows, &control.ticker())
        })
    }

    /// Of the variant's embeddings, the matches that miss just the relationships that it lacks.
    fn lacking_just<'py>(
        &self,
        without: Vec<usize>,
        table: PyReadonlyArray2<'py, u32>,
        timeout: Option<f64>,
    ) -> PyResult<Rows<'py>> {
        self.derived(&without, table, timeout, |variant, cells, control| {
            lacking_just(variant, cells, &control.ticker()).map(Some)
        })
    }
}

impl VariantMatcher {
    fn with_variant<T: Send>(
        &self,
        py: Python<'_>,
        (without, dropped): (&[usize], Option<usize>),
        limits: (Option<f64>, usize),
        work: impl FnOnce(&Variant, &Control) -> Result<T, Stopped> + Send,
    ) -> PyResult<T> {
        let result = finished(py, self.query.get(), limits, |query, control| {
            Variant::new(query, without, dropped).map(|variant| work(&variant, control)).transpose()
        })?;
        result.ok_or_else(|| PyValueError::new_err("this is not a connected variant of the pattern"))
    }

    fn derived<'py>(
        &self,
        without: &[usize],
        table: PyReadonlyArray2<'py, u32>,
        timeout: Option<f64>,
        derive: impl FnOnce(&Variant, &[u32], &Control) -> Result<Table, Stopped> + Send,
    ) -> PyResult<Rows<'py>> {
        let (py, cells) = (table.py(), table.as_slice()?);
        let work = |variant: &Variant, control: &Control| derive(variant, cells, control);
        self.rows(py, self.with_variant(py, (without, None), (timeout, 1), work)?)
    }

    fn exact<'a>(
        &self,
        variant: &'a Variant<'a>,
        first: Option<usize>,
        control: &Control,
    ) -> Result<Exact<'a>, Stopped> {
        let indexes = (&self.index.get().0, &self.two_steps.get().0);
        Ok(Exact::new(variant, self.filter.candidates(variant, indexes, &control.ticker())?, first))
    }

    fn rows<'py>(&self, py: Python<'py>, table: Table) -> PyResult<Rows<'py>> {
        rows_of(py, table.ok_or_else(|| Outgrown::new_err(()))?, self.filter.unfiltered.len())
    }
}
