//! `demo`, `run` and the library, on the virtual bench.

use std::collections::BTreeSet;

use guardband::results::{Outcome, Verdict};
use guardband::{Exit, Harness};
use guardband_check::spec::catalog;

use crate::support::*;

#[test]
fn every_rule_passes_in_the_demo_and_fails_alone_in_the_faults_suite() {
    let desk = Desk::new();
    let demo = desk.results(0, "demo --strict");
    assert!(demo.cases.iter().all(|case| case.context.simulated && case.firmware.as_ref().unwrap().verified));
    assert!(demo.cases.iter().flat_map(|case| &case.rules).all(|rule| rule.verdict != Verdict::Fail));
    let modules: BTreeSet<_> = demo.cases.iter().map(|case| (&case.module, &case.bus)).collect();
    assert_eq!(modules.len(), 9);

    let faults = desk.results(1, "run faults --rig virtual --no-expect");
    for case in &faults.cases {
        assert_eq!(broken(case), [&case.name]);
    }
    let steps = "[vdd-on, write: { address: 3C, bytes: 00 AE }, vdd-off]";
    desk.write(
        "bare.yaml",
        &format!(
            "format: 1\ncases: [{{ name: a, module: i2c-standard, vdd: 3 V, bus-capacitance: 50 pF, steps: {steps} }}]"
        ),
    );
    let bare = desk.results(0, "run bare.yaml --rig virtual --strict");
    for (id, _) in catalog::all() {
        assert!(faults.cases.iter().any(|case| case.name == *id), "no fault breaks {id}");
        let passes =
            |case: &guardband::results::CaseResult| case.rule(id).is_some_and(|rule| rule.verdict == Verdict::Pass);
        assert!(demo.cases.iter().chain(&faults.cases).chain(&bare.cases).any(passes), "nothing passes {id}");
    }
}

#[test]
fn a_failure_is_summed_up_with_symbol_limit_value_and_time() {
    let desk = Desk::new();
    let text = desk.expect(1, "run faults i2c.data-hold --exact --no-expect --rig virtual");
    assert!(
        ["tHD", "≥ 300 ns", "worst", " ms", "SIMULATED", "guardband-out/report.html"]
            .iter()
            .all(|part| text.contains(part)),
        "{text}"
    );
    let expected = desk.results(0, "run faults i2c.data-hold --exact --rig virtual");
    let hold = expected.cases[0].rule("i2c.data-hold").unwrap();
    // 100 ns is seven cycles of 64 MHz, and the edges' own times move it a little.
    assert!(hold.verdict == Verdict::Fail && (hold.worst.unwrap().value - 109e-9).abs() < 30e-9);
}

#[test]
fn libtests_arguments_choose_the_cases() {
    let desk = Desk::new();
    let listed =
        |arguments: &str| desk.expect(0, &format!("run waveshare-1.5in-sh1107 {arguments} --list")).lines().count();
    assert_eq!(["", "picture", "--skip spi --skip 80", "--bus spi", "picture --exact"].map(listed), [20, 4, 5, 5, 0]);
    assert!(!desk.path("guardband-out").exists());
    assert!(
        desk.expect(3, "run standard nothing --module mt-6432tsweg02 --rig virtual").contains("nothing was checked")
    );
    assert!(desk.expect(2, "run mt-6432tsweg02").contains("--rig"));
    assert!(desk.expect(0, "run faults reset.pulse --rig virtual --format json").contains(r#""event": "ok""#));
}

#[test]
fn a_wrong_suite_is_refused_at_its_line_before_anything_runs() {
    let desk = Desk::new();
    for (line, text) in [
        ("steps: [power-upp]", "power-up"),
        ("steps: [wait: 100]", "no unit"),
        ("steps: [partial-byte: 3]", "SPI"),
        ("steps: [rail-on: sda]", "not a rail"),
        ("vdd: 4.2 V", "absolute maximum"),
        ("bus: spi", "no spi bus"),
        ("require: [i2c.cyle]", "did you mean `i2c.cycle`"),
        ("waivers: [{ rule: i2c.cycle, reason: '' }]", "no reason"),
        ("module: un-2832", "did you mean"),
        ("bench: { lines: { high: 9 } }", "lines.high"),
        ("firmware: { file: absent.elf, for: 1 s }", "absent.elf"),
    ] {
        desk.write(
            "suite.yaml",
            &format!(
                "format: 1\ndefaults: {{ module: un-2832tsweg02, steps: [vdd-on] }}\ncases:\n  - name: a\n    {line}\n"
            ),
        );
        let error = desk.expect(2, "run suite.yaml --rig virtual");
        assert!(error.contains("suite.yaml, line 5") && error.contains(text) && error.contains("next:"), "{error}");
        assert!(guardband_reports::load(&desk.path("guardband-out")).unwrap().cases.is_empty());
    }
}

#[test]
fn a_case_asserts_its_screen_against_a_png() {
    let desk = Desk::new();
    desk.expect(0, "run mt-6432tsweg02 picture --rig virtual --out first");
    std::fs::copy(desk.path("first/screens/picture-mt-6432tsweg02/end.png"), desk.path("card.png")).unwrap();
    let suite = |draw: &str| {
        format!(
            "format: 1\ncases:\n  - {{ name: a, module: mt-6432tsweg02, screen: card.png, steps: [power-up, {draw}, power-down] }}"
        )
    };
    desk.write("same.yaml", &suite("draw-png: card.png"));
    desk.write("other.yaml", &suite("draw: test-card, command: B0 00 12, data: FE"));
    assert_eq!(
        desk.results(0, "run same.yaml --rig virtual").cases[0].rule("screen.picture").unwrap().verdict,
        Verdict::Pass
    );
    let other = desk.results(1, "run other.yaml --rig virtual");
    assert!(other.cases[0].rule("screen.picture").unwrap().reason.contains("in 1 of its pixels"));
    assert!(desk.path("guardband-out/screens/a/difference.png").exists());
}

#[test]
fn the_manuals_suite_passes_through_the_library() {
    let desk = Desk::new();
    desk.write("suite.yaml", &example("suites.md"));
    let (exit, results) = Harness::new("virtual").suite(desk.path("suite.yaml")).out(desk.path("out")).run().unwrap();
    assert_eq!((exit, results.verdict, results.cases.len()), (Exit::Pass, Outcome::Pass, 2));
    assert_eq!(
        Harness::new("virtual").suite(desk.path("absent.yaml")).out(desk.path("out")).run().unwrap_err().exit(),
        Exit::BadInput
    );
}
