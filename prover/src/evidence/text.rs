//! Writes a proof for a reader.

use std::fmt::Write;

use colored_egraph::{Claim, Explanation};
use congruence::Color;
use suites::logic::FunctionId;
use suites::{Node, Problem};

use super::instances::{Source, Translator};
use super::replay::{Method, Replayed, Witness};
use crate::search::cases::{self, Printer};

struct Writer<'a, 'b> {
    printer: Printer<'a>,
    replayed: &'a Replayed,
    translator: &'a mut Translator<'b>,
    /// The conclusions that have been cited, by whose places they are numbered.
    notes: Vec<usize>,
    text: String,
}

pub(super) fn describe(
    problem: &Problem,
    replayed: &Replayed,
    translator: &mut Translator<'_>,
) -> String {
    let (cases, printer) = (&replayed.outcome.cases, replayed.outcome.printer(problem));
    let mut writer =
        Writer { printer, replayed, translator, notes: Vec::new(), text: String::new() };
    let mut stack = vec![(Color::ROOT, 0)];
    while let Some((color, depth)) = stack.pop() {
        if depth > 1 {
            writer.line(depth, &writer.printer.assumption(color));
        }
        match cases.refutation(color) {
            Some(split) => {
                stack.extend(cases.of(split).iter().rev().map(|it| (it.color, depth + 1)))
            }
            None => writer.case(&replayed.witnesses[&color], depth.max(1) + 1),
        }
    }
    writer.text
}

impl Writer<'_, '_> {
    fn line(&mut self, depth: usize, line: &str) {
        let _ = writeln!(self.text, "{}{line}", "  ".repeat(depth));
    }

    fn case(&mut self, Witness { contradiction, chain }: &Witness, depth: usize) {
        let mut next = self.notes.len();
        self.explanation(chain.as_ref().unwrap_or(contradiction), chain.is_some(), depth);
        while let Some(&note) = self.notes.get(next) {
            next += 1;
            let conclusion = &self.replayed.conclusions[note];
            self.line(depth, &format!("[{next}] rests on"));
            for support in conclusion.supports.iter().filter(|it| !is_trivial(it)) {
                if conclusion.method == Method::Cases {
                    self.line(depth + 1, &self.printer.assumption(support.color));
                }
                self.explanation(
                    support,
                    true,
                    depth + 1 + usize::from(conclusion.method == Method::Cases),
                );
            }
        }
    }

    fn cite(&mut self, note: usize) -> String {
        let conclusion = &self.replayed.conclusions[note];
        let method = match conclusion.method {
            Method::Arithmetic => "arithmetic",
            Method::Cases => "cases",
        };
        if conclusion.supports.iter().all(|support| is_trivial(support)) {
            return method.into();
        }
        let at = self.notes.iter().position(|&known| known == note).unwrap_or(self.notes.len());
        self.notes.extend((at == self.notes.len()).then_some(note));
        format!("{method} [{}]", at + 1)
    }

    fn explanation(&mut self, why: &Explanation<Node>, is_chain: bool, depth: usize) {
        let mut why = why.clone();
        for used in &mut why.rules {
            used.name = self.translator.origin(&used.rule).name().into();
        }
        let sources = self.translator.sources(&why);
        for (given, source) in why.given.iter_mut().zip(sources) {
            let name = match (source, self.printer.cases.reason(given.color)) {
                (Source::Fact(origin, _), None) => origin.name(),
                (Source::Conclusion(note), _) => self.cite(note),
                (_, Some(cases::Reason::Induction(..))) => "the induction".into(),
                (_, Some(cases::Reason::Constructors(..))) => "the case".into(),
                _ => "the negated goal".into(),
            };
            given.reason = Some(name.into());
        }
        let name = |node: &Node| self.printer.name(FunctionId(node.op()));
        let named = why.named(name, |_| String::new());
        let lines = match is_chain {
            true => named.flat(),
            false => named.to_string().lines().map(String::from).collect(),
        };
        drop(named);
        for (at, line) in lines.iter().enumerate() {
            let sign = [["", ""], ["  ", "= "]][usize::from(is_chain)][at.min(1)];
            self.line(depth, &format!("{sign}{line}"));
        }
    }
}

fn is_trivial(why: &Explanation<Node>) -> bool {
    matches!(why.goal, Claim::Equal(a, b) if a == b)
}
