//! The built firmware, as ELF files for the nRF52840 DK.

/// Plays scenarios from the mailbox.
pub const REFERENCE: &[u8] = include_bytes!(concat!(env!("GUARDBAND_IMAGES"), "/reference.elf"));

/// An ordinary application that draws a picture on a 128 x 32 I2C module with the `ssd1306` crate.
pub const SSD1306_EXAMPLE: &[u8] = include_bytes!(concat!(env!("GUARDBAND_IMAGES"), "/ssd1306-example.elf"));

/// Logs two lines with defmt, and panics 100 ms later. It drives no pin, and only tests use it.
pub const DEFMT_EXAMPLE: &[u8] = include_bytes!(concat!(env!("GUARDBAND_IMAGES"), "/defmt-example.elf"));
