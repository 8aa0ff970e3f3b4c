//! The colored e-graph behind the traits that it shares with the baselines.

use std::sync::Arc;

use congruence::{BoundedStep, Color, Match, MultiCongruence, Progress, Rule, Saturate, Size};
use egg::{Id, Language};

use super::visits::Pass;
use crate::analysis::Analysis;
use crate::egraph::ColoredEGraph;
use crate::graph::{Label, Labels};
use crate::layers::journal::Event;
use crate::layers::workspace::Workspace;
use crate::matching::{Changes, Query, search};
use crate::rules::queries::Queries;

impl<L: Language, N: Analysis<L>> Saturate<L> for ColoredEGraph<L, N> {
    fn branch(&mut self, parent: Color) -> Color {
        Self::branch(self, parent)
    }

    fn close(&mut self, color: Color) {
        Self::close(self, color);
    }

    fn add_rule(&mut self, rule: Rule<L>) {
        self.add_plain_rule(&rule);
    }

    fn add_term(&mut self, color: Color, term: &[L]) {
        self.add_anonymous(color, term);
    }

    fn union_terms(&mut self, color: Color, a: &[L], b: &[L]) {
        let terms = [a, b];
        let (a, b) = (self.add_anonymous(color, a), self.add_anonymous(color, b));
        if let Some(mut journal) = self.shared.journal() {
            let pair = terms.map(|term| journal.terms.add_expr(term));
            journal.note(color, Event::Assumed(pair));
        }
        self.union_operands(color, a, b);
    }

    fn rebuild(&mut self) {
        Self::rebuild(self);
    }

    fn run(&mut self, max_steps: usize) -> Progress {
        self.run_without_rebuild(max_steps)
    }

    fn step_within(&mut self, max_new_terms: usize) -> BoundedStep {
        self.step_below(Color::ROOT, max_new_terms)
    }

    fn step_below(&mut self, color: Color, max_new_terms: usize) -> BoundedStep {
        self.check(color, &[]);
        let mut pass = Pass::default();
        pass.tops = (color != Color::ROOT).then(|| vec![color]);
        pass.limits.max_new_terms = Some(max_new_terms);
        // If the root overflows, no color is visited.
        Self::rebuild(self);
        let changed = self.step(&mut pass);
        pass.overflowed.sort_unstable();
        for &color in pass.overflowed.iter().filter(|&&color| color != Color::ROOT) {
            Self::close(self, color);
        }
        BoundedStep { changed, overflowed: pass.overflowed }
    }

    fn equal_terms(&mut self, color: Color, a: &[L], b: &[L]) -> bool {
        let Some(a) = self.lookup_term(color, a) else { return false };
        self.lookup_slice(color, b) == Some(a)
    }

    fn size(&mut self, color: Color) -> Size {
        Self::rebuild(self);
        Self::size(self, color)
    }

    fn stored_nodes(&mut self) -> usize {
        Self::rebuild(self);
        Self::stored_nodes(self)
    }
}

impl<L: Language, N: Analysis<L>> MultiCongruence<L> for ColoredEGraph<L, N> {
    fn lookup_term(&mut self, color: Color, term: &[L]) -> Option<Id> {
        self.rebuild();
        self.lookup_slice(color, term)
    }

    fn class_nodes(&mut self, color: Color, class: Id) -> Vec<L> {
        self.rebuild();
        self.nodes(color, class)
    }

    fn union_classes(&mut self, color: Color, a: Id, b: Id) {
        self.union(color, a, b);
    }

    fn add_query(&mut self, query: Rule<L>) -> usize {
        let query = Query::new(&query, &query.vars(), &self.shared.operators);
        Arc::make_mut(&mut self.queries).add(query)
    }

    fn matches(&mut self, color: Color) -> Vec<Match> {
        self.rebuild();
        self.check(color, &[]);
        let workspace = &mut self.enter(color).workspace;
        let found = find(workspace, &self.queries, Changes::default());
        named(workspace, found)
    }

    fn new_matches(&mut self, colors: &[Color]) -> Vec<Vec<Match>> {
        self.rebuild();
        colors.iter().for_each(|&color| self.check(color, &[]));
        let (tree, queries) = (&self.shared.tree, &*self.queries);
        let mut answers = Vec::with_capacity(colors.len());
        for siblings in colors.chunk_by(|&a, &b| tree.parent(a) == tree.parent(b)) {
            let parent = tree.parent(siblings[0]);
            let inherited = parent.map_or_else(Vec::new, |parent| {
                let workspace = &mut self.enter(parent).workspace;
                let found = find(workspace, queries, Changes::default());
                named(workspace, found)
            });
            for &color in siblings {
                let workspace = &mut self.enter(color).workspace;
                let found = matches_beyond(workspace, queries, &inherited);
                answers.push(named(workspace, found));
            }
        }
        answers
    }

    fn common_equalities(&mut self, parent: Color, cases: &[Color]) -> Vec<Vec<Id>> {
        self.rebuild();
        self.merged_in_all(parent, cases)
    }
}

/// The number of a query, and the class of each of its variables.
type Found = (usize, Labels);

fn named<D: Clone>(workspace: &Workspace<D>, found: Vec<Found>) -> Vec<Match> {
    let name = |labels: Labels| labels.into_iter().map(|l| workspace.label_id(l)).collect();
    found.into_iter().map(|(query, labels)| Match { query, classes: name(labels) }).collect()
}

fn find<D>(workspace: &mut Workspace<D>, queries: &Queries, changes: Changes<'_>) -> Vec<Found> {
    let (Workspace { graph, scratch, .. }, mut words) = (workspace, Vec::new());
    search(graph, changes, (queries.index(), &queries.queries), scratch, &mut words, None);
    let found = crate::matching::Found { words: &words, queries: &queries.queries };
    found.map(|(id, outputs)| (id.index(), outputs.iter().copied().map(Label).collect())).collect()
}

/// The matches of the current color that are not images of `inherited`.
fn matches_beyond<D: Clone>(
    workspace: &mut Workspace<D>,
    queries: &Queries,
    inherited: &[Match],
) -> Vec<Found> {
    let changes = if workspace.height() == 0 {
        Changes::default()
    } else {
        Changes::since(workspace.start())
    };
    let mut own = find(workspace, queries, changes);
    own.sort_unstable();
    // An inherited match is found again if it went through a row that a congruent one replaced.
    let mut is_inherited = vec![false; own.len()];
    // A Bloom filter of the last classes spares most of the searches.
    let (mut filter, bit) = ([false; 1024], |number: usize, last: Option<Label>| {
        last.map_or(0, |label| label.index() + 61 * number) % 1024
    });
    own.iter().for_each(|(number, labels)| filter[bit(*number, labels.last().copied())] = true);
    for Match { query: number, classes } in inherited.iter().take_while(|_| !own.is_empty()) {
        let image = classes.iter().map(|&id| workspace.graph.label(workspace.slot(id)));
        if !filter[bit(*number, image.clone().next_back())] {
            continue;
        }
        let compare = |(other, labels): &Found| {
            other.cmp(number).then_with(|| labels.iter().copied().cmp(image.clone()))
        };
        if let Ok(at) = own.binary_search_by(compare) {
            is_inherited[at] = true;
        }
    }
    let mut is_inherited = is_inherited.into_iter();
    own.retain(|_| is_inherited.next() == Some(false));
    own
}
