//! Executes commands and display data as the controller would.

use std::sync::Arc;

use super::alignment::Alignment;
use super::command::CommandStream;
use super::glass::Wiring;
use super::ram::{Mode, Pointer, Ram};
use super::registers::Registers;
use super::table::masked;
use super::{Command, Controller, Finding, Glass, Knowledge, Misfit, Pixel, Register};

/// Set in the status byte while the display is off, on every controller described so far.
const STATUS_OFF: u8 = 0x40;

/// Which parts of the RAM address are not known for certain.
const COLUMN_LOW: u8 = 1;
const COLUMN_HIGH: u8 = 2;
const COLUMN: u8 = COLUMN_LOW | COLUMN_HIGH;
const PAGE: u8 = 4;

#[derive(Clone, Debug)]
pub struct Model {
    controller: Arc<Controller>,
    wiring: Wiring,
    stream: CommandStream,
    registers: Registers,
    ram: Ram,
    pointer: Pointer,
    /// `None` where the addressing register holds a value of unknown meaning.
    mode: Option<Mode>,
    /// The pointer to return to when read-modify-write ends.
    held: Option<Pointer>,
    /// What the next RAM read gives: reads run one byte behind the pointer.
    read_latch: Option<u8>,
    latch_is_dummy: bool,
    unsure_address: u8,
    misplaced: bool,
    bytes_written: u64,
    alignment: Alignment,
}

impl Model {
    /// A controller met at some unknown point in its life.
    pub fn new(controller: Arc<Controller>, glass: Glass) -> Model {
        let (columns, rows) = controller.ram_size();
        let mut model = Model {
            wiring: Wiring::new(&controller, &glass),
            stream: CommandStream::new(&controller),
            registers: Registers::unknown(),
            ram: Ram::new(columns, rows),
            pointer: Pointer::default(),
            mode: None,
            held: None,
            read_latch: None,
            latch_is_dummy: true,
            unsure_address: 0,
            misplaced: false,
            bytes_written: 0,
            alignment: Alignment::default(),
            controller,
        };
        model.reset();
        // A host that was already running has most likely set the panel up.
        for register in
            [Register::Multiplex, Register::Offset, Register::SegmentRemap, Register::ComScan, Register::Pins]
        {
            model.registers.set(register, model.wiring.upright(register), Knowledge::Assumed);
        }
        model.registers.forget();
        model.lose_track();
        model
    }

    pub fn controller(&self) -> &Arc<Controller> {
        &self.controller
    }

    /// Whether every pixel of the glass has RAM behind it.
    pub fn glass_fits(&self) -> bool {
        self.wiring.is_complete()
    }

    pub fn power_up(&mut self) {
        let (columns, rows) = self.controller.ram_size();
        self.ram = Ram::new(columns, rows);
        self.misplaced = false;
        self.bytes_written = 0;
        self.reset();
    }

    /// RAM keeps its contents.
    pub fn reset(&mut self) {
        let (columns, rows) = self.controller.ram_size();
        self.registers = Registers::unknown();
        self.registers.set(Register::Multiplex, self.wiring.upright(Register::Multiplex), Knowledge::Assumed);
        self.registers.set(Register::ColumnEnd, (columns - 1) as u8, Knowledge::Assumed);
        self.registers.set(Register::PageEnd, ((rows - 1) / 8) as u8, Knowledge::Assumed);
        for register in [Register::Scroll, Register::ScrollSetup] {
            self.registers.set(register, 0, Knowledge::Reset);
        }
        for (register, value) in &self.controller.reset {
            self.registers.set(*register, value.0, Knowledge::Reset);
        }
        self.stream.abandon();
        (self.pointer, self.held, self.unsure_address) = (Pointer::default(), None, 0);
        self.alignment = Alignment::default();
        (self.read_latch, self.latch_is_dummy) = (None, true);
        self.mode = self.addressing_mode();
    }

