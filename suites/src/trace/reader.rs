//! Reads and checks a trace, one command at a time.

use std::ops::Range;

use congruence::{Color, ColorTree, Fact, Rule, RuleError};
use egg::{ENodeOrVar, Id, PatternAst};
use rustc_hash::FxHashMap;

use super::{Command, Context, Trace};
use crate::text::sexp::{Arena, Dialect, Sexp};
use crate::{InputError, Node, Source};

type Result<T> = std::result::Result<T, InputError>;

/// Reads a trace, or gives its first fault.
pub fn read(source: &Source) -> Result<Trace> {
    let root = Context { name: "root".into(), color: Color::ROOT, closed_by: usize::MAX };
    let mut reader = Reader {
        text: source.text(),
        trace: Trace { commands: vec![], nodes: vec![], operators: vec![], contexts: vec![root] },
        tree: ColorTree::default(),
        colors: FxHashMap::from_iter([("root", Color::ROOT)]),
        operators: FxHashMap::default(),
    };
    let mut arena = Arena::new(source, Dialect::Trace)?;
    while let Some(index) = arena.read_next()? {
        reader.command(arena.get(index))?;
        arena.clear();
    }
    Ok(reader.trace)
}

struct Reader<'a> {
    text: &'a str,
    trace: Trace,
    tree: ColorTree,
    colors: FxHashMap<&'a str, Color>,
    operators: FxHashMap<(&'a str, usize), u32>,
}

fn usage(command: &str) -> Option<&'static str> {
    Some(match command {
        "rewrite" => "(rewrite LHS RHS)",
        "rule" => "(rule (FACT...) (FACT...))",
        "branch" => "(branch NAME PARENT)",
        "add" => "(add CONTEXT TERM...)",
        "union" => "(union CONTEXT TERM TERM)",
        "close" => "(close CONTEXT)",
        "run" => "(run N) or (run N CONTEXT)",
        "equal" => "(equal CONTEXT TERM TERM)",
        "sizes" => "(sizes)",
        _ => return None,
    })
}

fn steps(sexp: Sexp<'_>) -> Result<usize> {
    let number = sexp.atom().and_then(|text| text.parse().ok());
    number.ok_or_else(|| sexp.error("expected a whole number of steps"))
}

/// Calls `make` for each subterm, children first, and gives it the places of the children.
fn bottom_up<'s>(
    term: Sexp<'s>,
    mut make: impl FnMut(Sexp<'s>, &[Id]) -> Result<()>,
) -> Result<()> {
    let mut stack = vec![(term, term.items().skip(1), 0)];
    let (mut children, mut made) = (Vec::new(), 0);
    while let Some((term, args, first_child)) = stack.last_mut() {
        if let Some(arg) = args.next() {
            stack.push((arg, arg.items().skip(1), children.len()));
            continue;
        }
        make(term.items().next().unwrap_or(*term), &children[*first_child..])?;
        children.truncate(*first_child);
        children.push(Id::from(made));
        made += 1;
        stack.pop();
    }
    Ok(())
}

impl<'a> Reader<'a> {
    fn command(&mut self, sexp: Sexp<'_>) -> Result<()> {
        let name =
            sexp.head().ok_or_else(|| sexp.error("expected a command, such as (add root x)"))?;
        let args: Vec<Sexp<'_>> = sexp.items().skip(1).collect();
        let checked = |rule: std::result::Result<_, RuleError>| {
            rule.map(|rule| Command::Rule(Box::new(rule)))
                .map_err(|error| sexp.error(error.to_string()))
        };
        let command = match (name, &args[..]) {
            ("rewrite", &[lhs, rhs]) => {
                checked(Rule::rewrite(self.pattern(lhs)?, self.pattern(rhs)?))?
            }
            ("rule", &[given, then]) => checked(Rule::new(self.facts(given)?, self.facts(then)?))?,
            ("branch", &[name, parent]) => self.branch(name, parent)?,
            ("add", &[context, ref terms @ ..]) => {
                let color = self.color(context)?;
                for &term in terms {
                    let term = self.term(term)?;
                    self.trace.commands.push(Command::Add(color, term));
                }
                return Ok(());
            }
            ("union", &[at, a, b]) => Command::Union(self.color(at)?, self.term(a)?, self.term(b)?),
            ("equal", &[at, a, b]) => Command::Equal(self.color(at)?, self.term(a)?, self.term(b)?),
            ("close", &[context]) => self.close(context)?,
            ("run", &[number]) => Command::Run(steps(number)?, Color::ROOT),
            ("run", &[number, context]) => Command::Run(steps(number)?, self.color(context)?),
            ("sizes", []) => Command::Sizes,
            _ => {
                let expected = usage(name).map(|usage| format!("expected {usage}"));
                return Err(
                    sexp.error(expected.unwrap_or_else(|| format!("unknown command `{name}`")))
                );
            }
        };
        self.trace.commands.push(command);
        Ok(())
    }

