//! The command line, with one file for each command.

mod captures;
mod check;
mod compare;
mod decode;
mod doctor;
mod history;
mod init;
mod inspect;
mod lot;
mod manual;
mod merge;
mod modules;
mod not_run;
mod qualify;
mod run;
mod schema;
mod suggest;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::{Error, Exit, logging, output};

const EXIT_CODES: &str = "Exit codes:
  0  something passed, and nothing failed
  1  an unwaived failure, or a regression
  2  a file or an argument cannot be used
  3  undecided
  4  trouble with the bench, or an interruption";

/// Checks a module's bus timing, power sequence and reset against its datasheet.
#[derive(Parser)]
#[command(name = "guardband", version, after_help = EXIT_CODES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Log to standard error; -vv and -vvv log more, and RUST_LOG overrides them
    #[arg(short, long, global = true, action = clap::ArgAction::Count, display_order = 900)]
    verbose: u8,
}

#[derive(Subcommand)]
enum Command {
    /// Test every built-in display module in simulation
    Demo(run::Demo),
    /// Run suites on a rig, from flashing to the report
    Run(run::Run),
    /// Check saved captures against a module's rules
    Check(check::Args),
    /// Print the bus traffic of saved captures
    Decode(decode::Args),
    /// Show a capture's format, rate, duration and channels
    Inspect(inspect::Args),
    /// Diagnose the probe and instruments, and list the rules within a rig's reach
    Doctor(doctor::Args),
    /// Write a rig file and a suite to start from
    Init(init::Args),
    /// Find regressions between two result folders
    Compare(compare::Args),
    /// Join the partitions of a run into one result folder
    Merge(merge::Args),
    /// Replace a result folder's verdict with the reason why no run took place
    NotRun(not_run::Args),
    /// Show each rule's margin over many runs, and where it moved
    History(history::Args),
    /// Plan the sampling of a delivery, and accept or reject it
    #[command(subcommand)]
    Lot(lot::Command),
    /// List, show, lint and compare module specs
    Modules(modules::Args),
    /// Accept or reject one unit, under the harshest stimulus that its sheet allows
    Qualify(qualify::Args),
    /// Print the JSON Schema of a YAML format, for editors
    Schema(schema::Args),
    /// Print a shell's completion script
    Completions(manual::Completions),
    /// Write the man pages
    Man(manual::Man),
}

impl Command {
    /// Such a command's result is on disk, so its exit code stays the verdict when standard output is lost.
    fn writes_result_folder(&self) -> bool {
        match self {
            Command::Demo(args) => !args.only_lists(),
            Command::Run(args) => !args.only_lists(),
            Command::Qualify(args) => !args.checklist,
            Command::Check(_) | Command::Merge(_) | Command::NotRun(_) | Command::Lot(lot::Command::Report { .. }) => {
                true
            }
            _ => false,
        }
    }
}

pub fn main() -> ExitCode {
    guardband_rig::survive_file_size_limit();
    let cli = Cli::parse();
    logging::install(cli.verbose);
    let writes_result_folder = cli.command.writes_result_folder();
    let outcome = match cli.command {
        Command::Demo(args) => args.run(),
        Command::Run(args) => args.run(),
        Command::Check(args) => args.run(),
        Command::Decode(args) => args.run(),
        Command::Inspect(args) => args.run(),
        Command::Doctor(args) => args.run(),
        Command::Init(args) => args.run(),
        Command::Compare(args) => args.run(),
        Command::Merge(args) => args.run(),
        Command::NotRun(args) => args.run(),
        Command::History(args) => args.run(),
        Command::Lot(args) => args.run(),
        Command::Modules(args) => args.run(),
        Command::Qualify(args) => args.run(),
        Command::Schema(args) => args.run(),
        Command::Completions(args) => args.run(),
        Command::Man(args) => args.run(),
    };
    let mut exit = outcome.unwrap_or_else(|error| error.report());
    if let Some(why) = output::lost_output() {
        let cause = format!("cannot write the output: {why}");
        if writes_result_folder || exit != Exit::Pass {
            output::warn(&cause);
        } else {
            exit = Error::usage(cause, "check where it is sent").report();
        }
    }
    exit.into()
}

/// Parses `NAME=VALUE`. A name may hold `=` itself, as file and channel names do.
fn pair<T: std::str::FromStr<Err: std::fmt::Display>>(text: &str) -> Result<(String, T), String> {
    let (name, value) = text.rsplit_once('=').ok_or("write it as NAME=VALUE")?;
    Ok((name.trim().into(), value.trim().parse().map_err(|why| format!("{why}"))?))
}

/// Parses a quantity whose unit may be left out, as in `--vdd 3.3`, and that must be above zero.
fn positive(text: &str, unit: guardband_trace::Unit) -> Result<f64, String> {
    let value = match guardband_trace::units::parse_number(text) {
        Ok(value) => value,
        Err(_) => match text.parse::<guardband_trace::Quantity>().map_err(|why| why.to_string())? {
            quantity if quantity.unit == unit => quantity.value,
            _ => return Err(format!("it must be in {}", unit.symbol())),
        },
    };
    (value > 0.0).then_some(value).ok_or("it must be above zero".into())
}

pub(crate) fn volts(text: &str) -> Result<guardband_trace::Volts, String> {
    let volts = positive(text, guardband_trace::Unit::Volt)?;
    (volts <= 100.0).then_some(guardband_trace::Volts(volts)).ok_or("it is in volts, as in 3.3".into())
}

fn address(text: &str) -> Result<u8, String> {
    let guardband_decode::Hex(address) = text.parse()?;
    (address < 0x78).then_some(address).ok_or(format!("give the 7-bit address, {:02X}", address >> 1))
}

fn lot_size(text: &str) -> Result<u64, &'static str> {
    match text.trim().parse() {
        Ok(0) => Err("a lot has at least one unit"),
        Ok(size) => Ok(size),
        Err(_) => Err("write the number of units in digits alone, as in 1000"),
    }
}
