//! Every rule that a spec can carry: what it measures, and what usually breaks it.

use guardband_decode::bus::Timing;
use guardband_decode::{Bus, Role, Supply};
use guardband_trace::Unit;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Timing(Timing),
    /// The time that a rising (`true`) or falling edge takes.
    Slope(bool),
    /// The settled high (`true`) or low level.
    Level(bool),
    /// Every sample of an analog line, against the input's absolute maximum.
    InputAbsMax,
    Runt,
    Ack,
    Framing,
    Stuck,
    Spike,
    Capacitance,
    Range(Role),
    AbsMax(Role),
    Operating(Role),
    Sleep(Role),
    UpOrder,
    DisplayOffFirst,
    InitBeforePanel,
    ClearBeforeOn,
    UpDelay,
    DownDisplayOff,
    DownOrder,
    DownDelay,
    NoDriveWhenOff,
    FloatWhenOff,
    PumpMatchesSupply,
    ResetAfterPower,
    ResetPulse,
    ResetQuiet,
    ResetState,
    ResetReadback,
    CommandValid,
    CommandPanel,
    Identity,
    RamReadback,
    Screen,
    ScreenDark,
    Sequence,
}

impl Kind {
    /// The one supply with which the rule has a meaning, if so.
    pub fn supply(self) -> Option<Supply> {
        match self {
            Kind::Range(Role::Vbat) | Kind::Operating(Role::Ibat) | Kind::Sleep(Role::Ibat) => Some(Supply::Pump),
            Kind::Operating(Role::Icc) | Kind::Sleep(Role::Icc) => Some(Supply::External),
            _ => None,
        }
    }

    /// Whether the rule is about the order or the content of the commands and data that the module takes.
    pub fn is_about_commands(self) -> bool {
        matches!(
            self,
            Kind::DisplayOffFirst
                | Kind::InitBeforePanel
                | Kind::ClearBeforeOn
                | Kind::UpDelay
                | Kind::DownDisplayOff
                | Kind::PumpMatchesSupply
                | Kind::ResetState
                | Kind::CommandValid
                | Kind::CommandPanel
                | Kind::RamReadback
                | Kind::Screen
                | Kind::ScreenDark
        )
    }

