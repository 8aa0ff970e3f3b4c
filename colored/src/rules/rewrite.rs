//! Named rules, with closures if they need them.

use std::fmt;
use std::hash::BuildHasher;
use std::sync::{Arc, Mutex, PoisonError};

use congruence::{Fact, MAX_PREMISE_OPERATORS, Rule, RuleError};
use egg::{ENodeOrVar, Id, Language, PatternAst, Subst, Symbol};
use rustc_hash::FxBuildHasher;

use super::kit::Shelf;
use crate::analysis::Analysis;
use crate::analysis::{Edit, View};
use crate::matching::Sides;

type ViewFn<L, N, T> = Arc<dyn Fn(&View<'_, L, N>, Id, &Subst) -> T + Send + Sync>;

type ApplierFn<L, N> = Arc<dyn Fn(&mut Edit<'_, L, N>, Id, &Subst) + Send + Sync>;

pub(crate) struct Closures<L: Language, N: Analysis<L>> {
    pub guards: Vec<ViewFn<L, N, bool>>,
    pub compute: Option<ViewFn<L, N, Option<PatternAst<L>>>>,
    pub applier: Option<ApplierFn<L, N>>,
    /// They read nothing but their arguments.
    pub are_pure: bool,
}

impl<L: Language, N: Analysis<L>> Closures<L, N> {
    pub fn is_empty(&self) -> bool {
        self.guards.is_empty() && !self.merge()
    }

    /// Whether they decide what the rule does, and not only where.
    pub fn merge(&self) -> bool {
        self.compute.is_some() || self.applier.is_some()
    }
}

impl<L: Language, N: Analysis<L>> Default for Closures<L, N> {
    fn default() -> Self {
        Self { guards: Vec::new(), compute: None, applier: None, are_pure: false }
    }
}

impl<L: Language, N: Analysis<L>> Clone for Closures<L, N> {
    fn clone(&self) -> Self {
        Self {
            guards: self.guards.clone(),
            compute: self.compute.clone(),
            applier: self.applier.clone(),
            ..*self
        }
    }
}

/// Rules of runs that are the same have one key: of their name, their patterns, and the address of
/// their closures. It holds no e-node, so that sharing it asks nothing of the language.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct RuleKey {
    hash: u64,
    name: Symbol,
    closures: usize,
}

/// Only clones of a rule have the same serial number.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Serial(u64);

impl Serial {
    fn next() -> Self {
        static ISSUED: Mutex<u64> = Mutex::new(0);
        let mut issued = ISSUED.lock().unwrap_or_else(PoisonError::into_inner);
        *issued += 1;
        Self(*issued)
    }
}

/// Whether these disequalities may be further premises of `rule`.
pub(crate) fn check_distinct<L: Language>(
    rule: &Rule<L>,
    distinct: &[Sides<L>],
) -> Result<(), RuleError> {
    let bound = rule.vars();
    let sides = distinct.iter().flatten();
    let mut operators = distinct.len();
    for side in sides.chain(rule.premises().iter().flat_map(Fact::patterns)) {
        let vars = Rule::matching(side.clone(), Vec::new())?.vars();
        if let Some(&var) = vars.iter().find(|var| !bound.contains(var)) {
            return Err(RuleError::Unbound(var));
        }
        operators += side.iter().filter(|node| matches!(node, ENodeOrVar::ENode(_))).count();
    }
    if operators > MAX_PREMISE_OPERATORS { Err(RuleError::TooLarge) } else { Ok(()) }
}

/// A rule with a name, like [`egg::Rewrite`]. Write one with [`rewrite!`](crate::rewrite) or
/// [`multi_rewrite!`](crate::multi_rewrite).
///
/// There is no conversion from [`egg::Rewrite`]: egg shows a conditional applier's pattern without
/// its condition, so a conversion would turn `x / x => 1 if x ≠ 0` into an unsound rule.
///
/// # Closures
///
/// A closure gets the color as it was before the step, the class that the first premise matched,
/// and the substitution. It is asked again in every step, so a guard that becomes true later still
/// fires, also if it reads state outside the e-graph. A color asks only about its own matches, and
/// about inherited ones for which the closure read something that the color has changed. So compare
/// an id from outside with [`View::equal`], or pass it through [`View::find`].
///
/// The root pays for all its matches in each step, unless the rule is [`pure`](Self::pure).
///
/// What a rule concludes in a color holds in its descendants. So a guard must rest on what is
/// known ("`x` is a constant other than 0", [`View::are_distinct`]), never on what is not known yet.
/// [`overturned_guards`](crate::ColoredEGraph::overturned_guards) tells when one did.
pub struct Rewrite<L: Language, N: Analysis<L> = ()> {
    name: Symbol,
    rule: Rule<L>,
    distinct: Vec<Sides<L>>,
    /// Of the rule and the disequalities.
    hash: u64,
    serial: Serial,
    /// What a run that began with this rule has compiled.
    shelf: Arc<Shelf<L, N>>,
    /// Clones share them, which is how an e-graph knows a rule that it has run before.
    closures: Arc<Closures<L, N>>,
}

impl<L: Language, N: Analysis<L>> Rewrite<L, N> {
    /// The rule `lhs => rhs`. The patterns are the `ast` of an [`egg::Pattern`].
    pub fn new(
        name: impl Into<Symbol>,
        lhs: PatternAst<L>,
        rhs: PatternAst<L>,
    ) -> Result<Self, RuleError> {
        Ok(Self::from_rule(name, Rule::rewrite(lhs, rhs)?))
    }

    /// Any rule, with several premises or conclusions.
    pub fn from_rule(name: impl Into<Symbol>, rule: Rule<L>) -> Self {
        let hash = FxBuildHasher.hash_one(&rule);
        let (shelf, closures) = Default::default();
        Self {
            name: name.into(),
            rule,
            distinct: Vec::new(),
            hash,
            serial: Serial::next(),
            shelf,
            closures,
        }
    }

    /// The rule that merges each match of `lhs`, where the `conditions` hold, with the pattern
    /// that `rhs` computes, if it computes one.
    ///
    /// A step panics if that pattern has a variable that the premises do not bind.
    pub fn computed(
        name: impl Into<Symbol>,
        lhs: PatternAst<L>,
        conditions: Vec<Fact<L>>,
        rhs: impl Fn(&View<'_, L, N>, Id, &Subst) -> Option<PatternAst<L>> + Send + Sync + 'static,
    ) -> Result<Self, RuleError> {
        let mut rewrite = Self::from_rule(name, Rule::matching(lhs, conditions)?);
        rewrite.closures_mut().compute = Some(Arc::new(rhs));
        Ok(rewrite)
    }

    /// The rule that calls `applier` for each match of `lhs` where the `conditions` hold, like an
    /// [`egg::Applier`].
    ///
    /// The applier may add e-nodes, merge classes, hide e-nodes and extract. It sees the color as it
    /// was before the step, and its own changes. Those take effect with the step's other matches,
    /// in that color and its descendants, and [`Analysis::modify`] follows only then.
    ///
    /// ```
    /// # use colored_egraph::{Color, ColoredEGraph, Rewrite};
    /// # use egg::{AstSize, SymbolLang};
    /// let x = "?x".parse().unwrap();
    /// let size = Rewrite::applied("size", "(size ?x)".parse().unwrap(), vec![], move |egraph, class, subst| {
    ///     let (cost, _) = egraph.view().extract(subst[x], AstSize);
    ///     let bound = egraph.add(SymbolLang::leaf(cost.to_string()));
    ///     let at_most = egraph.add(SymbolLang::new("at-most", vec![bound]));
    ///     egraph.union(class, at_most);
    /// });
    /// let mut egraph = ColoredEGraph::<SymbolLang>::default();
    /// egraph.add_rewrite(&size.unwrap());
    /// let term = egraph.add_expr(Color::ROOT, &"(size (f a))".parse().unwrap());
    /// egraph.run(1);
    /// assert_eq!(egraph.lookup_expr(Color::ROOT, &"(at-most 2)".parse().unwrap()), Some(term));
    /// ```
    pub fn applied(
        name: impl Into<Symbol>,
        lhs: PatternAst<L>,
        conditions: Vec<Fact<L>>,
        applier: impl Fn(&mut Edit<'_, L, N>, Id, &Subst) + Send + Sync + 'static,
    ) -> Result<Self, RuleError> {
        let mut rewrite = Self::from_rule(name, Rule::matching(lhs, conditions)?);
        rewrite.closures_mut().applier = Some(Arc::new(applier));
        Ok(rewrite)
    }

    /// Applies the rule only where `a` and `b` are present, and their classes have been
    /// [assumed distinct](crate::ColoredEGraph::assume_distinct). The macro writes `when a != b`.
    ///
    /// Unlike "not known to be equal", this only ever becomes true, so descendants may inherit what
    /// follows from it. The other premises must bind all variables of the two.
    ///
    /// ```
    /// # use colored_egraph::{Color, ColoredEGraph, Runner, rewrite};
    /// let mut egraph = ColoredEGraph::<egg::SymbolLang>::default();
    /// let [quotient, x, zero, one] =
    ///     ["(/ x x)", "x", "0", "1"].map(|t| egraph.add_expr(Color::ROOT, &t.parse().unwrap()));
    /// let split = egraph.split_on_equality(Color::ROOT, x, zero);
    ///
    /// let cancel = rewrite!("cancel"; "(/ ?x ?x)" => "1" when "?x" != "0");
    /// let egraph = Runner::new(egraph).run([&cancel]).egraph;
    /// assert!(!egraph.equal(split.cases()[0], quotient, one));
    /// assert!(egraph.equal(split.cases()[1], quotient, one));
    /// ```
    pub fn when_distinct(mut self, a: PatternAst<L>, b: PatternAst<L>) -> Result<Self, RuleError> {
        self.hash = FxBuildHasher.hash_one((self.hash, &a, &b));
        self.serial = Serial::next();
        self.distinct.push([a, b]);
        check_distinct(&self.rule, &self.distinct)?;
        Ok(self)
    }

    /// Promises that the closures depend on nothing but their arguments. Once steps change little,
    /// they are then asked again only when something that they read has changed, and a step no
    /// longer costs the whole root. Until then this costs and gains nothing.
    #[must_use]
    pub fn pure(mut self) -> Self {
        self.closures_mut().are_pure = true;
        self
    }

    /// Applies the rule only to the matches that `guard` accepts, in addition to earlier guards.
    ///
    /// # Panics
    /// If the rule has no premise, so that there is no class to give to the guard.
    #[must_use]
    pub fn with_guard(
        mut self,
        guard: impl Fn(&View<'_, L, N>, Id, &Subst) -> bool + Send + Sync + 'static,
    ) -> Self {
        assert!(!self.rule.premises().is_empty(), "the guard of {} needs a premise", self.name);
        self.closures_mut().guards.push(Arc::new(guard));
        self
    }

    /// The name that statistics use.
    pub fn name(&self) -> Symbol {
        self.name
    }

    pub(crate) fn rule(&self) -> &Rule<L> {
        &self.rule
    }

    pub(crate) fn distinct(&self) -> &[Sides<L>] {
        &self.distinct
    }

    pub(super) fn shelf(&self) -> &Shelf<L, N> {
        &self.shelf
    }

    fn closures_mut(&mut self) -> &mut Closures<L, N> {
        self.serial = Serial::next();
        Arc::make_mut(&mut self.closures)
    }

    pub(super) fn key(&self) -> RuleKey {
        let closures =
            if self.closures.is_empty() { 0 } else { Arc::as_ptr(&self.closures).addr() };
        RuleKey { hash: self.hash, name: self.name, closures }
    }

    pub(super) fn serial(&self) -> Serial {
        self.serial
    }

    /// Every pattern of the rule.
    pub(super) fn patterns(&self) -> impl Iterator<Item = &PatternAst<L>> {
        let facts = self.rule.premises().iter().chain(self.rule.conclusions());
        facts.flat_map(Fact::patterns).chain(self.distinct.iter().flatten())
    }

    pub(crate) fn closures(&self) -> &Arc<Closures<L, N>> {
        &self.closures
    }
}

impl<L: Language, N: Analysis<L>> Clone for Rewrite<L, N> {
    fn clone(&self) -> Self {
        let Self { rule, distinct, shelf, closures, .. } = self;
        Self {
            rule: rule.clone(),
            distinct: distinct.clone(),
            shelf: shelf.clone(),
            closures: closures.clone(),
            ..*self
        }
    }
}

impl<L: Language, N: Analysis<L>> fmt::Debug for Rewrite<L, N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Rewrite").field("name", &self.name).finish_non_exhaustive()
    }
}
