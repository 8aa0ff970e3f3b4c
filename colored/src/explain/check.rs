//! Checks an explanation line by line. It uses nothing of the engine, nor of the code that explains.

use std::collections::{HashMap, HashSet};

use congruence::{Color, Fact};
use egg::{ENodeOrVar, Id, Language, PatternAst, Var};

use super::proof::{CLOSE, Claim, Explanation, Line, MODIFY, Reason, SPLIT, UsedRule};
use super::trust::{Trust, Trusted};
use crate::analysis::Analysis;
use crate::rules::rewrite::Rewrite;

/// Why an explanation was rejected.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum CheckError {
    /// It uses a rule that was not given, or not with these patterns and guards.
    #[error("the rule `{0}` is not among those given")]
    UnknownRule(egg::Symbol),
    /// The line at this place does not follow from its premises, or leaves the case that it needs.
    #[error("line {} does not follow", .0 + 1)]
    Line(usize),
    /// The last line is not the goal, or needs more than the color assumes.
    #[error("the last line does not give the goal")]
    Conclusion,
    /// The term at this place comes before one of its children.
    #[error("term {0} is no finite term")]
    Term(usize),
}

fn is_same(claim: Claim, other: Claim) -> bool {
    claim == other || matches!(claim, Claim::Equal(a, b) if other == Claim::Equal(b, a))
}

/// Whether `ours` matches `theirs` as a tree, however the two share their subterms.
fn covers<L: Language>(ours: &PatternAst<L>, theirs: &PatternAst<L>) -> bool {
    let mut seen = HashSet::new();
    let mut waiting = vec![(ours.root(), theirs.root())];
    while let Some((a, b)) = waiting.pop() {
        match (&ours[a], &theirs[b]) {
            (ENodeOrVar::ENode(a), ENodeOrVar::ENode(b)) if a.len() == b.len() && a.matches(b) => {
                let pairs = a.children().iter().copied().zip(b.children().iter().copied());
                waiting.extend(pairs.filter(|&pair| seen.insert(pair)));
            }
            (ENodeOrVar::Var(a), ENodeOrVar::Var(b)) if a == b => {}
            _ => return false,
        }
    }
    true
}

/// Whether `used` is the rule, perhaps with operators in its premises that those of the rule match.
fn is_instance<L: Language, N: Analysis<L>>(used: &UsedRule<L>, rule: &Rewrite<L, N>) -> bool {
    fn all<T>(ours: &[T], theirs: &[T], fits: impl Fn(&T, &T) -> bool) -> bool {
        ours.len() == theirs.len() && ours.iter().zip(theirs).all(|(a, b)| fits(a, b))
    }
    let covers_fact = |ours: &Fact<L>, theirs: &Fact<L>| match (ours, theirs) {
        (Fact::Present(a), Fact::Present(b)) => covers(a, b),
        (Fact::Equal(a, b), Fact::Equal(c, d)) => covers(a, c) && covers(b, d),
        _ => false,
    };
    rule.rule().conclusions() == used.rule.conclusions()
        && all(rule.rule().premises(), used.rule.premises(), covers_fact)
        && all(rule.distinct().as_flattened(), used.distinct.as_flattened(), covers)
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
    fn line(&mut self, Line { claim, reason, premises, distinct }: &Line) -> Option<Color> {
        let Explanation { terms, lines, given, rules, .. } = self.explanation;
        let mut needs: Vec<Color> =
            premises.iter().map(|&at| self.needs.get(at).copied()).collect::<Option<_>>()?;
        let known: Vec<Claim> = premises.iter().map(|&at| lines[at].claim).collect();
        let is_known = |claim| {
            matches!(claim, Claim::Equal(a, b) if a == b)
                || known.iter().any(|&k| is_same(k, claim))
        };
        let is_term = |term: Id| usize::from(term) < terms.len();
        if matches!(*claim, Claim::Equal(a, b) if !(is_term(a) && is_term(b))) {
            return None;
        }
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
                let used =
                    rules.get(*at).filter(|_| substitution.iter().all(|it| is_term(it.1)))?;
                (used.distinct.len() == distinct.len()).then_some(())?;
                for ([a, b], &at) in used.distinct.iter().zip(distinct) {
                    let given = given.get(at).filter(|given| !given.is_equality)?;
                    let Claim::Equal(a, b) =
                        self.instance(&Fact::Equal(a.clone(), b.clone()), substitution)?
                    else {
                        return None;
                    };
                    let fits = |x, y| is_known(Claim::Equal(a, x)) && is_known(Claim::Equal(b, y));
                    let [x, y] = given.sides;
                    needs.push((fits(x, y) || fits(y, x)).then_some(given.color)?);
                }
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
                let a = terms.get(usize::from(a))?;
                let b = terms.get(usize::from(b))?;
                let mut args = a.children().iter().zip(b.children());
                let [left, right] = [a, b].map(|node| node.clone().map_children(|_| Id::from(0)));
                (left == right && args.all(|(&a, &b)| is_known(Claim::Equal(a, b))), Color::ROOT)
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
                return (!cases.is_empty()
                    && cases.len() == known.len()
                    && (0..cases.len()).all(is_covered))
                .then_some(*parent);
            }
            (&Reason::Trusted(_, color) | &Reason::Analysis(_, color), _) => (true, color),
            _ => return None,
        };
        let deepest = needs.iter().copied().fold(own, Color::max);
        (follows && needs.into_iter().chain([own]).all(|need| self.inherits(deepest, need)))
            .then_some(deepest)
    }
}

