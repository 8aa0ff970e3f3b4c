//! Merging classes, and restoring congruence.

use super::{
    Arg, CLASS_PLACE, FEW_USES, Graph, Label, Labels, Merge, Op, Retirement, Row, Slot, State,
    Touch, Use, argument_place, hash_row, with_key,
};

/// No class weighs more than this for being favoured, which bounds what a merge can lose by it.
const MAX_FAVOUR: u32 = 256;

impl Graph {
    /// Makes a class likelier to keep its label. Many colors merge `true` with a class of their
    /// own, and it must keep its label in them, or else all wake whenever it is read.
    pub fn favour(&mut self, label: Label) {
        let favour = self.favours.entry(label).or_default();
        *favour = MAX_FAVOUR.min(*favour + 1);
    }

    #[inline]
    pub fn union(&mut self, a: Slot, b: Slot) {
        let a = self.label(a);
        let b = self.label(b);
        if a != b {
            self.merge(a, b);
        }
    }

    /// Relabels the lighter class, so that assuming `c = true` costs the size of `c` and not that
    /// of everything already known to be true.
    fn merge(&mut self, a: Label, b: Label) {
        let weight = |label: Label| {
            let favour = self.favours.get(&label).copied().unwrap_or(0);
            (self.class(label).members + self.class(label).uses + favour, !label.0)
        };
        let (light, heavy) = if weight(a) < weight(b) { (a, b) } else { (b, a) };
        let absorbed = self.class(light).clone();
        let uses = self.class(heavy).uses;
        if uses <= FEW_USES && uses + absorbed.uses > FEW_USES {
            self.file_users(heavy);
        }
        let mut member = light.slot();
        for _ in 0..absorbed.members {
            self.labels[member] = heavy;
            if self.is_live(member) {
                self.touches.push(Touch { row: member, place: CLASS_PLACE });
            }
            member = self.row(member).next_member;
        }
        let mut at = absorbed.first_use;
        for _ in 0..absorbed.uses {
            let Arg { row, next_use, .. } = self.args[at];
            if self.is_live(row) {
                let place = argument_place((at.0 - self.row(row).first_arg.0) as usize);
                self.touches.push(Touch { row, place });
            }
            at = next_use;
        }
        self.splice_members(light.slot(), heavy.slot());
        match (absorbed.first_use, self.class(heavy).first_use) {
            (Use::NONE, _) => {}
            (first, Use::NONE) => self.classes[heavy].first_use = first,
            (first, other) => self.splice_uses(first, other),
        }
        let (name, lost_name) = self.by_age(self.class(heavy).name, absorbed.name);
        let kept = self.widen_filters(heavy, absorbed.member_ops, absorbed.use_ops);
        kept.name = name;
        kept.members += absorbed.members;
        kept.uses += absorbed.uses;
        let gone = &mut self.classes[light];
        gone.merged_into = heavy;
        gone.merged_at = self.clock;
        self.clock += 1;
        self.size.classes -= 1;
        self.merges.push(Merge { light, heavy, lost_name, rows: self.end() });
    }

    /// Joins two rings, or parts them again.
    pub(super) fn splice_members(&mut self, a: Slot, b: Slot) {
        let after_a = self.row(a).next_member;
        let after_b = self.row(b).next_member;
        self.rows[a].next_member = after_b;
        self.rows[b].next_member = after_a;
    }

    pub(super) fn splice_uses(&mut self, a: Use, b: Use) {
        let after_a = self.args[a].next_use;
        let after_b = self.args[b].next_use;
        self.args[a].next_use = after_b;
        self.args[b].next_use = after_a;
    }

    /// Restores congruence. Of two congruent rows the younger dies, so a color never loses an
    /// ancestor's row to one of its own.
    #[inline]
    pub fn repair(&mut self) {
        if self.repaired < self.touches.len() {
            self.rehash_touched();
        }
    }

    fn rehash_touched(&mut self) {
        while let Some(&Touch { row, place }) = self.touches.get(self.repaired) {
            self.repaired += 1;
            let Row { state, arity, .. } = *self.row(row);
            if place != CLASS_PLACE && state != State::Dead {
                with_key!(arity as usize, |index| self.label(self.arg(row, index)), |key| self
                    .rehash(row, key));
            }
        }
    }

    #[inline(always)]
    fn rehash(&mut self, row: Slot, key: &[Label]) {
        // The first twin may itself be waiting for repair, and hide another.
        while let Some(twin) = self.twin_or_file(row, key) {
            let (older, younger) = self.by_age(row, twin);
            self.kill(younger, older);
            self.union(row, twin);
            // If the union changed the key, it has touched the row again.
            if younger == row || !self.has_key(row, self.op(row), key) {
                break;
            }
        }
    }

    /// An e-node is hidden if any of its congruent forms was.
    #[inline(always)]
    pub(super) fn kill(&mut self, row: Slot, survivor: Slot) {
        let state = std::mem::replace(&mut self.rows[row].state, State::Dead);
        self.retired.push(Retirement { row, before: state, after: State::Dead });
        self.size.nodes -= usize::from(self.op(row) != Op::DISTINCT);
        if state == State::Hidden {
            self.hide(survivor);
        }
    }

    /// Hides a row, or the live row that is congruent to it.
    #[cold]
    pub fn hide(&mut self, mut row: Slot) {
        if !self.is_live(row) {
            self.repair();
            let key: Labels = self.args(row).map(|arg| self.label(arg)).collect();
            row = self.lookup(self.op(row), &key).expect("a dead row has a live twin");
        }
        if self.is_visible(row) {
            self.rows[row].state = State::Hidden;
            self.retired.push(Retirement { row, before: State::Visible, after: State::Hidden });
            self.hides += 1;
        }
    }

    /// Another live row with this key. If there is none, lookups find `row` from now on.
    #[inline(always)]
    fn twin_or_file(&mut self, row: Slot, key: &[Label]) -> Option<Slot> {
        let op = self.op(row);
        let is_twin = |other| other != row && self.has_key(other, op, key);
        if self.class(key[0]).uses <= FEW_USES {
            return self.users(key[0]).find(|&other| is_twin(other));
        }
        let hash = hash_row(op, key);
        let found =
            self.hashcons.find_other(hash, row.0, |other| self.has_key(Slot(other), op, key));
        if let Err(Some(at)) = found {
            self.hashcons.insert_at(at, hash, row.0, self.depth > 0);
        }
        found.ok().map(Slot)
    }
}
