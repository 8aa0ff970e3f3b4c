//! Measures colored e-graphs against clones, and proves goals with them. See `docs/harness.md`.

mod cli;
mod commands;
mod engine;
mod experiment;
mod paper;
mod system;
mod worker;

use std::process::ExitCode;

use clap::Parser;
use cli::{Cli, Command};
use system::exit::Exit;

#[global_allocator]
static ALLOCATOR: worker::allocator::Counting = worker::allocator::Counting;

fn main() -> ExitCode {
    let cli = Cli::parse();
    let result = match cli.command {
        None => commands::run::run(&cli.run),
        Some(Command::Replay(args)) => commands::replay::run(&args),
        Some(Command::Record(args)) => commands::record::run(&args),
        Some(Command::Prove(args)) => commands::prove::run(&args),
        Some(Command::Explore(args)) => commands::explore::run(&args),
        Some(Command::Report(args)) => commands::report::run(&args),
        Some(Command::Paper(args)) => commands::paper::run(&args),
        Some(Command::Compare(args)) => commands::compare::run(&args),
        Some(Command::Draw(args)) => commands::draw::run(&args),
        Some(Command::Generate(args)) => commands::generate::run(&args),
        Some(Command::Worker) => worker::serve::run(),
    };
    let exit = result.unwrap_or_else(|error| {
        // A reader such as `head` has seen enough.
        if error
            .downcast_ref::<std::io::Error>()
            .is_some_and(|e| e.kind() == std::io::ErrorKind::BrokenPipe)
        {
            return Exit::Done;
        }
        eprintln!("error: {error:#}");
        Exit::BadInput
    });
    ExitCode::from(exit as u8)
}
