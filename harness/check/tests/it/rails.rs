//! Rails as they really are: noisy, rippling, slow, and on their limits.

use guardband_check::Options;
use guardband_check::results::{CaseResult, Verdict};
use guardband_decode::{Bus, Role, Supply};

use crate::boot::Boot;
use crate::support::*;

/// A start-up with analog rails, in which an off VCC floats as it should.
fn boot(supply: Supply, id: &'static str, volts: f64) -> Signals {
    let mut signals = Boot::new(UN, supply).with(id, volts).signals();
    signals.float_vcc(1.0);
    signals
}

/// Replaces what the rail does from `from` to `to` by a curve over the time since `from`.
fn redraw(signals: &mut Signals, rail: Role, (from, to): (f64, f64), curve: impl Fn(f64) -> f64) {
    signals.steps.get_mut(&rail).unwrap().retain(|step| step.0 < from || step.0 >= to);
    (0..)
        .map(|step| f64::from(step) * 100.0 * US)
        .take_while(|time| from + time < to)
        .for_each(|time| signals.put(rail, from + time, curve(time)));
}

fn checked(signals: &Signals) -> CaseResult {
    signals.check(UN, Bus::I2c, 24e6, &Options::default())
}

#[test]
fn a_rail_on_its_limit_never_fails_however_noisy() {
    for (id, volts) in [("vdd.range", 3.3), ("vdd.range", 1.65), ("vbat.range", 3.5), ("vbat.range", 4.2)] {
        for noise in [0.0, 0.004, 0.04] {
            let mut signals = boot(Supply::Pump, id, volts);
            Role::RAILS.iter().for_each(|rail| signals.analog.get_mut(rail).unwrap().0.noise = noise);
            let case = checked(&signals);
            assert_eq!(broken(&case), Vec::<&str>::new(), "{id} {volts} {noise}");
            expect(&case, id, if noise == 0.0 { Verdict::Pass } else { Verdict::Inconclusive });
        }
    }
}

#[test]
fn ripple_hides_no_level() {
    for (volts, verdict) in [(3.0, Verdict::Pass), (3.7, Verdict::Fail)] {
        for hertz in [100.0, 900.0] {
            let mut signals = boot(Supply::Pump, "vdd.range", volts);
            let span = signals.on_and_off(Role::Vdd);
            redraw(&mut signals, Role::Vdd, span, |time| {
                volts + 0.05 * (time * 1e-9 * hertz * std::f64::consts::TAU).sin()
            });
            expect(&checked(&signals), "vdd.range", verdict);
        }
    }
}

#[test]
fn the_delay_counts_from_when_vcc_is_in_range() {
    // 6.4 V is reached 30 ms × ln(5.2 / 0.8) after the switch, 105 ms before display-on.
    let slow = |time: f64| 7.2 - 5.2 * (-time / (30.0 * MS)).exp();
    let stepped = |time: f64| if time < 100.0 * MS { 5.5 } else { 8.0 };
    let dipped = |time: f64| if (50.0 * MS..95.0 * MS).contains(&time) { 4.0 } else { 8.0 };
    for (curve, delay) in [(&slow as &dyn Fn(f64) -> f64, 48.8e-3), (&stepped, 5e-3), (&dipped, 10e-3)] {
        let mut signals = boot(Supply::External, "vcc.range", 8.0);
        let span = signals.on_and_off(Role::Vcc);
        redraw(&mut signals, Role::Vcc, span, curve);
        let case = checked(&signals);
        expect(&case, "power.up-delay", Verdict::Fail);
        assert!((rule(&case, "power.up-delay").worst.unwrap().value - delay).abs() < 0.3e-3);
        assert_eq!(broken(&case).contains(&"vcc.range"), delay == 5e-3);
    }
}

