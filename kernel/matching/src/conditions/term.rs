//! Expressions over several elements. Whatever names just one has become a column beforehand.

use std::cmp::Ordering;
use std::collections::HashMap;

use nearmatch_base::{ABSENT, Control, Halt};

use super::remaining::{Item, Rule};
use super::value::Value;
use crate::query::Query;
use crate::set::Set;

const MAX_ANSWERS: usize = 1 << 18;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Element {
    Node(usize),
    Relationship(usize),
    /// The relationship that the enclosing [`Term::Exists`] is trying.
    Found,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    And,
    Or,
    Xor,
    Not,
    Equal,
    Less,
    AtMost,
    IsNull,
    Add,
    Subtract,
    Multiply,
    Divide,
    /// Of integers, by a positive one.
    DivideDown,
    Remainder,
    Abs,
    Coalesce,
}

#[derive(Clone, Debug)]
pub enum Term {
    Constant(Value),
    /// A column's value for an element.
    Read(usize, Element),
    Apply(Operator, Vec<Term>),
    /// Whether any graph relationship between the images of two nodes passes a test.
    Exists {
        source: usize,
        target: usize,
        directed: bool,
        test: Box<Term>,
    },
    /// A test that is left to the [`super::Oracle`]. Its operands are codes, by which answers are kept.
    Ask(usize, Vec<Term>),
    /// A rule over the items whose members are not missing.
    Remaining(Rule, Vec<Item>),
}

impl Term {
    /// `visit` is also told whether the term is waived if that element is missing.
    fn each_element(&self, visit: &mut dyn FnMut(Element, bool)) {
        match self {
            Self::Constant(_) => {}
            Self::Read(_, element) => visit(*element, true),
            Self::Apply(_, terms) | Self::Ask(_, terms) => terms.iter().for_each(|t| t.each_element(visit)),
            Self::Exists { source, target, test, .. } => {
                visit(Element::Node(*source), true);
                visit(Element::Node(*target), true);
                test.each_element(visit);
            }
            Self::Remaining(_, items) => {
                for Item { member, term, .. } in items {
                    visit(*member, false);
                    term.each_element(&mut |element, waives| visit(element, waives && element != *member));
                }
            }
        }
    }

    /// The elements without which it is waived, as a part. A rule's members are not among them.
    pub(super) fn waiving(&self) -> Vec<Element> {
        let mut waiving = Vec::new();
        self.each_element(&mut |element, waives| {
            if waives && element != Element::Found && !waiving.contains(&element) {
                waiving.push(element);
            }
        });
        waiving
    }

    /// The same for a part of the pattern, whose elements `kept` gives. It is `None` if that waives it.
    pub(crate) fn restricted(&self, kept: &impl Fn(Element) -> Option<Element>) -> Option<Self> {
        let all = |terms: &[Self]| terms.iter().map(|term| term.restricted(kept)).collect::<Option<_>>();
        let node = |u| if let Element::Node(u) = kept(Element::Node(u))? { Some(u) } else { None };
        if !self.waiving().into_iter().all(|element| kept(element).is_some()) {
            return None;
        }
        Some(match self {
            Self::Constant(value) => Self::Constant(*value),
            Self::Read(column, element) => Self::Read(*column, kept(*element)?),
            Self::Apply(operator, terms) => Self::Apply(*operator, all(terms)?),
            Self::Ask(question, terms) => Self::Ask(*question, all(terms)?),
            Self::Exists { source, target, directed, test } => Self::Exists {
                source: node(*source)?,
                target: node(*target)?,
                directed: *directed,
                test: Box::new(test.restricted(kept)?),
            },
            Self::Remaining(rule, items) => {
                let item = |item: &Item| {
                    let (member, term) = (kept(item.member)?, item.term.restricted(kept)?);
                    Some(Item {
                        member,
                        term,
                        carried: item.carried.as_ref().and_then(|c| c.restricted(kept)),
                    })
                };
                Self::Remaining(*rule, items.iter().filter_map(item).collect())
            }
        })
    }

