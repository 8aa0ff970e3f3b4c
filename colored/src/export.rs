//! One color in the format of the crate `egraph-serialize`.

use std::fmt::Display;

use congruence::Color;
use egg::{Id, Language};
use egraph_serialize::{ClassId, Cost, EGraph, Node, NodeId};
use rustc_hash::FxHashMap;

use crate::analysis::Analysis;
use crate::egraph::ColoredEGraph;

impl<L: Language + Display, N: Analysis<L>> ColoredEGraph<L, N> {
    /// All that `color` sees, with the classes of `roots` as its roots and a cost of 1 for each
    /// e-node. Hidden e-nodes are marked as subsumed.
    #[track_caller]
    pub fn to_serialized(&self, color: Color, roots: &[Id]) -> EGraph {
        let class_id = |id: Id| ClassId::from(id.to_string());
        let node_id = |class: Id, place: usize| NodeId::from(format!("{class}.{place}"));
        let mut egraph = EGraph::default();
        egraph.root_eclasses = roots.iter().map(|&root| class_id(self.find(color, root))).collect();
        let mut hidden: FxHashMap<Id, Vec<L>> = FxHashMap::default();
        self.inside(color, &[], |view, workspace| {
            let graph = &workspace.graph;
            let rows = crate::graph::Slot::range(Default::default()..graph.end());
            for row in rows.filter(|&row| graph.is_hidden_node(row)) {
                hidden.entry(workspace.class_id(row)).or_default().push(view.node(row));
            }
        });
        for class in self.classes(color) {
            let hidden = hidden.remove(&class.id).unwrap_or_default();
            for (place, node) in class.nodes.iter().chain(&hidden).enumerate() {
                let node = Node {
                    op: node.to_string(),
                    children: node.children().iter().map(|&child| node_id(child, 0)).collect(),
                    eclass: class_id(class.id),
                    cost: Cost::from(1_u8),
                    subsumed: place >= class.nodes.len(),
                };
                egraph.add_node(node_id(class.id, place), node);
            }
        }
        egraph
    }
}
