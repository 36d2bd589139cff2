//! `run --partition` and `merge`.

use super::*;

/// The cases `picture` and `case-1` to `case-3`, run as the partitions `p1` and `p2`.
fn in_two_partitions() -> Lab {
    let lab = Lab::new(&[], &quick_cases(3));
    lab.expect(0, &format!("{RUN} --partition 1/2 --out p1"));
    lab.expect(0, &format!("{RUN} --partition 2/2 --out p2"));
    lab
}

fn edit(lab: &Lab, from: &str, to: &str, change: impl FnOnce(&mut Results)) {
    let mut results = guardband_reports::load(&lab.path(from)).unwrap();
    change(&mut results);
    std::fs::create_dir_all(lab.path(to)).unwrap();
    lab.put(&format!("{to}/results.json"), &guardband_reports::to_json(&results));
}

#[test]
fn cases_are_dealt_out_in_turn_after_the_filter() {
    let lab = Lab::new(&[], &quick_cases(3));
    let listed = |options: &str| lab.expect(0, &format!("run suite.yaml --list {options}")).replace(": test\n", " ");
    assert_eq!(listed("--partition 1/2"), "picture case-2 ");
    assert_eq!(listed("--partition 2/2"), "case-1 case-3 ");
    assert_eq!(listed("--partition 1/2 --skip picture"), "case-1 case-3 ");
    for wrong in ["0/2", "3/2", "1/0", "1", "one/two", "1/99999999999"] {
        lab.expect(2, &format!("run suite.yaml --list --partition {wrong}"));
    }
}

#[test]
fn merged_partitions_equal_the_whole_run() {
    let lab = in_two_partitions();
    lab.expect(0, &format!("{RUN} --out whole"));
    lab.expect(0, "merge p2 p1 --baseline whole");
    let merged = lab.report();
    let whole = guardband_reports::load(&lab.path("whole")).unwrap();
    let judged = |results: &Results| {
        results.cases.iter().map(|case| (case.name.clone(), case.rules.clone())).collect::<Vec<_>>()
    };
    assert!(judged(&merged) == judged(&whole));
    assert_eq!((merged.provenance.partition, merged.provenance.filtered_out), (None, vec![]));
    lab.shell(0, "cmp p2/captures/case-3/logic.sr guardband-out/captures/case-3/logic.sr");
    lab.shell(0, "mkdir both && mv p1 p2 both && guardband merge both");
}

#[test]
fn a_missing_doubled_or_foreign_partition_never_merges_into_a_pass() {
    let lab = in_two_partitions();
    lab.put("other.yaml", &lab.read("suite.yaml").replace("command: AE", "command: AE A6"));
    lab.expect(0, "run other.yaml --rig rig.yaml --partition 2/2 --out other-steps");
    lab.expect(0, &format!("{RUN} --partition 2/3 --out of-three"));
    lab.expect(0, &format!("{RUN} --partition 2/2 --skip case-3 --out filtered"));
    lab.expect(0, &format!("{RUN} --partition 2/2 --run-id 7 --out with-id"));
    lab.expect(0, "not-run no-place --out not-run");
    lab.shell(0, "cp -r p2 again && cp -r p2 cut && truncate -s 900 cut/results.json");
    edit(&lab, "p2", "old", |results| results.provenance.started = "2020-01-01T00:00:00Z".into());
    edit(&lab, "p2", "short", |results| results.cases.truncate(1));
    edit(&lab, "p2", "of-none", |results| results.provenance.partition.as_mut().unwrap().count = 0);
    for (code, parts, words) in [
        (4, "p1", "partition 2/2 is missing"),
        (4, "p1 absent", "absent: there is no such folder"),
        (4, "p1 cut", "cut short"),
        (4, "p1 not-run", "no-place"),
        (4, "p1 p2 not-run", "no-place"),
        (4, "absent", "no such folder"),
        (2, "p1 p1", "it is partition 1/2, and so is p1"),
        (2, "p1 p2 again", "it is partition 2/2, and so is p2"),
        (2, "p1 of-three", "the number of partitions differs"),
        (2, "p1 filtered", "the list of cases differs"),
        (2, "p1 other-steps", "of a case differ"),
        (2, "p1 with-id", "the run id differs"),
        (2, "p1 p2 --run-id 7", "no run id"),
        (2, "p1 p2 --strict", "without --strict"),
        (2, "p1 old", "more than 12 hours"),
        (2, "p1 short", "not those of its partition"),
        (2, "of-none", "not those of its partition"),
    ] {
        lab.expect(0, "merge p1 p2");
        lab.expect(code, &format!("merge {parts}"));
        lab.assert_no_verdict(words);
    }
    let before = lab.read("p1/results.json");
    lab.expect(2, "merge p1 p2 --out p1");
    assert_eq!(lab.read("p1/results.json"), before);
}

#[test]
fn a_failure_in_one_partition_fails_the_merge_and_an_empty_partition_does_no_harm() {
    let lab = Lab::new(&[], "  - { name: hasty, steps: [vdd-on, reset, setup, clear, panel-on, display-on] }\n");
    for (number, code) in [(1, 0), (2, 1), (3, 3)] {
        lab.expect(code, &format!("{RUN} --partition {number}/3 --out parts/{number}"));
    }
    lab.expect(1, "merge parts");
    assert_eq!(lab.report().cases.len(), 2);
}

#[test]
fn only_files_inside_a_partitions_folder_are_copied() {
    let lab = in_two_partitions();
    edit(&lab, "p2", "p2", |results| results.cases[0].context.captures[0].file = "../rig.yaml".into());
    lab.expect(0, "merge p1 p2");
    let case = &lab.report().cases[1];
    assert!(case.context.captures.is_empty() && case.context.notes.iter().any(|note| note.contains("../rig.yaml")));
}
