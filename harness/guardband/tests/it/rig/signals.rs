//! A run that is stopped from outside.

use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use guardband::results::Outcome;

use super::{Lab, printed};

const CASES: &str =
    "  - { name: soak, steps: [power-up, wait: 600 s] }\n  - { name: later, steps: [power-up, power-down] }\n";

/// Relays ahead of the load switches. Unlike the virtual module's own state, their log outlives a process.
const RELAYS: [(&str, &str); 3] = [
    ("virtual: { ", "virtual: { real-time: true, "),
    ("supply: bench, output: 1", "volts: 3 V, on: [sh, relay, vdd on], off: [sh, relay, vdd off]"),
    ("supply: bench, output: 3", "volts: 3.8 V, on: [sh, relay, vbat on], off: [sh, relay, vbat off]"),
];

pub fn lab() -> Lab {
    let lab = Lab::new(&RELAYS, CASES);
    std::fs::write(lab.path("relay"), "echo \"$1\" >> relays.log").unwrap();
    lab
}

/// Starts a run, and returns once its second case has the panel powered.
pub fn soaking(lab: &Lab, mut command: Command) -> Child {
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let started = Instant::now();
    while lab.read("rails.log").matches("vbat on").count() < 2 {
        if child.try_wait().unwrap().is_some() || started.elapsed() > Duration::from_secs(120) {
            child.kill().unwrap();
            panic!("the soak never began: {:?}", child.wait_with_output().unwrap());
        }
        std::thread::sleep(Duration::from_millis(20));
    }
    child
}

pub fn send(signal: &str, child: &Child) {
    assert!(
        Command::new("sh").args(["-c", "kill -s $0 $1", signal, &child.id().to_string()]).status().unwrap().success()
    );
}

fn verdicts(lab: &Lab) -> Vec<Outcome> {
    lab.report().cases.iter().map(|case| case.verdict).collect()
}

#[test]
fn sigterm_and_sigint_power_down_and_keep_the_results_so_far() {
    for signal in ["TERM", "INT"] {
        let lab = lab();
        let child = soaking(&lab, lab.command("run suite.yaml --rig rig.yaml"));
        send(signal, &child);
        let text = printed(4, child.wait_with_output().unwrap());
        assert!(text.contains("INTERRUPTED 2 of 3 cases not run") && !text.contains("later"), "{text}");
        assert_eq!(verdicts(&lab), [Outcome::Pass, Outcome::Error, Outcome::Error]);
        assert!(lab.read("relays.log").ends_with("vbat off\nvdd off\n"));
        assert_eq!(lab.read("rails.log").matches("vdd on").count(), 2, "the last case never started");
        lab.assert_safe_and_free();
    }
}

#[test]
fn the_lock_names_its_holder_and_after_sigkill_the_next_run_first_makes_the_rails_safe() {
    let lab = lab();
    let mut child = soaking(&lab, lab.command("run suite.yaml --rig rig.yaml"));
    let holder = format!("process {} of", child.id());
    let refusals = ["run suite.yaml --rig rig.yaml --out second", "doctor --rig rig.yaml"]
        .map(|line| lab.command(line).output().unwrap());
    child.kill().unwrap();
    child.wait().unwrap();
    for output in refusals {
        assert!(printed(4, output).contains(&format!("in use by {holder}")));
    }
    assert_eq!(verdicts(&lab), [Outcome::Pass, Outcome::Error, Outcome::Error]);
    let before = lab.read("relays.log");
    assert!(before.ends_with("vdd on\nvbat on\n"), "{before}");

    let results = lab.run(0, "later");
    assert!(lab.read("relays.log")[before.len()..].starts_with("vbat off\nvdd off\nvdd on\n"));
    assert!(results.cases[0].context.warnings.iter().any(|warning| warning.contains(&holder)));
    lab.assert_safe_and_free();
}
