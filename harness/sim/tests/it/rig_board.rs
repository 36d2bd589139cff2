//! The probe and the chip of a real DK are less obliging than ideal ones.

use guardband_decode::Role::{Vbat, Vdd};
use guardband_rig::{Fault, FaultKind, Program, Rail, RigFile, Supply, Until};
use guardband_sim::VirtualBench;
use guardband_trace::{Amperes, Time, Volts};
use probe_rs::probe::DebugProbeError;
use probe_rs::{CoreStatus, MemoryInterface, Permissions};

use crate::rig_support::*;
use crate::support::*;
use crate::thumb::*;

const WDT: u32 = 0x4001_0000;
const MAY_ERASE: (&str, &str) = ("retries: 0", "retries: 0\nprobe: { allow-erase-all: true }");
const LOCKED: (&str, &str) = ("virtual: {}", "virtual: { chip: locked }");
const FIXED_SOURCES: [(&str, &str); 2] =
    [("supply: bench, output: 1", "volts: 2.8 V"), ("supply: bench, output: 3", "volts: 3.8 V")];

fn doctor_on_the_probe(rig: &Rig) -> Result<String, Fault> {
    rig.rehearsal.bench.examine().into_iter().find(|finding| finding.part == "probe").unwrap().result
}

fn locks_at_a_power_cycle(rig: &Rig) -> bool {
    rig.rehearsal.world.power_cycle_board();
    rig.rehearsal.world.clock().wait(Time::ms(1));
    rig.rehearsal.world.chip_is_locked()
}

fn draws() -> Program {
    example(Until::Logged("picture drawn".into()))
}

#[test]
fn a_speed_that_the_probe_refuses_is_lowered() {
    let at = |speed| Rig::new(&[("retries: 0", &format!("retries: 0\nprobe: {{ speed: {speed} }}"))], left_on());
    let mut rig = at("4 MHz");
    let world = &rig.rehearsal.world;
    let refusal = world.on_board_probe(world.clock()).open().unwrap().set_speed(4000);
    assert!(matches!(refusal, Err(DebugProbeError::UnsupportedSpeed(4000))));

    assert!(doctor_on_the_probe(&rig).unwrap().ends_with("at 1 MHz"));
    rig.run().result.unwrap();
    assert!(doctor_on_the_probe(&at("250 kHz")).unwrap().ends_with("at 250 kHz"));
    assert!(doctor_on_the_probe(&at("400 Hz")).unwrap_err().remedy.contains("speed: 1 MHz"));
}

#[test]
fn a_locked_chip_is_erased_only_by_a_run_that_may() {
    let mut rig = Rig::new(&[LOCKED], left_on());
    assert!(doctor_on_the_probe(&rig).unwrap_err().remedy.contains("allow-erase-all"));
    assert!(rig.fault().remedy.contains("allow-erase-all") && rig.rehearsal.world.chip_is_locked());

    let mut rig = Rig::new(&[LOCKED, MAY_ERASE], left_on());
    assert!(doctor_on_the_probe(&rig).unwrap().contains("locked, and `run` will erase it"));
    assert!(rig.rehearsal.world.chip_is_locked());
    rig.run().result.unwrap();
}

#[test]
fn the_built_in_firmware_keeps_both_kinds_of_silicon_open() {
    for chip in ["virtual: { chip: revision-3 }", "virtual: { chip: revision-2 }"] {
        for program in [left_on(), draws()] {
            let mut rig = Rig::new(&[("virtual: {}", chip)], program);
            rig.run().result.unwrap();
            assert!(!locks_at_a_power_cycle(&rig), "{chip}");
        }
    }
}

#[test]
fn what_opens_new_silicon_locks_the_old() {
    // NVMC.CONFIG, UICR.APPROTECT and APPROTECT.DISABLE.
    let uicr = writes(&[(0x4001_E504, 1), (0x1000_1208, 0x5A), (0x4001_E504, 0)]);
    let disable = writes(&[(0x4000_0558, 0x5A)]);
    let cases = [
        ("revision-3", vec![], true),
        ("revision-3", uicr.clone(), true),
        ("revision-3", disable.clone(), true),
        ("revision-3", [uicr.clone(), disable.clone()].concat(), false),
        ("revision-2", vec![], false),
        ("revision-2", [uicr, disable].concat(), true),
    ];
    for (index, (chip, code, locks)) in cases.into_iter().enumerate() {
        let chip = format!("virtual: {{ chip: {chip} }}");
        let mut rig = Rig::new(&[("virtual: {}", &chip), MAY_ERASE], running_for(Time::ms(1), &[code, vec![FOREVER]]));
        rig.run().result.unwrap();
        assert_eq!(locks_at_a_power_cycle(&rig), locks, "case {index}");
        if index == 0 {
            assert!(rig.run().result.is_ok(), "the next night erases the chip and flashes it again");
        }
    }
}

