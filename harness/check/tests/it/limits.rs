//! Every numeric limit of every module, just inside and just outside. The figures are copied from the datasheets.

use std::collections::BTreeSet;

use guardband_check::results::{CaseResult, Verdict};
use guardband_check::wiring::Wiring;
use guardband_check::{Options, check, spec};
use guardband_decode::{Bus, Role, Supply};
use guardband_trace::{Farads, Time};

use crate::boot::Boot;
use crate::integrity::{CAPACITANCES, SPIKES};
use crate::support::*;
use crate::traffic::Host;

/// Rule, then `>` for a minimum or `<` for a maximum, then nanoseconds, volts or microamperes.
const SOLOMON_I2C: &str = "cycle>2500 start-hold>600 data-hold>300 data-hold-out>0 data-setup>100 restart-setup>600 stop-setup>600 bus-free>1300 rise<300 fall<300";
const SH1107_PARALLEL: &str = "cycle>300 address-setup>0 address-hold>0 data-setup>40 output-disable>10 output-disable<70 write-active>100 read-active>120 write-idle>100 read-idle>100 rise<15 fall<15";
const SSD1306_PARALLEL: &str = "cycle>300 address-hold>0 data-setup>40 data-hold>7 write-active>60 read-active>120 write-idle>60 read-idle>60 access<140 output-disable>20 output-disable<70 rise<40 fall<40";
const UM10204: &str = "data-hold>0 data-hold-out>0";

const BUS_LIMITS: &[(&str, Bus, f64, &[&str])] = &[
    (UN, Bus::I2c, 3.0, &[SOLOMON_I2C]),
    (MT, Bus::I2c, 3.0, &[SOLOMON_I2C]),
    (X063, Bus::I2c, 3.0, &[SOLOMON_I2C]),
    (
        HP,
        Bus::Spi,
        3.0,
        &[
            "cycle>100 dc-setup>15 dc-hold>15 cs-setup>20 cs-hold>60 data-setup>15 data-hold>15 low>40 high>60 rise<40 fall<40",
        ],
    ),
    (
        WAVESHARE,
        Bus::I2c,
        3.0,
        &[
            UM10204,
            "cycle>2500 low>1300 high>600 data-setup>100 data-hold<900 data-hold-out<900 restart-setup>600 start-hold>600 stop-setup>600 bus-free>1300 rise>30 rise<300 fall>30 fall<300",
        ],
    ),
    (
        WAVESHARE,
        Bus::Spi,
        1.8,
        &[
            "cycle>500 dc-setup>300 dc-hold>300 data-setup>200 data-hold>200 cs-setup>240 cs-hold>120 high>200 low>200 rise<30 fall<30",
        ],
    ),
    (
        WAVESHARE,
        Bus::Spi,
        3.3,
        &[
            "cycle>250 dc-setup>150 dc-hold>150 data-setup>100 data-hold>100 cs-setup>120 cs-hold>60 high>100 low>100 rise<15 fall<15",
        ],
    ),
    (WAVESHARE, Bus::I8080, 1.8, &[SH1107_PARALLEL, "data-hold>30 access<280"]),
    (WAVESHARE, Bus::I8080, 3.3, &[SH1107_PARALLEL, "data-hold>15 access<140"]),
    (WAVESHARE, Bus::M6800, 1.8, &[SH1107_PARALLEL, "data-hold>30 access<280"]),
    (WAVESHARE, Bus::M6800, 3.3, &[SH1107_PARALLEL, "data-hold>15 access<140"]),
    (BREAKOUT, Bus::I2c, 3.0, &[SOLOMON_I2C]),
    (
        BREAKOUT,
        Bus::Spi,
        3.0,
        &[
            "cycle>100 dc-setup>15 dc-hold>15 cs-setup>20 cs-hold>10 data-setup>15 data-hold>15 low>20 high>20 rise<40 fall<40",
        ],
    ),
    (BREAKOUT, Bus::I8080, 3.0, &[SSD1306_PARALLEL, "address-setup>10"]),
    (BREAKOUT, Bus::M6800, 3.0, &[SSD1306_PARALLEL, "address-setup>0"]),
    (
        "i2c-standard",
        Bus::I2c,
        5.5,
        &[
            UM10204,
            "cycle>10000 start-hold>4000 low>4700 high>4000 restart-setup>4700 data-setup>250 stop-setup>4000 bus-free>4700 data-valid<3450 rise<1000 fall<300",
        ],
    ),
    (
        "i2c-fast",
        Bus::I2c,
        5.5,
        &[
            UM10204,
            "cycle>2500 start-hold>600 low>1300 high>600 restart-setup>600 data-setup>100 stop-setup>600 bus-free>1300 data-valid<900 rise>20 rise<300 fall>20 fall<300",
        ],
    ),
    (
        "i2c-fast-plus",
        Bus::I2c,
        2.75,
        &[
            UM10204,
            "cycle>1000 start-hold>260 low>500 high>260 restart-setup>260 data-setup>50 stop-setup>260 bus-free>500 data-valid<450 rise<120 fall>10 fall<120",
        ],
    ),
];

