//! Writing files so that a kill at any moment loses nothing.

use std::fs::Permissions;
use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use anyhow::{Context, Result};

pub fn writing(path: &Path) -> impl Fn() -> String {
    move || format!("cannot write {}", path.display())
}

/// Whether the name is taken, if only by a link that leads nowhere.
pub fn is_taken(path: &Path) -> bool {
    path.symlink_metadata().is_ok()
}

/// Leaves the old file or the new one, never a part.
pub fn replace(path: &Path, bytes: &[u8]) -> Result<()> {
    let write = || {
        let mut builder = tempfile::Builder::new();
        let builder = builder.prefix(".draft-").permissions(Permissions::from_mode(0o666));
        let mut draft = builder.tempfile_in(path.with_file_name("."))?;
        draft.write_all(bytes)?;
        draft.as_file().sync_all()?;
        draft.persist(path).map(drop).map_err(|error| error.error)
    };
    write().with_context(writing(path))
}

/// An empty file with an absolute path, which is removed when the path is dropped.
pub fn scratch_trace() -> Result<tempfile::TempPath> {
    let folder = std::path::absolute(std::env::temp_dir())?;
    let file = tempfile::Builder::new().prefix("harness-").suffix(".trace").tempfile_in(&folder);
    Ok(file.with_context(writing(&folder))?.into_temp_path())
}
