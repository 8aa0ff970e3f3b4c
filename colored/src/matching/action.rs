//! Compiles the conclusions of a rule, and applies them to a match.

use congruence::Fact;
use egg::{ENodeOrVar, Language, PatternAst, Var};

use super::query::{Query, Short, position};
use crate::graph::lanes::{Column, LANES};
use crate::graph::operators::{Op, Operators};
use crate::graph::{Graph, Label, Register, Slot, with_key};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Instruction {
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
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Action<'a> {
    pub(super) instructions: &'a [Instruction],
    pub(super) args: &'a [Register],
}

/// Actions, one after the other. Closures make one for each match, so none allocates by itself.
#[derive(Clone, Default)]
pub(crate) struct Actions {
    instructions: Vec<Instruction>,
    args: Vec<Register>,
    /// Where the instructions and the arguments of each end.
    ends: Vec<[usize; 2]>,
}

impl Actions {
    #[inline]
    pub fn get(&self, at: usize) -> Action<'_> {
        let start = at.checked_sub(1).map_or([0; 2], |last| self.ends[last]);
        let end = self.ends[at];
        Action {
            instructions: &self.instructions[start[0]..end[0]],
            args: &self.args[start[1]..end[1]],
        }
    }

    /// Adds a script that has so many inputs.
    pub fn push(&mut self, script: &Script, inputs: usize) {
        let placed = |register: Register| match register.0.checked_sub(RESULTS) {
            Some(result) if register != Register::NONE => Register(inputs as u32 + result),
            _ => register,
        };
        self.instructions.extend(script.instructions.iter().map(
            |&instruction| match instruction {
                Instruction::Add { op, arity, into } => {
                    Instruction::Add { op, arity, into: placed(into) }
                }
                Instruction::Union(a, b) => Instruction::Union(placed(a), placed(b)),
                Instruction::Hide(row) => Instruction::Hide(placed(row)),
            },
        ));
        self.args.extend(script.args.iter().map(|&arg| placed(arg)));
        self.ends.push([self.instructions.len(), self.args.len()]);
    }

    pub fn push_copy(&mut self, action: Action<'_>) {
        self.instructions.extend(action.instructions);
        self.args.extend(action.args);
        self.ends.push([self.instructions.len(), self.args.len()]);
    }

    #[inline]
    pub fn truncate(&mut self, len: usize) {
        self.ends.truncate(len);
        let [instructions, args] = self.ends.last().copied().unwrap_or_default();
        self.instructions.truncate(instructions);
        self.args.truncate(args);
    }
}

/// Registers from this one on hold what a script has added, until its inputs are counted.
const RESULTS: u32 = 1 << 31;

/// An action that is being written.
#[derive(Default)]
pub(crate) struct Script {
    instructions: Vec<Instruction>,
    args: Vec<Register>,
    results: u32,
    /// It takes a term of the premises from the match, and does not look it up.
    reuses_match: bool,
}

impl Script {
    #[inline]
    pub fn clear(&mut self) {
        self.instructions.clear();
        self.args.clear();
        self.results = 0;
        self.reuses_match = false;
    }

    #[inline]
    pub fn add(
        &mut self,
        op: Op,
        args: impl ExactSizeIterator<Item = Register>,
        into: Register,
    ) -> Register {
        self.instructions.push(Instruction::Add { op, arity: args.len() as u32, into });
        self.args.extend(args);
        self.results += 1;
        Register(RESULTS + self.results - 1)
    }

    pub fn union(&mut self, a: Register, b: Register) {
        // A row that has just been added goes straight into the class, which spares a merge.
        let newest = Register(RESULTS + self.results.wrapping_sub(1) % RESULTS);
        if let Some(Instruction::Add { into: into @ Register::NONE, .. }) =
            self.instructions.last_mut()
            && (a == newest) != (b == newest)
        {
            *into = if a == newest { b } else { a };
        } else {
            self.instructions.push(Instruction::Union(a, b));
        }
    }

    pub fn hide(&mut self, row: Register) {
        self.instructions.push(Instruction::Hide(row));
    }

    pub fn reuses_match(&self) -> bool {
        self.reuses_match
    }

    pub fn is_empty(&self) -> bool {
        self.instructions.is_empty()
    }

    /// Adds `pattern`, whose variables are the first inputs, to the class of `into`.
    pub fn merge_pattern<L: Language>(
        &mut self,
        pattern: &PatternAst<L>,
        into: Register,
        (vars, operators): (&[Var], &Operators<L>),
    ) {
        let mut held: Short<Register> = Short::new();
        for node in pattern {
            held.push(match node {
                ENodeOrVar::Var(var) => position(vars, *var),
                ENodeOrVar::ENode(node) => {
                    let args = node.children().iter().map(|&child| held[usize::from(child)]);
                    self.add(operators.intern(node), args, Register::NONE)
                }
            });
        }
        self.union(into, *held.last().expect("a pattern is empty"));
    }

    /// Writes the conclusions of a rule, and gives `query` the outputs that they need beyond the
    /// variables.
    pub fn conclude<L: Language>(
        &mut self,
        facts: &[Fact<L>],
        names: (&[Var], &Operators<L>),
        query: &mut Query,
        may_reuse: bool,
    ) {
        for fact in facts {
            let mut sides = fact.patterns();
            let first =
                self.instantiate(sides.next().expect("it has a side"), names, query, may_reuse);
            for side in sides {
                let second = self.instantiate(side, names, query, may_reuse);
                self.union(first, second);
            }
        }
    }

