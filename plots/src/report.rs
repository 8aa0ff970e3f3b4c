//! Writes the figures, the tables and `report.html`.

use std::path::{Path, PathBuf};

use crate::capacity::{self, Capacity};
use crate::figures::{figures, to_png, to_svg};
use crate::headline::{cards, findings};
use crate::row::{MONOCHROME, OTHER_WORK, Row, disagreements, views};
use crate::summary;
use crate::table::{Table, html};

/// A file of the report could not be written.
#[derive(Debug, thiserror::Error)]
#[error("cannot write {}: {cause}", path.display())]
pub struct ReportError {
    path: PathBuf,
    cause: String,
}

fn at<T>(path: &Path, result: Result<T, impl ToString>) -> Result<T, ReportError> {
    result.map_err(|cause| ReportError { path: path.into(), cause: cause.to_string() })
}

fn write(path: &Path, text: &str) -> Result<(), ReportError> {
    at(path, std::fs::write(path, text))
}

/// Writes `report.html`, `figures/` and `tables/` into `folder`.
///
/// `facts` describe the run and the machine. `warnings` stand at the top of the report.
pub fn write_report(
    rows: &[Row],
    facts: &[(String, String)],
    warnings: &[String],
    folder: &Path,
) -> Result<(), ReportError> {
    write_report_with_capacity(rows, &[], facts, warnings, folder)
}

/// The figures that open the report: the two of the paper.
const FIRST_FIGURES: [&str; 2] = ["overhead-colored-vs-cloned", "time-colored-vs-cloned"];
const MEMORY_FIGURES: [&str; 2] = ["capacity", "bytes-colored-vs-cloned"];

/// As [`write_report`], with a figure and a table of capacity if that was measured.
pub fn write_report_with_capacity(
    rows: &[Row],
    capacity: &[Capacity],
    facts: &[(String, String)],
    warnings: &[String],
    folder: &Path,
) -> Result<(), ReportError> {
    let [figure_folder, table_folder] = ["figures", "tables"].map(|name| folder.join(name));
    for folder in [&figure_folder, &table_folder] {
        at(folder, std::fs::create_dir_all(folder))?;
    }
    let ([main, _], mut drawn) = (views(rows), Vec::new());
    for figure in figures(&main, capacity) {
        let [svg_path, png_path] =
            ["svg", "png"].map(|kind| figure_folder.join(&figure.file_stem).with_extension(kind));
        let svg = at(&svg_path, to_svg(&figure))?;
        write(&svg_path, &svg)?;
        at(&png_path, to_png(&figure, &png_path))?;
        let caption = html(&figure.caption);
        drawn.push((
            figure.file_stem,
            format!("<figure>{svg}<figcaption>{caption}</figcaption></figure>\n"),
        ));
    }
    let [first, memory] = [FIRST_FIGURES, MEMORY_FIGURES].map(|stems| {
        let take = |stem| Some(drawn.remove(drawn.iter().position(|it| it.0 == stem)?).1);
        stems.into_iter().filter_map(take).collect::<String>()
    });
    let tables = [
        ("ratios", summary::ratios(rows)),
        ("left-out", summary::left_out(rows)),
        ("suites", summary::by_suite(rows)),
        ("families", summary::families(rows)),
    ];
    let capacity = (!capacity.is_empty()).then(|| ("capacity", capacity::table(capacity)));
    for (name, table) in tables.iter().chain(&capacity) {
        for (kind, text) in
            [("md", table.to_markdown()), ("csv", table.to_csv()), ("tex", table.to_latex())]
        {
            write(&table_folder.join(name).with_extension(kind), &text)?;
        }
    }
    let [ratios, left_out, suites, families] =
        tables.map(
            |(_, table)| {
                if table.rows.is_empty() { "<p>Nothing.</p>".into() } else { table.to_html() }
            },
        );
    let warnings = warnings.iter().cloned().chain(disagreements(rows));
    let mut setting = Table::new(&["fact", "value"], 2);
    setting.rows.extend(facts.iter().map(|(fact, value)| vec![fact.clone(), value.clone()]));
    let page = format!(
        include_str!("report.html"),
        style = include_str!("report.css"),
        script = include_str!("report.js"),
        warnings = warnings
            .map(|text| format!("<p class=warning>{}</p>\n", html(&text)))
            .collect::<String>(),
        cards = cards(rows, facts),
        first = first,
        findings = findings(rows),
        memory = memory,
        families = families,
        caveat = if rows.iter().any(|row| row.backend == MONOCHROME) { OTHER_WORK } else { "" },
        ratios = ratios,
        left_out = left_out,
        suites = suites,
        gallery = drawn.into_iter().map(|(_, figure)| figure).collect::<String>(),
        runs = summary::runs(rows).to_html(),
        setting = setting.to_html(),
    );
    write(&folder.join("report.html"), &page)
}
