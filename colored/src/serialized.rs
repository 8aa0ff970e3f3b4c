//! E-graphs in the JSON of the crate [`egraph_serialize`], in which extractors and visualizers
//! exchange them.

use std::collections::VecDeque;
use std::fmt::Display;

use congruence::Color;
use egg::{FromOp, Id, Language};
pub use egraph_serialize;
use egraph_serialize::{ClassId, Cost, EGraph, Node, NodeId};
use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::analysis::Analysis;
use crate::egraph::ColoredEGraph;

/// An e-graph that has been read, with what else its file has.
#[non_exhaustive]
pub struct Imported<L: Language, N: Analysis<L>> {
    /// Its root has the file's e-nodes, and is rebuilt.
    pub egraph: ColoredEGraph<L, N>,
    /// The classes of the file's roots.
    pub roots: Vec<Id>,
    /// The roots that are not among those, because the file has no such class or no finite term for it.
    pub lost_roots: Vec<String>,
    /// The cost that the file gives each e-node.
    pub costs: NodeCosts<L>,
}

impl<L: Language, N: Analysis<L>> std::fmt::Debug for Imported<L, N> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Imported")
            .field("egraph", &self.egraph)
            .field("roots", &self.roots)
            .finish_non_exhaustive()
    }
}

/// The costs of the e-nodes of a file.
#[derive(Clone, Debug)]
pub struct NodeCosts<L>(Vec<(L, f64)>);

impl<L: Language> NodeCosts<L> {
    /// The cost of each e-node of `color`, until that changes. E-nodes of the file that are congruent
    /// there have the least of their costs, and an e-node that the file lacks costs 1.
    #[track_caller]
    pub fn in_color<N: Analysis<L>>(
        &self,
        egraph: &ColoredEGraph<L, N>,
        color: Color,
    ) -> impl Fn(&L) -> f64 + use<L, N> {
        let mut costs: FxHashMap<L, f64> = FxHashMap::default();
        for (node, cost) in &self.0 {
            let least = costs
                .entry(node.clone().map_children(|child| egraph.find(color, child)))
                .or_insert(*cost);
            *least = least.min(*cost);
        }
        move |node| costs.get(node).copied().unwrap_or(1.0)
    }
}

/// Why a file's e-graph was refused.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ImportError {
    /// The language has no such operator.
    #[error("node `{node}`: {cause}")]
    Operator {
        /// The id of the node in the file.
        node: String,
        /// What [`FromOp`] said.
        cause: String,
    },
    /// A child is neither a node nor a class.
    #[error("node `{node}`: its child `{child}` is not in the file")]
    Child {
        /// The id of the node in the file.
        node: String,
        /// The id of the child.
        child: String,
    },
}

/// The classes of a file by number, and for each node those of itself and of its children.
struct Numbered<'a> {
    classes: IndexSet<&'a str>,
    nodes: Vec<(usize, Vec<usize>)>,
}

impl<'a> Numbered<'a> {
    fn new(file: &'a EGraph) -> Result<Self, ImportError> {
        let classes: IndexSet<&str> =
            file.nodes.values().map(|node| node.eclass.as_ref()).collect();
        let mut nodes = Vec::with_capacity(file.nodes.len());
        for (id, node) in &file.nodes {
            let class_of = |child: &NodeId| {
                let class = file.nodes.get(child).map_or(child.as_ref(), |it| it.eclass.as_ref());
                let missing =
                    || ImportError::Child { node: id.to_string(), child: child.to_string() };
                classes.get_index_of(class).ok_or_else(missing)
            };
            nodes.push((
                class_of(id)?,
                node.children.iter().map(class_of).collect::<Result<_, _>>()?,
            ));
        }
        Ok(Self { classes, nodes })
    }

    /// The nodes that are part of a finite term, each after some node of each of its children.
    fn children_first(&self) -> Vec<usize> {
        let mut uses = vec![Vec::new(); self.classes.len()];
        for (node, (_, children)) in self.nodes.iter().enumerate() {
            children.iter().for_each(|&child| uses[child].push(node));
        }
        let mut missing: Vec<usize> =
            self.nodes.iter().map(|(_, children)| children.len()).collect();
        let mut ready: VecDeque<usize> =
            (0..missing.len()).filter(|&node| missing[node] == 0).collect();
        let mut order = Vec::with_capacity(missing.len());
        while let Some(node) = ready.pop_front() {
            order.push(node);
            for user in std::mem::take(&mut uses[self.nodes[node].0]) {
                missing[user] -= 1;
                ready.extend((missing[user] == 0).then_some(user));
            }
        }
        order
    }
}

