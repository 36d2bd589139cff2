//! Reading result folders.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};

use guardband_check::results::Results;
use guardband_trace::Error;

use super::{RESULTS, journal, json};

const NEXT: &str = "name a folder that `guardband run`, `check` or `qualify` wrote";

pub(super) fn results_file(path: &Path) -> PathBuf {
    if path.is_file() { path.to_path_buf() } else { path.join(RESULTS) }
}

/// Reads a result folder, or its `results.json`. For a run that did not end, it adds the cases saved since.
pub fn load(path: &Path) -> Result<Results, Error> {
    let file = results_file(path);
    if !file.is_file() {
        let cause = if path.is_dir() { "this folder holds no results.json" } else { "there is no such folder" };
        return Err(Error::new(path.display(), cause, NEXT));
    }
    let mut results: Results = json::read(&file, NEXT)?;
    if results.error.is_some() {
        journal::complete(file.parent().unwrap_or(path), &mut results);
    }
    Ok(results)
}

/// The results of many runs.
#[derive(Debug, Default)]
pub struct Runs {
    /// Each folder's name and results, oldest first.
    pub read: Vec<(String, Results)>,
    /// Why each of the other folders could not be read.
    pub unreadable: Vec<Error>,
}

/// Reads result folders, and folders of them, each once. It fails if a path does not exist or no folder can be read.
///
/// Plots and logs are dropped, so that a year of runs fits in memory.
pub fn load_many(paths: &[PathBuf]) -> Result<Runs, Error> {
    let mut runs = Runs::default();
    for folder in find_results(paths)? {
        match load(&folder) {
            Ok(results) => runs.read.push((folder.display().to_string(), without_evidence(results))),
            Err(error) if folder.exists() => runs.unreadable.push(error),
            Err(error) => return Err(error),
        }
    }
    if runs.read.is_empty() && !runs.unreadable.is_empty() {
        return Err(runs.unreadable.swap_remove(0));
    }
    sort_by_start(&mut runs.read, |(_, results)| &results.provenance.started);
    Ok(runs)
}

/// The result folders at and under `paths`, each once. A path that has none is kept, so that reading it says why.
pub fn find_results(paths: &[PathBuf]) -> Result<Vec<PathBuf>, Error> {
    let mut folders = Vec::new();
    for path in paths {
        let count_before = folders.len();
        find(path, 3, &mut folders)?;
        if folders.len() == count_before {
            folders.push(path.clone());
        }
    }
    let mut seen = HashSet::new();
    folders.retain(|folder| seen.insert(fs::canonicalize(results_file(folder)).unwrap_or(folder.clone())));
    Ok(folders)
}

/// Puts the oldest run first. If any run has no valid time, the order stays as it is.
pub(crate) fn sort_by_start<T>(runs: &mut [T], started: impl Fn(&T) -> &str) {
    let time = |run: &T| started(run).parse::<jiff::Timestamp>().ok();
    if runs.iter().all(|run| time(run).is_some()) {
        runs.sort_by_cached_key(time);
    }
}

fn find(path: &Path, depth: usize, folders: &mut Vec<PathBuf>) -> Result<(), Error> {
    if results_file(path).is_file() {
        folders.push(path.to_path_buf());
        find(&path.join(super::EARLIER), 1, folders)?;
    } else if depth > 0 && path.is_dir() {
        let entries = fs::read_dir(path).and_then(Iterator::collect::<Result<Vec<_>, _>>);
        let entries = entries.map_err(|why| Error::new(path.display(), why, NEXT))?;
        let mut children: Vec<PathBuf> =
            entries.iter().filter(|entry| entry.file_name() != super::STAGING).map(fs::DirEntry::path).collect();
        children.sort();
        for child in children.iter().filter(|child| child.is_dir()) {
            find(child, depth - 1, folders)?;
        }
    }
    Ok(())
}

pub(super) fn without_evidence(mut results: Results) -> Results {
    for case in &mut results.cases {
        let context = &mut case.context;
        (context.timeline, context.log, context.screens) = Default::default();
        for rule in &mut case.rules {
            (rule.waveform, rule.histogram, rule.remedy) = Default::default();
        }
    }
    results
}
