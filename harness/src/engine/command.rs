//! The name and the command of an engine, as `--engine` gives them.

use std::ffi::OsString;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::str::FromStr;

use backends::Backend;
use clap::ValueEnum;

const MAX_NAME_CHARS: usize = 64;

/// A program that the user has asked to run. This type cannot be deserialized, so no file can make
/// the harness run anything.
#[derive(Clone)]
pub struct Engine {
    name: String,
    command: String,
    words: Vec<OsString>,
}

impl Engine {
    pub fn name(&self) -> &str {
        &self.name
    }

    /// As the user wrote it.
    pub fn command(&self) -> &str {
        &self.command
    }

    pub fn words(&self) -> &[OsString] {
        &self.words
    }
}

fn is_program(word: &str) -> bool {
    let is_executable = |path: &Path| {
        path.metadata().is_ok_and(|file| file.is_file() && file.permissions().mode() & 0o111 != 0)
    };
    match std::env::var_os("PATH") {
        _ if word.contains('/') => is_executable(Path::new(word)),
        Some(folders) => std::env::split_paths(&folders).any(|it| is_executable(&it.join(word))),
        None => true,
    }
}

impl FromStr for Engine {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (name, command) =
            text.split_once('=').ok_or("expected NAME=COMMAND, such as 'mine=python3 mine.py'")?;
        let name = name.trim();
        let is_odd = |c: char| c.is_control() || c == ',';
        if !(1..=MAX_NAME_CHARS).contains(&name.chars().count()) || name.contains(is_odd) {
            return Err(format!(
                "the name must have 1 to {MAX_NAME_CHARS} characters, and no comma or control character"
            ));
        } else if Backend::from_str(name, true).is_ok() {
            return Err(format!("`{name}` is the name of one of the harness's own backends"));
        }
        let words = shlex::split(command).ok_or("the command ends within quotes")?;
        let program = words.first().ok_or("the command is empty")?;
        if !is_program(program) {
            return Err(match program.contains('/') {
                true => format!("`{program}` is not an executable file"),
                false => {
                    format!("`{program}` is not on the PATH; for a file here, write ./{program}")
                }
            });
        }
        let words = words.into_iter().map(OsString::from).collect();
        Ok(Self { name: name.into(), command: command.into(), words })
    }
}
