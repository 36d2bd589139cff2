//! Keeps an nRF52840's debug port open across power cycles.
//!
//! From build code F (revision 3) on, the chip comes up locked unless its UICR and its firmware both say otherwise.

#![no_std]

const FICR_VARIANT: *const u32 = 0x1000_0104 as _;
const UICR_APPROTECT: *mut u32 = 0x1000_1208 as _;
const APPROTECT_DISABLE: *mut u32 = 0x4000_0558 as _;
const NVMC_READY: *const u32 = 0x4001_E400 as _;
const NVMC_CONFIG: *mut u32 = 0x4001_E504 as _;

const PROTECTION_DISABLED: u32 = 0x5A;
const ERASED: u32 = u32::MAX;
const FLASH_READ_ONLY: u32 = 0;
const FLASH_WRITABLE: u32 = 1;

/// Call it at each start. On an older chip it does nothing, since the same value in the UICR would lock that one.
pub fn keep_debug_port_open() {
    // SAFETY: these are aligned registers of the nRF52840, and no Rust object lies in them.
    unsafe {
        let [_, _, build_code, _] = FICR_VARIANT.read_volatile().to_be_bytes();
        if !(b'F'..=b'Z').contains(&build_code) {
            return;
        }
        if UICR_APPROTECT.read_volatile() == ERASED {
            NVMC_CONFIG.write_volatile(FLASH_WRITABLE);
            while NVMC_READY.read_volatile() == 0 {}
            UICR_APPROTECT.write_volatile(PROTECTION_DISABLED);
            while NVMC_READY.read_volatile() == 0 {}
            NVMC_CONFIG.write_volatile(FLASH_READ_ONLY);
        }
        APPROTECT_DISABLE.write_volatile(PROTECTION_DISABLED);
    }
}
