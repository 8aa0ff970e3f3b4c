//! Saving and loading a whole e-graph. `docs/formats.md` defines the format.
//!
//! A file holds what each color adds, by id. Loading checks all of it and then rebuilds, so the
//! format knows nothing of patches, and a file cannot break an invariant.

use std::io::{Read, Write};

use congruence::Color;
use egg::{Id, Language};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::ColoredEGraph;
use crate::analysis::Analysis;
use crate::graph::operators::Op;
use crate::layers::ids::{from_word, word};
use crate::layers::patch::{self, Patch};
use crate::layers::pending::Pending;
use crate::schedule::Schedule;

const MAGIC: &[u8; 16] = b"colored e-graph\n";
const VERSION: u32 = 1;

/// Why an e-graph could not be saved.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum SaveError {
    /// The writer failed.
    #[error("cannot write the e-graph: {0}")]
    Io(#[from] std::io::Error),
    /// An e-node or analysis data refused to be serialized.
    #[error("cannot serialize the e-graph: {0}")]
    Serialize(String),
}

/// Why an e-graph could not be loaded.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum LoadError {
    /// The reader failed.
    #[error("cannot read the e-graph: {0}")]
    Io(#[from] std::io::Error),
    /// The input does not start as a saved e-graph does.
    #[error("this is not a saved colored e-graph")]
    NotAnEGraph,
    /// A later release saved it.
    #[error("the e-graph has format version {0}, and this release reads version {VERSION}")]
    Version(u32),
    /// It was cut short or changed, or holds another language or analysis.
    #[error("the saved e-graph is damaged: {0}")]
    Damaged(String),
}

/// An operator, counted from 1, and the ids of its children. 0 is an id without an e-node.
type SavedNode = (u32, Vec<u32>);

#[derive(Serialize, Deserialize)]
struct SavedColor<D> {
    parent: u32,
    is_open: bool,
    /// For each of its ids in turn, the e-node and an id of the class.
    nodes: Vec<(SavedNode, u32)>,
    unions: Vec<[u32; 2]>,
    hidden: Vec<SavedNode>,
    distinct: Vec<[u32; 2]>,
    is_refuted: bool,
    data: Vec<(u32, D)>,
}

#[derive(Serialize, Deserialize)]
struct Saved<L, D> {
    operators: Vec<L>,
    /// The color that owns each page of 16 ids.
    pages: Vec<u32>,
    colors: Vec<SavedColor<D>>,
}

fn saved_node(op: Op, args: &[u32]) -> SavedNode {
    match op.0.checked_sub(Op::FIRST.0) {
        Some(number) => (number + 1, args.into()),
        None => (0, Vec::new()),
    }
}

fn loaded_op(number: u32) -> Op {
    number.checked_sub(1).map_or(Op::PRUNED, |number| Op(Op::FIRST.0 + number))
}

fn damaged<T>(cause: impl ToString) -> Result<T, LoadError> {
    Err(LoadError::Damaged(cause.to_string()))
}

