//! The results folder, which must survive a kill at any moment.

use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::{Read, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail, ensure};
use plots::Row;
use suites::Source;

use crate::system::files::{is_taken, replace, writing};

const DEFAULT_PARENT: &str = "results";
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
    pub rows: Vec<Row>,
    /// Says which line was cut short, as by a kill or a full disk.
    pub warning: Option<String>,
}

/// Reads a results file. A last line without its end is dropped if it is no whole row, and with
/// `to_resume` in any case, because its last number could lack digits.
pub fn read_rows(path: &Path, to_resume: bool) -> Result<Rows> {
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
    let source = Source::decode(path.display().to_string(), bytes)?;
    let text = source.text();
    let whole = &text[..text.rfind('\n').map_or(0, |at| at + 1)];
    let all = plots::read_csv(text);
    let is_cut = match whole {
        "" => plots::csv_header().starts_with(text),
        _ => whole.len() < text.len() && (to_resume || all.is_err()),
    };
    let rows = match (is_cut, whole) {
        (false, _) => all,
        (true, "") => Ok(Vec::new()),
        (true, _) => plots::read_csv(whole),
    };
    let line = whole.lines().count() + 1;
    Ok(Rows {
        rows: rows.map_err(|error| anyhow!("{}:{error}", path.display()))?,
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
        csv.text().contains("overhead_per_assumption")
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

/// Appends rows as they finish.
pub struct Journal {
    path: PathBuf,
    file: File,
    pub rows: Vec<Row>,
}

impl Journal {
    pub fn start(folder: &Path, rows: Vec<Row>) -> Result<Self> {
        write_rows(folder, &rows)?;
        let path = csv_path(folder);
        let file = OpenOptions::new().append(true).open(&path).with_context(writing(&path))?;
        Ok(Self { path, file, rows })
    }

    pub fn append(&mut self, row: Row) -> Result<()> {
        self.file.write_all(plots::csv_line(&row).as_bytes()).with_context(writing(&self.path))?;
        self.rows.push(row);
        Ok(())
    }
}
