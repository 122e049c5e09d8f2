//! Counting the ways to pick a row from each of several tables so that no two rows share an image.
//!
//! This is inclusion–exclusion, one image at a time. "At most one table uses `x`" equals 1 plus, for
//! each set `T` of two or more tables that use it, `(-1)^(|T|-1) (|T|-1)`. Each term forces some tables
//! to use `x`, and tables that no remaining image links are multiplied. Clashes mostly need rows that
//! miss something, so few of them fit the slack at once, and there are few terms. Linked tables that
//! a term leaves alone come again in other terms, and are counted once.

use std::ops::Range;

use nearmatch_base::Stopped;

use super::meter::Meter;
use super::number::{Number, Tallies};
use crate::set::{MAX_NODES, Set};

/// A mapping of a piece, or several that differ only in images that no other table can clash with.
#[derive(Clone, Copy)]
struct Row {
    /// What it misses above the table's cheapest row.
    extra: usize,
    /// Its contested images, renumbered.
    images: Set,
    ways: u64,
}

/// The rows of a table that a term still allows, cheapest first.
#[derive(Clone)]
struct Table {
    rows: Range<usize>,
    /// How many mappings its cheapest rows stand for.
    cheapest: u64,
    /// The images of its cheapest rows, of those that miss at most one more, and of all.
    images: [Set; 3],
    /// Counts up as tables are made. Of some tables, the highest tells all that has been forced on them.
    version: u64,
}

/// Where the tally of some linked tables is kept.
#[derive(Clone, Copy, Default)]
struct Known {
    choice: Choice,
    version: u64,
    start: usize,
}

const KNOWN_BITS: u32 = 9;

/// The least that the two keenest tables pay to use one graph node.
#[derive(Clone, Copy)]
struct Demand {
    keenest: u8,
    least: [u8; 2],
    number: Option<u8>,
}

const UNWANTED: Demand = Demand { keenest: 0, least: [u8::MAX; 2], number: None };

#[derive(Default)]
pub struct Clashes {
    /// The rows as they were added: the slack that each leaves, and later its extra, with its images.
    listed: Vec<(usize, Range<usize>)>,
    images: Vec<u32>,
    ends: Vec<usize>,
    demands: Vec<Demand>,
    rows: Vec<Row>,
    tables: Vec<Table>,
    /// How many more terms may be tried.
    allowance: usize,
    version: u64,
    known: Vec<Known>,
}

/// Some tables, the images on which they must not clash, and what they may miss above their cheapest.
#[derive(Clone, Copy, Default, PartialEq)]
struct Choice {
    tables: Set,
    images: Set,
    slack: usize,
}

impl Clashes {
    /// Images are numbered below `images`.
    pub fn clear(&mut self, images: usize) {
        self.demands.resize(images, UNWANTED);
        self.images.drain(..).for_each(|image| self.demands[image as usize] = UNWANTED);
        self.listed.clear();
        self.ends.clear();
        self.rows.clear();
        self.tables.clear();
    }

    #[inline(always)]
    pub fn add_row(&mut self, slack_left: usize, images: impl Iterator<Item = u32>) {
        let start = self.images.len();
        self.images.extend(images);
        self.listed.push((slack_left, start..self.images.len()));
    }

    /// Returns the slack that the table's cheapest row leaves, or `None` if it has no row.
    pub fn end_table(&mut self) -> Option<usize> {
        let (table, rows) = (self.ends.len() as u8, &mut self.listed[*self.ends.last().unwrap_or(&0)..]);
        let most_left = rows.iter().map(|row| row.0).max()?;
        for (cost, images) in rows {
            *cost = most_left - *cost;
            for &image in &self.images[images.clone()] {
                let (demand, extra) = (&mut self.demands[image as usize], *cost as u8);
                if extra < demand.least[0] {
                    let second = demand.least[usize::from(demand.keenest == table)];
                    (demand.keenest, demand.least) = (table, [extra, second]);
                } else if demand.keenest != table {
                    demand.least[1] = demand.least[1].min(extra);
                }
            }
        }
        self.ends.push(self.listed.len());
        Some(most_left)
    }

    /// Pushes the tally, unless it would take more than `allowance` terms.
    pub fn count<N: Number>(
        &mut self,
        slack: usize,
        tallies: &mut Tallies<N>,
        allowance: usize,
        meter: &Meter,
    ) -> Result<bool, Stopped> {
        if !self.condense(slack) {
            return Ok(false);
        }
        self.allowance = allowance;
        self.known.resize(1 << KNOWN_BITS, Known::default());
        tallies.kept.clear();
        let all = Choice { tables: Set::below(self.tables.len()), images: Set::below(MAX_NODES), slack };
        self.tally(all, tallies, meter)
    }

