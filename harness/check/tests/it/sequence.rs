//! Power and reset rules, on a start-up that follows the sheets' steps and on ones that do not.

use guardband_check::Options;
use guardband_check::results::Verdict;
use guardband_decode::{Bus, Role, Supply};

use crate::boot::Boot;
use crate::support::*;
use crate::traffic::Host;

fn un() -> Boot {
    Boot::new(UN, Supply::Pump)
}

#[test]
fn the_sheets_steps_pass_every_power_and_reset_rule() {
    for (module, supply) in [UN, MT, X063, HP]
        .into_iter()
        .flat_map(|id| [(id, Supply::Pump), (id, Supply::External)])
        .chain([(WAVESHARE, Supply::External)])
    {
        let case = Boot::new(module, supply).check();
        assert_eq!(case.context.supply.as_deref(), Some(supply.name()));
        for found in case
            .rules
            .iter()
            .filter(|rule| ["power.", "reset.", "command."].iter().any(|group| rule.id.starts_with(group)))
        {
            let needs_more = ["power.float-when-off", "reset.readback"].contains(&found.id.as_str());
            expect(&case, &found.id, if needs_more { Verdict::NotMeasured } else { Verdict::Pass });
        }
    }
}

#[test]
fn each_step_left_out_breaks_its_own_rule_and_no_other() {
    for (step, id) in [
        ("reset", "reset.after-power"),
        ("display-off", "power.display-off-first"),
        ("clear", "power.clear-before-on"),
        ("display-off at the end", "power.down-display-off"),
        ("release", "power.no-drive-when-off"),
    ] {
        assert_eq!(broken(&un().without(step).check()), [id]);
    }
}

#[test]
fn vdd_going_first_breaks_the_order() {
    let case = Boot::new(UN, Supply::External).with("power.down-delay", -5.0 * MS).check();
    assert_eq!(broken(&case), ["power.down-order"]);
}

#[test]
fn the_result_does_not_depend_on_how_the_capture_is_cut_into_blocks() {
    for boot in [
        un().with("power.up-delay", 40.0 * MS),
        un().with("vdd.range", 3.4),
        Boot::new(HP, Supply::External).with("icc.sleep", 2e-5),
    ] {
        let mut signals = boot.signals();
        let whole = signals.check(&boot.module.id, boot.bus(), 24e6, &at_vdd(2.8));
        for block in [7.0 * US, 333.0 * US, 11.0 * MS] {
            signals.block = Some(block);
            let cut = signals.check(&boot.module.id, boot.bus(), 24e6, &at_vdd(2.8));
            for (a, b) in whole.rules.iter().zip(&cut.rules) {
                assert_eq!(
                    (&a.id, a.verdict, a.count, a.violations, a.worst),
                    (&b.id, b.verdict, b.count, b.violations, b.worst)
                );
            }
            assert_eq!(whole.context.log, cut.context.log);
        }
    }
}

#[test]
fn a_power_up_rule_fails_only_where_the_power_up_is_known() {
    let signals = Host::new(Bus::I2c).commands(&hex("AE A8 1F DA 02 8D 14 AF")).done();
    let (unknown, known) =
        (signals.check(UN, Bus::I2c, 24e6, &Options::default()), signals.check(UN, Bus::I2c, 24e6, &cold()));
    assert_eq!(broken(&known), ["power.clear-before-on", "power.up-delay"]);
    assert!(broken(&unknown).is_empty());
    for id in broken(&known) {
        expect(&unknown, id, Verdict::Inconclusive);
        assert!(rule(&unknown, id).reason.contains("--cold-start"));
    }
}

#[test]
fn a_long_wait_after_the_pump_command_proves_nothing_of_an_unseen_vbat() {
    let signals = Host::new(Bus::I2c).commands(&hex("AE 8D 14")).wait(120.0 * MS).commands(&[0xAF]).done();
    let case = signals.check(UN, Bus::I2c, 24e6, &cold());
    expect(&case, "power.up-delay", Verdict::Inconclusive);
    assert!(rule(&case, "power.up-delay").reason.contains("capture VBAT"));
}

#[test]
fn a_reset_forgets_the_set_up() {
    let mut host = Host::new(Bus::I2c);
    host.signals.set(Role::Res, 0.0, true);
    host.commands(&hex("AE A8 1F DA 02 8D 14"))
        .line(Role::Res, false)
        .wait(10.0 * US)
        .line(Role::Res, true)
        .wait(10.0 * US);
    let case = host.commands(&hex("AE AF")).done().check(UN, Bus::I2c, 24e6, &Options::default());
    expect(&case, "reset.state", Verdict::Fail);
    assert!(
        ["64 rows on 32-row glass", "the pump is left off"]
            .iter()
            .all(|text| rule(&case, "reset.state").reason.contains(text))
    );
}

#[test]
fn a_one_sample_spike_on_res_is_no_reset_and_no_failure() {
    let mut host = Host::new(Bus::I2c);
    host.signals.set(Role::Res, 0.0, true);
    host.commands(&[0xAE]).line(Role::Res, false).wait(100.0).line(Role::Res, true).wait(10.0 * US).commands(&[0xE3]);
    let case = host.done().check(UN, Bus::I2c, 1e7, &Options::default());
    assert!(broken(&case).is_empty());
    expect(&case, "reset.pulse", Verdict::Inconclusive);
    expect(&case, "i2c.framing", Verdict::Inconclusive);
}