const SOLOMON_DC: &str = "vdd.abs-max>-0.3 vdd.abs-max<4 vcc.abs-max>0 vbat.abs-max>-0.3 vdd.range>1.65 vdd.range<3.3";
const PUMPED: &str = "vbat.range>3.5 vbat.range<4.2";
const USUAL_CURRENTS: &str = "idd.operating<300 idd.sleep<5";
const DELAYS: &str = "power.up-delay>100e6 power.down-delay>100e6";
const SOLOMON_RESET: &str = "reset.pulse>3000 reset.quiet>0";

const POWER_LIMITS: &[(&str, Supply, &[&str])] = &[
    (
        UN,
        Supply::Pump,
        &[
            SOLOMON_DC,
            PUMPED,
            USUAL_CURRENTS,
            DELAYS,
            SOLOMON_RESET,
            "vbat.abs-max<4.3 vcc.range>7 vcc.range<7.5 ibat.operating<26000",
        ],
    ),
    (UN, Supply::External, &[DELAYS, "vcc.abs-max<16 vcc.range>6.4 vcc.range<9 icc.operating<16000 icc.sleep<10"]),
    (
        MT,
        Supply::Pump,
        &[
            SOLOMON_DC,
            PUMPED,
            USUAL_CURRENTS,
            DELAYS,
            SOLOMON_RESET,
            "vbat.abs-max<4.3 vcc.range>7 vcc.range<7.5 ibat.operating<15000",
        ],
    ),
    (MT, Supply::External, &["vcc.abs-max<16 vcc.range>7 vcc.range<9 icc.operating<10000 icc.sleep<10"]),
    (
        X063,
        Supply::Pump,
        &[
            SOLOMON_DC,
            PUMPED,
            USUAL_CURRENTS,
            DELAYS,
            SOLOMON_RESET,
            "vbat.abs-max<6 vcc.range>7.5 vcc.range<8.5 ibat.operating<25000",
        ],
    ),
    (X063, Supply::External, &["vcc.abs-max<18 vcc.range>8.5 vcc.range<9.5 icc.operating<18000 icc.sleep<10"]),
    (
        HP,
        Supply::Pump,
        &[
            SOLOMON_DC,
            PUMPED,
            DELAYS,
            SOLOMON_RESET,
            "vbat.abs-max<4.5 vcc.range>7 idd.operating<85 idd.sleep<10 ibat.operating<30000 ibat.sleep<10",
        ],
    ),
    (HP, Supply::External, &["vcc.abs-max<15 vcc.range>8.5 vcc.range<9.5 icc.operating<15000 icc.sleep<10"]),
    (
        WAVESHARE,
        Supply::External,
        &[
            DELAYS,
            "vdd.abs-max>-0.3 vdd.abs-max<3.6 vcc.abs-max<16.5 vdd.range>1.65 vdd.range<3.5 vcc.range>11.5 vcc.range<12.5 idd.operating<100 icc.operating<32000 idd.sleep<5 icc.sleep<5 reset.pulse>10000 reset.quiet>2000",
        ],
    ),
    (
        BREAKOUT,
        Supply::Pump,
        &[SOLOMON_DC, SOLOMON_RESET, "vbat.abs-max<4.3 vbat.range>3.3 vbat.range<4.2 power.down-delay>100e6"],
    ),
    (
        BREAKOUT,
        Supply::External,
        &["vcc.abs-max<16 vcc.range>7 vcc.range<15 idd.operating<150 idd.sleep<10 icc.sleep<10"],
    ),
];

