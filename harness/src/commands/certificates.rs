//! The folder of `prove --certificates`.

use std::collections::BTreeSet;
use std::hash::Hasher;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use crate::system::files::{is_taken, replace, writing};

const SOURCE: &str = "; source: ";

/// A certificate ends in a hash of its text, so one that a user has edited is the user's.
fn sealed(text: &str) -> String {
    let mut hasher = fnv::FnvHasher::default();
    hasher.write(text.as_bytes());
    format!("{text}; written by harness prove: {:016x}\n", hasher.finish())
}

/// A certificate of an earlier run that nobody has edited.
struct Earlier {
    path: PathBuf,
    /// Its line that names the problem's file. The first releases wrote none.
    source: Option<String>,
}

impl Earlier {
    fn read(path: PathBuf) -> Option<Self> {
        let is_script = path.extension()? == "smt2" && path.symlink_metadata().ok()?.is_file();
        let text = is_script.then(|| std::fs::read_to_string(&path).ok())??;
        let source = text.lines().nth(1).filter(|line| line.starts_with(SOURCE)).map(String::from);
        (sealed(&text[..text.rfind("; written by")?]) == text).then_some(Self { path, source })
    }

    /// Without a source, the name of a goal is all that there is to go by.
    fn is_of(&self, source: &str, stems: &BTreeSet<String>) -> bool {
        let name = self.path.file_name().unwrap_or_default().to_string_lossy();
        let stem = name.split(['.', '~']).next().unwrap_or_default();
        self.source.as_ref().map_or_else(|| stems.contains(stem), |own| own == source)
    }
}

fn stem(goal: &str) -> String {
    let safe = |c: char| if c.is_ascii_alphanumeric() || c == '-' { c } else { '_' };
    let stem: String = goal.trim_start_matches('-').chars().take(150).map(safe).collect();
    if stem.is_empty() { "goal".into() } else { stem }
}

pub struct Certificates {
    folder: PathBuf,
    earlier: Vec<Earlier>,
    /// The line that names the file at hand.
    source: String,
}

impl Certificates {
    pub fn open(folder: &Path) -> Result<Self> {
        std::fs::create_dir_all(folder).with_context(writing(folder))?;
        let entries = folder.read_dir().with_context(writing(folder))?.flatten();
        let earlier = entries.filter_map(|entry| Earlier::read(entry.path())).collect();
        Ok(Self { folder: folder.into(), earlier, source: String::new() })
    }

    /// Turns to a file, and removes what earlier runs wrote for it, which may no longer hold.
    pub fn begin(&mut self, file: &Path, goals: &[String]) -> Result<()> {
        let path = file.canonicalize().unwrap_or_else(|_| file.into());
        self.source = format!("{SOURCE}{path:?}");
        let stems = goals.iter().map(|goal| stem(goal)).collect();
        let stale: Vec<_> =
            self.earlier.extract_if(.., |it| it.is_of(&self.source, &stems)).collect();
        // The run may be long, so each is read again.
        for Earlier { path, .. } in stale.into_iter().filter_map(|it| Earlier::read(it.path)) {
            std::fs::remove_file(&path).with_context(writing(&path))?;
        }
        Ok(())
    }

    /// Writes the scripts of a goal and of its lemmas, under one stem that is free for them all.
    pub fn write(&self, goal: &str, scripts: &[(Option<usize>, String)]) -> Result<()> {
        let path = |stem: &str, lemma: Option<usize>| {
            let lemma = lemma.map_or(String::new(), |number| format!(".lemma{number}"));
            self.folder.join(format!("{stem}{lemma}.smt2"))
        };
        let first = stem(goal);
        let mut stems = std::iter::once(first.clone()).chain((2..).map(|n| format!("{first}~{n}")));
        let is_free = |stem: &String| scripts.iter().all(|script| !is_taken(&path(stem, script.0)));
        let stem = stems.find(is_free).expect("the names never end");
        for (lemma, text) in scripts {
            let (title, rest) = text.split_once('\n').unwrap_or((text, ""));
            let name = goal.replace(char::is_control, " ");
            let text = format!("{title}\n{}\n; name of the goal: {name}\n{rest}", self.source);
            replace(&path(&stem, *lemma), sealed(&text).as_bytes())?;
        }
        Ok(())
    }
}