impl<L: Language, N: Analysis<L>> ColoredEGraph<L, N> {
    /// Writes all colors, with their ids, hidden e-nodes, disequalities and assumed data.
    ///
    /// Rules, queries and explanations are not saved, and analysis data is computed again on loading.
    ///
    /// ```
    /// # use colored_egraph::{Color, ColoredEGraph};
    /// let mut egraph = ColoredEGraph::<egg::SymbolLang>::default();
    /// let [x, y] = ["x", "y"].map(|text| egraph.add_expr(Color::ROOT, &text.parse().unwrap()));
    /// let blue = egraph.branch(Color::ROOT);
    /// egraph.union(blue, x, y);
    /// egraph.rebuild();
    ///
    /// let mut bytes = Vec::new();
    /// egraph.save(&mut bytes).unwrap();
    /// let loaded = ColoredEGraph::<egg::SymbolLang>::load(&bytes[..], ()).unwrap();
    /// assert!(loaded.equal(blue, x, y) && !loaded.equal(Color::ROOT, x, y));
    /// ```
    #[track_caller]
    pub fn save(&self, mut writer: impl Write) -> Result<(), SaveError>
    where
        L: Serialize,
        N: Analysis<L, Data: Serialize>,
    {
        let colors = self.query(Color::ROOT, &[], |schedule, context| {
            schedule.leave_all(context);
            self.shared.tree.all_colors().map(|color| self.saved_color(schedule, color)).collect()
        });
        let saved = Saved {
            operators: self.shared.operators.shapes().collect(),
            pages: self.shared.directory.owners().map(|color| color.index() as u32).collect(),
            colors,
        };
        let mut body = Vec::new();
        ciborium::into_writer(&saved, &mut body)
            .map_err(|error| SaveError::Serialize(error.to_string()))?;
        let (length, checksum) = (body.len() as u64, crc32fast::hash(&body));
        let header =
            [&MAGIC[..], &VERSION.to_le_bytes(), &checksum.to_le_bytes(), &length.to_le_bytes()]
                .concat();
        Ok([header, body]
            .iter()
            .try_for_each(|part| writer.write_all(part))
            .and_then(|()| writer.flush())?)
    }

    fn saved_color(&self, schedule: &Schedule<N::Data>, color: Color) -> SavedColor<N::Data> {
        let data = self.shared.assumed().get(&color).cloned().unwrap_or_default();
        let mut saved = SavedColor {
            parent: self.shared.tree.parent(color).map_or(0, |parent| parent.index() as u32),
            is_open: self.is_open(color),
            nodes: Vec::new(),
            unions: Vec::new(),
            hidden: Vec::new(),
            distinct: Vec::new(),
            is_refuted: schedule.contradictions().contains(color),
            data: data.into_iter().map(|(id, data)| (word(id), data)).collect(),
        };
        if !saved.is_open {
            return saved;
        }
        for patch in schedule.patches(color) {
            saved.unions.extend(patch.merges().map(|(a, b)| [word(a), word(b)]));
            for (op, args, class) in patch.rows() {
                if op == Op::DISTINCT && args[0] <= args[1] {
                    saved.distinct.push([args[0], args[1]]);
                }
                match class {
                    Some(class) => saved.nodes.push((saved_node(op, args), word(class))),
                    None => saved.hidden.push(saved_node(op, args)),
                }
            }
        }
        saved
    }

    /// Reads what [`save`](Self::save) wrote, and no byte beyond it. Every id and color means what
    /// it did then. The e-graph has no rules.
    pub fn load(mut reader: impl Read, analysis: N) -> Result<Self, LoadError>
    where
        L: DeserializeOwned,
        N: Analysis<L, Data: DeserializeOwned>,
    {
        let mut take = |length: u64| {
            let mut bytes = Vec::new();
            (&mut reader).take(length).read_to_end(&mut bytes).map(|_| bytes)
        };
        let header = take(32)?;
        let number = |at: usize, bytes| {
            header[at..at + bytes].iter().rfold(0, |sum, &byte| sum << 8 | u64::from(byte))
        };
        if !header.starts_with(MAGIC) {
            return Err(LoadError::NotAnEGraph);
        } else if header.len() < 32 {
            return damaged("it ends within its header");
        } else if number(16, 4) != u64::from(VERSION) {
            return Err(LoadError::Version(number(16, 4) as u32));
        }
        let body = take(number(24, 8))?;
        if (body.len() as u64) < number(24, 8) {
            return damaged(format!("it ends after {} of {} bytes", body.len(), number(24, 8)));
        } else if number(20, 4) != u64::from(crc32fast::hash(&body)) {
            return damaged("its checksum does not match");
        }
        let saved = ciborium::from_reader(&body[..])
            .or_else(|error| damaged(format!("{error}; is it of another language or analysis?")))?;
        let mut egraph = Self::new(analysis);
        egraph.restore(saved).or_else(damaged)?;
        Ok(egraph)
    }

