use std::fs;

use guardband_check::results::*;
use guardband_reports::lot::{Lot, LotOptions, plan};

use crate::sample::{case, hold, run};

const SHEET: Sampling = Sampling { major: 0.65, minor: 1.0 };

#[derive(Clone, Copy, PartialEq)]
enum Found {
    Nothing,
    Electrical,
    Scratch,
    RigFault,
    NoAnswer,
}

fn test(serial: impl ToString, found: Found) -> (String, Results) {
    let mut results = run(vec![case("timing", vec![hold(if found == Found::Electrical { 100.0 } else { 500.0 })])]);
    if found == Found::RigFault {
        results.cases[0].verdict = Outcome::Error;
    }
    let answer =
        (found != Found::NoAnswer).then_some(if found == Found::Scratch { Answer::Fail } else { Answer::Pass });
    let mut unit = Qualification {
        serial: serial.to_string(),
        module: "un-2832tsweg02".into(),
        sampling: Some(SHEET),
        checklist: vec![ChecklistItem {
            id: "scratch".into(),
            class: DefectClass::Minor,
            answer,
            ..Default::default()
        }],
        ..Default::default()
    };
    unit.decide(&results.cases);
    results.qualification = Some(unit);
    (format!("units/{}", serial.to_string()), results)
}

/// `count` units, good but for the first few.
fn units(count: usize, first: &[Found]) -> Vec<(String, Results)> {
    (0..count).map(|n| test(n, first.get(n).copied().unwrap_or(Found::Nothing))).collect()
}

fn gather(size: u64, tests: Vec<(String, Results)>) -> Lot {
    Lot::gather(tests.into_iter().map(Ok), &LotOptions { size: Some(size), lot: None }).unwrap()
}

#[test]
fn plans_follow_the_standards_table_and_its_arrows() {
    // Lot sizes from and to, then sample and acceptance number at AQL 0.65 and at AQL 1.0.
    let table = [
        (20, 90, (20, 0), (13, 0)),
        (91, 150, (20, 0), (13, 0)),
        (151, 280, (20, 0), (50, 1)),
        (281, 500, (80, 1), (50, 1)),
        (501, 1_200, (80, 1), (80, 2)),
        (1_201, 3_200, (125, 2), (125, 3)),
        (3_201, 10_000, (200, 3), (200, 5)),
        (10_001, 35_000, (315, 5), (315, 7)),
        (35_001, 150_000, (500, 7), (500, 10)),
        (150_001, 500_000, (800, 10), (800, 14)),
        (500_001, u64::MAX, (1_250, 14), (1_250, 21)),
        (2, 2, (2, 0), (2, 0)),
        (15, 15, (15, 0), (13, 0)),
    ];
    for (from, to, major, minor) in table {
        for size in [from, to] {
            let plan = plan(SHEET, size).unwrap();
            assert_eq!(
                [plan.major, plan.minor].map(|class| (class.sample, class.accept)),
                [major, minor],
                "lot of {size}"
            );
        }
    }
    assert!(plan(Sampling { major: 0.7, minor: 1.0 }, 100).unwrap_err().contains("AQL 0.7"));
}

#[test]
fn a_lot_of_810_is_accepted_with_one_major_rejected_with_two_and_incomplete_with_79_units() {
    use Found::*;
    assert_eq!(gather(810, units(80, &[Electrical])).decision, Decision::Accepted);
    assert_eq!(gather(810, units(80, &[Electrical, Electrical])).decision, Decision::Rejected);
    assert_eq!(gather(810, units(79, &[])).decision, Decision::Incomplete);
    assert_eq!(gather(810, units(5, &[Electrical, Electrical])).decision, Decision::Rejected);
    assert_eq!(gather(810, units(80, &[Scratch, Scratch, Electrical])).decision, Decision::Accepted);
    assert_eq!(gather(810, units(80, &[Scratch, Scratch, Scratch])).decision, Decision::Rejected);
    assert_eq!(gather(810, units(80, &[RigFault])).decision, Decision::Incomplete);
    assert_eq!(gather(810, units(80, &[NoAnswer])).decision, Decision::Incomplete);
}

