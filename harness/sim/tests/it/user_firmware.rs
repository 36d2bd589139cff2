//! Firmware that knows nothing of the mailbox.

use guardband_decode::Bus;
use guardband_decode::Role::{Ibat, Res, Scl, Sclk, Sda, Sdin};
use guardband_rig::{Fault, FaultKind, Image, Program, Until};
use guardband_sim::VirtualBench;
use guardband_targets::images::SSD1306_EXAMPLE;
use guardband_trace::Time;

use crate::support::*;
use crate::thumb::*;

const WFI: u16 = 0xBF30;
const RETURN: u16 = 0x4770;

/// Runs `main` from 0x100 for 5 ms. Every exception goes to `handler`.
fn run_code(bus: Bus, main: &[u16], handler: &[u16]) -> Result<Seen, Fault> {
    let image = image(main, handler);
    let program = Program::User { image, until: Until::Elapsed(Time::ms(5)), switches_rails: false };
    run(&VirtualBench::new(ssd1306(bus, "")).unwrap(), program, VDD).result
}

#[test]
fn the_ssd1306_crate_draws_through_the_emulated_twim() {
    let image = Image::new("ssd1306-example.elf", SSD1306_EXAMPLE, None).unwrap();
    let program = Program::User { image, until: Until::Logged("picture drawn".into()), switches_rails: true };
    let outcome = run(&VirtualBench::new(ssd1306(Bus::I2c, "")).unwrap(), program, VDD);
    let seen = outcome.result.unwrap();
    assert_eq!(outcome.record.log, "rails on\npicture drawn\n");
    // The crate holds RES# low for 10 ms, which the example times with SysTick.
    let reset = *seen.times(Res, true).last().unwrap() - *seen.times(Res, false).last().unwrap();
    assert_near(reset.seconds(), 10e-3, 10e-6);
    let clocks = seen.times(Scl, false);
    assert!(clocks.len() > 512 * 9);
    assert_eq!(clocks.windows(2).map(|pair| pair[1] - pair[0]).min(), Some(Time::us(4)));
    assert!(seen.level(Sda, seen.recording.duration()));
    // A frame and a line of text light some of the glass, but far from half of it.
    assert!((2e-3..6e-3).contains(&seen.last(Ibat)), "{}", seen.last(Ibat));
}

#[test]
fn spim_sends_its_buffer() {
    const SPIM3: u32 = 0x4002_F000;
    let set_up =
        [(0x508, 33), (0x50C, 34), (0x524, 0x1000_0000), (0x544, 0x2000_0000), (0x548, 2), (0x500, 7), (0x010, 1)];
    let main = [
        writes(&[(0x2000_0000, 0x3CA5)]),
        writes(&set_up.map(|(offset, value)| (SPIM3 + offset, value))),
        vec![FOREVER],
    ];
    let seen = run_code(Bus::Spi, &main.concat(), &[]).unwrap();
    let clocks = seen.times(Sclk, true);
    assert_eq!(clocks.iter().fold(0, |word, at| word << 1 | u32::from(seen.level(Sdin, *at))), 0xA53C);
    assert_eq!(clocks[15] - clocks[0], Time::us(15));
}

#[test]
fn systick_and_timer_interrupts_run_their_handler() {
    const TIMER1: u32 = 0x4000_9000;
    let systick = [(0xE000_E014, 63_999), (0xE000_E010, 7)];
    let timer =
        [(TIMER1 + 0x540, 1000), (TIMER1 + 0x200, 1), (TIMER1 + 0x304, 1 << 16), (0xE000_E100, 1 << 9), (TIMER1, 1)];
    let pulse = [writes(&[(TIMER1 + 0x140, 0), (P1 + 0x508, 2), (P1 + 0x50C, 2)]), vec![RETURN]].concat();
    for source in [&systick[..], &timer] {
        let main = [writes(&[(P1 + 0x518, 2)]), writes(source), vec![WFI, FOREVER - 1]].concat();
        let pulses = run_code(Bus::Spi, &main, &pulse).unwrap().times(Sclk, true);
        assert!(pulses.len() >= 4 && pulses.windows(2).all(|pair| pair[1] - pair[0] == Time::ms(1)), "{pulses:?}");
    }
}

