//! Which color works when. `docs/design.md` defines the words, and follows one step through here.
//!
//! The [`Schedule`] owns every color, wherever it lives. Its state is in components, each with
//! private fields:
//!
//! | Component | What it knows |
//! |---|---|
//! | `colors` | Where each color lives, and the `base` that it lies on |
//! | `agenda` | What is due |
//! | `contradictions` | Which colors are refuted |
//! | `keeping` | Which colors are worth a working graph of their own |
//! | `sleeping` | Which colors a change of their base can affect. Each base has its own |
//!
//! A `pass` borrows them all for one operation, and moves colors on and off the working graphs.
//! Callers get it as an [`Editor`] or a [`Reader`]. `rebuilding` and `stepping` decide which colors
//! to visit, a `tour` puts them in order, and a `walk` goes through them, on any thread. The
//! walk calls `step/` through a `share`, which holds the stack of matches that wait.
//!
//! Staying, sleeping and keeping are caches: they change what an answer costs, and never the
//! answer. `check` states what they must preserve.

mod agenda;
mod base;
mod check;
mod colors;
mod contradictions;
mod copying;
mod editor;
mod env;
mod keeping;
mod pass;
mod reader;
mod rebuilding;
mod request;
mod share;
mod sleeping;
mod state;
mod stepping;
mod subtrees;
mod threads;
mod tour;
mod visit;
mod visitor;
mod walk;

pub(crate) use editor::Editor;
pub(crate) use env::Env;
pub(crate) use reader::Reader;
pub(crate) use request::{Outcome, Request, Scope};
pub(crate) use state::Schedule;
pub(crate) use subtrees::Subtrees;
pub(crate) use threads::fork;
pub(crate) use walk::Fork;
