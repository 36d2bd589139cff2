//! Other people's captures, against answers from separate scripts and from sigrok-cli.

use std::path::PathBuf;
use std::process::Command;

use guardband_check::results::{CaseResult, Verdict};
use guardband_check::wiring::Wiring;
use guardband_check::{Options, check, decode, spec};
use guardband_decode::bus::{Byte, Event, Oddity};
use guardband_decode::{Bus, Role};
use guardband_trace::{OpenOptions, Source};

use crate::support::*;

fn path(name: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("GUARDBAND_CORPUS").expect("GUARDBAND_CORPUS is not set")).join(name)
}

fn open(name: &str, bus: Bus, map: &[(Role, &str)]) -> (Box<dyn Source>, Wiring) {
    let source = guardband_trace::open(&path(name), &OpenOptions::default()).unwrap();
    let map: Vec<(Role, String)> = map.iter().map(|(role, name)| (*role, name.to_string())).collect();
    let wiring = Wiring::find(source.header(), &[bus], &map).unwrap();
    (source, wiring)
}

fn events(name: &str, bus: Bus, map: &[(Role, &str)]) -> Vec<Event> {
    let ((mut source, wiring), mut events) = (open(name, bus, map), Vec::new());
    let keep = |event| {
        events.push(event);
        true
    };
    decode(&mut *source, &wiring, None, None, keep).unwrap();
    events
}

fn bytes(events: &[Event]) -> impl Iterator<Item = Byte> {
    events.iter().filter_map(|event| if let Event::Byte(byte) = event { Some(*byte) } else { None })
}

fn checked(name: &str, module: &str, bus: Bus, map: &[(Role, &str)], options: &Options) -> CaseResult {
    let (mut source, wiring) = open(name, bus, map);
    check(&mut *source, &spec::load(module).unwrap(), &wiring, options).unwrap()
}

#[track_caller]
fn assert_shortest(case: &CaseResult, times: &[(&str, f64)], tolerance: f64) {
    for (id, time) in times {
        let worst = rule(case, id).worst.unwrap().value * 1e9;
        assert!((worst - time).abs() <= tolerance, "{id} is {worst} ns, not {time} ns");
    }
}

#[test]
#[ignore = "needs the corpus"]
fn corpus_ssd1306_i2c() {
    let name = "oled/ssd1306-i2c.sr";
    let all = events(name, Bus::I2c, &[]);
    let addresses: Vec<Byte> = bytes(&all).filter(|byte| byte.is_address).collect();
    assert_eq!((addresses.len(), bytes(&all).count() - addresses.len()), (3004, 97_536));
    assert_eq!(addresses[..128].iter().filter(|byte| byte.ack == Some(false)).count(), 127);
    let glitches: Vec<f64> = all
        .iter()
        .filter_map(|event| if let Event::Oddity(at, Oddity::Glitch(_)) = event { Some(at.seconds()) } else { None })
        .collect();
    assert_eq!((glitches.len(), glitches[0]), (33, 0.2196965));

    let case = checked(name, UN, Bus::I2c, &[], &cold());
    assert_eq!(broken(&case), ["power.clear-before-on", "power.up-delay", "command.panel"]);
    ["i2c.cycle", "i2c.data-hold", "i2c.framing"].into_iter().for_each(|id| expect(&case, id, Verdict::Inconclusive));
    assert!(rule(&case, "i2c.framing").reason.starts_with("33 "));
    assert_shortest(&case, &[("power.up-delay", 77e3)], 500.0);
    assert!(broken(&checked(name, BREAKOUT, Bus::I2c, &[], &cold())).is_empty());
}

