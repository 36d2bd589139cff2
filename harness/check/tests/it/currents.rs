//! A current's limit holds at the datasheet's test conditions.

use guardband_check::Options;
use guardband_check::results::{Outcome, Verdict};
use guardband_decode::{Role, Supply};
use guardband_trace::Volts;

use crate::boot::Boot;
use crate::support::*;

/// Module, supply, rule, and the datasheet's limit.
const PANEL_CURRENTS: [(&str, Supply, &str, f64); 3] = [
    (UN, Supply::External, "icc.operating", 16e-3),
    (HP, Supply::External, "icc.operating", 15e-3),
    (MT, Supply::Pump, "ibat.operating", 15e-3),
];

#[test]
fn a_current_at_low_contrast_can_fail_but_not_pass() {
    for (module, supply, id, limit) in PANEL_CURRENTS {
        let dimmed = |amperes: f64| {
            let boot = Boot::new(module, supply).with(id, amperes);
            boot.after("set-up", |host| _ = host.commands(&[0x81, 0x01])).check()
        };
        let within = dimmed(0.97 * limit);
        expect(&within, id, Verdict::NotMeasured);
        assert_contains(&rule(&within, id).reason, "and it is 01");
        expect(&dimmed(1.1 * limit), id, Verdict::Fail);
        assert_contains(&rule(&dimmed(0.0), id).reason, "the panel is dark");
    }
}

#[test]
fn a_current_at_a_higher_supply_can_pass_but_not_fail() {
    for (module, vcc, limit, stated) in [(UN, 8.9, 16e-3, "7.25 V"), (HP, 9.45, 15e-3, "9 V")] {
        let raised = |amperes: f64| {
            Boot::new(module, Supply::External).with("vcc.range", vcc).with("icc.operating", amperes).check()
        };
        let over = raised(1.06 * limit);
        expect(&over, "icc.operating", Verdict::Inconclusive);
        assert_contains(&rule(&over, "icc.operating").reason, &format!("the limit holds at a VCC of {stated}"));
        expect(&raised(0.9 * limit), "icc.operating", Verdict::Pass);
    }
}

#[test]
fn a_vcc_that_is_not_captured_can_be_stated() {
    let boot = Boot::new(UN, Supply::External).with("icc.operating", 17e-3);
    let mut signals = boot.signals();
    signals.steps.remove(&Role::Vcc);
    let options = Options { supply: Some(Supply::External), ..at_vdd(2.8) };
    let unknown = signals.check(UN, boot.bus(), 24e6, &options);
    expect(&unknown, "icc.operating", Verdict::Inconclusive);
    assert_contains(&rule(&unknown, "icc.operating").reason, "give --vcc");
    let stated = signals.check(UN, boot.bus(), 24e6, &Options { vcc: Some(Volts(7.25)), ..options });
    expect(&stated, "icc.operating", Verdict::Fail);
}

#[test]
fn a_lit_panel_that_draws_nothing_does_not_pass() {
    for (module, supply, id, limit) in PANEL_CURRENTS {
        let drawing = |amperes: f64| {
            let mut signals = Boot::new(module, supply).with(id, amperes).signals();
            signals.float_vcc(1.0);
            signals.check(module, Boot::new(module, supply).bus(), 24e6, &at_vdd(2.8))
        };
        let dead = drawing(5e-6);
        assert_eq!(dead.verdict, Outcome::Inconclusive, "{module}");
        assert_contains(&dead.reason, "with every pixel lit");
        assert_eq!(drawing(0.1 * limit).verdict, Outcome::Pass, "{module}");
    }
}