/// The input levels as parts of VDD.
const LEVELS: &[(&str, Bus, f64, f64)] = &[
    (UN, Bus::I2c, 0.2, 0.8),
    (MT, Bus::I2c, 0.2, 0.8),
    (X063, Bus::I2c, 0.2, 0.8),
    (HP, Bus::Spi, 0.2, 0.8),
    (WAVESHARE, Bus::I8080, 0.2, 0.8),
    (BREAKOUT, Bus::Spi, 0.2, 0.8),
    ("i2c-standard", Bus::I2c, 0.3, 0.7),
    ("i2c-fast", Bus::I2c, 0.3, 0.7),
    ("i2c-fast-plus", Bus::I2c, 0.3, 0.7),
];

/// Each limit as its name, the direction that leads inside, and its value.
fn parse(rows: &'static [&'static str]) -> impl Iterator<Item = (&'static str, f64, f64)> {
    rows.iter().flat_map(|row| row.split(' ')).map(|limit| {
        let (name, value) = limit.split_once(['<', '>']).unwrap();
        (name, if limit.contains('>') { 1.0 } else { -1.0 }, value.parse().unwrap())
    })
}

#[track_caller]
fn assert_worst(case: &CaseResult, id: &str, inside: bool, value: f64, tolerance: f64) {
    expect(case, id, if inside { Verdict::Pass } else { Verdict::Fail });
    let worst = rule(case, id).worst.unwrap();
    assert!((worst.value - value).abs() <= tolerance, "{} {id}: {worst:?}, not {value}", case.module);
    assert!(worst.low - tolerance <= value && value <= worst.high + tolerance);
}

fn measure_slope(module: &str, bus: Bus, options: &Options, name: &str, time: f64) -> CaseResult {
    let mut host = Host::new(bus);
    host.phase = if bus == Bus::I2c { 3.0 * US } else { 200.0 };
    (host.signals.now, host.acks) = (US, false);
    let mut signals = if bus == Bus::I2c { host.i2c_write(&[]).stop().done() } else { host.commands(&[0xAE]).done() };
    signals.now -= 9.0 * US;
    let whole = time / if module.starts_with("i2c") { 0.4 } else { 0.6 };
    let usual = Shape::to(options.vdd.unwrap().0, if bus == Bus::I2c { 150.0 } else { 5.0 });
    let shape = if name == "rise" { Shape { rise: whole, ..usual } } else { Shape { fall: whole, ..usual } };
    signals.analog.insert(bus.roles()[0], (shape, if time < 100.0 { 4e9 } else { 5e8 }));
    signals.check(module, bus, 1e9, options)
}

/// An I2C hold below zero is seen only by the edges' shapes, so 40 ns of fall time are stated.
fn measure_i2c_hold(module: &str, options: &Options, name: &'static str, time: f64) -> CaseResult {
    let mut recording = Host::new(Bus::I2c).with(name, time + 20.0).exercise().sample(1e10);
    let mut wiring = Wiring::find(&recording.header, &[Bus::I2c], &[]).unwrap();
    wiring.taps.iter_mut().filter(|tap| tap.role == Role::Scl).for_each(|tap| tap.fall = Some(Time::ns(40)));
    check(&mut recording, &spec::load(module).unwrap(), &wiring, options).unwrap()
}

#[test]
fn each_bus_limit_passes_just_inside_and_fails_just_outside() {
    for &(module, bus, vdd, rows) in BUS_LIMITS {
        let options = Options { bus_capacitance: Some(Farads(100e-12)), ..exactly_timed(vdd) };
        for ((name, inward, limit), inside) in parse(rows).flat_map(|limit| [(limit, true), (limit, false)]) {
            let is_slope = name == "rise" || name == "fall";
            let by_shape = bus == Bus::I2c && limit == 0.0;
            let step = if by_shape {
                12.0
            } else if is_slope && limit >= 100.0 {
                5.0
            } else {
                1.0
            };
            let time = limit + inward * if inside { step } else { -step };
            let case = match () {
                () if is_slope => measure_slope(module, bus, &options, name, time),
                () if by_shape => measure_i2c_hold(module, &options, name, time),
                () => Host::new(bus).with(name, time).exercise().check(module, bus, 1e10, &options),
            };
            assert_worst(&case, &format!("{bus}.{name}"), inside, time * 1e-9, 0.11e-9);
        }
    }
}

