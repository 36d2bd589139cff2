//! A pass needs evidence that the part was at work.

use guardband_check::results::{CaseResult, Outcome, Verdict};
use guardband_check::{Criteria, Options, WaiverRule, judge};
use guardband_decode::{Bus, Role, Supply};

use crate::boot::Boot;
use crate::support::*;
use crate::traffic::Host;

#[track_caller]
fn assert_undecided(case: &CaseResult, reason: &str) {
    assert_eq!(case.verdict, Outcome::Inconclusive, "{} on {}: {}", case.module, case.bus, case.reason);
    assert_contains(&case.reason, reason);
}

/// A bus on which only the lines that idle high are high.
fn idle(bus: Bus, time: f64) -> Host {
    let mut host = Host::new(bus);
    host.signals.set(Role::Res, 0.0, true);
    host.wait(time);
    host
}

#[test]
fn a_board_without_power_does_not_pass_on_any_bus() {
    for &bus in Bus::ALL {
        let mut signals = idle(bus, 50.0 * MS).done();
        signals.steps.values_mut().for_each(|steps| steps[0].1 = 0.0);
        signals.put(Role::Vdd, 0.0, 0.0);
        signals.analog.insert(Role::Vdd, (Shape { noise: 0.005, ..Shape::to(1.0, US) }, 1e4));
        let case = signals.check(BREAKOUT, bus, 24e6, &Options::default());
        expect(&case, "vdd.abs-max", Verdict::Pass);
        assert_undecided(&case, "VDD never comes into its range");
    }
}

#[test]
fn firmware_that_hangs_after_its_reset_pulse_does_not_pass_on_any_bus() {
    for &bus in Bus::ALL {
        let mut host = idle(bus, MS);
        host.line(Role::Res, false).wait(50.0 * US).line(Role::Res, true).wait(50.0 * MS);
        let case = host.done().check(WAVESHARE, bus, 24e6, &at_vdd(3.0));
        expect(&case, "reset.pulse", Verdict::Pass);
        assert_undecided(&case, "there is no transfer");
    }
}

#[test]
fn a_bus_on_which_nobody_answers_does_not_pass() {
    for module in ["i2c-standard", "i2c-fast", "i2c-fast-plus"] {
        let mut host = Host::new(Bus::I2c);
        host.write_to(0x50, &[], false).wait(MS).write_to(0x68, &[], false);
        let case = host.done().check(module, Bus::I2c, 24e6, &at_vdd(3.3));
        expect(&case, "i2c.cycle", Verdict::Pass);
        assert_undecided(&case, "no address is acknowledged (the host tries 50, 68)");

        let case = host.write_to(0x76, &[0xD0], true).done().check(module, Bus::I2c, 24e6, &at_vdd(3.3));
        assert_eq!(case.verdict, Outcome::Pass);
        assert_contains(&case.context.warnings.join(" "), "transfers to 50, 68 are refused");
    }
}

#[test]
fn traffic_for_another_device_is_no_sign_of_life() {
    let signals = Host::new(Bus::I2c).write_to(0x50, &[0x00, 0x10], true).done();
    let case = signals.check(UN, Bus::I2c, 24e6, &at_vdd(3.0));
    assert_undecided(&case, "no transfer goes to 3C, but 50 answers");

    let mut signals = Host::new(Bus::Spi).commands(&hex("AE A6 E3")).done();
    signals.hold(Role::Cs, 0.0, f64::MAX, 1.0);
    assert_undecided(&signals.check(HP, Bus::Spi, 1e8, &at_vdd(3.0)), "CS# stays high");
}

#[test]
fn a_module_whose_acknowledge_is_not_wired_passes_under_a_waiver() {
    let mut host = Host::new(Bus::I2c);
    host.acks = false;
    let mut case = host.commands(&hex("AE A8 1F")).done().check(UN, Bus::I2c, 24e6, &at_vdd(3.0));
    assert_eq!(broken(&case), ["i2c.ack"]);
    let waiver = WaiverRule { rule: "i2c.ack".into(), reason: "SDAout is open".into(), bound: None };
    judge(&mut case, &Criteria { waivers: vec![waiver], ..Criteria::default() });
    assert_eq!(case.verdict, Outcome::Pass);
}

#[test]
fn sda_that_stays_low_is_a_stuck_bus() {
    for module in [UN, BREAKOUT, WAVESHARE, "i2c-standard"] {
        let mut host = Host::new(Bus::I2c);
        host.commands(&[0xAE]).i2c_write(&[0x00]);
        let acknowledge = host.signals.now - US;
        let mut signals = host.wait(80.0 * MS).done();
        let case = signals.check(module, Bus::I2c, 24e6, &at_vdd(3.0));
        assert_eq!(broken(&case), ["i2c.stuck"], "{module}");
        assert!(rule(&case, "i2c.stuck").waveform.is_some());

        // The same acknowledge, cut off by the end of the capture, is no fault.
        signals.now = acknowledge + MS;
        assert_eq!(broken(&signals.check(module, Bus::I2c, 24e6, &at_vdd(3.0))), Vec::<&str>::new());
    }
}

#[test]
fn a_bus_that_the_host_frees_again_is_not_stuck() {
    let mut host = Host::new(Bus::I2c);
    host.i2c_write(&[0x00]).wait(80.0 * MS).recovery_clocks(9).commands(&[0xAE]);
    expect(&host.done().check(BREAKOUT, Bus::I2c, 24e6, &at_vdd(3.0)), "i2c.stuck", Verdict::Pass);
}

