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
