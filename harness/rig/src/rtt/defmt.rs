//! Turns a stream of defmt frames into lines of text, with the table from the firmware's ELF file.

use defmt_decoder::{DecodeError, Encoding, Table};

/// A frame that grows past this has lost its end.
const LONGEST_FRAME: usize = 64 << 10;

pub(crate) struct DefmtDecoder {
    table: Table,
    /// The start of a frame whose end has not come yet.
    pending: Vec<u8>,
    damaged_frames: usize,
}

impl DefmtDecoder {
    /// `None` if the firmware does not use defmt. The error says why its log cannot be decoded.
    pub fn for_elf(elf: &[u8]) -> Result<Option<DefmtDecoder>, String> {
        let table = Table::parse(elf).map_err(|why| why.to_string())?;
        Ok(table.map(|table| DefmtDecoder { table, pending: Vec::new(), damaged_frames: 0 }))
    }

    /// How many frames could not be decoded.
    pub fn damaged_frames(&self) -> usize {
        self.damaged_frames
    }

    /// A line for each frame that these bytes complete: its timestamp and level if it has them, and its message.
    pub fn decode(&mut self, bytes: &[u8]) -> String {
        self.pending.extend(bytes);
        let lines = match self.table.encoding() {
            Encoding::Raw => self.decode_unframed(),
            _ => self.decode_framed(),
        };
        if self.pending.len() > LONGEST_FRAME {
            self.pending.clear();
            self.damaged_frames += 1;
        }
        lines
    }

    /// rzCOBS, the default encoding, ends each frame with a zero. A damaged frame therefore spoils no other.
    fn decode_framed(&mut self) -> String {
        let whole_length = self.pending.iter().rposition(|byte| *byte == 0).map_or(0, |last| last + 1);
        let mut stream = self.table.new_stream_decoder();
        stream.received(self.pending.drain(..whole_length).as_slice());
        let mut lines = String::new();
        loop {
            match stream.decode() {
                Ok(frame) => lines += &format!("{}\n", frame.display(false)),
                Err(DecodeError::Malformed) => self.damaged_frames += 1,
                Err(DecodeError::UnexpectedEof) => return lines,
            }
        }
    }

    /// The raw encoding marks no frame's end, so all that has come is dropped after a damaged one.
    fn decode_unframed(&mut self) -> String {
        let mut lines = String::new();
        loop {
            match self.table.decode(&self.pending) {
                Ok((frame, length)) => {
                    lines += &format!("{}\n", frame.display(false));
                    self.pending.drain(..length);
                }
                Err(DecodeError::Malformed) => {
                    self.pending.clear();
                    self.damaged_frames += 1;
                }
                Err(DecodeError::UnexpectedEof) => return lines,
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use guardband_targets::images::DEFMT_EXAMPLE;
    use object::{Object, ObjectSymbol};

    use super::*;

    /// The index that the linker gave to the example's `println!`. It is the address of the message's symbol.
    fn message_index() -> u8 {
        let elf = object::File::parse(DEFMT_EXAMPLE).unwrap();
        let symbol = elf.symbols().find(|symbol| symbol.name().is_ok_and(|name| name.contains("frames drawn")));
        symbol.unwrap().address().try_into().unwrap()
    }

    fn decoder_for(encoding: &str) -> DefmtDecoder {
        let name = b"_defmt_encoding_ = rzcobs";
        let mut elf = DEFMT_EXAMPLE.to_vec();
        let at = elf.windows(name.len()).position(|bytes| bytes == name).unwrap();
        let renamed = format!("_defmt_encoding_ = {encoding}\0");
        elf[at..at + renamed.len()].copy_from_slice(renamed.as_bytes());
        DefmtDecoder::for_elf(&elf).unwrap().unwrap()
    }

    #[test]
    fn a_frame_may_come_a_byte_at_a_time_and_a_damaged_one_spoils_no_other() {
        // A 16-bit index and a 32-bit argument. rzCOBS drops the zeros, and marks their places in a last byte.
        let rzcobs = [message_index(), 7, 0b111_1010, 0];
        let raw = [message_index(), 0, 7, 0, 0, 0];
        for (encoding, frame, damaged) in [("rzcobs", &rzcobs[..], &[0x85, 0][..]), ("raw", &raw, &[0xFF, 0xFF])] {
            let mut decoder = decoder_for(encoding);
            let text: String = [frame, damaged, frame].concat().iter().map(|byte| decoder.decode(&[*byte])).collect();
            assert_eq!((text.as_str(), decoder.damaged_frames), ("7 frames drawn\n7 frames drawn\n", 1), "{encoding}");
        }
    }
}