#[test]
fn a_long_run_of_zero_bytes_is_not_a_stuck_bus() {
    // 400 bytes take 43 ms, with SDA low throughout.
    let signals = Host::new(Bus::I2c).data(&[0; 400]).done();
    expect(&signals.check(BREAKOUT, Bus::I2c, 24e6, &at_vdd(3.0)), "i2c.stuck", Verdict::Pass);
}

#[test]
fn a_clock_stretch_that_never_ends_does_not_pass() {
    let stretched = |ends: bool| {
        let mut host = Host::new(Bus::I2c);
        host.write_to(0x40, &[0xE7], true).i2c_write(&[0xE3]).line(Role::Scl, false).wait(70.0 * MS);
        if ends {
            host.i2c_byte(0x66, false, true).stop();
        }
        host.done().check("i2c-standard", Bus::I2c, 24e6, &at_vdd(3.3))
    };
    assert_eq!(stretched(true).verdict, Outcome::Pass);
    assert_undecided(&stretched(false), "record longer");
    expect(&stretched(false), "i2c.stuck", Verdict::Inconclusive);
}

#[test]
fn drawing_on_a_panel_that_is_never_switched_on_is_reported_on_any_bus() {
    for &bus in Bus::ALL {
        let drawn = |commands: &str, options: &Options| {
            let signals = Host::new(bus).commands(&hex(commands)).draw().wait(MS).done();
            signals.check(BREAKOUT, bus, 1e8, options)
        };
        let dark = drawn("AE 8D 14", &cold());
        assert_eq!((failed(&dark), dark.verdict), (vec!["screen.dark"], Outcome::Pass), "{bus}");
        expect(&drawn("AE 8D 14 AF", &cold()), "screen.dark", Verdict::Pass);
        // A capture that begins later may have missed display-on.
        expect(&drawn("E3", &at_vdd(3.0)), "screen.dark", Verdict::NotMeasured);
    }
}

#[test]
fn drawing_after_a_reset_without_a_new_set_up_is_reported() {
    for module in [UN, HP] {
        let reset_and_draw = |host: &mut Host| {
            host.line(Role::Res, false).wait(50.0 * US).line(Role::Res, true).wait(MS).draw();
        };
        let case = Boot::new(module, Supply::External).after("display-on", reset_and_draw).check();
        expect(&case, "screen.dark", Verdict::Fail);
        assert_contains(&rule(&case, "screen.dark").reason, "after a reset");
    }
}

#[test]
fn a_clock_that_stops_under_moving_data_does_not_pass() {
    for (bus, clock) in [(Bus::Spi, Role::Sclk), (Bus::I8080, Role::Wr), (Bus::M6800, Role::E)] {
        let mut host = Host::new(bus);
        let stops = host.commands(&hex("AE A6")).signals.now;
        let mut signals = host.data(&[0x55; 64]).done();
        signals.hold(clock, stops, f64::MAX, signals.value(clock, stops));
        assert_undecided(&signals.check(BREAKOUT, bus, 1e8, &at_vdd(3.0)), "while the data goes on changing");
    }
}

#[test]
fn a_bus_that_ends_with_scl_low_does_not_pass_while_it_has_power() {
    let ended = |low: &[Role], vdd_is_captured: bool| {
        let mut host = Host::new(Bus::I2c);
        let mut signals = host.commands(&[0xAE]).wait(100.0 * MS).done();
        low.iter().for_each(|line| signals.set(*line, MS, false));
        if vdd_is_captured {
            signals.set(Role::Vdd, 0.0, true);
        }
        signals.check(BREAKOUT, Bus::I2c, 24e6, &at_vdd(3.0))
    };
    assert_undecided(&ended(&[Role::Scl], false), "SCL is held low");
    assert_undecided(&ended(&[Role::Scl, Role::Sda], true), "SCL is held low");
    // Without a VDD channel, this is how a board looks when it is switched off.
    assert_eq!(ended(&[Role::Scl, Role::Sda], false).verdict, Outcome::Pass);
}

#[test]
fn a_panel_rail_that_stays_low_on_a_logic_channel_does_not_pass() {
    for (supply, rail) in [(Supply::Pump, "VBAT"), (Supply::External, "VCC")] {
        let boot = Boot::new(BREAKOUT, supply).without("panel power");
        assert_undecided(&boot.check(), &format!("{rail} never comes up"));
    }
}

#[test]
fn a_data_line_or_strobe_that_never_moves_is_named() {
    let with_dead = |bus: Bus, line: Role, level: f64| {
        let mut signals = Host::new(bus).commands(&hex("AE A6 AF")).data(&[0x5A; 80]).done();
        signals.hold(line, 0.0, f64::MAX, level);
        signals.check(BREAKOUT, bus, 1e8, &cold())
    };
    assert_undecided(&with_dead(Bus::Spi, Role::Sdin, 0.0), "SDIN is low in the whole capture");
    assert_contains(&with_dead(Bus::I8080, Role::Wr, 0.0).context.warnings.join(" "), "WR# is low in the whole");
    assert_contains(&with_dead(Bus::M6800, Role::E, 1.0).context.warnings.join(" "), "E is high in the whole");
}
