//! A join that counts the candidates of every waiting atom, and goes on with the fewest.
//!
//! No graph defeats it as one can a fixed order, but it shares nothing and pays for the counting.

use smallvec::{SmallVec, smallvec};

use super::candidates::{Access, SHORT_WALK, Shortlists};
use super::plan::{Origin, Plan};
use super::query::{Query, QueryId, Short};
use crate::graph::operators::Op;
use crate::graph::reads::Side;
use crate::graph::variants::Variants;
use crate::graph::{CLASS_PLACE, Graph, Label, Labels, Point, Register, Slot};

/// Is asked now and then whether a search must stop. It may thin out the matches found so far.
pub(crate) type Poll<'a> = &'a mut dyn FnMut(&Graph, &mut Vec<u32>) -> bool;

/// So many rows are tried between two polls.
const POLL_INTERVAL: u32 = 1024;

/// What all joins of one search share.
pub(super) struct JoinState<'a, 'p> {
    pub graph: &'a Graph,
    pub known: Point,
    pub origin: Origin,
    /// `None` if every operator matches itself alone.
    pub variants: Option<&'a Variants>,
    pub shortlists: &'a mut Shortlists,
    /// For each match, the number of its query and then its outputs.
    pub words: &'a mut Vec<u32>,
    /// How many more matches of each query are wanted. Empty if all are.
    pub room: &'a mut [u32],
    pub poll: Option<Poll<'p>>,
    pub ticks: u32,
    pub is_stopped: bool,
}

impl<'a> JoinState<'a, '_> {
    #[inline]
    pub fn new(graph: &'a Graph, shortlists: &'a mut Shortlists, words: &'a mut Vec<u32>) -> Self {
        Self {
            graph,
            known: Point::default(),
            origin: Origin::Top,
            variants: None,
            shortlists,
            words,
            room: &mut [],
            poll: None,
            ticks: 0,
            is_stopped: false,
        }
    }

    /// Counts a row, and says whether to go on.
    #[inline(always)]
    pub fn tick(&mut self) -> bool {
        self.ticks = self.ticks.wrapping_add(1);
        if self.ticks.is_multiple_of(POLL_INTERVAL) && !self.is_stopped {
            self.check();
        }
        !self.is_stopped
    }

    #[cold]
    fn check(&mut self) {
        self.is_stopped =
            self.is_sated() || self.poll.as_mut().is_some_and(|poll| poll(self.graph, self.words));
    }

    /// Whether no match of any query is wanted any more.
    pub fn is_sated(&self) -> bool {
        !self.room.is_empty() && self.room.iter().all(|&room| room == 0)
    }

    #[inline(always)]
    pub fn wants(&self, query: QueryId) -> bool {
        self.room.get(query.index()) != Some(&0)
    }

    #[inline(always)]
    pub fn wants_any(&self, plans: &[Plan]) -> bool {
        self.room.is_empty() || plans.iter().any(|plan| self.wants(plan.query))
    }

    /// Takes the room for a match, and says whether there was any.
    #[inline(always)]
    pub fn admits(&mut self, query: QueryId) -> bool {
        match self.room.get_mut(query.index()) {
            Some(0) => return false,
            Some(room) => *room -= 1,
            None => {}
        }
        true
    }
}

#[derive(Clone, Copy)]
enum Way {
    Lookup,
    Row(Slot),
    Around(Access),
    Everywhere,
    /// For an operator with variants: the way of each in turn.
    EachVariant,
    /// For the same: all rows that hold a class in a place, because they are fewer than the variants.
    Beside(Label, usize),
}

/// A match of some atoms of a query.
pub(super) struct Join<'a> {
    id: QueryId,
    query: &'a Query,
    /// The atom whose row must be the last that changed.
    start: Option<usize>,
    /// `NONE` where there is none yet.
    pub registers: Short<Label>,
    rows: Short<Slot>,
}

impl<'a> Join<'a> {
    pub fn new(id: QueryId, query: &'a Query, start: Option<usize>) -> Self {
        let registers = smallvec![Label::NONE; query.register_count as usize];
        Self { id, query, start, registers, rows: smallvec![Slot::NONE; query.atoms.len()] }
    }

    /// Takes a row for an atom, and says whether it fits. `bound` gets the registers that it fills.
    pub fn bind(
        &mut self,
        graph: &Graph,
        atom: usize,
        row: Slot,
        mut bound: impl FnMut(Register),
    ) -> bool {
        self.rows[atom] = row;
        let slots = std::iter::once(row).chain(graph.args(row));
        self.query.places(&self.query.atoms[atom]).iter().zip(slots).all(|(&register, slot)| {
            let held = &mut self.registers[register.index()];
            let label = graph.label(slot);
            if *held == Label::NONE {
                *held = label;
                bound(register);
            }
            *held == label
        })
    }

    /// How many rows of `op` may fit an atom, and how to find them.
    fn way(&self, state: &mut JoinState<'_, '_>, atom: usize, op: Op) -> (u32, Way) {
        let graph = state.graph;
        let atom = &self.query.atoms[atom];
        let labels = self.query.places(atom).iter().map(|at| self.registers[at.index()]);
        let mut best = (graph.count_with_op(op), Way::Everywhere);
        if op == Op::ANY {
            return match labels.clone().next() {
                Some(Label::NONE) | None => (graph.end().0, Way::Everywhere),
                Some(class) => (1, Way::Row(graph.class(class).name)),
            };
        } else if labels.clone().skip(1).all(|label| label != Label::NONE) {
            return (best.0.min(1), Way::Lookup);
        }
        for (place, label) in (0..).zip(labels).filter(|&(_, label)| label != Label::NONE) {
            let access = Access { op, label, place };
            let count = state.shortlists.estimate(graph, access);
            if count <= best.0 {
                best = (count, Way::Around(access));
            }
        }
        best
    }

