//! Text files as people save them, and errors that point into them.

use std::fmt;
use std::io::Read;
use std::path::Path;

/// A fault in an input, or a warning about it. It prints as `file:line:column: cause`.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub struct InputError {
    file: String,
    place: Option<(usize, usize)>,
    cause: String,
}

impl InputError {
    /// A fault of a file as a whole.
    pub fn new(file: impl fmt::Display, cause: impl Into<String>) -> Self {
        Self { file: file.to_string(), place: None, cause: cause.into() }
    }

    pub(crate) fn at_line(source: &Source, line: usize, cause: String) -> Self {
        Self { place: Some((line, 1)), ..Self::new(source.name(), cause) }
    }

    pub(crate) fn into_cause(self) -> String {
        self.cause
    }
}

impl fmt::Display for InputError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:", self.file)?;
        if let Some((line, column)) = self.place {
            write!(f, "{line}:{column}:")?;
        }
        // A cause quotes the input, which must not steer or flood the terminal.
        let mut cause = self.cause.chars().map(|c| if c.is_control() { '\u{fffd}' } else { c });
        write!(f, " {}", cause.by_ref().take(400).collect::<String>())?;
        cause.next().map_or(Ok(()), |_| f.write_str("…"))
    }
}

/// A named text whose lines end in `\n`.
#[derive(Clone, Debug)]
pub struct Source {
    name: String,
    text: String,
}

impl Source {
    /// A text that is already in memory.
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Self {
        let mut text: String = text.into();
        if text.contains(['\r', '\u{feff}']) {
            // Joining files can leave a byte-order mark at the start of any line.
            text = text.replace("\r\n", "\n").replace('\r', "\n").replace("\n\u{feff}", "\n");
            text = text.trim_start_matches('\u{feff}').into();
        }
        Self { name: name.into(), text }
    }

    /// Reads a file of at most `max_bytes`.
    pub fn read(path: &Path, max_bytes: u64) -> Result<Self, InputError> {
        let failed = |error: std::io::Error| {
            InputError::new(path.display(), format!("cannot read it: {error}"))
        };
        let file = std::fs::File::open(path).map_err(failed)?;
        let mut bytes = Vec::new();
        let stated = file.metadata().map_err(failed)?.len();
        // A pipe or a device states no length.
        if stated > max_bytes
            || file.take(max_bytes + 1).read_to_end(&mut bytes).map_err(failed)? as u64 > max_bytes
        {
            let cause = format!("the file is larger than the limit of {} MiB", max_bytes >> 20);
            return Err(InputError::new(path.display(), cause));
        }
        Self::decode(path.display().to_string(), bytes)
    }

    /// Decodes UTF-8 or UTF-16, with or without a byte-order mark. Other bytes count as Windows-1252,
    /// which has all the letters of Latin-1.
    pub fn decode(name: impl Into<String>, bytes: Vec<u8>) -> Result<Self, InputError> {
        let name = name.into();
        let text = match bytes[..] {
            [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
                Err("it is UTF-32; save it as UTF-8")
            }
            [0xff, 0xfe, ..] | [1..=0xff, 0, ..] => utf16(&bytes, u16::from_le_bytes),
            [0xfe, 0xff, ..] | [0, 1..=0xff, ..] => utf16(&bytes, u16::from_be_bytes),
            [0x1f, 0x8b, ..] | [b'P', b'K', 3, 4, ..] => Err("it is compressed; unpack it first"),
            _ => Ok(String::from_utf8(bytes)
                .unwrap_or_else(|error| with_windows_1252(error.as_bytes()))),
        };
        let source = Self::new(&name, text.map_err(|cause| InputError::new(&name, cause))?);
        match source.text.find('\0') {
            Some(at) => Err(source.error(at, "a NUL byte: this is not a text file")),
            None => Ok(source),
        }
    }

    /// The name that errors use.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The decoded text.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// An error at a byte offset. Lines and columns count from 1, and columns count characters.
    pub(crate) fn error(&self, offset: usize, cause: impl Into<String>) -> InputError {
        let before = &self.text[..offset];
        let line = before.bytes().filter(|&byte| byte == b'\n').count() + 1;
        let column = before.chars().rev().take_while(|&c| c != '\n').count() + 1;
        InputError { place: Some((line, column)), ..InputError::new(&self.name, cause) }
    }
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, &'static str> {
    let (pairs, []) = bytes.as_chunks() else {
        return Err("it starts like UTF-16 but has an odd number of bytes");
    };
    let chars = char::decode_utf16(pairs.iter().copied().map(unit));
    chars.collect::<Result<_, _>>().map_err(|_| "it starts like UTF-16 but has a broken character")
}

fn with_windows_1252(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.push_str(&encoding_rs::WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0);
    }
    text
}
