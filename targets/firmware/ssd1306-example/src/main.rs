//! Draws a picture on a 128 x 32 I2C module, wired as in `boards/nrf52840-dk.yaml`, the way the `ssd1306` crate's
//! documentation suggests. It knows nothing of Guardband, and nothing here is tuned to pass.

#![no_std]
#![no_main]

use cortex_m_rt::entry;
use embedded_graphics::mono_font::{MonoTextStyle, ascii::FONT_9X15_BOLD};
use embedded_graphics::pixelcolor::BinaryColor;
use embedded_graphics::prelude::*;
use embedded_graphics::primitives::{Circle, PrimitiveStyle};
use embedded_graphics::text::Text;
use embedded_hal::delay::DelayNs;
use embedded_hal::digital::OutputPin;
use nrf52840_hal::gpio::{Level, p0, p1};
use nrf52840_hal::{Clocks, Delay, Twim, pac, twim};
use rtt_target::{rprintln, rtt_init_print};
use ssd1306::prelude::*;
use ssd1306::{I2CDisplayInterface, Ssd1306};

#[entry]
fn main() -> ! {
    approtect::keep_debug_port_open();
    rtt_init_print!();
    match run() {
        Ok(()) => rprintln!("picture drawn"),
        Err(what) => rprintln!("could not {}", what),
    }
    idle()
}

fn run() -> Result<(), &'static str> {
    let (chip, core) = pac::Peripherals::take().zip(pac::CorePeripherals::take()).ok_or("take the peripherals")?;
    Clocks::new(chip.CLOCK).enable_ext_hfosc();
    let mut delay = Delay::new(core.SYST);
    let (port0, port1) = (p0::Parts::new(chip.P0), p1::Parts::new(chip.P1));

    let mut vdd = port0.p0_28.into_push_pull_output(Level::Low);
    let mut vbat = port0.p0_30.into_push_pull_output(Level::Low);
    let mut reset = port1.p1_10.into_push_pull_output(Level::Low);
    for rail in [&mut vdd as &mut dyn OutputPin<Error = _>, &mut vbat] {
        delay.delay_ms(10);
        rail.set_high().map_err(|_| "switch a rail")?;
    }
    delay.delay_ms(10);
    rprintln!("rails on");

    let pins = twim::Pins {
        scl: port1.p1_01.into_floating_input().degrade(),
        sda: port1.p1_02.into_floating_input().degrade(),
    };
    let bus = I2CDisplayInterface::new(Twim::new(chip.TWIM0, pins, twim::Frequency::K250));
    let mut display = Ssd1306::new(bus, DisplaySize128x32, DisplayRotation::Rotate0).into_buffered_graphics_mode();
    display.reset(&mut reset, &mut delay).map_err(|_| "reset the display")?;
    delay.delay_ms(1);
    display.init().map_err(|_| "set the display up")?;

    draw(&mut display).map_err(|_| "draw")?;
    display.flush().map_err(|_| "send the picture")
}

fn draw<D: DrawTarget<Color = BinaryColor>>(display: &mut D) -> Result<(), D::Error> {
    let (line, fill) = (PrimitiveStyle::with_stroke(BinaryColor::On, 1), PrimitiveStyle::with_fill(BinaryColor::On));
    display.bounding_box().into_styled(line).draw(display)?;
    Circle::new(Point::new(6, 8), 16).into_styled(fill).draw(display)?;
    Text::new("Hello Rust", Point::new(30, 20), MonoTextStyle::new(&FONT_9X15_BOLD, BinaryColor::On)).draw(display)?;
    Ok(())
}

fn idle() -> ! {
    loop {
        cortex_m::asm::wfi();
    }
}

#[panic_handler]
fn panic(info: &core::panic::PanicInfo) -> ! {
    rprintln!("{}", info.message());
    idle()
}
