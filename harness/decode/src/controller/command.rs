//! The command stream: opcodes with their arguments, which may arrive in later transfers.

use nom::bytes::streaming::take;
use nom::combinator::recognize;
use nom::number::streaming::u8 as byte;
use nom::{IResult, Parser};

use super::table::{Controller, Entry, masked};

pub(super) const MAX_ARGUMENTS: usize = 7;

/// Something that the controller's sheet does not allow or does not list.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Finding {
    UnknownOpcode,
    /// Not in the table, but known to do no harm.
    Tolerated,
    /// This argument, counted from 1, has a value that the sheet forbids.
    Invalid(u8),
    /// This argument has a value that the sheet does not list.
    Unlisted(u8),
    /// Display data came where an argument was due.
    MissingArgument,
    DisplayIsOn,
    /// An addressing command that belongs to another addressing mode.
    WrongMode,
    WhileScrolling,
    ScrollNotSetUp,
}

impl Finding {
    pub fn is_harmless(self) -> bool {
        !matches!(self, Finding::UnknownOpcode | Finding::Invalid(_) | Finding::MissingArgument | Finding::DisplayIsOn)
    }
}

/// An opcode with its arguments.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Command {
    bytes: [u8; MAX_ARGUMENTS + 1],
    length: u8,
    pub(super) entry: Option<u8>,
    pub finding: Option<Finding>,
    /// The opcode may really be an argument of something before it, or may have been misread.
    pub doubtful: bool,
}

impl Command {
    pub fn bytes(&self) -> &[u8] {
        &self.bytes[..self.length.into()]
    }
}

/// Groups command bytes by the controller's table.
#[derive(Clone, Debug)]
pub(super) struct CommandStream {
    entries: [Option<u8>; 256],
    pending: Command,
}

impl CommandStream {
    pub fn new(controller: &Controller) -> CommandStream {
        let entry = |opcode: usize| controller.commands.iter().position(|entry| entry.opcodes.contains(opcode as u8));
        CommandStream {
            entries: std::array::from_fn(|opcode| entry(opcode).map(|i| i as u8)),
            pending: Command::default(),
        }
    }

    /// How many arguments the opcode takes.
    pub fn arguments(&self, controller: &Controller, opcode: u8) -> usize {
        self.entries[usize::from(opcode)].map_or(0, |index| controller.entry(index).args.len())
    }

    fn parse<'a>(&self, controller: &Controller, input: &'a [u8]) -> IResult<&'a [u8], &'a [u8]> {
        recognize(byte.flat_map(|opcode| take(self.arguments(controller, opcode)))).parse(input)
    }

    /// The command that waits for an argument has turned out to begin with its opcode.
    pub fn confirm_opcode(&mut self) {
        self.pending.doubtful = false;
    }

    /// The command that `next` completes, with what its table entry has against it.
    pub fn push(&mut self, controller: &Controller, next: u8, doubtful: bool) -> Option<Command> {
        self.pending.bytes[usize::from(self.pending.length)] = next;
        self.pending.length += 1;
        self.pending.doubtful |= doubtful;
        self.pending.entry = self.entries[usize::from(self.pending.bytes[0])];
        self.parse(controller, self.pending.bytes()).ok()?;
        let mut command = std::mem::take(&mut self.pending);
        command.finding = match command.entry {
            Some(index) => audit(controller.entry(index), &command.bytes()[1..]),
            None => Some(Finding::UnknownOpcode),
        };
        Some(command)
    }

    /// Takes the command that still waits for an argument.
    #[inline]
    pub fn abandon(&mut self) -> Option<Command> {
        (self.pending.length > 0).then(|| std::mem::take(&mut self.pending))
    }

    pub fn is_waiting(&self) -> bool {
        self.pending.length > 0
    }
}

fn audit(entry: &Entry, bytes: &[u8]) -> Option<Finding> {
    if entry.tolerated.is_some() {
        return Some(Finding::Tolerated);
    }
    let value = |place: u8| masked(bytes[usize::from(place - 1)], entry.args[usize::from(place - 1)].mask);
    let mut finding = None;
    for (place, argument) in (1..).zip(&entry.args) {
        if argument.invalid.contains(value(place)) || argument.not_below.is_some_and(|n| value(place) < value(n)) {
            return Some(Finding::Invalid(place));
        }
        if argument.listed.is_some_and(|listed| !listed.contains(value(place))) {
            finding = finding.or(Some(Finding::Unlisted(place)));
        }
    }
    finding
}

impl Controller {
    pub(super) fn entry(&self, index: u8) -> &Entry {
        &self.commands[usize::from(index)]
    }

    pub fn name_of(&self, command: &Command) -> &str {
        command.entry.map_or("unknown", |index| &self.entry(index).name)
    }

    /// The command's finding in words.
    pub fn explain(&self, command: &Command) -> Option<String> {
        let (chip, name, bytes) = (&self.name, self.name_of(command), command.bytes());
        let Some(opcode) = bytes.first() else {
            return command.finding.map(|_| "display RAM is written while scrolling runs".into());
        };
        let with = |place: u8| format!("{opcode:02X} ({name}) with {:02X}", bytes[usize::from(place)]);
        Some(match command.finding? {
            Finding::UnknownOpcode if self.second_hand => format!("nothing is known of opcode {opcode:02X} on {chip}"),
            Finding::UnknownOpcode => format!("opcode {opcode:02X} is not defined on {chip}"),
            Finding::Tolerated => {
                let why = self.entry(command.entry?).tolerated.as_deref()?;
                format!("opcode {opcode:02X} is not defined on {chip}: {why}")
            }
            Finding::Invalid(place) => format!("{} is invalid on {chip}", with(place)),
            Finding::Unlisted(place) => format!("{} is not a listed value on {chip}", with(place)),
            Finding::MissingArgument => {
                format!("{opcode:02X} ({name}) is followed by display data, not by its argument")
            }
            Finding::DisplayIsOn => format!("{opcode:02X} ({name}) may be sent only while the display is off"),
            Finding::WrongMode => "an addressing command is used outside the mode that the sheet gives it for".into(),
            Finding::WhileScrolling => format!("{opcode:02X} ({name}) is sent while scrolling runs"),
            Finding::ScrollNotSetUp => "scrolling is started before it is set up".into(),
        })
    }
}
