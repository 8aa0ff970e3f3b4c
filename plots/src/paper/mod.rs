//! The counterparts of the plots and the table in Singher and Itzhaky's paper, and a document that sets
//! them out. Each caption is worked out from the rows, so it says what these rows show.

mod captions;
mod table;

use std::path::Path;

use crate::backend::{CLONED, COLORED, MONOCHROME};
use crate::comparison::{Comparison, Metric};
use crate::figures::{to_pgfplots, versus};
use crate::report::{ReportError, at, write};
use crate::row::Row;
use crate::table::latex;

/// Writes `paper.tex`, and the plots and tables that it includes, into `folder`. The two drawings of
/// e-graphs are the caller's to write. `setup` says how the rows were measured.
pub fn write_paper(rows: &[Row], setup: &str, folder: &Path) -> Result<(), ReportError> {
    let [figures, tables] = ["figures", "tables"].map(|name| folder.join(name));
    for folder in [&figures, &tables] {
        at(folder, std::fs::create_dir_all(folder))?;
    }
    for subject in [MONOCHROME, COLORED] {
        let comparison = Comparison::new(rows, CLONED, subject, 1);
        let comparison =
            comparison.ok_or(format!("no problem has rows of both {CLONED} and {subject}"));
        let comparison = at(&figures, comparison)?;
        for metric in [Metric::Overhead, Metric::Time] {
            // As in the paper, a run that is out of memory has no time.
            let figure = versus(rows, &comparison.without_ooms(), metric);
            write(&figures.join(format!("{}.tex", figure.file_stem)), &to_pgfplots(&figure))?;
        }
    }
    let table = table::table(rows);
    write(&tables.join("paper.tex"), &table::to_column(&table))?;
    write(&tables.join("paper.csv"), &table.to_csv())?;
    let document = format!(
        include_str!("paper.tex"),
        setup = latex(setup),
        overhead = latex(&captions::overhead(rows)),
        time = latex(&captions::time(rows)),
        failures = latex(&captions::failures(rows)),
    );
    write(&folder.join("paper.tex"), &document)
}
