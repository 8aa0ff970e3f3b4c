//! Changes from outside a step. One to a color on a working graph is made at once. One to a stored
//! color waits for its next entry, unless the caller needs an id.

use congruence::Color;
use egg::{Id, Language};
use smallvec::SmallVec;

use super::bases::{BaseId, News};
use super::keeping::Purpose;
use super::places::Place;
use super::{Context, Schedule};
use crate::analysis::Analysis;
use crate::graph::operators::Op;
use crate::graph::{Label, with_key};
use crate::layers::pending::{Meaning, Operand, Pending};

const UNKNOWN: (Label, Operand) = (Label::NONE, Operand(0));

impl<D: Clone> Schedule<D> {
    /// Notes that the color at hand on a base has been changed in place.
    #[inline]
    pub(super) fn touch(&mut self, id: BaseId) {
        let level = self.bases[id].workspace.top_mut();
        if !std::mem::replace(&mut level.is_dirty, true) {
            self.agenda.request_both(level.color);
        }
    }

    /// The changes that wait in `color`, if it is stored. It becomes due.
    fn pending(&mut self, color: Color) -> Option<&mut Pending> {
        let Place::Stored(_, layer) = &mut self.places[color.index()] else { return None };
        self.agenda.request_both(color);
        Some(layer.pending.get_or_insert_default())
    }

    /// Finds or adds `op(children)`, and returns its class.
    #[inline]
    pub fn add<L: Language, N: Analysis<L, Data = D>>(
        &mut self,
        context: &Context<'_, L, N>,
        color: Color,
        op: Op,
        children: &[Id],
    ) -> Id {
        let id = self.visit(context, color, Purpose::Change);
        let workspace = &mut self.bases[id].workspace;
        let end = workspace.graph.end();
        let class = workspace.add(&context.shared.directory, op, children);
        workspace.top_mut().layer.pin();
        if workspace.graph.end() != end {
            self.touch(id);
        }
        class
    }

    /// Gives `op(children)` the next id of the root, even if it is present.
    pub fn append_to_root<L: Language, N: Analysis<L, Data = D>>(
        &mut self,
        context: &Context<'_, L, N>,
        op: Op,
        children: &[Id],
    ) {
        let id = self.visit(context, Color::ROOT, Purpose::Change);
        self.bases[id].workspace.append(&context.shared.directory, op, children);
        self.touch(id);
    }

    /// Adds `term`, whose nodes have the operators `ops`, and returns its class.
    pub fn add_expr<L: Language, N: Analysis<L, Data = D>>(
        &mut self,
        context: &Context<'_, L, N>,
        color: Color,
        term: &[L],
        ops: &[Op],
    ) -> Id {
        let id = self.visit(context, color, Purpose::Change);
        let workspace = &mut self.bases[id].workspace;
        let (end, mut labels) = (workspace.graph.end(), SmallVec::<[Label; 32]>::new());
        for (node, &op) in term.iter().zip(ops) {
            let (graph, children) = (&mut workspace.graph, node.children());
            let row =
                with_key!(children.len(), |at| labels[usize::from(children[at])], |key| graph
                    .add(op, key, None));
            labels.push(graph.label(row));
        }
        workspace.assign_ids(&context.shared.directory);
        workspace.top_mut().layer.pin();
        let class = workspace.label_id(labels.pop().expect("the expression is empty"));
        if workspace.graph.end() != end {
            self.touch(id);
        }
        class
    }

    /// The same without entering the color. The result is good until the color is entered.
    pub fn add_anonymous<L: Language, N: Analysis<L, Data = D>>(
        &mut self,
        context: &Context<'_, L, N>,
        color: Color,
        term: &[L],
        ops: &[Op],
    ) -> Operand {
        let Place::Stored(id, _) = self.places[color.index()] else {
            return self.add_expr(context, color, term, ops).into();
        };
        // Whichever ancestor is on the working graph can tell what is there already.
        self.retreat(context, id, color);
        let Place::Stored(_, layer) = &mut self.places[color.index()] else {
            unreachable!("it stays stored")
        };
        let workspace = &mut self.bases[id].workspace;
        workspace.assign_ids(&context.shared.directory);
        workspace.top_mut().layer.pin();
        // For each node, its class if that ancestor has it, or else its place among the pending.
        let mut found = SmallVec::<[(Label, Operand); 32]>::from_elem(UNKNOWN, term.len());
        let (graph, found) = (&workspace.graph, &mut found[..]);
        let operand = |(label, pending): (Label, Operand)| match label {
            Label::NONE => pending,
            label => workspace.label_id(label).into(),
        };
        for (index, (node, &op)) in term.iter().zip(ops).enumerate() {
            let children = node.children();
            let row = with_key!(children.len(), |at| found[usize::from(children[at])].0, |key| {
                if key.contains(&Label::NONE) { None } else { graph.lookup(op, key) }
            });
            if let Some(row) = row {
                found[index].0 = graph.label(row);
                continue;
            }
            let args = children.iter().map(|&child| operand(found[usize::from(child)]));
            found[index].1 = layer.pending.get_or_insert_default().add_term(op, args);
        }
        if layer.pending.is_some() {
            self.agenda.request_both(color);
        }
        operand(found[term.len() - 1])
    }

