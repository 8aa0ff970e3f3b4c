//! Chooses the rows that a search starts from.

use std::borrow::Cow;
use std::sync::Arc;

use super::candidates::Shortlists;
use super::descent::Descent;
use super::join::{Join, JoinState, Poll};
use super::plan::Origin;
use super::query::{Query, QueryId};
use super::trie::{Index, Queries};
use crate::graph::operators::Op;
use crate::graph::variants::Variants;
use crate::graph::{CLASS_PLACE, Graph, Label, Mark, Point, Register, Slot, Touch};
use crate::tuning::Tuning;

/// What the searches of one state of a graph share.
#[derive(Clone)]
pub(crate) struct Scratch {
    changed: Vec<Slot>,
    shortlists: Shortlists,
    tuning: &'static Tuning,
    variants: Option<Arc<Variants>>,
}

impl Default for Scratch {
    fn default() -> Self {
        let shortlists = Shortlists::default();
        Self { changed: Vec::new(), shortlists, tuning: &Tuning::SHIPPED, variants: None }
    }
}

impl Scratch {
    pub fn without_buffers(&self) -> Self {
        Self { tuning: self.tuning, variants: self.variants.clone(), ..Self::default() }
    }

    /// Must precede the first search after any change of the graph.
    #[inline]
    pub fn prepare(&mut self, tuning: &'static Tuning, variants: Option<Arc<Variants>>) {
        self.shortlists.clear();
        self.tuning = tuning;
        self.variants = variants;
    }

    pub fn variants(&self) -> Option<&Variants> {
        self.variants.as_deref()
    }
}

/// What has happened since all matches were last known. The default is everything.
#[derive(Clone, Copy, Default)]
pub(crate) struct Changes<'a> {
    pub since: Point,
    /// The rows relabelled since then: those listed here, and those that the graph has noted since
    /// this mark.
    pub touches: &'a [Touch],
    pub noted_since: Option<Mark>,
}

impl Changes<'_> {
    pub fn are_everything(&self) -> bool {
        self.since.rows == Slot(0)
    }

    pub fn since(mark: Mark) -> Self {
        Self { since: mark.point(), noted_since: Some(mark), ..Self::default() }
    }
}

/// Reads the words that a search leaves: each match is the number of its query, then its outputs.
pub(crate) struct Found<'a> {
    pub words: &'a [u32],
    pub queries: &'a Queries,
}

impl<'a> Iterator for Found<'a> {
    type Item = (QueryId, &'a [u32]);

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        let id = QueryId(*self.words.split_off_first()?);
        Some((id, self.words.split_off(..self.queries[id.index()].width())?))
    }
}

/// The matches of one query, as words, in which some registers hold the classes that are given.
fn join_one(
    graph: &Graph,
    (query, variants): (&Query, Option<&Variants>),
    given: impl Iterator<Item = (Register, Label)>,
) -> Vec<u32> {
    let query = variants.map_or(Cow::Borrowed(query), |variants| query.unshared(variants));
    let mut join = Join::new(QueryId(0), &query, None);
    let mut words = Vec::new();
    given.for_each(|(register, label)| join.registers[register.index()] = label);
    let shortlists = &mut Shortlists::default();
    join.run(&mut JoinState { variants, ..JoinState::new(graph, shortlists, &mut words) });
    words
}

/// The outputs of every match of one query, which has a premise, or of those in the class `root`.
pub(crate) fn search_one(
    graph: &Graph,
    (query, variants): (&Query, Option<&Variants>),
    root: Option<Label>,
) -> Vec<Vec<Label>> {
    let given = root.map(|label| (query.root, label));
    let words = join_one(graph, (query, variants), given.into_iter());
    let outputs = |words: &[u32]| words[1..].iter().copied().map(Label).collect();
    words.chunks(1 + query.outputs().len()).map(outputs).collect()
}

/// Whether a query has a match with these outputs.
pub(crate) fn holds(
    graph: &Graph,
    (query, variants): (&Query, Option<&Variants>),
    outputs: &[Label],
) -> bool {
    let given = query.outputs().iter().copied().zip(outputs.iter().copied());
    !join_one(graph, (query, variants), given).is_empty()
}

