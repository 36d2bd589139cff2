//! A passing life cycle, damaged or harmlessly disturbed at random.

use guardband_check::results::{CaseResult, Outcome};
use guardband_decode::{Bus, Role, Supply};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

use crate::boot::Boot;
use crate::support::*;
use crate::traffic::Host;

type Setup = (&'static str, Bus, Supply);

const SETUPS: [Setup; 10] = [
    (UN, Bus::I2c, Supply::Pump),
    (MT, Bus::I2c, Supply::External),
    (X063, Bus::I2c, Supply::Pump),
    (HP, Bus::Spi, Supply::Pump),
    (HP, Bus::Spi, Supply::External),
    (WAVESHARE, Bus::I2c, Supply::External),
    (WAVESHARE, Bus::I8080, Supply::External),
    (WAVESHARE, Bus::M6800, Supply::External),
    (BREAKOUT, Bus::I2c, Supply::Pump),
    (BREAKOUT, Bus::Spi, Supply::External),
];

fn life_cycle((module, bus, supply): Setup) -> Boot {
    Boot::new(module, supply).on(bus).analog().after("display-on", |host| _ = host.draw().wait(20.0 * MS))
}

fn record(boot: &Boot) -> Signals {
    let mut signals = boot.signals();
    signals.float_vcc(1.0);
    signals
}

fn checked(signals: &Signals, (module, bus, _): Setup) -> CaseResult {
    signals.check(module, bus, 1e8, &guardband_check::Options::default())
}

fn is_silent_pass(case: &CaseResult) -> bool {
    case.verdict == Outcome::Pass && failed(case).is_empty() && case.context.warnings.is_empty()
}

#[derive(Clone, Debug)]
enum Damage {
    /// A line keeps one level in the whole capture.
    DeadLine(Index, bool),
    /// A line sticks at one level after some clock, before the picture is drawn.
    StuckLine(Index, bool, Index),
    /// A rail sags to a part of its lower limit while the panel is lit, for this many milliseconds or until it goes off.
    SaggingRail(Index, f64, Option<f64>),
    DroppedStep(Index),
}

fn damage() -> impl Strategy<Value = Damage> {
    prop_oneof![
        any::<(Index, bool)>().prop_map(|(line, high)| Damage::DeadLine(line, high)),
        any::<(Index, bool, Index)>().prop_map(|(line, high, clock)| Damage::StuckLine(line, high, clock)),
        (any::<Index>(), 0.0..0.93, prop::option::of(1.0..10.0))
            .prop_map(|(rail, part, length)| Damage::SaggingRail(rail, part, length)),
        any::<Index>().prop_map(Damage::DroppedStep),
    ]
}

/// The lines that a working board cannot tie to this level.
fn vital_lines(bus: Bus, high: bool) -> Vec<Role> {
    let may_be_tied: &[Role] = if high { &[Role::Rd] } else { &[Role::Cs, Role::Rw] };
    bus.roles().iter().chain([&Role::Res]).copied().filter(|line| !may_be_tied.contains(line)).collect()
}

/// The steps that the module's datasheet prescribes.
fn prescribed_steps((module, _, supply): Setup) -> Vec<&'static str> {
    let mut steps = vec!["reset", "panel power", "display-on", "display-off at the end", "release"];
    if module != BREAKOUT {
        steps.extend(["display-off", "set-up", "clear"]);
    }
    if supply == Supply::Pump {
        steps.push("pump");
    }
    steps
}

fn damaged(setup: Setup, damage: &Damage) -> Signals {
    let (_, bus, supply) = setup;
    let boot = life_cycle(setup);
    let mut signals = record(&boot);
    let (lit, _) = signals.on_and_off(Role::Vcc);
    let clocks = signals.edges(bus.roles()[0], true);
    // The longest pause on the bus is the wait before display-on.
    let display_on = clocks
        .windows(2)
        .filter(|pair| pair[1] < lit + 110.0 * MS)
        .max_by_key(|pair| (pair[1] - pair[0]) as u64)
        .unwrap()[1];
    match damage {
        Damage::DeadLine(line, high) => {
            signals.hold(*line.get(&vital_lines(bus, *high)), 0.0, f64::MAX, f64::from(u8::from(*high)));
        }
        Damage::StuckLine(line, high, clock) => {
            // One bit of a parallel bus that sticks late changes only the picture, which no rule knows.
            let lines: Vec<Role> =
                vital_lines(bus, *high).into_iter().filter(|line| !Role::DATA.contains(line)).collect();
            let early: Vec<f64> = clocks.iter().copied().filter(|at| *at < display_on).collect();
            signals.hold(*line.get(&lines), clock.get(&early) + 100.0, f64::MAX, f64::from(u8::from(*high)));
        }
        Damage::SaggingRail(rail, part, length) => {
            let rail = *rail.get(&[Role::Vdd, if supply == Supply::Pump { Role::Vbat } else { Role::Vcc }]);
            let lowest = match rail {
                Role::Vdd => 1.65,
                Role::Vbat => 3.3,
                _ => 6.4,
            };
            let from = display_on + 5.0 * MS;
            let to = length.map_or(signals.on_and_off(rail).1, |length| from + length * MS);
            signals.hold(rail, from, to, part * lowest);
        }
        Damage::DroppedStep(step) => signals = record(&boot.without(step.get::<&str>(&prescribed_steps(setup)))),
    }
    signals
}

