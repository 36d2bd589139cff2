//! Finished cases outlive a kill, without the reports being rewritten for each.

use super::*;

fn verdicts(results: &Results) -> Vec<Outcome> {
    results.cases.iter().map(|case| case.verdict).collect()
}

#[test]
fn every_case_that_finished_before_a_kill_can_be_reported_with_its_capture() {
    let lab = Lab::with_relay(&[], &(quick_cases(4) + "  - { name: lit, steps: [power-up] }\n"));
    lab.put("on", "[ ! -e guardband-out/captures/case-4 ] || kill -KILL $PPID");
    lab.command(&format!("{RUN} --skip picture")).output().unwrap();
    std::fs::rename(lab.path("guardband-out"), lab.path("killed")).unwrap();

    lab.expect(4, "merge killed");
    let results = lab.assert_no_verdict("had not ended");
    assert_eq!(verdicts(&results), [[Outcome::Pass; 4].as_slice(), &[Outcome::Error]].concat());
    assert!(lab.path("guardband-out/captures/case-4/logic.sr").exists());
    assert_eq!(results.alerts.len(), 1);

    // The next run knows the captures as its own, and leaves no journal.
    lab.delete("on");
    lab.expect(0, &format!("{RUN} case-3 --out killed"));
    assert_eq!(lab.shell(0, "ls killed/captures"), "case-3\n");
    assert!(!lab.path("killed/finished-cases.jsonl").exists());
}

#[test]
fn a_verdict_outlives_a_kill_when_there_is_no_room_for_the_whole_case() {
    let lab = Lab::with_relay(&[], &(quick_cases(2) + "  - { name: lit, steps: [power-up] }\n"));
    lab.put("on", "[ ! -e guardband-out/captures/case-2 ] || kill -KILL $PPID");
    // The reports of cases that have not run fit in 40 KiB. Two finished cases do not.
    lab.shell(137, &format!("ulimit -f 40; guardband {RUN} --skip picture; exit $?"));
    let results = guardband_reports::load(&lab.path("guardband-out")).unwrap();
    assert_eq!(verdicts(&results), [Outcome::Pass, Outcome::Pass, Outcome::Error]);
    assert!(results.cases[1].rules.is_empty());
}

#[test]
fn a_run_that_cannot_save_a_case_stops_and_reports_it() {
    let lab = Lab::with_relay(&[], &quick_cases(1));
    lab.put("on", "mkdir -p guardband-out/finished-cases.jsonl");
    assert!(lab.expect(4, RUN).contains("the run stops, because `picture` could not be saved"));
    assert_eq!(verdicts(&lab.report()), [Outcome::Pass, Outcome::Error]);
}
