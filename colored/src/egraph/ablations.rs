//! The paper's ablations: variants that each lack one optimization, for measuring what it gives.

#[cfg(feature = "no-pruning")]
use egg::Language;

#[cfg(feature = "no-pruning")]
use crate::egraph::ColoredEGraph;

#[cfg(feature = "no-pruning")]
impl<L: Language> ColoredEGraph<L> {
    /// An e-graph whose colors keep the e-nodes that an ancestor or another e-node has subsumed.
    /// It gives the same answers, and stores more.
    pub fn without_pruning() -> Self {
        let mut egraph = Self::default();
        egraph.shared.keeps_subsumed = true;
        egraph
    }
}

#[cfg(feature = "monochrome")]
mod monochrome {
    use congruence::Color;
    use egg::{Id, Language};

    use crate::analysis::Analysis;
    use crate::egraph::{ColoredEGraph, layer_mut};
    use crate::layers::ids::from_word;

    impl<L: Language> ColoredEGraph<L> {
        /// The paper's basic design: every e-node goes into the root, and only unions are colored.
        ///
        /// All terms are then present in every color, so rules may derive more than on clones,
        /// but never less, and nothing false.
        pub fn monochrome() -> Self {
            Self { is_monochrome: true, ..Self::default() }
        }
    }

    impl<L: Language, N: Analysis<L>> ColoredEGraph<L, N> {
        /// Moves the e-nodes that a step has added to colors into the root.
        pub(crate) fn hoist_nodes_if_monochrome(&mut self, changed: &[Color]) {
            if !self.is_monochrome {
                return;
            }
            for &color in changed.iter().filter(|&&c| c != Color::ROOT) {
                let layer = layer_mut(&mut self.layers, color);
                let patch = std::mem::take(&mut layer.recent);
                layer.ids = 0;
                self.colored_nodes -= patch.stored_nodes();
                let mut hoisted: Vec<Id> = Vec::new();
                let in_root =
                    |egraph: &Self, hoisted: &[Id], id| match egraph.shared.directory.home(id) {
                        home if home.color == color => hoisted[home.index as usize],
                        _ => id,
                    };
                for (op, args, class) in
                    patch.rows().filter_map(|(op, args, class)| Some((op, args, class?)))
                {
                    let args = args.iter().map(|&arg| in_root(self, &hoisted, from_word(arg)));
                    let args: Vec<Id> = args.collect();
                    let id = self.add_row(Color::ROOT, op, &args);
                    hoisted.push(id);
                    self.union(color, id, in_root(self, &hoisted, class));
                }
                patch.merges().for_each(|(lost, kept)| self.union(color, lost, kept));
                // Even without a union, the size that the step left in the layer is out of date.
                layer_mut(&mut self.layers, color).pending.get_or_insert_default();
            }
        }
    }
}
