//! How many relationships each node has among a few, counted up to two or three, in one byte per hashed node.
//!
//! Nodes that share a byte add up, so a count can only be too high.

use crate::order::Record;
use crate::route::Direction;

const BYTES_PER_RELATIONSHIP: usize = 4;

/// Three counts in unary, so that one mask compares them all: outgoing, incoming, and either.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Degree(pub u8);

impl Degree {
    const FIELDS: [u8; 3] = [0b0000_0111, 0b0011_1000, 0b1100_0000];

    /// With one more relationship.
    pub const fn plus(self, direction: Direction) -> Self {
        const fn raise(counts: u8, field: u8) -> u8 {
            ((counts & field) << 1 | field & field.wrapping_neg()) & field
        }
        Self(self.0 | raise(self.0, Self::FIELDS[direction as usize]) | raise(self.0, Self::FIELDS[2]))
    }

    #[inline(always)]
    pub fn covers(self, needed: Self) -> bool {
        self.0 & needed.0 == needed.0
    }

    /// Whether it counts more than one relationship.
    pub fn is_plural(self) -> bool {
        self.0 & Self::FIELDS[2] == Self::FIELDS[2]
    }
}

/// [`Degree::plus`] for every degree.
const fn successors(direction: Direction) -> [Degree; 256] {
    let (mut table, mut counts) = ([Degree(0); 256], 0);
    while counts < 256 {
        table[counts] = Degree(counts as u8).plus(direction);
        counts += 1;
    }
    table
}

static PLUS_OUTGOING: [Degree; 256] = successors(Direction::Outgoing);
static PLUS_INCOMING: [Degree; 256] = successors(Direction::Incoming);

#[derive(Default)]
pub(crate) struct Degrees {
    degrees: Vec<Degree>,
    shift: u32,
}

impl Degrees {
    /// Forgets all but these relationships.
    #[inline(always)]
    pub fn count<'a>(&mut self, records: impl ExactSizeIterator<Item = &'a Record>) {
        let size = (BYTES_PER_RELATIONSHIP * records.len()).next_power_of_two().max(2);
        self.shift = 32 - size.ilog2();
        self.degrees.clear();
        self.degrees.resize(size, Degree(0));
        let (degrees, shift) = (&mut self.degrees[..], self.shift);
        for record in records {
            for (node, plus) in [(record.source, &PLUS_OUTGOING), (record.target, &PLUS_INCOMING)] {
                let degree = &mut degrees[place(node, shift)];
                *degree = plus[usize::from(degree.0)];
            }
        }
    }

    #[inline(always)]
    pub fn of(&self, node: u32) -> Degree {
        self.degrees[place(node, self.shift)]
    }
}

#[inline(always)]
fn place(node: u32, shift: u32) -> usize {
    (node.wrapping_mul(0x85EB_CA6B) >> shift) as usize
}
