//! Turns a stream of defmt frames into lines of text, with the table from the firmware's ELF file.

use std::sync::Arc;

use defmt_decoder::{DecodeError, Encoding, Table};

/// A frame that grows past this has lost its end.
const LONGEST_FRAME: usize = 64 << 10;

pub(super) struct DefmtDecoder {
    table: Arc<Table>,
    /// The start of a frame whose end has not come yet.
    pending: Vec<u8>,
    /// How many frames could not be decoded.
    pub damaged_frames: usize,
}

impl DefmtDecoder {
    pub fn new(table: Arc<Table>) -> DefmtDecoder {
        DefmtDecoder { table, pending: Vec::new(), damaged_frames: 0 }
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
