//! Slips on the command line and in files. None may end in a quiet pass, or be laid to the wrong cause.

use guardband::results::Stopped;
use guardband_targets::images::SSD1306_EXAMPLE;

use crate::support::*;

const UN: &str = "un-2832tsweg02";
const SENDS: &str = "steps: [vdd-on, reset, command: AE, vdd-off]";

fn with_suite(cases: &str) -> Desk {
    let desk = Desk::new();
    desk.write("suite.yaml", &format!("format: 1\ndefaults: {{ module: {UN} }}\ncases: [{cases}]"));
    desk
}

#[track_caller]
fn says(desk: &Desk, code: i32, arguments: &str, part: &str) -> String {
    let text = desk.expect(code, arguments);
    assert_eq!(text.matches(part).count(), 1, "{arguments}\n{text}");
    text
}

#[test]
fn an_option_that_reaches_no_case_is_not_passed_over() {
    let desk = with_suite(&format!("{{ name: a, vdd: 3 V, {SENDS} }}, {{ name: own, firmware: {{ for: 1 ms }} }}"));
    std::fs::write(desk.path("app.elf"), SSD1306_EXAMPLE).unwrap();
    says(&desk, 2, "run suite.yaml a --exact --rig virtual --firmware app.elf", "would not be flashed");
    let desk = with_suite(&format!("{{ name: a, vdd: 3 V, {SENDS} }}"));
    let text = says(&desk, 0, "run suite.yaml --rig virtual --vdd 2 --module i2c-fast --supply pump", "--vdd has no");
    assert!(text.contains("--module has no") && !text.contains("--supply has no"), "{text}");
}

#[test]
fn a_check_says_what_makes_its_pass_hollow() {
    let desk = with_suite(&format!("{{ name: a, {SENDS} }}"));
    desk.expect(0, "run suite.yaml --rig virtual --out run");
    let capture = "run/captures/a/analyzer.sr";
    let check = format!("check {capture} --module ssd1306-128x64");
    assert!(!desk.expect(0, &format!("{check} --vdd 3.3")).contains("WARNING"));
    // The controller runs on up to 3.3 V, and survives 4 V.
    says(&desk, 0, &format!("{check} --vdd 3.8"), "outside the operating range");
    for file in ["report.html", "summary.md", "results.json"] {
        assert!(std::fs::read_to_string(desk.path("guardband-out").join(file)).unwrap().contains("3.8 V is outside"));
    }
    says(&desk, 2, &format!("{check} --vdd 5"), "absolute maximum");
    says(&desk, 3, &format!("{check} --address 3D"), "no transfer goes to 3D");

    says(&desk, 3, "compare run guardband-out", "wrong baseline");
    says(&desk, 3, &format!("{check} --baseline run"), "INCONCLUSIVE");

    says(&desk, 0, &format!("inspect {capture}"), "simulated");
    says(&desk, 0, &format!("inspect {capture} --json"), r#""simulated": true"#);
    says(&desk, 0, &format!("decode {capture}"), "simulated");
}

#[test]
fn a_case_that_does_nothing_is_no_pass() {
    says(&with_suite("{ name: a, steps: [] }"), 2, "run suite.yaml --rig virtual", "has no step");
    with_suite("{ name: a, steps: [wait: 5 ms] }").expect(3, "run suite.yaml --rig virtual");
}

#[test]
fn firmware_for_another_machine_is_refused_once_and_the_rig_is_not_blamed() {
    let (desk, mut elf) = (Desk::new(), SSD1306_EXAMPLE.to_vec());
    // e_machine, set to EM_RISCV.
    elf[18] = 243;
    std::fs::write(desk.path("app.elf"), elf).unwrap();
    let text = says(&desk, 2, &format!("run {UN} --rig virtual --firmware app.elf"), "is built for Riscv32");
    assert!(text.contains("REFUSED") && !text.contains("RIG FAULT"), "{text}");
    let case = &guardband_reports::load(&desk.path("guardband-out")).unwrap().cases[0];
    assert_eq!((case.context.stopped, &case.firmware), (Some(Stopped::Refused), &None));
}

#[test]
fn an_error_names_what_the_user_wrote() {
    let desk = with_suite(&format!("{{ name: a, screen: nope.png, {SENDS} }}"));
    desk.write("aql.yaml", &format!("format: 1\nid: aql\nextends: [{UN}]\nsampling:\n  major: 0.65\n  minor: 0.7"));
    for (arguments, part) in [
        ("run suite.yaml --rig virtual", "suite.yaml, line 3"),
        ("modules lint aql.yaml", "aql.yaml, line 6"),
        ("run un-2832tsweg02 --rig virtal", "did you mean `virtual`"),
        ("doctor --rig virtal", "did you mean `virtual`"),
        ("run un-2832tsweg02 --rig virtual --vdd 5", "error: --vdd: VDD of 5 V"),
        ("lot plan --module un-2832tsweg02 --size 0", "at least one unit"),
        ("lot plan --module un-2832tsweg02 --size 1,000", "as in 1000"),
        ("compare a b --tolerance 0.05", " 5% if"),
    ] {
        says(&desk, 2, arguments, part);
    }
    says(&desk, 0, "doctor --rig virtual --module i2c-fast", "i2c.cycle");
    says(&desk, 0, "doctor --rig virtual --module aql.yaml", "aql on i2c");
}
