//! Extends one starting row to whole matches, by backtracking along the trie.

use smallvec::SmallVec;

use super::candidates::{Access, SHORT_WALK};
use super::join::{Join, JoinState};
use super::neighbours::Neighbours;
use super::plan::{Cell, MAX_PLACES, MAX_STEPS, Origin, Plan};
use super::trie::{Edge, Leaf, Queries, branch};
use crate::graph::reads::Side;
use crate::graph::{CLASS_PLACE, Label, Places, Slot, with_key};

/// The plans of an edge are given up for the counting join if that tries this many times fewer rows.
const DETOUR_FACTOR: u32 = 4;

/// The number of rows so far, and flags for what is among them. One word stays in a register.
#[derive(Clone, Copy, Default)]
struct Path(u32);

impl Path {
    const NEW_ROW: u32 = 1 << 8;
    const CHANGED_START: u32 = 1 << 9;
    const CHANGED_ROW: u32 = 1 << 10;

    fn depth(self) -> usize {
        self.0 as usize % 16
    }

    fn has(self, flags: u32) -> bool {
        self.0 & flags != 0
    }
}

/// A power of two, which spares a check of bounds.
const CELLS: usize = (MAX_STEPS * MAX_PLACES + 1).next_power_of_two();

/// So many rows of a batch are tried without asking for a better way.
const SMALL_BATCH: usize = 64;

pub(super) struct Descent<'a, 'p> {
    pub state: JoinState<'a, 'p>,
    queries: &'a Queries,
    cells: [Label; CELLS + MAX_PLACES],
    rows: [Slot; 16],
    /// The places in which the starting row was relabelled.
    start_changes: Places,
    batch: &'a [Slot],
}

impl<'a, 'p> Descent<'a, 'p> {
    pub fn new(state: JoinState<'a, 'p>, queries: &'a Queries) -> Self {
        Self {
            state,
            queries,
            cells: [Label(0); _],
            rows: [Slot(0); _],
            start_changes: 0,
            batch: &[],
        }
    }

    /// Reports the matches that start at `row`. `edges` are the starts for its operator.
    #[inline(always)]
    pub fn start(&mut self, edges: &[Edge], row: Slot) {
        if self.state.tick() {
            self.try_row(edges, row, Path::default());
        }
    }

    #[inline(always)]
    fn cell(&self, cell: Cell) -> Label {
        self.cells[usize::from(cell) % CELLS]
    }

    /// Reports the matches that start at one of `batch`: the rows of one operator that were merged
    /// into a class, and are otherwise unchanged.
    pub fn start_batch(&mut self, edges: &[Edge], batch: &'a [Slot]) {
        let graph = self.state.graph;
        self.batch = batch;
        self.start_changes = CLASS_PLACE;
        self.cells[0] = graph.label(batch[0]);
        edges.iter().for_each(|edge| self.follow(edge, Path(Path::CHANGED_START)));
    }

    /// `row` is visible, and has the operator and the source of all `edges`.
    #[inline(always)]
    fn try_row(&mut self, edges: &[Edge], row: Slot, path: Path) {
        let step = &edges[0].step;
        if step.takes_old_rows && row >= self.state.known.rows {
            return;
        }
        // A copy of the loops for each small arity spares them most of their mispredictions.
        match step.arity {
            0 => self.try_narrow::<0>(edges, row, path),
            1 => self.try_narrow::<1>(edges, row, path),
            2 => self.try_narrow::<2>(edges, row, path),
            _ => self.try_wide(edges, row, path),
        }
    }

    #[inline(never)]
    fn try_narrow<const ARITY: usize>(&mut self, edges: &[Edge], row: Slot, path: Path) {
        self.try_row_of(ARITY, edges, row, path);
    }

    #[inline(never)]
    fn try_wide(&mut self, edges: &[Edge], row: Slot, path: Path) {
        self.try_row_of(edges[0].step.arity.into(), edges, row, path);
    }

    #[inline(always)]
    fn try_row_of(&mut self, arity: usize, edges: &[Edge], row: Slot, mut path: Path) {
        let graph = self.state.graph;
        let step = &edges[0].step;
        let mut changed = graph.changed(row);
        let mut needs_change = false;
        if step.takes_batch && changed != CLASS_PLACE {
            return;
        } else if row >= self.state.known.rows {
            path.0 |= Path::NEW_ROW;
        } else if step.base == 0 && self.state.origin == Origin::Row {
            self.start_changes = changed;
            needs_change = true;
            path.0 |= Path::CHANGED_START;
        } else if changed != 0 && !step.takes_batch {
            path.0 |= Path::CHANGED_ROW;
            changed = if step.base == 0 { 0 } else { changed };
        }
        // The remainder changes nothing, and spares the checks of bounds.
        let base = usize::from(step.base) % CELLS;
        let own = &mut self.cells[base..base + arity + 1];
        own[0] = graph.label(row);
        own[1..]
            .iter_mut()
            .zip(graph.args_of(row, arity))
            .for_each(|(cell, arg)| *cell = graph.label(arg));
        let has = if edges[0].has_needs { Neighbours::of(graph, own) } else { Neighbours([0; 4]) };
        self.rows[path.depth()] = row;
        for edge in edges {
            let is_equal =
                |place: usize| self.cells[base + place] == self.cell(edge.step.same_as[place]);
            if (!edge.has_checks || (0..arity + 1).all(is_equal))
                && has.include(edge.needs)
                && (changed & edge.joins != 0) == needs_change
            {
                self.follow(edge, Path(path.0 + 1));
            }
        }
    }

