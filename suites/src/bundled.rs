//! The problems that are embedded in the crate.
//!
//! They restate, in our own definitions, theorems from the six families that Singher and Itzhaky
//! take from Reynolds and Kuncak's benchmarks, and the two examples of their paper.

use crate::Source;

macro_rules! embedded {
    ($($name:literal),*) => { [$(($name, include_str!(concat!("../problems/", $name, ".smt2")))),*] };
}

const FILES: [(&str, &str); 7] = embedded![
    "clam",
    "hipspec-rev-equiv",
    "hipspec-rotate",
    "isaplanner",
    "leon-amortize-queue",
    "leon-heap",
    "paper-examples"
];

/// The names of the bundled suites.
pub fn names() -> impl Iterator<Item = &'static str> {
    FILES.iter().map(|&(name, _)| name)
}

/// The one SMT-LIB file of a bundled suite.
pub fn source(name: &str) -> Option<Source> {
    let &(name, text) = FILES.iter().find(|&&(known, _)| known == name)?;
    Some(Source::new(format!("{name}.smt2"), text))
}

/// The theories of the suite `exploration`, which have no goals, each with its name.
pub fn theories() -> impl Iterator<Item = (&'static str, Source)> {
    let files =
        embedded!["exploration/naturals", "exploration/lists", "exploration/sorting"].into_iter();
    files.map(|(path, text)| {
        (&path["exploration/".len()..], Source::new(format!("{path}.smt2"), text))
    })
}