#[test]
#[ignore = "needs the corpus"]
fn corpus_ssd1306_spi() {
    let all = events("oled/ssd1306-spi.sr", Bus::Spi, &[]);
    assert_eq!((bytes(&all).count(), bytes(&all).filter(|byte| byte.dc == Some(true)).count()), (86_856, 84_839));
    let case = checked("oled/ssd1306-spi.sr", BREAKOUT, Bus::Spi, &[], &Options::default());
    assert!(broken(&case).is_empty());
    assert_shortest(&case, &[("spi.cycle", 1500.0), ("spi.cs-hold", 900.0)], 0.1);
    // "Testing..." in dark on light: the T's bar and stem at the top left, and three dots on the base line.
    let rows = &case.context.screens.last().unwrap().picture.0;
    assert_eq!(
        [&rows[1][..14], &rows[8][..14], &rows[14][..14]],
        ["##..........##", "######..######", "######..######"]
    );
    assert_eq!(rows[14][80..].split('#').filter(|dot| *dot == "..").count(), 3);
}

#[test]
#[ignore = "needs the corpus"]
fn corpus_ssd1306_with_single_command_control_bytes() {
    let map = [(Role::Scl, "D0"), (Role::Sda, "D1")];
    let data: Vec<u8> = bytes(&events("oled/ssd1306_ex1.sr", Bus::I2c, &map))
        .filter(|byte| !byte.is_address)
        .map(|byte| byte.value)
        .collect();
    assert_eq!((data.len(), data[0]), (908, 0x80));
    let case = checked("oled/ssd1306_ex1.sr", BREAKOUT, Bus::I2c, &map, &Options::default());
    let commands: Vec<&str> = case.context.log.iter().map(|entry| entry.bytes.as_str()).take(7).collect();
    assert_eq!((commands, broken(&case)), (vec!["AF", "AE", "20 00", "40", "A1", "A8 3F", "C8"], vec![]));
}

#[test]
#[ignore = "needs the corpus"]
fn corpus_sh1107() {
    let export = std::fs::read_to_string(path("oled/sh1107_sw102_init_decoded.csv")).unwrap();
    let exported: Vec<u8> = export.lines().skip(1).flat_map(|line| hex(line.rsplit(',').next().unwrap())).collect();
    assert_eq!(values(&events("oled/sh1107_sw102_init_01.dsl", Bus::Spi, &[])), exported);
    let init = checked("oled/sh1107_sw102_init_01.dsl", WAVESHARE, Bus::Spi, &[], &Options::default());
    let times = [
        ("spi.cycle", 1000.0),
        ("spi.high", 500.0),
        ("spi.low", 495.0),
        ("spi.data-setup", 460.0),
        ("spi.data-hold", 535.0),
        ("spi.dc-setup", 10_460.0),
        ("spi.dc-hold", 3430.0),
        ("spi.cs-setup", 4570.0),
        ("spi.cs-hold", 4310.0),
    ];
    assert_shortest(&init, &times, 5.01);
    times.into_iter().for_each(|(id, _)| expect(&init, id, Verdict::Pass));

    assert_eq!(values(&events("oled/sh1107_sw102_data_01.dsl", Bus::Spi, &[])).len(), 48_804);
    let data = checked("oled/sh1107_sw102_data_01.dsl", WAVESHARE, Bus::Spi, &[], &Options::default());
    assert_shortest(&data, &[("spi.cycle", 995.0), ("spi.data-setup", 455.0)], 0.1);
    assert!(broken(&data).is_empty());
}

#[test]
#[ignore = "needs the corpus"]
fn corpus_tektronix_edges_and_st7735_resets() {
    for (name, map) in
        [("analog/tek_i2c_RTC.csv", &[(Role::Sda, "CH1"), (Role::Scl, "CH2")][..]), ("analog/tek_i2c_RTC.sr", &[])]
    {
        assert_shortest(
            &checked(name, "i2c-standard", Bus::I2c, map, &at_vdd(5.0)),
            &[("i2c.rise", 74.0), ("i2c.fall", 63.0)],
            2.0,
        );
    }
    let case = checked("spi/st7735_unknown_command.sr", BREAKOUT, Bus::Spi, &[], &Options::default());
    assert_eq!(rule(&case, "reset.pulse").count, 2);
    assert_shortest(&case, &[("reset.pulse", 3700.0)], 60.0);
}

