//! The text of a firmware's log, in bounded memory.

/// This much is kept of a long log's start, and at least as much of its end.
const KEPT: usize = 64 << 10;

#[derive(Default)]
pub(super) struct Transcript {
    bytes: Vec<u8>,
    omitted: usize,
    awaited: Vec<u8>,
    awaited_text_seen: bool,
}

impl Transcript {
    pub fn awaiting(text: Option<&str>) -> Transcript {
        Transcript { awaited: text.unwrap_or_default().into(), ..Transcript::default() }
    }

    /// Whether there is a text to wait for that has not come yet.
    pub fn is_waiting(&self) -> bool {
        !self.awaited.is_empty() && !self.awaited_text_seen
    }

    pub fn append(&mut self, chunk: &[u8]) {
        let from = self.bytes.len().saturating_sub(self.awaited.len());
        self.bytes.extend(chunk);
        if self.is_waiting() {
            self.awaited_text_seen = self.bytes[from..].windows(self.awaited.len()).any(|text| text == self.awaited);
        }
        if self.bytes.len() > 3 * KEPT {
            self.omitted += self.bytes.drain(KEPT..self.bytes.len() - KEPT).len();
        }
    }

    pub fn text(&self) -> String {
        if self.omitted == 0 {
            return String::from_utf8_lossy(&self.bytes).into_owned();
        }
        let (head, tail) = self.bytes.split_at(KEPT);
        format!(
            "{}\n[{} bytes left out]\n{}",
            String::from_utf8_lossy(head),
            self.omitted,
            String::from_utf8_lossy(tail)
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn awaited_text_is_found_across_two_reads() {
        let mut log = Transcript::awaiting(Some("drawn"));
        log.append(b"picture dr");
        assert!(log.is_waiting());
        log.append(b"awn\n");
        assert!(!log.is_waiting());
    }

    #[test]
    fn a_long_log_keeps_both_ends_and_counts_the_rest() {
        let mut log = Transcript::default();
        log.append(b"first");
        (0..1000).for_each(|_| log.append(&[b'.'; 1000]));
        log.append(b"last");
        let text = log.text();
        assert!(text.starts_with("first") && text.ends_with("last") && text.len() < 200_000);
        assert!(text.contains(&format!("[{} bytes left out]", 1_000_009 - log.bytes.len())));
    }
}
