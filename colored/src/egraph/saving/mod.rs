//! Saving and loading a whole e-graph. `docs/formats.md` defines the format.
//!
//! A file holds what each color adds, by id. Loading checks all of it and then rebuilds, so the
//! format knows nothing of patches, and a file cannot break an invariant.

mod colors;
mod journal;
mod values;

use std::io::{Read, Write};

use colors::SavedColor;
use congruence::Color;
use egg::Language;
use journal::SavedJournal;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use values::{Token, ValueError};

use super::ColoredEGraph;
use crate::analysis::{Analysis, short_type_name};

const MAGIC: &[u8; 16] = b"colored e-graph\n";
const VERSION: u32 = 3;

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
    #[error("the e-graph has format version {0}, and this release reads up to version {VERSION}")]
    Version(u32),
    /// It was cut short or changed, or holds another language or analysis.
    #[error("the saved e-graph is damaged: {0}")]
    Damaged(String),
}

/// Format 1 has the users' values as they are, format 2 as text, and format 3 as tokens.
#[derive(Serialize, Deserialize)]
struct Saved<L, D> {
    operators: Vec<L>,
    /// The color that owns each page of 16 ids.
    pages: Vec<u32>,
    colors: Vec<SavedColor<D>>,
    /// Format 1 has neither of these.
    analysis: Option<String>,
    journal: Option<SavedJournal>,
    /// Only format 3 has this.
    data_type: Option<String>,
}

fn to_tokens(value: &impl Serialize) -> Result<Vec<Token>, SaveError> {
    values::write(value).map_err(|error| SaveError::Serialize(error.to_string()))
}

fn misfit<T>(cause: impl std::fmt::Display) -> Result<T, LoadError> {
    damaged(format!("{cause}; is it of another language or analysis?"))
}

impl<V> Saved<V, V> {
    fn decode<L: Language, N: Analysis<L>>(
        self,
        analysis: &N,
        read_operator: impl Fn(&V) -> Result<L, ValueError>,
        read_data: impl Fn(&V) -> Result<N::Data, ValueError>,
    ) -> Result<Saved<L, N::Data>, LoadError> {
        let Self { operators, pages, colors, analysis: name, journal, data_type } = self;
        let ours = short_type_name::<N::Data>();
        if let Some(theirs) = data_type.as_ref().filter(|&theirs| *theirs != ours)
            && name != Some(analysis.name_in_files())
            && colors.iter().any(SavedColor::has_data)
        {
            let name = name.unwrap_or_default();
            return damaged(format!(
                "it has data of the analysis `{name}`, whose type is `{theirs}` and not `{ours}`"
            ));
        }
        let operators =
            operators.iter().map(read_operator).collect::<Result<_, _>>().or_else(misfit)?;
        let colors = colors.into_iter().map(|color| color.map_data(&read_data));
        let colors = colors.collect::<Result<_, _>>().or_else(misfit)?;
        Ok(Saved { operators, pages, colors, analysis: name, journal, data_type })
    }
}

fn from_cbor<V: DeserializeOwned>(body: &[u8]) -> Result<Saved<V, V>, LoadError> {
    ciborium::from_reader(body).or_else(damaged)
}

fn damaged<T>(cause: impl ToString) -> Result<T, LoadError> {
    Err(LoadError::Damaged(cause.to_string()))
}

impl<L: Language, N: Analysis<L>> ColoredEGraph<L, N> {
    /// Writes all colors, with their ids, hidden e-nodes, disequalities and assumed data, and the
    /// journal of explanations.
    ///
    /// Rules and queries are not saved, and analysis data is computed again on loading. The file
    /// keeps all that serde is told of an e-node or of data. A type that serde can read in no format,
    /// such as an untagged enum with an `i128`, cannot be read here either.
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
        self.query(Color::ROOT, &[], |reader| reader.leave_all());
        let colors: Vec<SavedColor<N::Data>> = {
            let schedule = self.schedule();
            self.shared.tree.all_colors().map(|color| self.saved_color(&schedule, color)).collect()
        };
        // This may meet operators that only a question has had.
        let journal = self
            .shared
            .journal()
            .map(|it| SavedJournal::new(&it, &self.shared.operators, &self.shared.tree));
        let saved = Saved {
            operators: self.shared.operators.shapes().map(to_tokens).collect::<Result<_, _>>()?,
            pages: self.shared.directory.owners().map(|color| color.index() as u32).collect(),
            colors: colors
                .into_iter()
                .map(|it| it.map_data(to_tokens))
                .collect::<Result<_, _>>()?,
            analysis: Some(self.shared.analysis.name_in_files()),
            journal,
            data_type: Some(short_type_name::<N::Data>()),
        };
        let mut body = Vec::new();
        ciborium::into_writer(&saved, &mut body)
            .map_err(|error| SaveError::Serialize(error.to_string()))?;
        let length = body.len() as u64;
        let checksum = crc32fast::hash(&body);
        let header =
            [&MAGIC[..], &VERSION.to_le_bytes(), &checksum.to_le_bytes(), &length.to_le_bytes()]
                .concat();
        Ok([header, body]
            .iter()
            .try_for_each(|part| writer.write_all(part))
            .and_then(|()| writer.flush())?)
    }

    /// Reads what [`save`](Self::save) wrote, and no byte beyond it. Every id and color means what
    /// it did then. The e-graph has no rules.
    ///
    /// A file with assumed data is refused unless `analysis` has the same type of data as the one that
    /// it was saved with, or the same [name](Analysis::name_in_files).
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
        } else if !(1..=VERSION.into()).contains(&number(16, 4)) {
            return Err(LoadError::Version(number(16, 4) as u32));
        }
        let body = take(number(24, 8))?;
        if (body.len() as u64) < number(24, 8) {
            return damaged(format!("it ends after {} of {} bytes", body.len(), number(24, 8)));
        } else if number(20, 4) != u64::from(crc32fast::hash(&body)) {
            return damaged("its checksum does not match");
        }
        let Saved { operators, pages, colors, journal, .. } = match number(16, 4) {
            1 => ciborium::from_reader(&body[..]).or_else(misfit)?,
            2 => from_cbor::<String>(&body)?.decode(
                &analysis,
                |text| values::read_ron(text),
                |text| values::read_ron(text),
            )?,
            _ => from_cbor::<Vec<Token>>(&body)?.decode(
                &analysis,
                |tokens| values::read(tokens),
                |tokens| values::read(tokens),
            )?,
        };
        let mut egraph = Self::new(analysis);
        egraph.restore(&operators, pages, colors).or_else(damaged)?;
        if let Some(journal) = journal {
            let Some(journal) = journal.restore(&operators, &egraph.shared.tree) else {
                return damaged("its journal speaks of a term, a color or a rule that cannot be");
            };
            egraph.keep_journal(journal);
        }
        Ok(egraph)
    }
}