impl<L: Language> Explanation<L> {
    /// Replays every line against `rules`. [`audit`](Self::audit) also says what that has to trust.
    pub fn check<'a, N: Analysis<L> + 'a>(
        &self,
        rules: impl IntoIterator<Item = &'a Rewrite<L, N>>,
    ) -> Result<(), CheckError>
    where
        L: 'a,
    {
        self.audit(rules).map(drop)
    }

    /// Replays every line against `rules`, and returns the lines that the rules cannot vouch for:
    /// assumptions, splits, and what guards, closures and the analysis have said. It also believes
    /// in which color each rule holds.
    pub fn audit<'a, N: Analysis<L> + 'a>(
        &self,
        rules: impl IntoIterator<Item = &'a Rewrite<L, N>>,
    ) -> Result<Vec<Trusted>, CheckError>
    where
        L: 'a,
    {
        let rules: Vec<&Rewrite<L, N>> = rules.into_iter().collect();
        for used in &self.rules {
            let is_used = |rule: &&Rewrite<L, N>| {
                rule.name() == used.name
                    && is_instance(used, rule)
                    && (used.is_guarded || rule.closures().is_empty())
            };
            if !rules.iter().any(is_used) {
                return Err(CheckError::UnknownRule(used.name));
            }
        }
        self.check_lines()?;
        let merges = |name| rules.iter().any(|rule| rule.name() == name && rule.closures().merge());
        let mut trusted = Vec::new();
        for (line, Line { claim, reason, distinct, .. }) in self.lines.iter().enumerate() {
            trusted
                .extend(distinct.iter().map(|&at| Trusted { line, what: Trust::Assumption(at) }));
            let what = match (reason, claim) {
                (&Reason::Assumed(at) | &Reason::Clash(at), _) => Trust::Assumption(at),
                (&Reason::Rule(at, _), _) if self.rules[at].is_guarded => {
                    Trust::Guard(self.rules[at].name)
                }
                (Reason::Rule(..) | Reason::Congruence | Reason::Chain, _) => continue,
                (Reason::Cases(..), _) => Trust::Cases,
                (Reason::Analysis(..), Claim::Equal(..)) => Trust::Analysis,
                (&Reason::Trusted(name, _), Claim::Equal(..)) if merges(name) => {
                    Trust::Closure(name)
                }
                (&Reason::Trusted(name, _), _) => match (name.as_str(), claim) {
                    (MODIFY, Claim::Equal(..)) => Trust::Analysis,
                    (CLOSE, Claim::Contradiction) => Trust::Closed,
                    (SPLIT, Claim::Contradiction) => Trust::Cases,
                    _ => return Err(CheckError::UnknownRule(name)),
                },
                (Reason::Analysis(..), Claim::Contradiction) => return Err(CheckError::Line(line)),
            };
            trusted.push(Trusted { line, what });
        }
        Ok(trusted)
    }

    fn check_lines(&self) -> Result<(), CheckError> {
        let is_cyclic = |&at: &usize| self.terms[at].any(|child| usize::from(child) >= at);
        if let Some(at) = (0..self.terms.len()).find(is_cyclic) {
            return Err(CheckError::Term(at));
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
