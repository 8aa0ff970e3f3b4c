//! Reads the usual patterns several times faster than egg's parser, which builds a tree of strings.
//! Programs that write their rules anew for each small e-graph spend most of their time there.

use egg::{ENodeOrVar, FromOp, Id, PatternAst};
use smallvec::SmallVec;

/// `None` for quotes, tabs and all errors, which are left to egg.
pub(super) fn read_plain<L: FromOp>(mut text: &str) -> Option<PatternAst<L>> {
    if text.bytes().any(|byte| byte == b'"' || byte == b'\t') {
        return None;
    }
    let mut nodes = Vec::with_capacity(8);
    // The terms that have no parent yet, and each open list's operator and first child among them.
    let mut terms = SmallVec::<[Id; 8]>::new();
    let mut open = SmallVec::<[(&str, usize); 8]>::new();
    while let Some(token) = next_token(&mut text) {
        let (op, first) = match token {
            "(" => {
                let op = next_token(&mut text).filter(|&op| op != "(" && op != ")")?;
                open.push((op, terms.len()));
                continue;
            }
            ")" => open.pop()?,
            leaf => (leaf, terms.len()),
        };
        nodes.push(ENodeOrVar::from_op(op, terms[first..].to_vec()).ok()?);
        terms.truncate(first);
        terms.push(Id::from(nodes.len() - 1));
    }
    (open.is_empty() && terms.len() == 1).then(|| nodes.into())
}

fn next_token<'a>(text: &mut &'a str) -> Option<&'a str> {
    let is_space = |byte: u8| matches!(byte, b' ' | b'\n' | b'\r');
    let rest = &text[text.bytes().position(|byte| !is_space(byte))?..];
    let end = rest.bytes().position(|byte| is_space(byte) || byte == b'(' || byte == b')');
    let token;
    (token, *text) = rest.split_at(end.unwrap_or(rest.len()).max(1));
    Some(token)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_is_read_is_what_egg_reads() {
        let pieces = ["(", "(f ", "(g ", ")", ")", " ", "\n", "?x", "?", "é", "1", "\t", "\""];
        let mut random = fastrand::Rng::with_seed(1);
        let mut read = 0;
        for _ in 0..20_000 {
            let text: String = (0..random.usize(..8)).flat_map(|_| random.choice(pieces)).collect();
            if let Some(pattern) = read_plain::<egg::SymbolLang>(&text) {
                assert_eq!(text.parse().ok(), Some(pattern), "{text:?}");
                read += 1;
            }
        }
        assert!(read > 1000, "{read}");
    }
}
