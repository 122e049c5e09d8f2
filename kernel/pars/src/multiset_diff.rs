//! Differences between multisets, kept up to date as elements come and go.
//!
//! Turning one multiset into another takes as many edits as the larger of its surplus and its deficit.

#[derive(Default)]
pub struct MultisetDiff {
    keys: usize,
    /// Per group and key, how many more the graph has than the query.
    differences: Vec<i32>,
    /// Per group, its surplus and its deficit.
    tallies: Vec<[i32; 2]>,
    /// The edits that all groups need together.
    pub total: i32,
}

impl MultisetDiff {
    pub fn reset(&mut self, groups: usize, keys: usize) {
        (self.keys, self.total) = (keys, 0);
        self.differences.clear();
        self.differences.resize(groups * keys, 0);
        self.tallies.clear();
        self.tallies.resize(groups, [0; 2]);
    }

    /// `change` is 1 for an element more in the graph or one fewer in the query, and -1 for the reverse.
    #[inline]
    pub fn add(&mut self, group: usize, key: u32, change: i32) {
        let difference = &mut self.differences[group * self.keys + key as usize];
        let [surplus, deficit] = &mut self.tallies[group];
        let (old, new, before) = (*difference, *difference + change, (*surplus).max(*deficit));
        *difference = new;
        *surplus += new.max(0) - old.max(0);
        *deficit += old.min(0) - new.min(0);
        self.total += (*surplus).max(*deficit) - before;
    }
}
