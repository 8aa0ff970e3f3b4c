//! Writes `results.csv`, and reads it even after a spreadsheet has saved it.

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

/// The columns up to `digest` must be there.
const REQUIRED: usize = 17;

/// A fault in `results.csv`.
#[derive(Debug, thiserror::Error)]
#[error("{line}: {cause}")]
pub struct CsvError {
    line: u64,
    cause: String,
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

pub(crate) fn parse(text: &str) -> Result<(Layout, Vec<Record>), CsvError> {
    let skipped = text
        .split_inclusive('\n')
        .take_while(|line| line.starts_with("sep=") || line.trim().is_empty());
    let (offset, first_line) =
        skipped.fold((0, 0), |(offset, lines), line| (offset + line.len(), lines + 1));
    let (preamble, text) = text.split_at(offset);
    let delimiter = text.bytes().find(|byte| b",;\t".contains(byte)).unwrap_or(b',');
    let mut reader =
        csv::ReaderBuilder::new().delimiter(delimiter).flexible(true).from_reader(text.as_bytes());
    let fault = |line: u64, cause: String| CsvError { line: first_line + line, cause };
    let header = reader.headers().map_err(|error| fault(1, error.to_string()))?.clone();
    let places =
        COLUMNS.map(|name| header.iter().position(|title| title.trim().eq_ignore_ascii_case(name)));
    if let Some(missing) = places[..REQUIRED].iter().position(Option::is_none) {
        return Err(fault(1, format!("the column `{}` is missing", COLUMNS[missing])));
    }
    let mut rows = Vec::new();
    let mut seen = std::collections::BTreeSet::new();
    for record in reader.records() {
        let record = record.map_err(|error| {
            fault(error.position().map_or(1, csv::Position::line), error.to_string())
        })?;
        let line = record.position().map_or(1, csv::Position::line);
        if record.iter().all(|field| field.trim().is_empty()) {
            continue;
        }
        if record.len() < header.len()
            || record.iter().skip(header.len()).any(|field| !field.is_empty())
        {
            return Err(fault(
                line,
                format!("the row has {} fields, and the header {}", record.len(), header.len()),
            ));
        }
        let row = Fields(places.map(|place| place.map_or("", |at| &record[at])))
            .row()
            .map_err(|cause| fault(line, cause))?;
        if !seen.insert((row.suite.clone(), row.problem.clone(), row.depth, row.backend.clone())) {
            return Err(fault(line, format!("{} on {} is there twice", row.title(), row.backend)));
        }
        rows.push((row, record.iter().take(header.len()).map(String::from).collect()));
    }
    let header = header.iter().map(String::from).collect();
    Ok((Layout { preamble: preamble.into(), delimiter, header, places }, rows))
}

struct Fields<'a>([&'a str; COLUMNS.len()]);

impl Fields<'_> {
    fn text(&self, column: &str) -> String {
        let field =
            self.0[COLUMNS.iter().position(|&name| name == column).expect("one of our columns")];
        field.strip_prefix('\'').filter(|rest| needs_guard(rest)).unwrap_or(field).into()
    }

    /// Unlike a name, one of our own words cannot begin or end with a space.
    fn word(&self, column: &str) -> String {
        self.text(column).trim().into()
    }

    fn number(&self, column: &str, plain: &str) -> Result<Option<f64>, String> {
        let is_valid = |number: &f64| (0.0..1e19).contains(number);
        let parsed = plain.trim().replacen(',', ".", 1).parse().ok().filter(is_valid);
        match parsed {
            None if !plain.trim().is_empty() => {
                Err(format!("`{column}` must be a number from 0 up, not {plain:?}"))
            }
            _ => Ok(parsed),
        }
    }

    fn seconds(&self, column: &str) -> Result<Option<f64>, String> {
        self.number(column, &self.text(column))
    }

    fn count(&self, column: &str) -> Result<Option<u64>, String> {
        let text = self.text(column);
        let groups: Vec<&str> = text.trim().split([',', '.', ' ', '\u{a0}', '\u{202f}']).collect();
        // A count has no fraction, so groups of three digits can only be thousands.
        let is_grouped = groups[1..]
            .iter()
            .all(|group| group.len() == 3 && group.bytes().all(|b| b.is_ascii_digit()));
        match self.number(column, &if is_grouped { groups.concat() } else { text.clone() })? {
            Some(number) if number.fract() != 0.0 => {
                Err(format!("`{column}` must be a whole number, not {text:?}"))
            }
            number => Ok(number.map(|number| number as u64)),
        }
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
