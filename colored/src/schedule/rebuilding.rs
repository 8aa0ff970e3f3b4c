//! Rebuilds the bases, and then the colors that are due or that the bases have woken.

use std::collections::BTreeMap;

use congruence::Color;
use egg::Language;

use super::colors::{BaseId, Colors};
use super::pass::Pass;
use super::tour::{Subtree, Tour, outermost};
use crate::analysis::Analysis;

/// Rebuilds every color that is due.
pub(super) fn rebuild_colors<L: Language, N: Analysis<L>>(pass: &mut Pass<'_, L, N>) {
    pass.deliver();
    // A color that changes has its kept descendants changed too, which takes another round.
    while !pass.agenda.is_rebuilt() {
        rebuild_bases(pass);
        for (base, due) in by_base(pass.colors, pass.agenda.to_rebuild().to_vec()) {
            if pass.agenda.needs_rebuild(base) {
                continue;
            }
            let tops = outermost(pass, due, |color| pass.agenda.needs_rebuild(color));
            let tops: Vec<Subtree> =
                tops.into_iter().map(|color| Subtree { color, inherits_from: None }).collect();
            if let Some(tour) = Tour::new(pass, &tops, None) {
                tour.take(pass, None);
                pass.deliver();
            }
        }
    }
}

/// Groups colors by their bases, those of ancestors first.
pub(super) fn by_base<D: Clone>(
    colors: &Colors<D>,
    due: Vec<Color>,
) -> BTreeMap<Color, Vec<Color>> {
    let mut groups: BTreeMap<Color, Vec<Color>> = BTreeMap::new();
    if colors.count_kept() == 0 && !due.is_empty() {
        groups.insert(Color::ROOT, due);
        return groups;
    }
    for color in due {
        groups.entry(colors.base(colors.base_of(color)).color()).or_default().push(color);
    }
    groups
}

/// Rebuilds the bases that are due, ancestors first, and puts whom they wake on the agenda.
pub(super) fn rebuild_bases<L: Language, N: Analysis<L>>(pass: &mut Pass<'_, L, N>) {
    if pass.agenda.needs_rebuild(Color::ROOT) {
        finish_base(pass, BaseId::ROOT);
        pass.deliver();
    }
    while pass.colors.count_kept() > 0 {
        let mut due = pass.agenda.to_rebuild().to_vec();
        due.retain(|&color| pass.colors.is_base(color));
        if due.is_empty() {
            return;
        }
        due.sort_unstable();
        for color in due {
            // Mail may have evicted the color.
            if pass.colors.is_base(color) {
                finish_base(pass, pass.colors.base_of(color));
                pass.deliver();
            }
        }
    }
}

pub(super) fn finish_base<L: Language, N: Analysis<L>>(pass: &mut Pass<'_, L, N>, id: BaseId) {
    pass.rebuild_at_hand(id);
    if pass.colors.base(id).sleeping().is_in_use() && is_too_busy_to_sleep(pass, id) {
        let (workspace, sleeping) = pass.colors.base_mut(id).with_sleeping();
        sleeping.give_up(workspace);
    }
    let color = pass.colors.base(id).color();
    let now = pass.colors.changes();
    if pass.colors.base_mut(id).finish_rebuild(now) {
        for child in pass.tree().children(color).filter(|&child| !pass.colors.is_base(child)) {
            pass.agenda.request_both(child);
        }
    }
    pass.agenda.rebuild_is_done(color);
}

/// Whether many colors on a base keep changing, or lie below one that has just changed.
fn is_too_busy_to_sleep<L: Language, N: Analysis<L>>(pass: &Pass<'_, L, N>, id: BaseId) -> bool {
    let base = pass.colors.base(id);
    let max = base.members().saturating_mul(pass.tuning().max_busy_percent) / 100;
    let changing =
        pass.agenda.count_for_step().min(base.changes_since_rebuild(pass.colors.changes()));
    let changed = pass.agenda.to_rebuild().iter().copied();
    let changed =
        changed.filter(|&color| !pass.colors.is_base(color) && pass.colors.base_of(color) == id);
    changing > max || changed.flat_map(|color| pass.tree().subtree(color)).nth(max).is_some()
}
