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

#[inline]
pub(super) fn hash_row(op: super::operators::Op, args: &[super::Label]) -> u32 {
    const MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;
    let mix =
        |hash: u64, word: u32| (hash.rotate_left(26) ^ u64::from(word)).wrapping_mul(MULTIPLIER);
    let hash = args.iter().fold(mix(0, op.0), |hash, arg| mix(hash, arg.0));
    (hash >> 32) as u32
}
