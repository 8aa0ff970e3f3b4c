//! The traits that the colored e-graph shares with the baselines of the harness.
//!
//! They are for code that must run on several engines. Other code should not import them: their
//! `size` and `run` have the names of methods of [`ColoredEGraph`], but rebuild at other moments.

use std::sync::Arc;

pub use congruence::{BoundedStep, Match, MultiCongruence, Saturate};
use congruence::{Color, Progress, Rule, Size};
use egg::{Id, Language};

use crate::analysis::Analysis;
use crate::egraph::ColoredEGraph;
use crate::graph::Label;
use crate::layers::ids::{from_word, word};
use crate::layers::journal::Event;
use crate::layers::workspace::Workspace;
use crate::matching::{Changes, Query, QueryId, search};
use crate::rules::guests::Guests;
use crate::rules::queries::Queries;
use crate::runner::run::{Limits, Run};
use crate::schedule::{Outcome, Reader};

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
        let a = self.add_anonymous(color, a);
        let b = self.add_anonymous(color, b);
        if let Some(mut journal) = self.shared.journal() {
            let pair = terms.map(|term| journal.terms.add_expr(term));
            journal.note(color, Event::Assumed(pair, None));
        }
        self.union_operands(color, a, b);
    }

    fn rebuild(&mut self) {
        Self::rebuild(self);
    }

    fn run(&mut self, max_steps: usize) -> Progress {
        Run::new(self, Limits::of_steps(max_steps)).finish(&mut Guests::new(&[])).progress
    }

    fn run_below(&mut self, color: Color, max_steps: usize) -> Option<Progress> {
        self.check_change(color, &[]);
        let tops = [color];
        let run = Run::new(self, Limits::of_steps(max_steps)).below(&tops);
        Some(run.finish(&mut Guests::new(&[])).progress)
    }

    fn step_within(&mut self, max_new_terms: usize) -> BoundedStep {
        self.step_below(Color::ROOT, max_new_terms)
    }

    fn step_below(&mut self, color: Color, max_new_terms: usize) -> BoundedStep {
        self.check_change(color, &[]);
        let tops = [color];
        let limits = Limits { new_terms: Some(max_new_terms), ..Limits::of_steps(1) };
        let ended = Run::new(self, limits).below(&tops).finish(&mut Guests::new(&[]));
        let Outcome { changed, mut overflowed, .. } = ended.last;
        overflowed.sort_unstable();
        for &color in overflowed.iter().filter(|&&color| color != Color::ROOT) {
            Self::close(self, color);
        }
        BoundedStep { changed: changed.into_iter().any(|color| self.is_open(color)), overflowed }
    }

    fn equal_terms(&mut self, color: Color, a: &[L], b: &[L]) -> bool {
        let Some(a) = self.lookup_term(color, a) else { return false };
        self.lookup_term(color, b) == Some(a)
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
        self.check_change(color, &[]);
        self.change(|editor| {
            editor.rebuild();
            editor.reader().lookup(color, term)
        })
    }

    fn class_nodes(&mut self, color: Color, class: Id) -> Vec<L> {
        self.rebuild();
        self.nodes(color, class)
    }

    fn union_classes(&mut self, color: Color, a: Id, b: Id) {
        self.union(color, a, b);
    }

    fn add_query(&mut self, query: Rule<L>) -> usize {
        let query = Query::new((&query, &[]), &query.vars(), &|node| {
            self.shared.operators.intern_pattern(node)
        });
        Arc::make_mut(&mut self.queries).add(query)
    }

    fn matches(&mut self, color: Color) -> Vec<Match> {
        self.rebuild();
        let words = self.query(color, &[], |reader| {
            find(self.for_search(reader, color), &self.queries, Changes::default())
        });
        let mut all = Vec::with_capacity(self.queries.found(&words).count());
        all.extend(self.queries.found(&words).map(to_match));
        all
    }

    fn new_matches(&mut self, colors: &[Color]) -> Vec<Vec<Match>> {
        self.rebuild();
        for &color in colors {
            self.check_change(color, &[]);
        }
        let tree = &self.shared.tree;
        let queries = &*self.queries;
        let mut answers = Vec::with_capacity(colors.len());
        self.query(Color::ROOT, &[], |reader| {
            for siblings in colors.chunk_by(|&a, &b| tree.parent(a) == tree.parent(b)) {
                let inherited = tree.parent(siblings[0]).map_or_else(Vec::new, |parent| {
                    find(self.for_search(reader, parent), queries, Changes::default())
                });
                for &color in siblings {
                    answers.push(matches_beyond(
                        self.for_search(reader, color),
                        queries,
                        &inherited,
                    ));
                }
            }
        });
        answers
    }

    fn common_equalities(&mut self, parent: Color, cases: &[Color]) -> Vec<Vec<Id>> {
        self.rebuild();
        self.merged_in_all(parent, cases)
    }
}

