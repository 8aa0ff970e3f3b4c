//! What a check takes on trust.

use std::fmt;

use egg::Symbol;

/// A line of an explanation that could not be checked against the rules, or not in full.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Trusted {
    /// Its place in [`Explanation::lines`](crate::Explanation::lines).
    pub line: usize,
    /// What was believed.
    pub what: Trust,
}

/// What a line asks to be believed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Trust {
    /// That its color was told what stands at this place of [`given`](crate::Explanation::given).
    Assumption(usize),
    /// That the guards of this rule hold.
    Guard(Symbol),
    /// That the closure of this rule merges the two terms.
    Closure(Symbol),
    /// That the analysis merges them.
    Analysis,
    /// That the cases of a split leave nothing out.
    Cases,
    /// That a case which the caller has closed is impossible.
    Closed,
}

impl fmt::Display for Trusted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "line {} trusts ", self.line + 1)?;
        match self.what {
            Trust::Assumption(_) => f.write_str("an assumption"),
            Trust::Guard(rule) => write!(f, "the guard of {rule}"),
            Trust::Closure(rule) => write!(f, "the closure of {rule}"),
            Trust::Analysis => f.write_str("the analysis"),
            Trust::Cases => f.write_str("that its cases leave nothing out"),
            Trust::Closed => f.write_str("that a closed case is impossible"),
        }
    }
}