    /// The next few command bytes may be arguments, and the pointer may have moved.
    pub fn lose_track(&mut self) {
        self.alignment = Alignment::lost();
        self.unsure_address = COLUMN | PAGE;
    }

    /// Bytes were lost or misread. They may have set any register.
    pub fn lose_bytes(&mut self) {
        self.lose_track();
        self.registers.doubt_all();
    }

    /// Whether no lost byte can have set the register since it was last reset or written.
    pub fn is_certain(&self, register: Register) -> bool {
        self.registers.is_certain(register)
    }

    /// A transfer begins: the I2C address was sent, or CS# fell.
    pub fn begin_transfer(&mut self) {
        if !self.stream.is_waiting() {
            self.alignment.transfer_begins();
        }
    }

    /// The bus has been idle for longer than a host waits between an opcode and its argument.
    pub fn end_pause(&mut self) {
        if !self.alignment.is_known() {
            self.stream.abandon();
            self.alignment = Alignment::default();
        }
    }

    /// Takes a command or argument byte, and gives the command that it completes.
    pub fn command(&mut self, byte: u8) -> Option<Command> {
        let doubtful = self.alignment.take(&self.controller, byte, self.stream.arguments(&self.controller, byte));
        if !doubtful && !self.controller.second_hand {
            self.stream.confirm_opcode();
        }
        let mut command = self.stream.push(&self.controller, byte, doubtful)?;
        let Some(index) = command.entry else {
            if self.controller.second_hand {
                self.alignment = Alignment::lost();
            }
            return Some(command);
        };
        let controller = Arc::clone(&self.controller);
        let entry = controller.entry(index);
        if entry.only_while_off && self.display_on() && self.knowledge(Register::Display) != Knowledge::Assumed {
            command.finding = Some(Finding::DisplayIsOn);
        }
        if entry.disturbs_column {
            self.unsure_address |= COLUMN_HIGH;
        }
        let knowledge = if command.doubtful { Knowledge::Assumed } else { Knowledge::Written };
        let fields = std::iter::once((entry.sets, entry.mask)).chain(entry.args.iter().map(|arg| (arg.sets, arg.mask)));
        let mut finding = command.finding;
        for ((register, mask), byte) in fields.zip(command.bytes()) {
            if let Some(register) = register {
                finding = finding.or(self.write_register(register, masked(*byte, mask), knowledge));
            }
        }
        command.finding = finding;
        Some(command)
    }

    /// Whether a command still waits for an argument.
    pub fn awaits_argument(&self) -> bool {
        self.stream.is_waiting()
    }

    /// The register that a command is about.
    pub fn subject(&self, command: &Command) -> Option<Register> {
        let entry = self.controller.entry(command.entry?);
        entry.sets.or(entry.args.iter().find_map(|argument| argument.sets))
    }

    fn write_register(&mut self, register: Register, value: u8, knowledge: Knowledge) -> Option<Finding> {
        let scrolling = self.registers.is_set(Register::Scroll);
        self.registers.set(register, value, knowledge);
        let Pointer { column, page } = self.pointer;
        match register {
            Register::Addressing => self.mode = self.addressing_mode(),
            Register::ColumnLow => return self.point(column & 0xF0 | value, page, COLUMN_LOW, false),
            Register::ColumnHigh => return self.point(column & 0x0F | value << 4, page, COLUMN_HIGH, false),
            Register::Page => return self.point(column, value, PAGE, false),
            Register::ColumnStart => return self.point(value, page, COLUMN, true),
            Register::PageStart => return self.point(column, value, PAGE, true),
            Register::ReadModifyWrite => (self.held, self.latch_is_dummy) = (Some(self.pointer), true),
            Register::ReadModifyWriteEnd => self.pointer = self.held.take().unwrap_or(self.pointer),
            Register::ScrollSetup if scrolling => return Some(Finding::WhileScrolling),
            Register::Scroll if value != 0 && self.knowledge(Register::ScrollSetup) == Knowledge::Reset => {
                return Some(Finding::ScrollNotSetUp);
            }
            _ => {}
        }
        None
    }

