//! Joins results folders: the shards of one run, and runs that differ only in their backends.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use plots::{Row, Spellings};

use crate::experiment::manifest::Manifest;
use crate::experiment::results::{self, Rows, csv_path};
use crate::experiment::settings::Shard;

/// So many missing shards are named one by one.
const NAMED_SHARDS: usize = 100;

/// The rows of one or more folders, and what is missing from them.
pub struct Merged {
    pub rows: Vec<Row>,
    pub manifest: Option<Manifest>,
    pub warnings: Vec<String>,
    pub folders: Vec<PathBuf>,
}

/// One folder, or one CSV file by itself.
struct Part {
    path: PathBuf,
    rows: Vec<Row>,
    manifest: Option<Manifest>,
}

impl Part {
    fn read(path: &Path, warnings: &mut Vec<String>) -> Result<Self> {
        let csv = if path.is_file() { path.into() } else { csv_path(path) };
        let Rows { sheet, warning, .. } = results::read_rows(&csv)?;
        warnings.extend(warning);
        let rows: Vec<Row> = sheet.rows().cloned().collect();
        let manifest = Manifest::read(path)?;
        if let Some(planned) =
            manifest.as_ref().map(|it| it.planned_rows).filter(|&it| it > rows.len())
        {
            let place = path.display();
            warnings
                .push(format!("{place} is incomplete: it has {} of {planned} rows", rows.len()));
        }
        Ok(Self { path: path.into(), rows, manifest })
    }

    /// The runs that it has rows of, by their backends, and the shard of each.
    fn shards(&self) -> Vec<(BTreeSet<String>, Option<Shard>)> {
        let Some(manifest) = &self.manifest else { return Vec::new() };
        match &manifest.merged_shards[..] {
            [] => vec![(self.backends(), manifest.shard)],
            merged => merged.iter().map(|(run, shard)| (run.clone(), Some(*shard))).collect(),
        }
    }

    /// Parts with the same backends are shards of one run.
    fn backends(&self) -> BTreeSet<String> {
        match &self.manifest {
            Some(manifest) => manifest.settings.contenders().collect(),
            None => self.rows.iter().map(|row| row.backend.clone()).collect(),
        }
    }
}

fn expand(path: &Path) -> Result<Vec<PathBuf>> {
    if path.is_file() || csv_path(path).exists() {
        return Ok(vec![path.into()]);
    }
    let entries = std::fs::read_dir(path).into_iter().flatten().flatten().map(|entry| entry.path());
    let mut folders: Vec<PathBuf> = entries.filter(|folder| csv_path(folder).exists()).collect();
    ensure!(
        !folders.is_empty(),
        "there is no results.csv in {} or in a folder of it",
        path.display()
    );
    folders.sort();
    Ok(folders)
}

pub fn merge(paths: &[PathBuf]) -> Result<Merged> {
    let folders = paths.iter().map(|path| expand(path)).collect::<Result<Vec<_>>>()?.concat();
    let mut warnings = Vec::new();
    let parts = folders.iter().map(|path| Part::read(path, &mut warnings));
    let mut parts = parts.collect::<Result<Vec<_>>>()?;
    agree_on_names(&mut parts);
    let mut manifest = joined_manifest(&parts, &mut warnings)?;
    let is_whole = has_all_shards(&parts, &mut warnings)?;
    let rows = joined_rows(&parts, &mut warnings)?;
    if let Some(manifest) = &mut manifest {
        let missing = |part: &Part| {
            part.manifest.as_ref().map_or(0, |it| it.planned_rows.saturating_sub(part.rows.len()))
        };
        let missing = parts.iter().map(missing).fold(0, usize::saturating_add);
        manifest.planned_rows = rows.len().saturating_add(missing);
        manifest.shard = None;
        let shards = parts.iter().flat_map(Part::shards).filter(|_| !is_whole);
        manifest.merged_shards = shards.filter_map(|(run, shard)| Some((run, shard?))).collect();
    }
    Ok(Merged { rows, manifest, warnings, folders })
}

/// Runs on other backends have the same problems, even if a spreadsheet has respelled their names.
/// Shards of one run have not, so `7` in one of them stays apart from `007` in another.
fn agree_on_names(parts: &mut [Part]) {
    let runs: Vec<BTreeSet<String>> = parts.iter().map(Part::backends).collect();
    let of_first = parts.iter().zip(&runs).filter(|(_, run)| **run == runs[0]);
    let known = Spellings::of(of_first.flat_map(|(part, _)| &part.rows));
    for (part, _) in parts.iter_mut().zip(&runs).filter(|(_, run)| **run != runs[0]) {
        known.restore(&mut Vec::from_iter(&mut part.rows));
    }
}

