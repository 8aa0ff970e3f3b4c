//! Numbers as spreadsheets write them: with either decimal mark, and with marks between thousands.

/// Spaces of these kinds only ever stand between thousands. So does the apostrophe, in Switzerland.
const SPACES: [char; 5] = [' ', '\u{a0}', '\u{202f}', '\'', '’'];

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Count,
    /// A single mark in such a column is always a decimal mark.
    Fraction,
}

/// What a cell says of the decimal mark.
enum Mark {
    Absent,
    /// It is this one, though the cell may have only the other, between its thousands.
    Is(char),
    /// A count such as `16.000` is 16 or 16,000.
    Ambiguous(char),
}

fn other(mark: char) -> char {
    if mark == '.' { ',' } else { '.' }
}

fn without_spaces(cell: &str) -> String {
    let cell = cell.trim();
    let is_grouped = cell.split(SPACES).skip(1).all(|rest| digits_at_start(rest) == 3);
    if is_grouped { cell.replace(SPACES, "") } else { cell.into() }
}

fn digits_at_start(text: &str) -> usize {
    text.bytes().take_while(u8::is_ascii_digit).count()
}

fn mark_of(cell: &str, kind: Kind) -> Mark {
    let Some(at) = cell.rfind(['.', ',']) else { return Mark::Absent };
    let (whole, last, rest) = (&cell[..at], char::from(cell.as_bytes()[at]), &cell[at + 1..]);
    let may_be_thousands = kind == Kind::Count
        && (1..=3).contains(&whole.len())
        && !whole.starts_with('0')
        && [rest.len(), digits_at_start(rest)] == [3, 3];
    if whole.contains(last) {
        Mark::Is(other(last))
    } else if !may_be_thousands {
        Mark::Is(last)
    } else if rest == "000" {
        Mark::Ambiguous(last)
    } else {
        // A count has no fraction.
        Mark::Is(other(last))
    }
}

/// The decimal marks that the numbers of a file show.
#[derive(Clone, Copy, Default)]
pub(crate) struct Notation {
    has_point: bool,
    has_comma: bool,
}

impl Notation {
    pub fn note(&mut self, cell: &str, kind: Kind) {
        if let Mark::Is(mark) = mark_of(&without_spaces(cell), kind) {
            *if mark == '.' { &mut self.has_point } else { &mut self.has_comma } = true;
        }
    }

    /// The number in a cell, unless the cell is empty. An error goes on from the column's name.
    pub fn read(self, cell: &str, kind: Kind) -> Result<Option<f64>, String> {
        let plain = without_spaces(cell);
        let decimal = match (mark_of(&plain, kind), self.has_point, self.has_comma) {
            _ if plain.is_empty() => return Ok(None),
            (Mark::Is(mark), ..) => mark,
            (Mark::Absent, ..) | (Mark::Ambiguous(_), true, false) => '.',
            (Mark::Ambiguous(_), false, true) => ',',
            (Mark::Ambiguous(mark), ..) => {
                let few = plain.split(mark).next().unwrap_or_default();
                return Err(format!(
                    "is {cell:?}, which may mean {few} or {few}000: the other numbers of the file do \
                     not tell whether `{mark}` is its decimal mark. Save counts without decimals \
                     and without separators"
                ));
            }
        };
        let is_grouped = plain.split(other(decimal)).skip(1).all(|rest| digits_at_start(rest) == 3);
        let number = plain.replace(other(decimal), "").replace(decimal, ".").parse::<f64>();
        match number.ok().filter(|number| is_grouped && (0.0..1e19).contains(number)) {
            None => Err(format!("must be a number from 0 up, not {cell:?}")),
            Some(number) if kind == Kind::Count && number.fract() != 0.0 => {
                Err(format!("must be a whole number, not {cell:?}"))
            }
            number => Ok(number),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The first count, in a file with the others and with one time.
    fn count(counts: &[&str], seconds: &str) -> Result<Option<f64>, String> {
        let mut notation = Notation::default();
        counts.iter().for_each(|cell| notation.note(cell, Kind::Count));
        notation.note(seconds, Kind::Fraction);
        notation.read(counts[0], Kind::Count)
    }

    #[test]
    fn the_whole_file_decides_what_a_mark_means() {
        for (counts, seconds, expected) in [
            (&["16.000"][..], "0.014", 16.0),
            (&["16.000"], "0,014", 16_000.0),
            (&["16,000"], "0.014", 16_000.0),
            (&["16,000", "4096,000"], "", 16.0),
            (&["16.000", "1.048.576"], "", 16_000.0),
            (&["16384.000"], "", 16_384.0),
            (&["16,384.000"], "", 16_384.0),
            (&["16.384"], "0.014", 16_384.0),
            (&["16 384,000"], "", 16_384.0),
            (&["1.600E+04"], "", 16_000.0),
        ] {
            assert_eq!(count(counts, seconds), Ok(Some(expected)), "{counts:?} beside {seconds}");
        }
        for (counts, seconds) in [(&["16.000"][..], ""), (&["16.000", "16.384"], "0.014")] {
            assert!(count(counts, seconds).unwrap_err().contains("16 or 16000"));
        }
        for cell in ["1.5", "1.2.3", "-1", "1 2", "many"] {
            assert!(count(&[cell], "").unwrap_err().starts_with("must be"), "{cell}");
        }
    }
}
