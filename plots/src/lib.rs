//! The rows of `results.csv`, and everything that is made from them: statistics, figures, tables
//! and the report. This crate knows no e-graph, so a report needs only the results.

mod compare;
mod comparison;
mod csv_file;
mod figures;
mod headline;
mod report;
mod row;
mod stats;
mod summary;
mod table;

pub use compare::compare;
pub use csv_file::{CsvError, csv_header, csv_line, read_csv};
pub use report::{ReportError, write_report};
pub use row::{Row, Status, disagreements};
pub use summary::summary;
