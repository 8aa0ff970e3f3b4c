//! Prints an explanation as one chain of rewrites. Nothing here recurses.

use egg::{Id, Language};
use indexmap::IndexMap;

use super::proof::{Claim, Line, Reason};
use super::text::{Named, Printer};

/// A part of more rewrites than this is spelled out once, and cited where it is needed again.
const LONG_PART: usize = 16;

/// A term of which one argument is being rewritten, within the term around it.
struct Surroundings {
    outer: Option<usize>,
    before: String,
    after: String,
}

/// A line that is yet to be spelled out, from one of its sides and within a context.
struct Task {
    line: usize,
    from: Id,
    outer: Option<usize>,
}

struct Flattener<'a, L> {
    named: &'a Named<'a, L>,
    printer: Printer<'a, L>,
    /// Each whole term so far, with its reason.
    chain: IndexMap<String, String>,
    contexts: Vec<Surroundings>,
    tasks: Vec<Task>,
}

fn other_side(line: &Line, from: Id) -> Id {
    line.sides().find(|&side| side != from).unwrap_or(from)
}

fn is_composite(line: &Line) -> bool {
    matches!(line.reason, Reason::Chain | Reason::Congruence)
}

impl<L: Language> Named<'_, L> {
    /// The first term, and then the whole term after each rewrite with its reason. Premises and
    /// cases are left out. For a contradiction, it is the chain between the two distinct terms.
    ///
    /// Over shared terms that could be exponentially long. So a long part that is needed again is
    /// cited by its line, and long shared terms are defined after the chain, by `where #1 = ..`.
    pub fn flat(&self) -> Vec<String> {
        let lines = &self.explanation.lines;
        let Some(mut last) = lines.len().checked_sub(1) else { return Vec::new() };
        let printer = self.printer_of_chain();
        let start = match (self.explanation.goal, &lines[last].reason) {
            (Claim::Equal(start, _), _) => start,
            (_, &Reason::Clash(at)) => {
                last = lines[last].premises[0];
                self.explanation.given[at].sides[0]
            }
            _ => {
                return vec![format!(
                    "a contradiction  by {}",
                    self.reason(&lines[last], &printer)
                )];
            }
        };
        let chain = IndexMap::from([(printer.show(start), String::new())]);
        let tasks = vec![Task { line: last, from: start, outer: None }];
        let mut flattener = Flattener { named: self, printer, chain, contexts: Vec::new(), tasks };
        flattener.run();
        let definitions = flattener.printer.definitions().map(|text| format!("where {text}"));
        flattener
            .chain
            .into_iter()
            .map(|(term, reason)| term + &reason)
            .chain(definitions)
            .collect()
    }

    /// Any term may occur, but a chain repeats its terms by nature, so only sharing earns a name.
    fn printer_of_chain(&self) -> Printer<'_, L> {
        let terms = &self.explanation.terms;
        let mut is_top = vec![true; terms.len()];
        for child in terms.iter().flat_map(Language::children) {
            is_top[usize::from(*child)] = false;
        }
        Printer::new(self, (0..terms.len()).filter(|&term| is_top[term]).map(Id::from))
    }
}

impl<L: Language> Flattener<'_, L> {
    fn run(&mut self) {
        let lines = &self.named.explanation.lines;
        let mut lengths: Vec<usize> = Vec::with_capacity(lines.len());
        for line in lines {
            let parts = line.premises.iter().map(|&premise| lengths[premise]);
            lengths.push(if is_composite(line) { parts.fold(0, usize::saturating_add) } else { 1 });
        }
        let mut is_spelled_out = vec![false; lines.len()];
        while let Some(task) = self.tasks.pop() {
            let line = &lines[task.line];
            let height = self.tasks.len();
            let is_repeated = std::mem::replace(&mut is_spelled_out[task.line], true);
            let to = other_side(line, task.from);
            if is_repeated && lengths[task.line] > LONG_PART {
                self.rewrite(to, task.outer, format!("line {}", task.line + 1));
            } else if line.reason == Reason::Chain {
                self.follow_chain(line, task);
            } else if line.reason == Reason::Congruence {
                self.enter_arguments(line, task);
            } else {
                self.rewrite(to, task.outer, self.named.reason(line, &self.printer));
            }
            self.tasks[height..].reverse();
        }
    }

    fn follow_chain(&mut self, line: &Line, Task { mut from, outer, .. }: Task) {
        let mut links = line.premises.clone();
        if line.sides().next() != Some(from) {
            links.reverse();
        }
        for link in links {
            self.tasks.push(Task { line: link, from, outer });
            from = other_side(&self.named.explanation.lines[link], from);
        }
    }

    fn enter_arguments(&mut self, line: &Line, Task { from, outer, .. }: Task) {
        let terms = &self.named.explanation.terms;
        let [old, new] = [from, other_side(line, from)].map(|term| &terms[usize::from(term)]);
        let listed = |args: &[Id]| -> String {
            args.iter().map(|&arg| format!(" {}", self.printer.show(arg))).collect()
        };
        let places = (0..old.len()).filter(|&place| old.children()[place] != new.children()[place]);
        for (place, &premise) in places.zip(&line.premises) {
            let inner = Some(self.contexts.len());
            self.tasks.push(Task { line: premise, from: old.children()[place], outer: inner });
            let before =
                format!("({}{} ", (self.named.operator)(old), listed(&new.children()[..place]));
            self.contexts.push(Surroundings {
                outer,
                before,
                after: listed(&old.children()[place + 1..]) + ")",
            });
        }
    }

    fn rewrite(&mut self, to: Id, outer: Option<usize>, reason: String) {
        let around = std::iter::successors(outer, |&at| self.contexts[at].outer);
        let around: Vec<&Surroundings> = around.map(|at| &self.contexts[at]).collect();
        let before: String = around.iter().rev().map(|context| &*context.before).collect();
        let after: String = around.iter().map(|context| &*context.after).collect();
        let entry = self.chain.entry(format!("{before}{}{after}", self.printer.show(to)));
        // The way back to an earlier term was a detour.
        let length = entry.index() + 1;
        entry.or_insert_with(|| format!("  by {reason}"));
        self.chain.truncate(length);
    }
}
