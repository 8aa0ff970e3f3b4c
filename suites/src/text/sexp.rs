//! S-expressions, read without recursion into one flat arena.

use crate::text::source::{InputError, Source};

/// The deepest nesting of parentheses that the readers accept.
pub const MAX_NESTING: usize = 100_000;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Dialect {
    /// `|` and `"` quote.
    SmtLib,
    /// Only white space, parentheses and `;` are special.
    Trace,
}

#[derive(Clone, Copy)]
struct Entry {
    start: u32,
    /// For an atom, where its text ends. For a list, the number of entries inside it.
    extent: u32,
}

/// Expressions in the order of their first characters.
pub(crate) struct Arena<'a> {
    source: &'a Source,
    dialect: Dialect,
    position: usize,
    entries: Vec<Entry>,
}

impl<'a> Arena<'a> {
    pub fn new(source: &'a Source, dialect: Dialect) -> Result<Self, InputError> {
        if u32::try_from(source.text().len()).is_err() {
            return Err(InputError::new(source.name(), "the text is larger than 4 GiB"));
        }
        Ok(Self { source, dialect, position: 0, entries: Vec::new() })
    }

    pub fn clear(&mut self) {
        self.entries.clear();
    }

    pub fn get(&self, index: usize) -> Sexp<'_> {
        Sexp { source: self.source, dialect: self.dialect, entries: &self.entries[index..] }
    }

    /// Reads one more top-level expression, and returns its index.
    pub fn read_next(&mut self) -> Result<Option<usize>, InputError> {
        let (text, first) = (self.source.text(), self.entries.len());
        let mut open: Vec<usize> = Vec::new();
        loop {
            let rest = text[self.position..].trim_start();
            let start = text.len() - rest.len();
            let fault = |cause: String| Err(self.source.error(start, cause));
            let length = match rest.as_bytes().first() {
                None => {
                    let Some(&list) = open.first() else { return Ok(None) };
                    return Err(self.get(list).error("this parenthesis is never closed"));
                }
                Some(b';') => {
                    self.position = start + rest.find('\n').unwrap_or(rest.len());
                    continue;
                }
                Some(b'(') if open.len() == MAX_NESTING => {
                    return fault(format!(
                        "parentheses nest deeper than the limit of {MAX_NESTING}"
                    ));
                }
                Some(b'(') => {
                    open.push(self.entries.len());
                    self.entries.push(Entry { start: start as u32, extent: 0 });
                    1
                }
                Some(b')') => {
                    let Some(list) = open.pop() else {
                        return fault("this parenthesis closes nothing".into());
                    };
                    self.entries[list].extent = (self.entries.len() - list - 1) as u32;
                    1
                }
                Some(_) => {
                    let Some(length) = self.atom_length(rest) else {
                        return fault(format!("this {} is never closed", &rest[..1]));
                    };
                    self.entries
                        .push(Entry { start: start as u32, extent: (start + length) as u32 });
                    length
                }
            };
            self.position = start + length;
            if open.is_empty() {
                return Ok(Some(first));
            }
        }
    }

    fn atom_length(&self, text: &str) -> Option<usize> {
        let quotes = |c| self.dialect == Dialect::SmtLib && matches!(c, '|' | '"');
        let Some(quote) = text.chars().next().filter(|&c| quotes(c)) else {
            let ends = |c: char| c.is_whitespace() || matches!(c, '(' | ')' | ';') || quotes(c);
            return Some(text.find(ends).unwrap_or(text.len()));
        };
        let mut length = 0;
        loop {
            length += text[length + 1..].find(quote)? + 2;
            // Inside a string, a doubled quote stands for one.
            if quote == '|' || !text[length..].starts_with('"') {
                return Some(length);
            }
        }
    }
}

/// An expression in an [`Arena`].
#[derive(Clone, Copy)]
pub(crate) struct Sexp<'a> {
    source: &'a Source,
    dialect: Dialect,
    /// Its own entry comes first.
    entries: &'a [Entry],
}

impl<'a> Sexp<'a> {
    pub fn offset(self) -> usize {
        self.entries[0].start as usize
    }

    pub fn error(self, cause: impl Into<String>) -> InputError {
        self.source.error(self.offset(), cause)
    }

    fn is_list(self) -> bool {
        self.source.text().as_bytes()[self.offset()] == b'('
    }

    /// The text of an atom as it was written.
    pub fn atom(self) -> Option<&'a str> {
        (!self.is_list())
            .then(|| &self.source.text()[self.offset()..self.entries[0].extent as usize])
    }

    /// The text of an atom, without the bars of a quoted symbol.
    pub fn symbol(self) -> Option<&'a str> {
        let atom = self.atom()?;
        let is_quoted = self.dialect == Dialect::SmtLib && atom.starts_with('|');
        Some(if is_quoted { &atom[1..atom.len() - 1] } else { atom })
    }

    /// The items of a list. An atom has none.
    pub fn items(self) -> impl Iterator<Item = Sexp<'a>> + Clone {
        let size =
            |sexp: Self| 1 + if sexp.is_list() { sexp.entries[0].extent as usize } else { 0 };
        let mut entries = &self.entries[1..size(self)];
        std::iter::from_fn(move || {
            entries.first()?;
            let item = Sexp { entries, ..self };
            entries = &entries[size(item)..];
            Some(item)
        })
    }

    /// Every atom inside it, however deep.
    pub fn atoms(self) -> impl Iterator<Item = Sexp<'a>> {
        let size = 1 + if self.is_list() { self.entries[0].extent as usize } else { 0 };
        let all = (0..size).map(move |at| Sexp { entries: &self.entries[at..], ..self });
        all.filter(|sexp| !sexp.is_list())
    }

    pub fn list(self) -> Option<Vec<Sexp<'a>>> {
        self.is_list().then(|| self.items().collect())
    }

    /// The first item of a list, if that is an atom.
    pub fn head(self) -> Option<&'a str> {
        self.items().next()?.atom()
    }
}
