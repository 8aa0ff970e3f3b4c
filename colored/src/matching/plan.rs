//! The fixed order in which one query visits its atoms, chosen one step at a time.
//!
//! Steps name classes by cells, which are numbered in the order of the visit. So the plans of rules
//! that start alike have equal steps, whatever their variables are called.

use smallvec::smallvec;

use super::query::{Query, QueryId, Short};
use crate::graph::operators::Op;
use crate::graph::reads::Side;

/// Longer queries, and those with wider atoms, are finished by the join that counts.
pub(super) const MAX_STEPS: usize = 10;
pub(super) const MAX_PLACES: usize = 8;

/// Holds one place of one visited row.
pub(super) type Cell = u8;

/// Where plans begin.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Origin {
    /// At the top of each query, for every row.
    Top,
    /// At each atom, for the rows that have changed.
    Row,
    /// At the class of each atom, for a batch of rows that were merged into one class. What lies
    /// above that class is then walked once for all of them, and the atom itself comes late.
    Class,
}

/// The atoms that one query has visited.
#[derive(Clone, Copy)]
pub(super) struct Plan {
    pub query: QueryId,
    /// The atom of its [`Origin`].
    pub start: u8,
    len: u8,
    order: [u8; MAX_STEPS],
}

/// How the rows of the next atom are found. Steps that sort next to each other share that work.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct PlanStep {
    /// The cell whose class is walked, and on which side. `None` for a constant or a start.
    pub source: Option<(Cell, Side)>,
    /// A match belongs to its last changed atom, so one after the start takes only older rows.
    pub takes_old_rows: bool,
    /// It takes only the rows of the batch.
    pub takes_batch: bool,
    pub op: Op,
    /// Where the row holds the class of the source: 0 for its own class, or else an argument from 1.
    pub place: u8,
    pub arity: u8,
    /// The first cell of the row.
    pub base: Cell,
    /// For each place, the first cell that must hold the same class. It can be its own.
    pub same_as: [Cell; MAX_PLACES],
}

impl PlanStep {
    /// The cell that an earlier step has filled with the class of a place.
    #[inline(always)]
    pub fn bound(&self, place: usize) -> Option<Cell> {
        Some(self.same_as[place]).filter(|&cell| cell < self.base)
    }
}

impl Plan {
    /// The first step of a plan, and the plan after it.
    pub fn begin(id: QueryId, query: &Query, atom: usize, origin: Origin) -> (PlanStep, Self) {
        let plan = Self { query: id, start: atom as u8, len: 0, order: [0; MAX_STEPS] };
        let step = step(query, atom, &mut smallvec![None; query.register_count as usize], 0);
        match origin {
            Origin::Class => (PlanStep { arity: 0, same_as: [0; _], ..step }, plan),
            _ => (step, plan.with(atom)),
        }
    }

    /// The atom of the last step.
    pub fn last(&self) -> usize {
        self.order().last().copied().unwrap_or(self.start).into()
    }

    pub fn order(&self) -> &[u8] {
        &self.order[..self.len.into()]
    }

    /// The cell of each register that has one, and the number of cells. `None` after a wide start.
    pub fn cells(&self, query: &Query, origin: Origin) -> Option<(Short<Option<Cell>>, Cell)> {
        let (mut cells, mut count): (Short<_>, _) =
            (smallvec![None; query.register_count as usize], 0);
        if origin == Origin::Class {
            cells[query.places(&query.atoms[usize::from(self.start)])[0].index()] = Some(0);
            count += 1;
        }
        for &atom in self.order() {
            let places = query.places(&query.atoms[usize::from(atom)]);
            if places.len() > MAX_PLACES {
                return None;
            }
            for register in places {
                cells[register.index()].get_or_insert(count);
                count += 1;
            }
        }
        Some((cells, count))
    }

    fn with(mut self, atom: usize) -> Self {
        self.order[usize::from(self.len)] = atom as u8;
        self.len += 1;
        self
    }

    /// Goes on to the atom that is likely the cheapest to reach, unless the counting join must.
    ///
    /// The constant of a condition such as `(= term true)` often has a small class, so it may come early.
    pub fn extend(
        self,
        query: &Query,
        origin: Origin,
        takes_constants_early: bool,
    ) -> Option<(PlanStep, Self)> {
        let (mut cells, count) =
            self.cells(query, origin).filter(|_| self.order().len() < MAX_STEPS)?;
        let class_of = |atom: &u8| query.places(&query.atoms[usize::from(*atom)])[0];
        let cost = |atom: usize| {
            let places = query.places(&query.atoms[atom]);
            let class = cells[places[0].index()];
            let args = &places[1..];
            let bound = || args.iter().filter_map(|arg| cells[arg.index()]);
            let is_above = || {
                self.order().iter().chain([&self.start]).any(|seen| args.contains(&class_of(seen)))
            };
            let shares_class_with = |is_constant: bool| {
                let mut kind = query.atoms.iter().filter(|it| (it.arity == 0) == is_constant);
                kind.any(|other| query.places(other)[0] == places[0])
            };
            let rank = match (class, bound().count()) {
                _ if places.len() > MAX_PLACES || query.atoms[atom].op == Op::ANY => return None,
                (Some(_), known) if known == args.len() => 0,
                _ if atom == usize::from(self.start) => 5,
                (None, known @ 1..) if known == args.len() => 1,
                (Some(_), 1..) => 2,
                // All true conditions of this form would be tried, whatever has been matched so far.
                (Some(_), 0) if shares_class_with(true) => 5,
                (Some(_), 0) => 3,
                (None, 1..) if is_above() => 4,
                (None, 0)
                    if args.is_empty() && takes_constants_early && shares_class_with(false) =>
                {
                    1
                }
                (None, 0) if args.is_empty() => 5,
                (None, 1..) => 6,
                (None, 0) => return None,
            };
            Some((rank, class.or_else(|| bound().min()), atom))
        };
        let waiting = (0..query.atoms.len()).filter(|&atom| !self.order().contains(&(atom as u8)));
        let (.., atom) = waiting.filter_map(cost).min()?;
        let mut step = step(query, atom, &mut cells, count);
        step.takes_old_rows = origin != Origin::Top && atom >= usize::from(self.start);
        step.takes_batch = atom == usize::from(self.start);
        Some((step, self.with(atom)))
    }
}

fn step(query: &Query, atom: usize, cells: &mut Short<Option<Cell>>, base: Cell) -> PlanStep {
    let atom = &query.atoms[atom];
    let places = query.places(atom);
    let places = if places.len() > MAX_PLACES { &places[..1] } else { places };
    let mut step = PlanStep {
        source: None,
        takes_old_rows: false,
        takes_batch: false,
        op: atom.op,
        place: 0,
        arity: places.len() as u8 - 1,
        base,
        same_as: [0; MAX_PLACES],
    };
    for (place, register) in places.iter().enumerate() {
        step.same_as[place] = *cells[register.index()].get_or_insert(base + place as Cell);
        if let (None, Some(cell)) = (step.source, step.bound(place)) {
            step.source = Some((cell, Side::of(place)));
            step.place = place as u8;
        }
    }
    step
}
