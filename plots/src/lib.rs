//! The rows of `results.csv`, and everything that is made from them: statistics, figures, tables
//! and the report. This crate knows no e-graph, so a report needs only the results.

mod backend;
mod capacity;
mod compare;
mod comparison;
mod csv_file;
mod figures;
mod headline;
mod names;
mod numbers;
mod paper;
mod profile;
mod report;
mod row;
mod sheet;
mod stats;
mod summary;
mod sweep;
mod table;

#[doc(hidden)]
pub use capacity::Capacity;
pub use compare::compare;
#[doc(hidden)]
pub use csv_file::has_csv_header;
pub use csv_file::{CsvError, csv_header, csv_line, read_csv};
#[doc(hidden)]
pub use names::Spellings;
#[doc(hidden)]
pub use paper::write_paper;
#[doc(hidden)]
pub use profile::{Phase, Profile};
#[doc(hidden)]
pub use report::write_report_with_capacity;
pub use report::{ReportError, write_report};
#[doc(hidden)]
pub use row::{DEPTH_FIRST_SUFFIX, EARLY_OOM, EXPLORATION};
pub use row::{Row, Status, disagreements};
#[doc(hidden)]
pub use sheet::Sheet;
pub use summary::summary;
