//! What a search from some rows would read. In a color that has changed none of that, the same
//! search finds the same matches, so the color need not be visited.

use super::candidates::{Access, Side};
use super::plan::{Cell, Origin};
use super::trie::{Edge, Index, Queries};
use crate::graph::operators::Op;
use crate::graph::{Graph, Label, Labels, Slot};

/// Something that a search asks of the graph, and to which more equalities or rows could give
/// another answer.
pub(crate) enum Read<'a> {
    /// The rows of an operator on one side of a class.
    Around(Label, Side, Op),
    /// That there is no row with this operator and these arguments.
    Absent(Op, &'a [Label]),
    /// That two classes are apart.
    Apart(Label, Label),
}

struct Probe<'a> {
    graph: &'a Graph,
    queries: &'a Queries,
    cells: [Label; Cell::MAX as usize + 1],
    budget: &'a mut usize,
    report: &'a mut dyn FnMut(Read<'_>),
}

/// Reports the reads of a search from `rows`. Gives `None` if that would take more steps than
/// `budget`, or if a query is not covered by its fixed plans.
pub(crate) fn probe(
    graph: &Graph,
    rows: &[Slot],
    (index, queries): (&Index, &Queries),
    budget: &mut usize,
    report: &mut dyn FnMut(Read<'_>),
) -> Option<()> {
    let starts = index.starts(queries, Origin::Row);
    let mut probe = Probe { graph, queries, cells: [Label(0); _], budget, report };
    rows.iter().try_for_each(|&row| {
        let mut edges = starts.of(graph.op(row)).iter().chain(starts.of(Op::ANY));
        edges.try_for_each(|edge| probe.try_row(edge, row))
    })
}

impl Probe<'_> {
    fn spend(&mut self, steps: usize) -> Option<()> {
        *self.budget = self.budget.checked_sub(steps)?;
        Some(())
    }

    fn try_row(&mut self, edge: &Edge, row: Slot) -> Option<()> {
        let (graph, step) = (self.graph, &edge.step);
        let slots = std::iter::once(row).chain(graph.first_args(row, step.arity.into()));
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
        node.leaves.iter().try_for_each(|leaf| leaf.outputs.as_ref().map(drop))?;
        node.edges.iter().try_for_each(|edge| self.reach(edge))
    }

    fn reach(&mut self, edge: &Edge) -> Option<()> {
        let (graph, step) = (self.graph, &edge.step);
        let bound = |place: usize| Some(self.cells[usize::from(step.bound(place)?)]);
        if let Some(key) = (1..=step.arity.into()).map(bound).collect::<Option<Labels>>() {
            let Some(row) = graph.lookup(step.op, &key) else {
                (self.report)(Read::Absent(step.op, &key));
                return Some(());
            };
            return self.try_row(edge, row);
        }
        let accesses = (0..=u32::from(step.arity))
            .filter_map(|place| Some(Access { op: step.op, label: bound(place as usize)?, place }));
        let access = accesses.min_by_key(|access| access.cost(graph))?;
        self.spend(access.cost(graph) as usize)?;
        (self.report)(Read::Around(access.label, Side::of(access.place as usize), step.op));
        let mut rows = Vec::new();
        if access.cost(graph) > 0 {
            access.walk(graph, |row| rows.push(row));
        }
        rows.into_iter().try_for_each(|row| self.try_row(edge, row))
    }
}