#[test]
fn a_retested_unit_counts_once_by_its_latest_finished_test() {
    use Found::*;
    let after = |count, retests: &[Found]| {
        let mut tests = units(count, &[Electrical, Electrical]);
        tests.extend(retests.iter().map(|found| test(0, *found)));
        let lot = gather(810, tests);
        (lot.decision, lot.tallies[0].tested, lot.tallies[0].defective)
    };
    assert_eq!(after(80, &[Nothing]), (Decision::Accepted, 80, 1));
    assert_eq!(after(80, &[RigFault]), (Decision::Rejected, 80, 2));
    assert_eq!(after(80, &[Nothing, NoAnswer]), (Decision::Accepted, 80, 1));
    assert_eq!(after(80, &[Nothing, Electrical]), (Decision::Rejected, 80, 2));
    assert_eq!(after(79, &[Nothing]), (Decision::Incomplete, 79, 1));
}

#[test]
fn each_class_has_its_own_sample() {
    // A lot of 200 takes 20 units for major defects and 50 for minor ones.
    assert_eq!(gather(200, units(20, &[])).decision, Decision::Incomplete);
    let mut tests = units(49, &[]);
    tests.push(test("late", Found::Electrical));
    let lot = gather(200, tests);
    assert_eq!(lot.decision, Decision::Accepted);
    assert!(lot.terminal().contains("major defects outside the sample of 20, which do not decide the lot: late"));
}

#[test]
fn a_record_that_claims_more_than_its_cases_show_is_no_pass() {
    let mut tests = units(2, &[]);
    tests[1].1.cases[0].verdict = Outcome::Error;
    assert_eq!(gather(2, tests).decision, Decision::Incomplete);
}

#[test]
fn units_that_are_not_one_lot_are_refused() {
    let refusal = |size, change: fn(&mut Results)| {
        let mut tests = units(3, &[]);
        tests[0].1.qualification.as_mut().unwrap().lot = Some("A".into());
        change(&mut tests[2].1);
        Lot::gather(Vec::into_iter(tests).map(Ok), &LotOptions { size, lot: None }).unwrap_err().to_string()
    };
    assert!(
        refusal(Some(9), |r| r.qualification.as_mut().unwrap().module = "other".into())
            .starts_with("units/2: its module is `other`")
    );
    assert!(refusal(Some(9), |r| r.qualification.as_mut().unwrap().lot = Some("B".into())).contains("--lot"));
    assert!(refusal(Some(9), |r| r.cases[0].context.simulated = false).contains("keep simulated units apart"));
    assert!(refusal(Some(2), |_| {}).contains("3 serial numbers, in a lot of 2"));
    assert!(refusal(None, |_| {}).contains("--size"));
}

#[test]
fn the_files_hold_the_spread_and_no_formula() {
    let serials = ["=1+1", "@SUM(A1)", "a;-2", "<b>\"x\",\ny"];
    let mut tests: Vec<_> = serials.iter().map(|serial| test(serial, Found::Nothing)).collect();
    for ((_, results), nanoseconds) in tests.iter_mut().zip([400.0, 420.0, 440.0, 540.0]) {
        results.cases[0].rules[0] = hold(nanoseconds);
    }
    let out = tempfile::tempdir().unwrap();
    let lot = gather(4, tests);
    lot.save(out.path()).unwrap();
    let page = fs::read_to_string(lot.save(out.path()).unwrap()).unwrap();
    assert!(page.contains("<b>Simulated</b>") && page.contains("&lt;b&gt;&quot;x") && page.contains("median 430 ns"));

    let rows = |name| csv::Reader::from_path(out.path().join(name)).unwrap().into_records().map(Result::unwrap);
    assert_eq!(
        rows("units.csv").map(|row| row[0].to_string()).collect::<Vec<_>>(),
        ["'=1+1", "'@SUM(A1)", "a;'-2", "<b>\"x\", y"]
    );
    let spread = rows("spread.csv").next().unwrap();
    let figures: Vec<f64> =
        (8..13).map(|column| (spread[column].parse::<f64>().unwrap() * 1e10).round() / 10.0).collect();
    // The squared distances from 450 sum to 11,600, and the root of a third of that is 62.2.
    assert_eq!(figures, [400.0, 430.0, 540.0, 450.0, 62.2]);
}
