//! Healthy boards whose captures look wrong at first sight.

use guardband_check::Options;
use guardband_check::results::{Outcome, Verdict};
use guardband_decode::Bus;
use guardband_trace::ClockError;

use crate::support::*;
use crate::traffic::Host;

#[test]
fn a_clock_at_its_limit_does_not_fail_for_the_analyzers_crystal() {
    for (module, bus, cycle) in [("i2c-fast", Bus::I2c, 2500.0), (UN, Bus::I2c, 2500.0), (WAVESHARE, Bus::Spi, 250.0)] {
        let id = format!("{bus}.cycle");
        let seen = |ppm: f64, timebase: Option<&str>| {
            let mut host = Host::new(bus).with("cycle", cycle).with("low", cycle * 0.56).with("high", cycle * 0.44);
            let mut signals = host.commands(&[0xAE]).data(&[0x5A; 400]).done();
            signals.speed_up(ppm);
            let timebase = timebase.map_or(ClockError::default(), |text| text.parse().unwrap());
            rule(&signals.check(module, bus, 1e9, &Options { timebase, ..at_vdd(3.3) }), &id).verdict
        };
        assert_eq!(seen(115.0, None), Verdict::Inconclusive, "{module}");
        assert_eq!(seen(5000.0, None), Verdict::Fail, "{module}");
        assert_eq!(seen(115.0, Some("10 ppm")), Verdict::Fail, "{module}");
        assert_eq!(seen(5000.0, Some("1 %")), Verdict::Inconclusive, "{module}");
    }
}

#[test]
fn a_clock_at_its_limit_is_not_told_to_sample_faster() {
    let mut host = Host::new(Bus::I2c).with("low", 1400.0).with("high", 1100.0);
    let mut signals = host.data(&[0x5A; 400]).done();
    signals.speed_up(115.0);
    let case = signals.check("i2c-fast", Bus::I2c, 24e6, &at_vdd(3.3));
    assert_contains(&rule(&case, "i2c.cycle").reason, "the clock runs at its limit");
    assert_eq!(rule(&case, "i2c.cycle").need, None);
}

/// A page write to an EEPROM, polls that it refuses, and perhaps one that it answers.
fn polled(refusals: usize, answers: bool) -> Host {
    let mut host = Host::new(Bus::I2c);
    host.write_to(0x50, &[0x00, 0x42], true);
    for _ in 0..refusals {
        host.wait(200.0 * US).write_to(0x50, &[], false);
    }
    if answers {
        host.write_to(0x50, &[0x00], true);
    }
    host
}

#[test]
fn refusals_that_end_in_an_acknowledge_are_polling() {
    let options = Options { address: Some(0x50), ..at_vdd(3.3) };
    for module in ["i2c-standard", "i2c-fast", "i2c-fast-plus"] {
        let verdict = |host: &mut Host| rule(&host.done().check(module, Bus::I2c, 24e6, &options), "i2c.ack").verdict;
        assert_eq!(verdict(&mut polled(12, true)), Verdict::Pass);
        assert_eq!(verdict(polled(12, false).wait(50.0 * MS)), Verdict::Fail);
        assert_eq!(verdict(&mut polled(200, false)), Verdict::Fail);
        // The capture ends while the write may still be going on.
        assert_eq!(verdict(&mut polled(3, false)), Verdict::Inconclusive);
    }
}

#[test]
fn a_display_is_never_busy() {
    let mut host = Host::new(Bus::I2c);
    host.commands(&[0xAE]).write_to(0x3C, &[], false).commands(&[0xA6]);
    assert_eq!(broken(&host.done().check(UN, Bus::I2c, 24e6, &at_vdd(3.0))), ["i2c.ack"]);
}

#[test]
fn a_capture_may_start_between_an_opcode_and_its_argument() {
    for &bus in Bus::ALL {
        // FF is the argument of a contrast command, and no opcode.
        let mut host = Host::new(bus);
        for byte in hex("FF A6 A4") {
            host.commands(&[byte]);
        }
        let case = host.done().check(BREAKOUT, bus, 1e8, &at_vdd(3.0));
        assert_eq!((failed(&case), case.verdict), (vec![], Outcome::Pass), "{bus}");
        expect(&host.done().check(BREAKOUT, bus, 1e8, &cold()), "command.valid", Verdict::Fail);
        // After a few known commands, the same byte can only be an opcode.
        let signals = host.commands(&hex("A6 A4 A6 A4 A6 A4")).commands(&[0xFF]).done();
        expect(&signals.check(BREAKOUT, bus, 1e8, &at_vdd(3.0)), "command.valid", Verdict::Fail);
    }
}
