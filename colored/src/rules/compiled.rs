//! The compiled rules of an e-graph, and the matches that wait to be applied.

use std::sync::Arc;

use congruence::Rule;
use egg::{Language, Subst, Var};

use crate::analysis::Analysis;
use crate::analysis::View;
use crate::graph::operators::Operators;
use crate::graph::{Graph, Label, Slot};
use crate::layers::workspace::{Shared, Workspace};
use crate::matching::{Action, Changes, Found, Index, Query, QueryId, Script, search, search_one};
use crate::rules::rewrite::Closures;

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    /// Not searched in the last step, so what did not change may still match.
    Fresh,
    Current,
    Banned,
}

struct Dynamic<L: Language, N: Analysis<L>> {
    vars: Vec<Var>,
    closures: Closures<L, N>,
}

struct Compiled<L: Language, N: Analysis<L>> {
    action: Action,
    dynamic: Option<Arc<Dynamic<L, N>>>,
    state: State,
}

pub(crate) struct Rules<L: Language, N: Analysis<L>> {
    rules: Vec<Compiled<L, N>>,
    queries: Vec<Arc<Query>>,
    current: Index,
    fresh: Index,
    /// The rules that changes say nothing about: those with closures or without premises.
    unindexed: Vec<usize>,
    outdated: bool,
}

/// A stack of matches. Those of a color wait here while its descendants are searched.
#[derive(Default)]
pub(crate) struct Matches {
    /// Each match is the number of its rule, then the class of each variable.
    words: Vec<u32>,
    computed: Vec<(Action, Vec<Slot>)>,
    registers: Vec<Slot>,
    /// The matches found so far for each rule, if anybody wants to know.
    pub counts: Vec<usize>,
}

/// A height of [`Matches`].
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Height(usize, usize);

impl Matches {
    pub fn counting(rules: usize) -> Self {
        Self { counts: vec![0; rules], ..Self::default() }
    }

    pub fn is_empty(&self) -> bool {
        self.height() == Height::default()
    }

    pub fn height(&self) -> Height {
        Height(self.words.len(), self.computed.len())
    }
}

impl<L: Language, N: Analysis<L>> Rules<L, N> {
    pub fn new() -> Self {
        let (current, fresh) = Default::default();
        Self {
            rules: Vec::new(),
            queries: Vec::new(),
            current,
            fresh,
            unindexed: Vec::new(),
            outdated: false,
        }
    }

    pub fn len(&self) -> usize {
        self.rules.len()
    }

    pub fn add(&mut self, rule: &Rule<L>, closures: &Closures<L, N>, operators: &Operators<L>) {
        let vars = rule.vars();
        let mut query = Query::new(rule, &vars, operators);
        if !closures.is_empty() {
            query.output(query.root);
        }
        let action = Action::new(rule.conclusions(), &vars, operators, &mut query);
        let dynamic =
            (!closures.is_empty()).then(|| Dynamic { vars, closures: closures.clone() }.into());
        self.queries.push(query.into());
        self.rules.push(Compiled { action, dynamic, state: State::Fresh });
        self.outdated = true;
    }

    pub fn remove(&mut self, numbers: std::ops::Range<usize>) {
        self.rules.drain(numbers.clone());
        self.queries.drain(numbers);
        self.outdated = true;
    }

    pub fn set_banned(&mut self, number: usize, banned: bool) {
        let state = &mut self.rules[number].state;
        if banned != (*state == State::Banned) {
            *state = if banned { State::Banned } else { State::Fresh };
            self.outdated = true;
        }
    }

    pub fn reindex(this: &mut Arc<Self>) {
        if !this.outdated {
            return;
        }
        let this = Arc::make_mut(this);
        let index = |state| {
            let rules = this.rules.iter().enumerate();
            let chosen = rules.filter(|(_, rule)| rule.state == state && rule.dynamic.is_none());
            Index::new(chosen.map(|(number, _)| QueryId(number as u32)).collect())
        };
        (this.current, this.fresh) = (index(State::Current), index(State::Fresh));
        let is_unindexed = |rule: &Compiled<L, N>| match rule.state {
            State::Banned => false,
            _ => rule.dynamic.is_some(),
        };
        this.unindexed = (0..this.len()).filter(|&n| is_unindexed(&this.rules[n])).collect();
        this.outdated = false;
    }

