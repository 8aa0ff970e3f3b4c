//! Saving and loading a whole e-graph. `docs/formats.md` defines the format.
//!
//! A file holds what each color adds, by id. Loading checks all of it and then rebuilds, so the
//! format knows nothing of patches, and a file cannot break an invariant.

use std::io::{Read, Write};

use congruence::Color;
use egg::{Id, Language};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::{ColoredEGraph, layer_mut};
use crate::analysis::Analysis;
use crate::graph::Slot;
use crate::graph::operators::Op;
use crate::layers::denials::Denials;
use crate::layers::ids::{Home, from_word, word};
use crate::layers::layer::BaseId;
use crate::layers::patch::{self, Patch};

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
        self.check_query(Color::ROOT, &[]);
        let saved = Saved {
            operators: self.shared.operators.shapes().collect(),
            pages: self.shared.directory.owners().map(|color| color.index() as u32).collect(),
            colors: self.shared.tree.all_colors().map(|color| self.saved_color(color)).collect(),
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

    fn saved_color(&self, color: Color) -> SavedColor<N::Data> {
        let Denials { distinct, refuted } = self.denials.get(&color).cloned().unwrap_or_default();
        let data = self.shared.assumed().get(&color).cloned().unwrap_or_default();
        let mut saved = SavedColor {
            parent: self.shared.tree.parent(color).map_or(0, |parent| parent.index() as u32),
            is_open: self.is_open(color),
            nodes: Vec::new(),
            unions: Vec::new(),
            hidden: Vec::new(),
            distinct: distinct.into_iter().map(|(a, b)| [word(a), word(b)]).collect(),
            is_refuted: refuted,
            data: data.into_iter().map(|(id, data)| (word(id), data)).collect(),
        };
        let Some(layer) = &self.layers[color.index()] else { return saved };
        let whole =
            if self.is_base(color) { self.enter(color).workspace.dump() } else { Patch::default() };
        for patch in [&whole, &layer.settled, &layer.recent] {
            saved.unions.extend(patch.merges().map(|(a, b)| [word(a), word(b)]));
            for (op, args, class) in patch.rows() {
                match class {
                    Some(class) => saved.nodes.push(((op.0, args.into()), word(class))),
                    None => saved.hidden.push((op.0, args.into())),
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
            if self.shared.operators.intern_mut(shape) != Op(number) {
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
            let (layer, depth) =
                (layer_mut(&mut self.layers, color), self.shared.tree.depth(color) as u32);
            layer
                .pages
                .claim(&self.shared.directory, Home { color, depth, index: layer.pages.room() });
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
        let id = |this: &Self, word: u32| -> Result<Id, String> {
            Some(from_word(word))
                .filter(|&id| this.contains(color, id))
                .ok_or_else(|| format!("id {word} is unknown"))
        };
        let write = |this: &Self, (op, args): &SavedNode, rows: &mut Vec<u32>| {
            let arity =
                op.checked_sub(1).map_or(Some(0), |at| Some(operators.get(at as usize)?.len()));
            args.iter().try_for_each(|&arg| id(this, arg).map(drop))?;
            patch::push_row(rows, Op(*op), args.iter().copied());
            (arity == Some(args.len()))
                .then_some(())
                .ok_or_else(|| format!("operator {op} does not fit its children"))
        };
        if saved.nodes.len() > self.layer(color).pages.room() as usize
            || !(N::ACTIVE || saved.data.is_empty())
        {
            return Err("there are more e-nodes than ids, or data without an analysis".into());
        }
        let (mut classes, mut rows, mut hidden) = (Vec::new(), Vec::new(), Vec::new());
        for (node, class) in &saved.nodes {
            write(self, node, &mut rows)?;
            // An id without an e-node must join an earlier class.
            (node.0 == 0).then(|| id(self, *class)).transpose()?;
            layer_mut(&mut self.layers, color).ids += 1;
            classes.push(word(id(self, *class)?));
        }
        saved.hidden.iter().try_for_each(|node| write(self, node, &mut hidden))?;
        let pairs = |this: &Self, pairs: Vec<[u32; 2]>| -> Result<Vec<(Id, Id)>, String> {
            pairs.into_iter().map(|[a, b]| Ok((id(this, a)?, id(this, b)?))).collect()
        };
        let (unions, distinct) = (pairs(self, saved.unions)?, pairs(self, saved.distinct)?);
        let data = saved.data.into_iter().map(|(word, data)| Ok((id(self, word)?, data)));
        let data = data.collect::<Result<Vec<_>, String>>()?;
        self.shared.assumed().extend((!data.is_empty()).then_some((color, data)));
        if saved.is_refuted || !distinct.is_empty() {
            self.denials.insert(color, Denials { distinct, refuted: saved.is_refuted });
        }
        let (layer, patch) = (self.queue(color), Patch::new(&mut [], &classes, &rows, 0));
        let pending = layer.pending.get_or_insert_default();
        pending.unions.extend(unions.into_iter().map(|(a, b)| (a.into(), b.into())));
        pending.hide(hidden);
        layer.pinned = layer.ids;
        if color == Color::ROOT {
            let (layer, workspace) =
                (layer_mut(&mut self.layers, color), self.bases[BaseId::ROOT].workspace());
            workspace.expect_pending(layer);
            workspace.replay(&patch, crate::layers::shared::Rows::MayRepeat);
            debug_assert_eq!(workspace.graph.end(), Slot(layer.ids));
        } else {
            (layer.recent, layer.is_stale) = (patch, true);
        }
        Ok(())
    }
}
