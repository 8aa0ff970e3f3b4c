//! Carries out what [`Keeping`](super::keeping::Keeping) decides. That happens only at the start of
//! a caller's visit and at the end of a rebuild, never between a step's first search and its end.
//! A caller's way to a color therefore starts here, at [`bring_to_hand`].

use congruence::Color;
use egg::Language;

use super::colors::BaseId;
use super::keeping::{Purpose, Room};
use super::pass::Pass;
use super::rebuilding::rebuild_colors;
use crate::analysis::Analysis;

/// Makes `color` the color at hand for a caller, and returns its base.
#[inline]
pub(super) fn bring_to_hand<L: Language, N: Analysis<L>>(
    pass: &mut Pass<'_, L, N>,
    color: Color,
    purpose: Purpose,
) -> BaseId {
    if pass.colors.workspace(BaseId::ROOT).color() == color {
        return BaseId::ROOT;
    }
    fetch(pass, color, purpose)
}

fn fetch<L: Language, N: Analysis<L>>(
    pass: &mut Pass<'_, L, N>,
    color: Color,
    purpose: Purpose,
) -> BaseId {
    let base = pass.colors.base(pass.colors.base_of(color));
    pass.keeping.note_use(base.color(), base.workspace().graph.end().index());
    let id = pass.go_to(color, purpose);
    if !pass.keeping.has_candidates() {
        return id;
    }
    keep_candidates(pass);
    pass.go_to(color, Purpose::Other)
}

/// Rebuilds every color that is due, and keeps those that have earned it.
#[inline]
pub(super) fn settle<L: Language, N: Analysis<L>>(pass: &mut Pass<'_, L, N>) {
    if !pass.agenda.is_rebuilt() || pass.keeping.has_candidates() {
        rebuild_colors(pass);
        keep_candidates(pass);
    }
    if !pass.tuning().staying {
        pass.leave_all();
    }
}

/// Runs something that may make colors due. An e-graph that was rebuilt stays so.
pub(super) fn unnoticed<L: Language, N: Analysis<L>>(
    pass: &mut Pass<'_, L, N>,
    action: impl FnOnce(&mut Pass<'_, L, N>),
) {
    let was_rebuilt = pass.agenda.is_rebuilt();
    action(pass);
    pass.deliver();
    if was_rebuilt {
        rebuild_colors(pass);
    }
}

/// Keeps the candidates that fit.
pub(super) fn keep_candidates<L: Language, N: Analysis<L>>(pass: &mut Pass<'_, L, N>) {
    pass.deliver();
    while let Some(color) = pass.keeping.next_candidate() {
        unnoticed(pass, |pass| {
            if pass.tree().is_open(color) && !pass.colors.is_base(color) && make_room(pass, color) {
                keep(pass, color);
            }
        });
    }
}

/// Says whether `color` fits into the budget, after evicting colors that nobody uses.
fn make_room<L: Language, N: Analysis<L>>(pass: &mut Pass<'_, L, N>, color: Color) -> bool {
    let bytes = pass.colors.workspace(pass.colors.base_of(color)).footprint();
    loop {
        match pass.keeping.room_for(pass.tuning(), bytes) {
            Room::Enough => return true,
            Room::AfterEvicting(cold) => pass.evict(cold),
            Room::None => return false,
        }
        pass.deliver();
    }
}

fn keep<L: Language, N: Analysis<L>>(pass: &mut Pass<'_, L, N>, color: Color) {
    let shared = pass.env.shared;
    let above = pass.go_to(color, Purpose::Other);
    pass.rebuild_at_hand(above);
    // Mail is addressed by who is kept now, so none may be under way while that changes.
    pass.deliver();
    // The copy lacks whatever data a limit has kept from the color or its ancestors.
    let levels = pass.colors.workspace(above).levels();
    if levels.iter().any(|level| shared.unfinished().contains(&level.color())) {
        shared.put_off_analysis(color);
    }
    for moved in
        pass.colors.keep(&shared.tree, above, |copy| copy.make_permanent(&shared.directory))
    {
        pass.agenda.set_behind(moved);
    }
    let base = pass.colors.base_mut(pass.colors.base_of(color));
    if pass.agenda.needs_rebuild(color) {
        base.suspect_children();
    }
    let copy = base.workspace();
    pass.keeping.note_kept(&shared.tree, color, copy.graph.end().index(), copy.footprint());
    pass.agenda.request_step(color);
}
