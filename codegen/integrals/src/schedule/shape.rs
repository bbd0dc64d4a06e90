//! Where a table keeps each entry.

use serde::{Deserialize, Serialize};

/// An entry's indices. Those beyond the rank are zero.
pub type Index = [usize; 3];

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Shape {
    pub rank: usize,
    /// The degree plus one.
    pub size: usize,
}

impl Shape {
    pub fn entries(self) -> usize {
        self.size.pow(self.rank as u32)
    }

    pub fn place(self, index: Index) -> usize {
        index[..self.rank]
            .iter()
            .fold(0, |place, at| place * self.size + at)
    }

    pub fn index(self, place: usize) -> Index {
        let size = self.size;
        match self.rank {
            1 => [place, 0, 0],
            2 => [place / size, place % size, 0],
            _ => [place / size / size, place / size % size, place % size],
        }
    }

    /// In the order of storage.
    pub fn indices(self) -> impl Iterator<Item = Index> {
        (0..self.entries()).map(move |place| self.index(place))
    }
}
