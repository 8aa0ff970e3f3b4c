//! Prints an explanation, as numbered lines or as one chain of rewrites. Nothing here recurses.

use std::fmt::{self, Display, Write};

use congruence::Color;
use egg::{Id, Language};
use indexmap::IndexMap;

use super::proof::{Claim, Explanation, Line, Reason};

/// A term of which one argument is being rewritten, within the term around it.
struct Context {
    outer: Option<usize>,
    before: String,
    after: String,
}

/// An explanation with names for its operators and colors. It prints as numbered lines.
pub struct Named<'a, L> {
    explanation: &'a Explanation<L>,
    operator: Box<dyn Fn(&L) -> String + 'a>,
    color: Box<dyn Fn(Color) -> String + 'a>,
}

impl<L: Language> Explanation<L> {
    /// Prints it with your own names.
    pub fn named<'a>(
        &'a self,
        operator: impl Fn(&L) -> String + 'a,
        color: impl Fn(Color) -> String + 'a,
    ) -> Named<'a, L> {
        Named { explanation: self, operator: Box::new(operator), color: Box::new(color) }
    }

    /// As [`Named::flat`], with the usual names.
    pub fn flat(&self) -> Vec<String>
    where
        L: Display,
    {
        self.named(L::to_string, |color| color.to_string()).flat()
    }
}

impl<L: Language + Display> Display for Explanation<L> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.named(L::to_string, |color| color.to_string()).fmt(f)
    }
}

impl<L: Language> Named<'_, L> {
    fn show(&self, term: Id) -> String {
        let (mut text, mut stack) = (String::new(), vec![Some(term)]);
        while let Some(next) = stack.pop() {
            let Some(node) = next.map(|term| &self.explanation.terms[usize::from(term)]) else {
                text.push(')');
                continue;
            };
            let [space, open] = [(!text.is_empty(), " "), (!node.is_leaf(), "(")]
                .map(|(has, mark)| if has { mark } else { "" });
            let _ = write!(text, "{space}{open}{}", (self.operator)(node));
            stack.extend((!node.is_leaf()).then_some(None));
            stack.extend(node.children().iter().rev().copied().map(Some));
        }
        text
    }

    fn reason(&self, line: &Line) -> String {
        match &line.reason {
            &Reason::Assumed(at) => {
                format!("an assumption of {}", (self.color)(self.explanation.given[at].color))
            }
            &Reason::Clash(at) => {
                format!("a disequality of {}", (self.color)(self.explanation.given[at].color))
            }
            &Reason::Rule(at, _) if self.explanation.rules[at].is_guarded => {
                format!("{} (its guard is trusted)", self.explanation.rules[at].name)
            }
            &Reason::Rule(at, _) => self.explanation.rules[at].name.to_string(),
            Reason::Congruence => "congruence".into(),
            Reason::Chain if line.premises.is_empty() => "reflexivity".into(),
            Reason::Chain => "transitivity".into(),
            Reason::Cases(_, cases) => {
                format!(
                    "the cases {}",
                    cases.iter().map(|&case| (self.color)(case)).collect::<Vec<_>>().join(", ")
                )
            }
            Reason::Trusted(name, _) => format!("{name} (trusted)"),
        }
    }

    /// The first term, and then the whole term after each rewrite with its reason. Premises and
    /// cases are left out. For a contradiction, it is the chain between the two distinct terms.
    pub fn flat(&self) -> Vec<String> {
        let Some(mut last) = self.explanation.lines.len().checked_sub(1) else { return Vec::new() };
        let start = match (self.explanation.goal, &self.explanation.lines[last].reason) {
            (Claim::Equal(start, _), _) => start,
            (_, &Reason::Clash(at)) => {
                last = self.explanation.lines[last].premises[0];
                self.explanation.given[at].sides[0]
            }
            _ => {
                return vec![format!(
                    "a contradiction  by {}",
                    self.reason(&self.explanation.lines[last])
                )];
            }
        };
        let other = |at: usize, from: Id| match self.explanation.lines[at].claim {
            Claim::Equal(a, b) if a == from => b,
            Claim::Equal(a, _) => a,
            Claim::Contradiction => from,
        };
        let mut chain = IndexMap::from([(self.show(start), String::new())]);
        let mut contexts = Vec::<Context>::new();
        let mut stack = vec![(last, start, None)];
        while let Some((at, from, outer)) = stack.pop() {
            let (line, to, height) = (&self.explanation.lines[at], other(at, from), stack.len());
            let mut premises = line.premises.clone();
            match line.reason {
                Reason::Chain => {
                    if line.claim != Claim::Equal(from, to) {
                        premises.reverse();
                    }
                    premises.into_iter().fold(from, |from, link| {
                        stack.push((link, from, outer));
                        other(link, from)
                    });
                }
                Reason::Congruence => {
                    let [old, new] =
                        [from, to].map(|term| &self.explanation.terms[usize::from(term)]);
                    let listed = |args: &[Id]| {
                        args.iter().map(|&arg| " ".to_owned() + &self.show(arg)).collect::<String>()
                    };
                    let places = (0..old.len())
                        .filter(|&place| old.children()[place] != new.children()[place]);
                    for (place, premise) in places.zip(premises) {
                        stack.push((premise, old.children()[place], Some(contexts.len())));
                        let before = format!(
                            "({}{} ",
                            (self.operator)(old),
                            listed(&new.children()[..place])
                        );
                        contexts.push(Context {
                            outer,
                            before,
                            after: listed(&old.children()[place + 1..]) + ")",
                        });
                    }
                }
                _ => {
                    let around = std::iter::successors(outer, |&at| contexts[at].outer)
                        .map(|at| &contexts[at]);
                    let around: Vec<&Context> = around.collect();
                    let before: String =
                        around.iter().rev().map(|context| &*context.before).collect();
                    let after: String = around.iter().map(|context| &*context.after).collect();
                    let entry = chain.entry(format!("{before}{}{after}", self.show(to)));
                    // The way back to an earlier term was a detour.
                    let length = entry.index() + 1;
                    entry.or_insert_with(|| format!("  by {}", self.reason(line)));
                    chain.truncate(length);
                }
            }
            stack[height..].reverse();
        }
        chain.into_iter().map(|(term, reason)| term + &reason).collect()
    }
}

impl<L: Language> Display for Named<'_, L> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (at, line) in self.explanation.lines.iter().enumerate() {
            let claim = match line.claim {
                Claim::Equal(a, b) => format!("{} = {}", self.show(a), self.show(b)),
                Claim::Contradiction => "a contradiction".into(),
            };
            let premises: Vec<String> =
                line.premises.iter().map(|at| (at + 1).to_string()).collect();
            let from = if premises.is_empty() { "" } else { ", from " };
            writeln!(
                f,
                "{}. {claim}  by {}{from}{}",
                at + 1,
                self.reason(line),
                premises.join(", ")
            )?;
        }
        Ok(())
    }
}
