//! A Rigol DS1000Z on loopback, beside the virtual analyzer. This needs no libsigrok.

use guardband::results::{CaseResult, Verdict};

use super::Lab;

const SCOPE: &str = "  scope:
    driver: rigol-ds1000z
    conn: virtual
    rate: 250 MHz
    window: 240 us
    trigger: { on: sda, edge: falling }
    channels: { scl: CH1, sda: CH2 }
    sync: CH3
supplies:";
const ON_SYNC: (&str, &str) = ("on: sda, edge: falling", "on: sync, edge: rising");

fn lab(changes: &[(&str, &str)], cases: &str) -> Lab {
    Lab::new(&[&[("supplies:", SCOPE), ("rate: 25 MHz,", "rate: 25 MHz, sync: D7,")], changes].concat(), cases)
}

#[track_caller]
fn fault(changes: &[(&str, &str)]) -> String {
    let case = lab(changes, "").run(4, "").cases.remove(0);
    assert!(case.rules.is_empty());
    case.reason
}

fn verdict(case: &CaseResult, rule: &str) -> Verdict {
    case.rule(rule).unwrap().verdict
}

#[test]
fn its_record_gives_the_true_edges_and_levels_with_either_trigger() {
    let cases = "  - { name: slow, steps: [power-up, power-down], bench: { lines: { rise: 600 ns } } }
  - { name: weak, steps: [power-up, power-down], bench: { lines: { high: 0.65 } } }\n";
    for changes in [&[][..], &[ON_SYNC]] {
        let results = lab(changes, cases).run(1, "");
        let [good, slow, weak] = &results.cases[..] else { panic!("three cases") };
        assert_eq!([verdict(good, "i2c.rise"), verdict(good, "level.high")], [Verdict::Pass; 2]);
        assert_eq!([verdict(slow, "i2c.rise"), verdict(weak, "level.high")], [Verdict::Fail; 2]);
        // The model's lines rise in 100 ns, and its weak ones reach 0.65 of 2.8 V.
        for (case, rule, truth) in [(good, "i2c.rise", 100e-9), (weak, "level.high", 1.82)] {
            let worst = case.rule(rule).unwrap().worst.as_ref().unwrap();
            assert!((worst.low..=worst.high).contains(&truth), "{rule}: {worst:?}");
        }
        assert!(good.context.captures[1].alignment_error < 200e-9, "{:?}", good.context.captures);
    }
}

#[test]
fn a_record_of_less_than_a_byte_is_placed_though_every_transfer_begins_alike() {
    let results = lab(&[("240 us", "24 us")], "").run(0, "");
    assert_eq!(verdict(&results.cases[0], "level.low"), Verdict::Pass);
}

#[test]
fn a_record_longer_than_one_batch_is_read_whole() {
    let lab = lab(&[("240 us", "1200 us")], "");
    lab.run(0, "");
    let file = &lab.report().cases[0].context.captures[1].file;
    assert!(lab.expect(0, &format!("inspect guardband-out/{file}")).contains("1.2 ms"));
}

#[test]
fn with_no_trigger_the_last_users_record_is_not_taken() {
    let loose = "virtual: { instruments: { scope: { leads: { CH1: P1.01, CH3: P0.31 } } }, ";
    assert!(fault(&[("virtual: { ", loose)]).contains("its trigger never came"));
}

#[test]
fn a_clipped_level_gives_no_verdict_and_is_not_saved() {
    // At 200 mV a division around 1 V the converter ends near 2 V, which would fail VIH of 0.8 times 2.8 V.
    let lab = lab(&[("scl: CH1", "scl: { channel: CH1, range: [0.2 V, 1.8 V] }")], "");
    let case = lab.run(4, "").cases.remove(0);
    assert!(case.reason.contains("SCL on channel `CH1` is clipped at the top"), "{}", case.reason);
    assert!(case.rules.is_empty());
    assert!(case.context.captures.iter().all(|capture| capture.instrument.as_deref() != Some("scope")));
}

#[test]
fn a_range_on_any_other_analog_channel_finds_clipping_too() {
    let meter = "  meter: { driver: virtual, rate: 20 kHz, channels: { vdd: { channel: A0, range: [-1 V, 2.5 V] } } }\nsupplies:";
    let case = Lab::new(&[("supplies:", meter)], "").run(4, "").cases.remove(0);
    assert!(case.reason.contains("VDD on channel `vdd` is clipped at the top"), "{}", case.reason);
}

#[test]
fn doctor_names_what_the_scope_cannot_do() {
    let mistakes = [
        (("rate: 250 MHz", "rate: 500 MHz"), "samples at 250 MHz, not the 500 MHz"),
        (("scl: CH1", "scl: { channel: CH1, probe: 1, range: [2.9 V, 3.1 V] }"), "`:CHAN1:OFFS -3`, and reads back"),
    ];
    for (change, words) in mistakes {
        let text = lab(&[change], "").expect(4, "doctor --rig rig.yaml");
        assert!(text.contains(words), "{text}");
    }
}

#[cfg(feature = "sigrok")]
mod through_libsigrok {
    use super::*;

    /// The scope as the first release's example had it.
    const RIGOL_DS: [(&str, &str); 4] = [
        ("rigol-ds1000z", "rigol-ds"),
        ("trigger: { on: sda, edge: falling }", "align: sda\n    options: { timebase: 2 us, triggersource: CH2 }"),
        (
            "{ scl: CH1, sda: CH2 }\n    sync: CH3",
            "{ scl: { channel: CH1, analog: true }, sda: { channel: CH2, analog: true } }",
        ),
        ("250 MHz\n    window: 240 us", "50 MHz\n    window: 24 us"),
    ];

    #[test]
    fn a_driver_that_would_not_wait_is_a_fault_that_names_the_one_that_does() {
        let text = lab(&RIGOL_DS, "").expect(4, "doctor --rig rig.yaml");
        assert!(text.contains("does not wait") && text.contains("`driver: rigol-ds1000z`"), "{text}");
    }

    #[test]
    fn a_scopes_rate_is_judged_once_it_has_started() {
        // The driver reads the 1200 points of the screen.
        let slow = |rate| {
            let record = format!("{rate}\n    window: 600 ms");
            lab(
                &[&RIGOL_DS[..], &[("timebase: 2 us", "timebase: 100 ms"), ("50 MHz\n    window: 24 us", &record)]]
                    .concat(),
                "",
            )
        };
        let text = slow("2 kHz").expect(4, "doctor --rig rig.yaml");
        assert!(text.contains("not the 2 kHz asked for"), "{text}");
    }
}
