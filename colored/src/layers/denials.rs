//! Disequalities, which no union-find holds.

use egg::Id;

/// What a color assumes to be false.
#[derive(Clone, Default)]
pub(crate) struct Denials {
    pub distinct: Vec<(Id, Id)>,
    /// Every case of one of its splits was impossible.
    pub refuted: bool,
}
