//! The few nRF52840 registers that the firmware needs (Product Specification: CLOCK, GPIO, TIMER, WDT).

use crate::mailbox::GPIO_PORTS;

const HFCLKSTART: u32 = 0x4000_0000;
const HFCLKSTARTED: u32 = 0x4000_0100;

const TIMER0: u32 = 0x4000_8000;
const TIMER0_IRQ: u32 = 1 << 8;
const START: u32 = TIMER0;
const CLEAR: u32 = TIMER0 + 0x00C;
const COMPARE: u32 = TIMER0 + 0x140;
const SHORTS: u32 = TIMER0 + 0x200;
const INTENSET: u32 = TIMER0 + 0x304;
const BITMODE: u32 = TIMER0 + 0x508;
const PRESCALER: u32 = TIMER0 + 0x510;
const CC: u32 = TIMER0 + 0x540;

const WDT_RUNSTATUS: u32 = 0x4001_0400;
const WDT_RR: u32 = 0x4001_0600;
const WDT_RELOAD_KEY: u32 = 0x6E52_4635;

const NVIC_ISER: u32 = 0xE000_E100;
const NVIC_ICPR: u32 = 0xE000_E280;

const OUTSET: u32 = 0x508;
const OUTCLR: u32 = 0x50C;
const DIR: u32 = 0x514;
const DIRSET: u32 = 0x518;
const PIN_CNF: u32 = 0x700;
/// High drive both ways, the input connected, no pull.
const HIGH_DRIVE: u32 = 3 << 8;

pub fn read(address: u32) -> u32 {
    // SAFETY: callers pass registers and mailbox words, which are aligned and hold no Rust object.
    unsafe { (address as *const u32).read_volatile() }
}

pub fn write(address: u32, value: u32) {
    // SAFETY: as in `read`.
    unsafe { (address as *mut u32).write_volatile(value) }
}

/// Releases every pin, which leaves the rails off, and starts the crystal.
pub fn init() {
    // No handler ever runs, so none can disturb a waveform. A pending interrupt still ends WFI.
    cortex_m::interrupt::disable();
    for port in GPIO_PORTS {
        write(port + DIR, 0);
    }
    // The internal oscillator may run fast by some per cent, which would shorten every time.
    write(HFCLKSTART, 1);
    while read(HFCLKSTARTED) == 0 {}
    write(BITMODE, 3); // 32 bits
    write(PRESCALER, 4); // 1 MHz
    write(SHORTS, 1 << 8); // stop at the compare
    write(INTENSET, 1 << 16);
    write(NVIC_ISER, TIMER0_IRQ);
}

/// A watchdog that earlier firmware started outlasts the reset, and cannot be stopped.
pub fn feed_watchdog() {
    if read(WDT_RUNSTATUS) != 0 {
        for register in 0..8 {
            write(WDT_RR + 4 * register, WDT_RELOAD_KEY);
        }
    }
}

pub fn port(number: u32) -> u32 {
    GPIO_PORTS[number as usize & 1]
}

pub fn claim(number: u32, mask: u32) {
    for bit in (0..32).filter(|bit| mask >> bit & 1 == 1) {
        let config = port(number) + PIN_CNF + 4 * bit;
        write(config, read(config) & 1 | HIGH_DRIVE);
    }
}

pub fn drive(pin: u32, high: bool) {
    let (port, mask) = (port(pin / 32), 1 << (pin % 32));
    write(port + if high { OUTSET } else { OUTCLR }, mask);
    write(port + DIRSET, mask);
}

/// Sleeps for at least this long.
pub fn sleep(microseconds: u32) {
    write(CLEAR, 1);
    // The first tick may come at once.
    write(CC, microseconds + 1);
    write(START, 1);
    while read(COMPARE) == 0 {
        cortex_m::asm::wfi();
    }
    write(COMPARE, 0);
    // Reading back lets the event clear before the interrupt does.
    read(COMPARE);
    write(NVIC_ICPR, TIMER0_IRQ);
}
