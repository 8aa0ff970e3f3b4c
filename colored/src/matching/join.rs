//! Extends one matched atom to whole matches, by backtracking.

use super::query::{Atom, Query, Register};
use super::search::Scratch;
use crate::graph::{Graph, Label, Labels, NONE, Slot};

/// The moment up to which all matches are known.
#[derive(Clone, Copy)]
pub(super) struct Known {
    pub rows: Slot,
    pub clock: u32,
}

pub(super) struct Join<'a, F> {
    pub graph: &'a Graph,
    pub query: &'a Query,
    /// `None` to find every match.
    pub known: Option<Known>,
    pub start: usize,
    pub scratch: &'a mut Scratch,
    pub emit: F,
}

impl<F: FnMut(&[Label])> Join<'_, F> {
    /// Emits the registers of each match in which `row` is the starting atom.
    pub fn run(&mut self, row: Slot) {
        let (start, rest) = self.query.order(self.start).split_at(1);
        self.try_row(start[0].into(), row, rest);
    }

    fn bind(&mut self, register: Register, label: Label) -> bool {
        let held = &mut self.scratch.registers[register as usize];
        if *held == NONE {
            *held = label;
            self.scratch.bound.push(register);
        }
        *held == label
    }

    /// `row` is live and has the operator of the atom.
    fn try_row(&mut self, index: usize, row: Slot, rest: &[u8]) {
        let (graph, query) = (self.graph, self.query);
        let atom = &query.atoms[index];
        // A match belongs to its first changed atom, so that it is found once.
        if index < self.start
            && let Some(known) = self.known
            && (row >= known.rows || graph.changed(row) & atom.joins != 0)
        {
            return;
        }
        let bound = self.scratch.bound.len();
        let mut args = query.args(atom).iter().zip(graph.args(row));
        if self.bind(atom.class, graph.label(row))
            && args.all(|(&register, arg)| self.bind(register, graph.label(arg)))
        {
            self.scratch.rows[index] = row;
            match rest.split_first() {
                Some((&next, rest)) => self.visit(next.into(), rest),
                None if self.known.is_some_and(|known| self.held_at(known)) => {}
                None => (self.emit)(&self.scratch.registers),
            }
        }
        for register in self.scratch.bound.drain(bound..) {
            self.scratch.registers[register as usize] = NONE;
        }
    }

    /// Reaches an atom by lookup, members or uses, whichever is shortest.
    fn visit(&mut self, index: usize, rest: &[u8]) {
        let graph = self.graph;
        let atom @ &Atom { op, .. } = &self.query.atoms[index];
        let class = self.scratch.registers[atom.class as usize];
        if class != NONE && graph.class(class).member_ops & op.filter_bit() == 0 {
            return;
        }
        let args = self.query.args(atom);
        let (mut fewest_uses, mut via, mut all_bound) = (u32::MAX, 0, true);
        for (place, &register) in args.iter().enumerate() {
            let label = self.scratch.registers[register as usize];
            if label == NONE {
                all_bound = false;
            } else if graph.class(label).use_ops & op.filter_bit() == 0 {
                return;
            } else if graph.class(label).uses < fewest_uses {
                (fewest_uses, via) = (graph.class(label).uses, place);
            }
        }
        let members = if class == NONE { u32::MAX } else { graph.class(class).members };
        let fits = |row: Slot| graph.op(row) == op && graph.is_live(row);
        if all_bound && members > 2 {
            let key: Labels =
                args.iter().map(|&arg| self.scratch.registers[arg as usize]).collect();
            if let Some(row) = graph.lookup(op, &key) {
                self.try_row(index, row, rest);
            }
        } else if graph.count_with_op(op) < members.min(fewest_uses) {
            for row in graph.rows_with_op(op).filter(|&row| graph.is_live(row)) {
                self.try_row(index, row, rest);
            }
        } else if members <= fewest_uses {
            for row in graph.members(class).filter(|&row| fits(row)) {
                self.try_row(index, row, rest);
            }
        } else {
            for (row, place) in graph.uses(self.scratch.registers[args[via] as usize]) {
                if place == via && fits(row) {
                    self.try_row(index, row, rest);
                }
            }
        }
    }

    /// Whether the same rows already made a match. Relabelling alone does not make it new.
    fn held_at(&mut self, known: Known) -> bool {
        let Scratch { rows, earlier, .. } = &mut *self.scratch;
        let rows = &rows[..self.query.atoms.len()];
        if rows.iter().any(|&row| row >= known.rows) {
            return false;
        }
        earlier.clear();
        earlier.resize(self.query.register_count as usize, NONE);
        self.query.atoms.iter().zip(rows).all(|(atom, &row)| {
            let slots = self.graph.args(row).chain([row]);
            self.query.places(atom).zip(slots).all(|((place, register), slot)| {
                atom.joins & place == 0 || {
                    let label = self.graph.label_at(slot, known.clock);
                    let held = std::mem::replace(&mut earlier[register as usize], label);
                    held == NONE || held == label
                }
            })
        })
    }
}
