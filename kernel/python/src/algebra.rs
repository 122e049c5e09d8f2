//! Bindings of `nearmatch-algebra`. A program arrives as the named tuples of `engine/matching/algebra`.

use nearmatch_algebra::program::{Extent, Instruction, Program};
use nearmatch_algebra::skeleton::{Bundle, Kinds};
use nearmatch_algebra::{Skeleton, U256, cliques, links, rooted};
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1, ToPyArray};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::matching::query::PyQuery;

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<PySkeleton>()?;
    module.add_function(wrap_pyfunction!(build_skeleton, module)?)?;
    module.add_function(wrap_pyfunction!(probe_pass, module)?)?;
    module.add_function(wrap_pyfunction!(run_sums, module)?)
}

#[pyclass(name = "Skeleton", module = "nearmatch.engine._kernel", frozen)]
struct PySkeleton(Skeleton);

#[pymethods]
impl PySkeleton {
    #[getter]
    fn nbytes(&self) -> usize {
        self.0.bytes()
    }

    #[getter]
    fn positions<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<u32>> {
        self.0.positions.to_pyarray(py)
    }

    /// Per class, its bundle and its number of slots.
    #[getter]
    fn pair_classes(&self) -> Vec<(Bundle, usize)> {
        self.0.bundles.iter().cloned().zip(self.0.bundle_sizes.iter().copied()).collect()
    }

    /// Per class, its kind, its loops and its number of nodes.
    #[getter]
    fn node_classes(&self) -> Vec<(u32, Bundle, usize)> {
        self.0.classes_of_nodes.iter().map(|class| (class.kind, class.loops.clone(), class.size)).collect()
    }

    #[getter]
    fn statistics(&self) -> std::collections::HashMap<&'static str, f64> {
        let own = self.0.statistics;
        [
            ("nodes", self.0.node_count() as f64),
            ("slots", self.0.neighbours.len() as f64),
            ("greatest_degree", own.greatest_degree as f64),
            ("wedges", own.wedges),
            ("descending_wedges", own.descending_wedges),
            ("rising_wedges", own.rising_wedges),
            ("triangles", own.triangles),
        ]
        .into()
    }
}

#[derive(FromPyObject)]
struct KindsArgument<'py> {
    nodes: Option<PyReadonlyArray1<'py, u32>>,
    relationships: Option<PyReadonlyArray1<'py, u32>>,
    directed: bool,
    loops: bool,
    cap: usize,
    most_classes: usize,
}

/// Returns `None` if it was stopped, or there are too many classes.
#[pyfunction]
fn build_skeleton(
    py: Python<'_>,
    query: &PyQuery,
    kinds: KindsArgument<'_>,
    timeout: Option<f64>,
) -> PyResult<Option<PySkeleton>> {
    let KindsArgument { directed, loops, cap, most_classes, .. } = kinds;
    let nodes = kinds.nodes.as_ref().map(|kinds| kinds.as_slice()).transpose()?;
    let relationships = kinds.relationships.as_ref().map(|kinds| kinds.as_slice()).transpose()?;
    let (kinds, graph) =
        (Kinds { nodes, relationships, directed, loops, cap, most_classes }, query.graph().view());
    let (built, _) =
        query.search(py, timeout, 1, |_, control| Skeleton::new(&graph, &kinds, &control.ticker()))?;
    Ok(built.ok().flatten().map(PySkeleton))
}

/// Returns per result the words of its numbers, or `None` if it was stopped.
#[pyfunction]
fn run_sums<'py>(
    py: Python<'py>,
    query: &PyQuery,
    skeleton: &PySkeleton,
    program: ProgramArgument<'py>,
    timeout: Option<f64>,
    threads: usize,
) -> PyResult<Option<Vec<Bound<'py, PyArray1<u64>>>>> {
    let run = match program.words {
        1 => Program::run::<u64>,
        2 => Program::run::<u128>,
        4 => Program::run::<U256>,
        _ => return Err(unknown("width")),
    };
    let program = program.convert()?;
    let (results, _) =
        query.search(py, timeout, threads, |_, control| run(&program, &skeleton.0, control))?;
    Ok(results.ok().map(|results| results.into_iter().map(|words| words.into_pyarray(py)).collect()))
}

/// Returns the estimated work of each value and last of the terms, or `None` if it was stopped.
#[pyfunction]
fn probe_pass(
    py: Python<'_>,
    query: &PyQuery,
    skeleton: &PySkeleton,
    sums: RootedPass,
    tables: usize,
    timeout: Option<f64>,
) -> PyResult<Option<Vec<f64>>> {
    let pass = sums.convert()?;
    Ok(query.search(py, timeout, 1, |_, control| pass.probe(&skeleton.0, tables, control))?.0.ok())
}

fn unknown(what: &str) -> PyErr {
    PyValueError::new_err(format!("the program has an unknown {what}"))
}

fn convert_all<A, B>(items: Vec<A>, convert: impl Fn(A) -> PyResult<B>) -> PyResult<Vec<B>> {
    items.into_iter().map(convert).collect()
}

#[derive(FromPyObject)]
struct ProgramArgument<'py> {
    words: usize,
    /// Per table, how many nodes index it.
    arities: Vec<usize>,
    instructions: Vec<InstructionArgument<'py>>,
    results: Vec<usize>,
}

impl ProgramArgument<'_> {
    fn convert(self) -> PyResult<Program> {
        let extents = [Extent::Total, Extent::Nodes, Extent::Slots];
        Ok(Program {
            extents: convert_all(self.arities, |arity| {
                extents.get(arity).copied().ok_or_else(|| unknown("arity"))
            })?,
            instructions: convert_all(self.instructions, InstructionArgument::convert)?,
            results: self.results,
        })
    }
}