impl<L: Language + FromOp, N: Analysis<L>> ColoredEGraph<L, N> {
    /// An e-graph whose root has the e-nodes of `file`. Those that are subsumed are
    /// [hidden](Self::retain), and those that are part of no finite term are left out. Congruence may
    /// merge classes that the file keeps apart.
    ///
    /// ```no_run
    /// use colored_egraph::serialized::egraph_serialize::EGraph;
    /// use colored_egraph::{Color, ColoredEGraph};
    ///
    /// let file = EGraph::from_json_file("program.json").unwrap();
    /// let read = ColoredEGraph::<egg::SymbolLang>::from_serialized(&file, ()).unwrap();
    /// let costs = read.costs.in_color(&read.egraph, Color::ROOT);
    /// let (total, ..) = read.egraph.extract_shared_all(Color::ROOT, &read.roots, &costs);
    /// let again = read.egraph.to_serialized_with_costs(Color::ROOT, &read.roots, &costs);
    /// ```
    pub fn from_serialized(file: &EGraph, analysis: N) -> Result<Imported<L, N>, ImportError>
    where
        L::Error: Display,
    {
        let numbered = Numbered::new(file)?;
        let mut egraph = Self::new(analysis);
        let mut ids: Vec<Option<Id>> = vec![None; numbered.classes.len()];
        let mut added = Vec::new();
        for place in numbered.children_first() {
            let (name, node) = file.nodes.get_index(place).expect("it has been numbered");
            let (class, children) = &numbered.nodes[place];
            let enode =
                L::from_op(&node.op, children.iter().filter_map(|&child| ids[child]).collect());
            let enode = enode.map_err(|cause| ImportError::Operator {
                node: name.to_string(),
                cause: cause.to_string(),
            })?;
            let id = egraph.add(Color::ROOT, enode.clone());
            egraph.union(Color::ROOT, *ids[*class].get_or_insert(id), id);
            added.push((enode, node));
        }
        egraph.rebuild();

        let canonical =
            |node: &L| node.clone().map_children(|child| egraph.find(Color::ROOT, child));
        let (subsumed, shown): (Vec<_>, Vec<_>) = added.iter().partition(|(_, node)| node.subsumed);
        let shown: FxHashSet<L> = shown.iter().map(|(enode, _)| canonical(enode)).collect();
        let mut hidden: Vec<L> = subsumed.iter().map(|(enode, _)| canonical(enode)).collect();
        hidden.retain(|node| !shown.contains(node));
        egraph.hide(Color::ROOT, hidden);

        let mut roots = Vec::new();
        let mut lost_roots = Vec::new();
        for class in &file.root_eclasses {
            match numbered.classes.get_index_of(class.as_ref()).and_then(|class| ids[class]) {
                Some(id) => roots.push(egraph.find(Color::ROOT, id)),
                None => lost_roots.push(class.to_string()),
            }
        }
        let costs = NodeCosts(
            added.into_iter().map(|(enode, node)| (enode, node.cost.into_inner())).collect(),
        );
        Ok(Imported { egraph, roots, lost_roots, costs })
    }
}

impl<L: Language + Display, N: Analysis<L>> ColoredEGraph<L, N> {
    /// All that `color` sees, with the classes of `roots` as its roots and a cost of 1 for each
    /// e-node. Hidden e-nodes are marked as subsumed.
    #[track_caller]
    pub fn to_serialized(&self, color: Color, roots: &[Id]) -> EGraph {
        self.to_serialized_with_costs(color, roots, |_| 1.0)
    }

    /// The same with your costs. `node_cost` gets an e-node with its canonical children.
    ///
    /// # Panics
    /// If a cost is not a number.
    #[track_caller]
    pub fn to_serialized_with_costs(
        &self,
        color: Color,
        roots: &[Id],
        node_cost: impl Fn(&L) -> f64,
    ) -> EGraph {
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
                    cost: Cost::new(node_cost(node))
                        .unwrap_or_else(|_| panic!("the cost of {node} is not a number")),
                    subsumed: place >= class.nodes.len(),
                };
                egraph.add_node(node_id(class.id, place), node);
            }
        }
        egraph
    }
}
