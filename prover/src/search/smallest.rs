//! Names a class by its smallest term, which is the same on every exact backend.

use std::rc::Rc;

use congruence::{Color, MultiCongruence};
use egg::{Id, Language};
use rustc_hash::FxHashMap;
use suites::Node;
use suites::logic::{FunctionId, Kind, Store, TermId};

use crate::encode::patterns::{ground_app, kind};

/// A class without a term this low and this small is not split on.
const MAX_HEIGHT: u32 = 8;
const MAX_SIZE: u32 = 40;

/// Ordered by size, then by operator, then by arguments.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Tree {
    pub size: u32,
    pub function: FunctionId,
    pub args: Box<[Rc<Tree>]>,
}

impl Tree {
    pub fn leaf(function: FunctionId) -> Rc<Self> {
        Rc::new(Self { size: 1, function, args: Box::default() })
    }

    pub fn new(function: FunctionId, args: impl IntoIterator<Item = Rc<Self>>) -> Rc<Self> {
        let args: Box<[Rc<Self>]> = args.into_iter().collect();
        Rc::new(Self { size: 1 + args.iter().map(|arg| arg.size).sum::<u32>(), function, args })
    }

    /// `term` must be small.
    pub fn of(store: &Store, term: TermId) -> Rc<Self> {
        Self::new(store[term].function, store[term].args.iter().map(|&arg| Self::of(store, arg)))
    }

    pub fn nodes(&self) -> Vec<Node> {
        ground_app(self.function, &self.args.iter().map(|arg| arg.nodes()).collect::<Vec<_>>())
    }
}

struct Class {
    nodes: Rc<[Node]>,
    /// With a term, its height. Without, the greatest height that has been ruled out.
    height: u32,
    term: Option<Rc<Tree>>,
}

/// Reads one color, and only the classes that it is asked about or led to.
pub(crate) struct Inspector<'a, B: ?Sized> {
    backend: &'a mut B,
    color: Color,
    classes: FxHashMap<Id, Class>,
}

impl<'a, B: MultiCongruence<Node> + ?Sized> Inspector<'a, B> {
    pub fn new(backend: &'a mut B, color: Color) -> Self {
        Self { backend, color, classes: FxHashMap::default() }
    }

    fn class(&mut self, id: Id) -> &mut Class {
        let read = || Class {
            nodes: self.backend.class_nodes(self.color, id).into(),
            height: 0,
            term: None,
        };
        self.classes.entry(id).or_insert_with(read)
    }

    pub fn nodes(&mut self, id: Id) -> Rc<[Node]> {
        self.class(id).nodes.clone()
    }

    pub fn lookup(&mut self, term: &[Node]) -> Option<Id> {
        self.backend.lookup_term(self.color, term)
    }

    /// The constructor in a class. Only a color that is about to be closed has several.
    pub fn constructor(&mut self, store: &Store, id: Id) -> Option<FunctionId> {
        let constructors =
            self.class(id).nodes.iter().filter(|node| kind(store, node) == Kind::Constructor);
        constructors.map(|node| FunctionId(node.op())).min()
    }

    /// Of the lowest terms of a class, the least that is made of the smallest terms of classes.
    pub fn smallest(&mut self, id: Id) -> Option<Rc<Tree>> {
        self.within(id, MAX_HEIGHT)
    }

    fn within(&mut self, id: Id, max_height: u32) -> Option<Rc<Tree>> {
        loop {
            let class = self.class(id);
            if class.term.is_some() || class.height >= max_height {
                return class.term.clone().filter(|_| class.height <= max_height);
            }
            // A cycle leads back here only with a lower bound, which has been ruled out.
            let (nodes, height) = (class.nodes.clone(), class.height + 1);
            let term =
                nodes.iter().filter_map(|node| self.tree(node, height - 1)).min().map(Rc::new);
            *self.class(id) = Class { nodes, height, term };
        }
    }

    fn tree(&mut self, node: &Node, max_height: u32) -> Option<Tree> {
        if max_height == 0 && !node.is_leaf() {
            return None;
        }
        let args = node.children().iter().map(|&child| self.within(child, max_height));
        let args: Box<[Rc<Tree>]> = args.collect::<Option<_>>()?;
        let size = 1 + args.iter().map(|arg| arg.size).sum::<u32>();
        (size <= MAX_SIZE).then_some(Tree { size, function: FunctionId(node.op()), args })
    }
}
