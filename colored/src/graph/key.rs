//! The arguments of a row, in an array where they are few.

/// Evaluates `$body` with `$key` bound to the labels that `$label` gives for `0..$arity`.
///
/// Loops over one or two arguments mispredict more than they compute. This branches on the arity
/// once, and lets the compiler unroll every loop that follows.
macro_rules! with_key {
    ($arity:expr, |$index:ident| $label:expr, |$key:ident| $body:expr) => {{
        let label = |$index: usize| -> $crate::graph::Label { $label };
        match $arity {
            0 => {
                let $key: &[$crate::graph::Label; 0] = &[];
                $body
            }
            1 => {
                let $key = &[label(0)];
                $body
            }
            2 => {
                let $key = &[label(0), label(1)];
                $body
            }
            3 => {
                let $key = &[label(0), label(1), label(2)];
                $body
            }
            arity => {
                let $key = &(0..arity).map(label).collect::<$crate::graph::Labels>();
                $body
            }
        }
    }};
}

pub(crate) use with_key;

/// Labels whose number may be part of their type.
pub(crate) trait Key: AsRef<[super::Label]> {}

impl<T: AsRef<[super::Label]>> Key for T {}
