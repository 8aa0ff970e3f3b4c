//! What a spreadsheet or an editor does to `results.csv`.

use crate::{ADD_ZERO, Folder, NAT};

/// A finished run in `out` on one problem for each name, and its rows.
fn run_on(names: &[&str]) -> (Folder, String) {
    let folder = Folder::new();
    for name in names {
        folder.write(&format!("in/{name}.smt2"), format!("{NAT}(prove {ADD_ZERO})"));
    }
    folder.run("--problems in --backend colored --depth 1 --repeat 1 --out out", 0);
    let rows = folder.read("out/results.csv");
    (folder, rows)
}

fn resumed(folder: &Folder, saved: impl AsRef<[u8]>) -> String {
    folder.write("out/results.csv", saved);
    folder.run("--out out --resume", 0);
    folder.read("out/results.csv")
}

/// Changes the cells of each line. `edit` also gets the place of `column`, and whether this is the header.
fn edited(rows: &str, column: &str, edit: impl Fn(&mut Vec<String>, usize, bool)) -> String {
    let at = rows.split(',').position(|title| title == column).unwrap();
    let line = |(number, line): (usize, &str)| {
        let mut cells = line.split(',').map(String::from).collect();
        edit(&mut cells, at, number == 0);
        cells.join(",") + "\n"
    };
    rows.lines().enumerate().map(line).collect()
}

#[test]
fn notes_in_windows_1252_keep_their_signs() {
    let (folder, rows) = run_on(&["a"]);
    let (before, after) = rows.split_once(",ok,").unwrap();
    let saved = [before.as_bytes(), b",ok,5 \x80 \x96 \x93caf\xe9\x94", after.as_bytes()].concat();
    assert!(resumed(&folder, saved).contains(",ok,5 € – “café”,"));
}

#[test]
fn an_edit_in_a_last_row_without_a_line_break_stays() {
    let (folder, rows) = run_on(&["a"]);
    let saved = rows.replace(",ok,", ",ok,checked");
    assert_eq!(resumed(&folder, saved.trim_end()), saved);

    let mistyped = rows.replace(",ok,", ",okay,");
    folder.write("out/results.csv", mistyped.trim_end());
    assert!(folder.run("--out out --resume", 2).stderr.contains("2: \"okay\" is not a status"));
    assert_eq!(folder.read("out/results.csv"), mistyped.trim_end());
}

#[test]
fn counts_with_three_decimals_keep_their_values() {
    let (folder, rows) = run_on(&["a"]);
    let expected = folder.rows("out");
    for column in ["depth", "assumptions", "peak_bytes"] {
        let decimals = |cells: &mut Vec<String>, at: usize, is_header| {
            cells[at] += if is_header { "" } else { ".000" };
        };
        folder.write("out/results.csv", edited(&rows, column, decimals));
        assert_eq!(folder.rows("out"), expected, "{column}");
    }
}

#[test]
fn a_respelled_name_is_the_same_problem() {
    let (folder, rows) = run_on(&["007", "caf\u{e9}", "true"]);
    let saved =
        rows.replace(",007,", ",7,").replace('\u{e9}', "e\u{301}").replace(",true,", ",TRUE,");
    folder.write("saved/results.csv", &saved);
    assert!(folder.run("compare out saved", 0).stdout.contains("3 runs are in both"));
    folder.write("other/results.csv", saved.replace(",colored,", ",cloned,"));
    folder.run("report out other --out merged", 0);
    let names = |out| folder.rows(out).into_iter().map(|row| row.problem).collect::<Vec<_>>();
    assert_eq!(names("merged"), [names("out"), names("out")].concat());
    assert_eq!(resumed(&folder, saved), rows);
}

#[test]
fn a_title_with_a_comma_and_a_deleted_derived_column_do_no_harm() {
    let (folder, rows) = run_on(&["a"]);
    let without = edited(&rows, "overhead_per_assumption", |cells, at, _| _ = cells.remove(at));
    let semicolons = rows.replace(',', ";").replacen('\n', "\nme;", 1);
    for saved in [without, format!("who, if any;{semicolons}")] {
        assert_eq!(resumed(&folder, &saved), saved);
    }
    folder.write("out/results.csv", edited(&rows, "status", |cells, at, _| _ = cells.remove(at)));
    assert!(folder.run("--out out --resume", 2).stderr.contains("the column `status` is missing"));
}

#[test]
fn no_figure_has_a_character_that_xml_forbids() {
    let folder = Folder::new();
    folder.write("in\u{fffe}/a\u{ffff}.smt2", format!("{NAT}(prove {ADD_ZERO})"));
    folder.run("--problems in\u{fffe} --backend cloned,colored --repeat 1 --out out", 0);
    for name in ["time-colored-vs-cloned", "time-by-assumptions", "cactus"] {
        assert!(
            !folder.read(&format!("out/figures/{name}.svg")).contains(['\u{fffe}', '\u{ffff}'])
        );
    }
}
