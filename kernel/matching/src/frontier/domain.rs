//! What the frontier knows of one unmapped node.

/// The images of an unmapped node, as levels: level `c` holds those that keep something of an open
/// bundle and miss at most `c` relationships. Levels beyond what the node could pay are left out.
#[derive(Clone, Copy, Default)]
pub struct Domain {
    pub(super) first: u32,
    /// The level that holds the banned images. Level 0 is always empty.
    pub(super) banned: u32,
    /// No levels means no open bundle.
    pub(super) levels: u16,
    /// The relationships in the open bundles.
    pub(super) open: u16,
    /// A lower bound on what the node pays for them.
    pub(super) least: u16,
    /// Whether an open bundle can never be absent.
    pub(super) firm: bool,
    pub(super) can_wait: bool,
}

impl Domain {
    #[inline(always)]
    pub fn is_open(&self) -> bool {
        self.levels > 0
    }

    #[inline(always)]
    pub fn least(&self) -> usize {
        self.least.into()
    }

    #[inline(always)]
    pub fn open(&self) -> usize {
        self.open.into()
    }

    #[inline(always)]
    pub fn levels(&self) -> usize {
        self.levels.into()
    }

    /// Whether the node can wait without paying more than `allowed`.
    #[inline(always)]
    pub fn waits_within(&self, allowed: usize) -> bool {
        self.can_wait && self.open() <= allowed
    }

    /// The highest cost up to `allowed` that has a level of its own.
    #[inline(always)]
    pub fn top(&self, allowed: usize) -> usize {
        allowed.min(self.levels as usize - 1)
    }
}
