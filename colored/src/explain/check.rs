//! Checks an explanation line by line. It uses nothing of the engine, nor of the code that explains.

use std::collections::HashMap;

use congruence::{Color, Fact};
use egg::{ENodeOrVar, Id, Language, PatternAst, Var};

use super::proof::{Claim, Explanation, Line, Reason};
use crate::{Analysis, Rewrite};

/// Why an explanation was rejected.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum CheckError {
    /// It uses a rule that was not given, or not with these patterns.
    #[error("the rule `{0}` is not among those given")]
    UnknownRule(egg::Symbol),
    /// The line at this place does not follow from its premises, or leaves the case that it needs.
    #[error("line {} does not follow", .0 + 1)]
    Line(usize),
    /// The last line is not the goal, or needs more than the color assumes.
    #[error("the last line does not give the goal")]
    Conclusion,
}

fn is_same(claim: Claim, other: Claim) -> bool {
    claim == other || matches!(claim, Claim::Equal(a, b) if other == Claim::Equal(b, a))
}

struct Checker<'a, L> {
    explanation: &'a Explanation<L>,
    terms: HashMap<L, Id>,
    /// For each line so far, the deepest color that it relies on.
    needs: Vec<Color>,
}

impl<L: Language> Checker<'_, L> {
    fn inherits(&self, color: Color, above: Color) -> bool {
        let parent = |color: &Color| {
            self.explanation.parents.get(color).copied().filter(|parent| parent < color)
        };
        std::iter::successors(Some(color), parent).any(|color| color == above)
    }

    /// What an instance of a fact says. Terms that the explanation lacks get new numbers.
    fn instance(&mut self, fact: &Fact<L>, substitution: &[(Var, Id)]) -> Option<Claim> {
        let build = |pattern: &PatternAst<L>| {
            let mut ids: Vec<Id> = Vec::new();
            for node in pattern {
                let unused = Id::from(self.explanation.terms.len() + self.terms.len());
                ids.push(match node {
                    ENodeOrVar::Var(var) => substitution.iter().find(|pair| pair.0 == *var)?.1,
                    ENodeOrVar::ENode(node) => *self
                        .terms
                        .entry(node.clone().map_children(|at| ids[usize::from(at)]))
                        .or_insert(unused),
                });
            }
            ids.pop()
        };
        let sides: Vec<Id> = fact.patterns().map(build).collect::<Option<_>>()?;
        Some(Claim::Equal(sides[0], sides[sides.len() - 1]))
    }

    /// The deepest color that the line relies on, if it follows.
    fn line(&mut self, Line { claim, reason, premises }: &Line) -> Option<Color> {
        let Explanation { terms, lines, given, rules, .. } = self.explanation;
        let needs: Vec<Color> =
            premises.iter().map(|&at| self.needs.get(at).copied()).collect::<Option<_>>()?;
        let known: Vec<Claim> = premises.iter().map(|&at| lines[at].claim).collect();
        let is_known = |claim| {
            matches!(claim, Claim::Equal(a, b) if a == b)
                || known.iter().any(|&k| is_same(k, claim))
        };
        let (follows, own) = match (reason, *claim) {
            (&Reason::Assumed(at), _) => {
                let (given, [a, b]) = (given.get(at)?, given.get(at)?.sides);
                (given.is_equality && is_same(*claim, Claim::Equal(a, b)), given.color)
            }
            (&Reason::Clash(at), Claim::Contradiction) => {
                let (given, [a, b]) = (given.get(at)?, given.get(at)?.sides);
                (!given.is_equality && is_known(Claim::Equal(a, b)), given.color)
            }
            (Reason::Rule(at, substitution), _) => {
                let used = rules.get(*at)?;
                let [premises, conclusions] =
                    [used.rule.premises(), used.rule.conclusions()].map(|facts| {
                        facts
                            .iter()
                            .map(|fact| self.instance(fact, substitution))
                            .collect::<Option<Vec<_>>>()
                    });
                (
                    premises?.into_iter().all(is_known)
                        && conclusions?.into_iter().any(|c| is_same(c, *claim)),
                    used.color,
                )
            }
            (Reason::Congruence, Claim::Equal(a, b)) => {
                let (a, b) = (terms.get(usize::from(a))?, terms.get(usize::from(b))?);
                let mut args = a.children().iter().zip(b.children());
                (a.matches(b) && args.all(|(&a, &b)| is_known(Claim::Equal(a, b))), Color::ROOT)
            }
            (Reason::Chain, Claim::Equal(a, b)) => {
                let end = known.iter().try_fold(a, |at, &link| match link {
                    Claim::Equal(from, to) | Claim::Equal(to, from) if from == at => Some(to),
                    _ => None,
                });
                (end == Some(b), Color::ROOT)
            }
            (Reason::Cases(parent, cases), _) => {
                let is_covered = |at: usize| {
                    self.explanation.parents.get(&cases[at]) == Some(parent)
                        && self.inherits(cases[at], needs[at])
                        && (known[at] == Claim::Contradiction || is_same(known[at], *claim))
                };
                return (cases.len() == known.len() && (0..cases.len()).all(is_covered))
                    .then_some(*parent);
            }
            (&Reason::Trusted(_, color), _) => (true, color),
            _ => return None,
        };
        let deepest = needs.iter().copied().fold(own, Color::max);
        (follows && needs.into_iter().chain([own]).all(|need| self.inherits(deepest, need)))
            .then_some(deepest)
    }
}

impl<L: Language> Explanation<L> {
    /// Replays every line against `rules`. It trusts [`given`](Self::given), that the cases of a
    /// split leave nothing out, the answers of guards, and the lines that are marked as trusted.
    pub fn check<'a, N: Analysis<L> + 'a>(
        &self,
        rules: impl IntoIterator<Item = &'a Rewrite<L, N>>,
    ) -> Result<(), CheckError>
    where
        L: 'a,
    {
        let known: Vec<_> = rules.into_iter().map(|rule| (rule.name(), rule.rule())).collect();
        if let Some(used) = self.rules.iter().find(|used| !known.contains(&(used.name, &used.rule)))
        {
            return Err(CheckError::UnknownRule(used.name));
        }
        let terms = self.terms.iter().cloned().zip((0..).map(Id::from)).collect();
        let mut checker = Checker { explanation: self, terms, needs: Vec::new() };
        for (at, line) in self.lines.iter().enumerate() {
            let need = checker.line(line).ok_or(CheckError::Line(at))?;
            checker.needs.push(need);
        }
        match self.lines.last().zip(checker.needs.last()) {
            Some((line, &need))
                if is_same(line.claim, self.goal) && checker.inherits(self.color, need) =>
            {
                Ok(())
            }
            _ => Err(CheckError::Conclusion),
        }
    }
}
