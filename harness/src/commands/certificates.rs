//! The folder of `prove --certificates`.

use std::collections::BTreeSet;
use std::hash::Hasher;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use crate::system::files::{is_taken, replace, writing};

/// A certificate ends in a hash of its text, so one that a user has edited is the user's.
fn sealed(text: &str) -> String {
    let mut hasher = fnv::FnvHasher::default();
    hasher.write(text.as_bytes());
    format!("{text}; written by harness prove: {:016x}\n", hasher.finish())
}

fn is_own(path: &Path) -> bool {
    let text = std::fs::read_to_string(path).unwrap_or_default();
    !path.is_symlink() && text.rfind("; written by").is_some_and(|end| sealed(&text[..end]) == text)
}

pub struct Certificates {
    folder: PathBuf,
    written: BTreeSet<PathBuf>,
}

impl Certificates {
    pub fn open(folder: &Path) -> Result<Self> {
        std::fs::create_dir_all(folder).with_context(writing(folder))?;
        Ok(Self { folder: folder.into(), written: BTreeSet::new() })
    }

    /// Replaces only a certificate of an earlier run.
    pub fn write(&mut self, goal: &str, lemma: Option<usize>, text: &str) -> Result<()> {
        let safe = |c: char| if c.is_ascii_alphanumeric() || c == '-' { c } else { '_' };
        let goal: String = goal.trim_start_matches('-').chars().take(150).map(safe).collect();
        let stem = format!(
            "{}{}",
            if goal.is_empty() { "goal" } else { &goal },
            lemma.map_or(String::new(), |n| format!(".lemma{n}"))
        );
        let names = std::iter::once(format!("{stem}.smt2"))
            .chain((2..).map(|n| format!("{stem}~{n}.smt2")));
        let is_free =
            |path: &PathBuf| !self.written.contains(path) && (!is_taken(path) || is_own(path));
        let path =
            names.map(|name| self.folder.join(name)).find(is_free).expect("the names never end");
        replace(&path, sealed(text).as_bytes())?;
        self.written.insert(path);
        Ok(())
    }
}
