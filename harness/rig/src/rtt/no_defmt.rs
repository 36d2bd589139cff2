//! Stands in for the defmt decoder in a build without the `defmt` feature.

use object::Object;

/// No value of this type exists in such a build.
pub(crate) enum DefmtDecoder {}

impl DefmtDecoder {
    /// `None` if the firmware does not use defmt. The error says why its log cannot be decoded.
    pub fn for_elf(elf: &[u8]) -> Result<Option<DefmtDecoder>, String> {
        if object::File::parse(elf).is_ok_and(|elf| elf.section_by_name(".defmt").is_some()) {
            return Err("this build of Guardband lacks the `defmt` feature".into());
        }
        Ok(None)
    }

    pub fn decode(&mut self, _bytes: &[u8]) -> String {
        match *self {}
    }

    pub fn damaged_frames(&self) -> usize {
        match *self {}
    }
}
