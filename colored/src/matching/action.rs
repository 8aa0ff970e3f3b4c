//! Compiles the conclusions of a rule, and applies them to a match.

use congruence::Fact;
use egg::{ENodeOrVar, Language, PatternAst, Var};

use super::query::{Short, position};
use crate::graph::operators::{Op, Operators};
use crate::graph::{Graph, Register, Slot, with_key};

#[derive(Clone)]
enum Instruction {
    /// Adds a row, into the class of a register unless that is `NONE`, and holds it in a new one.
    Add {
        op: Op,
        arity: u32,
        into: Register,
    },
    Union(Register, Register),
}

/// A straight-line program whose first registers are the variables of the rule.
#[derive(Clone)]
pub(crate) struct Action {
    instructions: Box<[Instruction]>,
    args: Box<[Register]>,
}

struct Builder<'a, L> {
    vars: &'a [Var],
    operators: &'a Operators<L>,
    instructions: Short<Instruction>,
    args: Short<Register>,
    registers: u32,
}

impl<'a, L: Language> Builder<'a, L> {
    fn new(vars: &'a [Var], operators: &'a Operators<L>) -> Self {
        let registers = vars.len() as u32;
        Self { vars, operators, instructions: Short::new(), args: Short::new(), registers }
    }

    fn finish(self) -> Action {
        Action { instructions: self.instructions[..].into(), args: self.args[..].into() }
    }

    /// The root goes straight into its class: a class of its own would be merged away at once.
    fn build(&mut self, pattern: &PatternAst<L>, into: Register) -> Register {
        let mut held: Short<Register> = Short::new();
        for (index, node) in pattern.iter().enumerate() {
            let into = if index + 1 == pattern.len() { into } else { Register::NONE };
            held.push(match node {
                ENodeOrVar::Var(var) => {
                    let register = position(self.vars, *var);
                    if into != Register::NONE {
                        self.instructions.push(Instruction::Union(into, register));
                    }
                    register
                }
                ENodeOrVar::ENode(node) => {
                    let (op, arity) = (self.operators.intern(node), node.len() as u32);
                    node.for_each(|child| self.args.push(held[usize::from(child)]));
                    self.instructions.push(Instruction::Add { op, arity, into });
                    self.registers += 1;
                    Register(self.registers - 1)
                }
            });
        }
        *held.last().expect("a pattern is empty")
    }
}

impl Action {
    pub fn new<L: Language>(facts: &[Fact<L>], vars: &[Var], operators: &Operators<L>) -> Self {
        let mut builder = Builder::new(vars, operators);
        for fact in facts {
            fact.patterns().fold(Register::NONE, |into, pattern| builder.build(pattern, into));
        }
        builder.finish()
    }

    /// Merges `pattern` with the class in the register that follows those of `vars`.
    pub fn merge<L: Language>(pattern: &PatternAst<L>, vars: &[Var], ops: &Operators<L>) -> Self {
        let mut builder = Builder::new(vars, ops);
        builder.registers += 1;
        builder.build(pattern, Register(vars.len() as u32));
        builder.finish()
    }

    /// `registers` holds the match on entry, and is scratch space from then on.
    pub fn apply(&self, graph: &mut Graph, registers: &mut Vec<Slot>) {
        let mut args = &*self.args;

        for instruction in &self.instructions {
            match *instruction {
                Instruction::Union(a, b) => graph.union(registers[a.index()], registers[b.index()]),
                Instruction::Add { op, arity, into } => {
                    let own;
                    (own, args) = args.split_at(arity as usize);

                    let class = registers.get(into.index()).copied();
                    let row =
                        with_key!(own.len(), |at| graph.label(registers[own[at].index()]), |key| {
                            graph.add(op, key, class)
                        });
                    registers.push(row);
                }
            }
        }
        graph.repair();
    }
}
