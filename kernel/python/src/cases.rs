//! Bindings of `nearmatch-cases`. Each call takes one batch, so Python minds the clock between them.

use nearmatch_base::ABSENT;
use nearmatch_cases::{Batch, ByKey, Groups, KeyTable, Members, Overlaps, PairSet, Tally};
use numpy::{
    IntoPyArray, PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray1, PyReadonlyArray2,
    PyUntypedArrayMethods,
};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::matching::query::PyQuery;

type Array<'py, T> = Bound<'py, PyArray1<T>>;
type MembersOut<'py> = (Array<'py, i64>, Array<'py, u32>);
type GroupsOut<'py> = (Bound<'py, PyArray2<u32>>, Array<'py, u64>, Array<'py, u8>, Vec<MembersOut<'py>>);

fn require(holds: bool) -> PyResult<()> {
    if holds { Ok(()) } else { Err(PyValueError::new_err("these arrays do not fit this grouping")) }
}

fn members_out(py: Python<'_>, members: Members) -> MembersOut<'_> {
    (members.offsets.into_pyarray(py), members.items.into_pyarray(py))
}

enum Rule {
    Overlaps(Overlaps),
    ByKey(ByKey),
}

/// Groups matches by `key_width` of their nodes, or if that is 0 by overlap.
#[pyclass(module = "nearmatch.engine._kernel")]
struct Grouping {
    rule: Option<Rule>,
    key_width: usize,
}

impl Grouping {
    fn rule(&mut self) -> PyResult<&mut Rule> {
        self.rule.as_mut().ok_or_else(|| PyValueError::new_err("this grouping is finished"))
    }
}

#[pymethods]
impl Grouping {
    #[new]
    #[pyo3(signature = (*, nodes, roles, key_width))]
    fn new(nodes: usize, roles: usize, key_width: usize) -> Self {
        let rule = match key_width {
            0 => Rule::Overlaps(Overlaps::new(nodes, roles)),
            _ => Rule::ByKey(ByKey::new(key_width, roles)),
        };
        Self { rule: Some(rule), key_width }
    }

    fn add(
        &mut self,
        mappings: PyReadonlyArray2<u32>,
        distances: PyReadonlyArray1<u8>,
        roles: Vec<usize>,
        key_columns: Vec<usize>,
    ) -> PyResult<()> {
        require(mappings.is_c_contiguous() && mappings.shape() == [distances.len(), roles.len()])?;
        require(key_columns.len() == self.key_width)?;
        let batch = Batch { rows: mappings.as_slice()?, distances: distances.as_slice()?, roles: &roles };
        let rule = self.rule()?;
        mappings.py().detach(|| match rule {
            Rule::Overlaps(overlaps) => overlaps.add(batch),
            Rule::ByKey(by_key) => by_key.add(batch, &key_columns),
        });
        Ok(())
    }

    /// Takes in what `finish` gave for another grouping of the same kind.
    fn absorb(
        &mut self,
        keys: PyReadonlyArray2<u32>,
        matches: PyReadonlyArray1<u64>,
        distances: PyReadonlyArray1<u8>,
        members: Vec<(PyReadonlyArray1<i64>, PyReadonlyArray1<u32>)>,
    ) -> PyResult<()> {
        let tallies = matches.as_slice()?.iter().zip(distances.as_slice()?);
        let members = members.iter().map(|(offsets, items)| {
            PyResult::Ok(Members { offsets: offsets.as_slice()?.to_vec(), items: items.as_slice()?.to_vec() })
        });
        let other = Groups {
            keys: keys.as_slice()?.to_vec(),
            tallies: tallies.map(|(&matches, &distance)| Tally { matches, distance }).collect(),
            members: members.collect::<PyResult<_>>()?,
        };
        let rule = self.rule()?;
        keys.py().detach(|| match rule {
            Rule::Overlaps(overlaps) => overlaps.absorb(&other),
            Rule::ByKey(by_key) => by_key.absorb(&other),
        });
        Ok(())
    }

    #[getter]
    fn bytes(&self) -> usize {
        match &self.rule {
            Some(Rule::Overlaps(overlaps)) => overlaps.bytes(),
            Some(Rule::ByKey(by_key)) => by_key.bytes(),
            None => 0,
        }
    }

    /// Per group its key, its matches and its least distance, and per role the offsets and the nodes.
    fn finish<'py>(&mut self, py: Python<'py>) -> PyResult<GroupsOut<'py>> {
        let rule = self.rule.take();
        let Groups { keys, tallies, members } = py.detach(|| match rule {
            Some(Rule::Overlaps(overlaps)) => overlaps.finish(),
            Some(Rule::ByKey(by_key)) => by_key.finish(),
            None => Groups::default(),
        });
        Ok((
            keys.into_pyarray(py).reshape([tallies.len(), self.key_width.max(1)])?,
            PyArray1::from_iter(py, tallies.iter().map(|tally| tally.matches)),
            PyArray1::from_iter(py, tallies.iter().map(|tally| tally.distance)),
            members.into_iter().map(|members| members_out(py, members)).collect(),
        ))
    }
}