#[test]
fn slow_noisy_ramps_and_a_spike_break_nothing() {
    let mut signals = boot(Supply::Pump, "vdd.range", 2.8);
    let (pump, off) = (signals.on_and_off(Role::Vcc), signals.on_and_off(Role::Vdd).1);
    redraw(&mut signals, Role::Vcc, pump, |time| 7.25 - 5.0 * (-time / (15.0 * MS)).exp());
    signals.now = off + 400.0 * MS;
    redraw(&mut signals, Role::Vdd, (off, off + 400.0 * MS), |time| 2.8 * (-time / (100.0 * MS)).exp());
    redraw(&mut signals, Role::Vcc, (off, off + 400.0 * MS), |time| (-time / (100.0 * MS)).exp());
    signals.put(Role::Vdd, 59.95 * MS, 0.0);
    signals.put(Role::Vdd, 60.05 * MS, 2.8);
    Role::RAILS.iter().for_each(|rail| signals.analog.get_mut(rail).unwrap().0.noise = 0.02);
    let case = checked(&signals);
    assert_eq!(broken(&case), Vec::<&str>::new());
    assert_eq!(rule(&case, "power.down-delay").count, 1);
}

#[test]
fn a_rail_that_the_lit_panel_needs_counts_though_it_never_rises() {
    let mut signals = Boot::new(UN, Supply::Pump).with("vdd.range", 3.3).with("vbat.range", 3.3).signals();
    assert!(broken(&checked(&signals)).contains(&"vbat.range"));

    // A dead pump, with the display left on.
    signals = Boot::new(UN, Supply::Pump).with("vcc.range", 2.4).without("display-off at the end").signals();
    let off = signals.on_and_off(Role::Vbat).1;
    for rail in [Role::Vcc, Role::Vbat] {
        signals.steps.get_mut(&rail).unwrap().retain(|step| step.0 < off - 16.0 * MS);
    }
    assert!(broken(&checked(&signals)).contains(&"vcc.range"));
}

#[test]
fn vdd_held_up_by_driven_lines_is_off() {
    let mut signals = Boot::new(UN, Supply::Pump).with("vdd.range", 2.8).without("release").signals();
    let off = signals.on_and_off(Role::Vdd).1;
    signals.now = off + 150.0 * MS;
    redraw(&mut signals, Role::Vdd, (off, off + 150.0 * MS), |_| 1.0);
    expect(&checked(&signals), "power.no-drive-when-off", Verdict::Fail);
}

#[test]
fn a_brief_excursion_of_a_settled_rail_breaks_its_range() {
    for (volts, length) in [(1.0, 200.0 * US), (3.8, MS)] {
        let mut signals = boot(Supply::Pump, "vdd.range", 2.8);
        signals.put(Role::Vdd, 60.05 * MS, volts);
        signals.put(Role::Vdd, 60.05 * MS + length, 2.8);
        let case = checked(&signals);
        assert_eq!((broken(&case), rule(&case, "vdd.range").worst.unwrap().value), (vec!["vdd.range"], volts));
    }
}

/// Each rail of a module, with the supply under which the part needs it and the sheet's lower limit.
const RAILS: [(&str, Supply, Role, f64); 5] = [
    (UN, Supply::External, Role::Vcc, 6.4),
    (UN, Supply::Pump, Role::Vbat, 3.5),
    (UN, Supply::Pump, Role::Vdd, 1.65),
    (HP, Supply::External, Role::Vcc, 8.5),
    (HP, Supply::Pump, Role::Vdd, 1.65),
];

/// A life cycle in which the panel is lit from 125 ms until after 420 ms, and the host draws at the end of that time.
fn long_life(module: &str, supply: Supply) -> Boot {
    Boot::new(module, supply).analog().after("display-on", |host| _ = host.wait(300.0 * MS).draw())
}

fn with_curve(boot: &Boot, rail: Role, span: (f64, Option<f64>), curve: impl Fn(f64, f64) -> f64) -> CaseResult {
    let mut signals = boot.signals();
    signals.float_vcc(1.0);
    let usual = signals.value(rail, 200.0 * MS);
    let (from, to) = (span.0, span.1.unwrap_or(signals.on_and_off(rail).1));
    signals.hold(rail, from, to, usual);
    redraw(&mut signals, rail, (from, to), |time| curve(usual, time));
    signals.check(&boot.module.id, boot.bus(), 24e6, &Options::default())
}

