//! What each column of a table is: its name, its unit, and whether it is the time.

use super::cells::{date_time, is_data, level};
use super::head::{Head, Row, not_a_waveform};
use super::heading;
use crate::error::quote;
use crate::formats::{MOST_CHANNELS, channel_name, too_many_channels};
use crate::{Error, Unit, format_si, spelling};

const TIME_NAMES: [&str; 12] = [
    "time",
    "timestamp",
    "time stamp",
    "t",
    "x",
    "x-axis",
    "elapsed",
    "elapsed time",
    "zeit",
    "temps",
    "tiempo",
    "tempo",
];
const INDEX_NAMES: [&str; 9] = ["sequence", "index", "sample", "samples", "sample number", "n", "no", "no.", "#"];
const DECODER_NAMES: [&str; 10] = [
    "packet id",
    "id",
    "address",
    "ack/nak",
    "read/write",
    "analyzer name",
    "decoded protocol result",
    "parity error",
    "start_time",
    "data[hex]",
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Axis {
    /// Times in `10^power` seconds, where the unit is stated.
    Seconds {
        cell: usize,
        power: Option<i32>,
    },
    Dates {
        cell: usize,
    },
    Index {
        cell: usize,
    },
    Rows,
}

#[derive(Clone, Debug)]
pub(super) struct Column {
    pub cell: usize,
    /// The place of this channel in a cell that holds several, as in the PPK2's `D0-D7`.
    pub character: Option<usize>,
    pub name: String,
    /// With its power of ten.
    pub unit: Option<(Unit, i32)>,
}

pub(super) struct Columns {
    pub axis: Axis,
    pub channels: Vec<Column>,
    /// How many cells a row may fill.
    pub width: usize,
    /// The line of the first sample.
    pub first_line: u64,
    /// The sample interval and the first time, where the header rows state them.
    pub increment: Option<String>,
    pub start: Option<String>,
    /// What was assumed in reading the headings.
    pub assumptions: Vec<String>,
}

/// `(ms)`, `Volt`, `mV DC`.
fn bare_unit(cell: &str) -> Option<(Unit, i32)> {
    let cell = cell.trim_matches(['(', ')', '[', ']', ' ']);
    spelling::unit(cell.strip_suffix(" DC").or(cell.strip_prefix("in ")).unwrap_or(cell)).ok()
}

/// Takes the unit from a heading such as `Time [s]`, `Current(uA)`, `C1 in V` or `time_us`.
fn name_and_unit(heading: &str) -> (&str, Option<&str>) {
    let bracketed = heading.strip_suffix([')', ']']).and_then(|rest| rest.rsplit_once(['(', '[']));
    let suffix = || {
        let (name, unit) = heading.rsplit_once(" in ").or_else(|| heading.rsplit_once(['_', '/', ' ']))?;
        // `Channel A` and `CS_A` are names.
        let plain = !matches!(unit, "A" | "a" | "F" | "f" | "S") || heading.contains(" in ");
        bare_unit(unit).filter(|_| plain).map(|_| (name, unit))
    };
    bracketed.or_else(suffix).map_or((heading, None), |(name, unit)| (name.trim(), Some(unit.trim())))
}

fn among(known: &[&str], text: &str) -> bool {
    known.iter().any(|known| known.eq_ignore_ascii_case(text))
}

fn names_time(row: &Row) -> bool {
    row.cells.iter().any(|cell| among(&TIME_NAMES, name_and_unit(cell).0))
}

/// Whether a cell of the row heads a time axis.
pub(super) fn names_axis(row: &Row) -> bool {
    names_time(row) || row.cells.iter().any(|cell| cell.eq_ignore_ascii_case("sequence"))
}

fn is_units_row(row: &Row, above: Option<&Row>) -> bool {
    let is_unit = |cell: &&String| {
        bare_unit(cell).is_some() || among(&["logic", "sequence", "-"], cell) || cell.starts_with(['(', '['])
    };
    let words = row.cells.iter().filter(|cell| !cell.is_empty() && !is_data(cell));
    let under_names = above.is_some_and(names_time) && row.cells.iter().skip(1).any(|cell| is_unit(&cell));
    !names_time(row) && (2 * words.clone().filter(is_unit).count() > words.count() || under_names)
}

/// The headings of the columns and the units below them, either of which may be empty; and the first sample's line.
fn headings(head: &Head, width: usize) -> (Vec<String>, Vec<String>, u64) {
    let mut rows: Vec<&Row> = head.above.iter().filter(|row| row.cells.len() > 1 || !is_data(row.cell(0))).collect();
    let mut first_line = head.data[0].line;
    let above = rows.len().checked_sub(2).map(|index| rows[index]);
    let units = rows.pop_if(|row| is_units_row(row, above)).map(|row| row.cells.clone()).unwrap_or_default();
    let is_header = |row: &&Row| {
        row.cells.len() >= width && !row.cells.iter().chain([&row.text]).any(|text| text.starts_with("; "))
    };
    let mut names = rows.pop().filter(is_header).map(|row| row.cells.clone()).unwrap_or_default();
    if let Some(first) = names.first_mut().filter(|first| first.len() > 1) {
        *first = first.trim_start_matches(['#', '%', ' ']).to_owned();
    }
    // sigrok lists the names in a comment, and repeats them in a row only on request.
    let listing = head.above.iter().find(|row| row.text.to_lowercase().contains("; channels"));
    if let (true, Some((_, listed))) = (names.is_empty(), listing.and_then(|row| row.text.split_once(':'))) {
        let listed = listed.split([',', ';', '\t']).map(|name| name.trim_matches(['"', ' ']).to_owned());
        names = listed.filter(|name| !name.is_empty()).collect();
        if head.data[0].cells == names && head.data.len() > 1 {
            first_line = head.data[1].line;
        }
        if names.len() < width {
            names.insert(0, "Time".to_owned());
        }
    }
    (names, units, first_line)
}

impl Columns {
    pub fn find(file: &str, head: &Head, rate_known: bool, notes: &mut Vec<String>) -> Result<Columns, Error> {
        let mut widths: Vec<usize> = head.data.iter().map(|row| row.cells.len()).collect();
        widths.sort_unstable();
        let width = widths[widths.len() / 2].max(head.data[0].cells.len());
        let stated = |key: &str| head.setting(&[key]).unwrap_or_default();
        let (sources, vertical) = (stated("source"), stated("vertical units"));
        let stated_unit = |index: usize| vertical.get(index).and_then(|unit| bare_unit(unit));
        let horizontal = stated("horizontal units").first().and_then(|unit| bare_unit(unit)).map(|(_, power)| power);
        let mut columns = Columns {
            axis: Axis::Rows,
            channels: Vec::new(),
            width,
            first_line: head.data[0].line,
            increment: None,
            start: None,
            assumptions: Vec::new(),
        };
        if head.beside {
            columns.axis = Axis::Seconds { cell: 3, power: horizontal.or(Some(0)) };
            columns.channels.extend((4..width).step_by(6).enumerate().map(|(index, cell)| {
                let name = sources.get(index).map_or_else(|| format!("CH{}", index + 1), |name| channel_name(name));
                Column { cell, character: None, name, unit: stated_unit(index) }
            }));
            return Ok(columns);
        }

        let (names, units, first_line) = headings(head, width);
        (columns.first_line, columns.width) = (first_line, width.max(names.len()));
        if let Some(name) = names.iter().find(|name| among(&DECODER_NAMES, name)) {
            return Err(not_a_waveform(file, &format!("its column {} is that of a decoder's export", quote(name))));
        }
        let mut index_column = None;
        for cell in 0..columns.width {
            let (heading, below) =
                (names.get(cell).map_or("", String::as_str), units.get(cell).map_or("", String::as_str));
            let values: Vec<&str> =
                head.data.iter().map(|row| row.cell(cell)).filter(|value| !value.is_empty()).collect();
            if values.is_empty() {
                match heading
                    .to_lowercase()
                    .split_once('=')
                    .map_or((&*heading.to_lowercase(), below), |(k, v)| (k.trim(), v))
                {
                    ("increment" | "tinc", value) => columns.increment = Some(value.to_owned()),
                    ("start" | "t0", value) => columns.start = Some(value.to_owned()),
                    ("", _) => {}
                    _ => notes.push(format!("Column {} of {file} is empty.", quote(heading))),
                }
                continue;
            }
            let (name, written) = name_and_unit(heading);
            let written = written.or(Some(below).filter(|below| !among(&["", "-", "logic"], below)));
            let unit = written
                .and_then(bare_unit)
                .or_else(|| bare_unit(name).filter(|_| name.len() > 3 || name.ends_with('s') && cell == 0));
            let is_index = among(&INDEX_NAMES, name) || written.is_some_and(|written| among(&INDEX_NAMES, written));
            let rising = rises(head, &values);
            let two_valued = values.iter().all(|value| level(value.as_bytes()).is_some());
            // A short name such as `X` or `N` may as well be a signal's.
            let named_time = among(&TIME_NAMES, name) && (name.len() > 1 || cell == 0 && !two_valued);
            let mentions_time = columns.axis == Axis::Rows && (cell == 0 || rising) && heading::mentions_time(heading);
            let is_time =
                named_time || (mentions_time || unit.is_some_and(|(unit, _)| unit == Unit::Second)) && !two_valued;
            // The units row belongs to the heading.
            let whole = if among(&["", "-", "logic"], below) || is_data(below) {
                heading.to_owned()
            } else {
                format!("{heading} {below}")
            };
            let whole = whole.trim();
            let unnamed_time =
                cell == 0 && rising && unit.is_none() && width > 1 && (!rate_known || heading.is_empty());
            let unknown_unit = |written: &str| {
                let cause = format!("column {} has the unknown unit {}", quote(name), quote(written));
                Error::new(file, cause, "write it in ASCII, such as `us`, `mV` or `uA`, or save the file as UTF-8")
            };

            if is_index && (rising || name.len() > 1) {
                index_column = index_column.or(Some(cell));
            } else if columns.axis == Axis::Rows && date_time(values[0].as_bytes()).is_some() {
                columns.axis = Axis::Dates { cell };
            } else if unnamed_time
                && heading.is_empty()
                && names.iter().any(|name| among(&TIME_NAMES, name_and_unit(name).0))
            {
                // A table library's row numbers.
            } else if columns.axis == Axis::Rows && (is_time || unnamed_time) {
                if let Some(written) = written.filter(|_| unit.is_none_or(|(unit, _)| unit != Unit::Second)) {
                    return Err(unknown_unit(written));
                }
                let read = heading::read_time(whole).map_err(|why| {
                    let cause = format!("the heading {} of its time column is not understood: {why}", quote(whole));
                    Error::new(
                        file,
                        cause,
                        "head the column with its unit alone, as in `Time (ms)`, or head it `Sample`",
                    )
                })?;
                if let Some(power) = read.power.filter(|_| read.has_unknown_words) {
                    let unit = format_si(10f64.powi(power), Unit::Second);
                    columns
                        .assumptions
                        .push(format!("Column {} of {file} is read as the time, in units of {unit}.", quote(whole)));
                }
                columns.axis = Axis::Seconds { cell, power: read.power.or(horizontal) };
            } else if is_time {
                notes.push(format!("Column {} of {file} is a second time column, and is skipped.", quote(heading)));
            } else if let Some(bits) = packed_bits(name, &values) {
                columns.channels.extend(bits.map(|(character, name)| Column {
                    cell,
                    character: Some(character),
                    name,
                    unit: None,
                }));
            } else if values.iter().any(|value| is_byte(value))
                && !values.iter().any(|value| value.contains(['.', ',']))
                && !two_valued
            {
                return Err(not_a_waveform(file, &format!("column {} holds decoded bytes", cell + 1)));
            } else if !two_valued && !values.iter().any(|value| is_data(value)) {
                notes.push(format!("Column {} of {file} holds text, and is skipped.", quote(heading)));
            } else {
                // A micro sign in an unknown code page must not pass for no unit.
                let garbled =
                    |written: &&str| unit.is_none() && written.trim_end_matches([')', ']']).ends_with(['A', 'V']);
                if let Some(written) = written.filter(garbled) {
                    return Err(unknown_unit(written));
                }
                let mut named = heading::prefixed_units(whole);
                named.retain(|other| Some(*other) != unit && !two_valued);
                if named.len() + usize::from(unit.is_some()) > 1 {
                    let cause = format!("the heading {} names two different units", quote(whole));
                    return Err(Error::new(file, cause, "give the column one unit, as in `IDD (mA)`"));
                }
                let index = columns.channels.len();
                let name = match if unit.is_some() { name } else { heading } {
                    "" | "Value" | "Volt" if index < sources.len() => channel_name(&sources[index]),
                    "" => format!("CH{}", index + 1),
                    name => channel_name(name),
                };
                columns.channels.push(Column {
                    cell,
                    character: None,
                    name,
                    unit: unit.or(named.pop()).or(stated_unit(index)),
                });
            }
        }
        if let (Axis::Rows, Some(cell)) = (columns.axis, index_column) {
            columns.axis = Axis::Index { cell };
        }
        // The PPK2 can export its bits both packed and apart.
        let apart: Vec<String> =
            columns.channels.iter().filter(|c| c.character.is_none()).map(|c| c.name.clone()).collect();
        columns.channels.retain(|channel| channel.character.is_none() || !apart.contains(&channel.name));
        match columns.channels.len() {
            0 => Err(not_a_waveform(file, "no column beside the time holds levels or values")),
            1..=MOST_CHANNELS => Ok(columns),
            _ => Err(too_many_channels(file)),
        }
    }
}

fn rises(head: &Head, values: &[&str]) -> bool {
    let numbers: Option<Vec<f64>> = values.iter().map(|value| head.dialect.number(value.as_bytes())).collect();
    numbers.is_some_and(|numbers| numbers.len() > 2 && numbers.is_sorted_by(|a, b| a < b))
}

fn is_byte(cell: &str) -> bool {
    let hexadecimal = cell.len() == 2 && cell.bytes().all(|byte| byte.is_ascii_hexdigit()) && !is_data(cell);
    hexadecimal || ["0x", "0X", "0b"].iter().any(|prefix| cell.starts_with(prefix))
}

/// The channels of a column such as `D0-D7`, each with its place in the cell.
fn packed_bits(name: &str, values: &[&str]) -> Option<impl Iterator<Item = (usize, String)> + use<>> {
    let number = |text: &str| text.trim().strip_prefix(['D', 'd'])?.parse::<u8>().ok().map(usize::from);
    let (first, last) = name.split_once('-').and_then(|(first, last)| Some((number(first)?, number(last)?)))?;
    (first < last && !values.is_empty()).then(|| (first..=last).map(move |bit| (bit - first, format!("D{bit}"))))
}
