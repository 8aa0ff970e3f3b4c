//! Everything that changes an e-graph. A change to a color on a working graph is made at once. A
//! change to a stored color waits for the color's next entry, unless the caller needs an id.

use congruence::Color;
use egg::{Id, Language};
use smallvec::SmallVec;

use super::colors::BaseId;
use super::copying::{bring_to_hand, keep_candidates, settle, unnoticed};
use super::keeping::Purpose;
use super::pass::Pass;
use super::reader::Reader;
use super::request::{Outcome, Request};
use super::{check, stepping};
use crate::analysis::{Analysis, Propagation};
use crate::graph::operators::Op;
use crate::graph::{Label, with_key};
use crate::layers::history::History;
use crate::layers::memo::Memo;
use crate::layers::pending::{Meaning, Operand, Pending};

pub(crate) struct Editor<'p, 'a, L: Language, N: Analysis<L>> {
    pass: &'p mut Pass<'a, L, N>,
}

/// Colors, passes and rules.
impl<'p, 'a, L: Language, N: Analysis<L>> Editor<'p, 'a, L, N> {
    #[inline]
    pub(super) fn new(pass: &'p mut Pass<'a, L, N>) -> Self {
        Self { pass }
    }

    /// The e-graph must be rebuilt.
    #[inline]
    pub fn reader(&mut self) -> Reader<'_, 'a, L, N> {
        Reader::new(self.pass)
    }

    /// Gives a place to the color that the tree has just made.
    pub fn branch(&mut self, parent: Color, child: Color) {
        self.pass.colors.branch(parent, child);
        self.pass.agenda.request_step(child);
        if self.pass.contradictions.contains(parent) {
            self.refute(child);
        }
    }

    /// Drops the colors that the tree has just closed, which are in depth-first order.
    pub fn close(&mut self, closed: &[Color]) {
        // From the leaves up, so that each is on top when it goes.
        for &color in closed.iter().rev() {
            if self.pass.colors.is_base(color) {
                self.pass.keeping.note_dropped(self.pass.tree(), color);
            }
            self.pass.colors.close(color);
            self.pass.agenda.close(color);
            self.pass.contradictions.close(color);
        }
    }

    /// Notes that `color` is contradictory, and with it its descendants.
    pub fn refute(&mut self, color: Color) {
        self.pass.contradictions.insert_subtree(self.pass.tree(), color);
    }

    #[inline]
    pub fn rebuild(&mut self) {
        settle(self.pass);
    }

    pub fn step(&mut self, request: &Request<'_>) -> Outcome {
        stepping::step(self.pass, request)
    }

    /// Forgets how far any rule has come, because the rules have new numbers.
    pub fn forget_rules(&mut self) {
        self.pass.leave_all();
        for id in self.pass.colors.base_ids() {
            self.forget_searches(id, 0);
            self.pass.colors.workspace_mut(id).forget_calls();
        }
    }

    /// Makes the next step search `color` and its descendants for a rule that is new there.
    pub fn search_again(&mut self, color: Color) {
        for member in self.pass.tree().subtree(color) {
            self.pass.agenda.request_step(member);
            self.pass.agenda.set_behind(member);
            self.pass.colors.layer_mut(member).mark_unsearched();
            if let Some((id, height)) = self.pass.colors.level_of(member) {
                self.forget_searches(id, height);
            }
        }
        self.pass
            .colors
            .base_mut(self.pass.colors.base_of(color))
            .with_sleeping()
            .1
            .mark_awake(color);
    }

    fn forget_searches(&mut self, id: BaseId, height: usize) {
        let (workspace, history) = self.pass.colors.base_mut(id).with_history();
        *workspace.level_mut(height).memo_mut() = Memo::default();
        if height == 0 {
            *history = History::default();
        }
    }

    /// Gives each operator the number at its place in `numbers`. No color may be kept.
    pub fn renumber(&mut self, numbers: &[Op]) {
        self.pass.colors.workspace_mut(BaseId::ROOT).graph.renumber(numbers);
        self.pass.colors.stored_layers_mut().for_each(|layer| layer.renumber(numbers));
    }
}

/// E-nodes, unions and data.
impl<L: Language, N: Analysis<L>> Editor<'_, '_, L, N> {
    /// The changes that wait in `color`, if it is stored. It becomes due.
    fn pending(&mut self, color: Color) -> Option<&mut Pending> {
        let (_, layer) = self.pass.colors.stored_mut(color)?;
        self.pass.agenda.request_both(color);
        Some(layer.pending_mut())
    }

