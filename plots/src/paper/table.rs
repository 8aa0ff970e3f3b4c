//! The paper's table of run times and failures, with the authors' figures beside ours.

use crate::backend::{CLONED, COLORED, MONOCHROME, TUNED};
use crate::row::{Row, Status};
use crate::summary::{distinct, total_seconds};
use crate::table::{Table, latex};

/// Singher and Itzhaky's seconds, OOMs and timeouts, for clones, monochrome and colors.
const THEIRS: [(&str, [[u32; 3]; 3]); 6] = [
    ("clam", [[33, 0, 0], [394, 0, 3], [5, 0, 0]]),
    ("hipspec-rev-equiv", [[3, 0, 0], [43_201, 12, 12], [42, 0, 0]]),
    ("hipspec-rotate", [[7438, 2, 0], [1971, 0, 13], [78, 0, 2]]),
    ("isaplanner", [[16_114, 2, 58], [73_739, 20, 136], [19_537, 2, 57]]),
    ("leon-amortize-queue", [[187_210, 52, 2], [39_600, 11, 48], [10_844, 3, 50]]),
    ("leon-heap", [[217, 0, 0], [12_006, 3, 29], [791, 0, 12]]),
];

fn theirs(suite: &str, backend: &str) -> Option<[u32; 3]> {
    let column = [CLONED, MONOCHROME, COLORED].iter().position(|&it| it == backend)?;
    Some(THEIRS.iter().find(|it| it.0 == suite)?.1[column])
}

pub(super) fn table(rows: &[Row]) -> Table {
    let header = [
        "backend",
        "suite",
        "runs",
        "seconds",
        "OOMs",
        "timeouts",
        "paper: seconds",
        "paper: OOMs",
        "paper: timeouts",
    ];
    let mut table = Table::new(&header, 2);
    let mut suites = distinct(rows, |row| &row.suite);
    suites.sort_unstable();
    for backend in [CLONED, TUNED, MONOCHROME, COLORED] {
        for &suite in &suites {
            let own = rows.iter().filter(|row| row.suite == suite && row.backend == backend);
            let count = |status| own.clone().filter(|row| row.status == status).count().to_string();
            let runs @ 1.. = own.clone().count() else { continue };
            let seconds = total_seconds(own.clone()).map_or(String::new(), |it| format!("{it:.0}"));
            let ours = [runs.to_string(), seconds, count(Status::Oom), count(Status::Timeout)];
            let paper = theirs(suite, backend).map(|it| it.map(|number| number.to_string()));
            let cells = [backend.into(), suite.into()].into_iter().chain(ours);
            table.rows.push(cells.chain(paper.unwrap_or_default()).collect());
        }
    }
    table
}

/// The table in LaTeX, with the backends as headings so that it fits a column at 8 points.
pub(super) fn to_column(table: &Table) -> String {
    let mut text = String::from(
        r"{\fontsize{8}{9.5}\selectfont\setlength\tabcolsep{1.8pt}
\begin{tabular}{@{}lr|rrr|rrr@{}}
\hline
 & & \multicolumn{3}{c|}{here} & \multicolumn{3}{c}{in the paper} \\
 & & time & & time- & time & & time- \\
suite & runs & (s) & OOMs & outs & (s) & OOMs & outs \\
",
    );
    for lines in table.rows.chunk_by(|a, b| a[0] == b[0]) {
        text += &format!(
            "\\hline\n\\multicolumn{{8}}{{@{{}}l}}{{\\textbf{{{}}}}} \\\\\n",
            latex(&lines[0][0])
        );
        for line in lines {
            let cells: Vec<String> = line[1..].iter().map(|cell| latex(cell)).collect();
            text += &format!("{} \\\\\n", cells.join(" & "));
        }
    }
    text + "\\hline\n\\end{tabular}}\n"
}
