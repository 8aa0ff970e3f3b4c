//! Rules: premises that imply conclusions, over egg's patterns.

use egg::{ENodeOrVar, Language, PatternAst, Var};
use smallvec::{SmallVec, smallvec};

/// Checking a rule allocates nothing, because some programs write their rules anew for each term.
type Short<T> = SmallVec<[T; 16]>;

/// The most operators that the premises of one rule may hold. Matching recurses once for each.
pub const MAX_PREMISE_OPERATORS: usize = 256;

/// A premise or a conclusion.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Fact<L> {
    /// The pattern is in the e-graph. As a conclusion, it is added.
    Present(PatternAst<L>),
    /// Both patterns are in one class. As a conclusion, both are added and merged.
    Equal(PatternAst<L>, PatternAst<L>),
}

impl<L> Fact<L> {
    /// The one or two patterns of the fact.
    pub fn patterns(&self) -> impl Iterator<Item = &PatternAst<L>> {
        let (first, second) = match self {
            Fact::Present(pattern) => (pattern, None),
            Fact::Equal(left, right) => (left, Some(right)),
        };
        std::iter::once(first).chain(second)
    }
}

/// Why a rule was refused.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum RuleError {
    /// A conclusion uses a variable that no premise binds.
    #[error("the variable {0} is unbound: it occurs in no premise")]
    Unbound(Var),
    /// A variable would match every class, and is not the whole left side of a rewrite.
    #[error("no operator constrains the premise variable {0}")]
    Unconstrained(Var),
    /// A pattern has no nodes, or a node that precedes its children or is not used.
    #[error("a pattern is empty or is not a single term")]
    Malformed,
    /// The premises exceed [`MAX_PREMISE_OPERATORS`].
    #[error("the premises hold more than {MAX_PREMISE_OPERATORS} operators")]
    TooLarge,
}

/// Wherever all the premises hold, so do the conclusions.
///
/// ```
/// use congruence::{Fact, Rule};
/// use egg::{PatternAst, SymbolLang};
///
/// let ast = |text: &str| text.parse::<PatternAst<SymbolLang>>().unwrap();
/// let injective = Rule::new(
///     vec![Fact::Equal(ast("(succ ?x)"), ast("(succ ?y)"))],
///     vec![Fact::Equal(ast("?x"), ast("?y"))],
/// );
/// assert!(injective.is_ok());
/// assert!(Rule::rewrite(ast("(f ?x)"), ast("?unbound")).is_err());
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Rule<L> {
    premises: Vec<Fact<L>>,
    conclusions: Vec<Fact<L>>,
}

impl<L: Language> Rule<L> {
    /// Checks and makes a rule. One without conclusions is a query.
    pub fn new(premises: Vec<Fact<L>>, conclusions: Vec<Fact<L>>) -> Result<Self, RuleError> {
        Self::checked(premises, conclusions, 0)
    }

    /// The variables of the first `exempt` premises may match every class.
    fn checked(
        premises: Vec<Fact<L>>,
        conclusions: Vec<Fact<L>>,
        exempt: usize,
    ) -> Result<Self, RuleError> {
        if !premises.iter().chain(&conclusions).flat_map(Fact::patterns).all(is_one_term) {
            return Err(RuleError::Malformed);
        }
        let sizes = premises.iter().flat_map(Fact::patterns).map(operators_as_tree);
        let is_bare =
            exempt > 0 && premises[0].patterns().flatten().all(|node| as_var(node).is_some());
        if sizes.fold(usize::from(is_bare), usize::saturating_add) > MAX_PREMISE_OPERATORS {
            return Err(RuleError::TooLarge);
        }
        let bound = vars_of(&premises);
        if let Some(&var) = vars_of(&conclusions).iter().find(|var| !bound.contains(var)) {
            return Err(RuleError::Unbound(var));
        }
        let constrained = constrained_vars(&premises, exempt);
        if let Some(&var) = bound.iter().find(|var| !constrained.contains(var)) {
            return Err(RuleError::Unconstrained(var));
        }
        Ok(Self { premises, conclusions })
    }

    /// The rule that merges each match of `lhs` with `rhs`. A bare variable matches every class.
    pub fn rewrite(lhs: PatternAst<L>, rhs: PatternAst<L>) -> Result<Self, RuleError> {
        Self::conditional(lhs, rhs, Vec::new())
    }

