use std::path::Path;

use guardband_decode::Role;
use guardband_rig::{EXAMPLES, RigFile, Signal, Timebase};
use guardband_trace::{Error, Ohms, Time, Volts};

/// The sample of format 1 that later releases must go on reading.
const SAMPLE: &str = "\
format: 1
name: sample
board: nrf52840-dk
instruments:
  logic:
    driver: fx2lafw
    rate: 24 MHz
    threshold: 1.4 V
    channels:
      scl: { channel: D0, rise: 120 ns }
      sclk: D0
      sda: 1
      res: D2
  scope:
    command: { run: [grab, '{output}'], output: a.csv, ready: { text: armed }, stop: interrupt }
    rate: 100 MHz
    window: 1 ms
    align: res
    channels:
      res: { channel: CH1, scale: 10 }
      idd: { channel: CH2, shunt: 100 ohm, accuracy: 2 uA }
supplies:
  psu: { driver: scpi-pps }
rails:
  vdd: { switch: board, volts: 3 V }
  vbat: { switch: supply, supply: psu, output: 2 }
  vcc: { switch: command, on: [relay, '{volts}'], off: [relay, 0] }
";

fn parse(text: &str) -> Result<RigFile, Error> {
    RigFile::parse(Path::new("rig.yaml"), text)
}

#[test]
fn the_sample_gives_its_wires() {
    let [logic, scope] = &parse(SAMPLE).unwrap().setups()[..] else { panic!("two instruments") };
    let scl = &logic.wires[0];
    assert_eq!(
        (scl.role, scl.analog, scl.rise, scl.threshold),
        (Role::Scl, false, Some(Time::ns(120)), Some(Volts(1.4)))
    );
    assert_eq!(logic.wires[2].channel, "1");
    assert_eq!((scope.timebase, scope.window), (Timebase::Signal(Signal::Role(Role::Res)), Some(Time::ms(1))));
    assert_eq!((scope.wires[0].analog, scope.wires[0].scale), (true, 10.0));
    assert_eq!((scope.wires[1].shunt, scope.wires[1].accuracy), (Some(Ohms(100.0)), Some(2e-6)));
}

#[test]
fn a_name_may_be_in_any_script() {
    assert_eq!(parse(&SAMPLE.replace("name: sample", "name: Prüfstand 台架")).unwrap().name, "Prüfstand 台架");
}

#[test]
fn every_example_is_valid() {
    for (name, text) in EXAMPLES {
        parse(text).unwrap_or_else(|why| panic!("{name}: {why}"));
    }
}

#[test]
fn each_mistake_is_named_with_its_line() {
    let mistakes = [
        ("format: 1", "format: 2\nlater: 1", 1, "newer"),
        ("name: sample", "name: ../x", 2, "plain name"),
        ("board: nrf52840-dk", "board: nrf", 3, "no board `nrf`"),
        ("board: nrf52840-dk", "chip: nRF99", 3, "not one chip"),
        ("board: nrf52840-dk", "chip: nRF52840_xxAA", 25, "nothing to switch with"),
        ("driver: fx2lafw", "driver: virtual", 6, "the rig is not"),
        ("rate: 24 MHz", "rate: 24", 7, "no unit"),
        ("rate: 24 MHz", "rate: 0 Hz", 7, "above zero"),
        ("threshold:", "treshold:", 8, "`threshold`"),
        ("rise: 120", "raise: 120", 10, "`rise`"),
        ("sda: 1", "sda: D0", 10, "shares channel D0 with `sda`"),
        ("sda: 1", "sdl: D1", 12, "not a role"),
        ("grab, '{output}'", "grab", 15, "never says where"),
        ("{ text: armed }", "{}", 15, "is empty"),
        ("a.csv", "../a.csv", 15, "no folder"),
        ("    align: res\n", "", 14, "time axis"),
        ("align: res", "align: scl", 18, "both"),
        ("scale: 10", "shunt: 1 ohm", 20, "only to a current"),
        ("2 uA", "2 mV", 21, "wrong unit"),
        (", volts: 3 V", "", 25, "unknown voltage"),
        ("volts: 3 V", "supply: psu, output: 2", 25, "two rails"),
        ("volts: 3 V", "supply: psu, output: 1", 25, "bus-level"),
        ("supply: psu,", "supply: pus,", 26, "not one of the rig's supplies"),
        (", off: [relay, 0]", "", 27, "only one of"),
        ("[relay, '{volts}']", "[relay, 1]", 27, "unknown voltage"),
    ];
    assert_each_is_named(SAMPLE, &mistakes);
}

