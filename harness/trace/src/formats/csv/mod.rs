//! Tables of samples or changes, from any analyzer or oscilloscope.
//!
//! No maker has a reader of its own. The first lines show the dialect, the headings and the settings; a survey of the
//! first rows shows which columns are logic and what the sample period is; then the rows are read from the start.

mod cells;
mod columns;
mod head;
mod heading;
mod rows;
mod timing;

use std::path::Path;

use super::{OpenOptions, grid, no_samples, too_long, too_many_channels};
use crate::error::{EXPORT_AGAIN, quote};
use crate::signal::BLOCK_ITEMS;
use crate::text::Text;
use crate::{AnalogRun, Block, Change, Channel, Error, Header, Kind, MAX_LOGIC_CHANNELS, Origin, Source, Time, Unit};
use columns::{Axis, Columns};
use head::Head;
use rows::Rows;
use timing::{Survey, Timing};

struct Reader {
    header: Header,
    rows: Rows,
    timing: Timing,
    /// The indexes of the logic columns, and those of the analog ones with the factor to base units.
    logic: Vec<usize>,
    analog: Vec<(usize, f64)>,
    /// The number of rows that the file's settings promise.
    promised: Option<u64>,
    /// The time of a row that is read and not passed on yet, and the stated time of the last row.
    pending: Option<Time>,
    last_stamp: i128,
    levels: Option<u64>,
}

pub(super) fn open(path: &Path, options: &OpenOptions) -> Result<Box<dyn Source>, Error> {
    let mut text = Text::open(path)?;
    let mut notes = Vec::new();
    let (head, file) = (Head::read(&mut text, &mut notes)?, text.name);
    let rate_known = options.sample_rate.is_some() || timing::stated_rate(&file, &head, None).is_some();
    let mut columns = Columns::find(&file, &head, rate_known, &mut notes)?;
    let mut assumptions = std::mem::take(&mut columns.assumptions);
    if let Axis::Seconds { cell, power: power @ None } = &mut columns.axis {
        *power = Some(timing::unstated_unit(&file, &head, *cell, &mut assumptions)?);
    }

    let (mut rows, mut survey) = (Rows::open(path, head.dialect, &columns)?, Survey::default());
    // For each column: whether it has been 0, 1, and anything else.
    let mut seen = vec![[false; 3]; columns.channels.len()];
    let mut last_stamp = i128::MIN;
    while survey.times.len() < grid::SURVEYED {
        let Some(stamp) = rows.next()? else { break };
        check_order(&rows, &mut last_stamp, stamp.picoseconds)?;
        if !survey.add(stamp) {
            return Err(too_long(&file).at_line(rows.text.line_number()));
        }
        for (seen, &value) in seen.iter_mut().zip(&rows.values) {
            seen[if value == 0.0 || value == 1.0 { value as usize } else { 2 }] = true;
        }
    }
    if survey.times.is_empty() {
        return Err(no_samples(&file));
    }

    let format = format_name(&head);
    let (mut channels, mut logic, mut analog) = (Vec::new(), Vec::new(), Vec::new());
    let any_other = seen.iter().any(|seen| seen[2]);
    for (index, (column, [low, high, other])) in columns.channels.iter().zip(seen).enumerate() {
        // `0.000` throughout is a dead analog channel, unless the table is all levels.
        let kind = if column.unit.is_none() && !other && (!rows.numeric[index] || low && high || !any_other) {
            logic.push(index);
            Kind::Logic { bit: (logic.len() - 1) as u8 }
        } else {
            let implied = (format == SALEAE).then_some((Unit::Volt, 0));
            analog.push((index, 10f64.powi(column.unit.map_or(0, |(_, power)| power))));
            Kind::Analog { unit: column.unit.or(implied).map(|(unit, _)| unit) }
        };
        channels.push(Channel::new(&column.name, kind, None));
    }
    if logic.len() > MAX_LOGIC_CHANNELS {
        return Err(too_many_channels(&file));
    }
    let timing = Timing::find(&file, (&head, &columns, &survey), !analog.is_empty(), options, &mut assumptions)?;
    channels.iter_mut().for_each(|channel| channel.clock = timing.clock);

    let gated = head.setting(&["gating"]).is_some_and(|span| !span[0].replace(',', ".").starts_with("0.0% to 100"));
    let promised = head.setting(&["record length", "samples"]).filter(|_| !gated && !analog.is_empty());
    let origin = Origin { start: timing.start, ..Origin::new(&file, format) };
    let mut header = Header { origins: vec![origin], channels, notes };
    header.assume(assumptions);
    let mut reader = Reader {
        header,
        rows: Rows::open(path, head.dialect, &columns)?,
        timing,
        logic,
        analog,
        promised: promised.and_then(|count| head.dialect.number(count[0].as_bytes())).map(|count| count as u64),
        pending: None,
        last_stamp: i128::MIN,
        levels: None,
    };
    reader.pending = reader.next_row()?;
    Ok(Box::new(reader))
}