    /// Finds or adds `op(children)`, and returns its class.
    #[inline]
    pub fn add(&mut self, color: Color, op: Op, children: &[Id]) -> Id {
        let id = bring_to_hand(self.pass, color, Purpose::Change);
        let workspace = self.pass.colors.workspace_mut(id);
        let end = workspace.graph.end();
        let class = workspace.add(&self.pass.env.shared.directory, op, children);
        workspace.pin();
        if workspace.graph.end() != end {
            self.pass.note_change(id);
        }
        class
    }

    /// Gives `op(children)` the next id of the root, even if it is present.
    pub fn append_to_root(&mut self, op: Op, children: &[Id]) {
        let id = bring_to_hand(self.pass, Color::ROOT, Purpose::Change);
        self.pass.colors.workspace_mut(id).append(&self.pass.env.shared.directory, op, children);
        self.pass.note_change(id);
    }

    /// Adds `term`, whose nodes have the operators `ops`, and returns its class.
    pub fn add_expr(&mut self, color: Color, term: &[L], ops: &[Op]) -> Id {
        let id = bring_to_hand(self.pass, color, Purpose::Change);
        let workspace = self.pass.colors.workspace_mut(id);
        let graph = &mut workspace.graph;
        let end = graph.end();
        let mut labels = SmallVec::<[Label; 32]>::new();
        for (node, &op) in term.iter().zip(ops) {
            let children = node.children();
            let row =
                with_key!(children.len(), |at| labels[usize::from(children[at])], |key| graph
                    .add(op, key, None));
            labels.push(graph.label(row));
        }
        workspace.assign_ids(&self.pass.env.shared.directory);
        workspace.pin();
        let class = workspace.label_id(labels.pop().expect("the expression is empty"));
        if workspace.graph.end() != end {
            self.pass.note_change(id);
        }
        class
    }

    /// The same without entering the color. The result is good until the color is entered.
    pub fn add_anonymous(&mut self, color: Color, term: &[L], ops: &[Op]) -> Operand {
        let Some((id, _)) = self.pass.colors.stored_mut(color) else {
            return self.add_expr(color, term, ops).into();
        };
        // Whichever ancestor is on the working graph can tell what is there already.
        self.pass.retreat(id, color);
        let (layer, workspace) = self.pass.colors.stored_with_workspace(color);
        workspace.assign_ids(&self.pass.env.shared.directory);
        workspace.pin();

        // For each node, its class if that ancestor has it, or else its place among the pending.
        let unknown = (Label::NONE, Operand::from_word(0));
        let mut found = SmallVec::<[(Label, Operand); 32]>::from_elem(unknown, term.len());
        let found = &mut found[..];
        let graph = &workspace.graph;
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
            found[index].1 = layer.pending_mut().add_term(op, args);
        }
        if layer.has_pending() {
            self.pass.agenda.request_both(color);
        }
        operand(found[term.len() - 1])
    }

    pub fn union(&mut self, color: Color, a: Operand, b: Operand) {
        if a == b {
            return;
        } else if let Some(pending) = self.pending(color) {
            return pending.union(a, b);
        }
        let [Meaning::Id(a), Meaning::Id(b)] = [a, b].map(Operand::meaning) else {
            unreachable!("only a stored color has terms without ids")
        };
        let id = bring_to_hand(self.pass, color, Purpose::Change);
        let workspace = self.pass.colors.workspace_mut(id);
        let [a, b] = [a, b].map(|id| workspace.slot(id));
        if workspace.graph.label(a) != workspace.graph.label(b) {
            workspace.graph.union(a, b);
            workspace.graph.repair();
            self.pass.note_change(id);
        }
    }

    /// Adds a disequality, or hides the e-node `op(args)`.
    pub fn deny(&mut self, color: Color, op: Op, args: &[Id]) {
        if let Some(pending) = self.pending(color) {
            return pending.deny(op, args);
        }
        let id = bring_to_hand(self.pass, color, Purpose::Change);
        let mut pending = Pending::default();
        pending.deny(op, args);
        let workspace = self.pass.colors.workspace_mut(id);
        workspace.replay_pending(&pending);
        workspace.assign_ids(&self.pass.env.shared.directory);
        self.pass.note_change(id);
    }

    /// Joins `data` into that of a class, unless it adds nothing. The e-graph must be rebuilt.
    pub fn assume_data(&mut self, color: Color, class: Id, data: N::Data) {
        let shared = self.pass.env.shared;
        let id = bring_to_hand(self.pass, color, Purpose::Change);
        let workspace = self.pass.colors.workspace(id);
        let known = workspace.data.get(workspace.graph.label(workspace.slot(class)));
        if !shared.analysis.merge(&mut known.expect("every class has data").clone(), data.clone()).0
        {
            return;
        }
        shared.assumed().entry(color).or_default().push((class, data.clone()));
        self.pass.note_change(id);
        let mut heirs = self.pass.keeping.heirs(color).to_vec();
        while let Some(heir) = heirs.pop() {
            heirs.extend(self.pass.keeping.heirs(heir));
            let id = self.pass.colors.base_of(heir);
            self.pass.leave_to(id, 0);
            Propagation::new(shared, self.pass.colors.workspace_mut(id))
                .assume([(class, data.clone())]);
            self.pass.note_change(id);
        }
    }
}

