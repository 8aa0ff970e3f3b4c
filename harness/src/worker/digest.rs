//! The digest of a run's inputs, or of its outcome.

use std::hash::Hasher;

use congruence::Size;
use fnv::FnvHasher;
use suites::trace::Answer;

/// A hash that is the same in every release and on every platform.
#[derive(Default)]
pub struct Digest(FnvHasher);

impl Digest {
    pub fn text(&mut self, text: &str) {
        self.0.write(text.as_bytes());
        self.0.write(&[0xff]);
    }

    pub fn size(&mut self, name: &str, size: Size) {
        self.text(name);
        [size.classes, size.nodes]
            .into_iter()
            .for_each(|count| self.0.write(&(count as u64).to_le_bytes()));
    }

    pub fn answer(&mut self, answer: Answer<'_>) {
        match answer {
            Answer::Equal(equal) => self.text(if equal { "true" } else { "false" }),
            Answer::Size(name, size) => self.size(name, size),
        }
    }

    /// The letter keeps a spreadsheet from reading it as a number.
    pub fn finish(&self) -> String {
        format!("h{:016x}", self.0.finish())
    }
}
