//! Other vendors' chips, as far as probe-rs goes without hardware: attaching, laying an image out and planning its
//! programming. No flash algorithm and no firmware is executed.

mod elf;
mod esp32c3;

use std::collections::BTreeMap;

use object::elf::{EM_ARM, EM_RISCV};
use probe_rs::flashing::DownloadOptions;
use probe_rs::integration::FakeProbe;
use probe_rs::probe::Probe;

use self::elf::elf_file;
use self::esp32c3::Esp32c3;
use super::Chip;
use crate::{Fault, FaultKind, Image};

const CODE: &[u8] = b"sixteen bytes ..";

fn attach_cortex_m(chip: &str) -> Chip {
    Chip::attach(FakeProbe::with_mocked_core().into_probe(), chip, false, false).unwrap()
}

/// What would be programmed, by address.
fn dry_run(chip: &mut Chip, name: &str, bytes: &[u8]) -> Result<BTreeMap<u64, Vec<u8>>, Fault> {
    let image = Image::new(name, bytes, None)?;
    image.suits(&chip.session.target().name)?;
    let loader = chip.loader(&image)?;
    let mut options = DownloadOptions::new();
    options.dry_run = true;
    loader.commit(&mut chip.session, options).unwrap();
    Ok(loader.data().map(|(address, bytes)| (address, bytes.to_vec())).collect())
}

#[test]
fn an_stm32_and_an_rp2040_get_each_format_at_the_start_of_their_flash() {
    // The addresses are those of RM0383 and of the RP2040 datasheet. The HEX files hold them in their first record.
    let chips = [("STM32F411RETx", 0x0800_0000, ":020000040800F2"), ("RP2040", 0x1000_0000, ":020000041000EA")];
    for (name, flash, address_record) in chips {
        let mut chip = attach_cortex_m(name);
        let at_the_start = |bytes: &[u8]| BTreeMap::from([(u64::from(flash), bytes.to_vec())]);
        let elf = elf_file(EM_ARM, &[(".text", flash, CODE)]);
        assert_eq!(dry_run(&mut chip, "app", &elf), Ok(at_the_start(CODE)), "{name}");
        assert_eq!(dry_run(&mut chip, "app.bin", CODE), Ok(at_the_start(CODE)), "{name}");
        let hex = format!("{address_record}\n:0400000001020304F2\n:00000001FF\n");
        assert_eq!(dry_run(&mut chip, "app.hex", hex.as_bytes()), Ok(at_the_start(&[1, 2, 3, 4])), "{name}");
        assert_eq!(chip.shows_crashes(), Ok(true));
        // The nRF52's watchdog register is another peripheral here, and must not be read or fed.
        assert!(!super::is_nrf52(chip.session.target()));

        let for_riscv = elf_file(EM_RISCV, &[(".text", flash, CODE)]);
        let for_another_layout = elf_file(EM_ARM, &[(".text", 0x0040_0000, CODE)]);
        for elf in [for_riscv, for_another_layout] {
            assert_eq!(dry_run(&mut chip, "app", &elf).unwrap_err().kind, FaultKind::Refused, "{name}");
        }
    }
}

/// An application as ESP-IDF and esp-hal link it: its descriptor first in read-only data, and its code in flash.
fn esp32c3_application() -> Vec<u8> {
    let mut descriptor = [0; 256];
    descriptor[..4].copy_from_slice(&0xABCD_5432_u32.to_le_bytes());
    elf_file(EM_RISCV, &[(".flash.appdesc", 0x3C00_0020, &descriptor), (".text", 0x4201_0020, CODE)])
}

#[test]
fn an_esp32c3_gets_a_bootloader_a_partition_table_and_an_application_image() {
    let mut chip = Chip::attach(Probe::new(Esp32c3::default()), "esp32c3", false, false).unwrap();
    let flash = dry_run(&mut chip, "app", &esp32c3_application()).unwrap();
    // The offsets and fields are those of ESP-IDF's "Bootloader", "Partition Tables" and "App Image Format".
    assert_eq!(flash.keys().copied().collect::<Vec<_>>(), [0, 0x8000, 0x1_0000]);
    assert_eq!(flash[&0x8000][..2], [0xAA, 0x50]);
    for image in [&flash[&0], &flash[&0x1_0000]] {
        let [magic, flash_size, chip_id] = [image[0], image[3] >> 4, image[12]];
        assert_eq!([magic, flash_size, chip_id], [0xE9, 2, 5], "an image for an ESP32-C3 with 4 MB");
    }
    assert!(flash[&0x1_0000].windows(CODE.len()).any(|bytes| bytes == CODE));

    let without_descriptor = elf_file(EM_RISCV, &[(".text", 0x4201_0020, CODE)]);
    let fault = dry_run(&mut chip, "app", &without_descriptor).unwrap_err();
    assert!(fault.kind == FaultKind::Refused && fault.cause.contains("App Descriptor"), "{fault}");
    assert_eq!(dry_run(&mut chip, "merged.bin", CODE), Ok(BTreeMap::from([(0, CODE.to_vec())])));
    assert_eq!(chip.shows_crashes(), Ok(false));
}

#[test]
fn an_esp32c3_is_parked_in_its_instruction_ram() {
    use probe_rs::MemoryInterface;

    let mut chip = Chip::attach(Probe::new(Esp32c3::default()), "esp32c3", false, false).unwrap();
    chip.park().unwrap();
    let mut core = chip.core().unwrap();
    let address: u64 = core.read_core_reg(core.program_counter().id()).unwrap();
    assert!((0x4038_0000..0x403E_0000).contains(&address), "{address:#x}");
    // `jal x0, 0`
    assert_eq!(core.read_word_32(address).unwrap(), 0b110_1111);
}
