//! Compiles the premises of a rule into atoms over registers.

use congruence::Rule;
use egg::{ENodeOrVar, Language, Var};
use smallvec::{SmallVec, smallvec};

use super::neighbours::Neighbours;
use crate::graph::operators::{Op, Operators};
use crate::graph::{CLASS_PLACE, Places, Register, argument_place};

/// Compiling a rule allocates only what it keeps, because provers make many small rule sets.
pub(super) type Short<T> = SmallVec<[T; 16]>;

#[derive(Clone)]
pub(super) struct Atom {
    pub op: Op,
    pub class: Register,
    first_arg: u32,
    pub arity: u16,
    /// The places whose register occurs elsewhere too. Only a change there can make a new match.
    pub joins: Places,
}

/// Where the register of a place gets its class.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Binding {
    /// Here.
    New,
    /// At an atom that was visited before.
    Earlier,
    /// At another place of this atom.
    Repeated,
}

#[derive(Clone, Copy)]
pub(super) struct Step {
    pub atom: u8,
    pub class: Binding,
}

/// The class or one argument of an atom.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub atom: u8,
    at: u16,
}

impl Place {
    pub fn arg(self) -> Option<usize> {
        usize::from(self.at).checked_sub(1)
    }
}

#[derive(Clone)]
pub(crate) struct Query {
    pub(super) atoms: Box<[Atom]>,
    /// The arguments of all atoms, then the register of each variable.
    registers: Box<[Register]>,
    /// For each atom, the order in which a search that starts there visits all atoms.
    steps: Box<[Step]>,
    /// For each such search, what it does at each argument.
    bindings: Box<[Binding]>,
    /// The pairs of places that must hold one class.
    links: Box<[[Place; 2]]>,
    vars: u32,
    /// Holds the class of the first premise.
    pub root: Register,
    pub(super) register_count: u32,
}

impl Query {
    pub fn new<L: Language>(rule: &Rule<L>, operators: &Operators<L>) -> Self {
        let vars = rule.vars();
        let (mut atoms, mut registers) = (Short::new(), Short::new());
        // A small union-find over registers, for the two sides of each equality.
        let mut same_as: Short<Register> = (0..vars.len() as u32).map(Register).collect();
        let mut root_of_rule = None;
        for fact in rule.premises() {
            let mut first_root = None;
            for pattern in fact.patterns() {
                let mut held: Short<Register> = Short::new();
                for node in pattern {
                    held.push(match node {
                        ENodeOrVar::Var(var) => position(&vars, *var),
                        ENodeOrVar::ENode(node) => {
                            let class = Register(same_as.len() as u32);
                            same_as.push(class);
                            atoms.push(Atom {
                                op: operators.intern(node),
                                class,
                                first_arg: registers.len() as u32,
                                arity: u16::try_from(node.len()).expect("a pattern is too wide"),
                                joins: 0,
                            });
                            node.for_each(|child| registers.push(held[usize::from(child)]));
                            class
                        }
                    });
                }
                let root = resolve(&same_as, held[pattern.len() - 1]);
                same_as[root.index()] = *first_root.get_or_insert(root);
                root_of_rule.get_or_insert(root);
            }
        }
        registers.extend((0..vars.len() as u32).map(Register));
        let classes = atoms.iter_mut().map(|atom| &mut atom.class);
        classes.chain(&mut registers).for_each(|held| *held = resolve(&same_as, *held));
        let mut query = Self {
            atoms: atoms[..].into(),
            registers: registers[..].into(),
            steps: Box::default(),
            bindings: Box::default(),
            links: Box::default(),
            vars: vars.len() as u32,
            root: root_of_rule.map_or(Register(0), |root| resolve(&same_as, root)),
            register_count: same_as.len() as u32,
        };
        query.find_joins();
        query.plan();
        query
    }

    #[inline]
    pub(super) fn args(&self, atom: &Atom) -> &[Register] {
        &self.registers[atom.first_arg as usize..atom.first_arg as usize + atom.arity as usize]
    }

    pub fn is_empty(&self) -> bool {
        self.atoms.is_empty()
    }

