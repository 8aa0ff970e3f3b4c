//! Compiles the conclusions of a rule, and applies them to a match.

use congruence::Fact;
use egg::{ENodeOrVar, Language, PatternAst, Var};
use rustc_hash::{FxHashMap, FxHashSet};

use super::query::{Query, Short, position};
use crate::graph::operators::{Op, Operators};
use crate::graph::{Graph, Label, Labels, Register, Slot, with_key};

#[derive(Clone, Copy)]
enum Instruction {
    /// Adds a row, into the class of a register unless that is `NONE`, and holds it in a new one.
    Add {
        op: Op,
        arity: u32,
        into: Register,
    },
    Union(Register, Register),
    /// Hides the row that a register holds.
    Hide(Register),
}

/// A straight-line program whose first registers are the outputs of a match.
#[derive(Clone)]
pub(crate) struct Action {
    instructions: Box<[Instruction]>,
    args: Box<[Register]>,
}

/// Registers from this one on hold what a script has added, until its inputs are counted.
const RESULTS: u32 = 1 << 31;

/// An action that is being written.
#[derive(Default)]
pub(crate) struct Script {
    instructions: Short<Instruction>,
    args: Short<Register>,
    results: u32,
}

impl Script {
    pub fn add(&mut self, op: Op, args: &[Register], into: Register) -> Register {
        self.args.extend_from_slice(args);
        self.instructions.push(Instruction::Add { op, arity: args.len() as u32, into });
        self.results += 1;
        Register(RESULTS + self.results - 1)
    }

    pub fn union(&mut self, a: Register, b: Register) {
        self.instructions.push(Instruction::Union(a, b));
    }

    pub fn hide(&mut self, row: Register) {
        self.instructions.push(Instruction::Hide(row));
    }

    pub fn is_empty(&self) -> bool {
        self.instructions.is_empty()
    }

    /// The root goes straight into its class: a class of its own would be merged away at once.
    /// What the premises of `query` have matched is not looked up again.
    pub fn build<L: Language>(
        &mut self,
        pattern: &PatternAst<L>,
        into: Register,
        (vars, operators): (&[Var], &Operators<L>),
        mut query: Option<&mut Query>,
    ) -> Register {
        // For each node, the query's register if it has one, or else ours.
        let mut held: Short<Result<Register, Register>> = Short::new();
        let own = |held: Result<Register, Register>, query: &mut Option<&mut Query>| match (
            held, query,
        ) {
            (Ok(matched), Some(query)) => Register(query.output(matched) as u32),
            (Ok(register) | Err(register), _) => register,
        };
        for (index, node) in pattern.iter().enumerate() {
            let into = if index + 1 == pattern.len() { into } else { Register::NONE };
            let matched = match node {
                ENodeOrVar::Var(var) => {
                    let output = position(vars, *var);
                    query.as_ref().map_or(output, |query| query.outputs()[output.index()])
                }
                ENodeOrVar::ENode(node) => {
                    let op = operators.intern(node);
                    let args = node.children().iter().map(|&child| held[usize::from(child)]);
                    let matched = args.clone().collect::<Result<Short<_>, _>>().ok();
                    match query
                        .as_ref()
                        .zip(matched)
                        .and_then(|(query, args)| query.class_of(op, &args))
                    {
                        Some(class) => class,
                        None => {
                            let args: Short<Register> =
                                args.map(|arg| own(arg, &mut query)).collect();
                            held.push(Err(self.add(op, &args, into)));
                            continue;
                        }
                    }
                }
            };
            if into != Register::NONE {
                self.union(into, own(Ok(matched), &mut query));
            }
            held.push(Ok(matched));
        }
        own(*held.last().expect("a pattern is empty"), &mut query)
    }

    pub fn finish(self, inputs: usize) -> Action {
        let placed = |register: Register| match register.0.checked_sub(RESULTS) {
            Some(result) if register != Register::NONE => Register(inputs as u32 + result),
            _ => register,
        };
        let instructions = self.instructions.iter().map(|&instruction| match instruction {
            Instruction::Add { op, arity, into } => {
                Instruction::Add { op, arity, into: placed(into) }
            }
            Instruction::Union(a, b) => Instruction::Union(placed(a), placed(b)),
            Instruction::Hide(row) => Instruction::Hide(placed(row)),
        });
        Action {
            instructions: instructions.collect(),
            args: self.args.iter().map(|&arg| placed(arg)).collect(),
        }
    }
}

impl Action {
    /// Gives `query` the outputs that the action needs beyond the variables.
    pub fn new<L: Language>(
        facts: &[Fact<L>],
        vars: &[Var],
        operators: &Operators<L>,
        query: &mut Query,
    ) -> Self {
        let mut script = Script::default();
        for fact in facts {
            let build = |into, pattern| script.build(pattern, into, (vars, operators), Some(query));
            fact.patterns().fold(Register::NONE, build);
        }
        script.finish(query.outputs().len())
    }

