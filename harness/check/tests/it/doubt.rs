//! One oddity does not excuse what follows it.

use guardband_check::Options;
use guardband_check::results::{Outcome, Verdict};
use guardband_decode::{Bus, Role, Supply};

use crate::boot::Boot;
use crate::support::*;
use crate::traffic::Host;

#[test]
fn recovery_clocks_hide_no_later_fault() {
    for clocks in [9, 16, 40] {
        for step in ["power", "reset", "set-up"] {
            let boot = Boot::new(UN, Supply::External).with("power.up-delay", MS);
            let case = boot.after(step, move |host| _ = host.recovery_clocks(clocks)).check();
            expect(&case, "power.up-delay", Verdict::Fail);
        }
    }
}

#[test]
fn a_glitch_hides_no_later_fault_on_any_bus() {
    for (bus, clock) in [(Bus::I2c, Role::Scl), (Bus::Spi, Role::Sclk), (Bus::I8080, Role::Wr)] {
        let mut host = Host::new(bus);
        host.commands(&hex("AE E3 E3")).wait(20.0 * MS).commands(&hex("E3 E3")).commands(&hex("A8 05"));
        let mut signals = host.done();
        signals.flip(clock, signals.edges(clock, true)[1] + 200.0, 42.0);
        expect(&signals.check(BREAKOUT, bus, 24e6, &cold()), "command.valid", Verdict::Fail);
    }
}

#[test]
fn one_short_low_period_is_no_clock_stretch() {
    // Both limits are a maximum of 0.9 µs, which holds only if the clock is not stretched.
    for (module, id) in [(WAVESHARE, "i2c.data-hold"), ("i2c-fast", "i2c.data-valid")] {
        let mut host = Host::new(Bus::I2c).with("low", 1.5 * US);
        host.start().i2c_bit(false, false);
        host.times.extend([("low", 5.0 * US), ("data-hold", 2.5 * US)]);
        for bit in (0..7).rev() {
            host.i2c_bit(0x78 >> bit & 1 == 1, false);
        }
        host.i2c_bit(false, true).i2c_byte(0x00, false, true).i2c_byte(0xAE, false, true).stop();
        expect(&host.done().check(module, Bus::I2c, 24e6, &at_vdd(3.0)), id, Verdict::Fail);
    }
}

#[test]
fn a_real_stretch_still_excuses_late_data() {
    let mut host = Host::new(Bus::I2c);
    host.i2c_write(&[0x00]);
    let usual = host.times.clone();
    host.times.extend([("low", 40.0 * US), ("data-hold", 30.0 * US)]);
    host.i2c_bit(true, false).times = usual;
    for bit in (0..7).rev() {
        host.i2c_bit(0xAE >> bit & 1 == 1, false);
    }
    let signals = host.i2c_bit(false, true).stop().done();
    assert_eq!(failed(&signals.check("i2c-fast", Bus::I2c, 24e6, &at_vdd(3.0))), Vec::<&str>::new());
}

#[test]
fn the_module_is_the_address_that_is_spoken_to_as_a_display() {
    for (module, own, other) in [(UN, 0x3C, 0x3D), (BREAKOUT, 0x3C, 0x3D), (BREAKOUT, 0x3D, 0x3C)] {
        let mut host = Host::new(Bus::I2c);
        host.address = own;
        host.write_to(other, &[0x0F, 0x33], true).commands(&hex("AE A8 05"));
        let case = host.done().check(module, Bus::I2c, 24e6, &cold());
        expect(&case, "command.valid", Verdict::Fail);
        expect(&case, "i2c.ack", Verdict::Pass);
    }
}

#[test]
fn two_displays_need_an_address() {
    let mut host = Host::new(Bus::I2c);
    let signals = host.write_to(0x3D, &hex("00 AE"), true).commands(&hex("AE A8 05")).done();
    let case = signals.check(BREAKOUT, Bus::I2c, 24e6, &cold());
    assert_eq!(case.verdict, Outcome::Inconclusive);
    assert_contains(&case.reason, "could be at 3C or 3D; say which with --address");
    for (address, verdict) in [(0x3C, Outcome::Fail), (0x3D, Outcome::Pass)] {
        let options = Options { address: Some(address), ..cold() };
        assert_eq!(signals.check(BREAKOUT, Bus::I2c, 24e6, &options).verdict, verdict);
    }
}

#[test]
fn three_sheets_know_only_the_address_3c() {
    let signals = Host::new(Bus::I2c).write_to(0x3D, &hex("00 AE"), true).done();
    for (module, verdict) in
        [UN, MT, X063].map(|id| (id, Outcome::Inconclusive)).into_iter().chain([(BREAKOUT, Outcome::Pass)])
    {
        assert_eq!(signals.check(module, Bus::I2c, 24e6, &at_vdd(3.0)).verdict, verdict, "{module}");
    }
}
