//! Reads and prints expressions of any depth. egg's parser recurses, and ignores what follows a term.

use egg::{FromOp, Id, Language, RecExpr};

use crate::language::Expr;

fn leaf(token: &str) -> Result<Expr, String> {
    let is_name = token.starts_with(|c: char| c.is_alphabetic() || c == '_') && token != "if";
    let digits = token.strip_prefix(['-', '+']).unwrap_or(token);
    let is_number = !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit());
    match token {
        "true" | "false" => Ok(Expr::Number((token == "true").into())),
        // A number beyond 64 bits is not folded, like a variable.
        _ if is_name || is_number => {
            Ok(token.parse().map_or(Expr::Variable(token.into()), Expr::Number))
        }
        _ => Err(format!("`{token}` is neither a number nor a variable")),
    }
}

/// `None` for a blank line.
pub fn read(line: &str) -> Result<Option<RecExpr<Expr>>, String> {
    let spaced = line.replace('(', " ( ").replace(')', " ) ");
    let (mut tokens, mut expr) = (spaced.split_whitespace(), RecExpr::default());
    // The terms that have no parent yet, and each open list's operator and first child among them.
    let (mut terms, mut open) = (Vec::<Id>::new(), Vec::new());
    while let Some(token) = tokens.next() {
        let node = match token {
            "(" => {
                let op = tokens.next().filter(|&op| op != "(" && op != ")");
                open.push((op.ok_or("an operator must follow `(`")?, terms.len()));
                continue;
            }
            ")" => {
                let (op, first) = open.pop().ok_or("a `)` closes nothing")?;
                let count = terms.len() - first;
                let node = Expr::from_op(op, terms.split_off(first)).ok().filter(|_| count > 0);
                node.ok_or_else(|| format!("`{op}` is no operator of {count} arguments"))?
            }
            _ => leaf(token)?,
        };
        terms.push(expr.add(node));
    }
    match terms.len() {
        _ if !open.is_empty() => Err("a `(` is not closed".into()),
        0 => Ok(None),
        1 => Ok(Some(expr)),
        _ => Err("there is more than one expression".into()),
    }
}

pub fn show(expr: &RecExpr<Expr>) -> String {
    let (mut text, mut stack) = (String::new(), vec![Some(expr.root())]);
    while let Some(next) = stack.pop() {
        let space = if text.is_empty() { "" } else { " " };
        match next.map(|id| &expr[id]) {
            None => text.push(')'),
            Some(node) if node.is_leaf() => text += &format!("{space}{node}"),
            Some(node) => {
                text += &format!("{space}({node}");
                stack.push(None);
                stack.extend(node.children().iter().rev().copied().map(Some));
            }
        }
    }
    text
}
