//! Compiles the premises of a rule into atoms over registers.

use std::borrow::Cow;

use congruence::Rule;
use egg::{ENodeOrVar, Language, PatternAst, Var};
use smallvec::{SmallVec, smallvec};

use super::neighbours::Neighbours;
use crate::graph::operators::Op;
use crate::graph::variants::Variants;
use crate::graph::{CLASS_PLACE, Graph, Label, Places, Point, Register, Slot, argument_place};

/// Compiling a rule allocates only what it keeps, because provers make many small rule sets.
pub(super) type Short<T> = SmallVec<[T; 16]>;

/// The number under which the matches of a query are reported.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct QueryId(pub u32);

impl QueryId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, PartialEq, Eq)]
pub(super) struct Atom {
    /// [`Op::ANY`] takes the oldest row of each class, and ignores its arguments.
    pub op: Op,
    /// Where its class stands among the query's registers. Its arguments follow.
    first: u32,
    pub arity: u16,
    /// The places whose register occurs elsewhere too. Only a change there can make a new match.
    pub joins: Places,
}

#[derive(Clone, PartialEq, Eq)]
pub(crate) struct Query {
    /// Each atom comes after those of its arguments.
    pub(super) atoms: Box<[Atom]>,
    /// The places of all atoms, then the outputs.
    registers: Vec<Register>,
    places: u32,
    /// Holds the class of the first premise.
    pub root: Register,
    pub(super) register_count: u32,
    /// For each place, the atom of the subterm that is written there. Empty unless some subterm is
    /// written twice.
    subterms: Box<[Subterm]>,
}

/// The number of an atom, or `None` for a variable.
type Subterm = Option<u16>;

/// The two patterns of a disequality.
pub(crate) type Sides<L> = [PatternAst<L>; 2];

/// A query that is being compiled.
struct Draft {
    atoms: Short<Atom>,
    registers: SmallVec<[Register; 48]>,
    subterms: SmallVec<[Subterm; 48]>,
    /// A small union-find over registers, for the two sides of each equality.
    same_as: Short<Register>,
}

impl Draft {
    /// Returns the register of the pattern's class, and its atom.
    fn pattern<L: Language>(
        &mut self,
        pattern: &PatternAst<L>,
        vars: &[Var],
        number: &dyn Fn(&L) -> Op,
    ) -> (Register, Subterm) {
        let mut held = Short::new();
        for node in pattern {
            held.push(match node {
                ENodeOrVar::Var(var) => (position(vars, *var), None),
                ENodeOrVar::ENode(node) => {
                    let args = node.children().iter().map(|&child| held[usize::from(child)]);
                    self.atom(number(node), args)
                }
            });
        }
        held[pattern.len() - 1]
    }

    #[inline]
    fn atom(
        &mut self,
        op: Op,
        args: impl ExactSizeIterator<Item = (Register, Subterm)>,
    ) -> (Register, Subterm) {
        let Self { atoms, registers, subterms, same_as } = self;
        let first = registers.len();
        let arity = args.len();
        for (register, subterm) in
            std::iter::once((Register(same_as.len() as u32), None)).chain(args)
        {
            registers.push(register);
            subterms.push(subterm);
        }
        // A subterm that is written twice is matched once.
        let is_twin = |atom: &Atom| {
            atom.op == op && registers[atom.first as usize + 1..][..arity] == registers[first + 1..]
        };
        if let Some(twin) = atoms.iter().position(is_twin) {
            registers.truncate(first);
            subterms.truncate(first);
            return (registers[atoms[twin].first as usize], u16::try_from(twin).ok());
        }
        let arity = u16::try_from(arity).expect("a pattern is too wide");
        atoms.push(Atom { op, first: first as u32, arity, joins: 0 });
        same_as.push(registers[first]);
        (registers[first], u16::try_from(atoms.len() - 1).ok())
    }
}

/// Sets the [`Atom::joins`] of all atoms.
fn find_joins(atoms: &mut [Atom], places: &[Register], register_count: usize) {
    let mut occurrences: Short<u32> = smallvec![0; register_count];
    places.iter().for_each(|register| occurrences[register.index()] += 1);
    for atom in atoms.iter_mut().filter(|atom| atom.op != Op::ANY) {
        for place in 0..=usize::from(atom.arity) {
            if occurrences[places[atom.first as usize + place].index()] > 1 {
                atom.joins |= place.checked_sub(1).map_or(CLASS_PLACE, argument_place);
            }
        }
    }
}