    /// The text of an atom, borrowed from the source because the arena is reused.
    fn symbol(&self, sexp: Sexp<'_>) -> Result<&'a str> {
        let atom = sexp.atom().ok_or_else(|| sexp.error("expected a symbol"))?;
        Ok(&self.text[sexp.offset()..][..atom.len()])
    }

    fn color(&self, sexp: Sexp<'_>) -> Result<Color> {
        let name = self.symbol(sexp)?;
        match self.colors.get(name) {
            Some(&color) if self.tree.is_open(color) => Ok(color),
            Some(_) => Err(sexp.error(format!("the context `{name}` is closed"))),
            None => Err(sexp.error(format!("unknown context `{name}`"))),
        }
    }

    fn branch(&mut self, sexp: Sexp<'_>, parent: Sexp<'_>) -> Result<Command> {
        let (name, parent) = (self.symbol(sexp)?, self.color(parent)?);
        let color = self.tree.branch(parent);
        if self.colors.insert(name, color).is_some() {
            return Err(sexp.error(format!("the name `{name}` is used twice")));
        }
        self.trace.contexts.push(Context { name: name.into(), color, closed_by: usize::MAX });
        Ok(Command::Branch { parent })
    }

    fn close(&mut self, sexp: Sexp<'_>) -> Result<Command> {
        let color = self.color(sexp)?;
        if color == Color::ROOT {
            return Err(sexp.error("`root` cannot be closed"));
        }
        for closed in self.tree.close(color) {
            self.trace.contexts[closed.index()].closed_by = self.trace.commands.len();
        }
        Ok(Command::Close(color))
    }

    fn node(&mut self, symbol: &'a str, children: &[Id]) -> Node {
        let names = &mut self.trace.operators;
        let op = self.operators.entry((symbol, children.len())).or_insert_with(|| {
            names.push(symbol.into());
            names.len() as u32 - 1
        });
        Node::new(*op, children)
    }

    fn term(&mut self, sexp: Sexp<'_>) -> Result<Range<u32>> {
        let start = self.trace.nodes.len() as u32;
        bottom_up(sexp, |head, children| {
            let node = self.node(self.symbol(head)?, children);
            self.trace.nodes.push(node);
            Ok(())
        })?;
        Ok(start..self.trace.nodes.len() as u32)
    }

    fn pattern(&mut self, sexp: Sexp<'_>) -> Result<PatternAst<Node>> {
        let mut nodes = Vec::new();
        bottom_up(sexp, |head, children| {
            let symbol = self.symbol(head)?;
            nodes.push(match symbol.strip_prefix('?') {
                None => ENodeOrVar::ENode(self.node(symbol, children)),
                Some(_) if !children.is_empty() => {
                    return Err(head.error(format!("the variable {symbol} cannot be an operator")));
                }
                // egg would read `?#01` and `?#1` as one numbered variable, and refuse `?`.
                Some(name) => {
                    let prefix = if name.is_empty() || name.starts_with('#') { "? " } else { "?" };
                    ENodeOrVar::Var(format!("{prefix}{name}").parse().expect("a named variable"))
                }
            });
            Ok(())
        })?;
        Ok(nodes.into())
    }

    fn facts(&mut self, sexp: Sexp<'_>) -> Result<Vec<Fact<Node>>> {
        let facts = sexp.list().ok_or_else(|| sexp.error("expected a list of facts"))?;
        let fact = |fact: Sexp<'_>| match (fact.head(), fact.list().as_deref()) {
            (Some("="), Some(&[_, a, b])) => Ok(Fact::Equal(self.pattern(a)?, self.pattern(b)?)),
            (Some("="), _) => Err(fact.error("expected (= PATTERN PATTERN)")),
            _ => self.pattern(fact).map(Fact::Present),
        };
        facts.into_iter().map(fact).collect()
    }
}
