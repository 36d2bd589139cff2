//! What an ELF file's symbols tell about the firmware: where it logs, how, and which function an address is in.

use std::sync::Arc;

use defmt_decoder::Table;
use object::{Object, ObjectSymbol, SymbolKind};

use super::Image;
use crate::Fault;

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
    pub(crate) fn rtt_location(&self) -> RttLocation {
        let Some(elf) = self.elf().filter(|elf| elf.symbols().next().is_some()) else { return RttLocation::Unknown };
        let block = elf.symbols().find(|symbol| symbol.name() == Ok("_SEGGER_RTT"));
        block.map_or(RttLocation::Absent, |symbol| RttLocation::At(symbol.address()))
    }

    /// The strings of the firmware's defmt messages, if it has any that can be read.
    pub(crate) fn defmt_table(&self) -> Option<Arc<Table>> {
        self.parse_defmt_table().inspect_err(|why| tracing::warn!("{}: {why}", self.name)).ok()?.map(Arc::new)
    }

    /// Refuses firmware in whose log no text could ever be seen.
    pub(crate) fn has_readable_log(&self) -> Result<(), Fault> {
        if self.rtt_location() == RttLocation::Absent {
            let cause = format!("{} has no RTT log (no symbol `_SEGGER_RTT`) to wait for", self.name);
            return Err(Fault::refused(cause, "log with RTT, or run the firmware for a time"));
        }
        self.parse_defmt_table().map(drop).map_err(|why| {
            let remedy = "give an ELF file that has not been stripped, or run the firmware for a time";
            Fault::refused(format!("{}: {why}", self.name), remedy)
        })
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

    fn parse_defmt_table(&self) -> Result<Option<Table>, String> {
        if self.elf().is_none() {
            return Ok(None);
        }
        Table::parse(&self.bytes).map_err(|why| format!("its defmt log cannot be decoded: {why}"))
    }
}