    /// Whether the next step must visit even the colors that have not changed.
    pub fn must_visit_all(&self) -> bool {
        !self.fresh.ids().is_empty() || !self.unindexed.is_empty()
    }

    pub fn end_step(this: &mut Arc<Self>) {
        if this.must_visit_all() && this.rules.iter().any(|rule| rule.state == State::Fresh) {
            let rules = Arc::make_mut(this);
            let fresh = rules.rules.iter_mut().filter(|rule| rule.state == State::Fresh);
            fresh.for_each(|rule| rule.state = State::Current);
            rules.outdated = true;
            Self::reindex(this);
        }
    }

    /// Finds the matches of the current color that neither it nor an ancestor has applied.
    pub fn search(
        &self,
        shared: &Shared<L, N>,
        workspace: &mut Workspace<N::Data>,
        since_last_step: Changes<'_>,
        matches: &mut Matches,
    ) {
        let whole_color = Changes::since(workspace.start());
        for (index, changes) in [(&self.current, since_last_step), (&self.fresh, whole_color)] {
            search(
                &mut workspace.graph,
                changes,
                (index, &self.queries),
                &mut workspace.scratch,
                &mut matches.words,
                None,
            );
        }
        for &number in &self.unindexed {
            let Some(dynamic) = &self.rules[number].dynamic else { continue };
            let (Dynamic { vars, closures }, query) = (&**dynamic, &self.queries[number]);
            let view = View::new(shared, workspace);
            let root = query.outputs().iter().position(|&at| at == query.root).expect("an output");
            for outputs in search_one(&workspace.graph, query) {
                let subst =
                    substitution(vars, outputs.iter().map(|&label| workspace.label_id(label)));
                let class = workspace.label_id(outputs[root]);
                if !closures.guards.iter().all(|guard| guard(&view, class, &subst)) {
                    continue;
                }
                if let Some(compute) = &closures.compute {
                    let Some(pattern) = compute(&view, class, &subst) else { continue };
                    let mut script = Script::default();
                    script.build(
                        &pattern,
                        crate::graph::Register(root as u32),
                        (vars, &shared.operators),
                        None,
                    );
                    matches.computed.push((
                        script.finish(outputs.len()),
                        outputs.iter().map(|label| label.slot()).collect(),
                    ));
                }
                matches.words.push(number as u32);
                matches.words.extend(outputs.iter().map(|label| label.0));
            }
        }
    }

    /// Applies and pops the matches above `floor`.
    pub fn apply(&self, graph: &mut Graph, matches: &mut Matches, floor: Height) {
        for (id, outputs) in (Found { words: &matches.words[floor.0..], queries: &self.queries }) {
            matches.registers.clear();
            matches.registers.extend(outputs.iter().copied().map(Slot));
            self.rules[id.index()].action.apply(graph, &mut matches.registers);
            if let Some(count) = matches.counts.get_mut(id.index()) {
                *count += 1;
            }
        }
        matches.words.truncate(floor.0);
        for (action, mut registers) in matches.computed.drain(floor.1..) {
            action.apply(graph, &mut registers);
        }
    }
}

pub(crate) fn substitution(vars: &[Var], classes: impl Iterator<Item = egg::Id>) -> Subst {
    let mut subst = Subst::with_capacity(vars.len());
    for (&var, class) in vars.iter().zip(classes) {
        subst.insert(var, class);
    }
    subst
}

impl<L: Language, N: Analysis<L>> Clone for Rules<L, N> {
    fn clone(&self) -> Self {
        let copy = |rule: &Compiled<L, N>| Compiled {
            action: rule.action.clone(),
            dynamic: rule.dynamic.clone(),
            state: rule.state,
        };
        Self {
            rules: self.rules.iter().map(copy).collect(),
            queries: self.queries.clone(),
            outdated: true,
            ..Self::new()
        }
    }
}

/// The queries of [`MultiCongruence`](congruence::MultiCongruence).
#[derive(Clone, Default)]
pub(crate) struct Queries {
    pub queries: Vec<Arc<Query>>,
    index: std::sync::OnceLock<Arc<Index>>,
}

impl Queries {
    pub fn add(&mut self, query: Query) -> usize {
        self.index = std::sync::OnceLock::new();
        self.queries.push(query.into());
        self.queries.len() - 1
    }

    pub fn index(&self) -> &Index {
        self.index.get_or_init(|| {
            Index::new((0..self.queries.len() as u32).map(QueryId).collect()).into()
        })
    }
}
