//! Two schedulers that rest rules which match too often.

#![expect(deprecated, reason = "`Backoff` is defined here")]

use egg::Symbol;
use rustc_hash::FxHashMap;

use super::scheduler::{Allowance, Scheduler};

/// When a rule is banned and for how long. Both double with each ban.
#[derive(Clone, Copy, Debug)]
struct Standing {
    match_limit: usize,
    ban_length: usize,
    /// The coming steps that it sits out.
    steps_left: usize,
}

impl Default for Standing {
    fn default() -> Self {
        Self { match_limit: 1000, ban_length: 5, steps_left: 0 }
    }
}

impl Standing {
    fn ban(&mut self) {
        self.steps_left = self.ban_length;
        self.match_limit = self.match_limit.saturating_mul(2);
        self.ban_length = self.ban_length.saturating_mul(2);
    }

    fn unless_banned(&self, allowance: Allowance) -> Allowance {
        if self.steps_left > 0 { Allowance::Banned } else { allowance }
    }
}

/// The standing of each rule. It goes by the rule's name, and lasts from one run to the next.
#[derive(Clone, Debug, Default)]
struct Standings {
    initial: Standing,
    by_name: FxHashMap<Symbol, Standing>,
    /// The rules of the latest run, and their standings in the same order.
    names: Vec<Symbol>,
    current: Vec<Standing>,
}

impl Standings {
    fn of(&mut self, name: Symbol) -> &mut Standing {
        self.by_name.extend(self.names.drain(..).zip(self.current.drain(..)));
        self.by_name.entry(name).or_insert(self.initial)
    }

    fn start(&mut self, names: &[Symbol]) {
        if self.names != names {
            self.by_name.extend(self.names.drain(..).zip(self.current.drain(..)));
            let standing = |name| self.by_name.get(name).copied().unwrap_or(self.initial);
            self.current = names.iter().map(standing).collect();
            self.names = names.into();
        }
    }
}

/// Applies none of the matches of a rule that has too many, and bans it for some steps, as
/// [`egg::BackoffScheduler`] does. The limit is 1,000 matches and the ban 5 steps, and both double
/// with each ban. A rule keeps its standing from one run of a [`Runner`](crate::Runner) to the next.
///
/// In one context it bans what egg bans. Among several, each color counts the matches that it sees,
/// and a ban then holds in all, because a color inherits what its ancestors derive. So a run can
/// differ from clones that each back off alone, until it saturates. Colors in which nothing has
/// changed since their last step are not counted again.
///
/// ```
/// use colored_egraph::{BackoffScheduler, Runner, rewrite};
///
/// let runner = Runner::<egg::SymbolLang>::default()
///     .with_expr(&"(+ a (+ b c))".parse().unwrap())
///     .with_scheduler(BackoffScheduler::default().rule_match_limit("swap", 1))
///     .with_iter_limit(1)
///     .run(&[rewrite!("swap"; "(+ ?a ?b)" => "(+ ?b ?a)")]);
/// assert_eq!(runner.iterations[0].banned, ["swap".into()]);
/// assert_eq!(runner.egraph.stored_nodes(), 5);
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct BackoffScheduler {
    standings: Standings,
}

impl BackoffScheduler {
    /// Sets how many matches a rule may have before its first ban. As in egg, this and
    /// [`with_ban_length`](Self::with_ban_length) leave out the rules that have been named already.
    pub fn with_initial_match_limit(mut self, limit: usize) -> Self {
        self.standings.initial.match_limit = limit;
        self
    }

    /// Sets the number of steps of a rule's first ban. The step that finds it over its limit is one.
    pub fn with_ban_length(mut self, ban_length: usize) -> Self {
        self.standings.initial.ban_length = ban_length;
        self
    }

    /// Never bans the rule of this name.
    pub fn do_not_ban(self, name: impl Into<Symbol>) -> Self {
        self.rule_match_limit(name, usize::MAX)
    }

    /// Sets the first limit of the rule of this name.
    pub fn rule_match_limit(mut self, name: impl Into<Symbol>, limit: usize) -> Self {
        self.standings.of(name.into()).match_limit = limit;
        self
    }

    /// Sets the length of the first ban of the rule of this name.
    pub fn rule_ban_length(mut self, name: impl Into<Symbol>, length: usize) -> Self {
        self.standings.of(name.into()).ban_length = length;
        self
    }
}

impl Scheduler for BackoffScheduler {
    fn start(&mut self, rules: &[Symbol]) {
        self.standings.start(rules);
    }

    fn allowance(&mut self, _: usize, rule: usize) -> Allowance {
        self.standings.current[rule]
            .unless_banned(Allowance::AllOrNone(self.standings.current[rule].match_limit))
    }

    fn exceeded(&mut self, rule: usize) {
        self.standings.current[rule].ban();
        // A limit of 0 would stay 0, and the run would never saturate.
        self.standings.current[rule].match_limit = self.standings.current[rule].match_limit.max(1);
    }

    /// If the step changed nothing, time passes until the next ban ends.
    fn record(&mut self, _: &[usize], changed: bool) {
        let bans =
            self.standings.current.iter().map(|rule| rule.steps_left).filter(|&steps| steps > 0);
        let skipped = if changed { 0 } else { bans.min().unwrap_or(0) };
        for rule in &mut self.standings.current {
            rule.steps_left = rule.steps_left.saturating_sub(skipped.saturating_add(1));
        }
    }
}

/// Bans a rule for some steps after it has had too many new matches, which it has applied.
///
/// It differs from [`BackoffScheduler`], which is egg's:
/// - It counts the matches of one step in all colors together, and only new ones: not those that a
///   color inherits or has applied before. A rule with a closure counts all that it accepts
///   in the highest color that has them.
/// - The matches that cross the limit are applied, never dropped. The ban starts with the next step.
/// - After its ban a rule finds all that it missed. Each ban doubles its limit and its next ban.
///
/// A run is saturated only after a step without bans changes nothing, so it then holds exactly
/// what it would without backoff. Before that, it can differ from clones that each back off alone.
#[derive(Clone, Debug, Default)]
#[deprecated = "use `BackoffScheduler`, which bans what egg bans"]
#[must_use]
pub struct Backoff {
    standings: Standings,
}

impl Backoff {
    /// Sets how many matches a rule may have in one step before its first ban. The default is 1,000.
    pub fn with_initial_match_limit(mut self, match_limit: usize) -> Self {
        self.standings.initial.match_limit = match_limit;
        self
    }

    /// Sets the number of steps of a rule's first ban. The default is 5.
    pub fn with_ban_length(mut self, ban_length: usize) -> Self {
        self.standings.initial.ban_length = ban_length;
        self
    }
}

impl Scheduler for Backoff {
    fn start(&mut self, rules: &[Symbol]) {
        self.standings.start(rules);
    }

    fn allowance(&mut self, _: usize, rule: usize) -> Allowance {
        self.standings.current[rule].unless_banned(Allowance::All)
    }

    /// If the step changed nothing, waiting out the bans is pointless.
    fn record(&mut self, counts: &[usize], changed: bool) {
        for (rule, &count) in self.standings.current.iter_mut().zip(counts) {
            rule.steps_left = if changed { rule.steps_left.saturating_sub(1) } else { 0 };
            if changed && count > rule.match_limit {
                rule.ban();
            }
        }
    }
}
