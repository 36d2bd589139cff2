//! A logic lead on a rail that holds its charge is a rig fault, and never a broken power sequence.

use super::examples::{MODULE, example};

/// What is printed for one case of a good module, on the `fx2` example with these changes.
#[track_caller]
fn run(code: i32, case: &str, changes: &[(&str, &str)]) -> String {
    let lab = example("fx2", &[changes, &[("name: fx2", "name: fx2\nretries: 0")]].concat());
    lab.expect(code, &format!("run {MODULE} {case} --rig rig.yaml")) + &lab.read("guardband-out/results.json")
}

#[test]
fn a_lead_on_floating_vbat_is_sent_to_the_enable_pin() {
    let text = run(4, "cold-boot", &[("D6: P0.30", "D6: vbat")]);
    assert!(text.contains("was still high") && text.contains("its enable pin P0.30"), "{text}");
}

#[test]
fn so_is_a_lead_that_falls_late() {
    // VDD holds it up through a diode, so even with a discharge path it falls only when VDD does.
    let drained = ("vbat: { capacitance: 4.8 uF }", "vbat: { capacitance: 4.8 uF, discharge: 100 ohm }");
    let text = run(4, "cold-boot", &[("D6: P0.30", "D6: vbat"), drained]);
    assert!(text.contains("fell at least") && text.contains("its enable pin P0.30"), "{text}");
}

#[test]
fn a_restart_that_vdd_did_not_follow_is_in_the_report() {
    let text = run(0, "power-down", &[(", discharge: 330 ohm", "")]);
    assert!(text.contains("the next start was not cold"), "{text}");
}

#[test]
fn a_vdd_channel_that_is_high_from_the_start_is_no_cold_start() {
    let text = run(4, "cold-boot", &[(" D5: VDD,", "")]);
    assert!(text.contains("VDD on channel `P8_42` of instrument `logic` was already high"), "{text}");
}