    pub(super) fn relationship_columns(&self, columns: &mut Vec<usize>) {
        match self {
            Self::Read(column, Element::Relationship(_)) => columns.push(*column),
            Self::Apply(_, terms) => terms.iter().for_each(|term| term.relationship_columns(columns)),
            Self::Remaining(_, items) => items.iter().for_each(|i| i.term.relationship_columns(columns)),
            _ => {}
        }
    }

    /// The pattern relationships that it names, ascending.
    pub fn relationships(&self) -> Vec<usize> {
        let mut named = Vec::new();
        self.each_element(&mut |element, _| {
            if let Element::Relationship(r) = element {
                named.push(r);
            }
        });
        named.sort_unstable();
        named.dedup();
        named
    }

    /// The nodes that must be mapped before it has a value.
    pub(super) fn nodes(&self, query: &Query) -> Set {
        let mut nodes = Set::EMPTY;
        self.each_element(&mut |element, _| match element {
            Element::Node(u) => nodes |= Set::of(u),
            Element::Relationship(r) => {
                nodes |= Set::of(query.relationships[r].source).with(query.relationships[r].target);
            }
            Element::Found => {}
        });
        // A rule may have no member left, and it still has to be tested at some node.
        if nodes.is_empty() { Set::of(0) } else { nodes }
    }
}

/// What the elements stand for, and one thread's means to evaluate terms over them.
pub struct Scope<'a> {
    query: &'a Query<'a>,
    control: &'a Control<'a>,
    pub nodes: Vec<u32>,
    pub relationships: Vec<u32>,
    found: u32,
    answers: HashMap<Vec<u32>, Option<bool>>,
    asked: Vec<u32>,
    /// The numbers of the sums in hand.
    pub(super) reals: Vec<f64>,
    /// Roughly, in the units of a ticker.
    pub work: usize,
}

impl<'a> Scope<'a> {
    pub fn new(query: &'a Query<'a>, control: &'a Control<'a>) -> Self {
        Self {
            query,
            control,
            nodes: vec![ABSENT; query.nodes.len()],
            relationships: vec![ABSENT; query.relationships.len()],
            found: ABSENT,
            answers: HashMap::new(),
            asked: Vec::new(),
            reals: Vec::new(),
            work: 0,
        }
    }

    #[inline(always)]
    pub fn holds(&mut self, term: &Term) -> bool {
        // Most parts compare two columns, and those need no call.
        if let Term::Apply(operator @ (Operator::Less | Operator::AtMost | Operator::Equal), operands) = term
            && let [Term::Read(left, of_left), Term::Read(right, of_right)] = operands[..]
        {
            return compare(*operator, self.read(left, of_left), self.read(right, of_right)) == Some(true);
        }
        self.value(term).truth() == Some(true)
    }

    #[inline(always)]
    fn read(&self, column: usize, element: Element) -> Value {
        self.query.conditions.columns[column].get(self.row(element))
    }

    /// What an element stands for, or [`ABSENT`].
    #[inline(always)]
    pub(super) fn row(&self, element: Element) -> u32 {
        match element {
            Element::Node(u) => self.nodes[u],
            Element::Relationship(r) => self.relationships[r],
            Element::Found => self.found,
        }
    }

    #[inline(always)]
    pub(super) fn value(&mut self, term: &Term) -> Value {
        match *term {
            Term::Constant(value) => value,
            Term::Read(column, element) => self.read(column, element),
            Term::Apply(operator, ref operands) => self.apply(operator, operands),
            Term::Exists { source, target, directed, ref test } => {
                self.exists(source, target, directed, test)
            }
            Term::Ask(question, ref operands) => self.ask(question, operands),
            Term::Remaining(rule, ref items) => self.over_remaining(rule, items),
        }
    }

