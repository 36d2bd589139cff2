//! The result folder. Files are made in a staging folder inside it and renamed into place, `results.json` last.

mod claim;
mod files;
mod journal;
mod json;
mod load;
mod log_file;
mod manifest;
mod no_verdict;
mod render;

pub use claim::would_replace;
pub use files::{is_file_inside, withdraw_report, write_report};
pub use json::to_json;
pub(crate) use load::sort_by_start;
pub use load::{Runs, find_results, load, load_many};

use std::collections::{BTreeSet, HashMap, HashSet};
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use guardband_check::compare::Comparison;
use guardband_check::results::{Alert, CaseResult, Results};
use guardband_trace::Error;

use claim::FolderLock;
use files::{cannot_write, create_parent, file_name, write_staged};
use journal::Journal;
use manifest::{Entry, Files};
use no_verdict::verdict_only;
use render::Rendered;

const RESULTS: &str = "results.json";
const REPORT: &str = "report.html";
const JUNIT: &str = "junit.xml";
const SUMMARY: &str = "summary.md";
const COMPARISON: &str = "comparison.json";
const CAPTURES: &str = "captures";
const SCREENS: &str = "screens";
const EARLIER: &str = "earlier";
const STAGING: &str = ".guardband-staging";

/// A folder that one run has claimed for its results.
#[derive(Debug)]
pub struct ResultFolder {
    path: PathBuf,
    created: bool,
    earlier_alerts: Vec<Alert>,
    state: Mutex<State>,
    _lock: FolderLock,
}

#[derive(Debug, Default)]
struct State {
    ours: Files,
    /// The folder name of each case, under `captures` and `screens`.
    names: HashMap<String, String>,
    /// The values of `names`.
    taken_names: HashSet<String>,
    /// The name under `earlier` for the unit's record that the folder holds, until it has been copied there.
    unit_to_keep: Option<String>,
    journal: Option<Journal>,
}

impl ResultFolder {
    /// Claims `out`, which must not be the run's `baseline`. Nothing in it is replaced yet.
    pub fn open(out: &Path, baseline: Option<&Path>) -> Result<ResultFolder, Error> {
        ResultFolder::try_open(out, baseline)?.ok_or_else(|| {
            let next = "wait for it, or choose another folder with --out";
            Error::new(out.display(), "another run is writing its results here", next)
        })
    }

    /// As [`open`](Self::open), but gives `None` while another run holds the folder.
    pub fn try_open(out: &Path, baseline: Option<&Path>) -> Result<Option<ResultFolder>, Error> {
        let created = !out.exists();
        fs::create_dir_all(out).map_err(cannot_write(out))?;
        if let Some(baseline) = baseline.filter(|baseline| would_replace(out, baseline)) {
            let cause = format!("the results would replace their own baseline, {}", baseline.display());
            let next = "choose another folder with --out, or rename the baseline first";
            return Err(Error::new(out.display(), cause, next));
        }
        let Some(lock) = FolderLock::try_take(out) else { return Ok(None) };
        let earlier = load(out).ok();
        let unit_to_keep = earlier.as_ref().and_then(|results| {
            let unit = results.qualification.as_ref()?;
            Some(format!("{}-{}", file_name(&unit.serial), file_name(&results.provenance.started)))
        });
        let folder = ResultFolder {
            path: out.to_path_buf(),
            created,
            earlier_alerts: earlier.map(|results| results.alerts).unwrap_or_default(),
            state: Mutex::new(State { ours: manifest::read(out)?, unit_to_keep, ..State::default() }),
            _lock: lock,
        };
        // Where an earlier verdict stands, the caller replaces it first and asks about foreign files afterwards.
        if folder.state().ours.is_empty() {
            folder.check_names_are_free(baseline)?;
        }
        // A killed run leaves its staging folder behind.
        let staging = out.join(STAGING);
        if staging.is_dir() {
            fs::remove_dir_all(&staging).map_err(cannot_write(&staging))?;
        }
        Ok(Some(folder))
    }

