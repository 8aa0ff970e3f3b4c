//! Extends one matched atom to whole matches, by backtracking.

use super::query::{Atom, Binding, Place, Query, Step};
use super::shortlists::{MEMBER, SHORT_WALK, Shortlists, Side};
use crate::graph::{Graph, Label, Places, Register, Slot, with_key};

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
    pub shortlists: &'a mut Shortlists,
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
        match self.arity(step) {
            0 => self.try_row(&self.target(step, 0, rest), row),
            1 => self.try_row(&self.target(step, 1, rest), row),
            2 => self.try_row(&self.target(step, 2, rest), row),
            arity => self.try_row(&self.target(step, arity, rest), row),
        }
    }

    #[inline(always)]
    fn arity(&self, step: Step) -> usize {
        self.query.atoms[usize::from(step.atom)].arity.into()
    }

    #[inline(always)]
    fn target(&self, step: Step, arity: usize, rest: &'a [Step]) -> Target<'a> {
        let atom = &self.query.atoms[usize::from(step.atom)];
        let known = self.known.filter(|_| step.atom < self.start);
        Target {
            step,
            class: atom.class,
            args: &self.query.args(atom)[..arity],
            bindings: &self.query.bindings(self.start, atom)[..arity],
            unchanged: known.map_or((Slot::NONE, 0), |known| (known.rows, atom.joins)),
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
            let (held, label) = (&mut self.registers[register.index()], graph.label(slot));
            if binding == Binding::New {
                *held = label;
            }
            *held == label
        };
        if !bind(target.class, target.step.class, row) {
            return;
        }
        for ((&register, &binding), arg) in
            target.args.iter().zip(target.bindings).zip(graph.first_args(row, target.args.len()))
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

    /// A copy of the loops for each small arity spares them most of their mispredictions.
    fn visit(&mut self, step: Step, rest: &'a [Step]) {
        match self.arity(step) {
            0 => self.reach(step, 0, rest),
            1 => self.reach(step, 1, rest),
            2 => self.reach(step, 2, rest),
            arity => self.reach(step, arity, rest),
        }
    }

    /// Reaches an atom by lookup, members, uses or operator, whichever is shortest.
    #[inline(always)]
    fn reach(&mut self, step: Step, arity: usize, rest: &'a [Step]) {
        let graph = self.graph;
        let &Atom { op, class, .. } = &self.query.atoms[usize::from(step.atom)];
        let (class, mut members) = (self.registers[class.index()], u32::MAX);
        if step.class == Binding::Earlier {
            if graph.class(class).member_ops & op.filter_bit() == 0 {
                return;
            }
            members = graph.class(class).members;
        }
        let target = self.target(step, arity, rest);
        let fits = |row: Slot| graph.op(row) == op && graph.is_live(row);
        if members == 1 {
            if fits(class.slot()) {
                self.try_row(&target, class.slot());
            }
            return;
        }
        let (mut uses, mut via, mut all_bound) = (u32::MAX, (0, Label::NONE), true);
        for (place, (&register, &binding)) in target.args.iter().zip(target.bindings).enumerate() {
            if binding != Binding::Earlier {
                all_bound = false;
                continue;
            }
            let label = self.registers[register.index()];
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
            let found = with_key!(arity, |at| self.registers[target.args[at].index()], |key| graph
                .lookup(op, key));
            if let Some(row) = found {
                self.try_row(&target, row);
            }
        } else if members.min(uses).min(with_op) > SHORT_WALK && members.min(uses) < u32::MAX {
            let (label, side, place) = match members <= uses {
                true => (class, Side::Members, MEMBER),
                false => (via.1, Side::Uses, via.0 as u32),
            };
            for at in self.shortlists.get(graph, label, op, side) {
                let (row, its_place) = self.shortlists.entries[at as usize];
                if its_place == place {
                    self.try_row(&target, row);
                }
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
        let slot = |place: Place| {
            let row = rows[usize::from(place.atom)];
            place.arg().map_or(row, |index| graph.arg(row, index))
        };
        query.links().iter().all(|link| {
            let (a, b) = (slot(link[0]), slot(link[1]));
            a == b || graph.label_at(a, known.clock) == graph.label_at(b, known.clock)
        })
    }
}