    /// Reports differ on whether a command of another addressing mode moves the pointer. The model moves it.
    fn point(&mut self, column: u8, page: u8, part: u8, is_window: bool) -> Option<Finding> {
        let windowed = matches!(self.mode, Some(Mode::Horizontal | Mode::Vertical));
        let known = self.knowledge(Register::Addressing) != Knowledge::Assumed;
        let wrong_mode = known && self.mode.is_some() && windowed != is_window;
        let target = Pointer { column, page };
        if !wrong_mode {
            self.unsure_address &= !part;
        } else if target != self.pointer {
            self.unsure_address |= part;
        }
        if is_window && !known {
            self.mode = Some(Mode::Horizontal);
        }
        (self.pointer, self.latch_is_dummy) = (target, true);
        wrong_mode.then_some(Finding::WrongMode)
    }

    fn addressing_mode(&self) -> Option<Mode> {
        let (sets, value) = (self.controller.addressing, self.registers.get(Register::Addressing));
        [
            (sets.page, Mode::Page),
            (sets.horizontal, Mode::Horizontal),
            (sets.vertical, Mode::Vertical),
            (sets.column, Mode::Column),
        ]
        .into_iter()
        .find_map(|(set, mode)| set.contains(value).then_some(mode))
    }

    #[inline]
    fn stored_column(&self) -> usize {
        let (column, geometry) = (usize::from(self.pointer.column), self.controller.ram);
        let remapped = !geometry.columns_on_com && self.registers.is_set(Register::SegmentRemap);
        if remapped { usize::from(geometry.columns - 1).wrapping_sub(column) } else { column }
    }

    #[inline]
    fn advance(&mut self) {
        let get = |register: Register| self.registers.get(register);
        let mode = self.mode.unwrap_or(Mode::Horizontal);
        let (columns, pages) = match mode {
            Mode::Page | Mode::Column => {
                ((0, self.controller.ram.columns - 1), (0, (self.controller.ram.rows - 1) / 8))
            }
            _ => (
                (get(Register::ColumnStart), get(Register::ColumnEnd)),
                (get(Register::PageStart), get(Register::PageEnd)),
            ),
        };
        let began_past_zero = get(Register::ColumnLow) | get(Register::ColumnHigh) != 0;
        let wrapped = self.pointer.advance(mode, columns, pages);
        if wrapped && mode == Mode::Page && began_past_zero && !self.controller.addressing.wraps_to_zero {
            self.unsure_address |= COLUMN;
        }
    }

    /// Writes display RAM. Gives a command with a finding where the byte is out of place.
    #[inline]
    pub fn data(&mut self, byte: u8) -> Option<Command> {
        self.ram.write(self.stored_column(), self.pointer.page.into(), byte);
        self.misplaced |= self.unsure_address != 0 || self.mode.is_none();
        self.bytes_written += 1;
        self.advance();
        self.alignment = Alignment::default();
        self.latch_is_dummy = true;
        if let Some(mut command) = self.stream.abandon() {
            command.finding = Some(Finding::MissingArgument);
            self.lose_track();
            return Some(command);
        }
        self.registers.is_set(Register::Scroll).then(|| {
            let mut nothing = Command::default();
            nothing.finding = Some(Finding::WhileScrolling);
            nothing
        })
    }

    /// The status byte of a part that answers as its sheet says.
    pub fn read_status(&self) -> u8 {
        let identity = self.controller.identity.and_then(|identity| identity.values.iter().next()).unwrap_or(0);
        identity | if self.display_on() { 0 } else { STATUS_OFF }
    }

    /// Whether a status byte says that the display is off.
    pub fn status_says_off(status: u8) -> bool {
        status & STATUS_OFF != 0
    }

