//! The virtual bench on loopback TCP, behind libsigrok's own `beaglelogic` and `scpi-pps` drivers.

use guardband::results::{CaseResult, Verdict};

use super::Lab;
use super::faults::assert_rig_fault;

const SERVED: [(&str, &str); 3] = [
    ("logic: { driver: virtual", "logic: { driver: beaglelogic, conn: virtual"),
    // P8_27 is the ninth input, so samples are two bytes wide.
    ("scl: D0, sda: D1, res: D2, vdd: D3, vbat: D4", "scl: P8_45, sda: P8_46, res: P8_27, vdd: P8_43, vbat: P8_44"),
    ("bench: { driver: virtual }", "bench: { driver: scpi-pps, conn: virtual }"),
];

const CASES: &str =
    "  - { name: hasty, steps: [vdd-on, reset, display-off, setup, clear, panel-on, display-on, power-down] }
  - { name: short-hold, steps: [i2c-timing: { data-hold: 100 ns }, power-up, power-down] }
";

fn failed(case: &CaseResult) -> Vec<&str> {
    case.rules.iter().filter(|rule| rule.verdict == Verdict::Fail).map(|rule| rule.id.as_str()).collect()
}

#[test]
fn the_verdicts_are_those_of_the_bench_in_process() {
    // VBAT has no load switch here, so the supply itself switches it.
    let direct = ("vbat: { switch: board", "vbat: { switch: supply");
    let served = Lab::new(&[&SERVED[..], &[direct]].concat(), CASES);
    let (through_libsigrok, in_process) = (served.run(1, ""), Lab::new(&[direct], CASES).run(1, ""));
    let failures: Vec<_> = through_libsigrok.cases.iter().map(failed).collect();
    assert_eq!(failures, [vec![], vec!["power.up-delay"], vec!["i2c.data-hold"]]);
    for (served, direct) in through_libsigrok.cases.iter().zip(&in_process.cases) {
        let verdicts = |case: &CaseResult| {
            case.rules.iter().map(|rule| (rule.id.clone(), rule.verdict, rule.count)).collect::<Vec<_>>()
        };
        assert_eq!(verdicts(served), verdicts(direct), "{}", served.name);
        assert!(served.context.simulated);
    }
    served.assert_safe_and_free();
}

#[test]
fn the_supplys_meters_give_the_verdicts_of_a_meter_in_process() {
    let cases = "  - { name: good, steps: &lit [power-up, draw: all-on, wait: 200 ms, power-down] }
  - { name: greedy, steps: *lit, bench: { unit: { ibat: 40 mA } } }\n";
    let meter = |source| {
        format!(
            "  meter: {{ {source}, rate: 50 Hz, channels: {{ ibat: {{ channel: I3, accuracy: 0.1 mA }} }} }}\nsupplies:"
        )
    };
    let served =
        Lab::new(&[&SERVED[..], &[("supplies:", &meter("supply: bench"))]].concat(), cases).run(1, "--skip picture");
    let in_process = Lab::new(&[("supplies:", &meter("driver: virtual"))], cases).run(1, "--skip picture");
    for results in [served, in_process] {
        let rules: Vec<_> = results.cases.iter().map(|case| case.rule("ibat.operating").unwrap()).collect();
        assert_eq!([rules[0].verdict, rules[1].verdict], [Verdict::Pass, Verdict::Fail]);
        let amperes = rules[1].worst.as_ref().unwrap().value;
        assert!((amperes - 0.040).abs() < 0.001, "{amperes}");
    }
}

#[test]
fn analyzer_silent() {
    assert_rig_fault(&SERVED, "analyzer-silent", "was silent");
}

#[test]
fn analyzer_cut_short() {
    assert_rig_fault(&SERVED, "analyzer-cut-short", "cut short");
}

#[test]
fn supply_not_answering() {
    assert_rig_fault(&SERVED, "supply-not-answering", "supply `bench` did not answer");
}

#[test]
fn doctor_reaches_both() {
    let text = Lab::new(&SERVED, "").expect(0, "doctor --rig rig.yaml");
    assert!(text.contains("at 25 MHz") && text.contains("now 0 V"), "{text}");
}

#[test]
fn libsigroks_own_messages_are_logged_when_asked_for() {
    let lab = Lab::new(&SERVED, "");
    let text =
        super::printed(0, lab.command("doctor --rig rig.yaml").env("RUST_LOG", "libsigrok=trace").output().unwrap());
    let logged = |level: &str, words: &str| text.lines().any(|line| line.contains(level) && line.contains(words));
    assert!(logged("DEBUG libsigrok", "BeagleLogic device found") && logged("TRACE libsigrok", "*IDN?"), "{text}");
}
