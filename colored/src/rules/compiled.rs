//! The rules that an e-graph knows, and which of them the next step uses.
//!
//! The rules of a run stay compiled after it, so that running them again costs only what changed.

use std::sync::{Arc, Mutex, PoisonError, Weak};

use congruence::{Color, ColorTree, Rule};
use egg::{Language, Symbol, Var};
use rustc_hash::FxHashMap;

use super::rewrite::{Closures, Identity, Rewrite};
use crate::analysis::Analysis;
use crate::graph::Point;
use crate::graph::operators::Operators;
use crate::layers::history::History;
use crate::layers::journal::Source;
use crate::matching::{Action, Actions, Index, Query, QueryId, Script};

/// So many indexes of other sets of rules than the active one are kept.
const KEPT_INDEXES: usize = 8;

/// The rules of earlier runs are dropped once there are this many more than are in use.
const KEPT_RULES: usize = 4096;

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
    /// Kept only for explanations.
    pub source: Option<Arc<Source<L>>>,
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
    own_closures: Vec<(Color, Arc<Closures<L, N>>)>,
    /// The rules of colors other than the root.
    pub local: FxHashMap<Color, RuleSet>,
    of_runs: FxHashMap<Identity<L>, QueryId>,
    /// Those of a run that `active` includes. `None` if it is out of date.
    guests: Option<Vec<QueryId>>,
    pub active: RuleSet,
    /// The latest `active_since`. A color that was searched with it is up to date.
    pub version: u32,
    /// Changes with the active rules that have closures.
    pub dynamic_version: u32,
    /// The most e-nodes that an action adds for each word of its match.
    pub nodes_per_word: usize,
    pub keeps_sources: bool,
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
            own_closures: Vec::new(),
            local: FxHashMap::default(),
            of_runs: FxHashMap::default(),
            guests: None,
            active: RuleSet::default(),
            version: 1,
            dynamic_version: 0,
            nodes_per_word: 0,
            keeps_sources: false,
            indexes: Mutex::default(),
        }
    }

    #[inline]
    pub fn action(&self, rule: QueryId) -> Action<'_> {
        self.actions.get(rule.index())
    }

    pub fn reserve(&mut self, rules: usize) {
        self.queries.reserve(rules);
        self.compiled.reserve(rules);
        self.of_runs.reserve(rules);
    }

    fn compile(
        &mut self,
        owner: Color,
        rule: &Rule<L>,
        rewrite: Option<&Rewrite<L, N>>,
        operators: &Operators<L>,
    ) -> QueryId {
        let distinct = rewrite.map_or(&[][..], Rewrite::distinct);
        let source = self.keeps_sources.then(|| {
            let name = rewrite.map_or_else(|| format!("#{}", self.own.len()).into(), Rewrite::name);
            let is_guarded = rewrite.is_some_and(|rewrite| !rewrite.closures().is_empty());
            Arc::new(Source {
                name,
                rule: rule.clone(),
                distinct: distinct.into(),
                vars: rule.vars(),
                owner,
                is_guarded,
            })
        });
        let vars = rule.vars();
        let mut query = Query::new((rule, distinct), &vars, operators);
        let rewrite = rewrite.filter(|rewrite| !rewrite.closures().is_empty());
        let root = rewrite.map_or(0, |_| query.output(query.root));
        let script = &mut self.script;
        script.clear();
        script.conclude(rule.conclusions(), (&vars, operators), &mut query);
        self.actions.push(script, query.outputs().len());
        let action = self.actions.get(self.queries.len());
        let dynamic = rewrite.map(|rewrite| {
            let (closures, are_pure) =
                (Arc::downgrade(rewrite.closures()), rewrite.closures().are_pure);
            Dynamic { name: rewrite.name(), vars, root, closures, are_pure }.into()
        });
        self.nodes_per_word =
            self.nodes_per_word.max(action.size().div_ceil(1 + query.outputs().len()));
        self.queries.push(query.into());
        self.compiled.push(Compiled {
            only_merges: action.only_merges(),
            dynamic,
            source,
            active_since: 0,
        });
        QueryId(self.queries.len() as u32 - 1)
    }

    /// Adds a rule for `color` and its descendants.
    pub fn add(
        &mut self,
        color: Color,
        rule: &Rule<L>,
        rewrite: Option<&Rewrite<L, N>>,
        operators: &Operators<L>,
    ) {
        let id = self.compile(color, rule, rewrite, operators);
        let closures = rewrite.map(Rewrite::closures).filter(|closures| !closures.is_empty());
        self.own_closures.extend(closures.map(|closures| (color, closures.clone())));
        if color == Color::ROOT {
            self.own.push(id);
            self.guests = None;
        } else {
            let known = self.local.remove(&color).unwrap_or_default();
            let ids = [known.plain.ids(), known.dynamic.ids(), &[id]].concat();
            self.local.insert(color, self.divided(ids, |ids| Index::new(ids).into()));
        }
    }

    /// Drops the rules of a color that was closed.
    pub fn forget(&mut self, color: Color) {
        if self.local.remove(&color).is_some_and(|rules| !rules.dynamic.ids().is_empty()) {
            self.own_closures.retain(|&(owner, _)| owner != color);
        }
    }

    /// The numbers of the rules of a run, if all are compiled.
    pub fn known(&self, rewrites: &[&Rewrite<L, N>]) -> Option<Vec<QueryId>> {
        rewrites.iter().map(|rewrite| self.of_runs.get(&rewrite.identity()).copied()).collect()
    }

    /// The number of a rule of a run, which is compiled unless an earlier run had it.
    pub fn guest(&mut self, rewrite: &Rewrite<L, N>, operators: &Operators<L>) -> QueryId {
        let identity = rewrite.identity();
        self.of_runs.get(&identity).copied().unwrap_or_else(|| {
            let id = self.compile(Color::ROOT, rewrite.rule(), Some(rewrite), operators);
            self.of_runs.insert(identity, id);
            id
        })
    }

    /// Drops the rules of earlier runs and of closed colors if they have piled up, and says so.
    /// All others then have new numbers, and count as never searched.
    pub fn tidy(&mut self) -> bool {
        let local = |set: &RuleSet| [set.plain.ids(), set.dynamic.ids()].concat();
        let in_use = self.own.len() + self.guests.as_ref().map_or(0, Vec::len) + self.local.len();
        if self.queries.len() <= 4 * in_use + KEPT_RULES
            || self.queries.len()
                <= 2 * self.local.values().map(|set| local(set).len()).sum::<usize>()
        {
            return false;
        }
        let old = std::mem::replace(self, Self::new());
        (self.version, self.nodes_per_word, self.keeps_sources) =
            (old.version, old.nodes_per_word, old.keeps_sources);
        self.dynamic_version = old.dynamic_version + 1;
        let moved = |this: &mut Self, ids: &[QueryId]| -> Vec<QueryId> {
            let first = this.queries.len() as u32;
            this.queries.extend(ids.iter().map(|id| old.queries[id.index()].clone()));
            ids.iter().for_each(|&id| this.actions.push_copy(old.action(id)));
            this.compiled.extend(
                ids.iter()
                    .map(|id| Compiled { active_since: 0, ..old.compiled[id.index()].clone() }),
            );
            (first..this.queries.len() as u32).map(QueryId).collect()
        };
        self.own = moved(self, &old.own);
        for (&color, set) in &old.local {
            let ids = moved(self, &local(set));
            self.local.insert(color, self.divided(ids, |ids| Index::new(ids).into()));
        }
        self.own_closures = old.own_closures;
        true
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
                (*since, this.version) = (next, next);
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

    /// Notes that a base has applied all matches of the active rules, but for those `held_back`.
    pub fn set_searched(&self, history: &mut History, point: Point, held_back: &[QueryId]) {
        let mut searched = self.active.plain.clone();
        if !held_back.is_empty() {
            searched = self.index(
                searched.ids().iter().copied().filter(|id| !held_back.contains(id)).collect(),
            );
        }
        if history.cohorts.first().is_some_and(|latest| Arc::ptr_eq(&latest.rules, &searched)) {
            history.cohorts.remove(0);
        } else {
            for cohort in &mut history.cohorts {
                let ids = cohort.rules.ids().iter().copied();
                cohort.rules = Index::new(
                    ids.filter(|id| searched.ids().binary_search(id).is_err()).collect(),
                )
                .into();
            }
            history.cohorts.retain(|cohort| !cohort.rules.ids().is_empty());
            history.cohorts.truncate(KEPT_INDEXES);
        }
        history.set_searched(searched, point);
    }

    /// The kinds of closures that are in use, in any color.
    pub fn closures_in_use(&self) -> InUse {
        let local = || self.own_closures.iter().filter(|(color, _)| *color != Color::ROOT);
        InUse {
            pure: self.active.has_pure || local().any(|(_, closures)| closures.are_pure),
            impure: self.active.has_impure || local().any(|(_, closures)| !closures.are_pure),
        }
    }

    /// The rules of `color` and of its ancestors below the root, with their owners.
    pub fn local_to<'a>(
        &'a self,
        tree: &'a ColorTree,
        color: Color,
    ) -> impl Iterator<Item = (Color, &'a RuleSet)> {
        let lineage = tree.lineage(color).take_while(|_| !self.local.is_empty());
        lineage.filter_map(|color| Some((color, self.local.get(&color)?)))
    }
}

impl<L: Language, N: Analysis<L>> Clone for Compiled<L, N> {
    fn clone(&self) -> Self {
        Self { dynamic: self.dynamic.clone(), source: self.source.clone(), ..*self }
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