#[test]
fn the_parked_core_does_not_sleep() {
    // An STM32 that sleeps with no probe attached refuses the next one.
    let mut rig = Rig::new(&[], draws());
    rig.run().result.unwrap();
    let probe = rig.rehearsal.world.port().open().unwrap();
    let mut session = probe.attach("nRF52840_xxAA", Permissions::new()).unwrap();
    rig.rehearsal.world.clock().wait(Time::ms(10));
    assert_eq!(session.core(0).unwrap().status().unwrap(), CoreStatus::Running);
}

/// Starts a watchdog of 250 ms with two reload registers, switches both rails on, and feeds it for ever.
fn with_watchdog(config: u32) -> Program {
    let start = writes(&[(WDT + 0x504, 8191), (WDT + 0x508, 0x81), (WDT + 0x50C, config), (WDT, 1)]);
    let rails = [28, 30].map(|pin| writes(&[(P0 + 0x508, 1 << pin), (P0 + 0x518, 1 << pin)])).concat();
    let feed = [writes(&[(WDT + 0x600, 0x6E52_4635), (WDT + 0x61C, 0x6E52_4635)]), delay(Time::ms(1))].concat();
    let branch_to_feed = FOREVER - feed.len() as u16;
    // Reading 12 KiB back takes the probe longer than the watchdog's timeout.
    let image = image(&[start, rails, feed, vec![branch_to_feed]].concat(), &[FOREVER; 6 << 10]);
    Program::User { image, until: Until::Elapsed(Time::ms(20)), switches_rails: true }
}

#[test]
fn a_watchdog_neither_powers_the_module_again_nor_resets_a_later_case() {
    const RUNS_WHILE_ASLEEP: u32 = 1;
    const RUNS_WHILE_HALTED: u32 = 8;
    let tied = ("scl: D0, sda: D1, res: D2", "scl: { channel: D0, tied: true }, sda: { channel: D1, tied: true }");
    for config in [RUNS_WHILE_ASLEEP, RUNS_WHILE_ASLEEP | RUNS_WHILE_HALTED] {
        let changes = [FIXED_SOURCES[0], FIXED_SOURCES[1], tied];
        let mut rig = Rig::new(&changes, with_watchdog(config));
        rig.job.power_down_delay = Time::ms(300);
        let mut cycles = Vec::new();
        for (program, finds_it_running) in [
            (with_watchdog(config), false),
            (with_watchdog(config), true),
            (scenario(powered([rail(Vbat, true), wait_ms(300)])), false),
        ] {
            rig.job.program = program;
            let outcome = rig.run();
            outcome.result.unwrap();
            let noted = outcome.record.notes.iter().any(|note| note.contains("watchdog was already running"));
            assert_eq!(noted, finds_it_running, "{config}");
            rig.rehearsal.world.clock().wait(Time::ms(300));
            cycles.extend([(Vdd, true), (Vbat, true), (Vbat, false), (Vdd, false)]);
            assert_eq!(rig.switchings(), cycles, "{config}");
            rig.assert_powered_down_in_order();
        }
    }
}

#[test]
fn a_bad_flash_word_is_found_while_the_watchdog_runs() {
    let mut rig = Rig::new(&[], with_watchdog(1));
    rig.run().result.unwrap();
    // Clears bits of the first vector behind the bench's back: NVMC.CONFIG, then the word.
    let mut session = rig.rehearsal.world.port().open().unwrap().attach("nRF52840_xxAA", Permissions::new()).unwrap();
    for (address, value) in [(0x4001_E504, 1), (8, 0)] {
        session.core(0).unwrap().write_word_32(address, value).unwrap();
    }
    rig.run().result.unwrap();
    assert_eq!(session.core(0).unwrap().read_word_32(8).unwrap(), HANDLER as u32 + 1);
}

#[test]
fn a_watchdog_that_resets_the_firmware_gives_no_verdict() {
    let starves_it = [writes(&[(WDT + 0x504, 327), (WDT, 1)]), vec![FOREVER]];
    let fault = Rig::new(&[], running_for(Time::ms(50), &starves_it)).fault();
    assert!(fault.cause.contains("the chip was reset") && fault.remedy.contains("watchdog"), "{fault}");
}

