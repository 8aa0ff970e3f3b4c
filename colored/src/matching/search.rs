//! Chooses the rows that a search starts from.

use super::join::{Join, Known};
use super::neighbours::Neighbours;
use super::query::Query;
use super::shortlists::Shortlists;
use crate::graph::operators::Op;
use crate::graph::{Graph, Label, Mark, Places, Slot, Touch};

/// Buffers that searches reuse.
#[derive(Clone, Default)]
pub(crate) struct Scratch {
    registers: Vec<Label>,
    rows: Vec<Slot>,
    changed: Vec<Slot>,
    shortlists: Shortlists,
}

impl Scratch {
    fn prepare(&mut self, registers: usize) {
        self.shortlists.clear();
        if self.registers.len() < registers {
            self.registers.resize(registers, Label::NONE);
            // Each atom brought a register of its own.
            self.rows.resize(registers, Slot::NONE);
        }
    }
}

/// Emits the registers of every match of `query`.
pub(crate) fn search_all(
    graph: &Graph,
    query: &Query,
    scratch: &mut Scratch,
    mut emit: impl FnMut(&[Label]),
) {
    // A constant is rare, but says little about the atoms around it.
    let cost = |&index: &usize| {
        let atom = &query.atoms[index];
        let rows = graph.count_with_op(atom.op);
        (rows > 0 && query.args(atom).is_empty(), rows)
    };
    let Some(start) = (0..query.atoms.len()).min_by_key(cost) else {
        return emit(&[]);
    };
    scratch.prepare(query.register_count as usize);
    let (op, needs) = (query.atoms[start].op, query.needs(&query.atoms[start]));
    let Scratch { registers, rows, shortlists, .. } = scratch;
    let (start, emit) = (start as u8, &mut emit);
    let mut join = Join { graph, query, known: None, start, registers, rows, shortlists, emit };
    for row in graph.rows_with_op(op).filter(|&row| graph.is_live(row)) {
        if Neighbours::of(graph, row).include(needs) {
            join.run(row);
        }
    }
}

#[derive(Clone)]
struct Start {
    query: u32,
    atom: u8,
    joins: Places,
    needs: Neighbours,
}

/// The atoms of some queries, by operator.
#[derive(Clone, Default)]
pub(crate) struct Index {
    starts: Box<[Start]>,
    /// The starts of operator `n` lie between the bounds `n` and `n + 1`.
    bounds: Box<[u32]>,
    registers: usize,
}

impl Index {
    /// Indexes queries under the numbers that come with them.
    pub fn new<'a>(queries: impl Iterator<Item = (usize, &'a Query)>) -> Self {
        let (mut starts, mut registers) = (Vec::new(), 0);
        for (number, query) in queries {
            registers = registers.max(query.register_count as usize);
            for (index, atom) in query.atoms.iter().enumerate() {
                let start = Start {
                    query: number as u32,
                    atom: index as u8,
                    joins: atom.joins,
                    needs: query.needs(atom),
                };
                starts.push((atom.op, start));
            }
        }
        starts.sort_by_key(|&(op, _)| op);
        let ops = starts.last().map_or(0, |(op, _)| op.0 + 1);
        let bound = |op| starts.partition_point(|(other, _)| other.0 < op) as u32;
        let bounds = (0..=ops).map(bound).collect();
        Self { starts: starts.into_iter().map(|(_, start)| start).collect(), bounds, registers }
    }

    pub fn is_empty(&self) -> bool {
        self.starts.is_empty()
    }

    #[inline]
    fn starts(&self, op: Op) -> &[Start] {
        match self.bounds.get(op.index()..op.index() + 2) {
            Some(bounds) => &self.starts[bounds[0] as usize..bounds[1] as usize],
            None => &[],
        }
    }
}

/// What has happened since all matches were last known.
#[derive(Clone, Copy)]
pub(crate) struct Changes<'a> {
    pub since: Mark,
    /// The rows relabelled since then, if the graph no longer remembers them.
    pub touches: Option<&'a [Touch]>,
}

/// Emits, once each, the number and the registers of the matches that `changes` brought about.
pub(crate) fn search_changes<'q>(
    graph: &mut Graph,
    changes: Changes<'_>,
    index: &Index,
    query_at: impl Fn(usize) -> &'q Query,
    scratch: &mut Scratch,
    mut emit: impl FnMut(usize, &[Label]),
) {
    if index.is_empty() {
        return;
    }
    let old_rows = changes.since.rows;
    let known = Some(Known { rows: old_rows, clock: changes.since.clock });
    scratch.prepare(index.registers);
    let Scratch { registers, rows, changed, shortlists } = scratch;
    graph.flag_changes(&changes.since, changes.touches, changed);
    let added = Slot::range(old_rows..graph.end()).filter(|&row| graph.is_live(row));
    for row in changed.iter().copied().chain(added) {
        let starts = index.starts(graph.op(row));
        if starts.is_empty() {
            continue;
        }
        let (has, places) = (Neighbours::of(graph, row), graph.changed(row));
        for start in starts {
            if has.include(start.needs) && (row >= old_rows || places & start.joins != 0) {
                let number = start.query as usize;
                let (query, start) = (query_at(number), start.atom);
                let emit = &mut |registers: &[Label]| emit(number, registers);
                Join { graph, query, known, start, registers, rows, shortlists, emit }.run(row);
            }
        }
    }
    changed.drain(..).for_each(|row| graph.clear_changes(row));
}
