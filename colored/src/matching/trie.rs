//! The plans of many queries, merged where they start alike.
//!
//! A node is worked out when a search first reaches it. Most plans fail within a step or two, so
//! thousands of rules cost little to add.

use std::sync::{Arc, OnceLock};

use smallvec::SmallVec;

use super::neighbours::Neighbours;
use super::plan::{Cell, Origin, Plan, PlanStep};
use super::query::{Query, QueryId};
use crate::graph::operators::Op;
use crate::graph::{CLASS_PLACE, Places};

/// Each row that reaches a node looks up all its constants. With more than these, they come late,
/// when their class is known and is walked once for all of them.
const MAX_EARLY_CONSTANTS: usize = 4;

/// The queries by number. It may hold more than an index searches for.
pub(super) type Queries = [Arc<Query>];

/// One step that some plans have in common.
pub(super) struct Edge {
    pub step: PlanStep,
    /// How many edges from this one on have the same source, and the same operator and place too.
    pub group: u32,
    pub branch: u32,
    /// The Bloom filter of the operators of those with the same source.
    pub group_ops: u32,
    /// Of a start, the places where a change matters to some plan. Of an atom that takes only old
    /// rows, those where it matters to all.
    pub joins: Places,
    /// Whether a place other than that of the source must equal another.
    pub has_checks: bool,
    /// Whether all its arguments are known, so that at most one row fits.
    pub is_lookup: bool,
    pub needs: Neighbours,
    /// Whether any edge of the branch from here on needs something.
    pub has_needs: bool,
    pub plans: SmallVec<[Plan; 1]>,
    next: OnceLock<Node>,
}

/// A plan that ends here.
pub(super) struct Leaf {
    pub plan: Plan,
    /// The places of its starting atom that it joins with other atoms.
    pub links: Places,
    /// The cell of each output. `None` if the counting join must finish the match.
    pub outputs: Option<Box<[Cell]>>,
}

pub(super) struct Node {
    pub leaves: Box<[Leaf]>,
    pub edges: Box<[Edge]>,
}

fn edges(mut steps: Vec<(PlanStep, Plan)>, queries: &Queries) -> Box<[Edge]> {
    steps.sort_unstable_by_key(|(step, plan)| (*step, plan.query));
    let edge = |same: &[(PlanStep, Plan)]| {
        let step = same[0].0;
        let mut needs = Neighbours([!0; 4]);
        let mut some = 0;
        let mut all = !0;
        for (_, plan) in same {
            let query = &queries[plan.query.index()];
            let atom = &query.atoms[plan.last()];
            let mut own = query.needs(atom, plan.order());
            // A wide start or a class has no cells for its arguments.
            if atom.arity > step.arity.into() {
                own.0[2..].fill(0);
            }
            needs = needs.common(own);
            some |= atom.joins;
            all &= atom.joins;
        }
        let is_checked = |place: u8| {
            step.same_as[usize::from(place)] != step.base + place
                && (step.source.is_none() || place != step.place)
        };
        Edge {
            step,
            group: 1,
            branch: 1,
            group_ops: step.op.filter_bit(),
            joins: if step.base == 0 {
                some
            } else if step.takes_old_rows && !step.takes_batch {
                all
            } else {
                0
            },
            has_checks: (0..=step.arity).any(is_checked),
            is_lookup: (1..=step.arity).all(|place| step.bound(place.into()).is_some()),
            needs,
            has_needs: needs.0 != [0; 4],
            plans: same.iter().map(|&(_, plan)| plan).collect(),
            next: OnceLock::new(),
        }
    };
    let runs = steps.chunk_by(|a, b| a.0 == b.0);
    let mut edges = Vec::with_capacity(runs.clone().count());
    edges.extend(runs.map(edge));
    for at in (1..edges.len()).rev() {
        let [edge, next] = &mut edges[at - 1..=at] else { unreachable!("they are two") };
        let a = edge.step;
        let b = next.step;
        if (a.source, a.takes_old_rows, a.takes_batch)
            == (b.source, b.takes_old_rows, b.takes_batch)
        {
            edge.group += next.group;
            edge.group_ops |= next.group_ops;
            if (a.op, a.place) == (b.op, b.place) {
                edge.branch += next.branch;
                edge.has_needs |= next.has_needs;
            }
        }
    }
    edges.into()
}

impl Edge {
    #[inline(always)]
    pub fn next(&self, queries: &Queries, origin: Origin) -> &Node {
        self.next.get_or_init(|| self.expand(queries, origin))
    }