/// Finds tuples of nodes among some that are distinct.
#[pyclass(module = "nearmatch.engine._kernel", frozen)]
struct KeyIndex(KeyTable);

#[pymethods]
impl KeyIndex {
    #[new]
    fn new(keys: PyReadonlyArray2<u32>) -> PyResult<Self> {
        require(keys.is_c_contiguous() && keys.shape()[1] > 0)?;
        let mut table = KeyTable::new(keys.shape()[1]);
        for key in keys.as_slice()?.chunks_exact(table.width()) {
            table.number(key);
        }
        Ok(Self(table))
    }

    /// Per row, its position among the keys, or `ABSENT`.
    fn find<'py>(&self, rows: PyReadonlyArray2<'py, u32>) -> PyResult<Array<'py, u32>> {
        require(rows.is_c_contiguous() && rows.shape()[1] == self.0.width())?;
        let found = rows.as_slice()?.chunks_exact(self.0.width()).map(|key| self.0.find(key));
        Ok(PyArray1::from_iter(rows.py(), found))
    }
}

/// The distinct items of each group.
#[pyclass(module = "nearmatch.engine._kernel")]
struct MemberSets(PairSet);

#[pymethods]
impl MemberSets {
    #[new]
    fn new() -> Self {
        Self(PairSet::default())
    }

    /// Gives each of `groups` the item beside it, unless that is `ABSENT`.
    fn add(&mut self, groups: PyReadonlyArray1<u32>, items: PyReadonlyArray1<u32>) -> PyResult<()> {
        require(groups.len() == items.len())?;
        for (&group, &item) in groups.as_array().iter().zip(items.as_array()) {
            if item != ABSENT {
                self.0.insert(group, item);
            }
        }
        Ok(())
    }

    #[getter]
    fn bytes(&self) -> usize {
        self.0.bytes()
    }

    fn finish<'py>(&mut self, py: Python<'py>, groups: usize) -> MembersOut<'py> {
        let pairs = std::mem::take(&mut self.0);
        members_out(py, py.detach(|| pairs.into_members(groups)))
    }
}

/// Returns the next mappings of a pattern of one relationship, and the graph node to go on from.
#[pyfunction]
fn scan_pairs<'py>(
    py: Python<'py>,
    query: &PyQuery,
    by: usize,
    start: u32,
    most: usize,
) -> PyResult<(Bound<'py, PyArray2<u32>>, u32)> {
    let (query, mut rows) = (query.view(), Vec::new());
    require(query.nodes.len() == 2 && query.relationships.len() == 1 && by < 2)?;
    let next = py.detach(|| nearmatch_cases::scan_pairs(&query, by, start, most, &mut rows));
    let count = rows.len() / 2;
    Ok((rows.into_pyarray(py).reshape([count, 2])?, next))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Grouping>()?;
    module.add_class::<KeyIndex>()?;
    module.add_class::<MemberSets>()?;
    module.add_function(wrap_pyfunction!(scan_pairs, module)?)
}
