//! What the module answers where the bus can read.

use guardband_decode::bus::Byte;
use guardband_decode::{Knowledge, Model, Register};

use super::Device;
use crate::engine::instant::Point;
use crate::engine::ledger::Ledger;
use crate::engine::tally::Grade;
use crate::spec::built_in_controllers;
use crate::spec::catalog::Kind;

impl Device<'_> {
    pub(super) fn status_read(&mut self, byte: &Byte, ledger: &mut Ledger) {
        self.journal.read(byte, "status read");
        let (status, point, sure) = (byte.value, Point::new(byte.to, "status"), !byte.doubtful);
        // Pull-ups read as all ones when nothing answers.
        let Some(model) = self.model.as_ref().filter(|_| status != 0xFF && !self.acks.absent) else { return };
        if model.knowledge(Register::Display) == Knowledge::Reset && self.reset.was_seen() {
            let grade = if Model::status_says_off(status) {
                Grade::Pass
            } else {
                Grade::broken(sure && model.is_certain(Register::Display))
            };
            ledger
                .of(Kind::ResetReadback)
                .find(grade, point, || format!("status {status:02X} after a reset says that the display is on"));
        }
        let Some(identity) = model.controller().identity else { return };
        let (name, tally) = (&model.controller().name, ledger.of(Kind::Identity));
        if identity.matches(status) {
            return tally.pass();
        }
        static KNOWN: std::sync::LazyLock<Vec<std::sync::Arc<guardband_decode::Controller>>> =
            std::sync::LazyLock::new(built_in_controllers);
        match KNOWN.iter().find(|other| other.identity.is_some_and(|other| !other.second_hand && other.matches(status)))
        {
            Some(other) => tally.find(Grade::broken(sure), point, || {
                format!("status {status:02X} is that of the {}, not of the {name}", other.name)
            }),
            None if identity.second_hand => {
                tally.find(Grade::Advice, point, || format!("status {status:02X} is not one reported of the {name}"))
            }
            None => tally.find(Grade::broken(sure), point, || format!("status {status:02X} is not that of the {name}")),
        }
    }

    pub(super) fn ram_read(&mut self, byte: &Byte, ledger: &mut Ledger) {
        let Some(model) = &mut self.model else { return };
        self.journal.read(byte, if model.next_read_is_dummy() { "dummy read" } else { "RAM read" });
        let readable = model.controller().ram_on.contains(&self.bus) && !self.acks.absent;
        if let Some(written) = model.read_data().filter(|_| readable) {
            let grade = if written == byte.value {
                Grade::Pass
            } else {
                Grade::broken(!byte.doubtful && self.lost.is_overwritten(1))
            };
            let text = || format!("{:02X} is read where {written:02X} was written", byte.value);
            ledger.of(Kind::RamReadback).find(grade, Point::new(byte.to, "read"), text);
        }
    }
}
