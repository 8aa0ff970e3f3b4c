//! The tree of cases, and how it is shown.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::ops::Range;
use std::rc::Rc;

use congruence::{Color, Size};
use dashu_int::IBig;
use suites::logic::{FunctionId, SortId, Store};

use crate::search::growth::Growth;
use crate::search::smallest::Tree;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum State {
    Open,
    /// Its assumptions cannot all hold. Under the negated goal, that proves the case.
    Contradictory,
    /// It outgrew the budget of e-nodes, or was about to.
    Abandoned,
    /// An ancestor was closed.
    Dropped,
}

pub(crate) struct Case {
    pub color: Color,
    /// The index of the split that made it. The root has none, and holds 0.
    pub split: u32,
    pub state: State,
    pub growth: Growth,
}

#[derive(Clone)]
pub(crate) enum Reason {
    /// One case, which assumes the premises of the goal.
    Premises,
    /// A case for each constructor, with the hypothesis for its fields. For an integer, the term
    /// says that it is above its bound.
    Induction(Rc<Tree>, SortId),
    /// A case for each constructor.
    Constructors(Rc<Tree>, SortId),
}

pub(crate) struct Split {
    pub parent: u32,
    pub cases: Range<u32>,
    pub reason: Reason,
    /// The constructor of its first case. Depth first, each case is a split of its own.
    pub first: u32,
}

/// A case has the index of its color.
pub(crate) struct Cases {
    pub cases: Vec<Case>,
    pub splits: Vec<Split>,
    /// The cases that were open at the last sweep or are newer, oldest first.
    pub alive: Vec<Color>,
    /// The cases that were dropped while open, with their last sizes.
    pub dropped: Vec<(Color, Size)>,
}

/// Prints cases in the names of the problem's file.
pub(crate) struct Printer<'a> {
    pub store: &'a Store,
    pub literals: &'a BTreeMap<FunctionId, IBig>,
    pub operators: &'a BTreeMap<FunctionId, &'static str>,
    pub cases: &'a Cases,
}

impl Cases {
    pub fn new() -> Self {
        Self {
            cases: vec![Case {
                color: Color::ROOT,
                split: 0,
                state: State::Open,
                growth: Growth::default(),
            }],
            splits: Vec::new(),
            alive: vec![Color::ROOT],
            dropped: Vec::new(),
        }
    }

    pub fn state(&self, color: Color) -> State {
        self.cases[color.index()].state
    }

    pub fn parent(&self, color: Color) -> Option<Color> {
        let split = self
            .splits
            .get(self.cases[color.index()].split as usize)
            .filter(|_| color != Color::ROOT)?;
        Some(self.cases[split.parent as usize].color)
    }

    pub fn of(&self, split: &Split) -> &[Case] {
        &self.cases[split.cases.start as usize..split.cases.end as usize]
    }

    /// Why a color was made. The root has no reason.
    pub fn reason(&self, color: Color) -> Option<&Reason> {
        self.parent(color).map(|_| &self.splits[self.cases[color.index()].split as usize].reason)
    }

    /// The first split of `color` whose cases are all contradictory.
    pub fn refutation(&self, color: Color) -> Option<&Split> {
        let mut splits = self.splits.iter().filter(|split| split.parent as usize == color.index());
        splits.find(|split| self.of(split).iter().all(|case| case.state == State::Contradictory))
    }

    /// Marks the open cases whose ancestor is not.
    pub fn drop_orphans(&mut self) {
        for &color in &self.alive {
            if self.state(color) == State::Open
                && self.parent(color).is_some_and(|parent| self.state(parent) != State::Open)
            {
                self.cases[color.index()].state = State::Dropped;
            }
        }
    }

    pub fn open(&self) -> impl Iterator<Item = Color> + '_ {
        self.alive.iter().copied().filter(|&color| self.state(color) == State::Open)
    }
}

impl Printer<'_> {
    pub fn name(&self, function: FunctionId) -> String {
        if let Some(value) = self.literals.get(&function) {
            return value.to_string();
        } else if let Some(&sign) = self.operators.get(&function) {
            return sign.into();
        }
        if function.0 as usize >= self.store.functions().len() {
            return "smaller".into();
        }
        let name = self.store[function].name.replace(char::is_control, " ");
        let needs_bars = name.is_empty() || name.contains([' ', '(', ')', ';']);
        if needs_bars { format!("|{name}|") } else { name }
    }

    fn call(&self, function: FunctionId, args: impl Iterator<Item = String>) -> String {
        match args.collect::<Vec<_>>().join(" ") {
            args if args.is_empty() => self.name(function),
            args => format!("({} {args})", self.name(function)),
        }
    }

    fn term(&self, tree: &Tree) -> String {
        self.call(tree.function, tree.args.iter().map(|arg| self.term(arg)))
    }

    /// What a color assumes beyond its parent.
    pub fn assumption(&self, color: Color) -> String {
        if color == Color::ROOT {
            return "the axioms".into();
        }
        let split = &self.cases.splits[self.cases.cases[color.index()].split as usize];
        let (prefix, term, sort) = match &split.reason {
            Reason::Premises => return "the goal".into(),
            Reason::Induction(term, sort) => ("induction", self.term(term), sort),
            Reason::Constructors(term, sort) => ("case", self.term(term), sort),
        };
        let constructor = &self.store[*sort].constructors
            [color.index() + split.first as usize - split.cases.start as usize];
        let fields =
            constructor.selectors.iter().map(|&field| self.call(field, [term.clone()].into_iter()));
        format!("{prefix} {term} = {}", self.call(constructor.function, fields))
    }

    /// The cases of a refutation, indented. Below a case that is proved, it shows the split that
    /// proved it, if one did. Below one that is not, it shows the first split.
    pub fn tree(&self) -> String {
        let mut below: BTreeMap<usize, &Split> = BTreeMap::new();
        for split in &self.cases.splits {
            let is_complete =
                self.cases.of(split).iter().all(|case| case.state == State::Contradictory);
            if is_complete || self.cases.cases[split.parent as usize].state != State::Contradictory
            {
                below.entry(split.parent as usize).or_insert(split);
            }
        }
        let (mut text, mut stack) = (String::new(), vec![(Color::ROOT, 0)]);
        while let Some((color, depth)) = stack.pop() {
            let split = below.get(&color.index());
            let status = match (self.cases.state(color), split) {
                (State::Contradictory, _) => ": proved",
                (State::Abandoned, _) => ": given up, too many e-nodes",
                (_, None) => ": open",
                (_, Some(_)) => "",
            };
            if depth > 0 {
                let _ = writeln!(text, "{}{}{status}", "  ".repeat(depth), self.assumption(color));
            }
            let cases = split.into_iter().flat_map(|split| self.cases.of(split).iter().rev());
            stack.extend(cases.map(|case| (case.color, depth + 1)));
        }
        text
    }
}
