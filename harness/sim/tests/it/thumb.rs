//! Small firmware in Thumb machine code, which needs no cross compiler.

use guardband_rig::{Image, Program, Until};
use guardband_trace::Time;

pub const LOAD_R0: u16 = 0x4800;
pub const LOAD_R1: u16 = 0x4900;
pub const STORE_R1_AT_R0: u16 = 0x6001;
pub const NOP: u16 = 0xBF00;
pub const UDF: u16 = 0xDE00;
pub const FOREVER: u16 = 0xE7FE;
pub const P0: u32 = 0x5000_0000;
pub const P1: u32 = 0x5000_0300;
pub const HANDLER: usize = 0x400;

/// Code that loads this value, from a literal that it jumps over.
pub fn load(instruction: u16, value: u32) -> [u16; 4] {
    [instruction, 0xE001, value as u16, (value >> 16) as u16]
}

/// Code that makes these writes, in 20 bytes each.
pub fn writes(writes: &[(u32, u32)]) -> Vec<u16> {
    let write =
        |&(address, value)| [&load(LOAD_R0, address)[..], &load(LOAD_R1, value), &[STORE_R1_AT_R0, NOP]].concat();
    writes.iter().flat_map(write).collect()
}

/// Code that takes this long, in 12 bytes: `subs r0, #1; bne` is three cycles a turn.
pub fn delay(time: Time) -> Vec<u16> {
    [&load(LOAD_R0, (time.seconds() * 64e6 / 3.0) as u32)[..], &[0x3801, 0xD1FD]].concat()
}

/// A raw image that runs `main` from 0x100. Every exception goes to `handler`.
pub fn image(main: &[u16], handler: &[u16]) -> Image {
    let vectors = [0x2001_0000, 0x101].into_iter().chain([HANDLER as u32 + 1; 62]);
    let mut bytes: Vec<u8> =
        vectors.flat_map(u32::to_le_bytes).chain(main.iter().flat_map(|half| half.to_le_bytes())).collect();
    assert!(bytes.len() <= HANDLER);
    bytes.resize(HANDLER, 0xFF);
    bytes.extend(handler.iter().flat_map(|half| half.to_le_bytes()));
    Image::new("test.bin", &bytes, Some(0)).unwrap()
}

/// Runs the parts of `main` for a time on a module that the bench has powered. The fault handler loops, as most do.
pub fn running_for(length: Time, main: &[Vec<u16>]) -> Program {
    Program::User { image: image(&main.concat(), &[FOREVER]), until: Until::Elapsed(length), switches_rails: false }
}
