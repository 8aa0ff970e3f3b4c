//! The most assumptions that a backend holds within a cap on the heap.

use serde::{Deserialize, Serialize};

use crate::stats::rounded;
use crate::table::Table;

/// One backend on one generated workload.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[allow(missing_docs)]
pub struct Capacity {
    pub workload: String,
    pub backend: String,
    pub cap_bytes: u64,
    pub assumptions: u64,
}

impl Capacity {
    pub(crate) fn cap(&self) -> String {
        let mebibytes = rounded(self.cap_bytes as f64 / f64::from(1 << 20));
        let is_fraction = mebibytes.contains('.');
        format!(
            "{} MiB",
            if is_fraction {
                mebibytes.trim_end_matches('0').trim_end_matches('.')
            } else {
                &mebibytes
            }
        )
    }
}

pub(crate) fn table(capacity: &[Capacity]) -> Table {
    let mut table = Table::new(&["workload", "backend", "cap", "most assumptions"], 2);
    let row = |it: &Capacity| {
        vec![it.workload.clone(), it.backend.clone(), it.cap(), it.assumptions.to_string()]
    };
    table.rows.extend(capacity.iter().map(row));
    table
}
