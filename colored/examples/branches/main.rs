//! Simplifies each arm of an `if` under the conditions on its way.
//!
//! `cargo run --example branches -- FILE` reads one expression a line, and prints the smallest equal
//! one that it finds for each. Without a file it shows a sample.

mod language;
mod syntax;

use std::io::Write;
use std::process::ExitCode;

use colored_egraph::{Color, Optimizer};
use egg::AstSize;
use language::{Ifs, new_egraph, rules};

const SAMPLE: &str = "(if (== x 0) 1 (/ x x))
(* y (if (== x 2) (+ x 1) (if (== x 2) 7 z)))
(if (== n 0) x (+ x n))
(if (== x 2) (* (+ x 1) x) (if (== y 0) (+ z (* x y)) (if (== x 2) 7 (+ x 1))))";

fn main() -> ExitCode {
    let result = match &std::env::args_os().skip(1).collect::<Vec<_>>()[..] {
        [] => simplify_lines("sample", SAMPLE.as_bytes(), true),
        [path] => std::fs::read(path)
            .map_err(|error| vec![format!("cannot read {}: {error}", path.display())])
            .and_then(|text| simplify_lines(&path.to_string_lossy(), &text, false)),
        _ => Err(vec!["usage: branches [FILE]".into()]),
    };
    for error in result.as_ref().err().into_iter().flatten() {
        eprintln!("error: {error}");
    }
    if result.is_ok() { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

/// Passes over blank lines. A bad line is an error, and the others are simplified all the same.
fn simplify_lines(name: &str, text: &[u8], shows_input: bool) -> Result<(), Vec<String>> {
    let (rules, mut errors, mut out) = (rules(), Vec::new(), std::io::stdout().lock());
    let optimizer = Optimizer::new(Ifs, &rules);
    let text = text.strip_prefix("\u{feff}".as_bytes()).unwrap_or(text);
    for (number, line) in (1..).zip(text.split(|&byte| byte == b'\n')) {
        let line = str::from_utf8(line).map_err(|_| "it is not UTF-8".to_owned());
        match line.and_then(syntax::read) {
            Err(cause) => errors.push(format!("{name}: line {number}: {cause}")),
            Ok(None) => {}
            Ok(Some(program)) => {
                let mut egraph = new_egraph();
                let id = egraph.add_expr(Color::ROOT, &program);
                let (_, best) = optimizer.optimize(&mut egraph, Color::ROOT, id, AstSize);
                let input = if shows_input {
                    syntax::show(&program) + "\n  becomes "
                } else {
                    String::new()
                };
                if let Err(error) = writeln!(out, "{input}{}", syntax::show(&best)) {
                    return Err(vec![format!("cannot write: {error}")]);
                }
            }
        }
    }
    if errors.is_empty() { Ok(()) } else { Err(errors) }
}
