//! Bindings of `nearmatch-costs`.

use std::time::{Duration, Instant};

use nearmatch_base::{Stopped, spread};
use nearmatch_costs::compare::{ALIGNED, Comparer, Goal};
use nearmatch_costs::meter::Meter;
use nearmatch_costs::nearest::{Query, Search};
use nearmatch_costs::prices::{Change, Costs, Least, Member, Members, Prices, best_pairs, rounded};
use numpy::{IntoPyArray, PyArray1};
use pyo3::exceptions::{PyTimeoutError, PyValueError};
use pyo3::prelude::*;

use crate::detached::detached;
use crate::editing::EditIndex;
use crate::graph::{PyGraph, Shared};

type Array<'py, T> = Bound<'py, PyArray1<T>>;

fn shared<T: numpy::Element>(object: &Bound<'_, PyAny>, name: &str) -> PyResult<Shared<T>> {
    Shared::new(object.getattr(name)?.cast_into()?)
}

/// Read from a `Tariff`.
struct Tariff {
    delete: Shared<f64>,
    insert: Shared<f64>,
    table: Shared<f64>,
    points: [Shared<f64>; 2],
    dimensions: usize,
    scale: f64,
    least: Least,
    shared: bool,
}

impl Tariff {
    fn read(tariff: &Bound<'_, PyAny>) -> PyResult<Self> {
        let (delete, insert) = (shared::<f64>(tariff, "delete")?, shared::<f64>(tariff, "insert")?);
        let least = |costs: &Shared<f64>| costs.as_slice().iter().copied().reduce(f64::min).unwrap_or(0.0);
        let change = tariff.getattr("least_change")?.extract()?;
        Ok(Self {
            least: Least { delete: least(&delete), insert: least(&insert), change },
            delete,
            insert,
            table: shared(tariff, "table")?,
            points: [shared(tariff, "row_points")?, shared(tariff, "column_points")?],
            dimensions: tariff.getattr("dimensions")?.extract()?,
            scale: tariff.getattr("scale")?.extract()?,
            shared: tariff.getattr("shared")?.extract()?,
        })
    }

    fn view(&self) -> Prices<'_> {
        let ([from, to], &Self { dimensions, scale, least, shared, .. }) =
            (self.points.each_ref().map(Shared::as_slice), self);
        let change = match self.table.as_slice() {
            _ if dimensions > 0 => Change::Euclidean { from, to, dimensions, scale },
            [] => Change::Flat(scale),
            table => Change::Table(table),
        };
        Prices { delete: self.delete.as_slice(), insert: self.insert.as_slice(), change, least, shared }
    }
}

/// Graphs that lie side by side, with kinds for their labels and types.
#[pyclass(module = "nearmatch.engine._kernel", frozen)]
struct KindGraphs {
    union: Py<PyGraph>,
    nodes: Shared<u32>,
    relationships: Shared<u32>,
    roots: Option<Shared<u32>>,
}

#[pymethods]
impl KindGraphs {
    #[new]
    fn new(
        union: Py<PyGraph>,
        nodes: Array<'_, u32>,
        relationships: Array<'_, u32>,
        roots: Option<Array<'_, u32>>,
    ) -> PyResult<Self> {
        let (nodes, relationships) = (Shared::new(nodes)?, Shared::new(relationships)?);
        if nodes.as_slice().is_empty() || nodes.as_slice().len() != relationships.as_slice().len() {
            return Err(PyValueError::new_err("the offsets do not divide the graph"));
        }
        Ok(Self { union, nodes, relationships, roots: roots.map(Shared::new).transpose()? })
    }
}

impl KindGraphs {
    fn view(&self) -> Members<'_> {
        let (nodes, relationships) = (self.nodes.as_slice(), self.relationships.as_slice());
        Members {
            union: self.union.get().view(),
            nodes,
            relationships,
            roots: self.roots.as_ref().map(Shared::as_slice),
        }
    }
}

