//! What the schedule promises of a color if neither it nor an ancestor is due for a rebuild,
//! checked by brute force.
//!
//! 1. The color is rebuilt.
//! 2. It has all that its parent has: rows, unions, hidden e-nodes, data and contradictions.
//! 3. It has no match left to apply, unless a rule is new, or it or an ancestor on its base is due
//!    for a step.
//!
//! A cache can change an answer only by breaking one of these.

use congruence::Color;
use egg::Language;

use super::keeping::Purpose;
use super::pass::Pass;
use super::share::Share;
use crate::analysis::Analysis;
use crate::graph::{Labels, Slot};
use crate::layers::history::History;
use crate::layers::workspace::Workspace;
use crate::step::tally::Tally;
use crate::step::{Role, Step};

pub(super) fn check<L: Language, N: Analysis<L>>(pass: &mut Pass<'_, L, N>) {
    let tree = pass.tree();
    let rules = pass.env.rules;
    let is_rebuilt = |&color: &Color| !tree.lineage(color).any(|it| pass.agenda.needs_rebuild(it));
    let has_same_rules = pass.agenda.version() == rules.version && rules.has_all_closures();
    let is_saturated = |color: Color| {
        let base = pass.colors.base(pass.colors.base_of(color)).color();
        let above_base = tree.parent(base);
        let mut on_base = tree.lineage(color).take_while(|&above| Some(above) != above_base);
        has_same_rules && !on_base.any(|color| pass.agenda.needs_step(color))
    };
    let colors = tree.open_colors().filter(is_rebuilt);
    let colors: Vec<(Color, bool)> = colors.map(|color| (color, is_saturated(color))).collect();

    for (color, is_saturated) in colors {
        assert!(!pass.colors.layer(color).has_pending(), "{color} has changes that wait");
        let parent = tree.parent(color).map(|parent| copy_of(pass, parent));
        let mut own = copy_of(pass, color);
        assert_eq!(pass.colors.size(color), own.graph.size(), "{color} has miscounted");
        if let Some(parent) = parent {
            check_inheritance(pass, &parent, &own);
        }
        if is_saturated {
            assert!(!would_change(pass, &mut own), "{color} is not due, and has a match left");
        }
    }
}

/// A working graph with `color` at hand.
fn copy_of<L: Language, N: Analysis<L>>(
    pass: &mut Pass<'_, L, N>,
    color: Color,
) -> Workspace<N::Data> {
    let id = pass.go_to_on_base(color, Purpose::Other);
    let workspace = pass.colors.workspace_mut(id);
    workspace.pin();
    assert!(
        !workspace.top().is_dirty() && !pass.agenda.needs_rebuild(color),
        "{color} is not rebuilt"
    );
    workspace.clone()
}

fn check_inheritance<L: Language, N: Analysis<L>>(
    pass: &Pass<'_, L, N>,
    parent: &Workspace<N::Data>,
    own: &Workspace<N::Data>,
) {
    let shared = pass.env.shared;
    let color = own.color();
    let here = |slot: Slot| {
        let found = own.try_slot(parent.id(slot));
        own.graph.label(found.unwrap_or_else(|| panic!("{color} lacks id {}", parent.id(slot))))
    };
    let is_refuted = |color| pass.contradictions.contains(color);
    assert!(is_refuted(color) || !is_refuted(parent.color()), "{color} lacks a contradiction");
    let has_final_data = N::ACTIVE && shared.unfinished().is_empty();
    for row in Slot::range(Slot(0)..parent.graph.end()).filter(|&row| parent.graph.is_live(row)) {
        let key: Labels = parent.graph.args(row).map(|arg| here(parent.graph.name(arg))).collect();
        let twin = own
            .graph
            .lookup(parent.graph.op(row), &key)
            .unwrap_or_else(|| panic!("{color} lacks a row"));
        let class = here(parent.graph.name(row));
        assert!(own.graph.label(twin) == class, "{color} lacks a union");
        assert!(
            parent.graph.is_visible(row) || !own.graph.is_visible(twin),
            "{color} shows a hidden row"
        );
        if has_final_data {
            let inherited = parent.data.get(parent.graph.label(row)).expect("every class has data");
            let mut data = own.data.get(class).expect("every class has data").clone();
            assert!(!shared.analysis.merge(&mut data, inherited.clone()).0, "{color} lacks data");
        }
    }
}

/// Whether a step would change the color at hand, if it were an e-graph that no rule has seen.
fn would_change<L: Language, N: Analysis<L>>(
    pass: &Pass<'_, L, N>,
    copy: &mut Workspace<N::Data>,
) -> bool {
    let env = pass.env;
    if copy.height() > 0 {
        copy.make_permanent(&env.shared.directory);
    }
    copy.forget_calls();
    let step = Step::new(env.shared, env.rules, env.budget);
    let mut share = Share::new(&step, Tally::default(), false);
    let turn = share.search_base(copy, &History::default(), Role::Steps);
    let before = copy.graph.mark();
    share.apply(copy, &turn);
    copy.graph.grew_since(&before)
}
