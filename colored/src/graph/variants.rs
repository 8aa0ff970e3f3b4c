//! The operators that an operator of a pattern matches besides itself.
//!
//! egg lets [`Language::matches`] be looser than equality, so that one rule serves `trunc.8` and
//! `trunc.32`. Operators that match have one discriminant, so only those are compared.

use std::sync::Arc;

use rustc_hash::FxHashMap;

#[cfg(doc)]
use egg::Language;

use super::index::Op;

/// For each operator of a pattern that matches others: itself, and then those others in order.
#[derive(Clone, Default)]
pub(crate) struct Variants(FxHashMap<Op, Vec<Op>>);

impl Variants {
    /// All that `pattern` matches. `None` if it matches itself alone.
    pub fn of(&self, pattern: Op) -> Option<&[Op]> {
        self.0.get(&pattern).map(Vec::as_slice)
    }

    pub fn matches(&self, pattern: Op, op: Op) -> bool {
        pattern == op || self.of(pattern).is_some_and(|all| all[1..].binary_search(&op).is_ok())
    }

    pub(super) fn note_match(&mut self, pattern: Op, op: Op) {
        self.0.entry(pattern).or_insert_with(|| vec![pattern]).push(op);
    }
}

/// Two or more operators with one discriminant.
#[derive(Clone)]
struct Family {
    members: Vec<Op>,
    /// Those that rules have. The first member counts as one, so that an operator without a
    /// family needs no entry.
    in_patterns: Vec<Op>,
    /// For each that a caller has searched for, how many members it has been compared with, and the
    /// others that it matches. It catches up at its next search, so that it costs a new member nothing.
    searched: FxHashMap<Op, (usize, Vec<Op>)>,
}

#[derive(Clone, Default)]
pub(super) struct Families {
    by_first: FxHashMap<Op, Family>,
    /// `None` for the usual languages.
    variants: Option<Arc<Variants>>,
}

impl Families {
    pub fn variants(&self) -> Option<&Arc<Variants>> {
        self.variants.as_ref()
    }

    /// The other operators that `pattern` matches, for one search. `first` begins its family.
    pub fn matched_by(
        &mut self,
        first: Op,
        pattern: Op,
        matches: impl Fn(Op, Op) -> bool,
    ) -> &[Op] {
        let Some(Family { members, searched, .. }) = self.by_first.get_mut(&first) else {
            return &[];
        };
        let (compared, matched) = searched.entry(pattern).or_default();
        let news = &members[std::mem::replace(compared, members.len())..];
        matched.extend(news.iter().filter(|&&op| op != pattern && matches(pattern, op)));
        matched
    }

    /// Notes a new operator that has the discriminant of `first`.
    pub fn add(&mut self, first: Op, op: Op, matches: impl Fn(Op, Op) -> bool) {
        let alone = || Family {
            members: vec![first],
            in_patterns: vec![first],
            searched: FxHashMap::default(),
        };
        let family = self.by_first.entry(first).or_insert_with(alone);
        family.members.push(op);
        for &pattern in family.in_patterns.iter().filter(|&&pattern| matches(pattern, op)) {
            note_match(&mut self.variants, pattern, op);
        }
    }

    /// Notes that a rule has an operator of the family of `first`.
    pub fn add_pattern(&mut self, first: Op, pattern: Op, matches: impl Fn(Op, Op) -> bool) {
        let Some(family) = self.by_first.get_mut(&first) else { return };
        if let Err(place) = family.in_patterns.binary_search(&pattern) {
            family.in_patterns.insert(place, pattern);
            for &op in family.members.iter().filter(|&&op| op != pattern && matches(pattern, op)) {
                note_match(&mut self.variants, pattern, op);
            }
        }
    }
}

fn note_match(variants: &mut Option<Arc<Variants>>, pattern: Op, op: Op) {
    Arc::make_mut(variants.get_or_insert_default()).note_match(pattern, op);
}