    fn restore(
        &mut self,
        Saved { operators, pages, colors }: Saved<L, N::Data>,
    ) -> Result<(), String> {
        for (number, shape) in (1..).zip(&operators) {
            if self.shared.operators.intern_mut(shape) != loaded_op(number) {
                return Err(format!("operator {number} is there twice"));
            }
        }
        let mut made = vec![Color::ROOT];
        for (number, saved) in colors.iter().enumerate().skip(1) {
            let parent = made
                .get(saved.parent as usize)
                .filter(|parent| colors[parent.index()].is_open || !saved.is_open);
            made.push(
                self.branch(*parent.ok_or_else(|| format!("color {number} has no open parent"))?),
            );
        }
        if !colors.first().is_some_and(|root| root.is_open) || pages.len() >= 1 << 27 {
            return Err("it has no root, or too many ids".into());
        }
        for owner in pages {
            let color = *made.get(owner as usize).ok_or("a page of ids has no color")?;
            self.change(|schedule, context| schedule.claim_page(context.shared, color));
        }
        for (&color, saved) in made.iter().zip(colors) {
            if saved.is_open {
                self.restore_color(color, saved, &operators)
                    .map_err(|cause| format!("in {color}, {cause}"))?;
            } else if self.is_open(color) {
                self.close(color);
            }
        }
        self.rebuild();
        Ok(())
    }

    fn restore_color(
        &mut self,
        color: Color,
        saved: SavedColor<N::Data>,
        operators: &[L],
    ) -> Result<(), String> {
        if saved.nodes.len() > self.schedule_mut().layer(color).pages.room() as usize
            || !(N::ACTIVE || saved.data.is_empty())
        {
            return Err("there are more e-nodes than ids, or data without an analysis".into());
        }
        // An id is known if it is an ancestor's, or among the first `own` of this color.
        let id = |word: u32, own: usize| -> Result<Id, String> {
            let id = from_word(word);
            let is_known = match self.shared.directory.get(id) {
                Some(home) if home.color == color => (home.index as usize) < own,
                _ => self.contains(color, id),
            };
            if is_known { Ok(id) } else { Err(format!("id {word} is unknown")) }
        };
        let write = |(op, args): &SavedNode, own: usize, rows: &mut Vec<u32>| {
            let arity =
                op.checked_sub(1).map_or(Some(0), |at| Some(operators.get(at as usize)?.len()));
            for &arg in args {
                id(arg, own)?;
            }
            if arity != Some(args.len()) {
                return Err(format!("operator {op} does not fit its children"));
            }
            patch::push_row(rows, loaded_op(*op), args.iter().copied());
            Ok(())
        };
        let (mut classes, mut rows, mut pending) = (Vec::new(), Vec::new(), Pending::default());
        for (own, (node, class)) in saved.nodes.iter().enumerate() {
            write(node, own, &mut rows)?;
            // An id without an e-node must join an earlier class.
            classes.push(word(id(*class, own + usize::from(node.0 != 0))?));
        }
        let own = saved.nodes.len();
        for node in &saved.hidden {
            write(node, own, &mut pending.denied)?;
        }
        for [a, b] in saved.unions {
            pending.unions.push((id(a, own)?.into(), id(b, own)?.into()));
        }
        for [a, b] in saved.distinct {
            pending.deny(Op::DISTINCT, &[id(a, own)?, id(b, own)?]);
        }
        for (word, data) in saved.data {
            let class = id(word, own)?;
            self.shared.assumed().entry(color).or_default().push((class, data));
        }
        self.change(|schedule, context| {
            schedule.load(color, Patch::new(&mut [], &classes, &rows), pending);
            if saved.is_refuted {
                schedule.refute(&context.shared.tree, color);
            }
        });
        Ok(())
    }
}
