//! Compares every color with its clone.

use colored_egraph::{Color, ColoredEGraph, Extractor};
use egg::{AstDepth, AstSize, Id, Language, Pattern, RecExpr, Searcher};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::language::Math;
use crate::oracle::Folding;
use crate::trial::Trial;

impl<N: Folding> Trial<N> {
    pub fn check(&mut self) {
        self.colored.rebuild();
        let mut colors: Vec<Color> = self.colored.colors().collect();
        assert_eq!(colors.len(), self.clones.open());
        self.random.shuffle(&mut colors);
        colors.iter().for_each(|&color| self.check_color(color));
        if self.mix.capabilities && self.random.u32(..4) == 0 {
            self.check_round_trip(colors[0]);
        }
        if self.mix.explains {
            self.check_explanations(colors[0]);
        }
        let own = |color| self.colored.size(color).nodes;
        assert!(
            (own(Color::ROOT)..=colors.iter().map(|&color| 4 * own(color) + 200).sum())
                .contains(&self.colored.stored_nodes())
        );
    }

    /// The best term of each id that is held, and why it is equal if the trial explains.
    pub fn transcript(&self) -> Vec<String> {
        let open = self.held.iter().filter(|held| self.colored.is_open(held.0));
        let describe = |(color, id, term): &(Color, Id, RecExpr<Math>)| {
            let best = Extractor::new(&self.colored, *color, AstSize).find_best(*id).1;
            let why =
                self.mix.explains.then(|| self.colored.explain_equivalence(*color, term, &best));
            format!("{best} {:?}", why.flatten().map(|why| why.to_string()))
        };
        open.map(describe).collect()
    }

    /// A color keeps its ids, its classes and what it hides on the way to egg and back.
    fn check_round_trip(&self, color: Color) {
        let (copy, ids) = self.colored.to_egg(color, ());
        let back = ColoredEGraph::from_egg(&copy, ());
        assert_eq!(back.size(Color::ROOT), self.colored.size(color));
        let sums: Pattern<Math> = "(+ ?a ?b)".parse().unwrap();
        for (_, id, term) in self.held.iter().filter(|held| self.clones.inherits(color, held.0)) {
            assert_eq!(copy.lookup_expr(term), Some(ids[id]));
            assert_eq!(back.lookup_expr(Color::ROOT, term), Some(back.find(Color::ROOT, ids[id])));
            let shown = self.colored.nodes(color, *id).len();
            assert_eq!([copy[ids[id]].len(), back.nodes(Color::ROOT, ids[id]).len()], [shown; 2]);
            let theirs = sums.search_eclass(&copy, ids[id]).map_or(0, |found| found.substs.len());
            assert_eq!(self.colored.search_eclass(color, &sums, *id).len(), theirs);
        }
    }

    /// The class in `color` of each class of its clone.
    fn isomorphism(&self, color: Color) -> FxHashMap<Id, Id> {
        let clone = &self.clones.get(color).egraph;
        let mut image: FxHashMap<Id, Id> = FxHashMap::default();
        let nodes = clone.classes().flat_map(|class| class.iter().map(|node| (class.id, node)));
        let mut waiting: Vec<(Id, &Math)> = nodes.collect();
        while !waiting.is_empty() {
            waiting.retain(|&(class, node)| {
                let is_ready = node.all(|child| image.contains_key(&child));
                if is_ready {
                    let twin = node.clone().map_children(|child| image[&child]);
                    let found = self.colored.lookup(color, &twin).expect("a node is missing");
                    assert_eq!(*image.entry(class).or_insert(found), found, "a class is split");
                }
                !is_ready
            });
        }
        assert_eq!(image.values().collect::<FxHashSet<_>>().len(), image.len(), "classes merged");
        image
    }

    fn check_color(&self, color: Color) {
        let (colored, clone) = (&self.colored, &self.clones.get(color).egraph);
        let (visible, has_hidden) =
            (self.clones.get(color).visible(), self.clones.get(color).has_hidden_nodes());
        let size = colored.size(color);
        assert_eq!(size.classes, clone.number_of_classes());
        assert_eq!(size.nodes, clone.total_number_of_nodes());
        assert_eq!(colored.is_contradictory(color), self.clones.get(color).is_contradictory());
        let image = self.isomorphism(color);
        for (owner, id, term) in self.held.iter() {
            if self.clones.inherits(color, *owner) {
                assert_eq!(colored.find(color, *id), image[&clone.lookup_expr(term).unwrap()]);
            }
        }
        let sizes = (Extractor::new(colored, color, AstSize), egg::Extractor::new(clone, AstSize));
        let depths =
            (Extractor::new(colored, color, AstDepth), egg::Extractor::new(clone, AstDepth));
        for (&class, &id) in &image {
            assert_eq!(colored.nodes(color, id).len(), visible[&class].len());
            assert_eq!(N::constants(colored, color, id), clone[class].data);
            if has_hidden {
                assert_eq!(clone.lookup_expr(&sizes.0.find_best(id).1), Some(class));
                continue;
            }
            assert_eq!(depths.0.find_best_cost(id), depths.1.find_best_cost(class));
            let (cost, best) = sizes.0.find_best(id);
            assert_eq!(cost, sizes.1.find_best_cost(class));
            assert_eq!(clone.lookup_expr(&best), Some(class));
        }
    }
}
