//! Works out what matches would add to a graph, and leaves the graph as it is.

use rustc_hash::{FxHashMap, FxHashSet};

use super::action::{Action, Instruction};
use crate::graph::operators::Op;
use crate::graph::{Graph, Label, Labels, Register, Slot};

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
        action: Action<'_>,
        inputs: impl Iterator<Item = Slot>,
    ) -> bool {
        let mut args = action.args;
        let mut is_new = false;
        self.registers.clear();
        self.registers.extend(inputs.map(|slot| graph.label(slot)));
        let mut last_row = None;
        for instruction in action.instructions {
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