#[test]
#[ignore = "needs the corpus and sigrok-cli"]
fn corpus_i2c_decodes_as_sigrok_does() {
    let names = [
        "i2c/i2c-sht21-100khz-read-serial-hold.sr",
        "i2c/8564je_nacks.sr",
        "i2c/24aa025uid_seqrndread256_trigger_sda_low.sr",
        "i2c/st_m24c02_powerup_and_reset.sr",
    ];
    for name in names {
        let annotations = "i2c=address-read:address-write:data-read:data-write:ack:nack";
        let output = Command::new("sigrok-cli")
            .arg("-i")
            .arg(path(name))
            .args(["-P", "i2c:scl=SCL:sda=SDA", "-A", annotations])
            .output()
            .unwrap();
        let text = String::from_utf8(output.stdout).unwrap();
        let theirs: Vec<&str> = text
            .lines()
            .map(|line| &line["i2c-1: ".len()..])
            .filter(|line| !["Read", "Write"].contains(line))
            .collect();
        let lines = |byte: Byte| {
            let (kind, direction) =
                (if byte.is_address { "Address" } else { "Data" }, if byte.read { "read" } else { "write" });
            [
                format!("{kind} {direction}: {:02X}", byte.value),
                if byte.ack == Some(true) { "ACK" } else { "NACK" }.into(),
            ]
        };
        let ours: Vec<String> = bytes(&events(name, Bus::I2c, &[])).flat_map(lines).collect();
        let first = ours.iter().zip(&theirs).position(|(ours, theirs)| ours != theirs);
        assert_eq!((first, ours.len()), (None, theirs.len()), "{name}");
    }
}

#[test]
#[ignore = "needs the corpus"]
fn corpus_glitches_lose_no_write() {
    let all = events("i2c/glitchy_24mhz.sal", Bus::I2c, &[(Role::Scl, "Channel 0"), (Role::Sda, "Channel 1")]);
    assert_eq!(bytes(&all).filter(|byte| byte.is_address && byte.value == 0x4A && !byte.read).count(), 100);
}

#[test]
#[ignore = "needs the corpus"]
fn corpus_real_edges_and_noise_are_no_runts_and_no_overshoot() {
    for (name, vdd, map) in [
        ("analog/tek_i2c_RTC.csv", 5.0, &[(Role::Sda, "CH1"), (Role::Scl, "CH2")][..]),
        ("analog/tek_i2c_RTC.sr", 5.0, &[]),
        ("analog/sainsmart_dds120_powerup_scl_analog.sr", 3.3, &[]),
        ("roles/i2c_analog.sr", 3.3, &[(Role::Sda, "CH1"), (Role::Scl, "CH2")]),
    ] {
        let case = checked(name, "i2c-standard", Bus::I2c, map, &at_vdd(vdd));
        for id in ["level.runt", "level.abs-max"] {
            let found = rule(&case, id);
            assert!(found.count > 0 && found.violations == 0, "{name} {id}: {}", found.reason);
        }
    }
}

#[test]
#[ignore = "needs the corpus"]
fn corpus_swapped_roles_are_named() {
    let map = [(Role::Scl, "CH1"), (Role::Sda, "CH2")];
    let sensor = checked("roles/i2c_analog.sr", "i2c-standard", Bus::I2c, &map, &at_vdd(3.3));
    assert_contains(&sensor.context.pass_blockers[0].reason, "SCL and SDA look swapped");
    // The file's own analyzer settings put the enable line on channel 3.
    let map = [(Role::Sclk, "Channel 2"), (Role::Sdin, "Channel 0"), (Role::Cs, "Channel 1"), (Role::Dc, "Channel 3")];
    let display = checked("roles/saved_analyzer.sal", BREAKOUT, Bus::Spi, &map, &Options::default());
    assert_contains(&display.context.pass_blockers[0].reason, "CS# and D/C# look swapped");
}
