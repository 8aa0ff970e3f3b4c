//! Writes `results.csv`, and reads it even after a spreadsheet has saved it.

use crate::numbers::{Kind, Notation};
use crate::profile::{Phase, Profile};
use crate::row::{Row, Status};

/// Later releases may append columns, and never change these.
pub(crate) const COLUMNS: [&str; 31] = [
    "suite",
    "problem",
    "depth",
    "backend",
    "status",
    "detail",
    "verdict",
    "stop_reason",
    "assumptions",
    "base_enodes",
    "total_enodes",
    "overhead_per_assumption",
    "peak_bytes",
    "peak_rss_bytes",
    "wall_seconds",
    "cpu_seconds",
    "digest",
    "base_seconds",
    "repeats",
    "final_bytes",
    "jemalloc_final_bytes",
    "answers_digest",
    "process_seconds",
    "sweep",
    "branching_seconds",
    "adding_seconds",
    "steps_seconds",
    "rebuilding_seconds",
    "queries_seconds",
    "prover_seconds",
    "heap_over_time",
];

/// Separates the numbers in `heap_over_time`. No spreadsheet takes them for one number or a date.
const SAMPLE_SEPARATOR: &str = "|";

/// The columns up to `digest` must be there, but for the one that follows from the others.
const REQUIRED: usize = 17;
const DERIVED: &str = "overhead_per_assumption";

/// What kind of number a column holds, if any.
pub(crate) fn kind_of(column: &str) -> Option<Kind> {
    match column.rsplit('_').next() {
        Some("seconds" | "assumption") => Some(Kind::Fraction),
        Some("depth" | "assumptions" | "enodes" | "bytes" | "repeats") => Some(Kind::Count),
        _ => None,
    }
}

/// A fault in `results.csv`.
#[derive(Debug, thiserror::Error)]
#[error("{line}: {cause}")]
pub struct CsvError {
    line: u64,
    cause: String,
    lacks_our_cells: bool,
}

impl CsvError {
    /// Whether a row ends before the harness's own columns do, as one that a kill has cut short.
    #[doc(hidden)]
    pub fn lacks_our_cells(&self) -> bool {
        self.lacks_our_cells
    }
}

fn needs_guard(text: &str) -> bool {
    text.trim_start_matches(['\'', ' ']).starts_with(['=', '+', '-', '@'])
}

/// A spreadsheet would run `=1+1` as a formula. After an apostrophe it is text.
pub(crate) fn guarded(text: &str) -> String {
    let text = text.replace(char::is_control, " ");
    if needs_guard(&text) { format!("'{text}") } else { text }
}

pub(crate) fn line_of(fields: impl IntoIterator<Item = impl AsRef<[u8]>>) -> String {
    delimited(fields, b',')
}

pub(crate) fn delimited(
    fields: impl IntoIterator<Item = impl AsRef<[u8]>>,
    delimiter: u8,
) -> String {
    let mut writer = csv::WriterBuilder::new().delimiter(delimiter).from_writer(Vec::new());
    writer.write_record(fields).expect("a vector accepts any bytes");
    String::from_utf8_lossy(&writer.into_inner().expect("a vector accepts any bytes")).into_owned()
}

/// The first line of the file.
pub fn csv_header() -> String {
    line_of(COLUMNS)
}

/// Exactly one line, so that a row that was cut short is easy to recognise.
pub fn csv_line(row: &Row) -> String {
    line_of(fields(row))
}

pub(crate) fn fields(row: &Row) -> [String; COLUMNS.len()] {
    fn number(value: Option<impl ToString>) -> String {
        value.map_or(String::new(), |value| value.to_string())
    }
    let phase = |phase: Phase| number(row.profile.as_ref().map(|it| it.seconds[phase as usize]));
    let heap: Vec<String> =
        row.profile.iter().flat_map(|it| &it.heap).map(u64::to_string).collect();
    [
        guarded(&row.suite),
        guarded(&row.problem),
        number(row.depth),
        guarded(&row.backend),
        row.status.name().into(),
        guarded(&row.detail),
        guarded(&row.verdict),
        guarded(&row.stop_reason),
        number(row.assumptions),
        number(row.base_enodes),
        number(row.total_enodes),
        number(row.overhead_per_assumption()),
        number(row.peak_bytes),
        number(row.peak_rss_bytes),
        number(row.wall_seconds),
        number(row.cpu_seconds),
        guarded(&row.digest),
        number(row.base_seconds),
        number(row.repeats),
        number(row.final_bytes),
        number(row.jemalloc_final_bytes),
        guarded(&row.answers_digest),
        number(row.process_seconds),
        guarded(&row.sweep),
        phase(Phase::Branching),
        phase(Phase::Adding),
        phase(Phase::Steps),
        phase(Phase::Rebuilding),
        phase(Phase::Queries),
        phase(Phase::Prover),
        heap.join(SAMPLE_SEPARATOR),
    ]
}