    /// Whether it adds no e-node but constants.
    #[inline]
    pub fn only_merges(&self) -> bool {
        self.args.is_empty()
    }

    /// The most e-nodes that it adds.
    pub fn size(&self) -> usize {
        self.instructions.iter().filter(|step| matches!(step, Instruction::Add { .. })).count()
    }

    /// The pairs that it merges, if its inputs are `values` and `add` makes each new one.
    pub fn equalities<T: Copy>(
        &self,
        mut values: Vec<T>,
        mut add: impl FnMut(Op, &[T]) -> T,
    ) -> Vec<[T; 2]> {
        let (mut args, mut pairs) = (self.args.iter(), Vec::new());
        for instruction in &self.instructions {
            match *instruction {
                Instruction::Union(a, b) => pairs.push([values[a.index()], values[b.index()]]),
                Instruction::Hide(_) => {}
                Instruction::Add { op, arity, into } => {
                    let own: Vec<T> =
                        args.by_ref().take(arity as usize).map(|at| values[at.index()]).collect();
                    let added = add(op, &own);
                    pairs.extend(values.get(into.index()).map(|&class| [class, added]));
                    values.push(added);
                }
            }
        }
        pairs
    }

    /// `registers` holds the match on entry, and is scratch space from then on.
    #[inline]
    pub fn apply(&self, graph: &mut Graph, registers: &mut Vec<Slot>) {
        let mut args = &*self.args;
        for instruction in &self.instructions {
            match *instruction {
                Instruction::Union(a, b) => graph.union(registers[a], registers[b]),
                Instruction::Hide(row) => graph.hide(registers[row]),
                Instruction::Add { op, arity, into } => {
                    let own;
                    (own, args) = args.split_at(arity as usize);
                    let class = registers.get(into.index()).copied();
                    let row =
                        with_key!(own.len(), |at| graph.label(registers[own[at]]), |key| graph
                            .add(op, key, class));
                    registers.push(row);
                }
            }
        }
        graph.repair();
    }
}

/// Works out what matches would add to a graph, and leaves the graph as it is.
#[derive(Default)]
pub(crate) struct Novelty {
    /// The e-nodes that the graph lacks, with labels beyond its end.
    nodes: FxHashMap<(Op, Labels), Label>,
    /// A union-find over the labels that matches have merged.
    parents: FxHashMap<Label, Label>,
    hidden: FxHashSet<Label>,
    registers: Vec<Label>,
}

impl Novelty {
    /// The distinct terms over the classes of the graph that the matches so far would add. Unlike
    /// the size after applying them, this never falls and does not depend on their order.
    pub fn nodes(&self) -> usize {
        self.nodes.len()
    }

    fn find(&mut self, mut label: Label) -> Label {
        while let Some(&parent) = self.parents.get(&label) {
            let next = self.parents.get(&parent).copied().unwrap_or(parent);
            self.parents.insert(std::mem::replace(&mut label, next), next);
        }
        label
    }

    fn union(&mut self, a: Label, b: Label) -> bool {
        let (a, b) = if a == b { (a, b) } else { (self.find(a), self.find(b)) };
        a != b && self.parents.insert(a.max(b), a.min(b)).is_none()
    }

    /// Takes note of a match, and says whether it adds anything to the graph and the earlier ones.
    pub fn note(
        &mut self,
        graph: &Graph,
        action: &Action,
        inputs: impl Iterator<Item = Slot>,
    ) -> bool {
        let (mut args, mut is_new) = (&*action.args, false);
        self.registers.clear();
        self.registers.extend(inputs.map(|slot| graph.label(slot)));
        let mut last_row = None;
        for instruction in &action.instructions {
            match *instruction {
                Instruction::Union(a, b) => {
                    is_new |= self.union(self.registers[a], self.registers[b])
                }
                Instruction::Hide(_) => {
                    is_new |= last_row.is_none_or(|row: Slot| {
                        graph.is_visible(row) && self.hidden.insert(Label(row.0))
                    });
                }
                Instruction::Add { op, arity, into } => {
                    let own;
                    (own, args) = args.split_at(arity as usize);
                    let key: Labels = own.iter().map(|&at| self.registers[at]).collect();
                    let is_over_graph = key.iter().all(|label| label.slot() < graph.end());
                    last_row = is_over_graph.then(|| graph.lookup(op, &key)).flatten();
                    let next = Label(graph.end().0 + self.nodes.len() as u32);
                    let label = last_row.map_or_else(
                        || *self.nodes.entry((op, key)).or_insert(next),
                        |row| graph.label(row),
                    );
                    is_new |= label == next;
                    if into != Register::NONE {
                        is_new |= self.union(label, self.registers[into]);
                    }
                    self.registers.push(label);
                }
            }
        }
        is_new
    }
}
