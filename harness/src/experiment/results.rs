//! The results folder, which must survive a kill at any moment.

use std::collections::BTreeSet;
use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::{Read, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail, ensure};
use plots::{CsvError, Row, Sheet, Status};
use suites::Source;

use crate::system::files::{is_taken, replace, writing};

const DEFAULT_PARENT: &str = "results";
const MARK: &str = "\u{feff}";
const MAX_CSV_BYTES: u64 = 1 << 30;

pub fn csv_path(folder: &Path) -> PathBuf {
    folder.join("results.csv")
}

pub fn write_rows(folder: &Path, rows: &[Row]) -> Result<()> {
    let lines = std::iter::once(plots::csv_header()).chain(rows.iter().map(plots::csv_line));
    replace(&csv_path(folder), lines.collect::<String>().as_bytes())
}

/// The whole rows of a results file.
pub struct Rows {
    pub sheet: Sheet,
    /// Says which line was cut short, as by a kill or a full disk.
    pub warning: Option<String>,
    /// A spreadsheet has saved it in a form that it would not recognise as plain UTF-8.
    needs_mark: bool,
}

/// Reads a results file. A last line without its end is dropped if it was cut short. Editors leave
/// out that end too, so a line that has all its cells is the user's.
pub fn read_rows(path: &Path) -> Result<Rows> {
    let reading = || format!("cannot read {}", path.display());
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_CSV_BYTES).read_to_end(&mut bytes))
        .with_context(reading)?;
    ensure!((bytes.len() as u64) < MAX_CSV_BYTES, "{}: it is too large", reading());
    // A crash can leave a file with its length and without its last bytes.
    if bytes.starts_with(b"suite") {
        bytes.truncate(bytes.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1));
    }
    let needs_mark = std::str::from_utf8(&bytes).map_or(true, |text| text.starts_with(MARK));
    let source = Source::decode(path.display().to_string(), bytes)?;
    let text = source.text();
    let whole = &text[..text.rfind('\n').map_or(0, |at| at + 1)];
    let all = Sheet::read(text);
    let is_cut = match whole {
        "" => plots::csv_header().starts_with(text),
        _ => whole.len() < text.len() && all.as_ref().is_err_and(CsvError::lacks_our_cells),
    };
    let sheet = match (is_cut, whole) {
        (false, _) => all,
        (true, "") => Ok(Sheet::default()),
        (true, _) => Sheet::read(whole),
    };
    let line = whole.lines().count() + 1;
    let sheet = sheet.map_err(|error| anyhow!("{}:{error}", path.display()))?;
    Ok(Rows {
        sheet,
        needs_mark,
        warning: is_cut
            .then(|| format!("{}:{line}: the line was cut short, and is left out", path.display())),
    })
}

fn numbered(number: u32) -> PathBuf {
    Path::new(DEFAULT_PARENT).join(format!("run-{number:03}"))
}

fn latest_number() -> Option<u32> {
    let entries = fs::read_dir(DEFAULT_PARENT).ok()?.flatten();
    entries.filter_map(|entry| entry.file_name().to_str()?.strip_prefix("run-")?.parse().ok()).max()
}

pub fn latest_folder() -> Result<PathBuf> {
    latest_number()
        .map(numbered)
        .with_context(|| format!("there is no run in `{DEFAULT_PARENT}` to resume; give --out"))
}

pub fn new_folder() -> Result<PathBuf> {
    fs::create_dir_all(DEFAULT_PARENT).with_context(writing(Path::new(DEFAULT_PARENT)))?;
    for folder in (latest_number().unwrap_or(0)..u32::MAX).map(|number| numbered(number + 1)) {
        match fs::create_dir(&folder) {
            Err(error) if error.kind() == std::io::ErrorKind::AlreadyExists => {}
            made => return made.with_context(writing(&folder)).map(|()| folder.clone()),
        }
    }
    bail!("`{DEFAULT_PARENT}` has no free name left; give --out")
}

/// Makes the folder, and keeps other harnesses out of it until the file is dropped.
pub fn claim(folder: &Path) -> Result<File> {
    fs::create_dir_all(folder).with_context(writing(folder))?;
    let lock = OpenOptions::new().create(true).append(true).open(folder.join(".lock"));
    let lock = lock.with_context(writing(folder))?;
    // Some cluster file systems have no locks, which must not stop a run.
    if let Err(TryLockError::WouldBlock) = lock.try_lock() {
        bail!("another harness is writing to {}", folder.display());
    }
    Ok(lock)
}

/// Fails if a user's file has the name of `results.csv` or `run.json`.
pub fn ensure_replaceable(folder: &Path) -> Result<()> {
    let json = folder.join("run.json");
    let start = |path: &Path| Source::read(path, MAX_CSV_BYTES).ok().filter(|_| !path.is_symlink());
    let has_settings = start(&json).is_some_and(|json| {
        ["format_version", "inputs_digest"].iter().all(|key| json.text().contains(key))
    });
    let csv = csv_path(folder);
    // Beside our settings, even a file that was cut within its header is ours.
    let has_rows = start(&csv).is_some_and(|csv| {
        plots::has_csv_header(csv.text())
            || (has_settings && plots::csv_header().starts_with(csv.text()))
    });
    for (path, is_ours) in [(csv, has_rows), (json, has_settings)] {
        if is_taken(&path) && !is_ours {
            bail!(
                "{} was not written by the harness: move it, or give another --out",
                path.display()
            );
        }
    }
    Ok(())
}

type Key = (String, String, Option<u64>, String);

fn key(row: &Row) -> Key {
    (row.suite.clone(), row.problem.clone(), row.depth, row.backend.clone())
}

/// Appends rows as they finish. What a user has added to the file or changed in it stays.
pub struct Journal {
    path: PathBuf,
    sheet: Sheet,
    mark: &'static str,
    /// The rows that are measured again. A crash need not repeat, and a bad input costs nothing.
    stale: BTreeSet<Key>,
}

impl Journal {
    pub fn start(folder: &Path, earlier: Option<Rows>) -> Result<Self> {
        let (mut stale, mut sheet, mut mark) = (BTreeSet::new(), Sheet::default(), "");
        if let Some(rows) = earlier {
            stale.extend(rows.sheet.rows().filter(|row| row.status == Status::Error).map(key));
            (sheet, mark) = (rows.sheet, if rows.needs_mark { MARK } else { "" });
        }
        let journal = Self { path: csv_path(folder), sheet, mark, stale };
        journal.save().map(|()| journal)
    }

    fn save(&self) -> Result<()> {
        replace(&self.path, format!("{}{}", self.mark, self.sheet.text()).as_bytes())
    }

    pub fn rows(&self) -> impl Iterator<Item = &Row> {
        self.sheet.rows()
    }

    /// The rows that need no new run.
    pub fn done(&self) -> impl Iterator<Item = &Row> {
        self.rows().filter(|row| !self.stale.contains(&key(row)))
    }

    pub fn record(&mut self, row: Row) -> Result<()> {
        if self.stale.remove(&key(&row)) {
            self.sheet.replace(row);
            return self.save();
        }
        let (line, file) = (self.sheet.push(row), OpenOptions::new().append(true).open(&self.path));
        file.and_then(|mut file| file.write_all(line.as_bytes())).with_context(writing(&self.path))
    }

    pub fn sort_by_key<K: Ord>(&mut self, key: impl Fn(&Row) -> K) -> Result<()> {
        self.sheet.sort_by_key(key);
        self.save()
    }
}
