//! The reader of SMT-LIB 2.5 to 2.7, and of the TIP dialect. `docs/formats.md` says what it does
//! with each construct.
//!
//! It is our own because the published parsers reject `(declare-datatypes () ...)`, which the
//! paper's problems use.

mod applications;
mod binders;
mod builtins;
mod commands;
mod datatypes;
mod declarations;
mod definitions;
mod functions;
mod goals;
mod position;
mod renaming;
mod sorts;
mod stainless;
mod symbols;
mod terms;
mod theories;
mod triggers;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::logic::{FunctionId, SortId, TermId};
use crate::text::sexp::{Arena, Dialect, Sexp};
use crate::{Axiom, Goal, InputError, Source, Theory};
use goals::{Assertion, Stated};
use sorts::SortName;
use symbols::{DeclId, Symbols};
use terms::Alias;

/// The largest problem file that is read.
pub const MAX_FILE_BYTES: u64 = 64 << 20;

/// Reads a file, or gives its first fault.
pub fn read(source: &Source) -> std::result::Result<Theory, InputError> {
    read_as(source, false)
}

/// Reads the axioms and definitions that hold at the end of a file, which needs no goal. The last
/// goal is `true`, and has them all. Polymorphic functions are taken at the sort `Int`.
pub fn read_axioms(source: &Source) -> std::result::Result<Theory, InputError> {
    read_as(source, true)
}

fn read_as(source: &Source, wants_axioms: bool) -> std::result::Result<Theory, InputError> {
    let mut arena = Arena::new(source, Dialect::SmtLib)?;
    let mut commands = Vec::new();
    while let Some(index) = arena.read_next()? {
        if arena.get(index).head() == Some("exit") {
            break;
        }
        commands.push(index);
    }
    let mut reader = Reader::new(source);
    let done = commands.into_iter().try_for_each(|index| reader.command(arena.get(index)));
    done.and_then(|()| {
        reader.end_query()?;
        if wants_axioms {
            reader.state_axioms();
        }
        reader.finish()
    })
    .map_err(|Fault { offset, cause, .. }| source.error(offset, cause))
}

/// Why a command could not be read.
struct Fault {
    offset: usize,
    cause: String,
    /// The input is valid, but uses a theory that we lack.
    is_unsupported: bool,
}

type Result<T> = std::result::Result<T, Fault>;

fn fault<T>(at: Sexp<'_>, cause: impl Into<String>) -> Result<T> {
    Err(Fault { offset: at.offset(), cause: cause.into(), is_unsupported: false })
}

fn unsupported<T>(at: Sexp<'_>, what: impl std::fmt::Display) -> Result<T> {
    Err(Fault {
        offset: at.offset(),
        cause: format!("{what} is not supported"),
        is_unsupported: true,
    })
}

fn list<'a>(sexp: Sexp<'a>, expected: &str) -> Result<Vec<Sexp<'a>>> {
    sexp.list().map_or_else(|| fault(sexp, format!("expected {expected}")), Ok)
}

fn symbol(sexp: Sexp<'_>) -> Result<&str> {
    sexp.symbol().map_or_else(|| fault(sexp, "expected a symbol"), Ok)
}

/// Runs a step of a recursion, on a new piece of stack if this one is nearly used up.
fn deeper<T>(step: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(256 << 10, 8 << 20, step)
}

/// Names that can be hidden by later ones, and taken back in reverse order.
struct Scoped<'a, T> {
    meanings: FxHashMap<&'a str, Vec<T>>,
    order: Vec<&'a str>,
}

impl<'a, T> Scoped<'a, T> {
    fn new() -> Self {
        Self { meanings: FxHashMap::default(), order: Vec::new() }
    }

    fn all(&self, name: &str) -> &[T] {
        self.meanings.get(name).map_or(&[], Vec::as_slice)
    }

    fn get(&self, name: &str) -> Option<&T> {
        self.all(name).last()
    }

    fn bind(&mut self, name: &'a str, meaning: T) {
        self.meanings.entry(name).or_default().push(meaning);
        self.order.push(name);
    }

    fn len(&self) -> usize {
        self.order.len()
    }

    fn truncate(&mut self, len: usize) {
        for name in self.order.drain(len.min(self.order.len())..) {
            self.meanings.get_mut(name).and_then(Vec::pop);
        }
    }
}

