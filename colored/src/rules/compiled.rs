//! The rules that an e-graph knows, and which of them the next step uses.
//!
//! The rules of a run stay compiled after it, so that running them again costs only what changed.

use std::sync::{Arc, Mutex, PoisonError, Weak};

use congruence::{Color, ColorTree, Rule};
use egg::{Language, Symbol, Var};
use rustc_hash::FxHashMap;

use super::local::Owned;
use super::rewrite::{Closures, Rewrite, RuleKey, Serial};
use crate::analysis::Analysis;
use crate::graph::operators::Operators;
use crate::layers::journal::{Journal, Source, SourceId};
use crate::matching::{Action, Actions, Index, Query, QueryId, Script};
use crate::tuning::Tuning;

/// So many indexes of other sets of rules than the active one are kept.
const KEPT_INDEXES: usize = 8;

/// What a rule with closures needs beyond its query and its action.
pub(crate) struct Dynamic<L: Language, N: Analysis<L>> {
    pub name: Symbol,
    pub vars: Vec<Var>,
    /// The output that is the class of the first premise.
    pub root: usize,
    /// Alive while the rule is in use. Afterwards it keeps nothing alive that the closures hold.
    pub closures: Weak<Closures<L, N>>,
    pub are_pure: bool,
}

pub(crate) struct Compiled<L: Language, N: Analysis<L>> {
    /// Its action adds no e-node but constants.
    pub only_merges: bool,
    pub dynamic: Option<Arc<Dynamic<L, N>>>,
    /// If the action reuses a matched term, one that adds the term as it is written.
    literal: Option<Arc<Actions>>,
    /// Kept only for explanations.
    pub source: Option<SourceId>,
    /// The version since which every step has searched it in full; 0 while it is not active.
    active_since: u32,
}

/// Rules that are searched together, divided by whether they have closures.
#[derive(Clone, Default)]
pub(crate) struct RuleSet {
    pub plain: Arc<Index>,
    pub dynamic: Arc<Index>,
    pub has_pure: bool,
    pub has_impure: bool,
}

impl RuleSet {
    fn ids(&self) -> Vec<QueryId> {
        [self.plain.ids(), self.dynamic.ids()].concat()
    }
}

/// How many rules the open colors have of their own, and how many of those colors have closures.
#[derive(Clone, Copy, Default)]
struct LocalCounts {
    rules: usize,
    with_pure: usize,
    with_impure: usize,
}

impl LocalCounts {
    fn add(&mut self, set: &RuleSet) {
        self.rules += set.plain.ids().len() + set.dynamic.ids().len();
        self.with_pure += usize::from(set.has_pure);
        self.with_impure += usize::from(set.has_impure);
    }

    fn remove(&mut self, set: &RuleSet) {
        self.rules -= set.plain.ids().len() + set.dynamic.ids().len();
        self.with_pure -= usize::from(set.has_pure);
        self.with_impure -= usize::from(set.has_impure);
    }
}

#[derive(Clone, Copy)]
pub(crate) struct InUse {
    pub pure: bool,
    pub impure: bool,
}

impl InUse {
    pub fn any(self) -> bool {
        self.pure || self.impure
    }
}

pub(crate) struct Rules<L: Language, N: Analysis<L>> {
    pub queries: Vec<Arc<Query>>,
    actions: Actions,
    /// A buffer.
    script: Script,
    pub compiled: Vec<Compiled<L, N>>,
    /// The rules of the e-graph itself, with their closures.
    own: Vec<QueryId>,
    own_closures: FxHashMap<Color, Vec<Arc<Closures<L, N>>>>,
    /// The rules of colors other than the root.
    local: Owned<RuleSet>,
    local_counts: LocalCounts,
    /// The rules of runs, each with the serial number under which it came last.
    of_runs: FxHashMap<RuleKey, (QueryId, Serial)>,
    /// The most rules that a run has had since the rules were last tidied.
    largest_run: usize,
    /// Counts the times that the rules have got new numbers.
    numbering: u32,
    /// Those of a run that `active` includes. `None` if it is out of date.
    guests: Option<Vec<QueryId>>,
    pub active: RuleSet,
    /// The latest `active_since`. A color that was searched with it is up to date.
    pub version: u32,
    /// Changes with the active rules that have closures.
    pub dynamic_version: u32,
    /// The most e-nodes that an action adds for each word of its match.
    pub nodes_per_word: usize,
    /// A premise may match another operator than it has, so no action may reuse a matched term.
    pub are_literal: bool,

    indexes: Mutex<Vec<Arc<Index>>>,
}

