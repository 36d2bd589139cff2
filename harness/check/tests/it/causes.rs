//! A cause is named once, and the failures that follow from it point to it.

use guardband_check::results::{CaseResult, Outcome, RuleResult, Verdict};
use guardband_decode::{Bus, Role, Supply};

use crate::boot::Boot;
use crate::support::*;
use crate::traffic::Host;

/// The one failed rule that follows from no other. Every other failure must point to it.
#[track_caller]
fn only_cause(case: &CaseResult) -> &RuleResult {
    let failures = || case.rules.iter().filter(|rule| rule.verdict == Verdict::Fail);
    let causes: Vec<&RuleResult> = failures().filter(|rule| rule.follows_from.is_none()).collect();
    let ids: Vec<&str> = causes.iter().map(|rule| rule.id.as_str()).collect();
    assert_eq!(ids.len(), 1, "{} on {}: {ids:?}", case.module, case.bus);
    assert!(failures().filter_map(|rule| rule.follows_from.as_deref()).all(|id| id == ids[0]));
    causes[0]
}

/// The start-up of a common SSD1306 driver.
fn start_up(host: &mut Host) -> &mut Host {
    host.commands(&hex("AE D5 80 A8 3F D3 00 40 8D 14 20 00 A1 C8 DA 12 81 CF D9 F1 DB 30 A4 A6"));
    host.data(&[0; 1024]).commands(&[0xAF]).draw()
}

#[test]
fn a_reset_that_is_never_released_is_named_on_any_bus() {
    for &bus in Bus::ALL {
        let mut host = Host::new(bus);
        host.signals.set(Role::Res, 0.0, false);
        host.acks = false;
        let case = start_up(host.wait(MS)).done().check(BREAKOUT, bus, 1e8, &at_vdd(3.0));
        let cause = only_cause(&case);
        assert_eq!(cause.id, "reset.quiet");
        assert_contains(&cause.cause, "RES# is low when the host begins to send");
        assert!(!format!("{} {:?}", case.reason, case.context.pass_blockers).contains("address"));
    }
}

#[test]
fn a_set_up_that_comes_too_soon_is_named() {
    for module in [BREAKOUT, UN] {
        let mut host = Host::new(Bus::I2c);
        host.write_to(0x3C, &hex("00 AE A8 1F DA 02 8D 14"), false).wait(20.0 * MS).commands(&[0xAF]).draw();
        let case = host.done().check(module, Bus::I2c, 24e6, &cold());
        let cause = only_cause(&case);
        assert_eq!(cause.id, "i2c.ack");
        assert_contains(&cause.cause, "the host speaks too soon");
        // A module that goes on refusing now and then has another fault.
        let case = host.write_to(0x3C, &hex("00 A6"), false).done().check(module, Bus::I2c, 24e6, &cold());
        assert_eq!((only_cause(&case).id.as_str(), only_cause(&case).cause.as_str()), ("i2c.ack", ""));
    }
}

#[test]
fn an_address_shifted_by_one_bit_is_named() {
    for (module, sent, words) in [
        (BREAKOUT, 0x78, "78, the 8-bit form of 3C"),
        (WAVESHARE, 0x7A, "7A, the 8-bit form of 3D"),
        ("i2c-fast", 0x78, "78, the 8-bit form of 3C"),
        (UN, 0x1E, "3C shifted right"),
    ] {
        let mut host = Host::new(Bus::I2c);
        host.write_to(sent, &[], false).wait(MS).write_to(sent, &[], false);
        let case = host.done().check(module, Bus::I2c, 24e6, &at_vdd(3.0));
        assert_eq!(case.verdict, Outcome::Inconclusive);
        assert_contains(&case.reason, words);
    }
}

#[test]
fn swapped_leads_are_named_and_nothing_is_failed_on_them() {
    for (bus, first, second) in [
        (Bus::I2c, Role::Scl, Role::Sda),
        (Bus::Spi, Role::Sclk, Role::Sdin),
        (Bus::Spi, Role::Sclk, Role::Cs),
        (Bus::Spi, Role::Cs, Role::Res),
        (Bus::I8080, Role::Wr, Role::Rd),
    ] {
        let mut host = Host::new(bus);
        host.signals.set(Role::Res, 0.0, false);
        let mut signals = start_up(host.wait(MS).line(Role::Res, true).wait(MS)).done();
        assert_eq!(signals.check(BREAKOUT, bus, 1e8, &cold()).verdict, Outcome::Pass);
        signals.swap(first, second);
        let case = signals.check(BREAKOUT, bus, 1e8, &cold());
        assert_eq!((case.verdict, failed(&case)), (Outcome::Inconclusive, vec![]), "{first} {second}");
        assert_contains(&case.reason, &format!("{} and {} look swapped", first.pin(), second.pin()));
    }
}