#[pyclass(module = "nearmatch.engine._kernel", frozen, get_all)]
struct NearMembers {
    queries: Py<PyArray1<u32>>,
    members: Py<PyArray1<u32>>,
    lower: Py<PyArray1<f64>>,
    upper: Py<PyArray1<f64>>,
    mappings: Vec<(u32, u32, Vec<u32>)>,
    too_large: Option<u32>,
    unreached: Vec<u32>,
    counts: Py<PyArray1<u64>>,
}

/// Comparisons from some graphs, the rows, to others, the columns.
#[pyclass(module = "nearmatch.engine._kernel", frozen)]
struct EditComparer {
    rows: Vec<Py<KindGraphs>>,
    /// Where each part of `rows` ends.
    ends: Vec<usize>,
    columns: Py<KindGraphs>,
    tariffs: [Tariff; 2],
    unit: bool,
    memory: usize,
}

impl EditComparer {
    fn costs(&self) -> Costs<'_> {
        Costs { nodes: self.tariffs[0].view(), relationships: self.tariffs[1].view(), unit: self.unit }
    }

    fn row(&self, row: usize) -> Member<'_> {
        let part = self.ends.partition_point(|&end| end <= row);
        let members = self.rows[part].get().view();
        members.get(row + members.count() - self.ends[part])
    }

    fn goal(&self, threads: usize) -> Goal<'_> {
        Goal {
            anchors: &[],
            hint: &[],
            floor: 0.0,
            budget: f64::INFINITY,
            memory: self.memory / threads.max(1),
            parallel: false,
        }
    }
}

#[pymethods]
impl EditComparer {
    #[new]
    fn new(
        rows: Vec<Py<KindGraphs>>,
        columns: Py<KindGraphs>,
        nodes: &Bound<'_, PyAny>,
        relationships: &Bound<'_, PyAny>,
        unit: bool,
        memory: usize,
    ) -> PyResult<Self> {
        let mut count = 0;
        let mut end = |part: &Py<KindGraphs>| {
            count += part.get().view().count();
            count
        };
        let (ends, tariffs) =
            (rows.iter().map(&mut end).collect(), [Tariff::read(nodes)?, Tariff::read(relationships)?]);
        Ok(Self { rows, ends, columns, tariffs, unit, memory })
    }

    /// From a row to a column: the bounds, the mapping, and whether they are too large.
    #[expect(clippy::too_many_arguments)]
    fn bounds(
        &self,
        py: Python<'_>,
        row: usize,
        column: usize,
        anchors: Vec<(u32, u32)>,
        hint: Vec<u32>,
        floor: f64,
        budget: f64,
        timeout: Option<f64>,
        threads: usize,
    ) -> PyResult<(f64, f64, Vec<u32>, bool)> {
        let goal = Goal { anchors: &anchors, hint: &hint, floor, budget, parallel: true, ..self.goal(1) };
        let (found, _) = detached(py, timeout, threads, |control| {
            let (a, b) = (self.row(row), self.columns.get().view().get(column));
            Comparer::default().compare(&self.costs(), &a, &b, goal, &Meter::unlimited(&control.ticker()))
        })?;
        Ok((found.lower, found.upper, found.images, found.too_large))
    }