fn joined_manifest(parts: &[Part], warnings: &mut Vec<String>) -> Result<Option<Manifest>> {
    let has_goals = parts.iter().flat_map(|part| &part.rows).any(|row| row.depth.is_some());
    let mut manifests = parts.iter().filter_map(|part| Some((&part.path, part.manifest.as_ref()?)));
    let Some((_, first)) = manifests.next() else { return Ok(None) };
    let mut joined = first.clone();
    for (path, manifest) in manifests {
        let place = path.display();
        joined.absorb(manifest, has_goals).with_context(|| {
            format!("{place} is not a shard of the same run, nor that run on other backends")
        })?;
        if first.commit != manifest.commit {
            warnings.push(format!("{place} was run at another commit, {}", manifest.commit));
        }
    }
    Ok(Some(joined))
}

fn has_all_shards(parts: &[Part], warnings: &mut Vec<String>) -> Result<bool> {
    let mut runs: BTreeMap<BTreeSet<String>, (u32, BTreeSet<u32>)> = BTreeMap::new();
    let shards = parts.iter().flat_map(|part| part.shards().into_iter().map(move |it| (part, it)));
    for (part, (backends, shard)) in shards {
        let (index, count) = shard.map_or((0, 0), |shard| (shard.index, shard.count));
        let run = runs.entry(backends).or_insert((count, BTreeSet::new()));
        ensure!(
            run.0 == count,
            "{} is not a shard of the same run: the number of shards differs",
            part.path.display()
        );
        run.1.insert(index);
    }
    let before = warnings.len();
    for (backends, (count, present)) in &runs {
        let missing = (1..=*count).filter(|index| !present.contains(index)).take(NAMED_SHARDS);
        let names: Vec<String> = missing.map(|index| format!("{index}/{count}")).collect();
        let whose = match runs.len() {
            1 => String::new(),
            _ => format!(" of {}", Vec::from_iter(backends.iter().cloned()).join(", ")),
        };
        if !names.is_empty() {
            let all = (*count as usize).saturating_sub(present.len());
            warnings
                .push(format!("{all} of {count} shards{whose} are missing: {}", names.join(", ")));
        }
    }
    Ok(warnings.len() == before)
}

/// A backend that two runs have both measured keeps one row for each problem: the first, unless only
/// the other can be compared with a whole process.
fn joined_rows(parts: &[Part], warnings: &mut Vec<String>) -> Result<Vec<Row>> {
    let mut rows: Vec<Row> = Vec::new();
    let mut places = BTreeMap::new();
    let mut seen = BTreeSet::new();
    let mut repeated = BTreeSet::new();
    let runs: Vec<BTreeSet<String>> = parts.iter().map(Part::backends).collect();
    for (part, run) in parts.iter().zip(&runs) {
        for row in &part.rows {
            if !seen.insert((run, row.key())) {
                bail!("{} on {} is in two of the folders", row.title(), row.backend);
            }
            let place = *places.entry(row.key()).or_insert(rows.len());
            let Some(kept) = rows.get_mut(place) else {
                rows.push(row.clone());
                continue;
            };
            repeated.insert(&row.backend);
            warnings.extend(plots::disagreements(&[kept.clone(), row.clone()]));
            if kept.process_seconds.is_none() && row.process_seconds.is_some() {
                *kept = row.clone();
            }
        }
    }
    for backend in repeated {
        warnings.push(format!(
            "{backend} is in two of the runs, and only one row for each problem is kept"
        ));
    }
    lend_bases(&mut rows);
    Ok(rows)
}

/// An engine that ran by itself has not learned the base e-nodes, which are the same for all.
fn lend_bases(rows: &mut [Row]) {
    let case = |row: &Row| (row.suite.clone(), row.problem.clone(), row.depth);
    let bases: BTreeMap<_, u64> =
        rows.iter().filter_map(|row| Some((case(row), row.base_enodes?))).collect();
    for row in rows.iter_mut().filter(|row| row.base_enodes.is_none() && row.total_enodes.is_some())
    {
        row.base_enodes = bases.get(&case(row)).copied();
    }
}
