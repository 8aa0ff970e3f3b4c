//! Traces: lists of e-graph operations. `docs/formats.md` defines the language.
//!
//! A trace is checked whole when it is read, so that a replay cannot fail and times only the backend.
//!
//! ```
//! use suites::{Source, trace};
//!
//! let error = trace::read(&Source::new("t.trace", "(add root x)\n(add blue y)")).unwrap_err();
//! assert_eq!(error.to_string(), "t.trace:2:6: unknown context `blue`");
//! ```

pub(crate) mod generate;

mod linear;
mod reader;
mod rule_file;
mod rule_syntax;

use std::fmt;
use std::ops::Range;

use congruence::{Color, Rule, Saturate, Size};
pub use reader::read;
pub use rule_file::{RuleFile, derive_rules, read_rules};
pub use rule_syntax::has_rules;

use crate::Node;

/// The largest trace file that is read.
pub const MAX_FILE_BYTES: u64 = 1 << 30;

#[derive(Debug)]
enum Command {
    Rule(Box<Rule<Node>>),
    Branch {
        parent: Color,
    },
    Add(Color, Range<u32>),
    Union(Color, Range<u32>, Range<u32>),
    Close(Color),
    /// The steps, and the color that takes them with its descendants.
    Run(usize, Color),
    Equal(Color, Range<u32>, Range<u32>),
    Sizes,
}

/// A trace that has been checked, so that replaying it cannot fail.
#[derive(Debug)]
pub struct Trace {
    commands: Vec<Command>,
    /// The terms of all commands, one after another.
    nodes: Vec<Node>,
    operators: Vec<Box<str>>,
    contexts: Vec<Context>,
}

#[derive(Debug)]
struct Context {
    name: Box<str>,
    color: Color,
    /// The number of the command that closes it.
    closed_by: usize,
}

/// One line of a trace's output.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Answer<'a> {
    /// The answer to `equal`.
    Equal(bool),
    /// One context of `sizes`.
    Size(&'a str, Size),
}

impl fmt::Display for Answer<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Answer::Equal(equal) => write!(f, "{equal}"),
            Answer::Size(name, size) => write!(f, "{name} {} {}", size.classes, size.nodes),
        }
    }
}

impl Trace {
    /// The number of commands. An `add` counts once for each term.
    pub fn command_count(&self) -> usize {
        self.commands.len()
    }

    /// The number of commands before the first `branch`.
    pub fn first_branch(&self) -> usize {
        self.commands
            .iter()
            .take_while(|command| !matches!(command, Command::Branch { .. }))
            .count()
    }

    /// The number of `branch` commands.
    pub fn assumptions(&self) -> usize {
        self.contexts.len() - 1
    }

    /// The contexts that are open at the end, in order of creation.
    pub fn open_contexts(&self) -> impl Iterator<Item = (&str, Color)> {
        self.open_at(self.commands.len(), self.assumptions())
    }

    /// The contexts that are open at a command, before which `made` of them were made.
    fn open_at(&self, command: usize, made: usize) -> impl Iterator<Item = (&str, Color)> {
        let open = self.contexts[..=made].iter().filter(move |it| it.closed_by > command);
        open.map(|context| (&*context.name, context.color))
    }

    /// Whether it runs some context by itself, which needs [`Saturate::run_below`].
    pub fn has_scoped_runs(&self) -> bool {
        self.commands.iter().any(|it| matches!(it, Command::Run(_, color) if *color != Color::ROOT))
    }

    /// Whether its last answers are the sizes of the contexts as it leaves them.
    pub fn ends_with_sizes(&self) -> bool {
        matches!(self.commands.last(), Some(Command::Sizes))
    }

    /// What each line of its output answers: `None` for an `equal`, and else the context whose size
    /// the line gives.
    pub fn questions(&self) -> impl Iterator<Item = Option<&str>> {
        let mut made = 0;
        self.commands.iter().enumerate().flat_map(move |(number, command)| {
            made += usize::from(matches!(command, Command::Branch { .. }));
            let sizes = matches!(command, Command::Sizes).then(|| self.open_at(number, made));
            let equal = matches!(command, Command::Equal(..)).then_some(None);
            sizes.into_iter().flatten().map(|(name, _)| Some(name)).chain(equal)
        })
    }

    /// The symbol of the operator of one of the trace's e-nodes.
    pub fn symbol(&self, node: &Node) -> &str {
        &self.operators[node.op() as usize]
    }

    /// Runs some commands on a backend that has run exactly those before them. Returns whether the
    /// last `run` among them, if there is one, ended in saturation.
    ///
    /// # Panics
    /// If the trace [has scoped runs](Self::has_scoped_runs) and the backend cannot do them.
    pub fn replay(
        &self,
        commands: Range<usize>,
        backend: &mut (impl Saturate<Node> + ?Sized),
        mut answer: impl FnMut(Answer<'_>),
    ) -> Option<bool> {
        let term = |range: &Range<u32>| &self.nodes[range.start as usize..range.end as usize];
        let mut made = self.commands[..commands.start]
            .iter()
            .filter(|c| matches!(c, Command::Branch { .. }))
            .count();
        let mut saturated = None;
        for number in commands {
            match &self.commands[number] {
                Command::Rule(rule) => backend.add_rule(Rule::clone(rule)),
                Command::Branch { parent } => {
                    made += 1;
                    assert_eq!(
                        backend.branch(*parent),
                        self.contexts[made].color,
                        "the backend is not fresh"
                    );
                }
                Command::Add(color, a) => backend.add_term(*color, term(a)),
                Command::Union(color, a, b) => backend.union_terms(*color, term(a), term(b)),
                Command::Close(color) => backend.close(*color),
                Command::Run(steps, Color::ROOT) => saturated = Some(backend.run(*steps).saturated),
                Command::Run(steps, color) => {
                    let progress = backend.run_below(*color, *steps);
                    saturated =
                        Some(progress.expect("the backend cannot run one context").saturated);
                }
                Command::Equal(color, a, b) => {
                    answer(Answer::Equal(backend.equal_terms(*color, term(a), term(b))))
                }
                Command::Sizes => {
                    for (name, color) in self.open_at(number, made) {
                        answer(Answer::Size(name, backend.size(color)));
                    }
                }
            }
        }
        saturated
    }
}
