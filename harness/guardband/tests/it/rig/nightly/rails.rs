//! A rail that could not be switched off is announced first, until a run has switched it off.

use guardband::Harness;

use super::*;

const ALERT: &str = "VBAT may still be on";

/// A rig whose VBAT relay sticks once it has been switched on.
fn with_sticking_relay(changes: &[(&str, &str)], cases: &str) -> Lab {
    let lab = Lab::with_relay(changes, cases);
    lab.put("on", "echo 'exit 1' >off");
    lab
}

/// Runs a command, and checks that the alert comes before any verdict in each output.
#[track_caller]
fn assert_alert_comes_first(lab: &Lab, code: i32, command: &str) {
    let output = lab.command(command).output().unwrap();
    let stdout = String::from_utf8_lossy(&output.stdout).into_owned();
    printed(code, output);
    // The summary's lines start with a tag in capitals, and the progress lines before it do not.
    let is_tagged = |line: &&str| line.split_whitespace().next().is_some_and(|tag| tag.chars().all(char::is_uppercase));
    let first_tagged = stdout.lines().find(is_tagged).unwrap_or_default();
    assert!(first_tagged.trim_start().starts_with(&format!("ALERT {ALERT}")), "{stdout}");

    let report = |name: &str| lab.read(&format!("guardband-out/{name}"));
    let json: String = report("results.json").lines().take(4).map(str::trim).collect();
    assert!(json.starts_with(&format!(r#"{{"alerts": [{{"message": "{ALERT}"#)), "{json}");
    assert!(report("summary.md").starts_with(&format!("> **{ALERT}")));
    let junit = report("junit.xml");
    assert!(junit.split("<testcase").nth(1).unwrap().contains(&format!(r#"<error message="{ALERT}"#)), "{junit}");
    assert!(report("report.html").contains(&format!("<body>\n<p class=\"alert\" role=\"alert\">{ALERT}")));
}

#[test]
fn the_alert_survives_a_retry_and_the_later_cases() {
    let lab = with_sticking_relay(&[("retries: 0", "retries: 2")], &quick_cases(1));
    assert_alert_comes_first(&lab, 4, RUN);
    let case = &lab.report().cases[0];
    assert_eq!(case.context.retries.len(), 2);
    assert!(case.reason.starts_with(ALERT), "{}", case.reason);
}

#[test]
fn the_alert_survives_sigterm() {
    for command in [RUN, QUALIFY] {
        let lab = Lab::with_relay(&[], "");
        lab.put("on", "echo 'exit 1' >off; kill -TERM $PPID");
        assert_alert_comes_first(&lab, 4, command);
    }
}

#[test]
fn the_alert_survives_every_next_run_until_one_switches_the_rail_off() {
    let lab = with_sticking_relay(&[], "");
    lab.run(4, "");
    lab.delete("on");
    let wipe_results = || std::fs::remove_dir_all(lab.path("guardband-out")).unwrap();

    // The lock file carries it, even past a look at the rig.
    wipe_results();
    assert!(lab.expect(0, "doctor --rig rig.yaml").contains(ALERT));
    assert_alert_comes_first(&lab, 4, RUN);
    wipe_results();
    assert_alert_comes_first(&lab, 2, "run absent.yaml --rig rig.yaml");
    let harness = Harness::new(lab.path("rig.yaml")).suite("absent.yaml").out(lab.path("library"));
    assert!(harness.run().unwrap_err().to_string().starts_with(ALERT));

    // So does the result folder, when a restart of the machine has emptied /run/lock.
    lab.delete("rig.lock");
    assert_alert_comes_first(&lab, 0, "not-run unbuilt");
    let held = lab.hold_rig();
    assert_alert_comes_first(&lab, 4, RUN);
    drop(held);
    assert_alert_comes_first(&lab, 4, RUN);

    lab.delete("off");
    let results = lab.run(0, "");
    assert!(results.alerts.is_empty());
    assert!(results.cases[0].context.warnings[0].starts_with("VBAT had been left on, and is off now"));
    lab.assert_safe_and_free();
}

#[test]
fn a_relay_that_fails_with_its_rail_off_raises_no_alert() {
    let lab = Lab::with_relay(&[], "");
    lab.put("off", "exit 1");
    assert!(lab.run(4, "").alerts.is_empty());
}

#[test]
fn a_retry_that_switches_the_rail_off_ends_the_alert_and_stays_in_the_report() {
    let lab = Lab::with_relay(&[("retries: 0", "retries: 1")], "  - { name: lit, steps: [power-up] }\n");
    lab.put("on", "rm on; echo 'rm off; exit 1' >off");
    let results = lab.run(0, "lit");
    assert!(results.alerts.is_empty());
    assert!(results.cases[0].context.retries[0].starts_with(ALERT));
}
