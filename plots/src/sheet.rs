//! `results.csv` as its user left it, so that adding a row loses no column and no edit.

use crate::csv_file::{
    COLUMNS, CsvError, Layout, Record, csv_header, delimited, fields, guarded, kind_of, parse,
};
use crate::names::Spellings;
use crate::numbers::Kind;
use crate::row::Row;

/// A results file with the columns, the cells and the separator that it was read with.
#[doc(hidden)]
pub struct Sheet {
    layout: Layout,
    records: Vec<Record>,
    has_decimal_commas: bool,
}

impl Default for Sheet {
    fn default() -> Self {
        Self::read(&csv_header()).expect("it has all our columns")
    }
}

impl Sheet {
    pub fn read(text: &str) -> Result<Self, CsvError> {
        let (layout, records) = parse(text)?;
        let times = COLUMNS.iter().zip(layout.places).filter(|it| it.0.ends_with("_seconds"));
        let is_local = |cell: &str| cell.rfind(',') > cell.rfind('.');
        let has_comma = |at: usize| records.iter().any(|(_, cells)| is_local(&cells[at]));
        let has_decimal_commas = times.filter_map(|it| it.1).any(has_comma);
        Ok(Self { layout, records, has_decimal_commas })
    }

    pub fn rows(&self) -> impl DoubleEndedIterator<Item = &Row> {
        self.records.iter().map(|(row, _)| row)
    }

    /// Takes back what a spreadsheet has done to the names of suites and problems.
    pub fn restore_names(&mut self, known: &Spellings) {
        let mut rows: Vec<&mut Row> = self.records.iter_mut().map(|(row, _)| row).collect();
        for at in known.restore(&mut rows) {
            let (row, cells) = &mut self.records[at];
            // The two names are the first of our columns.
            for (place, name) in self.layout.places.iter().flatten().zip([&row.suite, &row.problem])
            {
                cells[*place] = guarded(name);
            }
        }
    }

    /// Adds a row, and returns its line.
    pub fn push(&mut self, row: Row) -> String {
        let cells = self.filled(&row, vec![String::new(); self.layout.header.len()]);
        let line = delimited(&cells, self.layout.delimiter);
        self.records.push((row, cells));
        line
    }

    /// Puts a row in the place of the one with its key, and keeps the cells of other columns.
    pub fn replace(&mut self, row: Row) {
        if let Some(at) = self.records.iter().position(|(old, _)| old.key() == row.key()) {
            let cells = self.filled(&row, self.records[at].1.clone());
            self.records[at] = (row, cells);
        }
    }

    fn filled(&self, row: &Row, mut cells: Vec<String>) -> Vec<String> {
        for ((name, place), field) in COLUMNS.iter().zip(self.layout.places).zip(fields(row)) {
            let is_fraction = kind_of(name) == Some(Kind::Fraction);
            if let Some(at) = place {
                let is_local = is_fraction && self.has_decimal_commas;
                cells[at] = if is_local { field.replace('.', ",") } else { field };
            }
        }
        cells
    }

    pub fn sort_by_key<K: Ord>(&mut self, key: impl Fn(&Row) -> K) {
        self.records.sort_by_cached_key(|(row, _)| key(row));
    }

    pub fn text(&self) -> String {
        let lines = std::iter::once(&self.layout.header).chain(self.records.iter().map(|it| &it.1));
        let lines: String = lines.map(|cells| delimited(cells, self.layout.delimiter)).collect();
        format!("{}{lines}", self.layout.preamble)
    }
}
