//! A color that a walk is to visit, and what has become of it.

use congruence::{Color, ColorTree};

use super::keeping::Purpose;
use super::visitor::Entered;
use crate::layers::layer::Layer;
use crate::step::Role;

/// Visits lie in depth-first order, and own their layers so that threads can split them.
pub(super) struct Visit {
    color: Color,
    span: u32,
    role: Option<Role>,
    layer: Option<Box<Layer>>,
    entry: Entered,
    done: Done,
    /// The work that keeping the color would have spared. `None` if the color was passed over.
    work: Option<u32>,
}

/// How far a visit has come.
#[derive(Clone, Copy)]
pub(super) enum Done {
    /// The walk has skipped the color, because the budget was spent or an ancestor overflowed.
    Skipped,
    /// The color lay on the way to others, and stays as it is.
    OnTheWay,
    Rebuilt,
    Overflowed,
    Stepped(Stepped),
}

#[derive(Clone, Copy)]
pub(super) struct Stepped {
    pub grew: bool,
    pub has_applied_all: bool,
    pub next: Next,
}

/// What a color needs after its step.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Next {
    Nothing,
    /// The step has changed nothing, but a closure may answer otherwise the next time.
    AskAgain,
    Step,
    /// The color has taken all steps of the run, and is not saturated.
    LaterRun,
}

impl Visit {
    /// `role` is `None` for a color that is only entered on the way to others, and `layer` for
    /// one that is on the graph.
    pub fn new(color: Color, role: Option<Role>, layer: Option<Box<Layer>>) -> Self {
        let done = if matches!(role, None | Some(Role::PassesOn)) {
            Done::OnTheWay
        } else {
            Done::Skipped
        };
        Self { color, span: 1, role, layer, entry: Entered::default(), done, work: None }
    }

    /// Must be called once the list of visits is complete.
    pub fn measure_spans(tree: &ColorTree, visits: &mut [Self]) {
        for at in (0..visits.len()).rev() {
            let depth = tree.depth(visits[at].color);
            let mut end = at + 1;
            while let Some(child) = visits.get(end).filter(|visit| tree.depth(visit.color) > depth)
            {
                end += child.span();
            }
            visits[at].span = (end - at) as u32;
        }
    }

    #[inline]
    pub fn color(&self) -> Color {
        self.color
    }

    /// The number of visits in the color's subtree, itself included.
    #[inline]
    pub fn span(&self) -> usize {
        self.span as usize
    }

    #[inline]
    pub fn role(&self) -> Option<Role> {
        self.role
    }

    /// `None` while the color is on the graph.
    #[inline]
    pub fn layer(&self) -> Option<&Layer> {
        self.layer.as_deref()
    }

    #[inline]
    pub fn take_layer(&mut self) -> Option<Box<Layer>> {
        self.layer.take()
    }

    #[inline]
    pub fn was_stale(&self) -> bool {
        self.entry.was_stale
    }

    #[inline]
    pub fn done(&self) -> Done {
        self.done
    }

    pub fn work(&self) -> Option<u64> {
        self.work.map(u64::from)
    }

    #[inline]
    pub fn note_entered(&mut self, entry: Entered) {
        self.entry = entry;
    }

    #[inline]
    pub fn note_left(&mut self, layer: Box<Layer>) {
        self.layer = Some(layer);
    }

    #[inline]
    pub fn note_work(&mut self, work: u64) {
        self.work = Some(work.try_into().unwrap_or(u32::MAX));
    }

    #[inline]
    pub fn note_done(&mut self, done: Done) {
        self.done = done;
    }

    /// Why the first of `visits`, whose subtree has been walked, was needed.
    #[inline]
    pub fn purpose_of_first(visits: &[Self], many_children: usize) -> Purpose {
        let first = &visits[0];
        if first.span() > many_children && !first.was_stale() {
            let next = |&at: &usize| Some(at + visits[at].span()).filter(|&at| at < first.span());
            let children = std::iter::successors(Some(1), next);
            if children.filter(|&at| visits[at].was_stale()).nth(many_children).is_some() {
                return Purpose::ChangeAboveMany;
            }
        }
        if first.entry.had_pending { Purpose::Change } else { Purpose::Other }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_span_covers_a_subtree() {
        let mut tree = ColorTree::default();
        let [first, second] = [(); 2].map(|()| tree.branch(Color::ROOT));
        let [left, right] = [(); 2].map(|()| tree.branch(first));
        let deep = tree.branch(left);
        let mut visits =
            [first, left, deep, right, second].map(|color| Visit::new(color, None, None));
        Visit::measure_spans(&tree, &mut visits);
        assert_eq!(visits.map(|visit| visit.span()), [4, 2, 1, 1, 1]);
    }
}
