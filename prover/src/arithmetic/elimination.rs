//! Shows that inequalities have no solution, by eliminating one unknown after another.

use std::collections::BTreeMap;

use dashu_base::Sign;
use dashu_int::IBig;

use super::polynomial::Monomial;
use super::system::{Derived, Uses};

/// The search for a contradiction ends rather than make more rows than this at once.
const MAX_NEW_ROWS: usize = 400;

/// Rounds rows that say `sum >= 0`, and keeps the strongest of those that differ in the constant
/// alone. Fails if one is a negative number.
pub(super) fn tidied(mut rows: Vec<Derived>) -> Result<Vec<Derived>, Uses> {
    for row in &mut rows {
        let content = row.sum.content();
        if !content.is_one() {
            row.sum = row.sum.divided(&content);
        }
        if row.sum.as_number().is_some_and(|number| *number < IBig::ZERO) {
            return Err(row.uses.clone());
        }
    }
    rows.retain(|row| row.sum.as_number().is_none());
    rows.sort_by(|a, b| a.sum.cmp(&b.sum));
    rows.dedup_by(|weaker, stronger| weaker.sum.terms() == stronger.sum.terms());
    Ok(rows)
}

/// For each monomial, how many rows bound it from below and from above.
pub(super) fn sides(rows: &[Derived]) -> BTreeMap<Monomial, [usize; 2]> {
    let mut counts = BTreeMap::<Monomial, [usize; 2]>::new();
    for (monomial, coefficient) in rows.iter().flat_map(|row| row.sum.terms()) {
        let side = usize::from(coefficient.sign() == Sign::Negative);
        counts.entry(monomial.clone()).or_default()[side] += 1;
    }
    counts
}

/// Fails, with the facts that it used, if it finds that the rows contradict each other.
pub(super) fn check(mut rows: Vec<Derived>) -> Result<(), Uses> {
    loop {
        rows = tidied(rows)?;
        let (counts, before) = (sides(&rows), rows.len());
        // A monomial that is bounded on one side alone can satisfy all its rows.
        rows.retain(|row| row.sum.terms().iter().all(|term| !counts[&term.0].contains(&0)));
        if rows.len() < before {
            continue;
        }
        let costs = counts.into_iter().map(|(monomial, [below, above])| (below * above, monomial));
        match costs.min() {
            Some((cost, monomial)) if cost <= MAX_NEW_ROWS => rows = without(rows, &monomial),
            _ => return Ok(()),
        }
    }
}

fn without(rows: Vec<Derived>, monomial: &Monomial) -> Vec<Derived> {
    let (mut below, mut above, mut rest) = (Vec::new(), Vec::new(), Vec::new());
    for row in rows {
        match row.sum.coefficient(monomial).cloned() {
            Some(factor) if factor > IBig::ZERO => below.push((factor, row)),
            Some(factor) => above.push((-factor, row)),
            None => rest.push(row),
        }
    }
    for (lower_factor, lower) in &below {
        rest.extend(above.iter().map(|(upper_factor, upper)| Derived {
            sum: lower.sum.scaled(upper_factor).plus_multiple(lower_factor, &upper.sum),
            uses: &lower.uses | &upper.uses,
        }));
    }
    rest
}
