//! Each firmware format goes through probe-rs onto the chip, and runs.

use guardband_rig::{FaultKind, Image, Program, Until};
use guardband_targets::images::SSD1306_EXAMPLE;
use guardband_trace::Time;

use crate::rig_support::*;

fn user(name: &str, bytes: &[u8], address: Option<u64>) -> Program {
    let image = Image::new(name, bytes, address).unwrap();
    Program::User { image, until: Until::Logged("picture drawn".into()), switches_rails: true }
}

/// Firmware as it lies in flash, from its ELF program headers.
pub fn flash_contents(elf: &[u8]) -> Vec<u8> {
    let word = |at: usize| u32::from_le_bytes(elf[at..at + 4].try_into().unwrap()) as usize;
    let mut flash = Vec::new();
    for header in (word(28)..).step_by(32).take(word(44) & 0xFFFF).filter(|at| word(*at) == 1 && word(at + 16) > 0) {
        let (offset, address, size) = (word(header + 4), word(header + 12), word(header + 16));
        flash.resize(flash.len().max(address + size), 0xFF);
        flash[address..][..size].copy_from_slice(&elf[offset..][..size]);
    }
    flash
}

fn intel_hex(flash: &[u8]) -> Vec<u8> {
    let record = |(index, bytes): (usize, &[u8])| {
        let fields = [&[bytes.len() as u8, (index >> 4) as u8, (index << 4) as u8, 0], bytes].concat();
        let checksum = fields.iter().fold(0u8, |sum, byte| sum.wrapping_sub(*byte));
        format!(":{}{checksum:02X}\r\n", fields.iter().map(|byte| format!("{byte:02X}")).collect::<String>())
    };
    (flash.chunks(16).enumerate().map(record).collect::<String>() + ":00000001FF\r\n").into_bytes()
}

fn uf2(flash: &[u8]) -> Vec<u8> {
    let block = |(index, bytes): (u32, &[u8])| {
        let header =
            [0x0A32_4655, 0x9E5D_5157, 0x2000, index * 256, 256, index, flash.len().div_ceil(256) as u32, 0xADA5_2840];
        let mut block: Vec<u8> = header.into_iter().flat_map(u32::to_le_bytes).chain(bytes.iter().copied()).collect();
        block.resize(508, 0);
        block.into_iter().chain(0x0AB1_6F30_u32.to_le_bytes())
    };
    (0..).zip(flash.chunks(256)).flat_map(block).collect()
}

#[test]
fn every_format_runs_and_its_log_is_found_without_symbols() {
    let flash = flash_contents(SSD1306_EXAMPLE);
    for (name, bytes) in [("a.hex", intel_hex(&flash)), ("a.uf2", uf2(&flash)), ("a.bin", flash.clone())] {
        let outcome = Rig::new(&[], user(name, &bytes, None)).run();
        assert!(outcome.result.is_ok() && outcome.record.verified, "{name}: {:?}", outcome.result.err());
        assert_eq!(outcome.record.log, "rails on\npicture drawn\n", "{name}");
    }
    let cut = uf2(&flash);
    assert!(Image::new("a.uf2", &cut[..cut.len() - 512], None).unwrap_err().cause.contains("last block"));
}

#[test]
fn firmware_for_another_chip_is_bad_input_and_no_rig_fault() {
    let outcome = Rig::new(&[("retries: 0", "retries: 2")], user("stm32.bin", &[0; 64], Some(0x2400_0000))).run();
    assert_eq!((outcome.result.unwrap_err().kind, outcome.retries.len()), (FaultKind::Refused, 0));
}

#[test]
fn a_second_job_starts_cold_with_a_fresh_log_and_spares_the_flash() {
    let mut rig = Rig::new(&[], example(Until::Logged("picture drawn".into())));
    let first = rig.run().result.unwrap().recording.duration();
    rig.control.progress =
        std::sync::Arc::new(|progress| assert!(!matches!(progress, guardband_rig::Progress::Flashing(_))));
    let second = rig.run();
    assert_eq!((second.record.log.as_str(), second.record.verified), ("rails on\npicture drawn\n", true));
    // The probe sees the text at its next look, and those are some milliseconds apart.
    let difference = second.result.unwrap().recording.duration() - first;
    assert!(difference.abs() < Time::ms(5), "{difference}");
}
