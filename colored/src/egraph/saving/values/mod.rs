//! The e-nodes and the assumed data of users, as flat lists of tokens.
//!
//! No common format keeps all of serde's model. CBOR and JSON cannot tell `Some(None)` from `None`,
//! and RON loses newtypes under `flatten` and refuses some names. The tokens are JSON's model with
//! an explicit `Some`, which is also what serde buffers for flattened, tagged and untagged types.

mod reading;
mod ron_text;
mod writing;

pub(super) use reading::read;
pub(super) use ron_text::read_ron;
use serde::{Deserialize, Serialize};
pub(super) use writing::write;

/// Users' values may nest so deep.
const MAX_NESTING: usize = 1024;

/// A variant with content is a map from its name to the content, and any other is its name. A struct
/// is a map from the names of its fields. A newtype is its content.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum Token {
    Unit,
    None,
    /// One value follows.
    Some,
    Bool(bool),
    Natural(u128),
    Negative(i128),
    /// Floats are kept as their bits.
    F32(u32),
    F64(u64),
    Char(char),
    Text(String),
    Bytes(Vec<u8>),
    /// Values follow, up to `End`.
    List,
    /// Keys and values follow in turn, up to `End`.
    Map,
    /// Like `List`, for RON's parentheses around one value or none, which can mean several things.
    #[serde(skip)]
    Parentheses,
    End,
}

#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(super) struct ValueError(String);

impl serde::ser::Error for ValueError {
    fn custom<T: std::fmt::Display>(cause: T) -> Self {
        Self(cause.to_string())
    }
}

impl serde::de::Error for ValueError {
    fn custom<T: std::fmt::Display>(cause: T) -> Self {
        Self(cause.to_string())
    }
}