    fn apply(&mut self, operator: Operator, operands: &[Term]) -> Value {
        self.work += 2 * operands.len();
        match (operator, operands) {
            (Operator::And | Operator::Or, _) => {
                let (deciding, mut known) = (operator == Operator::Or, true);
                for operand in operands {
                    match self.value(operand).truth() {
                        Some(truth) if truth == deciding => return Value::Bool(deciding),
                        truth => known &= truth.is_some(),
                    }
                }
                known.then_some(!deciding).into()
            }
            (Operator::Xor, _) => {
                operands.iter().try_fold(false, |odd, term| Some(odd != self.value(term).truth()?)).into()
            }
            (Operator::Coalesce, _) => operands
                .iter()
                .map(|term| self.value(term))
                .find(|&v| v != Value::Null)
                .unwrap_or(Value::Null),
            (_, [only]) => match (operator, self.value(only)) {
                (Operator::Not, value) => value.truth().map(|truth| !truth).into(),
                (Operator::IsNull, value) => Value::Bool(value == Value::Null),
                (Operator::Abs, Value::Int(whole)) => whole.checked_abs().map_or(Value::Null, Value::Int),
                (Operator::Abs, Value::Float(real)) => Value::Float(real.abs()),
                _ => Value::Null,
            },
            (_, [left, right]) => binary(operator, self.value(left), self.value(right)),
            _ => Value::Null,
        }
    }

    fn exists(&mut self, source: usize, target: usize, directed: bool, test: &Term) -> Value {
        let graph = &self.query.graph;
        let mut slots = graph.between(self.nodes[source], self.nodes[target]);
        self.work += 8 + slots.len();
        Value::Bool(slots.any(|slot| {
            self.found = graph.link(slot).relationship();
            (graph.link(slot).outgoing() || !(directed && graph.directed)) && self.holds(test)
        }))
    }

    fn ask(&mut self, question: usize, operands: &[Term]) -> Value {
        let mut asked = std::mem::take(&mut self.asked);
        asked.clear();
        asked.push(question as u32);
        asked.extend(
            operands.iter().map(|t| if let Value::Int(code) = self.value(t) { code as u32 } else { 0 }),
        );
        let answer = self.answers.get(&asked).copied().unwrap_or_else(|| {
            self.work += 4096;
            let oracle =
                self.query.conditions.oracle.filter(|_| self.control.halted() != Some(Halt::Interrupted))?;
            let answer =
                oracle(question, &asked[1..]).map_err(|_| self.control.halt(Halt::Interrupted)).ok()?;
            if self.answers.len() == MAX_ANSWERS {
                self.answers.clear();
            }
            self.answers.insert(asked.clone(), answer);
            answer
        });
        self.asked = asked;
        answer.into()
    }
}

#[inline(always)]
fn compare(operator: Operator, a: Value, b: Value) -> Option<bool> {
    match operator {
        Operator::Less => a.order(b).map(|order| order.is_some_and(Ordering::is_lt)),
        Operator::AtMost => a.order(b).map(|order| order.is_some_and(Ordering::is_le)),
        _ => a.equals(b),
    }
}

#[inline(always)]
fn binary(operator: Operator, a: Value, b: Value) -> Value {
    match operator {
        Operator::Equal | Operator::Less | Operator::AtMost => compare(operator, a, b).into(),
        Operator::Add => a.combined(b, i64::checked_add, |a, b| a + b),
        Operator::Subtract => a.combined(b, i64::checked_sub, |a, b| a - b),
        Operator::Multiply => a.combined(b, i64::checked_mul, |a, b| a * b),
        Operator::Divide => a.combined(b, i64::checked_div, |a, b| a / b),
        Operator::DivideDown => a.combined(b, i64::checked_div_euclid, |a, b| (a / b).floor()),
        Operator::Remainder => a.combined(b, |a, b| (b != 0).then(|| a.wrapping_rem(b)), |a, b| a % b),
        _ => Value::Null,
    }
}
