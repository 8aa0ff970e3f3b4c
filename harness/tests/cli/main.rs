//! The harness as its users run it.

mod caps;
mod certificates;
mod engines;
mod growth;
mod inputs;
mod long_runs;
mod own_files;
mod results;
mod scripts;
mod spreadsheets;
mod verdicts;
mod views;

use std::path::Path;
use std::process::Command;

use plots::Row;
use tempfile::TempDir;

const NAT: &str = "(declare-datatype Nat ((zero) (succ (pred Nat))))
(define-fun-rec add ((m Nat) (n Nat)) Nat (match m ((zero n) ((succ k) (succ (add k n))))))\n";

const ADD_ZERO: &str = "(forall ((n Nat)) (= (add n zero) n))";

/// It never saturates, and stays small for hours.
const ENDLESS: &str = "(rewrite (f ?x) (f (s ?x))) (add root (f z))
(rule ((f ?a) (f ?b) (f ?c) (f ?d) (= (f ?e) (g ?a ?b ?c ?d))) (z)) (rule ((f ?a) (f ?b)) (z))
(run 1000000000)";

struct Folder(TempDir);

struct Output {
    status: i32,
    stdout: String,
    stderr: String,
}

impl Folder {
    fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    fn path(&self) -> &Path {
        self.0.path()
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        let path = self.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, contents).unwrap();
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path().join(name)).unwrap()
    }

    fn command(&self, args: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_harness"));
        command.current_dir(self.path()).args(shlex::split(args).unwrap());
        command
    }

    #[track_caller]
    fn run(&self, args: &str, status: i32) -> Output {
        let output = self.command(args).output().unwrap();
        let [stdout, stderr] =
            [output.stdout, output.stderr].map(|b| String::from_utf8(b).unwrap());
        let output = Output { status: output.status.code().unwrap(), stdout, stderr };
        assert_eq!(output.status, status, "harness {args}: {}", output.stderr);
        output
    }

    fn rows(&self, out: &str) -> Vec<Row> {
        plots::read_csv(&self.read(&format!("{out}/results.csv"))).unwrap()
    }

    /// The rows without their times and memory, sorted.
    fn work(&self, out: &str) -> Vec<String> {
        let work = |row: Row| {
            let sizes = (row.assumptions, row.base_enodes, row.total_enodes);
            format!("{:?} {:?} {} {sizes:?} {}", row.key(), row.status, row.verdict, row.digest)
        };
        let mut rows: Vec<String> = self.rows(out).into_iter().map(work).collect();
        rows.sort();
        rows
    }
}