    /// Fails if a foreign file has the name of a report. Ask before the run, so that nothing refuses its results.
    pub fn check_names_are_free(&self, baseline: Option<&Path>) -> Result<(), Error> {
        let mut names = vec![RESULTS, REPORT, JUNIT, SUMMARY];
        names.extend(baseline.map(|_| COMPARISON));
        names.extend(journal::is_foreign(&self.path).then_some(journal::NAME));
        self.refuse_foreign(&self.state(), names.into_iter())
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The alerts in the results that the folder held when it was claimed.
    pub fn earlier_alerts(&self) -> &[Alert] {
        &self.earlier_alerts
    }

    /// Starts `run.log`, after [`begin`](Self::begin). `None` if it cannot be written.
    pub fn create_log(&self) -> Option<File> {
        log_file::create(&self.path)
    }

    /// If the folder holds a unit's record, copies it under `earlier`, so that new results do not destroy it.
    fn keep_earlier_unit(&self, state: &mut State) -> Result<(), Error> {
        let Some(name) = &state.unit_to_keep else { return Ok(()) };
        let staged = self.path.join(STAGING).join(EARLIER);
        let kept = self.path.join(EARLIER).join(name);
        if !kept.exists() {
            let mut names: Vec<&str> = state.ours.keys().map(String::as_str).collect();
            log_file::existing(&self.path).for_each(|log| names.push(log));
            // What a failed attempt has linked must not be copied onto itself.
            let _ = fs::remove_dir_all(&staged);
            for name in names {
                link_or_copy(&self.path.join(name), &staged.join(name)).map_err(cannot_write(&kept))?;
            }
            create_parent(&kept).and_then(|()| fs::rename(&staged, &kept)).map_err(cannot_write(&kept))?;
        }
        state.unit_to_keep = None;
        Ok(())
    }

    /// A folder for a case to write its captures in. `commit` keeps those that the results list.
    pub fn stage(&self, case: &str) -> Result<PathBuf, Error> {
        let path = self.path.join(STAGING).join(CAPTURES).join(self.case_name(&mut self.state(), case));
        fs::create_dir_all(&path).map_err(cannot_write(&path))?;
        Ok(path)
    }

    /// The name by which the results list a staged file: its final path, relative to this folder.
    pub fn name_of(&self, staged: &Path) -> String {
        match staged.strip_prefix(self.path.join(STAGING)) {
            Ok(inner) => inner.iter().map(|part| part.to_string_lossy()).collect::<Vec<_>>().join("/"),
            Err(_) => staged.display().to_string(),
        }
    }

    /// Stages a capture from another result folder for `case`, and returns the name by which to list it.
    pub fn stage_copy(&self, case: &str, capture: &Path) -> Result<String, Error> {
        let staged = self.stage(case)?.join(capture.file_name().unwrap_or_default());
        if !staged.exists() {
            link_or_copy(capture, &staged).map_err(cannot_write(&staged))?;
        }
        Ok(self.name_of(&staged))
    }

    /// Saves one finished case with its captures, at a cost that does not grow with the number of cases.
    ///
    /// The reports stay as they are, but [`load`] finds the case. `run_started` is as in their provenance. Where
    /// there is no room for the whole case, only its verdict is saved.
    pub fn save_case(&self, run_started: &str, case: &CaseResult) -> Result<(), Error> {
        let mut state = self.state();
        let captures = self.staged_captures(std::slice::from_ref(case));
        self.refuse_foreign(&state, captures.iter().map(String::as_str))?;
        let entries = self.staged_entries(&captures)?;
        let path = self.path.join(journal::NAME);
        let journal = match &mut state.journal {
            Some(journal) => journal,
            absent => absent.insert(Journal::create(&self.path, run_started).map_err(cannot_write(&path))?),
        };
        let appended = journal.append(case, &entries).or_else(|_| journal.append(&verdict_only(case), &entries));
        appended.map_err(cannot_write(&path))?;
        self.move_into_place(&mut state, entries)
    }

    /// Writes every report and picture, removes what is left of earlier results, and returns the report's path.
    ///
    /// It may be called again as more cases finish. Until then the results must have an `error` that says so.
    pub fn commit(&self, results: &Results, comparison: Option<&Comparison>) -> Result<PathBuf, Error> {
        let mut state = self.state();
        state.ours = manifest::read(&self.path)?;
        let mut files = Vec::new();
        for case in &results.cases {
            files.extend(render::screens(case, &format!("{SCREENS}/{}", self.case_name(&mut state, &case.name))));
        }
        files.extend(render::reports(results, comparison).map_err(cannot_write(&self.path))?);
        let captures = self.staged_captures(&results.cases);
        let mut wanted: HashSet<String> = files.iter().map(|(name, _)| name).chain(&captures).cloned().collect();
        self.refuse_foreign(&state, wanted.iter().map(String::as_str))?;
        self.keep_earlier_unit(&mut state)?;
        self.install(&mut state, captures, files)?;

        wanted.extend(listed_captures(&results.cases).cloned());
        let rechecked = self.checks_own_captures(results);
        let count_before = state.ours.len();
        state
            .ours
            .retain(|name, _| wanted.contains(name) || (rechecked && name.starts_with(CAPTURES)) || !self.remove(name));
        if state.ours.len() < count_before {
            // The results are saved by now, and a manifest that lists too much does no harm.
            let _ = self.write_manifest(state.ours.values().cloned().collect());
        }
        if results.error.is_none() {
            state.journal = None;
            journal::remove(&self.path);
        }
        Ok(self.path.join(REPORT))
    }

    /// Stages `files`, and moves them into place after the staged `captures`. Nothing moves unless all are written.
    fn install(&self, state: &mut State, captures: Vec<String>, files: Vec<Rendered>) -> Result<(), Error> {
        let staging = self.path.join(STAGING);
        let stage = || {
            let mut names = captures;
            for (name, content) in &files {
                write_staged(&staging.join(name), content).map_err(cannot_write(&self.path.join(name)))?;
                names.push(name.clone());
            }
            let entries = self.staged_entries(&names)?;
            // Listing old and new files together means that a crash half-way disowns neither.
            self.write_manifest(state.ours.values().chain(&entries).cloned().collect())?;
            Ok(entries)
        };
        let entries = stage().inspect_err(|_: &Error| {
            for (name, _) in &files {
                let _ = fs::remove_file(staging.join(name));
            }
        })?;
        self.move_into_place(state, entries)?;
        // Makes the new names outlive a power cut, on file systems that can.
        let _ = File::open(&self.path).and_then(|folder| folder.sync_all());
        Ok(())
    }

    fn move_into_place(&self, state: &mut State, entries: Vec<Entry>) -> Result<(), Error> {
        for entry in entries {
            let staged = self.path.join(STAGING).join(&entry.path);
            let target = self.path.join(&entry.path);
            create_parent(&target).and_then(|()| fs::rename(staged, &target)).map_err(cannot_write(&target))?;
            state.ours.insert(entry.path.clone(), entry);
        }
        Ok(())
    }

    /// The captures of these cases that are still in the staging folder, each once.
    fn staged_captures(&self, cases: &[CaseResult]) -> Vec<String> {
        let staging = self.path.join(STAGING);
        let is_staged =
            |name: &&String| name.starts_with("captures/") && !name.contains("/../") && staging.join(name).is_file();
        listed_captures(cases).filter(is_staged).cloned().collect::<BTreeSet<_>>().into_iter().collect()
    }

    fn staged_entries(&self, names: &[String]) -> Result<Vec<Entry>, Error> {
        let staging = self.path.join(STAGING);
        let entries = names.iter().map(|name| Entry::new(name, &staging.join(name)));
        entries.collect::<io::Result<_>>().map_err(cannot_write(&staging))
    }

    fn state(&self) -> MutexGuard<'_, State> {
        // Results must still be saved after a panic elsewhere.
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// A name that no other case has, and under which no foreign file lies.
    fn case_name(&self, state: &mut State, case: &str) -> String {
        if let Some(name) = state.names.get(case) {
            return name.clone();
        }
        let stem = file_name(case);
        let is_free = |name: &String| {
            !state.taken_names.contains(name)
                && [CAPTURES, SCREENS].iter().all(|kind| !self.holds_foreign(state, &format!("{kind}/{name}")))
        };
        let numbered = (2..).map(|number| format!("{stem}-{number}"));
        let name = std::iter::once(stem.clone()).chain(numbered).find(is_free).unwrap_or_default();
        state.taken_names.insert(name.clone());
        state.names.insert(case.to_string(), name.clone());
        name
    }

    fn holds_foreign(&self, state: &State, name: &str) -> bool {
        let path = self.path.join(name);
        match fs::symlink_metadata(&path) {
            Err(_) => false,
            Ok(kind) if kind.is_dir() => fs::read_dir(path).map_or(true, |entries| {
                entries
                    .flatten()
                    .any(|entry| self.holds_foreign(state, &format!("{name}/{}", entry.file_name().to_string_lossy())))
            }),
            Ok(_) => !state.ours.contains_key(name),
        }
    }

    fn is_in_the_way(&self, state: &State, file: &str) -> bool {
        self.path.join(file).is_dir() || self.holds_foreign(state, file)
    }

    fn refuse_foreign<'a>(&self, state: &State, files: impl Iterator<Item = &'a str>) -> Result<(), Error> {
        let mut files = files.filter(|name| self.is_in_the_way(state, name));
        let no_folder = |name: &&str| fs::symlink_metadata(self.path.join(name)).is_ok_and(|kind| !kind.is_dir());
        match files.next().or([CAPTURES, SCREENS].into_iter().find(no_folder)) {
            None => Ok(()),
            Some(name) => Err(Error::new(
                self.path.join(name).display(),
                "this is in the way of the results, and Guardband did not write it or it has been changed since",
                "move it away, or choose another folder with --out",
            )),
        }
    }

