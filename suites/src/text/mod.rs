//! Text files as people save them, and the s-expressions in them.
//!
//! Every fault has a line and a column, and no nesting needs the stack. A file is read whole.

pub(crate) mod sexp;
pub(crate) mod source;
