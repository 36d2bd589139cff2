//! What must hold before a run may write to a folder.

use std::fs::{self, File, TryLockError};
use std::path::Path;

use super::{RESULTS, STAGING, load};

/// Whether writing results to the folder `out` would destroy the results in `input`.
pub fn would_replace(out: &Path, input: &Path) -> bool {
    let folder = fs::canonicalize(out);
    let file = fs::canonicalize(load::results_file(input));
    let holds_file = match (folder, file) {
        (Ok(folder), Ok(file)) => file == folder.join(RESULTS) || file.starts_with(folder.join(STAGING)),
        _ => false,
    };
    holds_file
        || is_same_folder(out, input)
        || input.ends_with(RESULTS) && is_same_folder(out, &input.with_file_name("."))
}

/// Sees through bind mounts and file systems that ignore case, which `canonicalize` does not.
#[cfg(unix)]
fn is_same_folder(a: &Path, b: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    let identity = |path| fs::metadata(path).ok().map(|data| (data.dev(), data.ino()));
    identity(a).is_some_and(|a| Some(a) == identity(b))
}

#[cfg(not(unix))]
fn is_same_folder(_: &Path, _: &Path) -> bool {
    false
}

/// Keeps other runs out of a folder. It holds no file where the file system has no locks.
#[derive(Debug)]
pub(super) struct FolderLock(Option<File>);

impl FolderLock {
    /// `None` if another run holds the folder.
    pub fn try_take(out: &Path) -> Option<FolderLock> {
        let Ok(folder) = File::open(out) else { return Some(FolderLock(None)) };
        match folder.try_lock() {
            Ok(()) => Some(FolderLock(Some(folder))),
            Err(TryLockError::Error(_)) => Some(FolderLock(None)),
            Err(TryLockError::WouldBlock) => None,
        }
    }
}

impl Drop for FolderLock {
    fn drop(&mut self) {
        // Closing is not enough while a child process, forked a moment ago, shares the descriptor.
        let _ = self.0.as_ref().map(File::unlock);
    }
}
