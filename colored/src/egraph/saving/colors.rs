//! What a file holds of each color, and how that is checked and laid down again.

use congruence::Color;
use egg::{Id, Language};
use serde::{Deserialize, Serialize};

use crate::analysis::Analysis;
use crate::egraph::ColoredEGraph;
use crate::graph::operators::Op;
use crate::layers::ids::{from_word, word};
use crate::layers::patch::{self, Patch};
use crate::layers::pending::Pending;
use crate::schedule::Schedule;

/// An operator, counted from 1, and the ids of its children. 0 is an id without an e-node.
pub(super) type SavedNode = (u32, Vec<u32>);

#[derive(Serialize, Deserialize)]
pub(super) struct SavedColor<D> {
    parent: u32,
    is_open: bool,
    /// For each of its ids in turn, the e-node and an id of the class.
    nodes: Vec<(SavedNode, u32)>,
    unions: Vec<[u32; 2]>,
    hidden: Vec<SavedNode>,
    distinct: Vec<[u32; 2]>,
    is_refuted: bool,
    data: Vec<(u32, D)>,
}

impl<D> SavedColor<D> {
    pub fn has_data(&self) -> bool {
        !self.data.is_empty()
    }

    pub fn map_data<T, E>(self, map: impl Fn(&D) -> Result<T, E>) -> Result<SavedColor<T>, E> {
        let Self { parent, is_open, nodes, unions, hidden, distinct, is_refuted, data } = self;
        let data = data.iter().map(|(id, data)| Ok((*id, map(data)?))).collect::<Result<_, _>>()?;
        Ok(SavedColor { parent, is_open, nodes, unions, hidden, distinct, is_refuted, data })
    }
}

pub(super) fn saved_node(op: Op, args: &[u32]) -> SavedNode {
    match op.0.checked_sub(Op::FIRST.0) {
        Some(number) => (number + 1, args.into()),
        None => (0, Vec::new()),
    }
}

fn loaded_op(number: u32) -> Op {
    number.checked_sub(1).map_or(Op::PRUNED, |number| Op(Op::FIRST.0 + number))
}

impl<L: Language, N: Analysis<L>> ColoredEGraph<L, N> {
    pub(super) fn saved_color(
        &self,
        schedule: &Schedule<N::Data>,
        color: Color,
    ) -> SavedColor<N::Data> {
        let data = self.shared.assumed().get(&color).cloned().unwrap_or_default();
        let mut saved = SavedColor {
            parent: self.shared.tree.parent(color).map_or(0, |parent| parent.index() as u32),
            is_open: self.is_open(color),
            nodes: Vec::new(),
            unions: Vec::new(),
            hidden: Vec::new(),
            distinct: Vec::new(),
            is_refuted: schedule.contradictions().contains(color),
            data: data.into_iter().map(|(id, data)| (word(id), data)).collect(),
        };
        if !saved.is_open {
            return saved;
        }
        for patch in schedule.patches(color) {
            saved.unions.extend(patch.merges().map(|(a, b)| [word(a), word(b)]));
            for (op, args, class) in patch.rows() {
                if op == Op::DISTINCT && args[0] <= args[1] {
                    saved.distinct.push([args[0], args[1]]);
                }
                match class {
                    Some(class) => saved.nodes.push((saved_node(op, args), word(class))),
                    None => saved.hidden.push(saved_node(op, args)),
                }
            }
        }
        saved
    }

    pub(super) fn restore(
        &mut self,
        operators: &[L],
        pages: Vec<u32>,
        colors: Vec<SavedColor<N::Data>>,
    ) -> Result<(), String> {
        for (number, shape) in (1..).zip(operators) {
            if self.shared.operators.intern_mut(shape) != loaded_op(number) {
                return Err(format!("operator {number} is there twice"));
            }
        }
        let mut made = vec![Color::ROOT];
        for (number, saved) in colors.iter().enumerate().skip(1) {
            let parent = made
                .get(saved.parent as usize)
                .filter(|parent| colors[parent.index()].is_open || !saved.is_open);
            made.push(
                self.branch(*parent.ok_or_else(|| format!("color {number} has no open parent"))?),
            );
        }
        if !colors.first().is_some_and(|root| root.is_open) || pages.len() >= 1 << 27 {
            return Err("it has no root, or too many ids".into());
        }
        for owner in pages {
            let color = *made.get(owner as usize).ok_or("a page of ids has no color")?;
            self.change(|editor| editor.claim_page(color));
        }
        for (&color, saved) in made.iter().zip(colors) {
            if saved.is_open {
                self.restore_color(color, saved, operators)
                    .map_err(|cause| format!("in {color}, {cause}"))?;
            } else if self.is_open(color) {
                self.close(color);
            }
        }
        self.rebuild();
        Ok(())
    }

    fn restore_color(
        &mut self,
        color: Color,
        saved: SavedColor<N::Data>,
        operators: &[L],
    ) -> Result<(), String> {
        if saved.nodes.len() > self.schedule_mut().layer(color).pages().room() as usize
            || !(N::ACTIVE || saved.data.is_empty())
        {
            return Err("there are more e-nodes than ids, or data without an analysis".into());
        }
        // An id is known if it is an ancestor's, or among the first `own` of this color.
        let id = |word: u32, own: usize| -> Result<Id, String> {
            let id = from_word(word);
            let is_known = match self.shared.directory.get(id) {
                Some(home) if home.color == color => (home.index as usize) < own,
                _ => self.contains(color, id),
            };
            if is_known { Ok(id) } else { Err(format!("id {word} is unknown")) }
        };
        let check = |(op, args): &SavedNode, own: usize| {
            let arity =
                op.checked_sub(1).map_or(Some(0), |at| Some(operators.get(at as usize)?.len()));
            for &arg in args {
                id(arg, own)?;
            }
            if arity != Some(args.len()) {
                return Err(format!("operator {op} does not fit its children"));
            }

            Ok(())
        };
        let mut classes = Vec::new();
        let mut rows = Vec::new();
        let mut pending = Pending::default();
        for (own, (node, class)) in saved.nodes.iter().enumerate() {
            check(node, own)?;
            patch::push_row(&mut rows, loaded_op(node.0), node.1.iter().copied());
            // An id without an e-node must join an earlier class.
            classes.push(word(id(*class, own + usize::from(node.0 != 0))?));
        }
        let own = saved.nodes.len();
        for node in &saved.hidden {
            check(node, own)?;
            pending.deny(loaded_op(node.0), &Vec::from_iter(node.1.iter().copied().map(from_word)));
        }
        for [a, b] in saved.unions {
            pending.union(id(a, own)?.into(), id(b, own)?.into());
        }
        for [a, b] in saved.distinct {
            pending.deny(Op::DISTINCT, &[id(a, own)?, id(b, own)?]);
        }
        for (word, data) in saved.data {
            let class = id(word, own)?;
            self.shared.assumed().entry(color).or_default().push((class, data));
        }
        self.change(|editor| {
            editor.load(color, Patch::new(&mut [], &classes, &rows), pending);
            if saved.is_refuted {
                editor.refute(color);
            }
        });
        Ok(())
    }
}