/// Things that a healthy board, or its analyzer, does. Each may come with any of the others.
#[derive(Clone, Debug)]
struct Disturbance {
    crystal_ppm: f64,
    rail_noise: f64,
    /// The capture begins after this clock.
    late_start: Option<Index>,
    /// The step after which each of these comes, on I2C.
    bus_scan: Option<&'static str>,
    second_device: Option<(&'static str, u8, Vec<u8>)>,
    clock_stretch: Option<(&'static str, f64)>,
}

fn disturbance() -> impl Strategy<Value = Disturbance> {
    let step = || select(&["power", "reset", "set-up", "display-on"][..]);
    let second_device = (step(), select(&[0x20, 0x3E, 0x50, 0x68][..]), prop::collection::vec(any::<u8>(), 1..6));
    let on_i2c = (prop::option::of(step()), prop::option::of(second_device), prop::option::of((step(), 5.0..60e3)));
    (-150.0..150.0, 0.0..0.05, any::<Option<Index>>(), on_i2c).prop_map(
        |(crystal_ppm, rail_noise, late_start, (bus_scan, second_device, clock_stretch))| Disturbance {
            crystal_ppm,
            rail_noise,
            late_start,
            bus_scan,
            second_device,
            clock_stretch,
        },
    )
}

/// A sensor that holds SCL low while it measures.
fn stretch_clock(host: &mut Host, microseconds: f64) {
    host.start().i2c_byte(0x40 << 1 | 1, false, true).line(Role::Scl, false).wait(microseconds * US);
    host.i2c_byte(0x66, true, false).stop();
}

fn disturbed(setup: Setup, disturbance: &Disturbance) -> Signals {
    let (_, bus, _) = setup;
    let mut boot = life_cycle(setup);
    if bus == Bus::I2c {
        // The clock runs exactly at its limit, so that the crystal's error matters.
        boot = boot.after("power", |host| host.times.extend([("low", 1400.0), ("high", 1100.0)]));
        if let Some(step) = disturbance.bus_scan {
            boot = boot.after(step, |host| _ = host.scan());
        }
        if let Some((step, address, bytes)) = disturbance.second_device.clone() {
            boot = boot.after(step, move |host| _ = host.write_to(address, &bytes, true));
        }
        if let Some((step, microseconds)) = disturbance.clock_stretch {
            boot = boot.after(step, move |host| stretch_clock(host, microseconds));
        }
    }
    let mut signals = record(&boot);
    signals.speed_up(disturbance.crystal_ppm);
    for rail in Role::RAILS {
        signals.analog.get_mut(&rail).unwrap().0.noise = disturbance.rail_noise;
    }
    if let Some(clock) = disturbance.late_start {
        // Cubing favours the set-up, where a late start is the most confusing, over the long clearing of RAM.
        let clocks = signals.edges(bus.roles()[0], true);
        let part = (clock.index(1000) as f64 / 1000.0).powi(3);
        signals.cut_front(clocks[(part * clocks.len() as f64) as usize] + 200.0);
    }
    signals
}

#[test]
fn the_undamaged_life_cycles_pass_without_a_word() {
    for setup in SETUPS {
        let case = checked(&record(&life_cycle(setup)), setup);
        assert!(is_silent_pass(&case), "{setup:?}: {} {:?} {:?}", case.reason, failed(&case), case.context.warnings);
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 300, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_damaged_life_cycle_never_passes_silently(setup in select(&SETUPS[..]), damage in damage()) {
        prop_assert!(!is_silent_pass(&checked(&damaged(setup, &damage), setup)));
    }

    #[test]
    fn a_harmlessly_disturbed_life_cycle_never_fails(setup in select(&SETUPS[..]), disturbance in disturbance()) {
        let case = checked(&disturbed(setup, &disturbance), setup);
        let failures: Vec<_> = failed(&case).into_iter().map(|id| (id, &rule(&case, id).reason, rule(&case, id).worst)).collect();
        prop_assert!(failures.is_empty(), "{failures:?}");
        if disturbance.late_start.is_none() {
            prop_assert_eq!(case.verdict, Outcome::Pass, "{}", case.reason);
        }
    }
}
