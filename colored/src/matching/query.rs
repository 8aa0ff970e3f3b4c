//! Compiles the premises of a rule into atoms over registers.

use congruence::Rule;
use egg::{ENodeOrVar, Language, Var};

use crate::graph::{CLASS_PLACE, Places, argument_place};
use crate::operators::{Op, Operators};

/// Holds one class during a match.
pub(crate) type Register = u32;

#[derive(Clone)]
pub(super) struct Atom {
    pub op: Op,
    pub class: Register,
    first_arg: u32,
    arity: u16,
    /// The places whose register occurs elsewhere too. Only a change there can make a new match.
    pub joins: Places,
}

#[derive(Clone)]
pub(crate) struct Query {
    pub(super) atoms: Box<[Atom]>,
    /// The arguments of all atoms, then the register of each variable.
    registers: Box<[Register]>,
    /// For each atom, the order in which a search that starts there visits all atoms.
    orders: Box<[u8]>,
    vars: u32,
    /// Holds the class of the first premise.
    pub root: Register,
    pub(super) register_count: u32,
}

impl Query {
    pub fn new<L: Language>(rule: &Rule<L>, operators: &Operators<L>) -> Self {
        let vars = rule.vars();
        let (mut atoms, mut registers) = (Vec::new(), Vec::new());
        // A small union-find over registers, for the two sides of each equality.
        let mut same_as: Vec<Register> = (0..vars.len() as Register).collect();
        let mut root_of_rule = None;
        for fact in rule.premises() {
            let mut first_root = None;
            for pattern in fact.patterns() {
                let mut held: Vec<Register> = Vec::with_capacity(pattern.len());
                for node in pattern {
                    held.push(match node {
                        ENodeOrVar::Var(var) => position(&vars, *var),
                        ENodeOrVar::ENode(node) => {
                            let class = same_as.len() as Register;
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
                same_as[root as usize] = *first_root.get_or_insert(root);
                root_of_rule.get_or_insert(root);
            }
        }
        registers.extend(0..vars.len() as Register);
        let classes = atoms.iter_mut().map(|atom| &mut atom.class);
        classes.chain(&mut registers).for_each(|held| *held = resolve(&same_as, *held));
        let mut query = Self {
            atoms: atoms.into(),
            registers: registers.into(),
            orders: Box::default(),
            vars: vars.len() as u32,
            root: root_of_rule.map_or(0, |root| resolve(&same_as, root)),
            register_count: same_as.len() as u32,
        };
        query.mark_joins();
        query.orders = (0..query.atoms.len()).flat_map(|start| query.plan(start)).collect();
        query
    }

    pub(super) fn args(&self, atom: &Atom) -> &[Register] {
        &self.registers[atom.first_arg as usize..][..atom.arity as usize]
    }

    pub fn is_empty(&self) -> bool {
        self.atoms.is_empty()
    }

    /// The register of each of [`Rule::vars`].
    pub fn var_registers(&self) -> &[Register] {
        &self.registers[self.registers.len() - self.vars as usize..]
    }

    pub(super) fn order(&self, start: usize) -> &[u8] {
        &self.orders[start * self.atoms.len()..][..self.atoms.len()]
    }

    pub(super) fn places(&self, atom: &Atom) -> impl Iterator<Item = (Places, Register)> + '_ {
        let args = self.args(atom).iter().enumerate();
        args.map(|(index, &arg)| (argument_place(index), arg)).chain([(CLASS_PLACE, atom.class)])
    }

    fn mark_joins(&mut self) {
        let mut occurrences = vec![0_u32; self.register_count as usize];
        for (_, register) in self.atoms.iter().flat_map(|atom| self.places(atom)) {
            occurrences[register as usize] += 1;
        }
        for index in 0..self.atoms.len() {
            let shared =
                self.places(&self.atoms[index]).filter(|&(_, r)| occurrences[r as usize] > 1);
            self.atoms[index].joins = shared.fold(0, |joins, (place, _)| joins | place);
        }
    }

    /// Visits next whichever atom is cheapest to reach from those already matched.
    fn plan(&self, start: usize) -> Vec<u8> {
        let mut bound = vec![false; self.register_count as usize];
        let mut waiting: Vec<usize> = (0..self.atoms.len()).collect();
        let mut order = Vec::with_capacity(waiting.len());
        let mut next = Some(start);
        while let Some(chosen) = next {
            waiting.retain(|&atom| atom != chosen);
            order.push(chosen as u8);
            self.places(&self.atoms[chosen]).for_each(|(_, held)| bound[held as usize] = true);
            next = waiting.iter().copied().min_by_key(|&index| {
                let atom = &self.atoms[index];
                let known = self.args(atom).iter().filter(|&&arg| bound[arg as usize]).count();
                let is_lookup = known == atom.arity as usize;
                match (bound[atom.class as usize], is_lookup, known > 0) {
                    (true, true, _) => 0,
                    (false, true, true) => 1,
                    (true, false, true) => 2,
                    (true, false, false) => 3,
                    (false, true, false) => 4,
                    (false, false, true) => 5,
                    (false, false, false) => 6,
                }
            });
        }
        order
    }
}

pub(super) fn position(vars: &[Var], var: Var) -> Register {
    let index = vars.iter().position(|&known| known == var);
    index.unwrap_or_else(|| panic!("the variable {var} is bound by no premise")) as Register
}

fn resolve(same_as: &[Register], mut register: Register) -> Register {
    while same_as[register as usize] != register {
        register = same_as[register as usize];
    }
    register
}
