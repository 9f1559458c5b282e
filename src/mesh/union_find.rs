//! Disjoint sets of indices.

/// A partition of `0..n` in which each set is named by its least member.
pub(crate) struct UnionFind(Vec<usize>);

impl UnionFind {
    pub fn new(n: usize) -> Self {
        Self((0..n).collect())
    }

    pub fn find(&mut self, mut i: usize) -> usize {
        while self.0[i] != i {
            self.0[i] = self.0[self.0[i]];
            i = self.0[i];
        }
        i
    }

    pub fn join(&mut self, a: usize, b: usize) {
        let (a, b) = (self.find(a), self.find(b));
        self.0[a.max(b)] = a.min(b);
    }

    /// Numbers the sets in order of their least members. Returns each index's number, and the count of sets.
    pub fn into_numbers(self) -> (Vec<usize>, usize) {
        let mut numbers = self.0;
        let mut count = 0;
        for i in 0..numbers.len() {
            // A parent precedes its children, so it already holds its set's number.
            if numbers[i] == i {
                numbers[i] = count;
                count += 1;
            } else {
                numbers[i] = numbers[numbers[i]];
            }
        }
        (numbers, count)
    }
}
