//! Names that a spreadsheet has written in another way: `7` for `007`, `TRUE` for `true`, or another
//! Unicode normalization.

use std::collections::{BTreeMap, BTreeSet};

use unicode_normalization::UnicodeNormalization;

use crate::row::Row;

/// What all spellings of a name have in common.
fn gist(name: &str) -> String {
    let name = name.trim();
    let number = name.replacen(',', ".", 1).parse::<f64>().ok().filter(|it| it.is_finite());
    match number {
        // A spreadsheet writes a long number with an exponent and six digits.
        Some(number) if number.abs() >= 1e11 => format!("{number:.5e}"),
        Some(number) => number.to_string(),
        None if ["true", "false"].iter().any(|word| name.eq_ignore_ascii_case(word)) => {
            name.to_lowercase()
        }
        None => name.nfc().collect(),
    }
}

/// The suites and problems that a run is known to have.
#[doc(hidden)]
pub struct Spellings(BTreeMap<[String; 2], BTreeSet<[String; 2]>>);

fn name_of(row: &Row) -> [String; 2] {
    [row.suite.clone(), row.problem.clone()]
}

impl Spellings {
    pub fn of<'a>(rows: impl IntoIterator<Item = &'a Row>) -> Self {
        let mut known = BTreeMap::<_, BTreeSet<_>>::new();
        for name in rows.into_iter().map(name_of) {
            known.entry(name.each_ref().map(|it| gist(it))).or_default().insert(name);
        }
        Self(known)
    }

    /// Gives each row the one known name that its own may be a spelling of, unless another row has that
    /// name already. Returns the places of the rows that it has changed.
    pub fn restore(&self, rows: &mut [&mut Row]) -> Vec<usize> {
        let key = |name: [String; 2], row: &Row| (name, row.depth, row.backend.clone());
        let mut taken: BTreeSet<_> = rows.iter().map(|row| key(name_of(row), row)).collect();
        let mut changed = Vec::new();
        for (at, row) in rows.iter_mut().enumerate() {
            let known = self.0.get(&name_of(row).map(|it| gist(&it))).filter(|it| it.len() == 1);
            if let Some(name) = known.and_then(BTreeSet::first)
                && taken.insert(key(name.clone(), row))
            {
                [row.suite, row.problem] = name.clone();
                changed.push(at);
            }
        }
        changed
    }
}
