//! What the searches of a color remember for as long as the color stays on the working graph.
//!
//! Each entry names the moment and the rules for which it holds, so a change never has to erase it.

use std::sync::Arc;

use super::data::DataMark;
use crate::graph::{Mark, Point};
use crate::matching::{Index, QueryId};

/// A moment in the life of a working graph and of its analysis data.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Moment {
    pub graph: Mark,
    pub data: DataMark,
}

/// An upper bound on the matches that each rule had in a color when it was last searched there.
#[derive(Clone)]
pub(crate) struct MatchCounts {
    by_rule: Vec<u32>,
    /// The rules of which the color applied no match.
    withheld: Vec<QueryId>,
    version: u32,
    moment: Moment,
}

impl MatchCounts {
    pub fn by_rule(&self) -> &[u32] {
        &self.by_rule
    }

    pub fn withheld(&self) -> &[QueryId] {
        &self.withheld
    }

    pub fn point(&self) -> Point {
        self.moment.graph.point()
    }
}

/// The matches that would change a color which takes no part in a run. Each child that does take
/// part applies them, so a depth-first search finds them once for all cases.
#[derive(Clone)]
struct PassedOn {
    words: Box<[u32]>,
    rules: Arc<Index>,
    moment: Moment,
}

/// How little a color has changed between the last steps in which its closures were asked.
#[derive(Clone, Copy, Default)]
struct Calm {
    point: Point,
    version: u32,
    steps: u32,
}

#[derive(Clone, Default)]
pub(crate) struct Memo {
    /// The table of calls has all of the color's calls up to this moment, for this version of the
    /// rules with closures.
    asked: Option<(u32, Moment)>,
    calm: Calm,
    /// Kept only while some rule has a limit on its matches.
    counts: Option<Box<MatchCounts>>,
    passed_on: Option<Box<PassedOn>>,
}

impl Memo {
    /// The moment up to which the table has all calls of this version of the rules.
    pub fn asked_up_to(&self, version: u32) -> Option<Moment> {
        self.asked.filter(|asked| asked.0 == version).map(|asked| asked.1)
    }

    pub fn has_calls(&self) -> bool {
        self.asked.is_some()
    }

    pub fn note_asked(&mut self, version: u32, moment: Moment) {
        self.asked = Some((version, moment));
    }

    pub(super) fn forget_calls(&mut self) {
        self.asked = None;
    }

    /// Notes a step at `point`, and returns how many steps in a row have had the same rules and
    /// have changed at most one in `share` of the rows.
    pub fn count_calm_steps(&mut self, point: Point, version: u32, share: u32) -> u32 {
        let last = self.calm;
        let change = (point.rows.0 - last.point.rows.0) + (point.clock - last.point.clock);
        let is_calm = last.version == version && change <= point.rows.0 / share;
        self.calm = Calm { point, version, steps: if is_calm { last.steps + 1 } else { 0 } };
        self.calm.steps
    }

    pub fn last_counts(&self) -> Option<&MatchCounts> {
        self.counts.as_deref()
    }

    pub fn counts_at(&self, version: u32, moment: Moment) -> Option<&MatchCounts> {
        self.last_counts().filter(|counts| counts.version == version && counts.moment == moment)
    }

    #[inline]
    pub fn note_counts(
        &mut self,
        version: u32,
        moment: Moment,
        by_rule: &[u32],
        withheld: &[QueryId],
    ) {
        let counts =
            || MatchCounts { by_rule: by_rule.into(), withheld: withheld.into(), version, moment };
        self.counts = (!by_rule.is_empty()).then(|| counts().into());
    }

    pub fn passed_on(&self, rules: &Arc<Index>, moment: Moment) -> Option<&[u32]> {
        let known = self.passed_on.as_deref()?;
        (known.moment == moment && Arc::ptr_eq(&known.rules, rules)).then_some(&known.words)
    }

    pub fn note_passed_on(&mut self, rules: &Arc<Index>, moment: Moment, words: &[u32]) {
        self.passed_on =
            Some(PassedOn { words: words.into(), rules: rules.clone(), moment }.into());
    }

    #[inline]
    pub fn forget_passed_on(&mut self) {
        self.passed_on = None;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_entry_holds_only_for_its_moment_and_its_rules() {
        let then = Moment::default();
        let mut later = then;
        later.graph.clock += 1;
        let [rules, others] = [(); 2].map(|()| Arc::new(Index::default()));
        let mut memo = Memo::default();
        memo.note_counts(1, then, &[7], &[]);
        memo.note_passed_on(&rules, then, &[3]);

        assert_eq!(memo.counts_at(1, then).map(MatchCounts::by_rule), Some(&[7][..]));
        assert!(memo.counts_at(2, then).is_none() && memo.counts_at(1, later).is_none());
        assert_eq!(memo.passed_on(&rules, then), Some(&[3][..]));
        assert!(memo.passed_on(&others, then).is_none() && memo.passed_on(&rules, later).is_none());
    }
}