#[derive(FromPyObject)]
struct InstructionArgument<'py> {
    name: String,
    tables: Vec<usize>,
    detail: Bound<'py, PyAny>,
    work: usize,
}

impl InstructionArgument<'_> {
    fn convert(self) -> PyResult<(Instruction, usize)> {
        let detail = &self.detail;
        let instruction = match (self.name.as_str(), self.tables.as_slice()) {
            ("select", &[out]) => Instruction::Select { out, classes: detail.extract()? },
            ("multiply", &[out, left, right]) => Instruction::Multiply { out, left, right },
            ("transpose", &[out, pairs]) => Instruction::Transpose { out, pairs },
            ("gather", &[out, pairs, nodes]) => Instruction::Gather { out, pairs, nodes },
            ("total", &[out, nodes]) => Instruction::Total { out, nodes },
            ("add", &[out, table]) => Instruction::Add { out, times: detail.extract()?, table },
            ("free", &[table]) => Instruction::Free { table },
            ("cliques", outs) => {
                Instruction::Cliques { outs: outs.to_vec(), pass: detail.extract::<CliquePass>()?.convert() }
            }
            ("rooted", outs) => {
                Instruction::Rooted { outs: outs.to_vec(), pass: detail.extract::<RootedPass>()?.convert()? }
            }
            ("rank", &[out]) => {
                let Ranking { sums, directed, width, most, is_whole } = detail.extract()?;
                let ranking = links::Ranking { pass: sums.convert()?, directed, width, most, is_whole };
                Instruction::Rank { out, ranking }
            }
            _ => return Err(unknown("instruction")),
        };
        Ok((instruction, self.work))
    }
}

#[derive(FromPyObject)]
struct Arrangement {
    output: usize,
    times: u64,
    factors: Vec<(usize, usize)>,
    column: usize,
    mirrored: bool,
}

#[derive(FromPyObject)]
struct CliquePass {
    size: usize,
    plain: Vec<(usize, u64)>,
    arrangements: Vec<Arrangement>,
}

impl CliquePass {
    fn convert(self) -> cliques::Pass {
        let convert = |Arrangement { output, times, factors, column, mirrored }| cliques::Arrangement {
            output,
            times,
            factors,
            column,
            mirrored,
        };
        let arrangements = self.arrangements.into_iter().map(convert).collect();
        cliques::Pass { size: self.size, plain: self.plain, arrangements }
    }
}

/// A name and its operands, in the order of the variant's fields.
type Named = (String, Vec<usize>);

#[derive(FromPyObject)]
struct Term {
    output: usize,
    times: i64,
    factors: Vec<usize>,
    place: Named,
}

#[derive(FromPyObject)]
struct Loop {
    scope: usize,
    factors: Vec<usize>,
    vector: usize,
    below: Option<usize>,
}

#[derive(FromPyObject)]
struct Scope {
    terms: Vec<Term>,
    loops: Vec<Loop>,
}

#[derive(FromPyObject)]
struct RootedPass {
    descending: bool,
    values: Vec<(usize, Named)>,
    scopes: Vec<Scope>,
}

#[derive(FromPyObject)]
struct Ranking {
    sums: RootedPass,
    directed: Vec<bool>,
    width: usize,
    most: usize,
    is_whole: bool,
}

impl RootedPass {
    fn convert(self) -> PyResult<rooted::Pass> {
        let term = |Term { output, times, factors, place }| {
            Ok(rooted::Term { output, times, factors, place: convert_place(place)? })
        };
        let inner = |Loop { scope, factors, vector, below }| rooted::Loop { scope, factors, vector, below };
        let scope = |Scope { terms, loops }| {
            Ok(rooted::Scope {
                terms: convert_all(terms, term)?,
                loops: loops.into_iter().map(inner).collect(),
            })
        };
        Ok(rooted::Pass {
            descending: self.descending,
            values: convert_all(self.values, |(scope, value)| Ok((scope, convert_value(value)?)))?,
            scopes: convert_all(self.scopes, scope)?,
        })
    }
}

fn convert_value((name, operands): Named) -> PyResult<rooted::Value> {
    use rooted::Value;
    Ok(match (name.as_str(), operands.as_slice()) {
        ("row", &[scope, pairs]) => Value::Row { scope, pairs },
        ("meet", &[vector, scope, pairs]) => Value::Meet { vector, scope, pairs },
        ("spread", &[vector, pairs]) => Value::Spread { vector, pairs },
        ("pull", &[onto, vector, forward, backward]) => Value::Pull { onto, vector, forward, backward },
        ("multiply", &[left, right]) => Value::Multiply { left, right },
        ("weigh", &[vector, nodes]) => Value::Weigh { vector, nodes },
        ("sum", &[vector]) => Value::Sum { vector },
        ("at", &[scope, nodes]) => Value::At { scope, nodes },
        _ => return Err(unknown("value")),
    })
}

fn convert_place((name, operands): Named) -> PyResult<rooted::Place> {
    use rooted::Place;
    Ok(match (name.as_str(), operands.as_slice()) {
        ("total", []) => Place::Total,
        ("node", &[scope]) => Place::Node { scope },
        ("nodes", &[vector]) => Place::Nodes { vector },
        ("pair", &[from, to]) => Place::Pair { from, to },
        ("along", &[scope, vector]) => Place::Row { scope, vector, mirrored: false },
        ("against", &[scope, vector]) => Place::Row { scope, vector, mirrored: true },
        ("pairs", &[from, to, pairs]) => Place::Pairs { from, to, pairs },
        _ => return Err(unknown("place")),
    })
}