    /// The same for an operator that may match any of `variants`.
    #[cold]
    fn way_among(&self, state: &mut JoinState<'_, '_>, atom: usize, variants: &[Op]) -> (u32, Way) {
        let places = self.query.places(&self.query.atoms[atom]);
        let labels = places.iter().map(|at| self.registers[at.index()]).enumerate();
        let bound = labels.filter(|&(_, label)| label != Label::NONE);
        let extents = bound
            .map(|(place, label)| (Side::of(place).extent(state.graph, label).0, label, place));
        match extents.min_by_key(|&(rows, ..)| rows) {
            Some((rows, label, place)) if rows as usize <= variants.len() => {
                (rows, Way::Beside(label, place))
            }
            // Counting would cost as much as it may save.
            None if variants.len() > SHORT_WALK as usize => (state.graph.end().0, Way::EachVariant),
            _ => (variants.iter().map(|&op| self.way(state, atom, op).0).sum(), Way::EachVariant),
        }
    }

    /// The waiting atom with the fewest candidates, their number, and how to find them.
    fn choose(&self, state: &mut JoinState<'_, '_>) -> Option<(usize, u32, Way)> {
        let mut best: Option<(usize, u32, Way)> = None;
        for atom in (0..self.rows.len()).filter(|&atom| self.rows[atom] == Slot::NONE) {
            let op = self.query.atoms[atom].op;
            let (count, way) = match state.variants.and_then(|variants| variants.of(op)) {
                None => self.way(state, atom, op),
                Some(variants) => self.way_among(state, atom, variants),
            };
            if best.is_none_or(|(_, least, _)| count < least) {
                best = Some((atom, count, way));
            }
            if count == 0 {
                break;
            }
        }
        best
    }

    /// How many rows the next step would try.
    pub fn breadth(&self, state: &mut JoinState<'_, '_>) -> u32 {
        self.choose(state).map_or(0, |(_, count, _)| count)
    }

    /// Reports every way to complete the match.
    pub fn run(&mut self, state: &mut JoinState<'_, '_>) {
        let graph = state.graph;
        let Some((atom, count, way)) = self.choose(state) else {
            if self.query.is_news(graph, &self.rows, state.known, self.start)
                && state.admits(self.id)
            {
                state.words.push(self.id.0);
                state
                    .words
                    .extend(self.query.outputs().iter().map(|at| self.registers[at.index()].0));
            }
            return;
        };
        let op = self.query.atoms[atom].op;
        if count > 0 {
            self.try_rows(state, (atom, op), way);
        }
    }

    #[cold]
    fn try_variants(&mut self, state: &mut JoinState<'_, '_>, (atom, op): (usize, Op), way: Way) {
        let graph = state.graph;
        let variants = state.variants.expect("the operator has variants");
        let fits = |&row: &Slot| graph.is_visible(row) && variants.matches(op, graph.op(row));
        match way {
            Way::Beside(label, 0) => {
                graph.members(label).filter(fits).for_each(|row| self.try_row(state, atom, row));
            }
            Way::Beside(label, place) => {
                let rows = graph.uses(label).filter(|&(_, arg)| arg + 1 == place).map(|it| it.0);
                rows.filter(fits).for_each(|row| self.try_row(state, atom, row));
            }
            _ => {
                for &variant in variants.of(op).unwrap_or_default() {
                    let (_, way) = self.way(state, atom, variant);
                    self.try_rows(state, (atom, variant), way);
                }
            }
        }
    }

    #[inline(always)]
    fn try_rows(&mut self, state: &mut JoinState<'_, '_>, (atom, op): (usize, Op), way: Way) {
        let graph = state.graph;
        match way {
            Way::Row(row) => self.try_row(state, atom, row),
            Way::EachVariant | Way::Beside(..) => self.try_variants(state, (atom, op), way),
            Way::Lookup => {
                let args = &self.query.places(&self.query.atoms[atom])[1..];
                let key: Labels = args.iter().map(|at| self.registers[at.index()]).collect();
                if let Some(row) = graph.lookup(op, &key).filter(|&row| graph.is_visible(row)) {
                    self.try_row(state, atom, row);
                }
            }
            Way::Around(access) if access.cost(graph) <= SHORT_WALK => {
                access.walk(graph, |row| self.try_row(state, atom, row));
            }
            Way::Around(access) => {
                for at in state.shortlists.get(graph, access) {
                    self.try_row(state, atom, state.shortlists.row(at));
                }
            }
            Way::Everywhere if op == Op::ANY => {
                let names = Slot::range(Slot(0)..graph.end()).filter(|&row| graph.name(row) == row);
                names.for_each(|row| self.try_row(state, atom, row));
            }
            Way::Everywhere => {
                let rows = graph.rows_with_op(op).filter(|&row| graph.is_visible(row));
                rows.for_each(|row| self.try_row(state, atom, row));
            }
        }
    }

    pub fn try_row(&mut self, state: &mut JoinState<'_, '_>, atom: usize, row: Slot) {
        let takes_old_rows = self.start.is_some_and(|start| atom > start);
        let takes_batch = state.origin == Origin::Class && self.start == Some(atom);
        if !state.tick()
            || !state.wants(self.id)
            || (takes_old_rows && row >= state.known.rows)
            || (takes_batch && state.graph.changed(row) != CLASS_PLACE)
        {
            return;
        }
        let mut bound = SmallVec::<[Register; 8]>::new();
        if self.bind(state.graph, atom, row, |register| bound.push(register)) {
            self.run(state);
        }
        bound.iter().for_each(|register| self.registers[register.index()] = Label::NONE);
        self.rows[atom] = Slot::NONE;
    }
}
