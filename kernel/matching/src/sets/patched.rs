//! Sets for a graph with hubs: a long list that is never copied, with a few members taken out and put in.
//!
//! The search unites a hub's row with others, and takes used images out of it, at every step that meets
//! the hub. On plain lists each of those would cost the hub's degree, which adds up to its square. Here
//! they change the patches alone, and what two long lists give is worked out once.

use std::cell::RefCell;
use std::collections::HashMap;

use super::Sets;
use super::sparse::{List, Sparse, barred};
use crate::space::{Pair, Space};

/// There is room to keep this many lists of the greatest length. Further ones are made when needed.
const KEPT_LISTS: usize = 8;
const KEPT_NUMBERS: usize = 1 << 20;
const NONE: List = Sparse::EMPTY;

/// The members of `long`, without `less`, which it holds, and with `more`, which it does not.
#[derive(Clone, Copy)]
pub struct Patch {
    long: List,
    less: List,
    more: List,
}

impl Patch {
    #[inline(always)]
    const fn plain(list: List) -> Self {
        Self { long: NONE, less: NONE, more: list }
    }

    #[inline(always)]
    fn is_plain(&self) -> bool {
        self.long == NONE
    }

    /// Whatever adds up over a set's members is the first of these, less the second, plus the third.
    fn parts(self) -> [Self; 3] {
        [Self { less: NONE, more: NONE, ..self }, Self::plain(self.less), Self::plain(self.more)]
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Operation {
    And,
    Or,
    Minus,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Question {
    Shared(List, List),
    /// With the arc's source.
    Crossings(usize, List, List),
    Departures(usize, List),
}

pub struct Patched<'a> {
    space: &'a Space,
    lists: Sparse<'a>,
    /// The shortest row that is patched rather than copied.
    long: usize,
    made: HashMap<(Operation, List, List), List>,
    answers: RefCell<HashMap<Question, u64>>,
}

impl<'a> Patched<'a> {
    pub fn new(space: &'a Space, long: usize) -> Self {
        let lists = Sparse::with_room_to_keep(space, KEPT_LISTS * space.widest_class());
        Self { space, lists, long, made: HashMap::new(), answers: RefCell::default() }
    }

    #[inline(always)]
    fn on_lists(&mut self, operation: Operation, a: List, b: List) -> List {
        match operation {
            Operation::And => self.lists.and(a, b),
            Operation::Or => self.lists.or(a, b),
            Operation::Minus => self.lists.minus(a, b),
        }
    }

    #[inline(always)]
    fn apply(&mut self, operation: Operation, a: Patch, b: Patch) -> Patch {
        if a.is_plain() && b.is_plain() {
            Patch::plain(self.on_lists(operation, a.more, b.more))
        } else {
            self.apply_to_patches(operation, a, b)
        }
    }

    /// Outside the two sets' patches, the result agrees with that of their long lists.
    fn apply_to_patches(&mut self, operation: Operation, a: Patch, b: Patch) -> Patch {
        let Some(long) = self.on_long_lists(operation, a.long, b.long) else {
            let (a, b) = (self.among(a.long, a), self.among(b.long, b));
            return Patch::plain(self.on_lists(operation, a, b));
        };
        let touched = [a.more, b.less, b.more].into_iter().fold(a.less, |all, list| self.lists.or(all, list));
        let (of_a, of_b) = (self.among(touched, a), self.among(touched, b));
        let (wanted, held) = (self.on_lists(operation, of_a, of_b), self.lists.and(touched, long));
        Patch { long, less: self.lists.minus(held, wanted), more: self.lists.minus(wanted, held) }
    }

    /// The members of a set that are in `list` or in its own `more`.
    fn among(&mut self, list: List, set: Patch) -> List {
        let held = self.lists.and(list, set.long);
        let held = self.lists.minus(held, set.less);
        self.lists.or(held, set.more)
    }

    /// Returns `None` if there is no room left to keep the result.
    fn on_long_lists(&mut self, operation: Operation, a: List, b: List) -> Option<List> {
        if a == NONE || b == NONE || a == b {
            return Some(match operation {
                Operation::And if a == b => a,
                Operation::Or if a == NONE => b,
                Operation::Or => a,
                Operation::Minus if b == NONE => a,
                Operation::And | Operation::Minus => NONE,
            });
        }
        if let Some(&known) = self.made.get(&(operation, a, b)) {
            return Some(known);
        }
        let mark = self.lists.mark();
        let result = self.on_lists(operation, a, b);
        let same = [NONE, a, b].into_iter().find(|&list| self.lists.same(list, result));
        let kept = same.or_else(|| self.lists.keep(result));
        self.lists.release(mark);
        if self.made.len() < KEPT_NUMBERS {
            self.made.extend(kept.map(|kept| ((operation, a, b), kept)));
        }
        kept
    }

    fn known(&self, question: Question) -> Option<u64> {
        self.answers.borrow().get(&question).copied()
    }

    fn remember(&self, question: Question, answer: u64) -> u64 {
        let mut answers = self.answers.borrow_mut();
        if answers.len() == KEPT_NUMBERS {
            answers.clear();
        }
        answers.insert(question, answer);
        answer
    }

    /// `a` and `b` are [`Patch::parts`].
    fn shared(&self, a: Patch, b: Patch) -> u64 {
        if a.is_plain() || b.is_plain() {
            let list = |part: Patch| if part.is_plain() { part.more } else { part.long };
            return self.lists.len_and(list(a), list(b)) as u64;
        }
        let question = Question::Shared(a.long, b.long);
        let count = || self.remember(question, self.lists.len_and(a.long, b.long) as u64);
        self.known(question).unwrap_or_else(count)
    }

    /// `images` is one of [`Patch::parts`].
    fn crossings_from(&mut self, pair: Pair, images: Patch, others: Patch) -> u64 {
        if images.is_plain() {
            let mut count = 0;
            self.lists.each(images.more, |image| {
                let row = self.row(self.space.first_row(pair.from, image) + pair.offsets[0]);
                count += self.len_and(row, others) as u64;
            });
            return count;
        }
        let question = Question::Crossings(pair.sources[0], images.long, others.long);
        let whole = self.known(question).unwrap_or_else(|| {
            let count = self.lists.crossings(pair, images.long, others.long);
            self.remember(question, count)
        });
        let mut back = |list| self.crossings_from(pair.reversed(), Patch::plain(list), images);
        whole + back(others.more) - back(others.less)
    }
}

#[inline(always)]
fn summed(set: Patch, mut measure: impl FnMut(Patch) -> u64) -> u64 {
    let [long, less, more] = set.parts();
    if set.is_plain() { measure(more) } else { measure(long) + measure(more) - measure(less) }
}

impl Sets for Patched<'_> {
    type Bits = Patch;
    const EMPTY: Patch = Patch::plain(NONE);
    const DENSE: bool = false;

    #[inline(always)]
    fn row(&self, row: usize) -> Patch {
        let list = self.lists.row(row);
        if self.lists.len(list) < self.long {
            Patch::plain(list)
        } else {
            Patch { long: list, ..Self::EMPTY }
        }
    }

    fn and(&mut self, a: Patch, b: Patch) -> Patch {
        self.apply(Operation::And, a, b)
    }

    fn or(&mut self, a: Patch, b: Patch) -> Patch {
        self.apply(Operation::Or, a, b)
    }

    fn minus(&mut self, a: Patch, b: Patch) -> Patch {
        if self.is_empty(b) { a } else { self.apply(Operation::Minus, a, b) }
    }

    fn with(&mut self, a: Patch, member: u32) -> Patch {
        if a.is_plain() {
            return Patch::plain(self.lists.with(a.more, member));
        }
        let single = self.lists.with(NONE, member);
        self.or(a, Patch::plain(single))
    }

    fn has(&self, a: &Patch, member: u32) -> bool {
        let has = |list| self.lists.has(list, member);
        has(&a.more) || (has(&a.long) && !has(&a.less))
    }

    #[inline(always)]
    fn is_empty(&self, a: Patch) -> bool {
        self.len(a) == 0
    }

    fn same(&self, a: Patch, b: Patch) -> bool {
        self.len(a) == self.len(b) && self.len_and(a, b) == self.len(a)
    }

    #[inline(always)]
    fn len(&self, a: Patch) -> usize {
        self.lists.len(a.long) - self.lists.len(a.less) + self.lists.len(a.more)
    }

    fn len_and(&self, a: Patch, b: Patch) -> usize {
        summed(a, |a| summed(b, |b| self.shared(a, b))) as usize
    }

    fn len_minus(&self, a: Patch, b: Patch) -> usize {
        self.len(a) - self.len_and(a, b)
    }

    fn meets(&self, a: Patch, b: Patch) -> bool {
        self.len_and(a, b) > 0
    }

    fn each(&self, a: Patch, mut visit: impl FnMut(u32)) {
        let [mut less, mut more] = [a.less, a.more].map(|list| self.lists.slice(list).iter().peekable());
        self.lists.each(a.long, |member| {
            while let Some(&lower) = more.next_if(|&&other| other < member) {
                visit(lower);
            }
            if less.next_if_eq(&&member).is_none() {
                visit(member);
            }
        });
        more.copied().for_each(visit);
    }

    fn crossings(&mut self, pair: Pair, images: Patch, others: Patch) -> u64 {
        if images.is_plain() && others.is_plain() {
            self.lists.crossings(pair, images.more, others.more)
        } else if others.is_plain() {
            self.crossings_from(pair.reversed(), others, images)
        } else {
            summed(images, |part| self.crossings_from(pair, part, others))
        }
    }

    fn departures(&mut self, pair: Pair, images: Patch, banned: Patch, used: Patch) -> u64 {
        let all = summed(images, |part| {
            if part.is_plain() {
                return self.lists.all_departures(pair, part.more);
            }
            let question = Question::Departures(pair.sources[0], part.long);
            self.known(question).unwrap_or_else(|| {
                let count = self.lists.all_departures(pair, part.long);
                self.remember(question, count)
            })
        });
        all - barred(self, pair, images, banned, used)
    }

    fn fork(&self) -> Self {
        Self { lists: self.lists.fork(), made: self.made.clone(), answers: RefCell::default(), ..*self }
    }

    #[inline(always)]
    fn mark(&self) -> usize {
        self.lists.mark()
    }

    #[inline(always)]
    fn release(&mut self, mark: usize) {
        self.lists.release(mark);
    }

    #[inline(always)]
    fn take_work(&mut self) -> usize {
        self.lists.take_work()
    }

    #[inline(always)]
    fn tuned<R>(body: impl FnOnce() -> R) -> R {
        body()
    }
}