/// What `pop` returns to, and how many levels were pushed there.
#[derive(Clone, Copy, Default)]
struct Frame {
    sorts: usize,
    functions: usize,
    assertions: usize,
    denied_goals: usize,
    levels: u64,
}

struct Reader<'a> {
    source: &'a Source,
    symbols: Symbols,
    sorts: Scoped<'a, SortName>,
    functions: Scoped<'a, DeclId>,
    locals: Scoped<'a, TermId>,
    /// The type variables of the `par` that is being read.
    parameters: Vec<SortId>,
    assertions: Vec<Assertion<'a>>,
    frames: Vec<Frame>,
    /// The defining axioms of each instance of a function, once they have been needed.
    definitions: FxHashMap<FunctionId, Vec<Axiom>>,
    goals: Vec<(Option<&'a str>, Goal)>,
    /// The terms that `:named` has named.
    aliases: FxHashMap<DeclId, Alias<'a>>,
    /// The predicates that `datatype-invariant` has defined.
    invariants: Vec<DeclId>,
    /// Something was left out that may constrain the models of all later goals.
    has_lost_assertions: bool,
    /// The names that stand for terms which were left out.
    lost_aliases: FxHashSet<&'a str>,
    /// The last `prove` or `assert-not`, until a `check-sat` or a `pop` ends its query.
    stated: Option<Stated<'a>>,
    /// The goals of `assert-not` in scope. Their negations are asserted too, but are no axioms.
    denied_goals: usize,
    /// Where the leading quantifiers of the formula being read end.
    prefix_end: usize,
    /// Whether the formula being read has a quantifier that is existential, or universal, for it.
    has_existential: bool,
    has_universal: bool,
    /// The sort parameters of SMT-LIB 2.7 that the current command names.
    implicit_parameters: Vec<SortId>,
    /// The option `:global-declarations`.
    keeps_declarations: bool,
    /// The file writes function sorts with `->`, so functions take one argument at a time.
    is_curried: bool,
    /// The closure for a function with so many of its arguments.
    partial_applications: FxHashMap<(FunctionId, usize), FunctionId>,
    /// Z3's `List` and its functions, once they have been used.
    list: Option<theories::List>,
    /// Where the file's own `and`, `not` and so on have turned out not to fit.
    core_uses: FxHashSet<usize>,
    warnings: Vec<InputError>,
    /// The offset and the line of the current command.
    place: (usize, usize),
}

impl<'a> Reader<'a> {
    fn new(source: &'a Source) -> Self {
        Self {
            source,
            symbols: Symbols::new(),
            sorts: Scoped::new(),
            functions: Scoped::new(),
            locals: Scoped::new(),
            parameters: Vec::new(),
            assertions: Vec::new(),
            frames: Vec::new(),
            definitions: FxHashMap::default(),
            goals: Vec::new(),
            aliases: FxHashMap::default(),
            invariants: Vec::new(),
            has_lost_assertions: false,
            lost_aliases: FxHashSet::default(),
            stated: None,
            denied_goals: 0,
            prefix_end: 0,
            has_existential: false,
            has_universal: false,
            implicit_parameters: Vec::new(),
            keeps_declarations: false,
            is_curried: false,
            partial_applications: FxHashMap::default(),
            list: None,
            core_uses: FxHashSet::default(),
            warnings: Vec::new(),
            place: (0, 1),
        }
    }

    fn warn(&mut self, offset: usize, cause: impl Into<String>) {
        /// Finding the line of a warning costs the length of the file.
        const MAX_WARNINGS: usize = 100;
        let warning = match self.warnings.len() {
            ..MAX_WARNINGS => self.source.error(offset, cause),
            MAX_WARNINGS => self.source.error(offset, "more is left out from here on"),
            _ => return,
        };
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    /// Turns the use of a theory that we lack into a warning and `None`.
    fn unless_unsupported<T>(
        &mut self,
        effect: &str,
        read: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<Option<T>> {
        let locals = self.locals.len();
        match read(self) {
            Err(Fault { offset, cause, is_unsupported: true }) => {
                self.locals.truncate(locals);
                self.warn(offset, format!("{cause}, so {effect}"));
                Ok(None)
            }
            result => result.map(Some),
        }
    }
}
