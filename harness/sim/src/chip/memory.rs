//! Flash, RAM and the two information pages.

use super::protection::Silicon;

const FLASH_SIZE: usize = 1 << 20;
const RAM_SIZE: usize = 256 << 10;
const PAGE: usize = 4096;
const UICR_APPROTECT: u32 = 0x1000_1208;
const ERASED: u8 = 0xFF;
/// RAM does not power up as zeros, and firmware that counts on it should find out here.
const RAM_AT_POWER_UP: u8 = 0xA5;

pub(super) struct Memory {
    /// The code, then the factory's page (FICR), then the user's (UICR).
    flash: Vec<u8>,
    ram: Vec<u8>,
    /// Something has been written to flash.
    pub programmed: bool,
}

enum Place {
    Flash(usize),
    Ram(usize),
}

fn place(address: u32) -> Option<Place> {
    let address = address as usize;
    match address {
        ..FLASH_SIZE => Some(Place::Flash(address)),
        0x0080_0000..0x0084_0000 | 0x2000_0000..0x2004_0000 => Some(Place::Ram(address % RAM_SIZE)),
        0x1000_0000..0x1000_2000 => Some(Place::Flash(FLASH_SIZE + address % (2 * PAGE))),
        _ => None,
    }
}

impl Memory {
    pub fn new(silicon: Silicon) -> Memory {
        let mut flash = vec![ERASED; FLASH_SIZE + 2 * PAGE];
        // CODEPAGESIZE, CODESIZE, then INFO: PART, VARIANT, RAM and FLASH in KiB.
        let factory =
            [(0x10, 4096), (0x14, 256), (0x100, 0x52840), (0x104, silicon.variant()), (0x10C, 256), (0x110, 1024)];
        for (offset, value) in factory {
            flash[FLASH_SIZE + offset..][..4].copy_from_slice(&u32::to_le_bytes(value));
        }
        Memory { flash, ram: vec![RAM_AT_POWER_UP; RAM_SIZE], programmed: false }
    }

    /// The bytes from this address to the end of its memory.
    #[inline]
    pub fn bytes(&self, address: u32) -> Option<&[u8]> {
        Some(match place(address)? {
            Place::Flash(offset) => &self.flash[offset..],
            Place::Ram(offset) => &self.ram[offset..],
        })
    }

    #[inline]
    pub fn read(&self, address: u32, size: usize) -> Option<u32> {
        Some(self.bytes(address)?.get(..size)?.iter().rev().fold(0, |value, byte| value << 8 | u32::from(*byte)))
    }

    #[inline]
    pub fn ram_mut(&mut self, address: u32, size: usize) -> Option<&mut [u8]> {
        let Place::Ram(offset) = place(address)? else { return None };
        self.ram.get_mut(offset..offset + size)
    }

    /// Programming can only clear bits.
    pub fn program(&mut self, address: u32, value: u32) -> Option<()> {
        let Place::Flash(offset) = place(address)? else { return None };
        self.flash
            .get_mut(offset..offset + 4)?
            .iter_mut()
            .zip(value.to_le_bytes())
            .for_each(|(cell, byte)| *cell &= byte);
        self.programmed = true;
        Some(())
    }

    pub fn uicr_approtect(&self) -> u32 {
        self.read(UICR_APPROTECT, 4).expect("the UICR is in the memory map")
    }

    /// RAM forgets what it held, as when the power goes.
    pub fn lose_ram(&mut self) {
        self.ram.fill(RAM_AT_POWER_UP);
    }

    pub fn erase_page(&mut self, address: u32) {
        if (address as usize) < FLASH_SIZE {
            self.flash[address as usize / PAGE * PAGE..][..PAGE].fill(ERASED);
        }
    }

    pub fn erase_uicr(&mut self) {
        self.flash[FLASH_SIZE + PAGE..].fill(ERASED);
    }

    pub fn erase_all(&mut self) {
        self.flash[..FLASH_SIZE].fill(ERASED);
        self.erase_uicr();
    }
}