#[test]
fn a_dip_of_vdd_that_recovers_breaks_its_range_and_is_no_power_down() {
    let mut signals = un().with("vdd.range", 2.8).signals();
    signals.put(Role::Vdd, 60.0 * MS, 1.2);
    signals.put(Role::Vdd, 61.0 * MS, 2.8);
    signals.float_vcc(2.2);
    let case = signals.check(UN, Bus::I2c, 24e6, &Options::default());
    assert_eq!(broken(&case), ["vdd.range"]);
    assert!((rule(&case, "vdd.range").worst.unwrap().value - 1.2).abs() < 0.01);
}

#[test]
fn own_sequence_rules_time_and_order_events() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("own.yaml");
    let rules = "
  quiet: { from: reset-high, to: transfer, min: 1 ms }
  prompt: { from: reset-high, to: transfer, max: 1 ms }
  cleared: { from: ram-covered, to: command display-on }
  backwards: { from: command display-on, to: pump-on }
  never: { from: vdd-on, to: command scroll-start, max: 10 ms }";
    std::fs::write(&file, format!("format: 1\nid: own\nextends: [{UN}]\nsequence:{rules}\n")).unwrap();
    let case = un().signals().check(file.to_str().unwrap(), Bus::I2c, 24e6, &Options::default());
    assert_eq!(broken(&case), ["sequence.quiet", "sequence.backwards", "sequence.never"]);
    expect(&case, "sequence.prompt", Verdict::Pass);
    expect(&case, "sequence.cleared", Verdict::Pass);
    assert!((rule(&case, "sequence.quiet").worst.unwrap().value - 100e-6).abs() < 50e-9);
}

/// A host with VDD and RES# on logic channels, both high.
fn running(bus: Bus) -> Host {
    let mut host = Host::new(bus);
    [Role::Vdd, Role::Res].into_iter().for_each(|role| host.signals.set(role, 0.0, true));
    host
}

#[test]
fn res_sinking_with_vdd_does_not_hide_a_display_left_on() {
    let mut host = running(Bus::I2c);
    host.commands(&hex("AF AE AF"))
        .line(Role::Res, false)
        .wait(10.0 * US)
        .line(Role::Vdd, false)
        .line(Role::Scl, false)
        .line(Role::Sda, false);
    assert_eq!(broken(&host.done().check(UN, Bus::I2c, 24e6, &Options::default())), ["power.down-display-off"]);
}

#[test]
fn a_reset_inside_a_transfer_and_traffic_after_vdd_goes_are_found() {
    let mut host = running(Bus::I2c);
    host.i2c_write(&[0x40, 0x01])
        .line(Role::Res, false)
        .i2c_byte(0x02, false, true)
        .line(Role::Res, true)
        .wait(MS)
        .stop();
    assert_eq!(broken(&host.done().check(UN, Bus::I2c, 24e6, &Options::default())), ["reset.quiet"]);

    let mut host = running(Bus::I2c);
    host.commands(&[0xAE]).line(Role::Vdd, false).line(Role::Res, false).wait(10.0 * US).commands(&[0xFF]);
    assert_eq!(broken(&host.done().check(UN, Bus::I2c, 24e6, &Options::default())), ["power.no-drive-when-off"]);
}

#[test]
fn strobes_that_are_low_for_want_of_power_do_not_clash() {
    let mut host = running(Bus::I8080);
    let controls = |host: &mut Host, high: bool| {
        [Role::Cs, Role::Wr, Role::Rd, Role::Res].into_iter().for_each(|role| _ = host.line(role, high))
    };
    controls(host.commands(&[0xAE]), false);
    Role::DATA.into_iter().for_each(|role| _ = host.line(role, false));
    controls(host.wait(200.0 * US).line(Role::Vdd, false).wait(200.0 * US).line(Role::Vdd, true).wait(50.0 * US), true);
    expect(&host.done().check(WAVESHARE, Bus::I8080, 1e8, &at_vdd(3.0)), "8080.framing", Verdict::Pass);
}

#[test]
fn a_channel_proves_nothing_outside_its_own_samples() {
    let (bus, rails) = ([Role::Scl, Role::Sda, Role::Res], Role::RAILS);
    for (roles, span) in
        [(rails, (0.0, 20.0)), (bus, (0.0, 140.0)), (bus, (0.0, 200.0)), (bus, (20.0, 400.0)), (rails, (60.0, 400.0))]
    {
        let mut signals = un().signals();
        (signals.spans, signals.block) = (roles.map(|role| (role, (span.0 * MS, span.1 * MS))).into(), Some(MS));
        let case = signals.check(UN, Bus::I2c, 24e6, &at_vdd(2.8));
        assert_eq!(broken(&case), Vec::<&str>::new(), "{roles:?} {span:?}");
        if roles == rails {
            assert_ne!(rule(&case, "power.up-delay").verdict, Verdict::Pass);
        }
    }
}

#[test]
fn commands_sent_before_a_slow_channel_sees_vdd_still_count() {
    let mut host = Host::new(Bus::I2c);
    host.signals.steps.values_mut().for_each(|steps| steps[0].1 = 0.0);
    [Role::Vdd, Role::Res].into_iter().for_each(|role| host.signals.set(role, 0.0, false));
    host.wait(10.1 * MS)
        .line(Role::Vdd, true)
        .line(Role::Scl, true)
        .line(Role::Sda, true)
        .wait(100.0 * US)
        .line(Role::Res, true);
    let mut signals = host.wait(50.0 * US).commands(&[0xAE]).wait(MS).commands(&[0xA6]).wait(20.0 * MS).done();
    signals.analog.insert(Role::Vdd, (Shape::to(3.0, US), 1e3));
    let case = signals.check(UN, Bus::I2c, 24e6, &Options::default());
    assert_eq!(broken(&case), Vec::<&str>::new());
    expect(&case, "power.display-off-first", Verdict::Pass);
}
