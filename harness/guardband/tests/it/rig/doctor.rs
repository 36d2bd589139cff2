//! `doctor` and `init`.

use super::Lab;

fn row<'a>(text: &'a str, rule: &str) -> Vec<&'a str> {
    text.lines()
        .map(|line| line.split_whitespace().collect::<Vec<_>>())
        .find(|words| words.get(1) == Some(&rule))
        .expect(rule)
}

#[test]
fn init_writes_a_rig_and_a_suite_that_work_and_overwrites_nothing() {
    let lab = Lab::new(&[], "");
    lab.expect(0, "init new --rig virtual");
    std::fs::write(lab.path("new/rig.yaml"), lab.read("new/rig.yaml") + "lock: { file: rig.lock }\n").unwrap();
    lab.expect(0, "doctor --rig new/rig.yaml");
    lab.expect(0, "run new/suite.yaml --rig new/rig.yaml");

    std::fs::remove_file(lab.path("rig.yaml")).unwrap();
    let suite = lab.read("suite.yaml");
    assert!(lab.expect(2, "init --rig fx2").contains("suite.yaml exists already"));
    assert_eq!((lab.read("suite.yaml"), lab.path("rig.yaml").exists()), (suite, false));
}

#[test]
fn doctor_says_what_each_undecided_rule_needs_and_powers_nothing() {
    let lab = Lab::new(&[("25 MHz", "4 MHz"), ("res: D2, ", "")], "");
    let text = lab.expect(0, "doctor --rig rig.yaml --module un-2832tsweg02");
    // Two samples of 250 ns are within a quarter of the 2.5 µs cycle, but not of the 100 ns of data setup.
    assert_eq!(row(&text, "i2c.cycle"), ["yes", "i2c.cycle"]);
    assert_eq!(row(&text, "i2c.data-setup").join(" "), "no i2c.data-setup needs a rate of 80 MHz");
    assert_eq!(row(&text, "reset.pulse").join(" "), "no reset.pulse needs a channel for res");
    assert_eq!(row(&text, "vdd.range").join(" "), "no vdd.range needs an analog channel for vdd");
    assert_eq!(lab.rails(), []);
}

#[test]
fn a_bus_that_is_only_partly_wired_and_an_unsafe_rail_are_refused_and_not_judged() {
    let lab = Lab::new(&[("vdd: D3, vbat: D4", "dc: D3, cs: D4")], "");
    for command in ["doctor --module ssd1306-128x64", "run ssd1306-128x64 picture"] {
        let text = lab.expect(2, &format!("{command} --rig rig.yaml --bus 8080"));
        assert!(text.contains("no channel for wr, d0, d1") && !text.contains("screen.picture"), "{text}");
    }
    let text = Lab::new(&[("supply: bench, output: 1", "volts: 5 V")], "").expect(2, "doctor --rig rig.yaml --bus i2c");
    assert!(text.contains("cannot run: VDD of 5 V is beyond"), "{text}");
}

#[test]
fn doctor_lists_every_fault_with_its_remedy_and_still_lists_the_rules() {
    let changes = [
        ("virtual: { log: rails.log }", "probe: { usb: '0000:0000' }"),
        ("driver: virtual, rate", "command: { run: [no-such-tool, '{output}'], ready: { file: true } }, rate"),
        ("supplies: { bench: { driver: virtual } }\n", ""),
        ("supply: bench, output: 1", "volts: 3 V"),
        ("supply: bench, output: 3", "volts: 3.8 V, on: [./no-relay], off: [./no-relay]"),
    ];
    let text = Lab::new(&changes, "").expect(4, "doctor --rig rig.yaml --bus i2c");
    assert_eq!((text.matches("FAULT").count(), text.matches("next: ").count()), (3, 3), "{text}");
    assert!(text.contains("no program `no-such-tool`") && text.contains("this rig can decide"), "{text}");
}

#[test]
fn doctor_with_no_probe_is_a_rig_fault() {
    let output = Lab::new(&[], "").command("doctor").output().unwrap();
    let text = String::from_utf8_lossy(&output.stdout);
    // A developer's machine may have a bench plugged in.
    assert_eq!(output.status.code(), Some(if text.contains("FAULT") { 4 } else { 0 }), "{text}");
    assert!(text.contains("no debug probe is plugged in") || std::path::Path::new("/dev/bus/usb").exists(), "{text}");
}

#[test]
fn doctor_finds_an_analyzer_that_is_set_up_without_complaint_and_then_cannot_capture() {
    for (fault, words) in [("analyzer-cut-short", "cut short"), ("analyzer-wrong-rate", "not the 25 MHz")] {
        let lab = Lab::new(&[("virtual: { ", &format!("virtual: {{ fault: {fault}, "))], "");
        let text = lab.expect(4, "doctor --rig rig.yaml");
        assert!(text.contains(words) && lab.rails().is_empty(), "{text}");
    }
}
