//! Writes the figures, the tables and `report.html`.

use std::path::{Path, PathBuf};

use crate::backend::{Inks, MONOCHROME, OTHER_WORK};
use crate::capacity::{self, Capacity};
use crate::figures::{Figure, figures, growth_figures, to_pgfplots, to_png, to_svg};
use crate::headline::{cards, findings};
use crate::row::{Row, disagreements, drawable, unchecked};
use crate::table::{Table, html};
use crate::{profile, summary, sweep};

/// A file of the report could not be written.
#[derive(Debug, thiserror::Error)]
#[error("cannot write {}: {cause}", path.display())]
pub struct ReportError {
    path: PathBuf,
    cause: String,
}

pub(crate) fn at<T>(path: &Path, result: Result<T, impl ToString>) -> Result<T, ReportError> {
    result.map_err(|cause| ReportError { path: path.into(), cause: cause.to_string() })
}

pub(crate) fn write(path: &Path, text: &str) -> Result<(), ReportError> {
    at(path, std::fs::write(path, text))
}

/// Writes `report.html`, `figures/` and `tables/` into `folder`.
///
/// `facts` describe the run and the machine. One that is named `note` also stands beside the results.
/// `warnings` stand at the top of the report.
pub fn write_report(
    rows: &[Row],
    facts: &[(String, String)],
    warnings: &[String],
    folder: &Path,
) -> Result<(), ReportError> {
    write_report_with_capacity(rows, &[], facts, warnings, folder)
}

/// The figures that open the report are the first two of these that it has. The others follow the findings.
const MAIN_FIGURES: [&str; 6] = [
    "time-colored-vs-cloned-tuned",
    "bytes-colored-vs-cloned-tuned",
    "overhead-colored-vs-cloned",
    "time-colored-vs-cloned",
    "bytes-colored-vs-cloned",
    "capacity",
];

/// Writes a figure's files, and returns its name and its part of the page.
fn draw(figure: Figure, folder: &Path) -> Result<(String, String), ReportError> {
    let [svg_path, png_path, tex_path] =
        ["svg", "png", "tex"].map(|kind| folder.join(&figure.file_stem).with_extension(kind));
    let svg = at(&svg_path, to_svg(&figure))?;
    write(&svg_path, &svg)?;
    at(&png_path, to_png(&figure, &png_path))?;
    write(&tex_path, &to_pgfplots(&figure))?;
    let caption = html(&figure.caption);
    Ok((figure.file_stem, format!("<figure>{svg}<figcaption>{caption}</figcaption></figure>\n")))
}

/// A part of the page that most runs do not have.
fn section(title: &str, introduction: &str, body: &str) -> String {
    if body.is_empty() {
        String::new()
    } else {
        format!("<h2>{title}</h2>\n<p>{introduction}</p>\n{body}")
    }
}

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
    let main = drawable(rows);
    let inks = Inks::new(rows);
    let draw_all = |figures: Vec<Figure>| -> Result<Vec<_>, _> {
        figures.into_iter().map(|figure| draw(figure, &figure_folder)).collect()
    };
    let mut drawn = draw_all(figures(&main, capacity, &inks))?;
    let growth: String =
        draw_all(growth_figures(&main, &inks))?.into_iter().map(|it| it.1).collect();
    let take = |stem| Some(drawn.remove(drawn.iter().position(|it| it.0 == stem)?).1);
    let mut leading = MAIN_FIGURES.into_iter().filter_map(take);
    let first: String = leading.by_ref().take(2).collect();
    let next: String = leading.collect();
    let tables = [
        ("ratios", summary::ratios(rows)),
        ("left-out", summary::left_out(rows)),
        ("suites", summary::by_suite(rows)),
        ("families", summary::families(rows)),
    ];
    let optional = [
        ("capacity", capacity::table(capacity)),
        ("sweep", sweep::table(&main)),
        ("phases", profile::table(&main)),
        ("backends", summary::by_backend(rows)),
    ];
    for (name, table) in tables.iter().chain(optional.iter().filter(|it| !it.1.rows.is_empty())) {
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
    let warnings = warnings.iter().cloned().chain(disagreements(rows)).chain(unchecked(rows));
    let unless_empty =
        |table: &Table| if table.rows.is_empty() { String::new() } else { table.to_html() };
    let growth = match growth.is_empty() {
        true => growth,
        false => format!("<div class=gallery>{growth}</div>\n{}", unless_empty(&optional[2].1)),
    };
    let mut setting = Table::new(&["fact", "value"], 2);
    setting.rows.extend(facts.iter().map(|(fact, value)| vec![fact.clone(), value.clone()]));
    let notes = facts.iter().filter(|(fact, _)| fact == "note");
    let notes: String = notes.map(|(_, note)| format!("<p>{}</p>\n", html(note))).collect();
    let page = format!(
        include_str!("report.html"),
        style = include_str!("report.css"),
        script = include_str!("report.js"),
        warnings = warnings
            .map(|text| format!("<p class=warning>{}</p>\n", html(&text)))
            .collect::<String>(),
        cards = cards(rows, facts),
        notes = notes,
        first = first,
        findings = findings(rows),
        peers = section(
            "Other engines",
            "The cost of the first backend over that of the second. Above 1×, the second is cheaper. \
             Where a program does not measure itself, both sides count their whole process.",
            &unless_empty(&summary::peers(rows))
        ),
        growth = section(
            "Where the cost goes, and how it grows",
            "Point at a mark for its value. The folder tables has all of them.",
            &growth
        ),
        next = next,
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
