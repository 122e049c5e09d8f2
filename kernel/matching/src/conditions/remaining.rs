//! Rules over what remains: they leave out the elements that are missing, and hold for the rest.
//!
//! `model/expressions/rules.py` is the reference.

use std::cmp::Ordering;

use nearmatch_base::ABSENT;

use super::term::{Element, Scope, Term};
use super::value::Value;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rule {
    Min,
    Max,
    Sum,
    Increasing,
    All,
    Any,
}

/// A value that counts only if `member` is not missing.
#[derive(Clone, Debug)]
pub struct Item {
    pub member: Element,
    pub term: Term,
    /// What `Min` and `Max` give instead, if this item is the extreme.
    pub carried: Option<Term>,
}

impl Scope<'_> {
    #[inline(never)]
    pub(super) fn over_remaining(&mut self, rule: Rule, items: &[Item]) -> Value {
        self.work += 2 * items.len();
        match rule {
            Rule::Min => self.extreme(items, Ordering::Less),
            Rule::Max => self.extreme(items, Ordering::Greater),
            Rule::Sum => self.sum(items),
            Rule::Increasing => self.increasing(items),
            Rule::All | Rule::Any => {
                let (deciding, mut known) = (rule == Rule::Any, true);
                for item in items {
                    match self.remaining(item).map(Value::truth) {
                        Some(Some(truth)) if truth == deciding => return Value::Bool(deciding),
                        Some(None) => known = false,
                        _ => {}
                    }
                }
                known.then_some(!deciding).into()
            }
        }
    }

    fn remaining(&mut self, item: &Item) -> Option<Value> {
        (self.row(item.member) != ABSENT).then(|| self.value(&item.term))
    }

    /// NaN beats every number, so that the result fails each test that one of its values would fail.
    fn extreme(&mut self, items: &[Item], wanted: Ordering) -> Value {
        let mut best: Option<(Value, &Item)> = None;
        for item in items {
            let Some(value) = self.remaining(item) else { continue };
            match value.order(best.map_or(value, |best| best.0)) {
                None => return Value::Null,
                Some(order) if best.is_none() || order == Some(wanted) => best = Some((value, item)),
                Some(_) if matches!(value, Value::Float(real) if real.is_nan()) => best = Some((value, item)),
                Some(_) => {}
            }
        }
        best.map_or(Value::Null, |(value, item)| item.carried.as_ref().map_or(value, |term| self.value(term)))
    }

    /// Floats are added from the least up, so that the order of the items does not matter.
    fn sum(&mut self, items: &[Item]) -> Value {
        let (first, mut whole, mut are_whole, mut are_numbers) = (self.reals.len(), 0i128, true, true);
        for item in items {
            match self.remaining(item) {
                Some(Value::Int(number)) => {
                    whole += i128::from(number);
                    self.reals.push(number as f64);
                }
                Some(Value::Float(real)) => {
                    are_whole = false;
                    self.reals.push(real);
                }
                other => are_numbers &= other.is_none(),
            }
        }
        let total = match (are_numbers, are_whole) {
            (false, _) => Value::Null,
            (true, true) => i64::try_from(whole).map_or(Value::Null, Value::Int),
            (true, false) => {
                self.reals[first..].sort_unstable_by(f64::total_cmp);
                Value::Float(self.reals[first..].iter().fold(0.0, |sum, real| sum + real))
            }
        };
        self.reals.truncate(first);
        total
    }

    fn increasing(&mut self, items: &[Item]) -> Value {
        let (mut last, mut holds, mut known) = (None::<Value>, true, true);
        for item in items {
            let Some(value) = self.remaining(item) else { continue };
            if value == Value::Null {
                return Value::Null;
            }
            match last.replace(value).map(|last| last.order(value)) {
                Some(Some(order)) => holds &= order == Some(Ordering::Less),
                Some(None) => known = false,
                None => {}
            }
        }
        (known || !holds).then_some(holds).into()
    }
}
