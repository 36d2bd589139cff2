//! `run.log`. It grows while the run goes on, so it is known by its first line and not through the manifest.

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};

use super::STAGING;
use super::files::write_staged;

/// The second name serves users who send the terminal's output to `run.log` themselves.
const NAMES: [&str; 2] = ["run.log", "guardband.log"];
const FIRST_LINE: &str = "Guardband run log\n";

/// The logs in `folder` that Guardband wrote.
pub fn existing(folder: &Path) -> impl Iterator<Item = &'static str> {
    NAMES.into_iter().filter(|name| is_log(&folder.join(name)))
}

fn is_log(path: &Path) -> bool {
    let mut start = [0; FIRST_LINE.len()];
    fs::symlink_metadata(path).is_ok_and(|kind| kind.is_file())
        && File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok()
        && start == FIRST_LINE.as_bytes()
}

/// Removes the log of an earlier run.
pub fn remove(folder: &Path) {
    for name in existing(folder) {
        let _ = fs::remove_file(folder.join(name));
    }
}

/// Starts a new log, if one of its names is free and there is room.
pub fn create(folder: &Path) -> Option<File> {
    let is_free = |path: &PathBuf| fs::symlink_metadata(path).is_err();
    let path = NAMES.into_iter().map(|name| folder.join(name)).find(is_free)?;
    let staged = folder.join(STAGING).join(NAMES[0]);
    write_staged(&staged, FIRST_LINE.as_bytes()).and_then(|()| fs::rename(&staged, &path)).ok()?;
    File::options().append(true).open(path).ok()
}
