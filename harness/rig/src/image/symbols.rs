//! What an ELF file's symbols tell about the firmware: where it logs, and which function an address is in.

use object::{Object, ObjectSymbol, SymbolKind};

use super::Image;

/// Where a firmware's RTT control block is.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum RttLocation {
    /// The symbols show that there is none.
    #[default]
    Absent,
    At(u64),
    /// The image has no symbols, so only a search of the chip's RAM can tell.
    Unknown,
}

impl Image {
    /// Where the firmware logs, as far as its symbols tell.
    pub(crate) fn rtt_location(&self) -> RttLocation {
        let Some(elf) = self.elf().filter(|elf| elf.symbols().next().is_some()) else { return RttLocation::Unknown };
        let block = elf.symbols().find(|symbol| symbol.name() == Ok("_SEGGER_RTT"));
        block.map_or(RttLocation::Absent, |symbol| RttLocation::At(symbol.address()))
    }

    /// The name of the function that holds this address.
    pub(crate) fn function_at(&self, address: u64) -> Option<String> {
        let elf = self.elf()?;
        let function = elf.symbols().filter(|symbol| symbol.kind() == SymbolKind::Text).find(|symbol| {
            // The lowest bit of a function's address only marks it as Thumb code.
            address.checked_sub(symbol.address() & !1).is_some_and(|offset| offset < symbol.size())
        })?;
        Some(format!("{:#}", rustc_demangle::demangle(function.name().ok()?)))
    }
}