#[test]
fn what_cannot_be_emulated_is_named_with_its_address() {
    let cases = [
        (writes(&[(0x4000_2500, 8)]), "at 0x00000110 it wrote to 0x40002500 (UART)"),
        (writes(&[(0xE000_ED94, 1)]), "0xe000ed94 (a core register)"),
        (writes(&[(0x8000, 1)]), "0x00008000 (flash"),
        ([&load(LOAD_R0, 0x1200_0000)[..], &[0x6801]].concat(), "it read 0x12000000 (no memory)"),
        ([&load(LOAD_R0, 0x1200_0001)[..], &[0x4700]].concat(), "at 0x12000000 there is no code"),
        (vec![0xBE00], "breakpoint"),
        (vec![0xEE30, 0x0A00], "floating point"),
        (vec![0xDF00], "SVC"),
    ];
    for (code, expected) in cases {
        let fault = run_code(Bus::I2c, &code, &[]).unwrap_err();
        assert!(fault.kind == FaultKind::Refused && fault.cause.contains(expected), "{fault}");
    }
}

#[test]
fn the_corner_cases_of_arithmetic_give_the_architectures_results() {
    let cases: [(&str, &[u16], u32, u32, u32); 9] = [
        ("sdiv r0, r0, r1", &[0xFB90, 0xF0F1], 0x8000_0000, u32::MAX, 0x8000_0000),
        ("udiv r0, r0, r1", &[0xFBB0, 0xF0F1], 7, 0, 0),
        ("rors r0, r1", &[0x41C8, 0xBF00], 0x1234, 32, 0x1234),
        ("ror.w r0, r0, r1", &[0xFA60, 0xF001], 0x1234, 36, 0x4000_0123),
        ("asrs r0, r1", &[0x4108, 0xBF00], 0x8000_0000, 40, u32::MAX),
        ("asr.w r0, r0, r1", &[0xFA40, 0xF001], 0x4000_0000, 32, 0),
        ("mls r0, r1, r1, r0", &[0xFB01, 0x0011], 1, 3, -8i32 as u32),
        ("smlal r0, r2, r1, r1", &[0xFBC1, 0x0201], 1, -3i32 as u32, 10),
        ("sev; wfe; msr primask, r1; mrs r0, primask", &[0xBF40, 0xBF20, 0xF381, 0x8810, 0xF3EF, 0x8010], 0, 1, 1),
    ];
    // RES# rises if r0 is as expected: cmp r0, r1; bne to itself.
    let report = [&[0x4288, 0xD1FE][..], &writes(&[(P1 + 0x508, 1 << 10)]), &[FOREVER]].concat();
    for (name, code, r0, r1, expected) in cases {
        let start = [&writes(&[(P1 + 0x518, 1 << 10)])[..], &load(LOAD_R0, r0), &load(LOAD_R1, r1)].concat();
        let seen = run_code(Bus::I2c, &[&start, code, &load(LOAD_R1, expected), &report].concat(), &[]).unwrap();
        assert!(seen.level(Res, seen.recording.duration()), "{name}");
    }
}

#[test]
fn a_linkers_veneer_jumps() {
    // ldr.w pc, [pc]
    let fault = run_code(Bus::I2c, &[0xF8DF, 0xF000, HANDLER as u16 + 1, 0], &[0xBE00]).unwrap_err();
    assert!(fault.cause.contains("at 0x00000400 it stopped on a breakpoint"), "{fault}");
}

#[test]
fn twim_reads_after_a_suspended_write() {
    const TWIM1: u32 = 0x4000_4000;
    let twim = |pairs: &[(u32, u32)]| {
        writes(&pairs.iter().map(|(offset, value)| (TWIM1 + offset, *value)).collect::<Vec<_>>())
    };
    // ldr r1, [r0]; cmp r1, #0; beq back; nop
    let until_set = |offset| [&load(LOAD_R0, TWIM1 + offset)[..], &[0x6801, 0x2900, 0xD0FC, 0xBF00]].concat();
    let main = [
        writes(&[(0x2000_0000, 0x3000_0000)]),
        twim(&[(0x508, 33), (0x50C, 34), (0x588, 0x3C), (0x500, 6), (0x544, 0x2000_0000), (0x548, 1)]),
        twim(&[(0x534, 0x2000_0001), (0x538, 1), (0x200, 1 << 8 | 1 << 12), (0x008, 1)]),
        until_set(0x148),
        twim(&[(0x000, 1), (0x020, 1)]),
        until_set(0x104),
        // Use the word that holds the answer as an address, so that the fault shows it: ldr r0, [r0]; ldr r0, [r0]
        [&load(LOAD_R0, 0x2000_0000)[..], &[0x6800, 0x6800]].concat(),
    ];
    let fault = run_code(Bus::I2c, &main.concat(), &[]).unwrap_err();
    assert!(fault.cause.contains("at address 0x30004300"), "{fault}");
}
