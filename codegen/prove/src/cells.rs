//! Cells that come from halving a box, and the tree that remembers which are proved.

use std::cmp::Ordering;

use crate::enclosure::Interval;

/// For each axis, the number of its interval: 1 is the whole side, and `2 k` and `2 k + 1` are the halves of `k`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cell<const W: usize>(pub [u32; W]);

impl<const W: usize> Cell<W> {
    pub const WHOLE: Self = Self([1; W]);

    pub fn depth(&self, axis: usize) -> u32 {
        self.0[axis].ilog2()
    }

    pub fn can_halve(&self, axis: usize) -> bool {
        self.depth(axis) < 31
    }

    pub fn halves(&self, axis: usize) -> [Self; 2] {
        [0, 1].map(|half| {
            let mut cell = *self;
            cell.0[axis] = 2 * cell.0[axis] + half;
            cell
        })
    }

    /// As shares of the whole side.
    pub fn shares(&self, axis: usize) -> [f64; 2] {
        let count = 1u32 << self.depth(axis);
        [0, 1].map(|end| f64::from(self.0[axis] - count + end) / f64::from(count))
    }

    /// An end depends only on its share, so neighbours meet exactly, and halves make up their whole.
    pub fn side(&self, axis: usize, whole: Interval) -> Interval {
        let [low, high] = self.shares(axis).map(|share| match share {
            1.0 => whole.high,
            _ => (whole.low + share * (whole.high - whole.low)).min(whole.high),
        });
        Interval::new(low, high)
    }

    pub fn sides(&self, whole: &[Interval]) -> Vec<Interval> {
        (0..whole.len())
            .map(|axis| self.side(axis, whole[axis]))
            .collect()
    }

    /// As a share of the whole, on the first axes.
    pub fn volume(&self, axes: usize) -> f64 {
        (0..axes)
            .map(|axis| 1.0 / f64::from(1u32 << self.depth(axis)))
            .product()
    }
}

/// An entry of a heap, which gives the least key first.
#[derive(Clone, Copy, Debug)]
pub struct Waiting<T> {
    pub key: (u32, f64),
    pub item: T,
}

impl<T> Ord for Waiting<T> {
    fn cmp(&self, other: &Self) -> Ordering {
        other
            .key
            .0
            .cmp(&self.key.0)
            .then(other.key.1.total_cmp(&self.key.1))
    }
}

impl<T> PartialOrd for Waiting<T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<T> PartialEq for Waiting<T> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl<T> Eq for Waiting<T> {}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kind {
    Open,
    Proved,
    /// The halves are neighbours in the list.
    Halved {
        axis: u8,
        first: u32,
    },
}

#[derive(Clone, Copy, Debug)]
struct Node {
    parent: u32,
    kind: Kind,
}

/// Node 0 is the whole box.
pub struct Tree {
    whole: Vec<Interval>,
    nodes: Vec<Node>,
}

impl Tree {
    pub fn new(whole: &[Interval]) -> Self {
        Self {
            whole: whole.to_vec(),
            nodes: vec![Node {
                parent: 0,
                kind: Kind::Open,
            }],
        }
    }

    pub fn size(&self) -> usize {
        self.nodes.len()
    }

    pub fn is_proved(&self) -> bool {
        self.nodes[0].kind == Kind::Proved
    }

    pub fn halve(&mut self, parent: u32, axis: usize) -> [u32; 2] {
        let first = self.nodes.len() as u32;
        self.nodes.extend(
            [Node {
                parent,
                kind: Kind::Open,
            }; 2],
        );
        self.nodes[parent as usize].kind = Kind::Halved {
            axis: axis as u8,
            first,
        };
        [first, first + 1]
    }

    pub fn prove(&mut self, node: u32) {
        self.nodes[node as usize].kind = Kind::Proved;
        let parent = self.nodes[node as usize].parent;
        if let Kind::Halved { first, .. } = self.nodes[parent as usize].kind
            && self.nodes[first as usize..][..2]
                .iter()
                .all(|own| own.kind == Kind::Proved)
        {
            self.prove(parent);
        }
    }

    /// Whether a box is within the proved cells.
    pub fn covers<const W: usize>(&self, sides: &[Interval; W]) -> bool {
        let mut axes = sides.iter().zip(&self.whole);
        axes.all(|(side, &whole)| side.is_within(whole))
            && self.covers_in(0, &mut Cell([1; W]), sides)
    }

    fn covers_in<const W: usize>(
        &self,
        node: u32,
        cell: &mut Cell<W>,
        sides: &[Interval; W],
    ) -> bool {
        let (axis, first) = match self.nodes[node as usize].kind {
            Kind::Halved { axis, first } => (usize::from(axis), first),
            kind => return kind == Kind::Proved,
        };
        let number = cell.0[axis];
        cell.0[axis] = 2 * number;
        let middle = cell.side(axis, self.whole[axis]).high;
        let mut holds = sides[axis].low > middle || self.covers_in(first, cell, sides);
        cell.0[axis] += 1;
        holds = holds && (sides[axis].high < middle || self.covers_in(first + 1, cell, sides));
        cell.0[axis] = number;
        holds
    }

    /// Each cell that is neither proved nor halved.
    pub fn for_each_open<const W: usize>(&self, visit: &mut dyn FnMut(&Cell<W>)) {
        let mut pending = vec![(0, Cell::WHOLE)];
        while let Some((node, cell)) = pending.pop() {
            match self.nodes[node as usize].kind {
                Kind::Open => visit(&cell),
                Kind::Proved => {}
                Kind::Halved { axis, first } => {
                    pending.extend((first..).zip(cell.halves(axis.into())))
                }
            }
        }
    }
}