#[test]
fn dc_that_moves_inside_a_byte_is_named() {
    for (module, bus, clock, words) in [
        (BREAKOUT, Bus::Spi, Role::Sclk, "D/C# moves inside the byte AF"),
        (WAVESHARE, Bus::Spi, Role::Sclk, "D/C# moves inside the byte AF"),
        (BREAKOUT, Bus::I8080, Role::Wr, "D/C#"),
    ] {
        let mut host = Host::new(bus);
        let sent = host.commands(&hex("AE A6")).commands(&[0xAF]).signals.now;
        let mut signals = host.data(&[0x5A; 32]).done();
        let clocks = signals.edges(clock, false);
        let inside = clocks.iter().filter(|at| **at < sent).nth_back(if bus == Bus::Spi { 4 } else { 0 }).unwrap();
        signals.hold(Role::Dc, inside + 300.0, f64::MAX, 1.0);
        let case = signals.check(module, bus, 1e8, &cold());
        expect(&case, "screen.dark", Verdict::Fail);
        let cause = only_cause(&case);
        assert_contains(&format!("{} {} {}", cause.cause, cause.reason, cause.title), words);
    }
}

#[test]
fn a_stop_after_the_control_byte_is_named() {
    for module in [BREAKOUT, UN, WAVESHARE] {
        let mut host = Host::new(Bus::I2c);
        for payload in ["AE", "A8 1F", "DA 02", "A1", "C8", "AF"] {
            host.i2c_write(&[0x00]).stop().i2c_write(&hex(payload)).stop();
        }
        let case = host.done().check(module, Bus::I2c, 24e6, &cold());
        assert_eq!(case.verdict, Outcome::Fail);
        assert_contains(&only_cause(&case).cause, "the transfer ends after the control byte");
    }
}

/// Sends commands with SDIN changing `delay` after the edge on which the SPI mode shifts.
fn in_spi_mode(mode: u8, delay: f64) -> Signals {
    let idles_high = mode >= 2;
    let shifts_on_first_edge = mode % 2 == 1;
    let mut host = Host::new(Bus::Spi);
    host.signals.steps.insert(Role::Sclk, vec![(0.0, f64::from(u8::from(idles_high)))]);
    for byte in hex("AE D5 80 81 5A D9 22 40 A1 C8 DB 20 A4 A6") {
        host.line(Role::Cs, false).wait(US);
        for bit in (0..8).rev() {
            let shifts = host.signals.now + if shifts_on_first_edge { 500.0 } else { 0.0 };
            host.signals.set(Role::Sdin, shifts + delay, byte >> bit & 1 == 1);
            host.wait(500.0).line(Role::Sclk, !idles_high).wait(500.0).line(Role::Sclk, idles_high);
        }
        host.wait(US).line(Role::Cs, true).wait(US);
    }
    host.done()
}

#[test]
fn the_wrong_spi_mode_is_named() {
    for module in [BREAKOUT, HP] {
        for mode in [0, 3] {
            assert_eq!(in_spi_mode(mode, 5.0).check(module, Bus::Spi, 1e9, &cold()).verdict, Outcome::Pass);
        }
        for mode in [1, 2] {
            let case = in_spi_mode(mode, 5.0).check(module, Bus::Spi, 1e9, &cold());
            assert_contains(&only_cause(&case).cause, &format!("as in SPI mode {mode}"));
        }
        let mut tied = in_spi_mode(1, 5.0);
        tied.hold(Role::Cs, 0.0, f64::MAX, 0.0);
        let case = tied.check(module, Bus::Spi, 1e9, &cold());
        assert_contains(&case.context.pass_blockers[0].reason, "as in SPI mode 1");
        // A slow output meets the hold time, and every bit is still read one clock late.
        assert_ne!(in_spi_mode(1, 40.0).check(module, Bus::Spi, 1e9, &cold()).verdict, Outcome::Pass);
    }
}

#[test]
fn a_remedy_fits_the_direction_of_the_failure() {
    let remedy = |id: &'static str, value: f64| {
        let case = Boot::new(UN, Supply::External).with(id, value).check();
        expect(&case, id, Verdict::Fail);
        rule(&case, id).remedy.clone()
    };
    assert_contains(&remedy("vdd.range", 3.6), "Lower");
    assert_contains(&remedy("vcc.range", 6.0), "Raise");
    assert_contains(&remedy("reset.pulse", US), "Wait");

    let mut boot = Boot::new(UN, Supply::External).with("reset.pulse", 5.0 * MS);
    boot.module = load_text(&format!(
        "format: 1\nid: own\ntitle: Own\nextends: [{UN}]\nrules: {{ reset.pulse: {{ max: 1 ms }} }}"
    ));
    let case = boot.check();
    expect(&case, "reset.pulse", Verdict::Fail);
    let too_long = &rule(&case, "reset.pulse").remedy;
    assert!(too_long.contains("sooner") && !too_long.contains("Wait"), "{too_long}");
}
