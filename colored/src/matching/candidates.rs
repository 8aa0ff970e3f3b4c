//! The rows that can match an atom, given a class in one of its places.
//!
//! Many rules and many changed rows lead to the same few large classes, such as that of `true`. So
//! the rows of one operator around a large class are listed once, until the graph changes.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::graph::operators::Op;
use crate::graph::reads::Side;
use crate::graph::{Graph, Label, Slot};

/// Walking this many rows costs no more than finding a shortlist.
pub(super) const SHORT_WALK: u32 = 6;

/// Clearing a table costs its capacity, which one large search must not leave to all later ones.
const KEPT_CAPACITY: usize = 128;

impl Side {
    /// Place 0 is a row's class, and its arguments follow.
    #[inline(always)]
    pub fn of(place: usize) -> Self {
        if place == 0 { Self::Members } else { Self::Uses }
    }

    /// The number of rows on this side of a class, and the Bloom filter of their operators.
    #[inline(always)]
    pub(super) fn extent(self, graph: &Graph, label: Label) -> (u32, u32) {
        let class = graph.class(label);
        match self {
            Self::Members => (class.members, class.member_ops),
            Self::Uses => (class.uses, class.use_ops),
        }
    }
}

/// The rows of one operator that hold one class in one place.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Access {
    pub op: Op,
    pub label: Label,
    pub place: u32,
}

impl Access {
    /// What [`Self::walk`] costs. No more rows than this fit.
    #[inline(always)]
    pub fn cost(self, graph: &Graph) -> u32 {
        let (count, ops) = Side::of(self.place as usize).extent(graph, self.label);
        if ops & self.op.filter_bit() == 0 { 0 } else { count.min(graph.count_with_op(self.op)) }
    }

    /// Whether a row of the operator holds the class in the place.
    #[inline(always)]
    pub fn is_held_by(self, graph: &Graph, row: Slot) -> bool {
        let arg = (self.place as usize).checked_sub(1);
        graph.label(arg.map_or(row, |arg| graph.arg(row, arg))) == self.label
    }

    /// Walks the class or the operator, whichever has fewer rows.
    #[inline(always)]
    pub fn walk(self, graph: &Graph, mut visit: impl FnMut(Slot)) {
        let Self { op, label, place } = self;
        let fits = |row: Slot| graph.op(row) == op && graph.is_visible(row);
        if graph.count_with_op(op) < Side::of(place as usize).extent(graph, label).0 {
            graph
                .rows_with_op(op)
                .filter(|&row| fits(row) && self.is_held_by(graph, row))
                .for_each(visit);
        } else if let Some(arg) = (place as usize).checked_sub(1) {
            let uses = graph.uses(label).filter(|&(row, at)| at == arg && fits(row));
            uses.for_each(|(row, _)| visit(row));
        } else {
            graph.members(label).filter(|&row| fits(row)).for_each(visit);
        }
    }
}

#[derive(Clone, Default)]
pub(super) struct Shortlists {
    ranges: FxHashMap<Access, Range<u32>>,
    rows: Vec<Slot>,
    /// The rows that the search has walked, less those that it listed only to count them.
    credit: u64,
}

impl Shortlists {
    /// For a search that is large enough to pay for any list.
    pub fn allow_any_list(&mut self) {
        self.credit = u64::MAX / 2;
    }

    /// Must be called whenever the graph may have changed.
    #[inline]
    pub fn clear(&mut self) {
        if self.ranges.capacity() > KEPT_CAPACITY {
            self.ranges = FxHashMap::default();
        }
        self.ranges.clear();
        self.rows.clear();
        self.credit = 0;
    }

    #[inline(always)]
    pub fn row(&self, at: u32) -> Slot {
        self.rows[at as usize]
    }

    /// Where [`Self::row`] gives the rows of `access`.
    pub fn get(&mut self, graph: &Graph, access: Access) -> Range<u32> {
        let rows = &mut self.rows;
        let range = self.ranges.entry(access).or_insert_with(|| {
            let start = rows.len() as u32;
            access.walk(graph, |row| rows.push(row));
            start..rows.len() as u32
        });
        self.credit += range.len() as u64;
        range.clone()
    }

    /// Lists the rows of `access`, if the search has done as much work as that takes.
    #[inline]
    fn if_paid_for(&mut self, graph: &Graph, access: Access, cost: u32) -> Option<Range<u32>> {
        if let Some(range) = self.ranges.get(&access) {
            return Some(range.clone());
        }
        let rest = self.credit.checked_sub(cost.into())?;
        let range = self.get(graph, access);
        self.credit = rest;
        Some(range)
    }

    /// The rows of `access`, if they are known to be so few. The caller has as much work without.
    #[inline]
    pub fn if_at_most(&mut self, graph: &Graph, access: Access, rows: u32) -> Option<Range<u32>> {
        self.credit += u64::from(rows);
        self.if_paid_for(graph, access, access.cost(graph))
            .filter(|range| range.len() <= rows as usize)
    }

    /// At least the number of rows of `access`. It is exact once the search has paid for the count.
    pub fn estimate(&mut self, graph: &Graph, access: Access) -> u32 {
        match access.cost(graph) {
            cost @ ..=SHORT_WALK => cost,
            cost => self.if_paid_for(graph, access, cost).map_or(cost, |rows| rows.len() as u32),
        }
    }
}
