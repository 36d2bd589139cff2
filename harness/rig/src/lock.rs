//! One run at a time on a rig, and what each run tells the next.
//!
//! The lock file is empty while the rig is free and its rails are off. A holder writes one line about itself. If it
//! leaves a rail on, it adds a second line when it releases the rig: `VBAT may still be on: CAUSE`.

use std::fs::{File, OpenOptions, Permissions, TryLockError};
use std::io::{self, Read};
use std::os::unix::fs::{FileExt, OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use guardband_decode::Role;
use nix::fcntl::OFlag;
use nix::unistd::{User, getuid};

use crate::{Cancel, Fault, LeftOn};

const RETRY: Duration = Duration::from_millis(100);
/// Stands between the rails and the cause in the file's second line.
const STILL_ON: &str = " may still be on: ";

/// An `flock` on a file, so the kernel frees it however its holder ends.
#[derive(Debug)]
pub struct Lock {
    file: File,
    /// The rails that may be on. It starts as the last holder left it, and the next holder gets what it is at the end.
    /// After a holder that never released the rig it names every rail, whether this rig has it or not.
    pub left_on: Option<LeftOn>,
}

impl Lock {
    /// The same place for every user and service of the machine, which `$TMPDIR` is not.
    pub fn default_path(rig: &str) -> PathBuf {
        let shared = |folder: &&str| Path::new(folder).metadata().is_ok_and(|m| m.permissions().mode() & 0o002 != 0);
        let folder = Some("/run/lock").filter(shared).unwrap_or("/tmp");
        Path::new(folder).join(format!("guardband-{rig}.lock"))
    }

    /// Waits up to `limit`. `waiting` is told the holder, once, if there is one.
    pub fn take(path: &Path, limit: Duration, cancel: &Cancel, waiting: impl FnOnce(&str)) -> Result<Lock, Fault> {
        let unusable = |why: io::Error| {
            let remedy = "set `lock: { file: ... }` in the rig file to a path that every user of the rig can write";
            Fault::new(format!("cannot use the lock file {}: {why}", path.display()), remedy)
        };
        let file = open(path).map_err(unusable)?;
        let started = Instant::now();
        let mut waiting = Some(waiting);
        loop {
            match file.try_lock() {
                Ok(()) => break,
                Err(TryLockError::Error(why)) => return Err(unusable(why)),
                Err(TryLockError::WouldBlock) if cancel.is_cancelled() => return Err(Fault::cancelled()),
                Err(TryLockError::WouldBlock) => {}
            }
            let holder = Note::read(path).map_or_else(|| "another process".into(), |note| note.holder);
            if started.elapsed() >= limit {
                return Err(Fault::new(
                    format!("the rig is in use by {holder}; waited {limit:.0?} for {}", path.display()),
                    "let that run end, or raise `lock: { wait: ... }` in the rig file",
                ));
            }
            if let Some(tell) = waiting.take() {
                tell(&holder);
            }
            std::thread::sleep(RETRY);
        }
        let note = Note::read(path);
        if note.is_none() && file.metadata().map_err(unusable)?.len() > 0 {
            return Err(unusable(io::Error::other("it holds something else, which would be overwritten")));
        }
        overwrite(&file, &this_process()).map_err(unusable)?;
        tracing::debug!(file = %path.display(), "took the rig's lock");
        Ok(Lock { file, left_on: note.map(Note::into_left_on) })
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        // The file stays: removing it would let two runs lock two files of the same name.
        let note = match &self.left_on {
            Some(left_on) => format!("{}\n{}{STILL_ON}{}", this_process(), left_on.names(), one_line(&left_on.cause)),
            None => String::new(),
        };
        // If this fails, the holder's line stays, and the next holder takes every rail to be on.
        let _ = overwrite(&self.file, &note);
        let _ = self.file.unlock();
    }
}

/// What a lock file says.
struct Note {
    holder: String,
    left_on: Option<LeftOn>,
}

impl Note {
    /// A holder that names no rails never released the rig, so any rail may be on.
    fn into_left_on(self) -> LeftOn {
        let cause = format!("the rig was never released by {}", self.holder);
        self.left_on.unwrap_or(LeftOn { rails: Role::RAILS.to_vec(), cause })
    }

    /// `None` if the file is empty or is no lock file.
    fn read(path: &Path) -> Option<Note> {
        let mut bytes = Vec::new();
        File::open(path).ok()?.take(1 << 16).read_to_end(&mut bytes).ok()?;
        let text = String::from_utf8_lossy(&bytes);
        let mut lines = text.lines();
        let holder = lines.next().filter(|line| line.starts_with("process "))?;
        Some(Note { holder: one_line(holder), left_on: lines.next().and_then(parse_left_on) })
    }
}

fn parse_left_on(line: &str) -> Option<LeftOn> {
    let (names, cause) = line.split_once(STILL_ON)?;
    let rail = |name: &str| Role::RAILS.into_iter().find(|rail| rail.pin() == name);
    Some(LeftOn { rails: names.split(" and ").map(rail).collect::<Option<_>>()?, cause: one_line(cause) })
}

/// Writes before it truncates, so that a full disk cannot leave the file empty, which would mean that all is off.
fn overwrite(file: &File, text: &str) -> io::Result<()> {
    file.write_all_at(text.as_bytes(), 0)?;
    file.set_len(text.len() as u64)
}

fn one_line(text: &str) -> String {
    text.replace(char::is_control, " ")
}

fn open(path: &Path) -> io::Result<File> {
    let mut options = OpenOptions::new();
    options.write(true).custom_flags(OFlag::O_NOFOLLOW.bits());
    // In a sticky folder Linux refuses O_CREAT on another user's file, so creating and opening are kept apart.
    match options.clone().create_new(true).open(path) {
        Ok(file) => file.set_permissions(Permissions::from_mode(0o666)).map(|()| file),
        Err(why) if why.kind() == io::ErrorKind::AlreadyExists => options.open(path),
        Err(why) => Err(why),
    }
}

fn this_process() -> String {
    let user = User::from_uid(getuid()).ok().flatten().map_or_else(|| getuid().to_string(), |user| user.name);
    let command: Vec<_> = std::env::args_os().map(|arg| arg.to_string_lossy().into_owned()).collect();
    format!(
        "process {} of {user} since {:.0} (`{}`)",
        std::process::id(),
        jiff::Timestamp::now(),
        one_line(&command.join(" "))
    )
}
