//! Logs with defmt, as firmware from the usual Rust templates does, and panics 100 ms later. It drives no pin.

#![no_std]
#![no_main]

use cortex_m::peripheral::syst::SystClkSource;
use cortex_m_rt::entry;
use {defmt_rtt as _, panic_probe as _};

/// 100 ms of the 64 MHz core clock.
const CYCLES_BEFORE_PANIC: u32 = 6_400_000;

#[derive(defmt::Format)]
struct Panel {
    width: u8,
    height: u8,
}

#[entry]
fn main() -> ! {
    approtect::keep_debug_port_open();
    defmt::info!("found {} at {=u8:#x}", Panel { width: 128, height: 32 }, 0x3C);
    defmt::println!("{=u32} frames drawn", 42);

    let mut timer = defmt::unwrap!(cortex_m::Peripherals::take()).SYST;
    timer.set_clock_source(SystClkSource::Core);
    timer.set_reload(CYCLES_BEFORE_PANIC);
    timer.clear_current();
    timer.enable_counter();
    while !timer.has_wrapped() {}
    defmt::panic!("out of frames")
}