/// Whole layers, for loading and for the monochrome ablation.
impl<L: Language, N: Analysis<L>> Editor<'_, '_, L, N> {
    /// Takes all that `color` stores, which must be no base, and leaves it empty and stale.
    #[cfg(feature = "monochrome")]
    pub fn take_patches(&mut self, color: Color) -> [crate::layers::patch::Patch; 2] {
        self.pass.put_away(color);
        self.pass.agenda.request_both(color);
        self.pass.colors.layer_mut(color).replace_patches(Default::default())
    }

    /// Gives the next page of ids to `color`.
    #[cfg(feature = "serde")]
    pub fn claim_page(&mut self, color: Color) {
        let depth = self.pass.tree().depth(color) as u32;
        let pages = self.pass.colors.layer_mut(color).pages_mut();
        let home = crate::layers::ids::Home { color, depth, index: pages.room() };
        pages.claim(&self.pass.env.shared.directory, home);
    }

    /// Gives an empty color, whose ancestors have been loaded, its rows and its other changes.
    #[cfg(feature = "serde")]
    pub fn load(&mut self, color: Color, rows: crate::layers::patch::Patch, pending: Pending) {
        if color == Color::ROOT {
            self.pass.colors.workspace_mut(BaseId::ROOT).load(&rows, &pending);
            return self.pass.note_change(BaseId::ROOT);
        }
        let layer = self.pass.colors.layer_mut(color);
        layer.replace_patches(rows);
        *layer.pending_mut() = pending;
        self.pass.agenda.request_both(color);
    }
}

/// Caches. All but the first of these are for tests, which call them at random moments.
impl<L: Language, N: Analysis<L>> Editor<'_, '_, L, N> {
    pub fn set_keeping_budget(&mut self, bytes: usize) {
        self.pass.keeping.set_budget(bytes);
        unnoticed(self.pass, |pass| {
            while let Some(color) = pass.keeping.surplus() {
                pass.evict(color);
                pass.deliver();
            }
        });
    }

    /// Keeps `color`, or evicts it.
    pub fn force_keeping(&mut self, color: Color, is_kept: bool) {
        if is_kept {
            self.pass.keeping.propose(color);
            keep_candidates(self.pass);
        } else if color != Color::ROOT && self.pass.colors.is_base(color) {
            unnoticed(self.pass, |pass| pass.evict(color));
        }
    }

    /// Lets all colors on the base of `color` sleep, or wakes `color`.
    pub fn force_sleeping(&mut self, color: Color, is_asleep: bool) {
        let id = self.pass.colors.base_of(color);
        if !is_asleep {
            return self.pass.colors.base_mut(id).with_sleeping().1.mark_awake(color);
        }
        unnoticed(self.pass, |pass| {
            pass.leave_to(id, 0);
            pass.rebuild_at_hand(id);
            let (workspace, sleeping) = pass.colors.base_mut(id).with_sleeping();
            let woken = sleeping.start(pass.env.shared.tuning, workspace);
            pass.make_stale(id, woken);
        });
    }

    /// Panics unless the schedule keeps its promises. The e-graph is of no use afterwards.
    pub fn check(&mut self) {
        check::check(self.pass);
    }
}
