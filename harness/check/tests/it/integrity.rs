//! Overshoot, runts and spikes, which only single samples show.

use guardband_check::Options;
use guardband_check::results::{CaseResult, Outcome, Verdict};
use guardband_decode::{Bus, Role};
use guardband_trace::Farads;

use crate::support::*;
use crate::traffic::Host;

const VDD: f64 = 2.8;
const SCOPE_RATE: f64 = 5e8;

/// A module, its bus, and a line of it whose edges the module acts on.
const CLOCKS: [(&str, Bus, Role); 5] = [
    (UN, Bus::I2c, Role::Scl),
    ("i2c-standard", Bus::I2c, Role::Scl),
    (HP, Bus::Spi, Role::Sclk),
    (WAVESHARE, Bus::I8080, Role::Wr),
    (BREAKOUT, Bus::M6800, Role::E),
];

/// Three commands, with one line on a scope.
fn on_a_scope(bus: Bus, line: Role) -> Signals {
    let mut signals = Host::new(bus).commands(&hex("AE A6 E3")).done();
    signals.analog.insert(line, (Shape { noise: 0.02, ..Shape::to(VDD, 10.0) }, SCOPE_RATE));
    signals
}

/// Takes a line to `volts` for `length`, beginning `delay` after its second edge of one direction.
fn disturb(signals: &mut Signals, line: Role, after_rise: bool, delay: f64, length: f64, volts: f64) -> f64 {
    let at = signals.edges(line, after_rise)[1] + delay;
    signals.hold(line, at, at + length, volts / VDD);
    at
}

fn checked(signals: &Signals, module: &str, bus: Bus) -> CaseResult {
    signals.check(module, bus, SCOPE_RATE, &at_vdd(VDD))
}

#[test]
fn clean_lines_pass_both_rules() {
    for (module, bus, line) in CLOCKS {
        let case = checked(&on_a_scope(bus, line), module, bus);
        expect(&case, "level.abs-max", Verdict::Pass);
        expect(&case, "level.runt", Verdict::Pass);
    }
}

#[test]
fn one_overshoot_or_undershoot_breaks_the_absolute_maximum() {
    for (module, bus, line) in CLOCKS {
        for (after_rise, volts) in [(true, 4.0), (false, -1.0)] {
            let mut signals = on_a_scope(bus, line);
            let at = disturb(&mut signals, line, after_rise, 12.0, 20.0, volts);
            let case = checked(&signals, module, bus);
            assert_eq!(broken(&case), ["level.abs-max"], "{module} {volts}");
            let found = rule(&case, "level.abs-max");
            let worst = found.worst.unwrap();
            assert!((worst.value - volts).abs() < 0.03 && (worst.at * 1e9 - at).abs() < 25.0, "{worst:?}");
            assert!(found.waveform.is_some());
        }
    }
}

#[test]
fn five_volt_logic_on_a_3_3_volt_part_fails_on_any_bus() {
    for (module, bus, line) in CLOCKS {
        let mut signals = on_a_scope(bus, line);
        signals.analog.get_mut(&line).unwrap().0.high = 5.0;
        let case = signals.check(module, bus, SCOPE_RATE, &at_vdd(3.3));
        expect(&case, "level.abs-max", Verdict::Fail);
        assert_eq!(case.verdict, Outcome::Fail);
    }
}

#[test]
fn a_pulse_that_stops_between_the_levels_is_a_runt() {
    for (module, bus, line) in CLOCKS {
        for (after_rise, volts) in [(false, 0.42 * VDD), (true, 0.58 * VDD)] {
            let mut signals = on_a_scope(bus, line);
            disturb(&mut signals, line, after_rise, 200.0, 80.0, volts);
            let case = checked(&signals, module, bus);
            assert_eq!(broken(&case), ["level.runt"], "{module} {volts}");
            let found = rule(&case, "level.runt");
            assert_contains(&found.reason, &format!("{} turns back", line.pin()));
            assert!(found.violations == 1 && found.waveform.is_some());
        }
    }
}

#[test]
fn an_edge_that_turns_back_is_a_runt() {
    for (module, bus, line) in CLOCKS {
        let mut signals = on_a_scope(bus, line);
        let edge = disturb(&mut signals, line, true, 0.0, 60.0, 0.65 * VDD);
        signals.hold(line, edge + 60.0, edge + 120.0, 0.38);
        let case = checked(&signals, module, bus);
        expect(&case, "level.runt", Verdict::Fail);
        let causes = case.rules.iter().filter(|rule| rule.is_broken() && rule.follows_from.is_none());
        assert_eq!(causes.map(|rule| rule.id.as_str()).collect::<Vec<_>>(), ["level.runt"], "{module}");
    }
}

