//! Every run that starts replaces the earlier verdict.

use guardband::{Exit, Harness};

use super::*;

fn after_a_pass() -> Lab {
    let lab = Lab::with_relay(&[], "");
    lab.run(0, "");
    lab
}

#[test]
fn a_lock_timeout_replaces_the_pass() {
    for command in [RUN, QUALIFY] {
        let lab = after_a_pass();
        let _held = lab.hold_rig();
        lab.expect(4, command);
        lab.assert_no_verdict("the rig is in use");
    }
}

#[test]
fn bad_input_replaces_the_pass_in_every_command() {
    let lab = after_a_pass();
    lab.shell(
        0,
        "cp -r guardband-out yesterday && mkdir corrupt && head -c 900 yesterday/results.json >corrupt/results.json",
    );
    lab.put("bad.yaml", "format: 1\ncases: [");
    let check = "check yesterday/captures/picture/logic.sr --module un-2832tsweg02";
    for (code, command, words) in [
        (2, format!("{RUN} --baseline corrupt"), "cut short"),
        (2, format!("{RUN} --baseline absent"), "no such folder"),
        (2, "run bad.yaml --rig rig.yaml".into(), "bad.yaml"),
        (2, "run suite.yaml --rig bad.yaml".into(), "bad.yaml"),
        (3, format!("{RUN} no-such-case"), "nothing was checked"),
        (2, "demo --baseline corrupt".into(), "cut short"),
        (2, format!("{check} --baseline corrupt"), "cut short"),
        (2, format!("{check} --map scl=nothing"), "nothing"),
        (2, "check absent.sr --module un-2832tsweg02".into(), "absent.sr"),
        (2, format!("{QUALIFY} --answers absent.yaml"), "absent.yaml"),
        (0, "not-run unbuilt".into(), "unbuilt"),
    ] {
        lab.shell(0, "rm -r guardband-out && cp -r yesterday guardband-out");
        lab.expect(code, &command);
        lab.assert_no_verdict(words);
        assert!(lab.path("guardband-out/captures/picture/logic.sr").exists(), "{command}");
    }
}

#[test]
fn the_library_replaces_the_pass_too() {
    let lab = after_a_pass();
    let harness = Harness::new(lab.path("rig.yaml")).suite(lab.path("absent.yaml")).out(lab.path("guardband-out"));
    assert_eq!(harness.run().unwrap_err().exit(), Exit::BadInput);
    lab.assert_no_verdict("absent.yaml");
}

#[test]
fn a_kill_in_the_first_case_replaces_the_pass() {
    for command in [RUN, QUALIFY] {
        let lab = after_a_pass();
        lab.put("on", "kill -KILL $PPID");
        assert_eq!(lab.command(command).output().unwrap().status.code(), None);
        let results = lab.assert_no_verdict("had not ended");
        assert_eq!(results.alerts[0].rails, ["vdd", "vbat"]);
    }
}

#[test]
fn a_disk_with_little_room_gets_a_short_verdict_and_one_with_none_keeps_no_old_one() {
    let lab = Lab::new(&[], &quick_cases(1));
    lab.run(0, "");
    // bash counts in KiB. An empty HTML report takes more than 4 of them, and that of a case more than 30.
    lab.shell(2, &format!("ulimit -f 30; guardband {RUN} case-1"));
    let results = lab.assert_no_verdict("cannot write here");
    assert_eq!(results.cases[0].verdict, Outcome::Pass, "the finished case is kept");

    lab.run(0, "");
    lab.shell(2, &format!("ulimit -f 4; guardband {RUN}"));
    assert!(lab.read("guardband-out/results.json").contains("cannot write here"));
    assert!(!lab.path("guardband-out/report.html").exists());

    lab.run(0, "");
    lab.shell(2, &format!("ulimit -f 0; guardband {RUN}"));
    for report in ["results.json", "junit.xml", "summary.md", "report.html"] {
        assert!(!lab.path("guardband-out").join(report).exists(), "{report}");
    }
    lab.run(0, "");
}

#[test]
fn a_report_that_the_user_has_edited_stays_but_does_not_keep_the_other_reports_alive() {
    let lab = after_a_pass();
    lab.put("guardband-out/summary.md", "my notes");
    lab.expect(2, RUN);
    assert!(lab.report().error.unwrap().contains("summary.md: this is in the way"));
    assert_eq!(lab.read("guardband-out/summary.md"), "my notes");
}

#[test]
fn a_run_that_finds_its_folder_in_use_takes_its_turn_on_the_rig() {
    let lab = Lab::with_relay(&[("wait: 0 s", "wait: 300 s"), ("retries: 0", "retries: 0\npatience: 300 s")], "");
    lab.put("on", "touch powered; while [ ! -e go-on ]; do sleep 0.05; done");
    let first = spawn_captured(lab.command(RUN));
    wait_until(|| lab.path("powered").exists());
    let mut second = lab.command(RUN);
    let mut second =
        second.stdout(std::process::Stdio::null()).stderr(File::create(lab.path("second")).unwrap()).spawn().unwrap();
    wait_until(|| !lab.read("second").is_empty());
    lab.put("go-on", "");
    printed(0, first.wait_with_output().unwrap());
    assert!(second.wait().unwrap().success(), "{}", lab.read("second"));
    assert!(lab.read("second").starts_with("waiting for the rig"));
}

#[test]
fn an_unreadable_night_is_named_and_does_not_block_the_history() {
    let lab = after_a_pass();
    lab.shell(0, "mkdir -p nights/empty && for n in 1 2 3; do cp -r guardband-out nights/$n; done; truncate -s 900 nights/2/results.json");
    let text = lab.expect(0, "history nights --html history.html");
    assert!(text.contains("over 2 runs; 1 other run could not be read"), "{text}");
    for output in [text, lab.read("history.html"), lab.expect(0, "history nights --json")] {
        assert!(output.contains("nights/2/results.json: it is empty or cut short"), "{output}");
    }
    assert!(lab.shell(0, "guardband history nights/*").contains("2 other runs could not be read"));
    lab.expect(2, "history nights/2");
    lab.expect(2, "history nights misspelt");
    // The unreadable folder may be that of a defective unit.
    assert!(lab.expect(2, "lot report nights --size 8 --out lot").contains("cut short"));
}