const SALEAE: &str = "Saleae CSV";

fn format_name(head: &Head) -> &'static str {
    let headings: String = head
        .above
        .iter()
        .rev()
        .take(2)
        .flat_map(|row| &row.cells)
        .map(|cell| cell.replace(' ', "").to_lowercase())
        .collect();
    match headings {
        _ if head.mentions("libsigrok") => "sigrok CSV",
        _ if headings.contains("time[s]") => SALEAE,
        _ if headings.contains("timestamp(ms)") && headings.contains("current(") => "PPK2 CSV",
        _ => "CSV",
    }
}

#[inline]
fn check_order(rows: &Rows, last: &mut i128, stamp: i128) -> Result<(), Error> {
    if stamp < std::mem::replace(last, stamp) {
        return Err(rows.text.error("time runs backwards", "give one capture a file, with its rows in order of time"));
    }
    Ok(())
}

impl Reader {
    #[inline]
    fn next_row(&mut self) -> Result<Option<Time>, Error> {
        let Some(stamp) = self.rows.next()? else {
            return match self.promised.filter(|&promised| self.rows.count < promised) {
                Some(promised) => {
                    let cause = format!("the file is cut short: it has {} of its {promised} samples", self.rows.count);
                    Err(self.rows.text.error(cause, "export it again, or correct the record length in its settings"))
                }
                None => Ok(None),
            };
        };
        check_order(&self.rows, &mut self.last_stamp, stamp.picoseconds)?;
        self.timing
            .place(stamp, self.rows.count - 1)
            .map(Some)
            .map_err(|(cause, next)| self.rows.text.error(cause, next))
    }

    #[inline]
    fn row_levels(&self) -> Result<u64, Error> {
        self.logic.iter().rev().try_fold(0, |levels, &index| match self.rows.values[index] {
            value @ (0.0 | 1.0) => Ok(levels << 1 | u64::from(value == 1.0)),
            value => {
                let cause = format!(
                    "column {} has held only 0 and 1, and now {value}",
                    quote(&self.header.channels[index].name)
                );
                Err(self
                    .rows
                    .text
                    .error(cause, &format!("if it is analog, add a unit to its heading; else {EXPORT_AGAIN}")))
            }
        })
    }
}

impl Source for Reader {
    fn header(&self) -> &Header {
        &self.header
    }

    fn read(&mut self, block: &mut Block) -> Result<bool, Error> {
        block.clear();
        if self.pending.is_none() {
            return Ok(false);
        }
        let first = self.rows.count - 1;
        block.analog.extend(self.analog.iter().map(|&(channel, _)| AnalogRun { channel, first, values: Vec::new() }));
        let mut rows = 0;
        while let Some(at) = self.pending.filter(|_| rows < BLOCK_ITEMS) {
            let levels = self.row_levels()?;
            for (run, &(index, factor)) in block.analog.iter_mut().zip(&self.analog) {
                run.values.push(((self.rows.values[index] * factor) as f32).clamp(f32::MIN, f32::MAX));
            }
            if self.analog.is_empty() {
                self.rows.skip_repeats();
            }
            self.pending = self.next_row()?;
            // Of rows with the same time, the last one stands.
            if self.pending.is_some_and(|next| next <= at) {
                self.pending = Some(at);
                continue;
            }
            let changed = self.levels.replace(levels) != Some(levels);
            if changed && !self.logic.is_empty() {
                block.changes.push(Change { at, levels });
            }
            let after = || self.timing.clock.map_or(at + Time(1), |clock| clock.after(at));
            block.end =
                self.pending.unwrap_or_else(|| if changed || self.timing.ends_on_sample { after() } else { at });
            rows += 1;
        }
        Ok(true)
    }

    fn progress(&self) -> Option<f64> {
        Some(self.rows.text.progress())
    }
}