/// Reads rows. Columns may be in any order and be separated by commas, semicolons or tabs, and
/// numbers may have a decimal comma or an exponent.
pub fn read_csv(text: &str) -> Result<Vec<Row>, CsvError> {
    Ok(parse(text)?.1.into_iter().map(|(row, _)| row).collect())
}

/// How a file is written.
pub(crate) struct Layout {
    /// The lines before the header.
    pub preamble: String,
    pub delimiter: u8,
    pub header: Vec<String>,
    /// Where it has each of our columns.
    pub places: [Option<usize>; COLUMNS.len()],
}

/// A row, and all its cells as they are written.
pub(crate) type Record = (Row, Vec<String>);

fn reader(text: &str, delimiter: u8) -> csv::Reader<&[u8]> {
    csv::ReaderBuilder::new().delimiter(delimiter).flexible(true).from_reader(text.as_bytes())
}

impl Layout {
    /// The layout of a file, and its text from the header on. A user's own column may have any
    /// separator in its title, so the one that gives the most of our columns is taken.
    fn of(text: &str) -> (Self, &str) {
        let is_skipped = |line: &&str| {
            line.starts_with("sep=") || line.trim().trim_matches([',', ';']).is_empty()
        };
        let skipped = text.split_inclusive('\n').take_while(is_skipped).map(str::len).sum();
        let (preamble, text) = text.split_at(skipped);
        let with = |delimiter| {
            let titles = reader(text, delimiter).headers().cloned().unwrap_or_default();
            let place = |name: &str| {
                let alike = || titles.iter().position(|it| it.trim().eq_ignore_ascii_case(name));
                titles.iter().position(|title| title == name).or_else(alike)
            };
            let header = titles.iter().map(String::from).collect();
            Self { preamble: preamble.into(), delimiter, header, places: COLUMNS.map(place) }
        };
        let layouts = b"\t;,".iter().copied().map(with);
        (layouts.max_by_key(Self::count_own_columns).expect("there are three"), text)
    }

    fn count_own_columns(&self) -> usize {
        self.places.iter().flatten().count()
    }

    fn fault(&self, line: u64, cause: String) -> CsvError {
        CsvError {
            line: self.preamble.lines().count() as u64 + line,
            cause,
            lacks_our_cells: false,
        }
    }

    /// The records that are not blank, each with its line.
    fn records(&self, text: &str) -> Result<Vec<(u64, csv::StringRecord)>, CsvError> {
        let line_of = |position: Option<&csv::Position>| position.map_or(1, csv::Position::line);
        let width = self.header.len();
        let mut records = Vec::new();
        for record in reader(text, self.delimiter).records() {
            let record = record.map_err(|it| self.fault(line_of(it.position()), it.to_string()))?;
            let line = line_of(record.position());
            if record.iter().all(|field| field.trim().is_empty()) {
                continue;
            } else if record.len() < width || record.iter().skip(width).any(|it| !it.is_empty()) {
                let cause = format!("the row has {} fields, and the header {width}", record.len());
                let lacks_our_cells = self.places.iter().flatten().any(|&at| at >= record.len());
                return Err(CsvError { lacks_our_cells, ..self.fault(line, cause) });
            }
            records.push((line, record));
        }
        Ok(records)
    }
}

/// Whether a text has a header with most of the harness's columns, whatever else is wrong with it.
#[doc(hidden)]
pub fn has_csv_header(text: &str) -> bool {
    2 * Layout::of(text).0.count_own_columns() > REQUIRED
}

