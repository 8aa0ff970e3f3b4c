//! All that the schedule reads and does not own.

use egg::Language;

use crate::analysis::{Analysis, Shared};
use crate::rules::compiled::Rules;
use crate::step::budget::Budget;

pub(crate) struct Env<'a, L: Language, N: Analysis<L>> {
    pub shared: &'a Shared<L, N>,
    pub rules: &'a Rules<L, N>,
    pub budget: &'a Budget,
}

impl<L: Language, N: Analysis<L>> Clone for Env<'_, L, N> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<L: Language, N: Analysis<L>> Copy for Env<'_, L, N> {}
