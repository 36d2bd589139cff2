//! How each measurement varies from unit to unit.

use guardband_check::results::{Histogram, Limit};
use guardband_trace::format_si;
use indexmap::IndexMap;

use super::Lot;
use super::unit::Measurand;
use crate::text::count;

const BINS: usize = 16;

pub struct Spread<'a> {
    pub of: &'a Measurand,
    /// As the first unit has it.
    pub limit: Limit,
    /// Each unit's worst value, rising. Never empty.
    values: Vec<f64>,
    pub failed: usize,
}

/// By step of the qualification, over the finished units.
pub fn spreads(lot: &Lot) -> IndexMap<&str, IndexMap<&str, Spread<'_>>> {
    let mut steps: IndexMap<&str, IndexMap<&str, Spread>> = IndexMap::new();
    for measurement in lot.units.iter().filter(|unit| unit.is_finished()).flat_map(|unit| &unit.measurements) {
        let of = &*measurement.of;
        let empty = Spread { of, limit: measurement.limit, values: Vec::new(), failed: 0 };
        let spread = steps.entry(&of.step).or_default().entry(&of.rule).or_insert(empty);
        spread.values.push(measurement.value);
        spread.failed += usize::from(measurement.failed);
    }
    for spread in steps.values_mut().flat_map(IndexMap::values_mut) {
        spread.values.sort_by(f64::total_cmp);
    }
    steps
}

impl Spread<'_> {
    pub fn units(&self) -> usize {
        self.values.len()
    }

    /// The least, the median, the greatest, the mean, and the sample's standard deviation if it has two units.
    pub fn statistics(&self) -> ([f64; 4], Option<f64>) {
        let (values, n) = (&self.values, self.values.len());
        // Summing distances from the least keeps the deviation of equal values at exactly zero.
        let mean = values[0] + values.iter().map(|value| value - values[0]).sum::<f64>() / n as f64;
        let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
        let median = (values[(n - 1) / 2] + values[n / 2]) / 2.0;
        ([values[0], median, values[n - 1], mean], (n > 1).then(|| (squares / (n - 1) as f64).sqrt()))
    }

    pub fn text(&self) -> String {
        let (figures, deviation) = self.statistics();
        let [least, median, greatest, mean] = figures.map(|value| format_si(value, self.of.unit));
        let deviation = deviation.map(|value| format!(", σ {}", format_si(value, self.of.unit))).unwrap_or_default();
        let failed = if self.failed > 0 { format!(", {} failed", self.failed) } else { String::new() };
        format!(
            "{}{failed}: {least} to {greatest}, median {median}, mean {mean}{deviation}",
            count(self.units(), "unit")
        )
    }

    pub fn histogram(&self) -> Histogram {
        let ([start, _, end, _], _) = self.statistics();
        let bin_width = (end - start) / BINS as f64;
        let mut counts = vec![0; BINS];
        for value in &self.values {
            counts[(((value - start) / bin_width) as usize).min(BINS - 1)] += 1;
        }
        Histogram { start, bin_width, counts }
    }
}
