//! The compiled rules of an e-graph, and the matches that wait to be applied.

use std::sync::Arc;

use congruence::Rule;
use egg::{Language, Subst, Var};

use crate::analysis::Analysis;
use crate::analysis::View;
use crate::graph::operators::Operators;
use crate::graph::{Graph, Label, Slot};
use crate::layers::workspace::{Shared, Workspace};
use crate::matching::{Action, Changes, Index, Query, search_all, search_changes};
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
    query: Query,
    action: Action,
    dynamic: Option<Arc<Dynamic<L, N>>>,
    state: State,
}

pub(crate) struct Rules<L: Language, N: Analysis<L>> {
    rules: Vec<Compiled<L, N>>,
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

    #[inline]
    fn push(&mut self, number: usize, query: &Query, registers: &[Label]) {
        self.words.push(number as u32);
        for &var in query.var_registers() {
            self.words.push(registers[var.index()].0);
        }
        if let Some(count) = self.counts.get_mut(number) {
            *count += 1;
        }
    }
}

impl<L: Language, N: Analysis<L>> Rules<L, N> {
    pub fn new() -> Self {
        let (current, fresh) = Default::default();
        Self { rules: Vec::new(), current, fresh, unindexed: Vec::new(), outdated: false }
    }

    pub fn len(&self) -> usize {
        self.rules.len()
    }

    pub fn add(&mut self, rule: &Rule<L>, closures: &Closures<L, N>, operators: &Operators<L>) {
        let vars = rule.vars();
        let action = Action::new(rule.conclusions(), &vars, operators);
        let dynamic =
            (!closures.is_empty()).then(|| Dynamic { vars, closures: closures.clone() }.into());
        let query = Query::new(rule, operators);
        self.rules.push(Compiled { query, action, dynamic, state: State::Fresh });
        self.outdated = true;
    }

    pub fn remove(&mut self, numbers: std::ops::Range<usize>) {
        self.rules.drain(numbers);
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
            Index::new(chosen.map(|(number, rule)| (number, &rule.query)))
        };
        (this.current, this.fresh) = (index(State::Current), index(State::Fresh));
        let is_unindexed = |rule: &Compiled<L, N>| match rule.state {
            State::Banned => false,
            state => rule.dynamic.is_some() || (state == State::Fresh && rule.query.is_empty()),
        };
        this.unindexed = (0..this.len()).filter(|&n| is_unindexed(&this.rules[n])).collect();
        this.outdated = false;
    }

    /// Whether the next step must visit even the colors that have not changed.
    pub fn must_visit_all(&self) -> bool {
        !self.fresh.is_empty() || !self.unindexed.is_empty()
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
        let whole_color = Changes { since: workspace.start(), touches: None };
        for (index, changes) in [(&self.current, since_last_step), (&self.fresh, whole_color)] {
            let query = |number: usize| &self.rules[number].query;
            let emit = |number, registers: &[Label]| matches.push(number, query(number), registers);
            search_changes(
                &mut workspace.graph,
                changes,
                index,
                query,
                &mut workspace.scratch,
                emit,
            );
        }
        for &number in &self.unindexed {
            match &self.rules[number].dynamic {
                Some(dynamic) => self.search_dynamic(number, dynamic, shared, workspace, matches),
                None if workspace.depth() == 0 => {
                    matches.push(number, &self.rules[number].query, &[])
                }
                None => {}
            }
        }
    }

    /// A closure may read anything in the color, so it is asked again about every match.
    fn search_dynamic(
        &self,
        number: usize,
        Dynamic { vars, closures }: &Dynamic<L, N>,
        shared: &Shared<L, N>,
        workspace: &mut Workspace<N::Data>,
        matches: &mut Matches,
    ) {
        let query = &self.rules[number].query;
        let mut scratch = std::mem::take(&mut workspace.scratch);
        let view = View::new(shared, workspace);
        search_all(&workspace.graph, query, &mut scratch, |registers| {
            let classes = || query.var_registers().iter().map(|&var| registers[var.index()]);
            let subst = substitution(vars, classes().map(|label| workspace.label_id(label)));
            let root = registers[query.root.index()];
            let class = workspace.label_id(root);
            if !closures.guards.iter().all(|guard| guard(&view, class, &subst)) {
                return;
            }
            if let Some(compute) = &closures.compute {
                let Some(pattern) = compute(&view, class, &subst) else { return };
                let action = Action::merge(&pattern, vars, &shared.operators);
                matches.computed.push((action, classes().chain([root]).map(Label::slot).collect()));
            }
            matches.push(number, query, registers);
        });
        workspace.scratch = scratch;
    }

    /// Applies and pops the matches above `floor`.
    pub fn apply(&self, graph: &mut Graph, matches: &mut Matches, floor: Height) {
        let mut words = &matches.words[floor.0..];
        while let Some(&number) = words.split_off_first() {
            let rule = &self.rules[number as usize];
            let classes;
            (classes, words) = words.split_at(rule.query.var_registers().len());
            matches.registers.clear();
            for &class in classes {
                matches.registers.push(Slot(class));
            }
            rule.action.apply(graph, &mut matches.registers);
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
            query: rule.query.clone(),
            action: rule.action.clone(),
            dynamic: rule.dynamic.clone(),
            state: rule.state,
        };
        Self { rules: self.rules.iter().map(copy).collect(), outdated: true, ..Self::new() }
    }
}