#[test]
fn each_power_limit_passes_just_inside_and_fails_just_outside() {
    for &(module, supply, rows) in POWER_LIMITS {
        for ((id, inward, limit), inside) in parse(rows).flat_map(|limit| [(limit, true), (limit, false)]) {
            let (subject, what) = id.split_once('.').unwrap();
            let (step, scale) = match (subject, what) {
                ("power", _) => (2.0 * US, 1e-9),
                ("reset", _) => (50.0, 1e-9),
                (_, "range" | "abs-max") => (if limit == 0.0 { 0.06 } else { 0.02 }, 1.0),
                _ => (limit / 100.0, 1e-6),
            };
            let value = limit + inward * if inside { step } else { -step };
            let case = Boot::new(module, supply).with(id, value * if scale == 1e-6 { scale } else { 1.0 }).check();
            if what == "abs-max" && limit <= 0.0 && inside {
                // A rail that stays off the lower limit is nearest to its upper one, or at ground.
                expect(&case, id, Verdict::Pass);
            } else {
                assert_worst(&case, id, inside, value * scale, step * scale / 2.0);
            }
        }
    }
}

#[test]
fn each_input_level_passes_just_inside_and_fails_just_outside() {
    for (&(module, bus, low, high), inside) in LEVELS.iter().flat_map(|row| [(row, true), (row, false)]) {
        let step = if inside { 0.02 } else { -0.02 };
        for (id, shape) in [
            ("level.low", Shape { low: 3.0 * low - step, ..Shape::to(3.0, 20.0) }),
            ("level.high", Shape::to(3.0 * high + step, 20.0)),
        ] {
            let mut signals = Host::new(bus).commands(&[0xAE, 0xE3]).done();
            signals.analog.insert(bus.roles()[0], (shape, 1e8));
            let level = if id == "level.low" { shape.low } else { shape.high };
            assert_worst(&signals.check(module, bus, 1e8, &at_vdd(3.0)), id, inside, level, 1e-3);
        }
    }
}

/// How far an input may go beyond ground and VDD: SSD1306 datasheet p47, and UM10204 table 10.
fn input_margin(module: &str) -> f64 {
    if module.starts_with("i2c") { 0.5 } else { 0.3 }
}

#[test]
fn each_absolute_maximum_of_an_input_passes_just_inside_and_fails_just_outside() {
    for (&(module, bus, ..), inside) in LEVELS.iter().flat_map(|row| [(row, true), (row, false)]) {
        let beyond = input_margin(module) + if inside { -0.05 } else { 0.05 };
        for (shape, level) in
            [(Shape { low: -beyond, ..Shape::to(3.0, 20.0) }, -beyond), (Shape::to(3.0 + beyond, 20.0), 3.0 + beyond)]
        {
            let mut signals = Host::new(bus).commands(&[0xAE, 0xE3]).done();
            signals.analog.insert(bus.roles()[0], (shape, 1e8));
            let case = signals.check(module, bus, 1e8, &at_vdd(3.0));
            assert_worst(&case, "level.abs-max", inside, level, 1e-3);
            if module.starts_with("i2c") {
                assert_worst(&case, if level < 0.0 { "level.low" } else { "level.high" }, inside, level, 1e-3);
            }
        }
    }
}

#[test]
fn output_levels_have_limits_of_their_own() {
    // The module's ACK is the only low that SDA has in this transfer.
    let ack_under = |vdd: f64, module: &str, volts: f64| {
        let mut signals = Host::new(Bus::I2c).commands(&[0xFF]).done();
        let ack = *signals.edges(Role::Scl, true).iter().nth_back(1).unwrap();
        signals.put(Role::Sda, ack - 3.0 * US, volts / vdd);
        signals.analog.insert(Role::Sda, (Shape::to(vdd, 20.0), 1e7));
        signals.check(module, Bus::I2c, 1e8, &Options { address: Some(0x3C), ..at_vdd(vdd) })
    };
    let ack_at = |module: &str, volts: f64| ack_under(3.0, module, volts);
    assert_worst(&ack_at(UN, 0.28), "level.low", true, 0.28, 1e-3);
    assert_eq!(rule(&ack_at(UN, 0.28), "level.low").symbol, "VOL");
    // The sheet's VOL is for 100 µA, and pull-ups draw more.
    expect(&ack_at(UN, 0.32), "level.low", Verdict::Inconclusive);
    assert_worst(&ack_at(UN, 0.62), "level.low", false, 0.62, 1e-3);
    expect(&ack_at("i2c-fast", 0.38), "level.low", Verdict::Pass);
    expect(&ack_at("i2c-fast", 0.42), "level.low", Verdict::Inconclusive);
    // Up to a VDD of 2 V, the limit is VOL2, which is 0.2 × VDD.
    for module in ["i2c-fast", "i2c-fast-plus"] {
        expect(&ack_under(1.8, module, 0.34), "level.low", Verdict::Pass);
        expect(&ack_under(1.8, module, 0.38), "level.low", Verdict::Inconclusive);
        assert_eq!(rule(&ack_under(1.8, module, 0.38), "level.low").symbol, "VOL2");
    }
}