    /// Keeps of each row the images that another table can afford beside it. False if they are too many.
    fn condense(&mut self, slack: usize) -> bool {
        let (mut numbered, mut start) = (0, 0);
        for table in 0..self.ends.len() {
            let first = self.rows.len();
            for (extra, images) in self.listed[start..self.ends[table]].iter().filter(|row| row.0 <= slack) {
                let mut contested = Set::EMPTY;
                for &image in &self.images[images.clone()] {
                    let demand = &mut self.demands[image as usize];
                    if extra + demand.least[usize::from(demand.keenest as usize == table)] as usize <= slack {
                        let number = *demand.number.get_or_insert(numbered);
                        if number as usize == MAX_NODES {
                            return false;
                        }
                        numbered = numbered.max(number + 1);
                        contested |= Set::of(number.into());
                    }
                }
                match self.rows[first..]
                    .iter_mut()
                    .rev()
                    .take(8)
                    .find(|r| (r.extra, r.images) == (*extra, contested))
                {
                    Some(alike) => alike.ways += 1,
                    None => self.rows.push(Row { extra: *extra, images: contested, ways: 1 }),
                }
            }
            self.rows[first..].sort_unstable_by_key(|row| (row.extra, row.images.0));
            let mut kept = first;
            for next in first + 1..self.rows.len() {
                let row = self.rows[next];
                if (row.extra, row.images) == (self.rows[kept].extra, self.rows[kept].images) {
                    self.rows[kept].ways += row.ways;
                } else {
                    kept += 1;
                    self.rows[kept] = row;
                }
            }
            self.rows.truncate(kept + 1);
            let whole = self.table(first);
            self.tables.push(whole);
            start = self.ends[table];
        }
        true
    }

    /// The table of the rows from `first` on, of which there is at least one.
    fn table(&mut self, first: usize) -> Table {
        let (rows, mut cheapest, mut images) = (&self.rows[first..], 0, [Set::EMPTY; 3]);
        for row in rows {
            images[(row.extra - rows[0].extra).min(2)] |= row.images;
            cheapest += if row.extra == rows[0].extra { row.ways } else { 0 };
        }
        let images = [images[0], images[0] | images[1], images[0] | images[1] | images[2]];
        self.version += 1;
        Table { rows: first..self.rows.len(), cheapest, images, version: self.version }
    }

    /// The images that two tables may both afford, and those of them that cost neither anything.
    #[inline]
    fn contested(&self, choice: Choice) -> (Set, Set) {
        let (level, mut once, mut contested, mut free) =
            (choice.slack.min(2), [Set::EMPTY; 2], Set::EMPTY, Set::EMPTY);
        for table in choice.tables {
            let (cheapest, usable) = (self.tables[table].images[0], self.tables[table].images[level]);
            contested |=
                if level == 1 { (once[0] & usable) | (once[1] & cheapest) } else { once[1] & usable };
            free |= once[0] & cheapest;
            once = [once[0] | cheapest, once[1] | usable];
        }
        (contested & choice.images, free & choice.images)
    }

    /// Pushes the tally of a choice. Returns false if the allowance has run out.
    fn tally<N: Number>(
        &mut self,
        choice: Choice,
        tallies: &mut Tallies<N>,
        meter: &Meter,
    ) -> Result<bool, Stopped> {
        let Some(allowance) = self.allowance.checked_sub(1).filter(|_| !meter.has_run_out()) else {
            return Ok(false);
        };
        self.allowance = allowance;
        let (slack, (contested, free)) = (choice.slack, self.contested(choice));
        meter.tick(16 + 3 * choice.tables.len() * (slack + 1))?;

        let (product, mut left) = (tallies.push(slack), choice.tables);
        tallies.numbers[product] = N::from(1);
        while !left.is_empty() {
            let usable = |table: usize| self.tables[table].images[slack.min(2)] & contested;
            let (table, factor) = (&self.tables[left.first()], tallies.top());
            let (mut linked, mut images) = (Set::of(left.first()), usable(left.first()));
            if images.is_empty() && slack == 0 {
                tallies.numbers.push(N::from(table.cheapest));
            } else if images.is_empty() {
                let rows = &self.rows[table.rows.clone()];
                tallies.push(slack);
                for alike in rows.chunk_by(|a, b| a.extra == b.extra) {
                    let Some(number) = tallies.numbers.get_mut(factor + alike[0].extra - rows[0].extra)
                    else {
                        break;
                    };
                    *number = N::from(alike.iter().map(|row| row.ways).sum());
                }
            } else {
                while let Some(next) = (left - linked).into_iter().find(|&table| usable(table).meets(images))
                {
                    (linked, images) = (linked.with(next), images | usable(next));
                }
                if !self.tally_linked(Choice { tables: linked, images, slack }, free, tallies, meter)? {
                    return Ok(false);
                }
            }
            tallies.multiply(product, factor, slack + 1);
            tallies.pop_to(factor);
            left -= linked;
        }
        Ok(true)
    }