    #[inline(always)]
    fn follow(&mut self, edge: &Edge, path: Path) {
        if !self.state.wants_any(&edge.plans) {
            return;
        }
        let node = edge.next(self.queries, self.state.origin);
        if !node.leaves.is_empty() {
            self.finish_all(&node.leaves, path);
        }
        if !node.edges.is_empty() {
            self.branch_out(&node.edges, path);
        }
    }

    #[inline(never)]
    fn finish_all(&mut self, leaves: &[Leaf], path: Path) {
        leaves.iter().for_each(|leaf| self.finish(leaf, path));
    }

    fn branch_out(&mut self, mut rest: &[Edge], path: Path) {
        let graph = self.state.graph;
        while let Some(first) = rest.first() {
            let group;
            (group, rest) = rest.split_at(first.group as usize);
            let Some((cell, side)) = first.step.source else {
                group.iter().for_each(|constant| self.look_up(constant, path));
                continue;
            };
            let label = self.cell(cell);
            let (count, ops) = side.extent(graph, label);
            // No old row is in or above a class whose oldest member is new.
            if ops & first.group_ops == 0
                || (first.step.takes_old_rows
                    && graph.has_no_member_below(label, self.state.known.rows))
            {
                continue;
            }
            if first.group == 1 && first.is_lookup && (count > 1 || first.step.arity == 0) {
                self.look_up(first, path);
            } else if count > SHORT_WALK.max(first.group) {
                self.reach(group, ops, path);
            } else if side == Side::Members {
                for row in graph.members(label) {
                    self.try_any(group, row, 0, path);
                }
            } else {
                for (row, arg) in graph.uses(label) {
                    self.try_any(group, row, arg + 1, path);
                }
            }
        }
    }

    /// Tries a row that holds the source of `group` in a place, whatever its operator.
    #[inline(always)]
    fn try_any(&mut self, group: &[Edge], row: Slot, place: usize, path: Path) {
        let graph = self.state.graph;
        let op = self.state.graph.op(row);
        if op.filter_bit() & group[0].group_ops != 0 && graph.is_visible(row) {
            let edges = branch(group, op, place);
            if !edges.is_empty() {
                self.try_row(edges, row, path);
            }
        }
    }

    /// Takes each edge by lookup or from its smallest class, where the source is large.
    fn reach(&mut self, group: &[Edge], ops: u32, path: Path) {
        let graph = self.state.graph;
        let mut rest = group;
        while let Some(Edge { step, branch, .. }) = rest.first() {
            let edges;
            (edges, rest) = rest.split_at(*branch as usize);
            if step.op.filter_bit() & ops == 0 {
                continue;
            }
            if let (Some((cell, _)), 2..) = (step.source.filter(|_| !step.takes_batch), edges.len())
            {
                let access =
                    Access { op: step.op, label: self.cell(cell), place: step.place.into() };
                if let Some(rows) =
                    self.state.shortlists.if_at_most(graph, access, SHORT_WALK * branch)
                {
                    rows.for_each(|at| self.try_row(edges, self.state.shortlists.row(at), path));
                    continue;
                }
            }
            self.reach_each(edges, path);
        }
    }

    /// Takes an edge whose arguments are all known.
    #[inline(always)]
    fn look_up(&mut self, edge: &Edge, path: Path) {
        let graph = self.state.graph;
        let step = &edge.step;
        let arg = |at: usize| self.cell(step.same_as[at + 1]);
        let found =
            with_key!(usize::from(step.arity), |at| arg(at), |key| graph.lookup(step.op, key));
        let fits_class = |row| step.bound(0).is_none_or(|cell| graph.label(row) == self.cell(cell));
        if let Some(row) = found.filter(|&row| fits_class(row) && graph.is_visible(row)) {
            self.try_row(std::slice::from_ref(edge), row, path);
        }
    }

