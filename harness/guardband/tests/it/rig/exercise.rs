//! `doctor --exercise`, on example rigs with no module whose benches are not built as their files say.

use super::Lab;
use super::examples::{MODULE, example, renamed};

fn empty(name: &str, changes: &[(&str, &str)]) -> Lab {
    example(name, &[changes, &[("virtual:\n", "virtual:\n  module: absent\n")]].concat())
}

/// What it prints, with runs of spaces closed up.
#[track_caller]
fn exercise(lab: &Lab, code: i32) -> String {
    let text = lab.expect(code, &format!("doctor --rig rig.yaml --module {MODULE} --exercise"));
    text.lines().map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ") + "\n").collect()
}

#[track_caller]
fn assert_has(text: &str, words: &[&str]) {
    for words in words {
        assert!(text.contains(&renamed(words)), "no `{words}` in:\n{text}");
    }
}

/// The number that follows `words`.
#[track_caller]
fn figure(text: &str, words: &str) -> f64 {
    text.split_once(words).expect(text).1.split_whitespace().next().unwrap().parse().unwrap()
}

fn corrections(text: &str) -> Vec<&str> {
    text.lines().skip_while(|line| !line.starts_with("Corrections to rig.yaml")).skip(1).collect()
}

#[test]
fn a_sound_rig_passes_with_its_rails_timed() {
    let lab = empty("scope", &[("virtual:\n", "virtual:\n  log: rails.log\n")]);
    let text = exercise(&lab, 0);
    assert_has(
        &text,
        &[
            "ok logic scl P1.01 (scl and sclk) is on channel `D0`",
            "ok logic sync P0.31 (sync) is on channel `D7`",
            "ok logic vbat VBAT is on channel `D6`",
            "ok logic vcc VCC was switched on and off",
            "ok scope sda P1.02 (sda and sdin) is on channel `CH2`",
            "ok scope sync P0.31 (sync) is on channel `CH3`",
            "ok instrument meters not exercised",
        ],
    );
    // 330 Ω and 4.8 µF take ln 2 of 1.584 ms, which is 1.098 ms, to fall from 2.8 V to the threshold.
    assert!((figure(&text, "and decays in") - 1.098).abs() < 0.03, "{text}");
    assert!(figure(&text, "ok logic rate 24 MHz is").abs() < 10.0, "{text}");
    assert_eq!(corrections(&text), [""; 0]);
    lab.assert_safe_and_free();
}

#[test]
fn crossed_leads_and_a_fast_clock_get_corrections_that_mend_the_rig() {
    let miswired = [
        ("D0: P1.01, D1: P1.02", "D0: P1.02, D1: P1.01"),
        ("D2: P1.10, ", "D7: P1.10, "),
        ("D5: VDD, D6: P0.30, D7: P0.31 }", "D5: P0.30, D6: VDD }, rate: 24.024 MHz"),
    ];
    let text = exercise(&empty("fx2", &miswired), 4);
    assert_has(&text, &["FAULT logic res P1.10 (res) is on channel `D7`, not on `D2`", "ok logic dc"]);
    assert!((figure(&text, "FAULT logic rate 24 MHz is") - 1000.0).abs() < 10.0, "{text}");
    let moves =
        [("vdd", 5, 6), ("vbat", 6, 5), ("scl", 0, 1), ("sclk", 0, 1), ("sda", 1, 0), ("sdin", 1, 0), ("res", 2, 7)];
    let expected = moves.map(|(role, _, to)| renamed(&format!("instruments.logic.channels.{role}: D{to}")));
    assert_eq!(corrections(&text), [&expected[..], &["timebase: 1050 ppm".into()]].concat());

    let edits = moves.map(|(role, from, to)| (format!(" {role}: D{from}"), format!(" {role}: D{to}")));
    let mut changes: Vec<(&str, &str)> = edits.iter().map(|(from, to)| (from.as_str(), to.as_str())).collect();
    changes.extend(miswired);
    changes.push(("name: fx2", "name: fx2\ntimebase: 1050 ppm"));
    exercise(&empty("fx2", &changes), 0);
}

#[test]
fn loose_leads_slow_rails_and_a_wrong_rate_are_each_named() {
    let faults = [
        ("D3: P1.11, ", ""),
        ("D4: P1.12", "D4: P1.03"),
        ("D6: P0.30, D7: P0.31 }", "D6: vbat }, rate: 24.5 MHz"),
        ("discharge: 330 ohm", "discharge: 47 kohm"),
    ];
    let text = exercise(&empty("fx2", &faults), 4);
    assert_has(
        &text,
        &[
            "no channel saw P1.11 (dc); `D3` stayed high, as an open input",
            "no channel saw P1.12 (cs); `D4` stayed low",
            "is still up 1 s after it is switched off\nnext: a rail that floats keeps its charge: put the lead on its enable pin P0.30",
            "give VDD the discharge path",
            "it samples at 24.5 MHz, not at the 24 MHz",
        ],
    );
    // 47 kΩ and 4.8 µF take 171 ms to the threshold, which the fast clock shows as 175 ms.
    assert!((figure(&text, "\ndischarge:") - 1747.0).abs() < 20.0, "{text}");
}

#[test]
fn crossed_probes_of_the_scope_are_found_within_its_one_record() {
    let text = exercise(&empty("scope", &[("CH1: P1.01, CH2: P1.02", "CH1: P1.02, CH2: P1.01")]), 4);
    let expected =
        ["scl: CH2", "sclk: CH2", "sda: CH1", "sdin: CH1"].map(|it| format!("instruments.scope.channels.{it}"));
    assert_eq!(corrections(&text), expected);
}

#[test]
fn an_analog_channel_gives_a_rails_voltage_and_times() {
    let text = exercise(&empty("virtual", &[]), 0);
    let (_, vbat) = text.split_once("ok meters vbat").expect(&text);
    // From 10 % to 90 % takes ln 9 of the model's time constants of 100 µs and 500 µs. A sample lasts 50 µs.
    assert!(
        (figure(vbat, "rises in") - 220.0).abs() <= 100.0 && (figure(vbat, "decays in") - 1.1).abs() <= 0.1,
        "{text}"
    );
    assert!((3.5..=4.2).contains(&figure(vbat, "` at")), "{text}");
}

#[test]
fn an_analog_channel_on_a_rail_that_keeps_its_charge_is_warned_of() {
    let floating = ("virtual:\n", "virtual:\n  rails: { vbat: { capacitance: 4.8 uF } }\n");
    let text = exercise(&empty("virtual", &[floating]), 4);
    assert_has(&text, &["FAULT meters vbat", "ok meters vcc", "the power-down rules fail unless it is below VDD"]);
}

#[test]
fn nothing_is_powered_if_a_part_does_not_answer_or_a_rail_is_too_high() {
    let lab = Lab::new(&[("virtual: { ", "virtual: { fault: analyzer-wrong-rate, ")], "");
    assert!(exercise(&lab, 4).contains("Nothing was exercised") && lab.rails().is_empty());
    let lab = Lab::new(&[("supply: bench, output: 1", "volts: 5 V")], "");
    assert!(exercise(&lab, 2).contains("absolute maximum") && lab.rails().is_empty());
}
