//! A user's program, run without a shell.

use std::collections::VecDeque;
use std::io::{PipeReader, Read};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use nix::sys::signal::{Signal, killpg};
use nix::unistd::Pid;

use crate::Fault;

pub(super) const POLL: Duration = Duration::from_millis(2);
/// How much of a program's output is kept, to explain its failure.
const KEPT: usize = 1000;

/// A program and its arguments, which may hold `{placeholders}`.
#[derive(Clone, Debug)]
pub(crate) struct CommandLine {
    pub words: Vec<String>,
    /// The rig file's folder. The program runs there.
    pub folder: PathBuf,
}

#[derive(Default)]
struct Output {
    tail: VecDeque<u8>,
    awaited_text_seen: bool,
}

/// A running program. Dropping it kills the program and its children.
pub(super) struct Process {
    name: String,
    child: Child,
    output: Arc<Mutex<Output>>,
    reader: JoinHandle<()>,
}

impl CommandLine {
    /// The file that would be run.
    pub fn program(&self) -> Result<PathBuf, Fault> {
        let name = &self.words[0];
        let found = if name.contains('/') {
            Some(self.folder.join(name)).filter(|path| path.is_file())
        } else {
            let path = std::env::var_os("PATH").unwrap_or_default();
            std::env::split_paths(&path).map(|folder| folder.join(name)).find(|path| path.is_file())
        };
        found.ok_or_else(|| {
            let remedy = "install it, or correct the rig file: a command is a list, the program and then each argument";
            Fault::new(format!("there is no program `{name}`"), remedy)
        })
    }

    /// Starts the program, and watches its output for `awaited`.
    pub(super) fn start(&self, values: &[(&str, String)], awaited: Option<String>) -> Result<Process, Fault> {
        let name = self.words[0].clone();
        let failed = |why| Fault::new(format!("cannot run `{name}`: {why}"), "check that it is an executable file");
        let (reader, writer) = std::io::pipe().map_err(failed)?;
        let arguments: Vec<String> = self.words[1..].iter().map(|word| fill(word, values)).collect();
        tracing::debug!(program = name, ?arguments, "starting a program");
        let child = Command::new(self.program()?)
            .args(arguments)
            .current_dir(&self.folder)
            .stdin(Stdio::piped())
            .stderr(writer.try_clone().map_err(failed)?)
            .stdout(writer)
            // Ctrl-C at the terminal must not kill the command that is switching a rail off.
            .process_group(0)
            .spawn()
            .map_err(failed)?;
        let output = Arc::<Mutex<Output>>::default();
        let shared = output.clone();
        let reader = std::thread::spawn(move || collect(reader, &shared, awaited));
        Ok(Process { name, child, output, reader })
    }

    /// Runs the program to its end.
    pub(super) fn run(&self, values: &[(&str, String)], limit: Duration) -> Result<(), Fault> {
        let mut process = self.start(values, None)?;
        process.close_input();
        let started = Instant::now();
        loop {
            match process.status() {
                Some(status) if status.success() => return Ok(()),
                Some(status) => return Err(process.fault(&format!("failed ({status})"))),
                None if started.elapsed() > limit => return Err(process.fault(&format!("did not end in {limit:.1?}"))),
                None => std::thread::sleep(POLL),
            }
        }
    }
}

/// Replaces each known `{name}` once, so a value that itself holds braces stays as it is.
fn fill(word: &str, values: &[(&str, String)]) -> String {
    let mut pieces = word.split('{');
    let mut filled = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let known = |(name, rest)| Some((&values.iter().find(|(key, _)| *key == name)?.1, rest));
        match piece.split_once('}').and_then(known) {
            Some((value, rest)) => filled.extend([value, rest]),
            None => filled.extend(["{", piece]),
        }
    }
    filled
}

fn collect(mut pipe: PipeReader, output: &Mutex<Output>, awaited: Option<String>) {
    let mut chunk = [0; 4096];
    while let Ok(count @ 1..) = pipe.read(&mut chunk) {
        tracing::trace!(output = ?String::from_utf8_lossy(&chunk[..count]), "a program printed");
        let mut output = output.lock().unwrap_or_else(PoisonError::into_inner);
        output.tail.extend(&chunk[..count]);
        if let Some(text) = &awaited {
            output.awaited_text_seen |= String::from_utf8_lossy(output.tail.make_contiguous()).contains(text);
        }
        let excess = output.tail.len().saturating_sub(KEPT);
        output.tail.drain(..excess);
    }
}

impl Process {
    pub fn status(&mut self) -> Option<ExitStatus> {
        self.child.try_wait().ok().flatten()
    }

    pub fn awaited_text_seen(&self) -> bool {
        self.output.lock().is_ok_and(|output| output.awaited_text_seen)
    }

    /// Gives the last output of a program that has ended a moment to arrive. A child of its may hold the pipe open.
    pub fn drain(&mut self) {
        let started = Instant::now();
        while self.status().is_some() && !self.reader.is_finished() && started.elapsed() < Duration::from_millis(500) {
            std::thread::sleep(POLL);
        }
    }

    pub fn close_input(&mut self) {
        self.child.stdin = None;
    }

    pub fn signal(&mut self, signal: Signal) {
        // Once the child is reaped, its id may be someone else's.
        if self.status().is_none() {
            let _ = killpg(Pid::from_raw(self.child.id() as i32), signal);
        }
    }

    /// `what` completes "`program` ...".
    pub fn fault(&mut self, what: &str) -> Fault {
        self.drain();
        let mut output = self.output.lock().unwrap_or_else(PoisonError::into_inner);
        let text = String::from_utf8_lossy(output.tail.make_contiguous());
        let said = text.split(|c: char| c.is_control() || c == ' ').filter(|w| !w.is_empty()).collect::<Vec<_>>();
        let said = if said.is_empty() { String::new() } else { format!("; it said: {}", said.join(" ")) };
        Fault::new(format!("`{}` {what}{said}", self.name), "run the rig file's command by hand to see why")
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.signal(Signal::SIGKILL);
        let _ = self.child.wait();
    }
}

/// The program runs in another folder, so it is given whole paths.
pub(super) fn absolute(path: &Path) -> PathBuf {
    std::path::absolute(path).unwrap_or_else(|_| path.to_owned())
}