    #[inline(always)]
    fn reach_each(&mut self, branch: &[Edge], path: Path) {
        let graph = self.state.graph;
        for edge in branch {
            let step = &edge.step;
            let edges = std::slice::from_ref(edge);
            let arity = usize::from(step.arity);
            if edge.is_lookup {
                self.look_up(edge, path);
                continue;
            }
            let mut best = (u32::MAX, Access { op: step.op, label: Label::NONE, place: 0 });
            // The first bound place, which is the source, and the last. They rule out most rows.
            let mut source = None;
            let mut last = best.1;
            for place in 0..arity + 1 {
                let Some(cell) = step.bound(place) else { continue };
                let access = Access { op: step.op, label: self.cell(cell), place: place as u32 };
                let cost = access.cost(graph);
                if cost < best.0 {
                    best = (cost, access);
                }
                source.get_or_insert(access);
                last = access;
            }
            let (cost, access) = best;
            let visit = |this: &mut Self, row| {
                if last.is_held_by(graph, row)
                    && source.is_none_or(|source| source.is_held_by(graph, row))
                {
                    this.try_row(edges, row, path);
                }
            };
            if cost == 0 || !self.state.wants_any(&edge.plans) {
            } else if step.takes_batch && self.batch.len() <= SMALL_BATCH.min(cost as usize) {
                self.batch.iter().for_each(|&row| visit(self, row));
            } else if cost <= SHORT_WALK {
                access.walk(graph, |row| visit(self, row));
            } else if !self.takes_detour(edge, access, cost, path) {
                for at in self.state.shortlists.get(graph, access) {
                    if !self.state.tick() {
                        return;
                    }
                    visit(self, self.state.shortlists.row(at));
                }
            }
        }
    }

    /// Finishes the plans of `edge` with the counting join, if that has far fewer rows to try.
    #[inline]
    fn takes_detour(&mut self, edge: &Edge, access: Access, cost: u32, path: Path) -> bool {
        // Asking costs about as much for each plan as trying this many rows.
        let worth_asking = 8 * DETOUR_FACTOR.saturating_mul(edge.plans.len() as u32 / 2 + 1);
        if cost <= worth_asking {
            return false;
        }
        let count = self.state.shortlists.estimate(self.state.graph, access);
        if count <= worth_asking {
            return false;
        }
        let mut joins = SmallVec::<[Join<'a>; 2]>::new();
        let mut breadth = 0;
        for plan in &edge.plans {
            let Some(join) = self.resumed(plan, path) else { continue };
            breadth += join.breadth(&mut self.state).saturating_add(1).min(count);
            if breadth >= count / DETOUR_FACTOR {
                return false;
            }
            joins.push(join);
        }
        joins.iter_mut().for_each(|join| join.run(&mut self.state));
        true
    }

    /// The counting join, at the rows that are on the path.
    fn resumed(&self, plan: &Plan, path: Path) -> Option<Join<'a>> {
        let query = &*self.queries[plan.query.index()];
        let mut join = Join::new(plan.query, query, self.start_of(plan));
        if self.state.origin == Origin::Class {
            join.registers[query.places(&query.atoms[usize::from(plan.start)])[0].index()] =
                self.cells[0];
        }
        let mut matched = plan.order().iter().zip(&self.rows[..path.depth()]);
        matched
            .all(|(&atom, &row)| join.bind(self.state.graph, atom.into(), row, drop))
            .then_some(join)
    }

    #[inline(always)]
    fn finish(&mut self, Leaf { plan, outputs, links }: &Leaf, path: Path) {
        let Some(outputs) = outputs else { return self.finish_by_counting(plan, path) };
        let is_news = if !path.has(Path::CHANGED_START | Path::CHANGED_ROW) {
            path.has(Path::NEW_ROW)
        } else {
            // A place that was relabelled has met one that was not.
            let has_met = !path.has(Path::CHANGED_ROW) && self.start_changes & links != 0;
            has_met
                || (path.has(Path::NEW_ROW) && self.state.origin == Origin::Top)
                || self.is_news(plan)
        };
        if is_news && self.state.admits(plan.query) {
            let classes = outputs.iter().map(|&cell| self.cells[usize::from(cell) % CELLS].0);
            self.state.words.push(plan.query.0);
            self.state.words.extend(classes);
        }
    }

    #[inline(never)]
    fn finish_by_counting(&mut self, plan: &Plan, path: Path) {
        if let Some(mut join) = self.resumed(plan, path) {
            join.run(&mut self.state);
        }
    }

    #[inline(never)]
    fn is_news(&self, plan: &Plan) -> bool {
        let JoinState { graph, known, .. } = self.state;
        let mut rows = [Slot::NONE; MAX_STEPS];
        plan.order().iter().zip(self.rows).for_each(|(&atom, row)| rows[usize::from(atom)] = row);
        self.queries[plan.query.index()].is_news(graph, &rows, known, self.start_of(plan))
    }

    fn start_of(&self, plan: &Plan) -> Option<usize> {
        (self.state.origin != Origin::Top).then_some(plan.start.into())
    }
}
