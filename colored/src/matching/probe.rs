//! What a search from some rows would read. In a color that has changed none of that, the same
//! search finds the same matches, so the color need not be visited.

use smallvec::smallvec;

use super::candidates::Access;
use super::plan::{Cell, Origin, Plan};
use super::query::{Query, Short};
use super::trie::{Edge, Index, Queries};
use crate::graph::operators::Op;
use crate::graph::reads::{Read, Side};
use crate::graph::{Graph, Label, Labels, Slot};

/// The class in each place of an atom, as far as it is known.
type Bound = Short<Option<Label>>;

struct Probe<'a> {
    graph: &'a Graph,
    queries: &'a Queries,
    cells: [Label; Cell::MAX as usize + 1],
    rows: Short<Slot>,
    budget: &'a mut usize,
    report: &'a mut dyn FnMut(Read),
}

/// Reports the reads of a search from `rows`. Gives `None` if that would take more steps than
/// `budget`, or if a query joins atoms that share no class.
pub(crate) fn probe(
    graph: &Graph,
    rows: &[Slot],
    (index, queries): (&Index, &Queries),
    budget: &mut usize,
    report: &mut dyn FnMut(Read),
) -> Option<()> {
    let starts = index.starts(queries, Origin::Row);
    let mut probe =
        Probe { graph, queries, cells: [Label(0); _], rows: smallvec![], budget, report };
    for &row in rows {
        for edge in starts.of(graph.op(row)).iter().chain(starts.of(Op::ANY)) {
            probe.try_row(edge, row)?;
        }
    }
    Some(())
}

impl Probe<'_> {
    fn spend(&mut self, steps: usize) -> Option<()> {
        *self.budget = self.budget.checked_sub(steps)?;
        Some(())
    }

    fn try_row(&mut self, edge: &Edge, row: Slot) -> Option<()> {
        let graph = self.graph;
        let step = &edge.step;
        let slots = std::iter::once(row).chain(graph.args_of(row, step.arity.into()));
        for (place, slot) in slots.enumerate() {
            self.cells[usize::from(step.base) + place] = graph.label(slot);
            let expected = self.cells[usize::from(step.same_as[place])];
            if expected != graph.label(slot) {
                (self.report)(Read::Apart(expected, graph.label(slot)));
                return Some(());
            }
        }
        let node = edge.next(self.queries, Origin::Row);
        self.spend(1 + node.edges.len() + node.leaves.len())?;
        self.rows.push(row);
        for leaf in node.leaves.iter().filter(|leaf| leaf.outputs.is_none()) {
            self.leave_plan(&leaf.plan)?;
        }
        for edge in &node.edges {
            self.follow(edge)?;
        }
        self.rows.pop();
        Some(())
    }

    fn follow(&mut self, edge: &Edge) -> Option<()> {
        let step = &edge.step;
        let class = |place: usize| Some(self.cells[usize::from(step.bound(place)?)]);
        let bound: Bound = (0..=step.arity.into()).map(class).collect();
        if bound[..] == [None] && self.graph.count_with_op(step.op) == 0 {
            // Every color may add this constant, and few have the rest of the match.
            return edge.plans.iter().try_for_each(|plan| self.leave_plan(plan));
        }
        self.candidates(step.op, &bound)?.into_iter().try_for_each(|row| self.try_row(edge, row))
    }

    /// The rows that may match an atom.
    fn candidates(&mut self, op: Op, bound: &Bound) -> Option<Short<Slot>> {
        let graph = self.graph;
        let mut rows = Short::new();
        if let Some(key) = bound[1..].iter().copied().collect::<Option<Labels>>() {
            match (graph.lookup(op, &key), &bound[..]) {
                (Some(row), _) => rows.push(row),
                (None, &[Some(class)]) => (self.report)(Read::Rows(class, Side::Members, op)),
                (None, _) => (self.report)(Read::Absent(op, key)),
            }
            return Some(rows);
        }
        let access = self.cheapest_access(op, bound)?;
        self.spend(access.cost(graph) as usize)?;
        (self.report)(Read::Rows(access.label, Side::of(access.place as usize), op));
        if access.cost(graph) > 0 {
            access.walk(graph, |row| rows.push(row));
        }
        Some(rows)
    }

    fn cheapest_access(&self, op: Op, bound: &Bound) -> Option<Access> {
        let accesses = (0..)
            .zip(bound)
            .filter_map(|(place, &label)| Some(Access { op, label: label?, place }));
        accesses.min_by_key(|access| access.cost(self.graph))
    }

    /// Goes on from the rows so far with the atoms of one query, in an order that fits the graph.
    fn leave_plan(&mut self, plan: &Plan) -> Option<()> {
        let query = &*self.queries[plan.query.index()];
        let mut registers: Bound = smallvec![None; query.register_count as usize];
        let matched = &plan.order()[..self.rows.len()];
        for (at, &atom) in matched.iter().enumerate() {
            if !self.bind(query, atom.into(), self.rows[at], &mut registers) {
                return Some(());
            }
        }
        let is_waiting = |atom: &usize| !matched.contains(&(*atom as u8));
        let waiting: Short<usize> = (0..query.atoms.len()).filter(is_waiting).collect();
        self.join(query, &waiting, &registers)
    }

    fn bind(&mut self, query: &Query, atom: usize, row: Slot, registers: &mut Bound) -> bool {
        let slots = std::iter::once(row).chain(self.graph.args(row));
        for (register, slot) in query.places(&query.atoms[atom]).iter().zip(slots) {
            let label = self.graph.label(slot);
            let expected = *registers[register.index()].get_or_insert(label);
            if expected != label {
                (self.report)(Read::Apart(expected, label));
                return false;
            }
        }
        true
    }

    fn join(&mut self, query: &Query, waiting: &[usize], registers: &Bound) -> Option<()> {
        self.spend(1 + waiting.len())?;
        let bound = |atom: usize| -> Bound {
            query.places(&query.atoms[atom]).iter().map(|at| registers[at.index()]).collect()
        };
        // Atoms that touch the match so far come first, and then constants.
        let cost = |&atom: &usize| match self.cheapest_access(query.atoms[atom].op, &bound(atom)) {
            Some(access) => (false, access.cost(self.graph)),
            None => (true, query.atoms[atom].arity.into()),
        };
        let Some(atom) = waiting.iter().copied().min_by_key(cost) else { return Some(()) };
        let op = Some(query.atoms[atom].op).filter(|&op| op != Op::ANY)?;
        let rest: Short<usize> = waiting.iter().copied().filter(|&other| other != atom).collect();
        for row in self.candidates(op, &bound(atom))? {
            let mut registers = registers.clone();
            if self.bind(query, atom, row, &mut registers) {
                self.join(query, &rest, &registers)?;
            }
        }
        Some(())
    }
}
