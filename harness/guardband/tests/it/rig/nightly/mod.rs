//! Runs that nobody watches. Whatever goes wrong, what they leave behind must not mislead.

mod labgrid;
mod logging;
mod partitions;
mod rails;
mod saving;
mod script;
mod streams;
mod verdict;

use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::{Child, Command};
use std::time::{Duration, Instant};

use guardband::results::{Outcome, Results};

use super::{Lab, printed, signals};

const RUN: &str = "run suite.yaml --rig rig.yaml";
const QUALIFY: &str = "qualify --module un-2832tsweg02 --rig rig.yaml --serial S1 --typical-only";

/// Feeds VBAT through a relay and nothing else. The relay runs the shell code in the file `on` or `off`, if there is one.
const RELAY: (&str, &str) = (
    "vbat: { switch: board, supply: bench, output: 3",
    "vbat: { switch: command, volts: 3.8 V, on: [sh, relay, 'on'], off: [sh, relay, 'off']",
);

/// Cases named `case-1` and so on, which take little time.
fn quick_cases(count: usize) -> String {
    (1..=count).map(|n| format!("  - {{ name: case-{n}, steps: [vdd-on, reset, command: AE, vdd-off] }}\n")).collect()
}

fn ci_script(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../ci").join(name)
}

impl Lab {
    fn with_relay(changes: &[(&str, &str)], cases: &str) -> Lab {
        let lab = Lab::new(&[&[RELAY], changes].concat(), cases);
        lab.put("relay", "if [ -e $1 ]; then . ./$1; fi");
        lab
    }

    fn put(&self, name: &str, text: &str) {
        std::fs::write(self.path(name), text).unwrap();
    }

    fn delete(&self, name: &str) {
        std::fs::remove_file(self.path(name)).unwrap();
    }

    /// Holds the rig until the file is dropped.
    fn hold_rig(&self) -> HeldRig {
        let file = File::options().append(true).create(true).open(self.path("rig.lock")).unwrap();
        file.lock().unwrap();
        HeldRig(file)
    }

    /// A program that runs in this folder and finds `guardband` on its `PATH`.
    fn program(&self, program: impl AsRef<Path>) -> Command {
        let binaries = Path::new(env!("CARGO_BIN_EXE_guardband")).parent().unwrap().to_owned();
        let inherited = std::env::var_os("PATH").unwrap();
        let path = std::env::join_paths([binaries].into_iter().chain(std::env::split_paths(&inherited))).unwrap();
        let mut command = Command::new(program.as_ref());
        command.current_dir(&self.0).env("PATH", path).env("GUARDBAND_STATE", "state").env_remove("RUST_LOG");
        command
    }

    /// Runs a line of bash, and returns everything that it printed.
    #[track_caller]
    fn shell(&self, code: i32, line: &str) -> String {
        printed(code, self.program("bash").args(["-c", line]).output().unwrap())
    }

    /// Checks that every report says that there is no verdict, for a reason that holds `words`.
    #[track_caller]
    fn assert_no_verdict(&self, words: &str) -> Results {
        let results = self.report();
        assert_ne!(results.verdict, Outcome::Pass);
        assert!(results.error.as_ref().is_some_and(|error| error.contains(words)), "{:?}", results.error);
        assert!(self.read("guardband-out/summary.md").contains("## Guardband: NO VERDICT"));
        assert!(self.read("guardband-out/junit.xml").contains("<error"));
        assert!(self.read("guardband-out/report.html").contains(r#"<span class="word">no verdict</span>"#));
        results
    }
}

struct HeldRig(File);

impl Drop for HeldRig {
    fn drop(&mut self) {
        // Closing is not enough while another test's child process, forked a moment ago, shares the descriptor.
        self.0.unlock().unwrap();
    }
}

/// Waits until `condition` holds. The limit is only there to end a test that has failed.
#[track_caller]
fn wait_until(mut condition: impl FnMut() -> bool) {
    let started = Instant::now();
    while !condition() {
        assert!(started.elapsed() < Duration::from_secs(180), "it never happened");
        std::thread::sleep(Duration::from_millis(50));
    }
}

fn spawn_captured(mut command: Command) -> Child {
    command.stdout(std::process::Stdio::piped()).stderr(std::process::Stdio::piped()).spawn().unwrap()
}