    /// The lower and upper bound of each pair in turn.
    fn pairs<'py>(
        &self,
        rows: Array<'py, u32>,
        columns: Array<'py, u32>,
        timeout_per_pair: Option<f64>,
        threads: usize,
    ) -> PyResult<Array<'py, f64>> {
        let (py, rows, columns) = (rows.py(), Shared::new(rows)?, Shared::new(columns)?);
        let (rows, columns, costs, goal) =
            (rows.as_slice(), columns.as_slice(), self.costs(), self.goal(threads));
        let each = timeout_per_pair.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
        let (done, _) = detached(py, None, threads, |control| {
            spread(control, rows.len(), <(Comparer, Vec<_>)>::default, |(comparer, done), pair, ticker| {
                let meter =
                    Meter::new(ticker, u64::MAX, each.and_then(|each| Instant::now().checked_add(each)));
                let (a, b) =
                    (self.row(rows[pair] as usize), self.columns.get().view().get(columns[pair] as usize));
                let found = comparer.compare(&costs, &a, &b, goal, &meter);
                done.push((pair, [found.lower, found.upper]));
                control.halted().map_or(ticker.tick(meter.spent() as usize / 4 + 256), |_| Err(Stopped))
            })
        })?;
        let mut bounds = vec![[0.0, f64::INFINITY]; rows.len()];
        done.into_iter().flat_map(|(_, done)| done).for_each(|(pair, found)| bounds[pair] = found);
        Ok(bounds.into_flattened().into_pyarray(py))
    }

    /// With `within`, the rows are the columns. `share` is the first column to search, and the step.
    /// `index` is that of the columns, with the most edits that the budget allows.
    #[expect(clippy::too_many_arguments)]
    fn nearest(
        &self,
        rows: Array<'_, u32>,
        within: bool,
        share: (usize, usize),
        index: Option<(Py<EditIndex>, u32)>,
        budget: f64,
        top_k: Option<usize>,
        most_hits: usize,
        timeout: Option<f64>,
        threads: usize,
    ) -> PyResult<NearMembers> {
        let (py, rows) = (rows.py(), Shared::new(rows)?);
        let rows = rows.as_slice();
        let query = |&row: &u32| Query { graph: self.row(row as usize), own: within.then_some(row) };
        let search = Search {
            costs: self.costs(),
            queries: &rows.iter().map(query).collect::<Vec<_>>(),
            members: self.columns.get().view(),
            index: index.as_ref().map(|(index, radius)| (index.get().view(), *radius)),
            first: share.0,
            step: share.1.max(1),
            budget,
            top_k,
            has_deadline: timeout.is_some(),
            most_hits,
            memory: self.goal(threads).memory,
        };
        let (lanes, _) = detached(py, timeout, threads, |control| search.run(control))?;
        let ([mut queries, mut members, mut unreached], [mut lower, mut upper]) =
            <([Vec<u32>; 3], [Vec<f64>; 2])>::default();
        let (mut mappings, mut too_large, mut counts) = (Vec::new(), None, vec![[0; 4]; rows.len()]);
        for lane in lanes {
            let row = rows[lane.query];
            unreached.extend((!lane.scanned).then_some(row));
            counts[lane.query].iter_mut().zip(lane.counts).for_each(|(count, more)| *count += more);
            for candidate in lane.candidates() {
                let (member, bounds) = (candidate.member, candidate.bounds);
                queries.push(row);
                members.push(member);
                lower.push(bounds.lower);
                upper.push(bounds.upper);
                too_large = too_large.or(bounds.too_large.then_some(member));
                if bounds.lower < bounds.upper && bounds.upper.is_finite() && bounds.upper <= budget {
                    mappings.push((row, member, bounds.images));
                }
            }
        }
        let [queries, members] = [queries, members].map(|values| values.into_pyarray(py).unbind());
        let [lower, upper] = [lower, upper].map(|values| values.into_pyarray(py).unbind());
        let counts = counts.into_flattened().into_pyarray(py).unbind();
        Ok(NearMembers { queries, members, lower, upper, mappings, too_large, unreached, counts })
    }
}

/// The pairs of a row and a column, no two with either in common, whose gains are positive and sum highest.
#[pyfunction]
fn edit_pairing(gains: Array<'_, f64>, columns: usize) -> PyResult<Vec<(usize, usize)>> {
    let (py, gains) = (gains.py(), Shared::new(gains)?);
    let gains = gains.as_slice();
    let (pairs, _) = detached(py, None, 1, |control| {
        let gain = |row: usize, column: usize| gains[row * columns + column];
        best_pairs(gains.len() / columns.max(1), columns, &gain, &Meter::unlimited(&control.ticker()))
    })?;
    pairs.map_err(|Stopped| PyTimeoutError::new_err(()))
}

/// A cost to as many digits as distances have.
#[pyfunction]
fn edit_rounded(cost: f64) -> f64 {
    rounded(cost)
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("EDIT_ALIGNED_NODES", ALIGNED)?;
    module.add_class::<KindGraphs>()?;
    module.add_class::<NearMembers>()?;
    module.add_class::<EditComparer>()?;
    module.add_function(wrap_pyfunction!(edit_pairing, module)?)?;
    module.add_function(wrap_pyfunction!(edit_rounded, module)?)
}