    /// The same for tables that the images link. `free` holds those images that cost two of them nothing.
    fn tally_linked<N: Number>(
        &mut self,
        choice: Choice,
        free: Set,
        tallies: &mut Tallies<N>,
        meter: &Meter,
    ) -> Result<bool, Stopped> {
        let Choice { tables, images, slack } = choice;
        let version = tables.into_iter().map(|table| self.tables[table].version).max().unwrap_or(0);
        let words = [images.0 as u64, (images.0 >> 64) as u64, tables.0 as u64, version << 8 | slack as u64];
        let hash = words
            .into_iter()
            .fold(0u64, |hash, word| (hash.rotate_left(26) ^ word).wrapping_mul(0x9E37_79B9_7F4A_7C15));
        let (slot, start) = ((hash >> (64 - KNOWN_BITS)) as usize, tallies.top());
        if (self.known[slot].version, self.known[slot].choice) == (version, choice) {
            tallies.numbers.extend_from_slice(&tallies.kept[self.known[slot].start..][..=slack]);
            return Ok(true);
        }
        // Dear clashes first: forcing them spends the slack, and dropping them unlinks tables.
        let image = if (images - free).is_empty() { images.first() } else { (images - free).first() };
        let rest = Choice { images: images.without(image), ..choice };
        let users =
            tables.into_iter().filter(|&table| self.tables[table].images[slack.min(2)].has(image)).collect();
        if !self.tally(rest, tallies, meter)? {
            return Ok(false);
        }
        let sums = [start + slack, tallies.push(slack) + slack];
        if !self.force(rest, Clash { image, users, forced: 0, sums }, tallies, meter)? {
            return Ok(false);
        }
        tallies.subtract_upper_half(start);
        self.known[slot] = Known { choice, version, start: tallies.kept.len() };
        tallies.kept.extend_from_slice(&tallies.numbers[start..]);
        Ok(true)
    }

    /// Forces each further one of the users to use the image, and adds a term once two or more do.
    fn force<N: Number>(
        &mut self,
        choice: Choice,
        mut clash: Clash,
        tallies: &mut Tallies<N>,
        meter: &Meter,
    ) -> Result<bool, Stopped> {
        clash.forced += 1;
        for table in clash.users {
            clash.users = clash.users.without(table);
            if clash.forced == 1 && clash.users.is_empty() {
                break;
            }
            if !self.tables[table].images[choice.slack.min(2)].has(clash.image) {
                continue;
            }
            let (before, first) = (self.tables[table].clone(), self.rows.len());
            let most = self.rows[before.rows.start].extra + choice.slack;
            for index in before.rows.clone() {
                let row = self.rows[index];
                if row.extra > most {
                    break;
                } else if row.images.has(clash.image) {
                    self.rows.push(row);
                }
            }
            meter.tick(4 + before.rows.len() / 2)?;
            let Some(cheapest) = self.rows.get(first) else { continue };
            let (choice, term) = (Choice { slack: most - cheapest.extra, ..choice }, tallies.top());
            self.tables[table] = self.table(first);
            if clash.forced > 1 {
                if !self.tally(choice, tallies, meter)? {
                    return Ok(false);
                }
                let sum = clash.sums[usize::from(clash.forced.is_multiple_of(2))];
                tallies.pour(term, sum - choice.slack, &N::from(clash.forced - 1));
            }
            if !self.force(choice, clash, tallies, meter)? {
                return Ok(false);
            }
            self.tables[table] = before;
            self.rows.truncate(first);
        }
        Ok(true)
    }
}

#[derive(Clone, Copy)]
struct Clash {
    image: usize,
    /// The tables that may yet join it.
    users: Set,
    forced: u64,
    /// Where the tallies of the positive and of the negative terms have their highest costs.
    sums: [usize; 2],
}
