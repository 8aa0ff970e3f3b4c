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
    use crate::egraph::ColoredEGraph;
    use crate::graph::operators::Op;
    use crate::layers::ids::from_word;
    use crate::layers::patch::Patch;

    use crate::tuning::Tuning;

    /// The root changes after every step in a color, so colors must neither run ahead nor be copied.
    static MONOCHROME: Tuning =
        Tuning { keeping: false, sleeping: false, running_ahead: false, ..Tuning::SHIPPED };

    impl<L: Language> ColoredEGraph<L> {
        /// The paper's basic design: every e-node goes into the root, and only unions are colored.
        ///
        /// All terms are then present in every color, so rules may derive more than on clones,
        /// but never less, and nothing false.
        pub fn monochrome() -> Self {
            let mut egraph = Self { is_monochrome: true, ..Self::default() };
            egraph.shared.tuning = &MONOCHROME;

            egraph
        }
    }

    impl<L: Language, N: Analysis<L>> ColoredEGraph<L, N> {
        /// Moves the e-nodes that a step has added to colors into the root.
        pub(crate) fn hoist_nodes_if_monochrome(&mut self, changed: &[Color]) {
            if !self.is_monochrome {
                return;
            }
            // No descendant may lie on a color, or be entered, while that one is emptied.
            let mut taken = Vec::new();
            for &color in changed.iter().filter(|&&color| color != Color::ROOT) {
                if self.schedule_mut().layer(color).nodes() > 0 {
                    taken.push((color, self.change(|editor| editor.take_patches(color))));
                }
            }
            for (color, patches) in taken {
                self.hoist(color, &patches);
            }
        }

        fn hoist(&mut self, color: Color, patches: &[Patch]) {
            let mut hoisted: Vec<Id> = Vec::new();
            let in_root = |egraph: &Self, hoisted: &[Id], id| match egraph.shared.directory.home(id)
            {
                home if home.color == color => hoisted[home.index as usize],
                _ => id,
            };
            for (op, args, class) in patches.iter().flat_map(Patch::rows) {
                let args: Vec<Id> =
                    args.iter().map(|&arg| in_root(self, &hoisted, from_word(arg))).collect();
                if op == Op::DISTINCT || class.is_none() {
                    self.change(|editor| editor.deny(color, op, &args));
                }
                let Some(class) = class else { continue };
                if op < Op::FIRST {
                    hoisted.push(in_root(self, &hoisted, class));
                } else {
                    let id = self.add_row(Color::ROOT, op, &args);
                    hoisted.push(id);
                    self.union_operands(color, id.into(), in_root(self, &hoisted, class).into());
                }
            }
            for (lost, kept) in patches.iter().flat_map(Patch::merges) {
                let [lost, kept] = [lost, kept].map(|id| in_root(self, &hoisted, id));
                self.union_operands(color, lost.into(), kept.into());
            }
        }
    }
}