impl<L: Language, N: Analysis<L>> ColoredEGraph<L, N> {
    fn for_search<'r>(
        &self,
        reader: &'r mut Reader<'_, '_, L, N>,
        color: Color,
    ) -> &'r mut Workspace<N::Data> {
        let workspace = reader.enter(color);
        workspace.scratch.prepare(self.shared.tuning, self.shared.operators.variants());
        workspace
    }
}

/// The words of the matches that `changes` brought about. Each class is the word of its id.
fn find<D: Clone>(
    workspace: &mut Workspace<D>,
    queries: &Queries,
    changes: Changes<'_>,
) -> Vec<u32> {
    let Workspace { graph, scratch, .. } = &mut *workspace;
    let mut words = Vec::new();
    search(
        graph,
        changes,
        (queries.index(), &queries.queries),
        scratch,
        (&mut words, &mut []),
        None,
    );
    let mut rest = &mut words[..];
    while let Some(&mut query) = rest.split_off_first_mut() {
        let classes = rest.split_off_mut(..queries.queries[query as usize].outputs().len());
        for class in classes.into_iter().flatten() {
            *class = word(workspace.label_id(Label(*class)));
        }
    }
    words
}

fn to_match((query, classes): (QueryId, &[u32])) -> Match {
    Match { query: query.index(), classes: classes.iter().copied().map(from_word).collect() }
}

/// The matches of the current color that are not images of `inherited`.
fn matches_beyond<D: Clone>(
    workspace: &mut Workspace<D>,
    queries: &Queries,
    inherited: &[u32],
) -> Vec<Match> {
    let changes = if workspace.height() == 0 {
        Changes::default()
    } else {
        Changes::since(workspace.top().start().graph)
    };
    let words = find(workspace, queries, changes);
    let mut own: Vec<_> = queries.found(&words).collect();
    own.sort_unstable();
    // An inherited match is found again if it went through a row that a congruent one replaced.
    let mut is_inherited = vec![false; own.len()];
    // A Bloom filter of the last classes spares most of the searches.
    let mut filter = [false; 1024];
    let bit = |query: QueryId, last: Option<u32>| {
        last.map_or(0, |class| class as usize + 61 * query.index()) % 1024
    };
    for &(query, classes) in &own {
        filter[bit(query, classes.last().copied())] = true;
    }
    for (query, classes) in queries.found(inherited).take_while(|_| !own.is_empty()) {
        let here = |&class: &u32| word(workspace.class_id(workspace.slot(from_word(class))));
        if !filter[bit(query, classes.last().map(here))] {
            continue;
        }
        let compare = |&(other, own): &(QueryId, &[u32])| {
            other.cmp(&query).then_with(|| own.iter().copied().cmp(classes.iter().map(here)))
        };
        if let Ok(at) = own.binary_search_by(compare) {
            is_inherited[at] = true;
        }
    }
    let mut is_inherited = is_inherited.into_iter();
    own.retain(|_| is_inherited.next() == Some(false));
    own.iter().copied().map(to_match).collect()
}
