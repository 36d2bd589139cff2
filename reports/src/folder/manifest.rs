//! The list of the files in a result folder that Guardband wrote, and so may replace.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::Path;

use guardband_check::results::FORMAT;
use guardband_trace::Error;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::is_file_inside;

/// Not a dot file, because CI systems leave those out of artifacts.
pub const NAME: &str = "guardband-files.json";

/// Entries by their paths.
pub type Files = BTreeMap<String, Entry>;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Entry {
    pub path: String,
    /// Tells the file from one that a user has since put under its name.
    fingerprint: String,
}

impl Entry {
    /// The entry for `file`, which has or will get the name `path`.
    pub fn new(path: &str, file: &Path) -> io::Result<Entry> {
        let file = File::open(file)?;
        let (length, mut head) = (file.metadata()?.len(), Vec::new());
        file.take(1 << 20).read_to_end(&mut head)?;
        let hash = guardband_trace::hex(&Sha256::digest(&head)[..8]);
        Ok(Entry { path: path.to_string(), fingerprint: format!("{length}-{hash}") })
    }

    /// The file is there, unchanged, and reached without leaving the folder.
    fn is_intact(&self, folder: &Path) -> bool {
        is_file_inside(folder, Path::new(&self.path))
            && Entry::new(&self.path, &folder.join(&self.path)).is_ok_and(|now| now == *self)
    }
}

#[derive(Serialize, Deserialize)]
struct Manifest {
    format: u32,
    files: BTreeSet<Entry>,
}

/// The files in `folder` that are still as an earlier run left them.
pub fn read(folder: &Path) -> Result<Files, Error> {
    let path = folder.join(NAME);
    if fs::symlink_metadata(&path).is_err() {
        return Ok(Files::new());
    }
    let manifest: Manifest = super::json::read(&path, "move this folder away, or choose another with --out")?;
    let mut entries = manifest.files;
    entries.extend(super::journal::files(folder));
    Ok(entries.into_iter().filter(|entry| entry.is_intact(folder)).map(|entry| (entry.path.clone(), entry)).collect())
}

pub fn to_json(files: BTreeSet<Entry>) -> Vec<u8> {
    super::to_json(&Manifest { format: FORMAT, files }).into_bytes()
}
