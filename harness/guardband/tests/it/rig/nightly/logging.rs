//! `-v`, `RUST_LOG` and `run.log`.

use guardband::Harness;

use super::*;

const FAULT: (&str, &str) = ("virtual: { ", "virtual: { fault: verify-mismatch, ");

fn harness(lab: &Lab) -> Harness {
    Harness::new(lab.path("rig.yaml")).suite(lab.path("suite.yaml")).out(lab.path("guardband-out"))
}

#[test]
fn run_log_alone_tells_of_a_bench_fault() {
    let lab = Lab::new(&[FAULT, ("retries: 0", "retries: 1")], "");
    let output = lab.program("guardband").args(RUN.split(' ')).output().unwrap();
    assert_eq!(output.stderr, b"", "the terminal gets no log unless it is asked for");
    let log = lab.read("guardband-out/run.log");
    let parts = [
        env!("CARGO_PKG_VERSION"),
        "\"suite.yaml\"",
        "fault: verify-mismatch",
        " probe_rs::",
        "trying again after",
        "verify failed",
    ];
    for part in parts {
        assert!(log.contains(part), "{part} is not in\n{log}");
    }
    assert!(log.contains("case{name=\"picture\"}: probe_rs::"), "{log}");

    lab.expect(2, "run absent.yaml --rig rig.yaml");
    let log = lab.read("guardband-out/run.log");
    assert!(log.contains("absent.yaml: cannot be read") && !log.contains("verify failed"), "{log}");
}

#[test]
fn the_flag_and_the_variable_choose_what_the_terminal_gets() {
    let lab = Lab::new(&[], &quick_cases(1));
    let stderr = |prefix: &str, flag: &str| lab.shell(0, &format!("{prefix} guardband {RUN} case-1 {flag} >/dev/null"));
    let verbose = stderr("", "-v");
    assert!(verbose.contains("the case begins") && !verbose.contains("DEBUG"), "{verbose}");
    let chosen = stderr("RUST_LOG='warn, probe_rs::flashing=debug'", "-v");
    assert!(chosen.contains("DEBUG") && !chosen.contains("the case begins"), "{chosen}");
    let log = lab.read("guardband-out/run.log");
    assert!(
        log.contains("the case begins") && log.lines().any(|line| line.contains("DEBUG") && line.contains("probe_rs"))
    );
    assert!(stderr("RUST_LOG=probe_rs=loud", "").starts_with("warning: RUST_LOG is ignored"));
}

#[test]
fn a_users_own_run_log_is_left_alone() {
    let lab = Lab::new(&[], "");
    lab.shell(0, &format!("mkdir guardband-out; guardband {RUN} >guardband-out/run.log"));
    assert!(lab.read("guardband-out/run.log").starts_with("\nrunning 1 test"));
    assert!(lab.read("guardband-out/guardband.log").contains("the case begins"));
}

#[test]
fn the_library_writes_run_log_and_leaves_no_subscriber_installed() {
    let lab = Lab::new(&[FAULT], "");
    harness(&lab).run().unwrap();
    assert!(lab.read("guardband-out/run.log").contains("verify failed"));
    assert!(tracing::dispatcher::get_default(tracing::Dispatch::is::<tracing::subscriber::NoSubscriber>));
}

#[test]
fn a_programs_own_subscriber_gets_the_events() {
    let lab = Lab::new(&[FAULT], "");
    let subscriber = tracing_subscriber::fmt().with_writer(File::create(lab.path("own.log")).unwrap()).finish();
    tracing::subscriber::with_default(subscriber, || harness(&lab).run().unwrap());
    let own = lab.read("own.log");
    assert!(own.contains("verify failed") && own.contains("switching the rails off"), "{own}");
    assert!(lab.read("guardband-out/run.log").contains("has its own `tracing` subscriber"));
}
