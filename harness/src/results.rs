//! The results folder, which must survive a kill at any moment.

use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail};
use plots::Row;
use suites::Source;

const DEFAULT_PARENT: &str = "results";
const MAX_CSV_BYTES: u64 = 1 << 30;

pub fn csv_path(folder: &Path) -> PathBuf {
    folder.join("results.csv")
}

fn writing(path: &Path) -> impl Fn() -> String {
    move || format!("cannot write {}", path.display())
}

/// Leaves the old file or the new one, never a part.
pub fn replace(path: &Path, text: &str) -> Result<()> {
    let draft = path.with_extension("partial");
    let write = || {
        let mut file = File::create(&draft)?;
        file.write_all(text.as_bytes())?;
        file.sync_all()?;
        fs::rename(&draft, path)
    };
    write().with_context(writing(path))
}

pub fn write_rows(folder: &Path, rows: &[Row]) -> Result<()> {
    let lines = std::iter::once(plots::csv_header()).chain(rows.iter().map(plots::csv_line));
    replace(&csv_path(folder), &lines.collect::<String>())
}

/// Reads a results file. With `is_ours`, a last line without its end was cut short, and is dropped.
pub fn read_rows(path: &Path, is_ours: bool) -> Result<Vec<Row>> {
    let source = Source::read(path, MAX_CSV_BYTES)?;
    let text = source.text();
    let end = text.rfind('\n').filter(|_| is_ours).map_or(text.len(), |at| at + 1);
    plots::read_csv(&text[..end]).map_err(|error| anyhow!("{}:{error}", path.display()))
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
    let lock = File::create(folder.join(".lock")).with_context(writing(folder))?;
    // Some cluster file systems have no locks, which must not stop a run.
    if let Err(TryLockError::WouldBlock) = lock.try_lock() {
        bail!("another harness is writing to {}", folder.display());
    }
    Ok(lock)
}

/// Removes the figures of earlier results, which new ones might not replace.
pub fn remove_figures(folder: &Path) -> Result<()> {
    for path in fs::read_dir(folder.join("figures"))
        .into_iter()
        .flatten()
        .flatten()
        .map(|entry| entry.path())
    {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let is_ours =
            ["time-", "bytes-", "overhead-", "cactus."].iter().any(|start| name.starts_with(start));
        if is_ours && (name.ends_with(".svg") || name.ends_with(".png")) {
            fs::remove_file(&path).with_context(writing(&path))?;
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
