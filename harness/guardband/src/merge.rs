//! One result from the partitions of a run. Unless each partition is there exactly once, and whole, it is no pass.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::{Path, PathBuf};

use guardband_check::results::{Alert, CaseResult, Context, Outcome, Partition, Provenance, Results, Stopped};
use guardband_reports::{ResultFolder, is_file_inside};
use jiff::{SignedDuration, Timestamp};

use crate::Error;

/// Without a run id, partitions that began further apart than this are taken to be of different nights.
const ONE_NIGHT: SignedDuration = SignedDuration::from_hours(12);

/// The folders that are to be merged.
pub struct Parts {
    parts: Vec<Part>,
    /// For each folder that holds no cases to merge, the reason.
    unusable: Vec<String>,
    /// Those of every folder, usable or not.
    pub alerts: Vec<Alert>,
}

struct Part {
    /// The folder, or its `results.json`.
    path: PathBuf,
    partition: Partition,
    results: Results,
}

impl Parts {
    pub fn read(paths: &[PathBuf]) -> Parts {
        let mut parts = Parts { parts: Vec::new(), unusable: Vec::new(), alerts: Vec::new() };
        for path in paths {
            let results = match guardband_reports::load(path) {
                Ok(results) => results,
                Err(error) => {
                    parts.unusable.push(format!("{}: {}", error.file, error.cause));
                    continue;
                }
            };
            parts.alerts.extend(results.alerts.iter().cloned());
            match &results.error {
                Some(error) if results.cases.is_empty() => parts.unusable.push(no_verdict(path, error)),
                _ => parts.parts.push(Part::new(path, results)),
            }
        }
        parts
    }

    /// Merges them, and stages their captures in `folder`. `run_id` is the one that they must all have.
    pub fn merge(self, run_id: Option<&str>, own: Provenance, folder: &ResultFolder) -> Result<Results, Error> {
        let Parts { mut parts, unusable: mut gaps, .. } = self;
        let Some(first) = parts.first() else { return Ok(Results::new(own, Vec::new()).with_error(incomplete(&gaps))) };
        let whole = first.partition.clone();
        check_one_run(&parts, run_id, &own)?;
        let provenance = merged_provenance(&parts, own);

        let present: HashSet<usize> = parts.iter().map(|part| part.partition.number).collect();
        let missing = (1..=whole.count).filter(|number| !present.contains(number));
        gaps.splice(0..0, missing.map(|number| format!("partition {number}/{} is missing", whole.count)));
        let mut finished = HashMap::new();
        for part in &mut parts {
            gaps.extend(part.results.error.as_ref().map(|error| no_verdict(&part.path, error)));
            for mut case in std::mem::take(&mut part.results.cases) {
                part.stage_captures(&mut case, folder)?;
                finished.insert(case.name.clone(), case);
            }
        }
        let case = |(position, name): (usize, &String)| {
            finished.remove(name).unwrap_or_else(|| not_run(name, Partition::owner(position, whole.count)))
        };
        let results = Results::new(provenance, whole.cases.iter().enumerate().map(case).collect());
        Ok(if gaps.is_empty() { results } else { results.with_error(incomplete(&gaps)) })
    }
}

impl Part {
    /// A run without `--partition` is the only partition of itself.
    fn new(path: &Path, results: Results) -> Part {
        let partition = results.provenance.partition.clone().unwrap_or_else(|| Partition {
            number: 1,
            count: 1,
            cases: results.cases.iter().map(|case| case.name.clone()).collect(),
            sha256: String::new(),
        });
        Part { path: path.to_path_buf(), partition, results }
    }

    fn refuse(&self, cause: impl std::fmt::Display, next: &str) -> Error {
        Error::usage(format!("{}: {cause}", self.path.display()), next)
    }

    /// Whether it holds the cases of its partition and no others.
    fn is_consistent(&self) -> bool {
        let Partition { number, count, cases, .. } = &self.partition;
        // This is lazy, so a count of zero is refused before anything is divided by it.
        let own = cases.iter().enumerate().filter(|(position, _)| Partition::owner(*position, *count) == *number);
        (1..=*count).contains(number)
            && *count <= crate::runner::MOST_PARTITIONS
            && cases.iter().collect::<HashSet<_>>().len() == cases.len()
            && own.map(|(_, name)| name).eq(self.results.cases.iter().map(|case| &case.name))
    }

    fn stage_captures(&self, case: &mut CaseResult, folder: &ResultFolder) -> Result<(), Error> {
        // The captures of `check` are the user's own files, which stay where they are.
        if case.rig.is_none() {
            return Ok(());
        }
        let source = if self.path.is_file() { self.path.with_file_name("") } else { self.path.clone() };
        for mut capture in std::mem::take(&mut case.context.captures) {
            if is_file_inside(&source, Path::new(&capture.file)) {
                capture.file = folder.stage_copy(&case.name, &source.join(&capture.file))?;
                case.context.captures.push(capture);
            } else {
                case.context.notes.push(format!("The capture {} was not in {}.", capture.file, source.display()));
            }
        }
        Ok(())
    }
}

