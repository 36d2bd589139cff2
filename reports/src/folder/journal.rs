//! `finished-cases.jsonl`, to which a run appends each case as it ends.
//!
//! The first line names the run, and each other line is a case. The file is removed once the final reports are written,
//! so it is found only during a run, or after one that was killed or could not save its reports.

use std::borrow::Cow;
use std::collections::HashMap;
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::Path;

use guardband_check::results::{CaseResult, FORMAT, Results};
use serde::{Deserialize, Serialize};

use super::STAGING;
use super::files::write_staged;
use super::manifest::Entry;

pub const NAME: &str = "finished-cases.jsonl";

#[derive(Serialize, Deserialize)]
struct Heading {
    format: u32,
    /// As in the provenance of the run's results.
    run_started: String,
}

#[derive(Serialize, Deserialize)]
struct Line<'a> {
    case: Cow<'a, CaseResult>,
    /// The case's captures, which the manifest does not list yet.
    files: Cow<'a, [Entry]>,
}

/// A journal that is open for appending.
#[derive(Debug)]
pub struct Journal(File);

impl Journal {
    pub fn create(folder: &Path, run_started: &str) -> io::Result<Journal> {
        let path = folder.join(NAME);
        if is_foreign(folder) {
            return Err(io::Error::other("a file that Guardband did not write is in the way"));
        }
        let staged = folder.join(STAGING).join(NAME);
        write_staged(&staged, &to_line(&Heading { format: FORMAT, run_started: run_started.into() })?)?;
        fs::rename(&staged, &path)?;
        File::options().append(true).open(path).map(Journal)
    }

    /// Returns once the case is on the disk.
    pub fn append(&mut self, case: &CaseResult, files: &[Entry]) -> io::Result<()> {
        let line = to_line(&Line { case: Cow::Borrowed(case), files: Cow::Borrowed(files) })?;
        let length = self.0.metadata()?.len();
        let appended = self.0.write_all(&line).and_then(|()| self.0.sync_data());
        if appended.is_err() {
            // Half a line would spoil the next one too.
            let _ = self.0.set_len(length);
        }
        appended
    }
}

fn to_line(value: &impl Serialize) -> io::Result<Vec<u8>> {
    let mut line = serde_json::to_vec(value)?;
    line.push(b'\n');
    Ok(line)
}

/// The heading and the lines of the folder's journal. A line is `None` if it is damaged, as a power cut may leave it.
fn read(folder: &Path) -> Option<(Heading, impl Iterator<Item = Option<Line<'static>>> + use<>)> {
    let path = folder.join(NAME);
    if !path.is_file() {
        return None;
    }
    let mut reader = BufReader::new(File::open(path).ok()?);
    let mut first_line = Vec::new();
    reader.by_ref().take(1024).read_until(b'\n', &mut first_line).ok()?;
    let heading: Heading = serde_json::from_slice(&first_line).ok()?;
    let lines = reader.split(b'\n').map_while(Result::ok).map(|line| serde_json::from_slice(&line).ok());
    (heading.format == FORMAT).then_some((heading, lines))
}

/// Whether something else than a journal has the journal's name.
pub fn is_foreign(folder: &Path) -> bool {
    fs::symlink_metadata(folder.join(NAME)).is_ok() && read(folder).is_none()
}

/// The files that the folder's journal lists.
pub fn files(folder: &Path) -> Vec<Entry> {
    read(folder).into_iter().flat_map(|(_, lines)| lines.flatten()).flat_map(|line| line.files.into_owned()).collect()
}

/// Puts the cases that ended after `results` were written in the place of their entries there.
///
/// If the journal cannot be used in full, the results' error says so.
pub fn complete(folder: &Path, results: &mut Results) {
    let mut finished = HashMap::new();
    let mut trouble = None;
    match read(folder) {
        Some((heading, lines)) if heading.run_started == results.provenance.started => {
            for (number, line) in (2..).zip(lines) {
                match line {
                    Some(line) => drop(finished.insert(line.case.name.clone(), line.case.into_owned())),
                    None => trouble = Some(format!("line {number} of {NAME} is damaged")),
                }
            }
        }
        Some(_) => trouble = Some(format!("{NAME} is of another run")),
        None if is_foreign(folder) => trouble = Some(format!("{NAME} is not as Guardband writes it")),
        None => {}
    }
    if let Some((trouble, error)) = trouble.zip(results.error.as_mut()) {
        *error = format!("{trouble}, so finished cases may be missing; {error}");
    }
    for case in &mut results.cases {
        // On a full disk either file may have only the verdict, and then the other is the better one.
        if let Some(result) = finished.remove(&case.name).filter(|result| result.rules.len() >= case.rules.len()) {
            *case = result;
        }
    }
}

/// Removes the folder's journal. One that stays behind does no harm, since it names its run.
pub fn remove(folder: &Path) {
    if read(folder).is_some() {
        let _ = fs::remove_file(folder.join(NAME));
    }
}