    #[cold]
    fn expand(&self, queries: &Queries, origin: Origin) -> Node {
        let extend = |plan: &Plan, takes_constants_early| {
            let query = &queries[plan.query.index()];
            let is_whole = plan.order().len() == query.atoms.len();
            (!is_whole).then(|| plan.extend(query, origin, takes_constants_early)).flatten()
        };
        let mut next: Vec<_> = self.plans.iter().map(|plan| extend(plan, true)).collect();
        let mut constants = SmallVec::<[Op; MAX_EARLY_CONSTANTS + 1]>::new();
        for (step, _) in next.iter().flatten().filter(|(step, _)| step.source.is_none()) {
            if constants.len() <= MAX_EARLY_CONSTANTS && !constants.contains(&step.op) {
                constants.push(step.op);
            }
        }
        if constants.len() > MAX_EARLY_CONSTANTS {
            next = self.plans.iter().map(|plan| extend(plan, false)).collect();
        }

        let mut leaves = Vec::new();
        let mut steps = Vec::new();
        for (&plan, next) in self.plans.iter().zip(next) {
            let query = &queries[plan.query.index()];
            let is_whole = plan.order().len() == query.atoms.len();
            if let Some(step) = next {
                steps.push(step);
                continue;
            }
            let outputs = plan.cells(query, origin).filter(|_| is_whole).and_then(|(cells, _)| {
                query.outputs().iter().map(|register| cells[register.index()]).collect()
            });
            leaves.push(Leaf { plan, outputs, links: query.links(plan.start.into()) });
        }
        Node { leaves: leaves.into(), edges: edges(steps, queries) }
    }
}

/// The first steps of plans, by operator.
pub(super) struct Starts {
    pub edges: Box<[Edge]>,
    /// The edges of operator `n` lie between the bounds `n` and `n + 1`. Empty if that is wasteful.
    bounds: Box<[u32]>,
}

impl Starts {
    #[inline(always)]
    pub fn of(&self, op: Op) -> &[Edge] {
        match self.bounds.get(op.index()..op.index() + 2) {
            Some(bounds) => &self.edges[bounds[0] as usize..bounds[1] as usize],
            None if self.bounds.is_empty() => branch(&self.edges, op, 0),
            None => &[],
        }
    }
}

/// Among edges with one source, those for an operator and a place.
#[inline(always)]
pub(super) fn branch(group: &[Edge], op: Op, place: usize) -> &[Edge] {
    let key = |edge: &Edge| (edge.step.op, usize::from(edge.step.place));
    let mut at =
        if group.len() > 16 { group.partition_point(|edge| key(edge) < (op, place)) } else { 0 };
    while let Some(edge) = group.get(at).filter(|edge| key(edge) <= (op, place)) {
        if key(edge) == (op, place) {
            return &group[at..at + edge.branch as usize];
        }
        at += edge.branch as usize;
    }
    &[]
}

/// A set of queries that are searched together.
#[derive(Default)]
pub(crate) struct Index {
    ids: Vec<QueryId>,
    /// For each origin.
    starts: [OnceLock<Starts>; 3],
}

impl Index {
    pub fn new(ids: Vec<QueryId>) -> Self {
        Self { ids, ..Self::default() }
    }

    pub fn ids(&self) -> &[QueryId] {
        &self.ids
    }

    pub(super) fn starts(&self, queries: &Queries, origin: Origin) -> &Starts {
        self.starts[origin as usize].get_or_init(|| {
            let mut steps = Vec::new();
            for &id in &self.ids {
                let query = &queries[id.index()];
                let is_top = |atom| query.places(atom)[0] == query.root;
                let top = query.atoms.iter().position(|atom| atom.arity > 0 && is_top(atom));
                let atoms = (0..query.atoms.len()).filter(|&at| match origin {
                    Origin::Top => at == top.unwrap_or(0),
                    Origin::Row => true,
                    Origin::Class => query.atoms[at].joins & CLASS_PLACE != 0,
                });
                steps.extend(atoms.map(|atom| Plan::begin(id, query, atom, origin)));
            }
            let edges = edges(steps, queries);
            let ops = edges.last().map_or(0, |edge| edge.step.op.index() + 1);
            let bound = |op| edges.partition_point(|edge| edge.step.op.index() < op) as u32;
            let is_dense = ops <= 32 * edges.len();
            Starts { bounds: (0..if is_dense { ops + 1 } else { 0 }).map(bound).collect(), edges }
        })
    }
}