#[test]
fn firmware_that_takes_an_enable_pin_is_told_to_declare_it() {
    let Program::User { image: example, until, .. } = draws() else { unreachable!() };
    // The rail is off for a few cycles only, between two looks of the probe.
    let glitch = writes(&[(P0 + 0x50C, 1 << 30), (P0 + 0x778, 3), (P0 + 0x508, 1 << 30)]);
    let cases = [
        (Program::User { image: example, until, switches_rails: false }, "P0.28, the enable pin of VDD"),
        (running_for(Time::ms(9), &[writes(&[(P0 + 0x514, 0)]), vec![FOREVER]]), "P0.28, the enable pin of VDD"),
        (running_for(Time::ms(9), &[writes(&[(P0 + 0x504, 1 << 28)]), vec![FOREVER]]), "P0.30, the enable pin of VBAT"),
        (running_for(Time::ms(9), &[glitch, vec![FOREVER]]), "P0.30, the enable pin of VBAT"),
    ];
    for (program, pin) in cases {
        let fault = Rig::new(&[], program).fault();
        assert!(fault.cause.contains(&format!("the firmware took over {pin}")), "{fault}");
        assert!(fault.kind == FaultKind::Firmware && fault.remedy.contains("`switches-rails: true`"), "{fault}");
    }
    let its_own_pin = writes(&[(P0 + 0x734, 3), (P0 + 0x508, 1 << 13)]);
    Rig::new(&[], running_for(Time::ms(9), &[its_own_pin, vec![FOREVER]])).run().result.unwrap();
}

/// A supply that fails if it is switched off while the chip drives a pin.
struct OffOnlyWhenReleased(VirtualBench);

impl Supply for OffOnlyWhenReleased {
    fn set(&mut self, volts: Volts, limit: Amperes) -> Result<(), Fault> {
        self.0.supply(Vbat).set(volts, limit)
    }

    fn switch(&mut self, on: bool) -> Result<(), Fault> {
        if !on && self.0.driven_pins() != 0 {
            return Err(Fault::new("VBAT was cut with RES# driven high", ""));
        }
        self.0.supply(Vbat).switch(on)
    }
}

#[test]
fn on_an_unknown_board_the_chip_is_reset_before_the_panel_loses_power() {
    let changes = [
        ("board: nrf52840-dk", "chip: nRF52840_xxAA"),
        ("switch: board", "switch: supply"),
        ("scl: D0, sda: D1", "scl: { channel: D0, tied: true }, sda: { channel: D1, tied: true }"),
    ];
    let raises_res = [writes(&[(P1 + 0x518, 1 << 10)]), delay(Time::ms(1)), writes(&[(P1 + 0x508, 1 << 10)])].concat();
    let mut rig = Rig::new(&changes, running_for(Time::ms(5), &[raises_res, vec![FOREVER]]));
    let supply = OffOnlyWhenReleased(rig.rehearsal.world.clone());
    rig.rehearsal.bench.add_rail(Rail::direct(Vbat, Box::new(supply)));
    let outcome = rig.run();
    outcome.result.unwrap();
    assert!(outcome.record.notes.iter().any(|note| note.contains("cannot drive RES#")), "{:?}", outcome.record.notes);
    rig.assert_powered_down_in_order();
}

#[test]
fn steps_are_held_against_the_rigs_own_board_before_anything_is_touched() {
    let mut rig = Rig::new(&[], left_on());
    rig.rehearsal.bench.board.as_mut().unwrap().pins.remove(&guardband_decode::Role::Res);
    let fault = rig.rehearsal.bench.admits(&rig.job).unwrap_err();
    assert!(fault.kind == FaultKind::Refused && fault.cause.contains("cannot be played"), "{fault}");
}

#[test]
fn a_board_is_refused_on_a_chip_without_its_registers() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("pico.yaml"), "format: 1\nname: pico\nchip: RP2040\npins: { vdd: P0.02 }\n")
        .unwrap();
    let parse = |board_and_chip: &str| {
        let rest = "instruments: { logic: { driver: virtual, rate: 1 MHz, channels: { scl: D0 } } }\n\
                    rails: { vdd: { switch: board, volts: 3 V } }\nvirtual: {}\n";
        RigFile::parse(&folder.path().join("rig.yaml"), &format!("format: 1\nname: a\n{board_and_chip}\n{rest}"))
    };
    for (text, line) in [("board: nrf52840-dk\nchip: RP2040", "line 4"), ("board: pico.yaml", "line 3")] {
        let error = parse(text).unwrap_err().to_string();
        assert!(
            error.contains("has the pins of an nRF52, but the chip is `RP2040`") && error.contains(line),
            "{error}"
        );
    }
    parse("board: nrf52840-dk\nchip: nRF52833_xxAA").unwrap();
}
