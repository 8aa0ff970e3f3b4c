//! Reads the RON text of format 2, also where the crate `ron` cannot read what it has written.
//!
//! RON writes a newtype like a tuple of one, and a unit like an empty struct. Under `flatten`, `tag`
//! and `untagged`, the type does not say which was meant. So the readings are tried in turn.

use serde::de::DeserializeOwned;

use super::reading::{GUESSES, TokenReader};
use super::{MAX_NESTING, Token, ValueError};

/// The guesses repeat after at most so many parentheses.
const MAX_PERIOD: u32 = 4;

pub(in super::super) fn read_ron<T: DeserializeOwned>(text: &str) -> Result<T, ValueError> {
    let by_ron = ron::Options::default().with_recursion_limit(MAX_NESTING).from_str(text);
    by_ron.or_else(|error| guess(text).ok_or_else(|| ValueError(error.to_string())))
}

fn guess<T: DeserializeOwned>(text: &str) -> Option<T> {
    let tokens = tokens(text)?;
    for period in 1..=MAX_PERIOD {
        for number in 0..GUESSES.pow(period) {
            let guesses: Vec<usize> =
                (0..period).map(|at| number / GUESSES.pow(at) % GUESSES).collect();
            let mut reader = TokenReader::new(&tokens, &guesses);
            match reader.whole() {
                Ok(value) => return Some(value),
                Err(_) if !reader.has_guessed() => return None,
                Err(_) => {}
            }
        }
    }
    None
}

/// A bracket that has not been closed.
struct Open {
    /// The place of its token. `Some(` has none, and needs no end.
    place: Option<usize>,
    is_variant: bool,
}

fn tokens(mut text: &str) -> Option<Vec<Token>> {
    let mut tokens = Vec::new();
    let mut open: Vec<Open> = Vec::new();
    while let Some(first) = text.chars().next() {
        let length = if "()[]{},: ".contains(first) { 1 } else { word_length(text)? };
        let word;
        (word, text) = text.split_at(length);
        let mut begin = |tokens: &mut Vec<Token>, token, is_variant| {
            open.push(Open { place: Some(tokens.len()), is_variant });
            tokens.push(token);
        };
        match word {
            " " => {}
            "(" => begin(&mut tokens, Token::Parentheses, false),
            "[" => begin(&mut tokens, Token::List, false),
            "{" => begin(&mut tokens, Token::Map, false),
            "," | ":" => {
                let opening = &mut tokens[open.last()?.place?];
                if *opening == Token::Parentheses {
                    *opening = if word == "," { Token::List } else { Token::Map };
                }
            }
            ")" | "]" | "}" => {
                let Open { place, is_variant } = open.pop()?;
                let ends = usize::from(place.is_some()) + usize::from(is_variant);
                tokens.extend(std::iter::repeat_n(Token::End, ends));
            }
            "Some" if text.starts_with('(') => {
                text = &text[1..];
                open.push(Open { place: None, is_variant: false });
                tokens.push(Token::Some);
            }
            _ if text.starts_with('(') => {
                text = &text[1..];
                tokens.extend([Token::Map, name(word)]);
                begin(&mut tokens, Token::Parentheses, true);
            }
            _ => tokens.push(scalar(word)?),
        }
    }
    open.is_empty().then_some(tokens)
}

/// The bytes of the name, the number or the quoted text at the start of `text`.
fn word_length(text: &str) -> Option<usize> {
    let start = usize::from(text.starts_with("b\""));
    let Some(quote) = text[start..].chars().next().filter(|first| "\"'".contains(*first)) else {
        return Some(text.find(|next| "()[]{},: ".contains(next)).unwrap_or(text.len()));
    };
    let mut rest = text.char_indices().skip(start + 1);
    loop {
        match rest.next()? {
            (_, '\\') => _ = rest.next(),
            (at, next) if next == quote => return Some(at + 1),
            _ => {}
        }
    }
}

fn name(word: &str) -> Token {
    Token::Text(word.trim_start_matches("r#").into())
}

fn scalar(word: &str) -> Option<Token> {
    if word.ends_with(['"', '\'']) {
        return match ron::from_str(word).ok()? {
            ron::Value::String(text) => Some(Token::Text(text)),
            ron::Value::Char(letter) => Some(Token::Char(letter)),
            ron::Value::Bytes(bytes) => Some(Token::Bytes(bytes)),
            _ => None,
        };
    }
    let is_number = matches!(word, "inf" | "NaN")
        || word.starts_with(|first: char| first == '-' || first.is_ascii_digit());
    Some(match word {
        "None" => Token::None,
        "true" | "false" => Token::Bool(word == "true"),
        _ if is_number => {
            let integer =
                word.parse().map(Token::Natural).or_else(|_| word.parse().map(Token::Negative));
            integer.ok().or_else(|| word.parse().ok().map(f64::to_bits).map(Token::F64))?
        }
        _ => name(word),
    })
}