impl Query {
    /// Its outputs are the classes of `vars`, which are those of [`Rule::vars`]. `number` gives the
    /// operator of an e-node.
    pub fn new<L: Language>(
        (rule, distinct): (&Rule<L>, &[Sides<L>]),
        vars: &[Var],
        number: &dyn Fn(&L) -> Op,
    ) -> Self {
        let same_as = (0..vars.len() as u32).map(Register).collect();
        let mut draft = Draft {
            atoms: Short::new(),
            registers: SmallVec::new(),
            subterms: SmallVec::new(),
            same_as,
        };
        let mut root_of_rule = None;
        for fact in rule.premises() {
            let mut first_root = None;
            for pattern in fact.patterns() {
                let (root, _) = draft.pattern(pattern, vars, number);
                let root = resolve(&draft.same_as, root);
                draft.same_as[root.index()] = *first_root.get_or_insert(root);
                root_of_rule.get_or_insert(root);
            }
        }
        for sides in distinct {
            let sides = sides.each_ref().map(|side| draft.pattern(side, vars, number));
            draft.atom(Op::DISTINCT, sides.into_iter());
        }
        let Draft { mut atoms, mut registers, subterms, same_as } = draft;
        registers.iter_mut().for_each(|held| *held = resolve(&same_as, *held));
        let outputs = (0..vars.len() as u32).map(|var| resolve(&same_as, Register(var)));
        for output in outputs.clone() {
            if !registers.contains(&output) {
                atoms.push(Atom { op: Op::ANY, first: registers.len() as u32, arity: 0, joins: 0 });
                registers.push(output);
            }
        }
        find_joins(&mut atoms, &registers, same_as.len());
        let mut is_used: Short<bool> = smallvec![false; atoms.len()];
        let mut used = subterms.iter().flatten();
        let has_twins = used.any(|&atom| std::mem::replace(&mut is_used[usize::from(atom)], true));
        let places = registers.len() as u32;
        registers.extend(outputs);
        Self {
            atoms: atoms[..].into(),
            registers: registers.to_vec(),
            places,
            root: root_of_rule.map_or(Register(0), |root| resolve(&same_as, root)),
            register_count: same_as.len() as u32,
            subterms: if has_twins { subterms[..].into() } else { Box::default() },
        }
    }