impl<L: Language, N: Analysis<L>> Rules<L, N> {
    pub fn new() -> Self {
        Self {
            queries: Vec::new(),
            actions: Actions::default(),
            script: Script::default(),
            compiled: Vec::new(),
            own: Vec::new(),
            own_closures: FxHashMap::default(),
            local: Owned::default(),
            local_counts: LocalCounts::default(),
            largest_run: 0,
            numbering: 0,
            of_runs: FxHashMap::default(),
            guests: None,
            active: RuleSet::default(),
            version: 1,
            dynamic_version: 0,
            nodes_per_word: 0,
            are_literal: false,

            indexes: Mutex::default(),
        }
    }

    #[inline]
    pub fn action(&self, rule: QueryId) -> Action<'_> {
        if self.are_literal
            && let Some(literal) = &self.compiled[rule.index()].literal
        {
            return literal.get(0);
        }
        self.actions.get(rule.index())
    }

    pub fn reserve(&mut self, rules: usize) {
        self.queries.reserve(rules);
        self.compiled.reserve(rules);
        self.of_runs.reserve(rules);
    }

    /// Gives the journal a rule that has just been compiled.
    fn cite(
        &mut self,
        journal: &mut Journal<L>,
        owner: Color,
        rule: &Rule<L>,
        rewrite: Option<&Rewrite<L, N>>,
    ) {
        let source = journal.add_source(Source {
            name: rewrite.map_or_else(|| format!("#{}", self.own.len()).into(), Rewrite::name),
            rule: rule.clone(),
            distinct: rewrite.map_or(&[][..], Rewrite::distinct).into(),
            vars: rule.vars(),
            owner,
            is_guarded: rewrite.is_some_and(|rewrite| !rewrite.closures().is_empty()),
        });
        self.compiled.last_mut().expect("a rule has been compiled").source = Some(source);
    }

    fn compile(
        &mut self,
        rule: &Rule<L>,
        rewrite: Option<&Rewrite<L, N>>,
        operators: &Operators<L>,
    ) -> QueryId {
        let distinct = rewrite.map_or(&[][..], Rewrite::distinct);
        let vars = rule.vars();
        let mut query = Query::new((rule, distinct), &vars, &|node| operators.intern_pattern(node));
        let rewrite = rewrite.filter(|rewrite| !rewrite.closures().is_empty());
        let root = rewrite.map_or(0, |_| query.output(query.root));
        let script = &mut self.script;
        script.clear();
        script.conclude(rule.conclusions(), (&vars, operators), &mut query, true);
        self.actions.push(script, query.outputs().len());
        let literal = script.reuses_match().then(|| {
            let mut literal = Actions::default();
            script.clear();
            script.conclude(rule.conclusions(), (&vars, operators), &mut query, false);
            literal.push(script, query.outputs().len());
            Arc::new(literal)
        });
        let action = self.actions.get(self.queries.len());
        let dynamic = rewrite.map(|rewrite| {
            let closures = Arc::downgrade(rewrite.closures());
            let are_pure = rewrite.closures().are_pure;
            Dynamic { name: rewrite.name(), vars, root, closures, are_pure }.into()
        });
        let size = literal.as_ref().map_or(action, |literal| literal.get(0)).size();
        self.nodes_per_word = self.nodes_per_word.max(size.div_ceil(1 + query.outputs().len()));
        self.queries.push(query.into());
        self.compiled.push(Compiled {
            only_merges: action.only_merges(),
            dynamic,
            literal,
            source: None,
            active_since: 0,
        });
        QueryId(self.queries.len() as u32 - 1)
    }

    /// Adds a rule for `color` and its descendants.
    pub fn add(
        &mut self,
        (tree, color): (&ColorTree, Color),
        rule: &Rule<L>,
        rewrite: Option<&Rewrite<L, N>>,
        (operators, journal): (&Operators<L>, Option<&mut Journal<L>>),
    ) {
        let id = self.compile(rule, rewrite, operators);
        if let Some(journal) = journal {
            self.cite(journal, color, rule, rewrite);
        }
        let closures = rewrite.map(Rewrite::closures).filter(|closures| !closures.is_empty());
        if let Some(closures) = closures {
            self.own_closures.entry(color).or_default().push(closures.clone());
        }
        if color == Color::ROOT {
            self.own.push(id);
            self.guests = None;
        } else {
            let known = self.local.get(color).cloned().unwrap_or_default();
            let set = self.divided([known.ids(), vec![id]].concat(), |ids| Index::new(ids).into());
            self.local_counts.remove(&known);
            self.local_counts.add(&set);
            self.local.insert(tree, color, set);
        }
    }

    /// Gives a new color the rules of its parent.
    #[inline]
    pub fn branch(this: &mut Arc<Self>, parent: Color, child: Color) {
        if this.local.reaches(parent) {
            Arc::make_mut(this).local.branch(parent, child);
        }
    }

    /// Drops the rules of a color that was closed.
    #[inline]
    pub fn close(this: &mut Arc<Self>, color: Color) {
        if this.local.reaches(color) {
            let this = Arc::make_mut(this);
            this.own_closures.remove(&color);
            if let Some(set) = this.local.close(color) {
                this.local_counts.remove(&set);
            }
        }
    }

    pub fn has_own_rules(&self, color: Color) -> bool {
        self.local.is_owner(color)
    }

    /// Whether no rule has ever been compiled.
    pub fn is_bare(&self) -> bool {
        self.queries.is_empty() && self.numbering == 0
    }

    /// The numbers of rules are good for as long as this stays the same.
    pub fn numbering(&self) -> u32 {
        self.numbering
    }

    /// Whether the rules of earlier runs and of closed colors far outnumber those in use.
    pub fn have_piled_up(&self, tuning: &Tuning) -> bool {
        let in_use = self.own.len() + self.largest_run + self.local_counts.rules;
        self.queries.len() > (1 + tuning.slack_factor) * in_use + tuning.spare_rules
    }

    /// The numbers of the rules of a run, if all are compiled.
    pub fn known(&self, rewrites: &[&Rewrite<L, N>]) -> Option<Vec<QueryId>> {
        let known = |rewrite: &&Rewrite<L, N>| {
            let &(id, serial) = self.of_runs.get(&rewrite.key())?;
            (serial == rewrite.serial()).then_some(id)
        };
        rewrites.iter().map(known).collect()
    }

    /// The number of a rule of a run. It is that of an earlier run, if that had the same rule.
    pub fn guest(
        &mut self,
        rewrite: &Rewrite<L, N>,
        (operators, journal): (&Operators<L>, Option<&mut Journal<L>>),
    ) -> QueryId {
        let earlier = self.of_runs.get(&rewrite.key()).copied();
        if let Some((id, _)) = earlier.filter(|&(_, serial)| serial == rewrite.serial()) {
            return id;
        }
        let mut id = self.compile(rewrite.rule(), Some(rewrite), operators);
        let compiled = |id: QueryId| (&self.queries[id.index()], self.actions.get(id.index()));
        if let Some((same, _)) = earlier.filter(|&(other, _)| compiled(other) == compiled(id)) {
            self.queries.pop();
            self.compiled.pop();
            self.actions.truncate(id.index());
            id = same;
        } else if let Some(journal) = journal {
            self.cite(journal, Color::ROOT, rewrite.rule(), Some(rewrite));
        }
        self.of_runs.insert(rewrite.key(), (id, rewrite.serial()));
        id
    }

    /// Drops the rules of earlier runs and of closed colors. All others get new numbers, and count
    /// as never searched.
    pub fn tidy(&mut self) {
        let mut old = std::mem::replace(self, Self::new());
        self.version = old.version;
        self.dynamic_version = old.dynamic_version + 1;
        self.numbering = old.numbering + 1;
        self.nodes_per_word = old.nodes_per_word;

        self.local_counts = old.local_counts;
        self.own = self.copy_from(&old, &old.own);
        let mut local = std::mem::take(&mut old.local);
        for set in local.values_mut() {
            let ids = self.copy_from(&old, &set.ids());
            *set = self.divided(ids, |ids| Index::new(ids).into());
        }
        self.local = local;
        self.own_closures = old.own_closures;
    }

    /// Takes over some rules of `other`, and returns their numbers here.
    fn copy_from(&mut self, other: &Self, ids: &[QueryId]) -> Vec<QueryId> {
        let copy = |&id: &QueryId| {
            self.queries.push(other.queries[id.index()].clone());
            self.actions.push_copy(other.action(id));
            self.compiled.push(Compiled { active_since: 0, ..other.compiled[id.index()].clone() });
            QueryId(self.queries.len() as u32 - 1)
        };
        ids.iter().map(copy).collect()
    }

    pub fn note_run_of(&mut self, rules: usize) {
        self.largest_run = self.largest_run.max(rules);
    }

    fn divided(
        &self,
        mut ids: Vec<QueryId>,
        index: impl Fn(Vec<QueryId>) -> Arc<Index>,
    ) -> RuleSet {
        ids.sort_unstable();
        ids.dedup();
        let dynamic = |id: &QueryId| self.compiled[id.index()].dynamic.as_deref();
        let [has_pure, has_impure] = [true, false]
            .map(|pure| ids.iter().filter_map(dynamic).any(|rule| rule.are_pure == pure));
        let (with, without) = ids.iter().partition(|id| dynamic(id).is_some());
        RuleSet { plain: index(without), dynamic: index(with), has_pure, has_impure }
    }

    /// The index of some rules, which are sorted. Its trie is shared with recent users of that set.
    pub fn index(&self, ids: Vec<QueryId>) -> Arc<Index> {
        let mut indexes = self.indexes.lock().unwrap_or_else(PoisonError::into_inner);
        let known = indexes.iter().position(|index| index.ids() == ids);
        let index = known.map_or_else(|| Index::new(ids).into(), |at| indexes.remove(at));
        indexes.truncate(KEPT_INDEXES);
        indexes.insert(0, index.clone());
        index
    }

    /// Makes the next step use the e-graph's own rules and `guests`.
    pub fn activate(this: &mut Arc<Self>, guests: &[QueryId]) {
        if this.guests.as_deref() == Some(guests) {
            return;
        }
        let this = Arc::make_mut(this);
        let active = this.divided([&this.own, guests].concat(), |ids| this.index(ids));
        let old = std::mem::replace(&mut this.active, active.clone());
        if old.dynamic.ids() != active.dynamic.ids() {
            this.dynamic_version += 1;
        }
        let has = |set: &RuleSet, id: &QueryId| {
            [&set.plain, &set.dynamic].iter().any(|index| index.ids().binary_search(id).is_ok())
        };
        for id in old.plain.ids().iter().chain(old.dynamic.ids()).filter(|id| !has(&active, id)) {
            this.compiled[id.index()].active_since = 0;
        }
        let next = this.version + 1;
        for id in active.plain.ids().iter().chain(active.dynamic.ids()) {
            let since = &mut this.compiled[id.index()].active_since;
            if *since == 0 {
                *since = next;
                this.version = next;
            }
        }
        this.guests = Some(guests.into());
    }

    /// Has every color search these rules again, because the last step dropped some matches.
    pub fn retry(&mut self, ids: &[QueryId]) {
        self.version += 1;
        ids.iter().for_each(|id| self.compiled[id.index()].active_since = self.version);
    }

    /// Of the active rules without closures, those that a color has seen with `version`, and the rest.
    pub fn seen_and_unseen(&self, version: u32) -> [Arc<Index>; 2] {
        let is_seen = |id: &&QueryId| self.compiled[id.index()].active_since <= version;
        let (seen, unseen) = self.active.plain.ids().iter().partition(is_seen);
        [seen, unseen].map(|ids| self.index(ids))
    }

    /// The active rules without closures, but for those `held_back`.
    pub fn plain_without(&self, held_back: &[QueryId]) -> Arc<Index> {
        if held_back.is_empty() {
            return self.active.plain.clone();
        }
        let ids = self.active.plain.ids().iter().copied();
        self.index(ids.filter(|id| !held_back.contains(id)).collect())
    }

    /// Whether the active rules can still be run. The closures of a past run may have been dropped.
    pub fn has_all_closures(&self) -> bool {
        let mut rules =
            self.active.dynamic.ids().iter().flat_map(|id| &self.compiled[id.index()].dynamic);
        rules.all(|rule| rule.closures.strong_count() > 0)
    }

    /// The kinds of closures that are in use, in any color.
    pub fn closures_in_use(&self) -> InUse {
        InUse {
            pure: self.active.has_pure || self.local_counts.with_pure > 0,
            impure: self.active.has_impure || self.local_counts.with_impure > 0,
        }
    }

    /// The rules of `color` and of its ancestors below the root, with their owners.
    pub fn local_to<'a>(
        &'a self,
        tree: &'a ColorTree,
        color: Color,
    ) -> impl Iterator<Item = (Color, &'a RuleSet)> {
        self.local.inherited(tree, color)
    }
}

impl<L: Language, N: Analysis<L>> Clone for Compiled<L, N> {
    fn clone(&self) -> Self {
        Self { dynamic: self.dynamic.clone(), literal: self.literal.clone(), ..*self }
    }
}

impl<L: Language, N: Analysis<L>> Clone for Rules<L, N> {
    fn clone(&self) -> Self {
        // A trie names rules by number, and both copies keep the numbers that they have.
        Self {
            queries: self.queries.clone(),
            actions: self.actions.clone(),
            script: Script::default(),
            compiled: self.compiled.clone(),
            own: self.own.clone(),
            own_closures: self.own_closures.clone(),
            local: self.local.clone(),
            of_runs: self.of_runs.clone(),
            guests: self.guests.clone(),
            active: self.active.clone(),
            indexes: self.indexes.lock().unwrap_or_else(PoisonError::into_inner).clone().into(),
            ..*self
        }
    }
}
