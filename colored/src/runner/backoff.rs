//! A scheduler that rests rules which match too often.

use egg::Symbol;

use super::scheduler::{Allowance, Scheduler};

/// Bans a rule for some steps after it has matched too often, like [`egg::BackoffScheduler`].
///
/// It differs from egg's in what colors require:
/// - A ban holds in all colors at once, because a color inherits what its ancestors derive.
/// - It counts the matches of one step in all colors together, and only new ones: not those that a
///   color inherits or has applied before. A rule with a closure counts all that it accepts
///   in the highest color that has them.
/// - The matches that cross the limit are applied, never dropped. The ban starts with the next step.
/// - After its ban a rule finds all that it missed. Each ban doubles its limit and its next ban.
///
/// A run is saturated only after a step without bans changes nothing, so it then holds exactly
/// what it would without backoff. Before that, it can differ from clones that each back off alone.
#[derive(Clone, Debug)]
pub struct Backoff {
    match_limit: usize,
    ban_length: usize,
    rules: Vec<Standing>,
}

#[derive(Clone, Debug, Default)]
struct Standing {
    times_banned: u32,
    steps_left: usize,
}

impl Default for Backoff {
    /// A limit of 1,000 matches and a ban of 5 steps, as in egg.
    fn default() -> Self {
        Self { match_limit: 1000, ban_length: 5, rules: Vec::new() }
    }
}

impl Backoff {
    /// Sets how many matches a rule may have in one step before its first ban.
    pub fn with_initial_match_limit(self, match_limit: usize) -> Self {
        Self { match_limit, ..self }
    }

    /// Sets the number of steps of a rule's first ban.
    pub fn with_ban_length(self, ban_length: usize) -> Self {
        Self { ban_length, ..self }
    }
}

impl Scheduler for Backoff {
    fn start(&mut self, rules: &[Symbol]) {
        self.rules = vec![Standing::default(); rules.len()];
    }

    fn allowance(&mut self, _: usize, rule: usize) -> Allowance {
        if self.rules[rule].steps_left > 0 { Allowance::Banned } else { Allowance::All }
    }

    /// If the step changed nothing, waiting out the bans is pointless.
    fn record(&mut self, counts: &[usize], changed: bool) {
        for (rule, &count) in self.rules.iter_mut().zip(counts) {
            let scale = 2_usize.saturating_pow(rule.times_banned);
            rule.steps_left = if changed { rule.steps_left.saturating_sub(1) } else { 0 };
            if changed && count > self.match_limit.saturating_mul(scale) {
                rule.steps_left = self.ban_length.saturating_mul(scale);
                rule.times_banned += 1;
            }
        }
    }
}