pub(crate) fn parse(text: &str) -> Result<(Layout, Vec<Record>), CsvError> {
    let (layout, text) = Layout::of(text);
    let columns = || COLUMNS.into_iter().zip(layout.places);
    if let Some((name, _)) = columns().take(REQUIRED).find(|it| it.1.is_none() && it.0 != DERIVED) {
        return Err(layout.fault(1, format!("the column `{name}` is missing")));
    }
    let records = layout.records(text)?;
    let mut notation = Notation::default();
    for (kind, at) in columns().filter_map(|(name, place)| kind_of(name).zip(place)) {
        records.iter().for_each(|(_, record)| notation.note(&record[at], kind));
    }
    let mut rows = Vec::new();
    let mut seen = std::collections::BTreeSet::new();
    for (line, record) in records {
        let cells = layout.places.map(|place| place.map_or("", |at| &record[at]));
        let row = Fields { cells, notation }.row().map_err(|cause| layout.fault(line, cause))?;
        if !seen.insert((row.suite.clone(), row.problem.clone(), row.depth, row.backend.clone())) {
            return Err(
                layout.fault(line, format!("{} on {} is there twice; has a spreadsheet made two names alike, such as 1.1 and 1.10?", row.title(), row.backend))
            );
        }
        rows.push((row, record.iter().take(layout.header.len()).map(String::from).collect()));
    }
    Ok((layout, rows))
}

struct Fields<'a> {
    cells: [&'a str; COLUMNS.len()],
    notation: Notation,
}

impl Fields<'_> {
    fn text(&self, column: &str) -> String {
        let field = self.cells
            [COLUMNS.iter().position(|&name| name == column).expect("one of our columns")];
        field.strip_prefix('\'').filter(|rest| needs_guard(rest)).unwrap_or(field).into()
    }

    /// Unlike a name, one of our own words cannot begin or end with a space.
    fn word(&self, column: &str) -> String {
        self.text(column).trim().into()
    }

    fn number(&self, column: &str, kind: Kind) -> Result<Option<f64>, String> {
        self.notation.read(&self.text(column), kind).map_err(|cause| format!("`{column}` {cause}"))
    }

    fn seconds(&self, column: &str) -> Result<Option<f64>, String> {
        self.number(column, Kind::Fraction)
    }

    fn count(&self, column: &str) -> Result<Option<u64>, String> {
        Ok(self.number(column, Kind::Count)?.map(|number| number as u64))
    }

    fn profile(&self) -> Result<Option<Profile>, String> {
        let mut profile = Profile::default();
        for phase in Phase::ALL {
            match self.seconds(&format!("{}_seconds", phase.name()))? {
                Some(seconds) => profile.seconds[phase as usize] = seconds,
                None => return Ok(None),
            }
        }
        let heap = self.word("heap_over_time");
        for sample in heap.split(SAMPLE_SEPARATOR).filter(|_| !heap.is_empty()) {
            let fault = |_| format!("`heap_over_time` must hold whole numbers, not {sample:?}");
            profile.heap.push(sample.trim().parse().map_err(fault)?);
        }
        Ok(Some(profile))
    }

    fn row(&self) -> Result<Row, String> {
        let status = self.word("status");
        let known =
            Status::ALL.into_iter().find(|known| known.name().eq_ignore_ascii_case(&status));
        Ok(Row {
            suite: self.text("suite"),
            problem: self.text("problem"),
            depth: self.count("depth")?,
            backend: self.word("backend"),
            status: known.ok_or_else(|| format!("{status:?} is not a status"))?,
            detail: self.text("detail"),
            verdict: self.word("verdict"),
            stop_reason: self.word("stop_reason"),
            assumptions: self.count("assumptions")?,
            base_enodes: self.count("base_enodes")?,
            total_enodes: self.count("total_enodes")?,
            peak_bytes: self.count("peak_bytes")?,
            peak_rss_bytes: self.count("peak_rss_bytes")?,
            wall_seconds: self.seconds("wall_seconds")?,
            cpu_seconds: self.seconds("cpu_seconds")?,
            digest: self.word("digest"),
            base_seconds: self.seconds("base_seconds")?,
            repeats: self.count("repeats")?,
            final_bytes: self.count("final_bytes")?,
            jemalloc_final_bytes: self.count("jemalloc_final_bytes")?,
            answers_digest: self.word("answers_digest"),
            process_seconds: self.seconds("process_seconds")?,
            sweep: self.word("sweep"),
            profile: self.profile()?,
        })
    }
}
