//! Firmware files: ELF, Intel HEX, UF2 and raw binary.

mod symbols;

use std::io::Cursor;
use std::path::Path;
use std::sync::Arc;

use guardband_trace::Error;
use object::Object;
use probe_rs::flashing::{ElfLoader, FileDownloadError, FlashLoader, HexLoader};
use probe_rs::{Architecture, Session};
use probe_rs_espressif::image_format::IdfLoader;
use sha2::{Digest, Sha256};

pub(crate) use self::symbols::RttLocation;
use crate::Fault;

/// Far above the flash of any chip, and small enough to hold in memory.
const LARGEST: u64 = 512 << 20;

/// A firmware file in memory.
#[derive(Clone, Debug)]
pub struct Image {
    pub name: String,
    pub sha256: String,
    bytes: Arc<[u8]>,
    format: Format,
}

#[derive(Clone, Debug, PartialEq)]
enum Format {
    Elf,
    Hex,
    /// Each block's address and payload.
    Uf2(Vec<(u64, std::ops::Range<usize>)>),
    /// Without an address, it goes to the start of the chip's boot flash.
    Bin(Option<u64>),
}

impl Image {
    /// The format is told by content. Only a file named `.bin`, or given an `address`, is taken as raw binary.
    pub fn read(path: &Path, address: Option<u64>) -> Result<Image, Error> {
        let unreadable = |why| Error::new(path.display(), why, "build the firmware, or check the path");
        if path.metadata().map_err(unreadable)?.len() > LARGEST {
            return Err(Error::new(path.display(), "is over 512 MiB", "name the firmware's ELF, HEX, UF2 or BIN file"));
        }
        Image::new(path.display().to_string(), &std::fs::read(path).map_err(unreadable)?, address)
    }

    pub fn new(name: impl Into<String>, bytes: &[u8], address: Option<u64>) -> Result<Image, Error> {
        let name = name.into();
        let bad = |cause: String| Error::new(&name, cause, "build the firmware again, as ELF, HEX, UF2 or BIN");
        let format = if bytes.is_empty() {
            return Err(bad("is empty".into()));
        } else if bytes.starts_with(b"\x7fELF") {
            object::File::parse(bytes).map_err(|why| bad(format!("is a damaged ELF file: {why}")))?;
            Format::Elf
        } else if bytes.starts_with(b"UF2\n") {
            Format::Uf2(uf2_blocks(bytes).map_err(bad)?)
        } else if hex_text(bytes).starts_with(b":") && hex_text(bytes).is_ascii() {
            // probe-rs would flash a file that was cut at a line's end.
            if !hex_text(bytes).to_ascii_uppercase().ends_with(b":00000001FF") {
                return Err(bad("is an Intel HEX file with no end record, so it was cut short".into()));
            }
            Format::Hex
        } else if address.is_some() || name.to_lowercase().ends_with(".bin") {
            Format::Bin(address)
        } else {
            return Err(bad("is not an ELF, Intel HEX or UF2 file, and is not named `.bin`".into()));
        };
        if address.is_some() && !matches!(format, Format::Bin(_)) {
            return Err(Error::new(&name, "holds its own addresses", "give an address only for a raw binary"));
        }
        let sha256 = guardband_trace::hex(&Sha256::digest(bytes));
        Ok(Image { name, sha256, bytes: bytes.into(), format })
    }

    /// Refuses an ELF file for another instruction set. The other formats do not name theirs.
    pub(crate) fn suits(&self, chip: &str) -> Result<(), Fault> {
        use object::Architecture::{Aarch64, Arm, Riscv32, Riscv64, Xtensa};
        let Some(elf) = self.elf() else { return Ok(()) };
        let machine = elf.architecture();
        let runs = |core: probe_rs::CoreType| match core.architecture() {
            Architecture::Arm => machine == Arm || machine == Aarch64 && !core.is_cortex_m(),
            Architecture::Riscv => matches!(machine, Riscv32 | Riscv64),
            Architecture::Xtensa => machine == Xtensa,
        };
        if crate::chip::target(chip)?.cores.iter().any(|core| runs(core.core_type)) {
            return Ok(());
        }
        let cause = format!("{} is built for {machine:?}, which the {chip} cannot run", self.name);
        Err(Fault::refused(cause, "cross-compile it for the rig's chip; nothing was flashed"))
    }

    /// `None` for the other formats.
    pub(crate) fn elf_bytes(&self) -> Option<&[u8]> {
        (self.format == Format::Elf).then_some(&self.bytes)
    }

    fn elf(&self) -> Option<object::File<'_>> {
        object::File::parse(self.elf_bytes()?).ok()
    }

    /// What goes where in the flash of the session's chip.
    pub(crate) fn loader(&self, session: &mut Session) -> Result<FlashLoader, FileDownloadError> {
        let mut loader = session.target().flash_loader();
        match &self.format {
            // An ESP32 boots from an image in ESP-IDF's format, behind a bootloader and a partition table.
            Format::Elf if session.target().default_format.as_deref() == Some("idf") => {
                loader.load_image(session, &mut Cursor::new(&self.bytes), IdfLoader::default(), None)?
            }
            Format::Elf => {
                loader.load_image(session, &mut Cursor::new(&self.bytes), ElfLoader(Default::default()), None)?
            }
            Format::Hex => loader.load_image(session, &mut Cursor::new(hex_text(&self.bytes)), HexLoader, None)?,
            Format::Uf2(blocks) => {
                for (address, payload) in blocks {
                    loader.add_data(*address, &self.bytes[payload.clone()])?;
                }
            }
            Format::Bin(address) => {
                let flash = || session.target().memory_map.iter().filter_map(|region| region.as_nvm_region());
                let boot = flash().find(|region| region.is_boot_memory()).or_else(|| flash().next());
                loader.add_data(address.or(boot.map(|region| region.range.start)).unwrap_or(0), &self.bytes)?;
            }
        }
        if loader.data().next().is_none() {
            return Err(FileDownloadError::NoLoadableSegments);
        }
        Ok(loader)
    }
}

fn hex_text(bytes: &[u8]) -> &[u8] {
    bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes).trim_ascii()
}

/// probe-rs's own UF2 loader panics on a damaged file, and flashes one that was cut short.
fn uf2_blocks(bytes: &[u8]) -> Result<Vec<(u64, std::ops::Range<usize>)>, String> {
    const BLOCK: usize = 512;
    const HEADER: usize = 32;
    const NOT_MAIN_FLASH: u32 = 1;
    let mut blocks = Vec::new();
    let mut complete = false;
    for (index, block) in bytes.chunks(BLOCK).enumerate() {
        let word = |at: usize| block.get(at..at + 4).and_then(|b| b.try_into().ok()).map_or(0, u32::from_le_bytes);
        let size = word(16) as usize;
        if [word(0), word(4), word(508)] != [0x0A32_4655, 0x9E5D_5157, 0x0AB1_6F30] || size > BLOCK - HEADER - 4 {
            return Err(format!("is a UF2 file whose block {index} is damaged"));
        }
        if word(8) & NOT_MAIN_FLASH == 0 {
            let start = index * BLOCK + HEADER;
            blocks.push((word(12).into(), start..start + size));
        }
        complete = word(20).wrapping_add(1) == word(24);
    }
    if complete { Ok(blocks) } else { Err("is a UF2 file that lacks its last block".into()) }
}