    /// The query in which each occurrence of a subterm has atoms of its own, if that can make a
    /// difference: two occurrences may match two variants. The outputs stay the same.
    pub(super) fn unshared(&self, variants: &Variants) -> Cow<'_, Self> {
        let is_loose = |atom: &Atom| variants.of(atom.op).is_some();
        if self.subterms.is_empty() || !self.atoms.iter().any(is_loose) {
            return Cow::Borrowed(self);
        }
        let mut atoms = self.atoms.to_vec();
        let mut registers = self.registers[..self.places as usize].to_vec();
        let mut register_count = self.register_count;
        let mut is_used = vec![false; atoms.len()];
        let mut waiting: Vec<(usize, Subterm)> =
            self.subterms.iter().copied().enumerate().collect();
        while let Some((place, subterm)) = waiting.pop() {
            let Some(at) = subterm.map(usize::from) else { continue };
            if std::mem::replace(&mut is_used[at], true) {
                let original = &self.atoms[at];
                let first = registers.len();
                atoms.push(Atom { first: first as u32, ..*original });
                registers.extend(self.places(original));
                registers[first] = Register(register_count);
                registers[place] = Register(register_count);
                register_count += 1;
                let below = self.subterms[original.first as usize..].iter().copied();
                waiting.extend((first..registers.len()).zip(below));
            }
        }
        find_joins(&mut atoms, &registers, register_count as usize);
        let places = registers.len() as u32;
        registers.extend(self.outputs());
        let atoms = atoms.into();
        Cow::Owned(Self {
            atoms,
            registers,
            places,
            register_count,
            subterms: Box::default(),
            ..*self
        })
    }

    /// The register of the atom's class, then those of its arguments.
    #[inline]
    pub(super) fn places(&self, atom: &Atom) -> &[Register] {
        &self.registers[atom.first as usize..][..=usize::from(atom.arity)]
    }

    /// The registers that a match reports.
    #[inline]
    pub fn outputs(&self) -> &[Register] {
        &self.registers[self.places as usize..]
    }

    #[inline]
    pub fn width(&self) -> usize {
        self.registers.len() - self.places as usize
    }

    /// Has matches report a register, and returns its place among the outputs.
    pub fn output(&mut self, register: Register) -> usize {
        self.outputs().iter().position(|&known| known == register).unwrap_or_else(|| {
            self.registers.reserve_exact(1);
            self.registers.push(register);
            self.outputs().len() - 1
        })
    }

    /// The register in which every match holds the class of `op(args)`, if there is one.
    pub(super) fn class_of(&self, op: Op, args: &[Register]) -> Option<Register> {
        let with_op = self.atoms.iter().filter(|atom| atom.op == op).map(|atom| self.places(atom));
        with_op.into_iter().find(|places| places[1..] == *args).map(|places| places[0])
    }

    /// The places of an atom whose register occurs in another atom. Late ones share a bit, and
    /// are left out.
    pub(super) fn links(&self, atom: usize) -> Places {
        let is_linked = |register: &Register| {
            let others = self.atoms.iter().enumerate().filter(|&(other, _)| other != atom);
            others.into_iter().any(|(_, other)| self.places(other).contains(register))
        };
        let places = (0..Places::BITS - 1).zip(self.places(&self.atoms[atom]));
        places
            .filter(|(_, register)| is_linked(register))
            .fold(0, |links, (place, _)| links | 1 << place)
    }

    /// The operators that must surround a row of `atom` for the atoms not yet `visited` to match.
    pub(super) fn needs(&self, atom: &Atom, visited: &[u8]) -> Neighbours {
        let own = self.places(atom);
        let mut needs = [0; 4];
        for (_, other) in (0..=u8::MAX)
            .zip(&self.atoms)
            .filter(|(at, other)| other.op != Op::ANY && !visited.contains(at))
        {
            let bit = other.op.filter_bit();
            let places = self.places(other);
            needs[0] |= if places[1..].contains(&own[0]) { bit } else { 0 };
            for (needed, &register) in needs[1..].iter_mut().zip(own) {
                *needed |= if places[0] == register { bit } else { 0 };
            }
        }
        Neighbours(needs)
    }

    /// Whether these rows, one for each atom, make a match that they did not make at `known`.
    ///
    /// With a `start`, that must be the last atom whose row has changed, so that a search from all
    /// changed rows reports the match once.
    pub(super) fn is_news(
        &self,
        graph: &Graph,
        rows: &[Slot],
        known: Point,
        start: Option<usize>,
    ) -> bool {
        let mut last = None;
        let mut has_new_row = false;
        for (at, (atom, &row)) in self.atoms.iter().zip(rows).enumerate() {
            has_new_row |= row >= known.rows;
            if row >= known.rows || graph.changed(row) & atom.joins != 0 {
                last = Some(at);
            }
        }
        last.is_some()
            && (start.is_none() || last == start)
            && (has_new_row || !self.held_at(graph, rows, known))
    }

    /// Whether old rows already made a match. Relabelling alone does not make it new.
    fn held_at(&self, graph: &Graph, rows: &[Slot], known: Point) -> bool {
        let mut few = [Label::NONE; 16];
        let mut many = Vec::new();
        let labels = few.get_mut(..self.register_count as usize).unwrap_or_else(|| {
            many.resize(self.register_count as usize, Label::NONE);
            &mut many
        });
        for (atom, &row) in self.atoms.iter().zip(rows) {
            let changed = graph.changed(row);
            for (place, register) in self.places(atom).iter().enumerate() {
                let slot = if place == 0 { row } else { graph.arg(row, place - 1) };
                let label = if changed == 0 {
                    graph.label(slot)
                } else {
                    graph.label_at(slot, known.clock)
                };
                let other = std::mem::replace(&mut labels[register.index()], label);
                if other != Label::NONE && other != label {
                    return false;
                }
            }
        }
        true
    }
}

pub(super) fn position(vars: &[Var], var: Var) -> Register {
    let index = vars.iter().position(|&known| known == var);
    Register(index.unwrap_or_else(|| panic!("the variable {var} is bound by no premise")) as u32)
}

fn resolve(same_as: &[Register], mut register: Register) -> Register {
    while same_as[register.index()] != register {
        register = same_as[register.index()];
    }
    register
}