    /// The rule that merges a match of `lhs` with `rhs` where the `conditions` hold too.
    pub fn conditional(
        lhs: PatternAst<L>,
        rhs: PatternAst<L>,
        conditions: Vec<Fact<L>>,
    ) -> Result<Self, RuleError> {
        let patterns = || conditions.iter().flat_map(Fact::patterns).chain([&lhs, &rhs]);
        let mut number = 0;
        let matched = loop {
            let candidate = ENodeOrVar::Var(Var::from_u32(number));
            if !patterns().any(|pattern| pattern.contains(&candidate)) {
                break PatternAst::from(vec![candidate]);
            }
            number += 1;
        };
        let mut premises = vec![Fact::Equal(lhs, matched.clone())];
        premises.extend(conditions);
        Self::checked(premises, vec![Fact::Equal(matched, rhs)], 1)
    }

    /// The query for the matches of `lhs` where the `conditions` hold too.
    pub fn matching(lhs: PatternAst<L>, conditions: Vec<Fact<L>>) -> Result<Self, RuleError> {
        let premises = std::iter::once(Fact::Present(lhs)).chain(conditions).collect();
        Self::checked(premises, Vec::new(), 1)
    }

    /// What must hold.
    pub fn premises(&self) -> &[Fact<L>] {
        &self.premises
    }

    /// What follows.
    pub fn conclusions(&self) -> &[Fact<L>] {
        &self.conclusions
    }

    /// The variables, in order of first occurrence.
    pub fn vars(&self) -> Vec<Var> {
        vars_of(&self.premises).to_vec()
    }
}

fn as_var<L>(node: &ENodeOrVar<L>) -> Option<Var> {
    match node {
        ENodeOrVar::Var(var) => Some(*var),
        ENodeOrVar::ENode(_) => None,
    }
}

fn vars_of<L>(facts: &[Fact<L>]) -> Short<Var> {
    let mut vars = Short::new();
    facts.iter().flat_map(Fact::patterns).flatten().filter_map(as_var).for_each(|var| {
        if !vars.contains(&var) {
            vars.push(var);
        }
    });
    vars
}

fn is_one_term<L: Language>(pattern: &PatternAst<L>) -> bool {
    let mut used: Short<bool> = smallvec![false; pattern.len()];
    for (index, node) in pattern.iter().enumerate() {
        for &child in node.children() {
            if usize::from(child) >= index {
                return false;
            }
            used[usize::from(child)] = true;
        }
    }
    used.split_last().is_some_and(|(_root, rest)| rest.iter().all(|&used| used))
}

/// Shared subpatterns count each time, because egg matches them each time.
fn operators_as_tree<L: Language>(pattern: &PatternAst<L>) -> usize {
    let mut sizes = Short::<usize>::new();
    for node in pattern {
        let own = usize::from(as_var(node).is_none());
        sizes.push(node.fold(own, |sum, child| sum.saturating_add(sizes[usize::from(child)])));
    }
    sizes[pattern.len() - 1]
}

/// The variables that are below an operator, or equal to one or to another such variable.
fn constrained_vars<L: Language>(premises: &[Fact<L>], exempt: usize) -> Short<Var> {
    let is_bare = |pattern: &PatternAst<L>| pattern.last().and_then(as_var);
    let mut constrained = vars_of(&premises[..exempt]);
    let mut waiting: Short<&Fact<L>> = premises[exempt..].iter().collect();
    loop {
        let before = waiting.len();
        waiting.retain(|&mut fact| {
            let anchored = fact
                .patterns()
                .any(|pattern| is_bare(pattern).is_none_or(|var| constrained.contains(&var)));
            if anchored {
                constrained.extend(fact.patterns().flatten().filter_map(as_var));
            }
            !anchored
        });
        if waiting.len() == before {
            return constrained;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ast(text: &str) -> PatternAst<egg::SymbolLang> {
        text.parse().unwrap()
    }

    #[test]
    fn a_variable_is_constrained_through_equalities_in_any_order() {
        let chain = vec![Fact::Equal(ast("?a"), ast("?b")), Fact::Present(ast("(f ?b)"))];
        assert!(Rule::new(chain, vec![]).is_ok());
        assert!(Rule::rewrite(ast("?a"), ast("(f ?a)")).is_ok());
        let loose = Rule::new(vec![Fact::Present(ast("?a"))], vec![]);
        assert_eq!(loose, Err(RuleError::Unconstrained("?a".parse().unwrap())));
    }

    #[test]
    fn the_matched_class_never_captures_a_variable_of_the_user() {
        let taken = PatternAst::from(vec![ENodeOrVar::Var(Var::from_u32(0))]);
        assert_eq!(Rule::rewrite(ast("a"), taken), Err(RuleError::Unbound(Var::from_u32(0))));
    }

    #[test]
    fn empty_and_huge_patterns_are_refused() {
        assert_eq!(Rule::rewrite(PatternAst::default(), ast("a")), Err(RuleError::Malformed));
        let deep = format!("{}a{}", "(f ".repeat(256), ")".repeat(256));
        assert_eq!(Rule::rewrite(ast(&deep), ast("a")), Err(RuleError::TooLarge));
    }
}