    /// `check guardband-out/captures/...` must not delete the captures that it is pointed at.
    fn checks_own_captures(&self, results: &Results) -> bool {
        let Ok(own) = fs::canonicalize(self.path.join(CAPTURES)) else { return false };
        let mut inputs = results.cases.iter().filter(|case| case.rig.is_none()).flat_map(|case| &case.context.captures);
        inputs.any(|input| fs::canonicalize(&input.file).is_ok_and(|file| file.starts_with(&own)))
    }

    /// Removes a stale file, and the folders that this leaves empty.
    fn remove(&self, name: &str) -> bool {
        let removed = fs::remove_file(self.path.join(name)).is_ok();
        for parent in Path::new(name).ancestors().skip(1).filter(|parent| parent.file_name().is_some()) {
            let _ = fs::remove_dir(self.path.join(parent));
        }
        removed
    }

    fn write_manifest(&self, files: BTreeSet<Entry>) -> Result<(), Error> {
        let (staged, target) = (self.path.join(STAGING).join(manifest::NAME), self.path.join(manifest::NAME));
        write_staged(&staged, &manifest::to_json(files))
            .and_then(|()| fs::rename(&staged, &target))
            .map_err(cannot_write(&target))
    }
}

impl Drop for ResultFolder {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(self.path.join(STAGING));
        if self.created {
            // This fails, as it should, once there are results.
            let _ = fs::remove_dir(&self.path);
        }
    }
}

fn listed_captures(cases: &[CaseResult]) -> impl Iterator<Item = &String> {
    cases.iter().flat_map(|case| &case.context.captures).map(|capture| &capture.file)
}

fn link_or_copy(from: &Path, to: &Path) -> io::Result<()> {
    create_parent(to)?;
    fs::hard_link(from, to).or_else(|_| fs::copy(from, to).map(drop))
}