    pub fn union<L: Language, N: Analysis<L, Data = D>>(
        &mut self,
        context: &Context<'_, L, N>,
        color: Color,
        a: Operand,
        b: Operand,
    ) {
        if a == b {
            return;
        } else if let Some(pending) = self.pending(color) {
            return pending.unions.push((a, b));
        }
        let (Meaning::Id(a), Meaning::Id(b)) = (a.meaning(), b.meaning()) else {
            unreachable!("only a stored color has terms without ids")
        };
        let id = self.visit(context, color, Purpose::Change);
        let workspace = &mut self.bases[id].workspace;
        let [a, b] = [a, b].map(|id| workspace.slot(id));
        if workspace.graph.label(a) != workspace.graph.label(b) {
            workspace.graph.union(a, b);
            workspace.graph.repair();
            self.touch(id);
        }
    }

    /// Adds a disequality, or hides the e-node `op(args)`.
    pub fn deny<L: Language, N: Analysis<L, Data = D>>(
        &mut self,
        context: &Context<'_, L, N>,
        color: Color,
        op: Op,
        args: &[Id],
    ) {
        if let Some(pending) = self.pending(color) {
            return pending.deny(op, args);
        }
        let (id, mut pending) = (self.visit(context, color, Purpose::Change), Pending::default());
        pending.deny(op, args);
        self.bases[id].workspace.replay_pending(&pending);
        self.bases[id].workspace.assign_ids(&context.shared.directory);
        self.touch(id);
    }

    /// Joins `data` into that of a class, unless it adds nothing. The e-graph must be rebuilt.
    pub fn assume_data<L: Language, N: Analysis<L, Data = D>>(
        &mut self,
        context: &Context<'_, L, N>,
        color: Color,
        class: Id,
        data: D,
    ) {
        let (id, shared) = (self.visit(context, color, Purpose::Change), context.shared);
        let workspace = &self.bases[id].workspace;
        let known = workspace.data.get(workspace.graph.label(workspace.slot(class)));
        if shared.analysis.merge(&mut known.expect("every class has data").clone(), data.clone()).0
        {
            for kept in self.kept_below(&shared.tree, color) {
                self.send(kept, News::Data(class, data.clone()));
            }
            shared.assumed().entry(color).or_default().push((class, data));
            self.touch(id);
        }
    }

    /// Whether [`Self::renumber`] is possible, and costs no more than so many rows.
    pub fn can_renumber(&self, max_rows: usize) -> bool {
        let root = &self.bases[BaseId::ROOT];
        let rows = self.stored_nodes + root.workspace.graph.end().index() + self.places.len();
        self.is_clean() && self.bases.count_kept() == 0 && root.watch.is_none() && rows <= max_rows
    }

    /// Gives each operator the number at its place in `numbers`. No color may lie on the root.
    pub fn renumber(&mut self, numbers: &[Op]) {
        self.bases[BaseId::ROOT].workspace.graph.renumber(numbers);
        for place in &mut self.places {
            if let Place::Stored(_, layer) = place {
                layer.searched.renumber(numbers);
                layer.recent.renumber(numbers);
            }
        }
    }

    /// Takes all that `color` stores, which must be no base, and leaves it empty and stale.
    #[cfg(feature = "monochrome")]
    pub fn take_patches<L: Language, N: Analysis<L, Data = D>>(
        &mut self,
        context: &Context<'_, L, N>,
        color: Color,
    ) -> [crate::layers::patch::Patch; 2] {
        if let Some((id, height)) = self.level_of(color) {
            self.leave_to(context, id, height - 1);
        }
        self.agenda.request_both(color);
        let layer = self.layer_mut(color);
        (layer.ids, layer.pinned) = (0, 0);
        layer.freshness.set_stale();
        [std::mem::take(&mut layer.searched), std::mem::take(&mut layer.recent)]
    }

    /// Gives the next page of ids to `color`, while an e-graph is being loaded.
    #[cfg(feature = "serde")]
    pub fn claim_page<L, N>(
        &mut self,
        shared: &crate::layers::shared::Shared<L, N, D>,
        color: Color,
    ) {
        let (pages, depth) = (&mut self.layer_mut(color).pages, shared.tree.depth(color) as u32);
        pages.claim(
            &shared.directory,
            crate::layers::ids::Home { color, depth, index: pages.room() },
        );
    }

    /// Gives an empty color, whose ancestors have been loaded, its rows and its other changes.
    #[cfg(feature = "serde")]
    pub fn load(&mut self, color: Color, rows: crate::layers::patch::Patch, pending: Pending) {
        let layer = self.layer_mut(color);
        layer.ids = rows.ids();
        layer.pin();
        if color == Color::ROOT {
            self.bases[BaseId::ROOT].workspace.load(&rows, &pending);
            return self.touch(BaseId::ROOT);
        }
        (layer.recent, layer.pending) = (rows, Some(pending.into()));
        layer.freshness.set_stale();
        self.agenda.request_both(color);
    }
}
