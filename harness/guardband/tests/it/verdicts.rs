//! What the commands say of a board that shows no life, of assumptions, and of causes.

use crate::support::*;

const UN: &str = "un-2832tsweg02";

fn assert_everywhere(desk: &Desk, terminal: &str, words: &str) {
    assert!(
        terminal.split_whitespace().collect::<Vec<_>>().join(" ").contains(words),
        "`{words}` is not in\n{terminal}"
    );
    for file in ["summary.md", "junit.xml", "report.html"] {
        let text = std::fs::read_to_string(desk.path("guardband-out").join(file)).unwrap();
        assert!(text.contains(words), "`{words}` is not in {file}");
    }
}

/// A table of changes in which 00 AE is written to 3C, with one clock every 10 units of time.
fn i2c_table(heading: &str, unit: f64) -> String {
    let mut rows = vec![(0, 1, 1), (10, 1, 0)];
    let mut now = 15;
    for byte in [0x78u16, 0x00, 0xAE] {
        for bit in (0..9).rev().map(|bit| byte << 1 >> bit & 1) {
            rows.extend([(now, 0, rows[rows.len() - 1].2), (now + 2, 0, bit), (now + 5, 1, bit)]);
            now += 10;
        }
    }
    rows.extend([(now, 0, 0), (now + 5, 1, 0), (now + 10, 1, 1), (now + 20, 1, 1)]);
    let lines = rows.iter().map(|(time, scl, sda)| format!("{:.9},{scl},{sda}\n", f64::from(*time) * unit));
    format!("{heading},SCL,SDA\n{}", lines.collect::<String>())
}

#[test]
fn an_image_that_sends_nothing_does_not_pass() {
    let desk = Desk::new();
    // A vector table whose reset handler is an endless loop.
    let image = [0x2000_1000u32, 0x0000_0009, 0xE7FE_E7FE].map(u32::to_le_bytes).concat();
    std::fs::write(desk.path("silent.bin"), image).unwrap();
    for bus in ["i2c", "spi"] {
        let text = desk.expect(3, &format!("run ssd1306-128x64 --bus {bus} --rig virtual --firmware silent.bin"));
        assert!(text.contains("there is no transfer"), "{text}");
    }
}

#[test]
fn a_crash_is_not_called_a_fault_of_the_rig() {
    let desk = Desk::new();
    std::fs::write(desk.path("app.elf"), guardband_targets::images::DEFMT_EXAMPLE).unwrap();
    let text = desk.expect(4, &format!("run {UN} --rig virtual --firmware app.elf"));
    assert!(text.contains("HardFault") && !text.contains("RIG FAULT"), "{text}");
}

#[test]
fn the_unit_in_a_heading_decides_the_verdict() {
    let desk = Desk::new();
    // A clock period of 1 µs is too short, and one of 1 ms is not.
    for (code, heading) in [(1, "TimeUs"), (1, "time_us"), (0, "TimeMs"), (2, "Time x 10us"), (2, "TimeTicks")] {
        desk.write("bus.csv", &i2c_table(heading, 0.1));
        desk.expect(code, "check bus.csv --module i2c-fast --sample-rate 1GHz");
    }
}

#[test]
fn an_assumption_is_a_warning_in_every_report() {
    let desk = Desk::new();
    desk.write("bus.csv", &i2c_table("Time", 1e-6));
    let text = desk.expect(0, "check bus.csv --module i2c-fast");
    assert_everywhere(&desk, &text, "has no unit, and is read as seconds");
    assert_everywhere(&desk, &text, "states no sample rate");

    desk.write("bus.csv", &i2c_table("Time (s)", 1e-6));
    let stated = desk.results(0, "check bus.csv --module i2c-fast --sample-rate 1MHz");
    assert_eq!(stated.cases[0].context.warnings, Vec::<String>::new());
}

#[test]
fn a_channel_that_no_rule_uses_draws_a_warning() {
    let desk = Desk::new();
    let table = i2c_table("Time (s)", 1e-6).replace('\n', ",1\n").replacen(",1\n", ",RES\n", 1);
    desk.write("bus.csv", &table);
    let text = desk.expect(0, "check bus.csv --module i2c-fast --sample-rate 1MHz");
    assert_everywhere(&desk, &text, "but no rule of i2c-fast uses it");
    let used = desk.results(0, &format!("check bus.csv --module {UN} --sample-rate 1MHz"));
    assert_eq!(used.cases[0].context.warnings, Vec::<String>::new());
}

#[test]
fn the_timebase_can_be_stated() {
    let desk = Desk::new();
    // The clock period is 0.4 % short of 10 µs.
    desk.write("bus.csv", &i2c_table("Time (s)", 0.996e-6));
    let check = "check bus.csv --module i2c-standard --sample-rate 1GHz";
    assert_eq!(broken(&desk.results(1, check).cases[0]), ["i2c.cycle"]);
    desk.expect(0, &format!("{check} --timebase 0.5%"));
    assert!(desk.expect(2, &format!("{check} --timebase 50")).contains("50 ppm"));
}

#[test]
fn a_rig_can_state_its_timebase() {
    let desk = Desk::new();
    let rig = "format: 1\nname: test\nboard: nrf52840-dk\nvirtual: {}\ndischarge: 10 ms\nlock: { file: rig.lock }\n\
        instruments: { logic: { driver: virtual, rate: 50 MHz, channels: { scl: D0, sda: D1, res: D2 } } }\n\
        rails: { vdd: { switch: board, volts: 2.8 V }, vbat: { switch: board, volts: 3.85 V } }\n";
    // The clock period is 4 % short of 2.5 µs.
    let steps = "[vdd-on, reset, i2c-timing: { low: 1.3 us, high: 1.1 us }, command: AE, vdd-off]";
    desk.write("suite.yaml", &format!("format: 1\ncases: [{{ name: a, module: {UN}, steps: {steps} }}]"));
    for (code, key) in [(1, ""), (0, "timebase: 8 %"), (2, "timebase: 50")] {
        desk.write("rig.yaml", &format!("{rig}{key}"));
        desk.expect(code, "run suite.yaml --rig rig.yaml");
    }
}

#[test]
fn failures_stand_beneath_their_cause() {
    let desk = Desk::new();
    let steps = "[vdd-on, drive: { res: low }, wait: 1 ms, command: AE, command: AF, wait: 1 ms]";
    desk.write("suite.yaml", &format!("format: 1\ncases: [{{ name: a, module: {UN}, steps: {steps} }}]"));
    let text = desk.expect(1, "run suite.yaml --rig virtual");
    assert_everywhere(&desk, &text, "is never released");
    assert_eq!(text.matches("remedy:").count(), 1, "{text}");
}
