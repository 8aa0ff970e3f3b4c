//! Which files of a report the harness wrote. It replaces and removes no others.
//!
//! A file is known by its name and its contents, so one that a user has edited is the user's.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::hash::Hasher;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use backends::Backend;
use clap::ValueEnum;

use crate::experiment::sweep::Sweep;
use crate::system::files::{is_taken, replace, writing};

const LEDGER: &str = ".harness-files";
const REPORT: &str = "report.html";
const SUBFOLDERS: [&str; 2] = ["figures", "tables"];

/// Each table, with words of its header.
const TABLES: [(&str, &str); 7] = [
    ("sweep", "parameter"),
    ("phases", "branching (s)"),
    ("families", "sharing: run time"),
    ("capacity", "most assumptions"),
    ("ratios", "geo. mean"),
    ("left-out", "left out of"),
    ("suites", "at e-node budget"),
];

/// A line of the ledger.
fn entry(name: &str, bytes: &[u8]) -> String {
    let mut hasher = fnv::FnvHasher::default();
    hasher.write(bytes);
    format!("{:016x} {name}\n", hasher.finish())
}

/// Whether a report can have a file of this name.
fn is_reserved(name: &str) -> bool {
    let (stem, kind) = name.rsplit_once('.').unwrap_or_default();
    match (stem.split_once('/'), kind) {
        (Some(("tables", table)), "md" | "csv" | "tex") => TABLES.iter().any(|t| t.0 == table),
        (Some(("figures", figure)), "svg" | "png") => {
            let (metric, rest) = figure.split_once('-').unwrap_or_default();
            let is_metric = matches!(metric, "time" | "bytes" | "overhead" | "enodes");
            let is_versus = rest.split_once("-vs-").is_some_and(|(subject, baseline)| {
                [subject, baseline].iter().any(|name| Backend::from_str(name, false).is_ok())
            });
            let is_by =
                rest.strip_prefix("by-").is_some_and(|it| it == "assumptions" || Sweep::varies(it));
            matches!(figure, "cactus" | "capacity" | "phases" | "heap-over-time")
                || (is_metric && (is_versus || is_by))
        }
        _ => name == REPORT,
    }
}

/// The names of the entries where a report puts its files.
fn names(folder: &Path) -> Vec<String> {
    let listed = |prefix: String| {
        let entries = fs::read_dir(folder.join(&prefix)).into_iter().flatten().flatten();
        entries.filter_map(move |entry| Some(format!("{prefix}{}", entry.file_name().to_str()?)))
    };
    let prefixes = SUBFOLDERS.map(|name| format!("{name}/"));
    prefixes.into_iter().chain([String::new()]).flat_map(listed).collect()
}

pub struct Ledger {
    folder: PathBuf,
    /// The files in the folder that are the harness's, each with its line.
    own: BTreeMap<String, String>,
}

impl Ledger {
    pub fn open(folder: &Path) -> Self {
        let text = |name: &str| fs::read_to_string(folder.join(name)).ok();
        let (ledger, report) = (text(LEDGER), text(REPORT).unwrap_or_default());
        // Folders from before there was a ledger: the report holds each figure that it comes with.
        let is_recognised = |name: &str| {
            let (stem, kind) = name.rsplit_once('.').unwrap_or_default();
            let header = TABLES.iter().find(|table| stem.strip_prefix("tables/") == Some(table.0));
            report.contains("<title>Colored e-graphs: results</title>")
                && match (kind, header) {
                    ("svg" | "png", _) => text(&format!("{stem}.svg")).is_some_and(|svg| {
                        svg.starts_with("<svg") && report.contains(&format!("<figure>{svg}<"))
                    }),
                    (_, Some(header)) => text(name).is_some_and(|table| table.contains(header.1)),
                    _ => true,
                }
        };
        let own = names(folder).into_iter().filter_map(|name| {
            let path = folder.join(&name);
            let is_listed = match &ledger {
                Some(ledger) => ledger.contains(&format!(" {name}\n")),
                None => is_reserved(&name) && is_recognised(&name),
            };
            let bytes = (is_listed && !path.is_symlink()).then(|| fs::read(path).ok())??;
            let line = entry(&name, &bytes);
            ledger.as_ref().is_none_or(|ledger| ledger.contains(&line)).then_some((name, line))
        });
        Self { folder: folder.into(), own: own.collect() }
    }

    /// Fails if a report would want the name of a file that is not the harness's.
    pub fn ensure_room(&self) -> Result<()> {
        let mut names = names(&self.folder).into_iter();
        match names.find(|name| is_reserved(name) && !self.own.contains_key(name)) {
            Some(name) => bail!(
                "{} was not written by the harness: give another --out, or --overwrite to write \
                 beside it",
                self.folder.join(name).display()
            ),
            None => Ok(()),
        }
    }

    /// `name`, or if a user's file has it, a name like it.
    fn free_name(&self, name: &str) -> String {
        let (stem, kind) = name.rsplit_once('.').unwrap_or((name, ""));
        let others = (2..).map(|number| format!("{stem}-{number}.{kind}"));
        let is_free =
            |name: &String| self.own.contains_key(name) || !is_taken(&self.folder.join(name));
        std::iter::once(name.into()).chain(others).find(is_free).expect("the names never end")
    }

    /// Puts the report that `write` makes in the place of the earlier one, and returns its page.
    pub fn publish(self, write: impl FnOnce(&Path) -> Result<()>) -> Result<PathBuf> {
        let drafts = tempfile::Builder::new().prefix(".draft-").tempdir_in(&self.folder);
        let drafts = drafts.with_context(writing(&self.folder))?;
        write(drafts.path())?;
        let (mut moves, mut lines) = (BTreeMap::new(), BTreeSet::new());
        for name in names(drafts.path()) {
            let (draft, target) = (drafts.path().join(&name), self.free_name(&name));
            if draft.is_dir() {
                let folder = self.folder.join(name);
                fs::create_dir_all(&folder).with_context(writing(&folder))?;
                continue;
            } else if target != name {
                let [name, target] = [&name, &target].map(|name| self.folder.join(name));
                let (name, target) = (name.display(), target.display());
                eprintln!(
                    "warning: {name} is not as the harness wrote it, and stays; see {target}"
                );
            }
            lines.insert(entry(&target, &fs::read(&draft).with_context(writing(&draft))?));
            moves.insert(target, draft);
        }
        let page = self.folder.join(self.free_name(REPORT));
        // A kill may leave any mix of old and new files, so for now the ledger has both.
        self.record(lines.iter().chain(self.own.values()))?;
        for stale in self.own.keys().filter(|name| !moves.contains_key(*name)) {
            let path = self.folder.join(stale);
            fs::remove_file(&path).with_context(writing(&path))?;
        }
        for (target, draft) in moves {
            replace(&self.folder.join(target), &fs::read(&draft).with_context(writing(&draft))?)?;
        }
        self.record(lines.iter()).map(|()| page)
    }

    /// Removes the report.
    pub fn clear(self) -> Result<()> {
        self.publish(|_| Ok(())).map(drop)
    }

    fn record<'a>(&self, lines: impl Iterator<Item = &'a String>) -> Result<()> {
        replace(&self.folder.join(LEDGER), lines.cloned().collect::<String>().as_bytes())
    }
}
