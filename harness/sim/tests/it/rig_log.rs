//! Finding and decoding the firmware's log, through a probe whose reads take time.

use guardband_rig::{FaultKind, Image, Program, Until};
use guardband_targets::images::{DEFMT_EXAMPLE, SSD1306_EXAMPLE};
use guardband_trace::Time;

use crate::rig_firmware::flash_contents;
use crate::rig_support::*;
use crate::thumb::*;

fn program(name: &str, bytes: &[u8], until: Until) -> Program {
    Program::User { image: Image::new(name, bytes, None).unwrap(), until, switches_rails: false }
}

fn logged(text: &str) -> Until {
    Until::Logged(text.into())
}

/// Code that sets up a control block at `block`, whose one channel holds the four bytes of `text`.
fn logs(block: u32, text: &[u8; 4]) -> Vec<u16> {
    let buffer = block + 0x40;
    // After the ID: the counts of up and down channels, then the name, buffer, size, write and read offsets and flags.
    let fields = [1, 0, 0, buffer, 16, 4, 0, 0];
    let id = [b"SEGG", b"ER R", b"TT\0\0", b"\0\0\0\0"].map(|word| u32::from_le_bytes(*word));
    let words = (block + 16..).step_by(4).zip(fields).chain((block..).step_by(4).zip(id));
    writes(&[(buffer, u32::from_le_bytes(*text))].into_iter().chain(words).collect::<Vec<_>>())
}

#[test]
fn defmt_is_decoded_and_can_be_waited_for() {
    for until in [logged("42 frames drawn"), Until::Elapsed(Time::ms(30))] {
        let outcome = Rig::new(&[], program("defmt.elf", DEFMT_EXAMPLE, until)).run();
        outcome.result.unwrap();
        assert_eq!(outcome.record.log, "INFO found Panel { width: 128, height: 32 } at 0x3c\n42 frames drawn\n");
    }
}

#[test]
fn defmt_without_its_table_is_named_and_not_called_a_hang() {
    let binary = flash_contents(DEFMT_EXAMPLE);
    let outcome = Rig::new(&[], program("defmt.bin", &binary, Until::Elapsed(Time::ms(30)))).run();
    outcome.result.unwrap();
    assert_eq!(outcome.record.log, "[The firmware logs with defmt. Decoding that needs its ELF file, with symbols.]\n");

    let mut rig = Rig::new(&[], program("defmt.bin", &binary, logged("42 frames drawn")));
    rig.job.timeout = Time::ms(60);
    let fault = rig.fault();
    assert!(fault.kind == FaultKind::Firmware && fault.cause.contains("has no defmt table"), "{fault}");

    let mut from_the_future = DEFMT_EXAMPLE.to_vec();
    let symbol = b"_defmt_version_ = 4";
    let at = from_the_future.windows(symbol.len()).position(|name| name == symbol).unwrap();
    from_the_future[at + symbol.len() - 1] = b'9';
    let fault = Rig::new(&[], program("new.elf", &from_the_future, logged("42"))).fault();
    assert!(fault.kind == FaultKind::Refused && fault.cause.contains("new.elf: its defmt log cannot be"), "{fault}");
}

#[test]
fn firmware_without_symbols_is_captured_for_as_long_as_its_case_says() {
    // Reading 256 KiB at 46 clocks a word and 400 kHz takes 7.5 s.
    let image = Image::new("app.bin", &flash_contents(SSD1306_EXAMPLE), None).unwrap();
    let with_log = Program::User { image, until: Until::Elapsed(Time::ms(200)), switches_rails: true };
    let without_log = running_for(Time::ms(200), &[vec![FOREVER]]);
    for (program, log) in [(with_log, "rails on\npicture drawn\n"), (without_log, "")] {
        let mut rig = Rig::new(&[], program);
        let outcome = rig.run();
        let captured = outcome.result.unwrap().recording.duration();
        assert!((Time::ms(200)..Time::ms(260)).contains(&captured), "{captured}");
        assert_eq!(outcome.record.log, log);
        assert!(rig.rehearsal.world.clock().now() > Time::ms(7500));
    }
}

#[test]
fn a_log_is_found_wherever_and_whenever_it_is_set_up_and_an_old_one_is_not() {
    let awaiting = |main: &[Vec<u16>]| {
        let image = image(&[&main.concat()[..], &[FOREVER]].concat(), &[FOREVER]);
        Program::User { image, until: logged("done"), switches_rails: false }
    };
    // The first lies across two of the pieces in which RAM is read.
    for (block, after) in [(0x2000_01F8, 0), (0x2003_FF00, 0), (0x2000_0100, 200), (0x2000_3000, 0)] {
        let mut rig = Rig::new(&[], awaiting(&[delay(Time::ms(after) + Time::us(1)), logs(block, b"done")]));
        rig.job.timeout = Time::ms(4000);
        let outcome = rig.run();
        assert!(outcome.result.is_ok(), "{block:#x}: {:?}", outcome.result.err());
        assert_eq!(outcome.record.log, "done");
    }

    // Only one of two logs is read, so the other stays in RAM with the awaited text in it.
    let two_logs = [logs(0x2003_FC00, b"done"), logs(0x2003_FF00, b"done"), vec![FOREVER]];
    let mut rig = Rig::new(&[], running_for(Time::ms(1), &two_logs));
    assert_eq!(rig.run().record.log, "done");
    rig.job.program = awaiting(&[]);
    rig.job.timeout = Time::ms(300);
    let fault = rig.fault();
    assert!(fault.cause.contains("no RTT log was found in RAM within 300 ms"), "{fault}");
}