    /// The register of each of [`Rule::vars`].
    #[inline]
    pub fn var_registers(&self) -> &[Register] {
        &self.registers[self.registers.len() - self.vars as usize..]
    }

    #[inline]
    fn arg_count(&self) -> usize {
        self.registers.len() - self.vars as usize
    }

    #[inline]
    pub(super) fn steps(&self, start: u8) -> &[Step] {
        &self.steps[usize::from(start) * self.atoms.len()..][..self.atoms.len()]
    }

    #[inline]
    pub(super) fn bindings(&self, start: u8, atom: &Atom) -> &[Binding] {
        let first = usize::from(start) * self.arg_count() + atom.first_arg as usize;
        &self.bindings[first..first + atom.arity as usize]
    }

    pub(super) fn links(&self) -> &[[Place; 2]] {
        &self.links
    }

    /// The operators that must surround a row for it to match `atom`.
    pub(super) fn needs(&self, atom: &Atom) -> Neighbours {
        let ops = |is_linked: &dyn Fn(&Atom) -> bool| {
            self.atoms
                .iter()
                .filter(|other| is_linked(other))
                .fold(0, |ops, other| ops | other.op.filter_bit())
        };
        let members = |register| ops(&|other| other.class == register);
        let users = ops(&|other| self.args(other).contains(&atom.class));
        Neighbours::new(members(atom.class), users, self.args(atom).iter().map(|&arg| members(arg)))
    }

    fn find_joins(&mut self) {
        let mut first: Short<Option<Place>> = smallvec![None; self.register_count as usize];
        let mut links = Short::new();
        for (index, atom) in self.atoms.iter().enumerate() {
            for (at, &register) in [atom.class].iter().chain(self.args(atom)).enumerate() {
                let place = Place { atom: index as u8, at: at as u16 };
                links.extend(first[register.index()].replace(place).map(|other| [other, place]));
            }
        }
        for place in links.as_flattened() {
            self.atoms[usize::from(place.atom)].joins |=
                place.arg().map_or(CLASS_PLACE, argument_place);
        }
        self.links = links[..].into();
    }

    /// From each start, visits next whichever atom is cheapest to reach from those matched.
    fn plan(&mut self) {
        let (count, args) = (self.atoms.len(), self.arg_count());
        let mut steps = Vec::with_capacity(count * count);
        let mut bindings = vec![Binding::New; count * args];
        let (mut bound_at, mut waiting) = (Short::new(), Short::new());
        for start in 0..count {
            bound_at.clear();
            bound_at.resize(self.register_count as usize, None);
            waiting.extend(0..count);
            let mut next = Some(start);
            while let Some(chosen) = next {
                waiting.retain(|&mut atom| atom != chosen);
                let mut bind = |register: Register| match bound_at[register.index()] {
                    Some(atom) if atom == chosen => Binding::Repeated,
                    Some(_) => Binding::Earlier,
                    None => {
                        bound_at[register.index()] = Some(chosen);
                        Binding::New
                    }
                };
                let atom = &self.atoms[chosen];
                steps.push(Step { atom: chosen as u8, class: bind(atom.class) });
                for (at, &arg) in self.args(atom).iter().enumerate() {
                    bindings[start * args + atom.first_arg as usize + at] = bind(arg);
                }
                let is_bound = |register: Register| bound_at[register.index()].is_some();
                next =
                    waiting.iter().copied().min_by_key(|&at| self.cost(&self.atoms[at], is_bound));
            }
        }
        (self.steps, self.bindings) = (steps.into(), bindings.into());
    }

    fn cost(&self, atom: &Atom, is_bound: impl Fn(Register) -> bool) -> u8 {
        let known = self.args(atom).iter().filter(|&&arg| is_bound(arg)).count();
        let is_lookup = known == atom.arity as usize;
        match (is_bound(atom.class), is_lookup, known > 0) {
            (true, true, _) => 0,
            (false, true, true) => 1,
            (true, false, true) => 2,
            (true, false, false) => 3,
            (false, true, false) => 4,
            (false, false, true) => 5,
            (false, false, false) => 6,
        }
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