#[track_caller]
fn assert_fails_at(case: &CaseResult, rail: Role, volts: f64) {
    let id = format!("{rail}.range");
    expect(case, &id, Verdict::Fail);
    let worst = rule(case, &id).worst.unwrap().value;
    assert!((worst - volts).abs() < 0.02, "{} {id}: {worst} V, not {volts} V", case.module);
}

#[test]
fn a_rail_that_slides_down_and_stays_fails_with_its_lowest_value() {
    for (module, supply, rail, min) in RAILS {
        let slide = |usual: f64, time: f64| usual + (0.7 * min - usual) * (time / (200.0 * MS)).min(1.0);
        assert_fails_at(&with_curve(&long_life(module, supply), rail, (160.0 * MS, None), slide), rail, 0.7 * min);
    }
}

#[test]
fn of_two_dips_the_deeper_is_reported() {
    for (module, supply, rail, min) in RAILS {
        for (first, second) in [(0.9, 0.6), (0.6, 0.9)] {
            let dips = |usual: f64, time: f64| match (time / (10.0 * MS)) as u32 {
                0 => first * min,
                5 => second * min,
                _ => usual,
            };
            let case = with_curve(&long_life(module, supply), rail, (200.0 * MS, Some(300.0 * MS)), dips);
            assert_fails_at(&case, rail, 0.6 * min);
        }
    }
}

#[test]
fn ripple_that_leaves_the_range_fails_although_the_mean_is_inside() {
    for (rail, mean, peak) in [(Role::Vdd, 3.2, 0.25), (Role::Vbat, 3.65, -0.3)] {
        let boot = long_life(UN, Supply::Pump).with(if rail == Role::Vdd { "vdd.range" } else { "vbat.range" }, mean);
        let ripple = |usual: f64, time: f64| usual + peak * (time / (10.0 * MS) * std::f64::consts::TAU).sin();
        assert_fails_at(&with_curve(&boot, rail, (150.0 * MS, Some(400.0 * MS)), ripple), rail, mean + peak);
    }
}

#[test]
fn a_vdd_that_never_reaches_its_range_is_the_one_cause() {
    for module in [UN, HP] {
        let case = Boot::new(module, Supply::External).with("vdd.range", 1.4).signals();
        let case = case.check(module, Boot::new(module, Supply::External).bus(), 24e6, &Options::default());
        assert_fails_at(&case, Role::Vdd, 1.4);
        assert!(
            case.rules.iter().all(|rule| !rule.is_broken() || rule.id == "vdd.range" || rule.follows_from.is_some())
        );
    }
}

#[test]
fn nothing_sent_before_vdd_is_valid_is_a_reset_or_a_set_up() {
    for module in [UN, HP] {
        // VDD reaches 1.65 V after 60 ms. The reset and the set-up are over by then, and display-on is still to come.
        let slow = |usual: f64, time: f64| usual * (0.25 + 0.75 * time / (130.0 * MS)).min(1.0);
        let case = with_curve(&long_life(module, Supply::External), Role::Vdd, (3.0 * MS, Some(200.0 * MS)), slow);
        expect(&case, "reset.after-power", Verdict::Fail);
        assert_ne!(rule(&case, "reset.state").verdict, Verdict::Pass);
        assert_contains(&rule(&case, "vdd.range").cause, "while VDD is still rising");
    }
}

