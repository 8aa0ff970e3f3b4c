//! The ways in which a color differs from its base, under which the watch lists it.
//!
//! Of the classes that a color merges, the one that keeps its label is the *host*, and the others
//! are *absorbed*. A host is listed with exactly what it gains, because it may be `true`, which
//! everything reads. An absorbed class wakes the color whenever it is read or changed, so what the
//! host gains cannot grow while the color sleeps.

use crate::graph::operators::Op;
use crate::graph::reads::{Aspect, Read, ReadLog, Side};
use crate::graph::{CLASS_PLACE, Label, Slot, argument_place};
use crate::layers::workspace::Workspace;

/// Classes go by their labels in the base.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum WatchKey {
    /// It has rules of its own, or closures that have read anything.
    Always,
    Absorbed(Label),
    Host(Label),
    /// The class has another name, other data, or members or parents that it has added or hidden.
    Changes(Label, Aspect),
    /// The class has more rows of this operator on this side.
    Gains(Label, Side, Op),
    AddsConstant(Op),
    /// Its own closures have read this.
    Reads(Label, Aspect),
    MissesConstant(Op),
}

/// Gives the keys of what the color at `height` changes in its parent.
pub(super) fn keys_of_level<D: Clone>(
    workspace: &mut Workspace<D>,
    height: usize,
    mut list: impl FnMut(WatchKey),
) {
    let levels = workspace.levels();
    let base_end = levels[1].start().graph.rows;
    let from = *levels[height].start();
    let to = *levels[height].rebuilt();
    let mut note = |label: Label, key: WatchKey| {
        if label.slot() < base_end {
            list(key);
        }
    };
    for &label in workspace.data.changed_between(from.data, to.data) {
        note(label, WatchKey::Changes(label, Aspect::Data));
    }
    let graph = &workspace.graph;
    let from = from.graph;
    let to = to.graph;
    let merges = graph.merges_between(&from, &to).to_vec();
    for merge in &merges {
        note(merge.light, WatchKey::Absorbed(merge.light));
        note(merge.heavy, WatchKey::Host(merge.heavy));
        if graph.class(merge.light).name != merge.lost_name {
            note(merge.heavy, WatchKey::Changes(merge.heavy, Aspect::Name));
        }
    }
    let places = |row: Slot| {
        let args =
            graph.args(row).enumerate().map(|(at, arg)| (arg, argument_place(at), Side::Uses));
        let places = std::iter::once((row, CLASS_PLACE, Side::Members)).chain(args);
        places.map(|(slot, place, side)| (graph.label_at(slot, to.clock), place, side))
    };
    for touch in graph.touches_between(&from, &to) {
        for (label, _, side) in places(touch.row).filter(|&(_, place, _)| place == touch.place) {
            note(label, WatchKey::Gains(label, side, graph.op(touch.row)));
        }
    }
    let added = Slot::range(from.rows..to.rows);
    for row in added.clone().chain(graph.hidden_between(&from, &to)) {
        for (label, _, side) in places(row) {
            let aspect = if side == Side::Members { Aspect::Members } else { Aspect::Parents };
            note(label, WatchKey::Gains(label, side, graph.op(row)));
            note(label, WatchKey::Changes(label, aspect));
        }
    }
    for row in added.filter(|&row| graph.args(row).len() == 0 && graph.op(row) != Op::PRUNED) {
        list(WatchKey::AddsConstant(graph.op(row)));
    }
    for label in merges.iter().flat_map(|merge| [merge.light, merge.heavy]) {
        if label.slot() < base_end {
            workspace.graph.favour(label);
        }
    }
}

/// Gives the keys of what the closures of a color have read of its base.
pub(super) fn keys_of_reads(log: &ReadLog, base_end: Slot, mut list: impl FnMut(WatchKey)) {
    for read in log.calls().flatten() {
        let (labels, aspect) = match read {
            Read::Class(label, aspect) => (std::slice::from_ref(label), *aspect),
            Read::Absent(op, args) if args.is_empty() => {
                list(WatchKey::MissesConstant(*op));
                continue;
            }
            Read::Absent(_, args) => (&args[..], Aspect::MissingParent),
            // Such a color stays due.
            Read::Outside => continue,
            Read::Rows(..) | Read::Apart(..) | Read::Everything => {
                list(WatchKey::Always);
                continue;
            }
        };
        for &label in labels.iter().filter(|label| label.slot() < base_end) {
            list(WatchKey::Reads(label, aspect));
        }
    }
}