/// Refuses parts that are not different partitions of one run.
fn check_one_run(parts: &[Part], run_id: Option<&str>, own: &Provenance) -> Result<(), Error> {
    let first = &parts[0];
    let mut seen: BTreeMap<usize, &Part> = BTreeMap::new();
    for part in parts {
        let provenance = &part.results.provenance;
        if part.results.qualification.is_some() {
            return Err(part.refuse("it is a unit's record", "use `guardband lot report` for units"));
        }
        if !part.is_consistent() {
            return Err(part.refuse("its cases are not those of its partition", "run that partition again"));
        }
        if let Some(wanted) = run_id.filter(|wanted| provenance.run_id.as_deref() != Some(wanted)) {
            let found = provenance.run_id.as_ref().map_or("no run id".into(), |id| format!("the run id `{id}`"));
            return Err(part.refuse(format!("it has {found}, not `{wanted}`"), "name the folders of that run"));
        }
        if own.strict && !provenance.strict {
            return Err(part.refuse("it was judged without --strict", "give --strict to the run of each partition"));
        }
        if let Some(what) = difference(first, part) {
            let cause = format!("it is not of the same run as {}: {what}", first.path.display());
            return Err(part.refuse(cause, "run every partition with the same suites, firmware, options and --run-id"));
        }
        if let Some(other) = seen.insert(part.partition.number, part) {
            let Partition { number, count, .. } = part.partition;
            let cause = format!("it is partition {number}/{count}, and so is {}", other.path.display());
            return Err(part.refuse(cause, "name one folder for each `run --partition K/N`"));
        }
    }
    let starts = || parts.iter().filter_map(|part| Some((start(part)?, part)));
    let earliest = starts().min_by_key(|(time, _)| *time);
    let latest = starts().max_by_key(|(time, _)| *time);
    if let Some(((from, old), (to, new))) = earliest.zip(latest)
        && first.results.provenance.run_id.is_none()
        && to.duration_since(from) > ONE_NIGHT
    {
        let cause = format!("it began more than {} hours before {}", ONE_NIGHT.as_hours(), new.path.display());
        return Err(old.refuse(cause, "run that partition again, or give all partitions of a long run one --run-id"));
    }
    Ok(())
}

fn start(part: &Part) -> Option<Timestamp> {
    part.results.provenance.started.parse().ok()
}

/// The first thing that two partitions of one run would have in common, and these do not.
fn difference(a: &Part, b: &Part) -> Option<&'static str> {
    let made_a = &a.results.provenance;
    let made_b = &b.results.provenance;
    let comparisons = [
        (made_a.run_id == made_b.run_id, "the run id differs"),
        (made_a.version == made_b.version, "the version of Guardband differs"),
        (made_a.strict == made_b.strict, "only one has --strict"),
        (a.partition.count == b.partition.count, "the number of partitions differs"),
        (a.partition.cases == b.partition.cases, "the list of cases differs"),
        (a.partition.sha256 == b.partition.sha256, "the steps, firmware, limits or options of a case differ"),
    ];
    comparisons.into_iter().find(|(is_same, _)| !is_same).map(|(_, what)| what)
}

/// The time and the options are those of the run. Only the command is that of the merge.
fn merged_provenance(parts: &[Part], own: Provenance) -> Provenance {
    let earliest = parts.iter().min_by_key(|part| start(part)).unwrap_or(&parts[0]);
    let mut provenance = Provenance { command: own.command, partition: None, ..earliest.results.provenance.clone() };
    let merged: HashSet<&String> = earliest.partition.cases.iter().collect();
    provenance.filtered_out.retain(|name| !merged.contains(name));
    if parts.iter().any(|part| part.results.provenance.git_commit != provenance.git_commit) {
        provenance.git_commit = None;
    }
    provenance
}

fn not_run(name: &str, partition: usize) -> CaseResult {
    CaseResult {
        name: name.into(),
        verdict: Outcome::Error,
        reason: format!("it belongs to partition {partition}, which is missing"),
        context: Context { stopped: Some(Stopped::Interrupted), ..Context::default() },
        ..CaseResult::default()
    }
}

fn no_verdict(path: &Path, error: &str) -> String {
    format!("{} has no verdict ({})", path.display(), error.lines().next().unwrap_or_default())
}

fn incomplete(gaps: &[String]) -> String {
    format!("the run is not complete: {}\n  next: run what is missing, and merge again", gaps.join("; "))
}
