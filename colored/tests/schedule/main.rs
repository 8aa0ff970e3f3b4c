//! What the schedule promises where two of its features meet. Costs are counted, never timed.

mod answers;
mod costs;
mod idle;
mod limits;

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