#[test]
fn an_output_level_that_the_scope_cannot_resolve_asks_for_a_better_one() {
    let mut signals = Host::new(Bus::I2c).commands(&[0xFF]).done();
    let ack = *signals.edges(Role::Scl, true).iter().nth_back(1).unwrap();
    signals.put(Role::Sda, ack - 3.0 * US, 0.05);
    signals.analog.insert(Role::Sda, (Shape::to(3.0, 20.0), 1e7));
    let mut recording = signals.sample(1e8);
    recording.header.channels.iter_mut().for_each(|channel| channel.accuracy = Some(0.215));
    let wiring = Wiring::find(&recording.header, &[Bus::I2c], &[]).unwrap();
    let case = check(&mut recording, &load(UN), &wiring, &at_vdd(3.0)).unwrap();
    expect(&case, "level.low", Verdict::Inconclusive);
    assert_contains(&rule(&case, "level.low").reason, "better accuracy");
}

#[test]
fn the_tables_here_cover_every_rule_with_a_number() {
    let on_bus = BUS_LIMITS
        .iter()
        .flat_map(|(module, bus, _, rows)| parse(rows).map(move |limit| format!("{module} {bus}.{}", limit.0)));
    let power =
        POWER_LIMITS.iter().flat_map(|(module, _, rows)| parse(rows).map(move |limit| format!("{module} {}", limit.0)));
    let levels =
        LEVELS.iter().flat_map(|row| ["low", "high", "abs-max"].map(|level| format!("{} level.{level}", row.0)));
    let capacitances = CAPACITANCES.iter().map(|(module, _)| format!("{module} i2c.bus-capacitance"));
    let spikes = SPIKES.iter().map(|(module, ..)| format!("{module} i2c.spike"));
    let tested: BTreeSet<String> = on_bus.chain(power).chain(levels).chain(capacitances).chain(spikes).collect();
    let modules = spec::built_in_ids().into_iter().map(|id| spec::load(id).unwrap());
    let numeric = modules.flat_map(|module| {
        module
            .rules
            .into_iter()
            .filter(|rule| rule.info.unit.is_some())
            .map(move |rule| format!("{} {}", module.id, rule.id))
    });
    assert_eq!(numeric.collect::<BTreeSet<_>>(), tested);
}

#[test]
fn one_bad_edge_among_thousands_is_found() {
    let mut host = Host::new(Bus::I2c).with("cycle", 3000.0);
    host.start().i2c_byte(0x78, false, true).i2c_byte(0x40, false, true);
    let mut bad_at = 0.0;
    for bit in 0..9 * 800 {
        if bit == 9 * 517 + 3 {
            bad_at = host.signals.now;
        }
        host.times.insert("data-hold", if bit == 9 * 517 + 3 { 150.0 } else { 500.0 });
        host.i2c_bit(bit % 9 % 2 == 1, bit % 9 == 8);
    }
    let case = host.stop().done().check(UN, Bus::I2c, 24e6, &Options::default());
    let hold = rule(&case, "i2c.data-hold");
    assert_eq!((broken(&case), hold.violations), (vec!["i2c.data-hold"], 1));
    assert!(hold.count > 5000 && (hold.worst.unwrap().at - bad_at * 1e-9).abs() < 50e-9);
    assert_eq!(hold.histogram.as_ref().unwrap().counts.iter().sum::<u64>(), hold.count);
    let waveform = hold.waveform.as_ref().unwrap();
    assert_eq!(waveform.marks.iter().map(|mark| mark.label.as_str()).collect::<Vec<_>>(), ["SCL falls", "SDA rises"]);
    assert_eq!(waveform.bytes[0].text, "55");
}
