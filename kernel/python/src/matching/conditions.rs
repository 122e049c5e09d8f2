//! A pattern's conditions, as `engine/evaluation/conditions.py` compiles them.

use std::sync::{Arc, Mutex, PoisonError};

use nearmatch_base::{Graph, Stopped};
use nearmatch_matching::conditions::{
    Column, Conditions, Element, Item, Operator, Oracle, Rule, Term, Value,
};
use numpy::PyArray1;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyTuple;

use crate::graph::Shared;

type TagsAndBits<'py> = (Bound<'py, PyArray1<u8>>, Bound<'py, PyArray1<i64>>);

#[derive(FromPyObject)]
pub struct Compiled<'py> {
    parts: Vec<Bound<'py, PyTuple>>,
    columns: Vec<TagsAndBits<'py>>,
    /// Evaluates the tests that the kernel cannot.
    answer: Py<PyAny>,
}

#[derive(Default)]
pub struct OwnedConditions {
    parts: Vec<Term>,
    columns: Vec<(Shared<u8>, Shared<i64>)>,
    oracle: Option<Box<Oracle<'static>>>,
    raised: Arc<Mutex<Option<PyErr>>>,
}

impl OwnedConditions {
    /// `sizes` are the numbers of the pattern's nodes and relationships.
    pub fn new(
        Compiled { parts, columns, answer }: Compiled,
        graph: Graph,
        sizes: [usize; 2],
    ) -> PyResult<Self> {
        let shared = |(tags, bits)| Ok((Shared::new(tags)?, Shared::new(bits)?));
        let columns = columns.into_iter().map(shared).collect::<PyResult<Vec<_>>>()?;
        let fits = |column: usize, of_nodes: bool| {
            let rows = if of_nodes { graph.node_count() } else { graph.types.len() };
            columns.get(column).is_some_and(|(tags, _)| tags.as_slice().len() == rows)
        };
        let parts = read_terms(&parts, &fits, sizes)?;

        let raised = Arc::<Mutex<Option<PyErr>>>::default();
        let keep = raised.clone();
        let oracle = move |question: usize, codes: &[u32]| {
            Python::attach(|py| answer.call1(py, (question, codes))?.extract(py)).map_err(|error: PyErr| {
                keep.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert(error);
                Stopped
            })
        };
        Ok(Self { parts, columns, oracle: Some(Box::new(oracle)), raised })
    }

    pub fn view(&self) -> Conditions<'_> {
        let columns =
            self.columns.iter().map(|(tags, bits)| Column { tags: tags.as_slice(), bits: bits.as_slice() });
        Conditions { parts: &self.parts, columns: columns.collect(), oracle: self.oracle.as_deref() }
    }

    /// Raises what stopped the oracle, such as `KeyboardInterrupt`.
    pub fn check(&self) -> PyResult<()> {
        self.raised.lock().unwrap_or_else(PoisonError::into_inner).take().map_or(Ok(()), Err)
    }
}

/// Whether there is a column of some number with a row per node, or else per relationship.
type ColumnFits<'a> = dyn Fn(usize, bool) -> bool + 'a;

pub fn read_terms(terms: &[Bound<'_, PyTuple>], fits: &ColumnFits, sizes: [usize; 2]) -> PyResult<Vec<Term>> {
    terms.iter().map(|term| Reader { fits, sizes, may_find: false }.term(term)).collect()
}

#[derive(Clone, Copy)]
struct Reader<'a> {
    fits: &'a ColumnFits<'a>,
    sizes: [usize; 2],
    may_find: bool,
}

impl Reader<'_> {
    fn term(self, term: &Bound<'_, PyTuple>) -> PyResult<Term> {
        let operands =
            |from| term.iter().skip(from).map(|t| self.term(t.cast()?)).collect::<PyResult<Vec<_>>>();
        let name: String = term.get_item(0)?.extract()?;
        match name.as_str() {
            "constant" => {
                let (_, tag, bits): (String, u8, i64) = term.extract()?;
                Ok(Term::Constant(Value::decode(tag, bits)))
            }
            "node" | "relationship" | "found" => {
                let (_, position, column): (String, usize, usize) = term.extract()?;
                let (element, known) = match name.as_str() {
                    "node" => (Element::Node(position), position < self.sizes[0]),
                    "found" => (Element::Found, self.may_find),
                    _ => (Element::Relationship(position), position < self.sizes[1]),
                };
                (known && (self.fits)(column, name == "node"))
                    .then_some(Term::Read(column, element))
                    .ok_or_else(bad)
            }
            "exists" => {
                let (_, source, target, directed, test): (String, usize, usize, bool, Bound<PyTuple>) =
                    term.extract()?;
                let test = Box::new(Self { may_find: true, ..self }.term(&test)?);
                let known = source.max(target) < self.sizes[0];
                known.then_some(Term::Exists { source, target, directed, test }).ok_or_else(bad)
            }
            "remaining" => {
                let rule = rule(&term.get_item(1)?.extract::<String>()?).ok_or_else(bad)?;
                let items = term.iter().skip(2).map(|item| self.item(item.cast()?));
                Ok(Term::Remaining(rule, items.collect::<PyResult<_>>()?))
            }
            "ask" => Ok(Term::Ask(term.get_item(1)?.extract()?, operands(2)?)),
            name => Ok(Term::Apply(operator(name).ok_or_else(bad)?, operands(1)?)),
        }
    }

    /// A member's kind and position, a term, and perhaps a carried one.
    fn item(self, item: &Bound<'_, PyTuple>) -> PyResult<Item> {
        let (kind, position): (String, usize) = (item.get_item(0)?.extract()?, item.get_item(1)?.extract()?);
        let member = match kind.as_str() {
            "node" if position < self.sizes[0] => Element::Node(position),
            "relationship" if position < self.sizes[1] => Element::Relationship(position),
            _ => return Err(bad()),
        };
        let mut terms = item.iter().skip(2).map(|term| self.term(term.cast()?));
        Ok(Item { member, term: terms.next().ok_or_else(bad)??, carried: terms.next().transpose()? })
    }
}

fn rule(name: &str) -> Option<Rule> {
    Some(match name {
        "min" => Rule::Min,
        "max" => Rule::Max,
        "sum" => Rule::Sum,
        "increasing" => Rule::Increasing,
        "all" => Rule::All,
        "any" => Rule::Any,
        _ => return None,
    })
}

fn operator(name: &str) -> Option<Operator> {
    Some(match name {
        "AND" => Operator::And,
        "OR" => Operator::Or,
        "XOR" => Operator::Xor,
        "NOT" => Operator::Not,
        "=" => Operator::Equal,
        "<" => Operator::Less,
        "<=" => Operator::AtMost,
        "IS NULL" => Operator::IsNull,
        "+" => Operator::Add,
        "-" => Operator::Subtract,
        "*" => Operator::Multiply,
        "/" => Operator::Divide,
        "//" => Operator::DivideDown,
        "%" => Operator::Remainder,
        "abs" => Operator::Abs,
        "coalesce" => Operator::Coalesce,
        _ => return None,
    })
}

fn bad() -> PyErr {
    PyValueError::new_err("a condition does not agree with the pattern or the graph")
}
