//! Random interleavings of every operation, compared with stock egg clones.

mod language;
mod oracle;
mod rules;

use colored_egraph::{Analysis, Color, ColoredEGraph, Extractor, Saturate};
use egg::{AstDepth, AstSize, Id, Language, RecExpr};
use fastrand::Rng;
use language::{Constants, Math, random_text};
use oracle::{Clones, Folding};
use rules::RandomRule;
use rustc_hash::{FxHashMap, FxHashSet};

const OPERATIONS: usize = 70;

/// No more steps are taken once a clone is this large.
const MAX_NODES: usize = 120;

struct Trial<N: Analysis<Math>> {
    colored: ColoredEGraph<Math, N>,
    clones: Clones,
    random: Rng,
    /// Ids that were given out, which must outlive any pruning.
    held: Vec<(Color, Id, RecExpr<Math>)>,
}

impl<N: Folding> Trial<N> {
    fn color(&mut self) -> Color {
        self.random.choice(self.colored.colors().collect::<Vec<_>>()).unwrap()
    }

    fn term(&mut self) -> RecExpr<Math> {
        random_text(&mut self.random, 2, &[]).parse().unwrap()
    }

    fn held_in(&mut self, color: Color) -> Option<(Id, RecExpr<Math>)> {
        let visible = self.held.iter().filter(|held| self.clones.inherits(color, held.0));
        self.random.choice(visible.collect::<Vec<_>>()).map(|(_, id, term)| (*id, term.clone()))
    }

    fn operate(&mut self) {
        let (color, a, b) = (self.color(), self.term(), self.term());
        match self.random.u32(..20) {
            0..4 => {
                self.colored.branch(color);
                self.clones.branch(color);
            }
            4..8 => {
                self.clones.union(color, &a, &a);
                self.held.push((color, self.colored.add_expr(color, &a), a));
            }
            8 => {
                self.clones.union(color, &a, &a);
                self.colored.add_term(color, &a);
            }
            9..11 => {
                self.clones.union(color, &a, &b);
                self.colored.union_terms(color, &a, &b);
            }
            11..13 => {
                if let Some(((x, a), (y, b))) = self.held_in(color).zip(self.held_in(color)) {
                    self.clones.union(color, &a, &b);
                    self.colored.union(color, x, y);
                }
            }
            13..15 => {
                let rule = RandomRule::new(&mut self.random);
                self.colored.add_rewrite(&rule.rewrite());
                self.clones.rules.push(rule);
            }
            15 if color != Color::ROOT && self.random.bool() => {
                self.colored.close(color);
                self.clones.close(color);
            }
            16 => self.colored = self.colored.clone(),
            _ if self.clones.largest() < MAX_NODES => {
                let (mut steps, mut changed) = (0, 0);
                while steps == 0 || (self.clones.largest() < MAX_NODES && self.random.bool()) {
                    steps += 1;
                    changed += usize::from(self.clones.step());
                }
                // The trait leaves the rebuild to whatever comes next.
                let progress = Saturate::run(&mut self.colored, steps);
                assert_eq!((progress.steps, progress.saturated), (changed, changed < steps));
            }
            _ => {}
        }
    }

    fn check(&mut self) {
        self.colored.rebuild();
        let mut colors: Vec<Color> = self.colored.colors().collect();
        assert_eq!(colors.len(), self.clones.open());
        self.random.shuffle(&mut colors);
        colors.into_iter().for_each(|color| self.check_color(color));
    }

    /// The class in `color` of each class of its clone.
    fn isomorphism(&self, color: Color) -> FxHashMap<Id, Id> {
        let clone = self.clones.get(color);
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
        let (colored, clone) = (&self.colored, self.clones.get(color));
        let size = colored.size(color);
        assert_eq!(size.classes, clone.number_of_classes());
        assert_eq!(size.nodes, clone.total_number_of_nodes());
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
            assert_eq!(colored.nodes(color, id).len(), clone[class].len());
            assert_eq!(N::constants(colored, color, id), clone[class].data);
            assert_eq!(depths.0.find_best_cost(id), depths.1.find_best_cost(class));
            let (cost, best) = sizes.0.find_best(id);
            assert_eq!(cost, sizes.1.find_best_cost(class));
            assert_eq!(clone.lookup_expr(&best), Some(class));
        }
    }
}

/// Half of the seeds are checked after every operation. The others let changes pile up.
fn compare<N: Folding>(seeds: u64, new: impl Fn() -> ColoredEGraph<Math, N>) {
    for seed in 0..seeds {
        println!("seed {seed}");
        let (random, clones) = (Rng::with_seed(seed), Clones::new(N::FOLDS));
        let mut trial = Trial { colored: new(), clones, random, held: Vec::new() };
        for _ in 0..OPERATIONS {
            trial.operate();
            if seed % 2 == 0 || trial.random.u32(..8) == 0 {
                trial.check();
            }
        }
        trial.check();
    }
}

#[test]
fn every_color_is_isomorphic_to_its_clone() {
    compare::<()>(300, ColoredEGraph::default);
}

#[test]
fn constant_folding_gives_what_it_gives_on_clones() {
    compare::<Constants>(300, ColoredEGraph::default);
}

#[test]
fn threads_change_no_answer() {
    let new = || {
        let mut egraph = ColoredEGraph::default();
        egraph.set_parallel(true);
        egraph
    };
    let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap();
    pool.install(|| compare::<Constants>(100, new));
}

#[cfg(feature = "no-pruning")]
#[test]
fn keeping_subsumed_nodes_changes_no_answer() {
    compare(100, ColoredEGraph::without_pruning);
}