#[test]
fn an_unpowered_lead_in_is_no_reset_pulse() {
    for bus in [Bus::I2c, Bus::Spi, Bus::I8080] {
        let without_rails = |boot: Boot| {
            let mut signals = boot.on(bus).signals();
            signals.steps.retain(|role, _| !Role::RAILS.contains(role));
            signals.check(BREAKOUT, bus, 24e6, &cold())
        };
        let case = without_rails(Boot::new(BREAKOUT, Supply::Pump).without("reset"));
        for id in ["reset.after-power", "reset.pulse"] {
            assert_ne!(rule(&case, id).verdict, Verdict::Pass, "{id} on {bus}");
        }
        expect(&without_rails(Boot::new(BREAKOUT, Supply::Pump)), "reset.after-power", Verdict::Pass);
    }
}

#[test]
fn the_breakout_must_not_be_fed_through_its_inputs() {
    for bus in [Bus::I2c, Bus::Spi] {
        let case = Boot::new(BREAKOUT, Supply::Pump).on(bus).without("release").check();
        assert_eq!(broken(&case), ["power.no-drive-when-off"]);
    }
}

#[test]
fn a_low_panel_rail_is_undecided_where_the_capture_misses_display_on() {
    for (module, supply, rail, min) in RAILS.into_iter().filter(|row| row.2 == Role::Vcc) {
        let boot = long_life(module, supply);
        let options = Options { supply: Some(supply), ..Options::default() };
        // A dip that recovers, and a collapse under which the host goes on drawing.
        for (volts, until) in [(0.8 * min, 260.0 * MS), (2.2, 500.0 * MS)] {
            let mut signals = boot.signals();
            signals.float_vcc(1.0);
            signals.hold(rail, 250.0 * MS, until, volts);
            signals.cut_front(200.0 * MS);
            let case = signals.check(module, boot.bus(), 24e6, &options);
            expect(&case, "vcc.range", Verdict::Inconclusive);
            assert_contains(&rule(&case, "vcc.range").reason, "capture the bus from before display-on");
        }
    }
}

#[test]
fn a_vdd_that_rests_under_its_range_fails_without_a_bus() {
    let mut signals = long_life(UN, Supply::External).signals();
    signals.steps.retain(|role, _| Role::RAILS.contains(role));
    signals.hold(Role::Vdd, 200.0 * MS, f64::MAX, 1.4);
    assert_fails_at(&signals.check(UN, Bus::I2c, 24e6, &Options::default()), Role::Vdd, 1.4);
}

#[test]
fn a_short_loss_of_vdd_under_a_lit_panel_is_the_one_cause() {
    for (module, supply) in [(UN, Supply::External), (HP, Supply::Pump)] {
        let case = with_curve(&long_life(module, supply), Role::Vdd, (200.0 * MS, Some(201.0 * MS)), |_, _| 0.2);
        assert_fails_at(&case, Role::Vdd, 0.2);
        let causes = case.rules.iter().filter(|rule| rule.is_broken() && rule.follows_from.is_none());
        assert_eq!(causes.map(|rule| rule.id.as_str()).collect::<Vec<_>>(), ["vdd.range"], "{module}");
    }
}

#[test]
fn an_off_rail_may_read_one_step_of_a_scope_below_ground() {
    for (volts, verdict) in [(-0.08, Verdict::Pass), (-0.4, Verdict::Fail)] {
        let mut signals = boot(Supply::External, "vcc.range", 7.25);
        signals.hold(Role::Vcc, MS, 1.2 * MS, volts);
        expect(&checked(&signals), "vcc.abs-max", verdict);
    }
}

#[test]
fn analog_lines_that_follow_a_slow_vdd_do_not_feed_the_module() {
    for ramp in [20.0 * MS, 200.0 * MS] {
        let mut signals = Signals { now: 2.0 * ramp, ..Signals::default() };
        for role in [Role::Vdd, Role::Scl, Role::Sda] {
            signals.put(role, 0.0, 0.0);
            signals.put(role, ramp, 1.0);
            signals.analog.insert(role, (Shape { noise: 0.01, ..Shape::to(2.8, ramp) }, 1e6));
        }
        let case = signals.check(BREAKOUT, Bus::I2c, 1e6, &Options::default());
        expect(&case, "power.no-drive-when-off", Verdict::Pass);
    }
}