#[test]
fn the_examples_of_the_first_release_keep_their_meaning() {
    let setups = |name: &str| {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/samples/format-1/{name}.yaml"));
        RigFile::load(&path).unwrap_or_else(|why| panic!("{why}")).setups()
    };
    for name in ["fx2", "command"] {
        assert_eq!(setups(name)[0].channel_of(Signal::Role(Role::Vbat)), Some("D6"));
    }
    assert_eq!(setups("virtual")[1].wires.len(), 6);
    let scope = &setups("scope")[1];
    let sda = Signal::Role(Role::Sda);
    assert_eq!((scope.timebase, scope.trigger, scope.window), (Timebase::Signal(sda), Some(sda), Some(Time::us(24))));
    assert_eq!(scope.wires[0].accuracy, Some(0.06));
}

const WITH_SCOPE: &str = "\
format: 1
name: sample
board: nrf52840-dk
instruments:
  logic: { driver: beaglelogic, conn: virtual, rate: 24 MHz, sync: D7, channels: { scl: D0, sda: D1 } }
  scope:
    driver: rigol-ds1000z
    conn: tcp-raw/127.0.0.1/1
    rate: 250 MHz
    window: 240 us
    trigger: { on: sync, edge: rising, level: 1 V }
    sync: CH3
    channels:
      scl: { channel: CH1, probe: 10, range: [-1 V, 4 V] }
      res: CH2
rails: { vdd: { switch: board, volts: 3 V } }
virtual:
  rails: { vdd: { capacitance: 1 uF, discharge: 1 kohm } }
  instruments:
    logic: { leads: { P8_45: P1.01 }, rate: 25 MHz }
";

#[test]
fn each_mistake_in_a_scope_or_a_virtual_bench_is_named_with_its_line() {
    assert_eq!(parse(WITH_SCOPE).unwrap().setups()[1].timebase, Timebase::Signal(Signal::Sync));
    let mistakes = [
        ("sync: D7, ", "", 11, "both"),
        ("sync: D7", "sync: D1", 5, "shares channel D1 with `sda`"),
        ("scl: D0", "scl: { channel: D0, probe: 10 }", 5, "only to `driver: rigol-ds1000z`"),
        ("    conn: tcp-raw/127.0.0.1/1\n", "", 7, "network address"),
        ("127.0.0.1/1", "127.0.0.1", 8, "network address"),
        ("240 us", "200 us", 10, "use 240 µs"),
        ("    window: 240 us\n", "", 10, "needs a `window`"),
        ("    trigger: { on: sync, edge: rising, level: 1 V }\n", "", 7, "needs a trigger"),
        ("on: sync", "on: sda", 11, "one of the scope's channels"),
        ("on: sync", "on: res", 11, "both"),
        ("on: sync", "on: snyc", 11, "or `sync`"),
        ("level: 1 V", "level: 5 V", 11, "outside"),
        ("sync: CH3", "sync: EXT", 12, "CH4"),
        ("probe: 10", "probe: 7", 14, "attenuation"),
        ("[-1 V, 4 V]", "[4 V, -1 V]", 14, "low to high"),
        ("[-1 V, 4 V]", "[0 V, 900 V]", 14, "does not fit"),
        ("res: CH2", "sclk: CH1", 14, "sets it otherwise"),
        ("1 uF", "0 uF", 18, "above zero"),
        ("{ vdd: { cap", "{ res: { cap", 18, "not a rail"),
        ("logic: { leads", "scope: { leads", 20, "serves"),
        ("P1.01", "scl", 20, "or a rail"),
        ("rate: 25 MHz", "rate: 23 MHz", 20, "once to twice"),
    ];
    assert_each_is_named(WITH_SCOPE, &mistakes);
}

/// Each mistake is a text to replace, its replacement, and the line and some words of the error.
#[track_caller]
fn assert_each_is_named(sample: &str, mistakes: &[(&str, &str, usize, &str)]) {
    for (from, to, line, words) in mistakes {
        assert!(sample.contains(from), "{from}");
        let error = parse(&sample.replacen(from, to, 1)).expect_err(to).to_string();
        assert!(error.starts_with(&format!("rig.yaml, line {line} ")) && error.contains(words), "{to}: {error}");
    }
}
