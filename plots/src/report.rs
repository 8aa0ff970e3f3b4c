//! Writes the figures, the tables and `report.html`.

use std::path::{Path, PathBuf};

use crate::figures::{figures, to_png, to_svg};
use crate::headline::headline;
use crate::row::{Row, disagreements};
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
    let [figure_folder, table_folder] = ["figures", "tables"].map(|name| folder.join(name));
    for folder in [&figure_folder, &table_folder] {
        at(folder, std::fs::create_dir_all(folder))?;
    }
    let mut gallery = String::new();
    for figure in figures(rows) {
        let [svg_path, png_path] =
            ["svg", "png"].map(|kind| figure_folder.join(&figure.file_stem).with_extension(kind));
        let svg = at(&svg_path, to_svg(&figure))?;
        write(&svg_path, &svg)?;
        at(&png_path, to_png(&figure, &png_path))?;
        gallery +=
            &format!("<figure>{svg}<figcaption>{}</figcaption></figure>\n", html(&figure.caption));
    }
    let tables = [
        ("ratios", summary::ratios(rows)),
        ("left-out", summary::left_out(rows)),
        ("suites", summary::by_suite(rows)),
    ];
    for (name, table) in &tables {
        for (kind, text) in
            [("md", table.to_markdown()), ("csv", table.to_csv()), ("tex", table.to_latex())]
        {
            write(&table_folder.join(name).with_extension(kind), &text)?;
        }
    }
    let [ratios, left_out, suites] =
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
        headline = headline(rows, facts),
        ratios = ratios,
        left_out = left_out,
        suites = suites,
        gallery = gallery,
        runs = summary::runs(rows).to_html(),
        setting = setting.to_html(),
    );
    write(&folder.join("report.html"), &page)
}