    /// If it `may_reuse` what the premises of `query` have matched, that is not looked up again.
    fn instantiate<L: Language>(
        &mut self,
        pattern: &PatternAst<L>,
        (vars, operators): (&[Var], &Operators<L>),
        query: &mut Query,
        may_reuse: bool,
    ) -> Register {
        // For each node, the query's register if it has one, or else ours.
        let mut held: Short<Result<Register, Register>> = Short::new();
        let own = |held: Result<Register, Register>, query: &mut Query| match held {
            Ok(matched) => Register(query.output(matched) as u32),
            Err(added) => added,
        };
        for node in pattern {
            held.push(match node {
                ENodeOrVar::Var(var) => Ok(query.outputs()[position(vars, *var).index()]),
                ENodeOrVar::ENode(node) => {
                    let op = operators.intern(node);
                    let args = node.children().iter().map(|&child| held[usize::from(child)]);
                    let matched = args.clone().collect::<Result<Short<_>, _>>().ok();
                    let class =
                        matched.filter(|_| may_reuse).and_then(|args| query.class_of(op, &args));
                    self.reuses_match |= class.is_some();
                    class.ok_or_else(|| {
                        self.add(op, args.map(|arg| own(arg, query)), Register::NONE)
                    })
                }
            });
        }
        own(*held.last().expect("a pattern is empty"), query)
    }
}

impl Action<'_> {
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
        let mut args = self.args.iter();
        let mut pairs = Vec::new();
        for instruction in self.instructions {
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

    /// Whether the graph has all that it would add.
    pub fn is_done(&self, graph: &Graph, inputs: &[u32]) -> bool {
        let mut added = Short::<Label>::new();
        let mut args = self.args;
        let get = |added: &[Label], at: Register| match inputs.get(at.index()) {
            Some(&input) => graph.label(Slot(input)),
            None => added[at.index() - inputs.len()],
        };
        self.instructions.iter().all(|instruction| match *instruction {
            Instruction::Union(a, b) => get(&added, a) == get(&added, b),
            Instruction::Hide(_) => false,
            Instruction::Add { op, arity, into } => {
                let own = args.split_off(..arity as usize).expect("it has its arguments");
                let row =
                    with_key!(own.len(), |at| get(&added, own[at]), |key| graph.lookup(op, key));
                let Some(class) = row.map(|row| graph.label(row)) else { return false };
                added.push(class);
                into == Register::NONE || get(&added, into) == class
            }
        })
    }

    /// Applies up to [`LANES`] matches, one instruction at a time. Each has `width` inputs, from one
    /// of the `starts` in `words` on. `columns` is scratch space.
    pub fn apply_in_lanes(
        &self,
        graph: &mut Graph,
        (words, starts): (&[u32], &[usize]),
        width: usize,
        columns: &mut Vec<Column>,
    ) {
        let lanes = starts.len().min(LANES);
        columns.resize(columns.len().max(width + self.instructions.len()), [Slot::NONE; LANES]);
        for (input, column) in columns[..width].iter_mut().enumerate() {
            for (slot, start) in column.iter_mut().zip(starts) {
                *slot = Slot(words[start + input]);
                graph.prefetch_class(*slot);
            }
        }
        let mut args = self.args;
        let mut filled = width;
        for instruction in self.instructions {
            let (known, unknown) = columns.split_at_mut(filled);
            let column = |register: Register| &known[register.index()];
            match *instruction {
                Instruction::Union(a, b) => {
                    (0..lanes).for_each(|lane| graph.union(column(a)[lane], column(b)[lane]))
                }
                Instruction::Hide(row) => {
                    column(row)[..lanes].iter().for_each(|&row| graph.hide(row))
                }
                Instruction::Add { op, arity, into } => {
                    let classes = known.get(into.index());
                    let rows = &mut unknown[0][..lanes];
                    match *args.split_off(..arity as usize).expect("it has its arguments") {
                        [a] => graph.add_in_lanes(op, [column(a)], classes, rows),
                        [a, b] => graph.add_in_lanes(op, [column(a), column(b)], classes, rows),
                        ref own => {
                            for (lane, row) in rows.iter_mut().enumerate() {
                                let class = classes.map(|classes| classes[lane]);
                                *row = with_key!(
                                    own.len(),
                                    |at| graph.label(column(own[at])[lane]),
                                    |key| graph.add(op, key, class)
                                );
                            }
                        }
                    }
                    filled += 1;
                }
            }
        }
        graph.repair();
    }

    /// `registers` is scratch space.
    #[inline]
    pub fn apply(&self, graph: &mut Graph, inputs: &[u32], registers: &mut Vec<Slot>) {
        let count = inputs.len() + self.instructions.len();
        if registers.len() < count {
            registers.resize(count, Slot::NONE);
        }
        let registers = &mut registers[..count];
        let mut args = self.args;
        let mut next = inputs.len();
        // Copying these costs more than this test.
        let get = |registers: &[Slot], at: Register| match inputs.get(at.index()) {
            Some(&input) => Slot(input),
            None => registers[at.index()],
        };
        for instruction in self.instructions {
            match *instruction {
                Instruction::Union(a, b) => graph.union(get(registers, a), get(registers, b)),
                Instruction::Hide(row) => graph.hide(get(registers, row)),
                Instruction::Add { op, arity, into } => {
                    let own;
                    (own, args) = args.split_at(arity as usize);
                    let class = (into != Register::NONE).then(|| get(registers, into));
                    registers[next] =
                        with_key!(own.len(), |at| graph.label(get(registers, own[at])), |key| {
                            graph.add(op, key, class)
                        });
                    next += 1;
                }
            }
        }
        graph.repair();
    }
}
