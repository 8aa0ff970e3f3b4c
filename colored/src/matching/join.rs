//! Extends one matched atom to whole matches, by backtracking.

use super::query::{Atom, Binding, Query, Register, Step};
use crate::graph::{Graph, Label, Labels, NONE, Places, Slot};

/// The moment up to which all matches are known.
#[derive(Clone, Copy)]
pub(super) struct Known {
    pub rows: Slot,
    pub clock: u32,
}

pub(super) struct Join<'a> {
    pub graph: &'a Graph,
    pub query: &'a Query,
    /// `None` to find every match.
    pub known: Option<Known>,
    pub start: u8,
    pub registers: &'a mut [Label],
    /// The row of each atom.
    pub rows: &'a mut [Slot],
    pub emit: &'a mut dyn FnMut(&[Label]),
}

/// What stays the same while rows are tried for one atom.
struct Target<'a> {
    step: Step,
    class: Register,
    args: &'a [Register],
    bindings: &'a [Binding],
    /// A match belongs to its first changed atom, so that it is found once. An atom before the
    /// start therefore takes only rows below this slot, unchanged in these places.
    unchanged: (Slot, Places),
    rest: &'a [Step],
}

impl<'a> Join<'a> {
    /// Emits the registers of each match in which `row` is the starting atom.
    #[inline]
    pub fn run(&mut self, row: Slot) {
        let (&step, rest) = self.query.steps(self.start).split_first().expect("it has a start");
        self.try_row(&self.target(step, rest), row);
    }

    #[inline(always)]
    fn target(&self, step: Step, rest: &'a [Step]) -> Target<'a> {
        let atom = &self.query.atoms[usize::from(step.atom)];
        let known = self.known.filter(|_| step.atom < self.start);
        Target {
            step,
            class: atom.class,
            args: self.query.args(atom),
            bindings: self.query.bindings(self.start, atom),
            unchanged: known.map_or((NONE, 0), |known| (known.rows, atom.joins)),
            rest,
        }
    }

    /// `row` is live and has the operator of the atom.
    #[inline(always)]
    fn try_row(&mut self, target: &Target<'a>, row: Slot) {
        let graph = self.graph;
        if row >= target.unchanged.0 || graph.changed(row) & target.unchanged.1 != 0 {
            return;
        }
        let mut bind = |register: Register, binding, slot| {
            let (held, label) = (&mut self.registers[register as usize], graph.label(slot));
            if binding == Binding::New {
                *held = label;
            }
            *held == label
        };
        if !bind(target.class, target.step.class, row) {
            return;
        }
        for ((&register, &binding), arg) in
            target.args.iter().zip(target.bindings).zip(graph.args(row))
        {
            if !bind(register, binding, arg) {
                return;
            }
        }
        self.rows[usize::from(target.step.atom)] = row;
        match target.rest.split_first() {
            Some((&step, rest)) => self.visit(step, rest),
            None => self.finish(),
        }
    }

    /// Reaches an atom by lookup, members, uses or operator, whichever is shortest.
    fn visit(&mut self, step: Step, rest: &'a [Step]) {
        let graph = self.graph;
        let &Atom { op, class, .. } = &self.query.atoms[usize::from(step.atom)];
        let (class, mut members) = (self.registers[class as usize], u32::MAX);
        if step.class == Binding::Earlier {
            if graph.class(class).member_ops & op.filter_bit() == 0 {
                return;
            }
            members = graph.class(class).members;
        }
        let target = self.target(step, rest);
        let fits = |row: Slot| graph.op(row) == op && graph.is_live(row);
        if members == 1 {
            if fits(class) {
                self.try_row(&target, class);
            }
            return;
        }
        let (mut uses, mut via, mut all_bound) = (u32::MAX, (0, NONE), true);
        for (place, (&register, &binding)) in target.args.iter().zip(target.bindings).enumerate() {
            if binding != Binding::Earlier {
                all_bound = false;
                continue;
            }
            let label = self.registers[register as usize];
            let class = graph.class(label);
            if class.use_ops & op.filter_bit() == 0 {
                return;
            }
            if class.uses < uses {
                (uses, via) = (class.uses, (place, label));
            }
        }
        let with_op = graph.count_with_op(op);
        if all_bound && members.min(uses).min(with_op) > 2 {
            let mut key = Labels::new();
            target.args.iter().for_each(|&arg| key.push(self.registers[arg as usize]));
            if let Some(row) = graph.lookup(op, &key) {
                self.try_row(&target, row);
            }
        } else if with_op < members.min(uses) {
            for row in graph.rows_with_op(op) {
                if graph.is_live(row) {
                    self.try_row(&target, row);
                }
            }
        } else if members <= uses {
            for row in graph.members(class) {
                if fits(row) {
                    self.try_row(&target, row);
                }
            }
        } else {
            for (row, place) in graph.uses(via.1) {
                if place == via.0 && fits(row) {
                    self.try_row(&target, row);
                }
            }
        }
    }

    #[inline(never)]
    fn finish(&mut self) {
        if !self.known.is_some_and(|known| self.held_at(known)) {
            (self.emit)(self.registers);
        }
    }

    /// Whether the same rows already made a match. Relabelling alone does not make it new.
    fn held_at(&self, known: Known) -> bool {
        let (graph, query) = (self.graph, self.query);
        let rows = &self.rows[..query.atoms.len()];
        if rows.iter().any(|&row| row >= known.rows) {
            return false;
        }
        query.links().iter().all(|link| {
            let [a, b] = link.map(|place| {
                let row = rows[usize::from(place.atom)];
                place.arg().map_or(row, |index| graph.arg(row, index))
            });
            a == b || graph.label_at(a, known.clock) == graph.label_at(b, known.clock)
        })
    }
}