#[test]
fn a_runt_on_sda_counts_only_while_scl_is_high() {
    for (scl_is_high, verdict) in [(true, Verdict::Fail), (false, Verdict::Pass)] {
        let mut signals = on_a_scope(Bus::I2c, Role::Sda);
        // The third bit of the address is a one, like its neighbours.
        let at = signals.edges(Role::Scl, scl_is_high)[2] + 2.0 * US;
        signals.hold(Role::Sda, at, at + 200.0, 0.58);
        expect(&checked(&signals, UN, Bus::I2c), "level.runt", verdict);
    }
}

#[test]
fn noise_ringing_and_slow_edges_are_neither_runts_nor_overshoot() {
    for (module, bus, line) in CLOCKS {
        for (edge, noise) in [(10.0, 0.15), (400.0, 0.02), (400.0, 0.15)] {
            let mut signals = on_a_scope(bus, line);
            signals.analog.get_mut(&line).unwrap().0 = Shape { noise, ..Shape::to(VDD, edge) };
            let case = checked(&signals, module, bus);
            assert!(!failed(&case).iter().any(|id| id.starts_with("level.")), "{module} {edge} {noise}");
        }
        let mut signals = on_a_scope(bus, line);
        let edge = disturb(&mut signals, line, true, 12.0, 20.0, VDD + 0.2);
        signals.hold(line, edge + 20.0, edge + 40.0, 0.85);
        assert_eq!(failed(&checked(&signals, module, bus)), Vec::<&str>::new());
    }
}

#[test]
fn a_runt_is_found_however_the_capture_is_cut_into_blocks() {
    let mut signals = on_a_scope(Bus::Spi, Role::Sclk);
    disturb(&mut signals, Role::Sclk, false, 200.0, 80.0, 0.42 * VDD);
    let whole = checked(&signals, HP, Bus::Spi);
    for block in [70.0, 1100.0, 9.0 * US] {
        signals.block = Some(block);
        let cut = checked(&signals, HP, Bus::Spi);
        for id in ["level.runt", "level.abs-max"] {
            let summary = |case: &CaseResult| (rule(case, id).verdict, rule(case, id).count, rule(case, id).worst);
            assert_eq!(summary(&cut), summary(&whole), "{id} {block}");
        }
    }
}

/// A spec whose inputs suppress spikes of up to 50 ns (UM10204 table 10), the line of a spike, and whether SCL is high.
pub const SPIKES: [(&str, Role, bool); 3] =
    [("i2c-fast", Role::Scl, false), ("i2c-fast", Role::Scl, true), ("i2c-fast-plus", Role::Sda, true)];

#[test]
fn a_spike_that_the_inputs_suppress_changes_neither_bytes_nor_timing() {
    for (module, line, scl_is_high) in SPIKES {
        let spiked = |width: f64, module: &str| {
            let mut signals = Host::new(Bus::I2c).commands(&hex("AE A6")).done();
            signals.flip(line, signals.edges(Role::Scl, scl_is_high)[20] + 2.0 * US, width);
            signals.check(module, Bus::I2c, 1e9, &at_vdd(3.3))
        };
        let suppressed = spiked(45.0, module);
        assert_eq!((failed(&suppressed), suppressed.verdict), (vec!["i2c.spike"], Outcome::Pass));
        assert!((rule(&suppressed, "i2c.spike").worst.unwrap().value - 45e-9).abs() < 1.1e-9);
        let too_wide = spiked(55.0, module);
        assert_eq!(too_wide.verdict, Outcome::Fail);
        expect(&too_wide, "i2c.spike", Verdict::Pass);
        // Standard-mode promises no filter.
        assert_eq!(spiked(45.0, "i2c-standard").verdict, Outcome::Fail);
    }
}

/// The largest Cb in picofarads, from UM10204 table 11 and from the Waveshare sheet's I2C table.
pub const CAPACITANCES: [(&str, f64); 4] =
    [("i2c-standard", 400.0), ("i2c-fast", 400.0), ("i2c-fast-plus", 550.0), (WAVESHARE, 400.0)];

#[test]
fn a_stated_bus_capacitance_is_held_against_its_limit() {
    for (module, limit) in CAPACITANCES {
        let stated = |picofarads: Option<f64>| {
            let options = Options { bus_capacitance: picofarads.map(|value| Farads(value * 1e-12)), ..at_vdd(3.3) };
            Host::new(Bus::I2c).commands(&[0xAE]).done().check(module, Bus::I2c, 24e6, &options)
        };
        expect(&stated(Some(limit)), "i2c.bus-capacitance", Verdict::Pass);
        assert_eq!(broken(&stated(Some(limit + 1.0))), ["i2c.bus-capacitance"]);
        expect(&stated(None), "i2c.bus-capacitance", Verdict::NotMeasured);
    }
}