    /// Whether the rule judges what the module does, and not what the host and the rig do to it.
    pub fn is_modules_own(self, supply: Option<Supply>) -> bool {
        matches!(
            self,
            Kind::Timing(Timing::DataHoldOut | Timing::Access | Timing::OutputDisable)
                | Kind::Ack
                | Kind::Operating(_)
                | Kind::Sleep(_)
                | Kind::ResetReadback
                | Kind::Identity
                | Kind::RamReadback
        ) || (supply == Some(Supply::Pump) && matches!(self, Kind::Range(Role::Vcc) | Kind::AbsMax(Role::Vcc)))
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Info {
    pub kind: Kind,
    /// `None` for a rule that holds or not.
    pub unit: Option<Unit>,
    pub title: &'static str,
    pub table: &'static str,
    pub remedy: &'static str,
}

const I2C: &[Bus] = &[Bus::I2c];
const SPI: &[Bus] = &[Bus::Spi];
const SERIAL: &[Bus] = &[Bus::I2c, Bus::Spi];
const PARALLEL: &[Bus] = &[Bus::I8080, Bus::M6800];
const PUSH_PULL: &[Bus] = &[Bus::Spi, Bus::I8080, Bus::M6800];

const DUTY: &str = "The clock is too fast or its duty cycle uneven. Lower the rate, or lengthen this phase.";
const CONDITION: &str = "Usually a bit-banged START or STOP with no delay between its two edges. Add one.";
const STROBE: &str = "Add wait states to this phase of the bus cycle, or a delay to the bit-banged routine.";
const SLOW_EDGE: &str = "Raise the pin's drive strength, shorten the wires, or use a smaller series resistor.";

#[rustfmt::skip]
const BUS_RULES: &[(&[Bus], &str, Kind, &str, &str)] = &[
    (SERIAL, "cycle", Kind::Timing(Timing::Cycle), "Clock cycle", "The clock is too fast. Lower it, and check what the prescaler really rounds to."),
    (PARALLEL, "cycle", Kind::Timing(Timing::Cycle), "Bus cycle", STROBE),
    (SERIAL, "low", Kind::Timing(Timing::Low), "Clock low", DUTY),
    (SERIAL, "high", Kind::Timing(Timing::High), "Clock high", DUTY),
    (I2C, "start-hold", Kind::Timing(Timing::StartHold), "START hold", CONDITION),
    (I2C, "restart-setup", Kind::Timing(Timing::RestartSetup), "Repeated START set-up", CONDITION),
    (I2C, "stop-setup", Kind::Timing(Timing::StopSetup), "STOP set-up", CONDITION),
    (I2C, "bus-free", Kind::Timing(Timing::BusFree), "Bus free between STOP and START", "Transfers follow too closely. Wait after each STOP."),
    (PARALLEL, "address-setup", Kind::Timing(Timing::AddressSetup), "Address set-up", "Set D/C# and R/W# before the strobe begins, in an earlier write to the port."),
    (PARALLEL, "address-hold", Kind::Timing(Timing::AddressHold), "Address hold", "End the strobe before D/C# or R/W# changes."),
    (Bus::ALL, "data-setup", Kind::Timing(Timing::DataSetup), "Data set-up", "Data changes too close to the edge that latches it. Change it earlier, or slow the bus."),
    (I2C, "data-hold", Kind::Timing(Timing::DataHold), "Data hold, host", "Many I2C peripherals change SDA as SCL falls. Set their SDA hold or delay register."),
    (PUSH_PULL, "data-hold", Kind::Timing(Timing::DataHold), "Data hold", "Data changes too soon after the edge that latches it. Check the clock phase, or add a delay."),
    (I2C, "data-hold-out", Kind::Timing(Timing::DataHoldOut), "Data hold, module", "The module moves SDA too early. Look for a slow or ringing SCL edge, then suspect the part."),
    (I2C, "data-valid", Kind::Timing(Timing::DataValid), "Data valid", "SDA settles late in the low period. That matters only at the mode's top speed."),
    (SPI, "dc-setup", Kind::Timing(Timing::DcSetup), "D/C# set-up", "Set D/C# before the byte begins."),
    (SPI, "dc-hold", Kind::Timing(Timing::DcHold), "D/C# hold", "D/C# changes while the last byte is still going out. Wait until the peripheral is idle, not just empty."),
    (SPI, "cs-setup", Kind::Timing(Timing::CsSetup), "CS# set-up", "Wait between lowering CS# and the first clock."),
    (SPI, "cs-hold", Kind::Timing(Timing::CsHold), "CS# hold", "CS# rises too soon after the last clock. Wait until the peripheral is idle, then a little more."),
    (PARALLEL, "write-active", Kind::Timing(Timing::WriteActive), "Write strobe width", STROBE),
    (PARALLEL, "write-idle", Kind::Timing(Timing::WriteIdle), "Idle after a write", STROBE),
    (PARALLEL, "read-active", Kind::Timing(Timing::ReadActive), "Read strobe width", STROBE),
    (PARALLEL, "read-idle", Kind::Timing(Timing::ReadIdle), "Idle after a read", STROBE),
    (PARALLEL, "access", Kind::Timing(Timing::Access), "Read access time", "The module drives its data late. Check the load on the data lines, then suspect the part."),
    (PARALLEL, "output-disable", Kind::Timing(Timing::OutputDisable), "Output disable time", "The module lets go late, or weak pulls move the lines late. Check the pulls, then the part."),
    (I2C, "rise", Kind::Slope(true), "Rise time", "The pull-ups are too weak for the bus capacitance. Use smaller resistors or shorter wires."),
    (I2C, "fall", Kind::Slope(false), "Fall time", SLOW_EDGE),
    (PUSH_PULL, "rise", Kind::Slope(true), "Rise time", SLOW_EDGE),
    (PUSH_PULL, "fall", Kind::Slope(false), "Fall time", SLOW_EDGE),
    (I2C, "ack", Kind::Ack, "The module acknowledges each byte", "Check the address strap, power and RES#, and that the controller's SDA output is wired."),
    (I2C, "stuck", Kind::Stuck, "The bus does not hang", "A target holds SDA, usually because the host was reset in mid-transfer. At start-up, send nine clocks and a STOP, or reset the target."),
    (I2C, "spike", Kind::Spike, "No pulse is short enough for the spike filter", "The inputs suppress this pulse, but a longer one would count. Look for crosstalk, ringing or a poor ground."),
    (I2C, "bus-capacitance", Kind::Capacitance, "Load on each line", "Shorten the wires, put fewer devices on the bus, or divide it with a buffer."),
    (Bus::ALL, "framing", Kind::Framing, "Transfers are well formed", "Look at the waveform: a transfer is ended early, or its lines move in the wrong order."),
];

const POWER: &str = "Power sequence";
const RESET: &str = "Reset";
const COMMANDS: &str = "Commands";
const INTEGRITY: &str = "Signal integrity";
const DC: &str = "DC characteristics";
const SECOND: Option<Unit> = Some(Unit::Second);

/// Id, kind, unit, table, title and remedy.
type Entry = (&'static str, Kind, Option<Unit>, &'static str, &'static str, &'static str);

#[rustfmt::skip]
const OTHER_RULES: &[Entry] = &[
    ("power.up-order", Kind::UpOrder, None, POWER, "VDD comes up first", "Switch the panel rail from a pin that is low until VDD is valid."),
    ("power.display-off-first", Kind::DisplayOffFirst, None, POWER, "The first command is display-off", "Begin the set-up with AE."),
    ("power.init-before-panel", Kind::InitBeforePanel, None, POWER, "The panel is powered only once set up and cleared", "Move the step that powers the panel to after the set-up and the clearing."),
    ("power.clear-before-on", Kind::ClearBeforeOn, None, POWER, "RAM is written before display-on", "RAM is random at power-up. Write a whole frame before AF; many drivers clear only their own buffer."),
    ("power.up-delay", Kind::UpDelay, SECOND, POWER, "Panel power to display-on", "Most drivers send AF straight after the pump command. Wait between panel power and AF."),
    ("power.down-display-off", Kind::DownDisplayOff, None, POWER, "Display-off before power goes", "Send AE before switching any rail off."),
    ("power.down-order", Kind::DownOrder, None, POWER, "Panel power goes before VDD", "Switch the panel rail off first, and let it fall below VDD."),
    ("power.down-delay", Kind::DownDelay, SECOND, POWER, "Panel power off to VDD off", "The delay counts from when the panel rail has discharged. Wait longer before switching VDD off."),
    ("power.no-drive-when-off", Kind::NoDriveWhenOff, None, POWER, "No input is high while VDD is off", "Drive the lines low or release them while VDD is off, and tie pull-ups to the switched rail."),
    ("power.float-when-off", Kind::FloatWhenOff, None, POWER, "An off panel rail floats", "Use a load switch without output discharge: a grounded rail draws current from VDD through the protection diode."),
    ("power.pump-matches-supply", Kind::PumpMatchesSupply, None, POWER, "The pump setting suits the supply", "Enable the pump where it is the panel's supply, and disable it where VCC comes from outside."),
    ("reset.after-power", Kind::ResetAfterPower, None, RESET, "A reset follows power-up", "Hold or pulse RES# low after VDD is valid. A pull-up alone is no reset."),
    ("reset.pulse", Kind::ResetPulse, SECOND, RESET, "RES# low time", "Wait between lowering and raising RES#."),
    ("reset.quiet", Kind::ResetQuiet, SECOND, RESET, "RES# high to the first transfer", "Keep the bus idle until RES# is high and the controller has recovered."),
    ("reset.state", Kind::ResetState, None, RESET, "No register is left at an unsuitable reset value", "A reset forgets the set-up. Send all of it after every reset."),
    ("reset.readback", Kind::ResetReadback, None, RESET, "Status after reset says display off", "The module ignored the reset. Check that RES# reaches it, then suspect the part."),
    ("command.valid", Kind::CommandValid, None, COMMANDS, "Opcodes and arguments exist", "The driver may be written for a sibling controller. Check the byte against this controller's table."),
    ("command.panel", Kind::CommandPanel, None, COMMANDS, "The geometry suits the glass", "The driver is set up for another panel size. Use the values of this module's example set-up."),
    ("module.identity", Kind::Identity, None, COMMANDS, "The controller is the one claimed", "Another controller is fitted. Ask the vendor, or use a spec and a driver for that one."),
    ("module.ram", Kind::RamReadback, None, COMMANDS, "RAM reads back as written", "The module lost or misread bytes. Check the bus timing and VDD, then suspect the part."),
    ("screen.picture", Kind::Screen, None, COMMANDS, "The glass shows the expected picture", "Compare the two pictures. If the change is meant, replace the expected PNG with the saved one."),
    ("screen.dark", Kind::ScreenDark, None, COMMANDS, "The panel is on when the host draws", "Send the whole set-up and display-on after every power-up and reset. If the reset was not meant, look for noise on RES# or a dip of VDD."),
    ("level.abs-max", Kind::InputAbsMax, Some(Unit::Volt), INTEGRITY, "Input voltage, absolute maximum", "This can damage the input. If the level stays this high, use a level shifter. If it is overshoot, add a series resistor and shorten the wires."),
    ("level.runt", Kind::Runt, None, INTEGRITY, "No pulse or edge turns back between the levels", "The input may see an extra edge. Look for crosstalk, reflections or two drivers on the line. A series resistor at the driver damps reflections."),
    ("level.high", Kind::Level(true), Some(Unit::Volt), DC, "High level", "The line does not get high enough. Feed the host's I/O and the pull-ups from VDD, or use a level shifter."),
    ("level.low", Kind::Level(false), Some(Unit::Volt), DC, "Low level", "The pull-ups are too strong for the driver, or the grounds differ."),
];

fn rail_rules(rail: Role, current: Role) -> [(String, Info); 4] {
    let rule = |id: String, kind: Kind, unit: Unit, table: &'static str, title: &'static str, remedy: &'static str| {
        (id, Info { kind, unit: Some(unit), title, table, remedy })
    };
    let overshoot = "This can damage the module. Check the supply's setting, and damp overshoot at switch-on.";
    let range = "The rail is too low. Raise the supply's setting, or reduce its drop under load and its ripple. For a pumped VCC, check the pump's capacitors.";
    let leak = "Look for inputs at half level or other loads behind the shunt, then suspect the part.";
    [
        rule(format!("{rail}.range"), Kind::Range(rail), Unit::Volt, DC, "Operating range", range),
        rule(
            format!("{rail}.abs-max"),
            Kind::AbsMax(rail),
            Unit::Volt,
            "Absolute maximum ratings",
            "Absolute maximum",
            overshoot,
        ),
        rule(format!("{current}.operating"), Kind::Operating(current), Unit::Ampere, DC, "Operating current", leak),
        rule(format!("{current}.sleep"), Kind::Sleep(current), Unit::Ampere, DC, "Sleep current", leak),
    ]
}

/// All rules, in the order of a report.
pub fn all() -> &'static [(String, Info)] {
    static ALL: std::sync::LazyLock<Vec<(String, Info)>> = std::sync::LazyLock::new(|| {
        let mut all = Vec::new();
        for (bus, table) in Bus::ALL.iter().zip(["I2C timing", "SPI timing", "8080 timing", "6800 timing"]) {
            for &(_, name, kind, title, remedy) in BUS_RULES.iter().filter(|rule| rule.0.contains(bus)) {
                let unit = match kind {
                    Kind::Timing(_) | Kind::Slope(_) | Kind::Spike => SECOND,
                    Kind::Capacitance => Some(Unit::Farad),
                    _ => None,
                };
                all.push((format!("{bus}.{name}"), Info { kind, unit, title, table, remedy }));
            }
        }
        for &(id, kind, unit, table, title, remedy) in OTHER_RULES {
            all.push((id.into(), Info { kind, unit, title, table, remedy }));
        }
        let mut rails: Vec<(String, Info)> =
            Role::RAILS.into_iter().zip(Role::CURRENTS).flat_map(|(rail, current)| rail_rules(rail, current)).collect();
        rails.sort_by_key(|(_, info)| (info.table != DC, info.unit != Some(Unit::Volt)));
        all.extend(rails);
        all
    });
    &ALL
}

pub fn info(id: &str) -> Option<Info> {
    all().iter().find(|(known, _)| known.eq_ignore_ascii_case(id)).map(|(_, info)| *info)
}
