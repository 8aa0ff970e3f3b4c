//! How the harness and its workers end.

/// The exit status. A command that returns an error had bad input.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Exit {
    Done = 0,
    /// Two backends disagreed, or a run crashed, or a replay reached a cap.
    Failed = 1,
    BadInput = 2,
}
