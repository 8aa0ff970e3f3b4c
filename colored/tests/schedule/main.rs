//! What the schedule promises where two of its features meet. Costs are counted, never timed.

mod answers;
mod backoff;
mod costs;
mod idle;
mod kept;
mod limits;
mod runaway;

use colored_egraph::{Analysis, Color, ColoredEGraph};
use egg::{Id, SymbolLang};

const ROOT: Color = Color::ROOT;

fn add<N: Analysis<SymbolLang>>(
    egraph: &mut ColoredEGraph<SymbolLang, N>,
    color: Color,
    text: &str,
) -> Id {
    egraph.add_expr(color, &text.parse().unwrap())
}

fn has<N: Analysis<SymbolLang>>(
    egraph: &ColoredEGraph<SymbolLang, N>,
    color: Color,
    text: &str,
) -> bool {
    egraph.lookup_expr(color, &text.parse().unwrap()).is_some()
}
