//! Prints an explanation, as numbered lines. Nothing here recurses.

use std::fmt::{self, Display};

use congruence::Color;
use egg::{Id, Language};

use super::proof::{Assumption, Claim, Explanation, Line, Reason};

/// A term of more symbols than this is printed once and given a name, if it is needed again.
const LONG_TERM: usize = 64;

/// An explanation with names for its operators and colors. It prints as numbered lines.
///
/// A long term that is needed more than once is defined by a line `let #1 = ..` before them.
pub struct Named<'a, L> {
    pub(super) explanation: &'a Explanation<L>,
    pub(super) operator: Box<dyn Fn(&L) -> String + 'a>,
    color: Box<dyn Fn(Color) -> String + 'a>,
}

impl<L: Language> Explanation<L> {
    /// Prints it with your own names. An assumption that has a reason is shown by that alone if the
    /// name of its color is empty.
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

/// Prints terms, the long and shared ones by a number.
pub(super) struct Printer<'a, L> {
    named: &'a Named<'a, L>,
    numbers: Vec<Option<usize>>,
}

impl<'a, L: Language> Printer<'a, L> {
    /// `mentions` are the terms that will be printed, each as often as it will be.
    pub fn new(named: &'a Named<'a, L>, mentions: impl Iterator<Item = Id>) -> Self {
        let terms = &named.explanation.terms;
        let mut uses = vec![0_usize; terms.len()];
        mentions.for_each(|term| uses[usize::from(term)] += 1);
        for (at, node) in terms.iter().enumerate().rev() {
            if uses[at] > 0 {
                node.for_each(|child| uses[usize::from(child)] += 1);
            }
        }
        let mut sizes = Vec::<usize>::new();
        let mut numbers = Vec::new();
        let mut count = 0;
        for (node, uses) in terms.iter().zip(uses) {
            let size =
                node.fold(1, |size: usize, child| size.saturating_add(sizes[usize::from(child)]));
            let is_named = size > LONG_TERM && uses > 1;
            count += usize::from(is_named);
            numbers.push(is_named.then_some(count));
            sizes.push(size);
        }
        Self { named, numbers }
    }

    pub fn show(&self, term: Id) -> String {
        match self.numbers[usize::from(term)] {
            Some(number) => format!("#{number}"),
            None => self.spell_out(term),
        }
    }

    /// `#1 = ..` for each number, those that others use first.
    pub fn definitions(&self) -> impl Iterator<Item = String> {
        let define = |(term, number): (usize, &Option<usize>)| {
            Some(format!("#{} = {}", (*number)?, self.spell_out(term.into())))
        };
        self.numbers.iter().enumerate().filter_map(define)
    }

    fn spell_out(&self, top: Id) -> String {
        let mut text = String::new();
        let mut stack = vec![Some(top)];
        while let Some(next) = stack.pop() {
            let Some(term) = next else {
                text.push(')');
                continue;
            };
            if term != top {
                text.push(' ');
            }
            let node = &self.named.explanation.terms[usize::from(term)];
            if let Some(number) = self.numbers[usize::from(term)].filter(|_| term != top) {
                text += &format!("#{number}");
            } else if node.is_leaf() {
                text += &(self.named.operator)(node);
            } else {
                text += &format!("({}", (self.named.operator)(node));
                stack.push(None);
                stack.extend(node.children().iter().rev().copied().map(Some));
            }
        }
        text
    }
}

impl<L: Language> Named<'_, L> {
    pub(super) fn reason(&self, line: &Line, printer: &Printer<'_, L>) -> String {
        let cite = |&at: &usize| {
            let Assumption { color, sides: [a, b], .. } = self.explanation.given[at];
            format!(", as {} ≠ {} in {}", printer.show(a), printer.show(b), (self.color)(color))
        };
        self.source(line) + &line.distinct.iter().map(cite).collect::<String>()
    }

    fn source(&self, line: &Line) -> String {
        match &line.reason {
            &Reason::Assumed(at) => {
                let Assumption { color, reason, .. } = self.explanation.given[at];
                match (reason, (self.color)(color)) {
                    (Some(reason), color) if color.is_empty() => reason.to_string(),
                    (Some(reason), color) => format!("{reason} (an assumption of {color})"),
                    (None, color) => format!("an assumption of {color}"),
                }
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
            Reason::Trusted(name, _) | Reason::Analysis(name, _) => format!("{name} (trusted)"),
        }
    }
}

impl<L: Language> Display for Named<'_, L> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let printer = Printer::new(self, self.explanation.lines.iter().flat_map(Line::sides));
        for definition in printer.definitions() {
            writeln!(f, "let {definition}")?;
        }
        for (at, line) in self.explanation.lines.iter().enumerate() {
            let claim = match line.claim {
                Claim::Equal(a, b) => format!("{} = {}", printer.show(a), printer.show(b)),
                Claim::Contradiction => "a contradiction".into(),
            };
            let premises: Vec<String> =
                line.premises.iter().map(|at| (at + 1).to_string()).collect();
            let from = if premises.is_empty() { "" } else { ", from " };
            writeln!(
                f,
                "{}. {claim}  by {}{from}{}",
                at + 1,
                self.reason(line, &printer),
                premises.join(", ")
            )?;
        }
        Ok(())
    }
}

impl<L: Language> std::fmt::Debug for Named<'_, L> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Named").field("explanation", &self.explanation).finish_non_exhaustive()
    }
}