    /// Whether the next RAM read is the dummy that follows a new address.
    pub fn next_read_is_dummy(&self) -> bool {
        self.latch_is_dummy
    }

    /// Reads display RAM. `None` for the dummy read, and where the contents are not known.
    pub fn read_data(&mut self) -> Option<u8> {
        let sure = !self.misplaced && self.unsure_address == 0;
        let fetched = self.ram.read(self.stored_column(), self.pointer.page.into()).filter(|_| sure);
        let latched = std::mem::replace(&mut self.read_latch, fetched);
        if self.held.is_none() {
            self.advance();
        }
        if std::mem::take(&mut self.latch_is_dummy) { None } else { latched }
    }

    pub fn register(&self, register: Register) -> u8 {
        self.registers.get(register)
    }

    pub fn knowledge(&self, register: Register) -> Knowledge {
        self.registers.knowledge(register)
    }

    pub fn display_on(&self) -> bool {
        self.registers.is_set(Register::Display)
    }

    pub fn pump_on(&self) -> bool {
        self.controller.pump.enabled.contains(self.registers.get(Register::Pump))
    }

    /// Whether the pump is enabled, where that is certain.
    pub fn pump(&self) -> Option<bool> {
        let meant = self.pump_on() || self.controller.pump.disabled.contains(self.registers.get(Register::Pump));
        (meant && self.knowledge(Register::Pump) != Knowledge::Assumed).then(|| self.pump_on())
    }

    /// The registers that do not suit the glass.
    pub fn misfits(&self) -> Vec<Misfit> {
        self.wiring.misfits(&self.registers)
    }

    /// Bytes of display data since power-up.
    pub fn bytes_written(&self) -> u64 {
        self.bytes_written
    }

    /// How many different RAM bytes those were.
    pub fn bytes_filled(&self) -> usize {
        self.ram.filled
    }

    /// Whether some display data may have gone to another address than the model gave it.
    pub fn placement_is_unsure(&self) -> bool {
        self.misplaced
    }

    fn render(&self, shade: impl Fn(Option<bool>) -> Pixel) -> Vec<Vec<Pixel>> {
        let [columns, rows] = self.wiring.view(&self.registers);
        let pixel = |column: Option<usize>, row: Option<usize>| match (column, row) {
            (Some(column), Some(row)) => shade(self.ram.read(column, row / 8).map(|byte| byte >> (row % 8) & 1 == 1)),
            _ => Pixel::Dark,
        };
        rows.iter().map(|row| columns.iter().map(|column| pixel(*column, *row)).collect()).collect()
    }

    /// What the glass shows while the display is on, row by row.
    pub fn picture(&self) -> Vec<Vec<Pixel>> {
        let (all_on, inverse) = (self.registers.is_set(Register::AllOn), self.registers.is_set(Register::Inverse));
        self.render(|bit| match bit {
            _ if all_on => Pixel::Lit,
            Some(bit) if bit != inverse => Pixel::Lit,
            Some(_) => Pixel::Dark,
            None => Pixel::Unwritten,
        })
    }

    /// How many pixels of the glass have RAM behind them that was never written.
    pub fn unwritten_pixels(&self) -> usize {
        if self.ram.is_full() {
            return 0;
        }
        let marked = self.render(|bit| if bit.is_some() { Pixel::Dark } else { Pixel::Unwritten });
        marked.iter().flatten().filter(|pixel| **pixel == Pixel::Unwritten).count()
    }

    /// The part of the glass that is lit while the display is on. RAM that was never written counts as half lit.
    pub fn lit_fraction(&self) -> f64 {
        let picture = self.picture();
        let halves = picture.iter().flatten().map(|pixel| match pixel {
            Pixel::Dark => 0,
            Pixel::Unwritten => 1,
            Pixel::Lit => 2,
        });
        halves.sum::<usize>() as f64 / (2 * picture.iter().map(Vec::len).sum::<usize>()).max(1) as f64
    }
}