/// Appends to `words`, once each, the matches that `changes` brought about. Returns false if `poll`
/// stopped it. Unless `room` is empty, it has the most matches of each query, and is counted down.
pub(crate) fn search(
    graph: &mut Graph,
    changes: Changes<'_>,
    (index, queries): (&Index, &Queries),
    Scratch { changed, shortlists, tuning, variants }: &mut Scratch,
    (words, room): (&mut Vec<u32>, &mut [u32]),
    poll: Option<Poll<'_>>,
) -> bool {
    let known = changes.since;
    if changes.are_everything() {
        let unconditional = index.ids().iter().filter(|id| queries[id.index()].atoms.is_empty());
        words.extend(unconditional.map(|id| id.0));
    }
    if index.ids().is_empty() || known == graph.point() {
        return true;
    }
    graph.flag_changes(known.rows, changes.touches, changes.noted_since, changed);
    if let Some(variants) = variants.as_deref() {
        let state = JoinState::new(graph, shortlists, words);
        let mut state =
            JoinState { known, origin: Origin::Row, variants: Some(variants), room, poll, ..state };
        for &id in index.ids() {
            search_loosely(
                &mut state,
                (id, &queries[id.index()].unshared(variants)),
                variants,
                changed,
            );
        }
        let is_whole = !state.is_stopped || state.is_sated();
        let tried = state.ticks;
        graph.note_work(tried as usize);
        changed.drain(..).for_each(|row| graph.clear_changes(row));
        return is_whole;
    }
    let end = graph.end();
    // Where most rows have changed, one plan for each query costs less than one for each atom.
    let is_mostly_new = 2 * (changed.len() + (end.0 - known.rows.0) as usize) >= end.index();
    let origin = if is_mostly_new { Origin::Top } else { Origin::Row };
    let batched = if is_mostly_new { 0 } else { gather_batches(graph, changed, tuning) };
    let starts = index.starts(queries, origin);
    let graph_now = &*graph;
    let ops = || starts.edges.iter().filter(|edge| edge.branch == 1).map(|edge| edge.step.op);
    let with_op = || ops().map(|op| graph_now.count_with_op(op) as usize).sum::<usize>();
    let any_class = starts.of(Op::ANY);
    let (listed, range): (Cow<[Slot]>, _) = if !is_mostly_new {
        (changed[batched..].into(), known.rows..end)
    } else if any_class.is_empty()
        && starts.edges.len() < end.index()
        && 2 * with_op() < end.index()
    {
        (ops().flat_map(|op| graph_now.rows_with_op(op)).collect(), end..end)
    } else {
        (Cow::default(), Slot(0)..end)
    };
    let count = listed.len() + (range.end.0 - range.start.0) as usize;
    if count >= tuning.min_large_search && tuning.large_share * count >= end.index() {
        shortlists.allow_any_list();
    }
    let state = JoinState::new(graph_now, shortlists, words);
    let state = JoinState { known, origin, room, poll, ..state };
    let mut descent = Descent::new(state, queries);
    for place in 0..count {
        let row = match listed.get(place) {
            Some(&row) => row,
            None => range.start.plus((place - listed.len()) as u32),
        };
        let edges = starts.of(graph_now.op(row));
        if !edges.is_empty() && graph_now.is_visible(row) {
            descent.start(edges, row);
        }
        if !any_class.is_empty() && graph_now.name(row) == row {
            descent.start(any_class, row);
        }
    }
    descent.state.origin = Origin::Class;
    for batch in
        changed[..batched].chunk_by(|&a, &b| batch_of(graph_now, a) == batch_of(graph_now, b))
    {
        descent.start_batch(index.starts(queries, Origin::Class).of(graph_now.op(batch[0])), batch);
    }
    let JoinState { is_stopped, ticks: tried, .. } = descent.state;
    let is_whole = !is_stopped || descent.state.is_sated();
    graph.note_work(tried as usize);
    changed.drain(..).for_each(|row| graph.clear_changes(row));
    is_whole
}

/// The trie knows one operator for each atom. So where operators have variants, each query is
/// joined by itself, from each row that is new or among the `changed`.
#[cold]
fn search_loosely(
    state: &mut JoinState<'_, '_>,
    (id, query): (QueryId, &Query),
    variants: &Variants,
    changed: &[Slot],
) {
    let graph = state.graph;
    for (place, atom) in query.atoms.iter().enumerate() {
        let fits = |&row: &Slot| match atom.op {
            Op::ANY => graph.name(row) == row,
            op => graph.is_visible(row) && variants.matches(op, graph.op(row)),
        };
        let mut join = Join::new(id, query, Some(place));
        for row in
            changed.iter().copied().chain(Slot::range(state.known.rows..graph.end())).filter(fits)
        {
            join.try_row(state, place, row);
        }
    }
}

fn batch_of(graph: &Graph, row: Slot) -> (Label, Op) {
    (graph.label(row), graph.op(row))
}

/// Moves the rows of batches to the front, batch by batch, and returns their number.
fn gather_batches(graph: &Graph, changed: &mut [Slot], tuning: &Tuning) -> usize {
    let mut candidates = 0;
    for at in 0..changed.len() {
        let row = changed[at];
        if graph.changed(row) == CLASS_PLACE
            && graph.class(graph.label(row)).uses >= tuning.min_batch_uses
            && graph.is_visible(row)
        {
            changed.swap(candidates, at);
            candidates += 1;
        }
    }
    changed[..candidates].sort_unstable_by_key(|&row| (batch_of(graph, row), row));
    let mut batched = 0;
    let mut next = 0;
    while next < candidates {
        let first = next;
        let batch = batch_of(graph, changed[next]);
        next += changed[first..candidates].partition_point(|&row| batch_of(graph, row) == batch);
        for at in (first..next).filter(|_| next - first >= tuning.min_batch) {
            changed.swap(batched, at);
            batched += 1;
        }
    }
    batched
}
