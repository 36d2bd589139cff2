//! Reads a column's heading word by word, so that a unit is found wherever it stands and no word is dropped.

use crate::error::quote;
use crate::{Unit, spelling};

/// Words that by themselves say that a column holds the time.
const TIME_WORDS: [&str; 9] =
    ["timestamp", "zeitstempel", "times", "time", "elapsed", "zeit", "temps", "tiempo", "tempo"];
/// Other words that leave the meaning of a time column as it is.
const NEUTRAL_WORDS: [&str; 17] = [
    "t", "x", "axis", "stamp", "in", "of", "since", "from", "start", "trigger", "sample", "capture", "source",
    "relative", "rel", "absolute", "abs",
];
/// Units as they stand at the end of a word such as `CurrentmA`.
const ATTACHED_UNITS: [&str; 9] = ["mA", "uA", "µA", "μA", "nA", "mV", "uV", "µV", "μV"];

/// Splits at everything but letters and digits, and where a capital follows a small letter, as in `TimeMs`.
fn words(text: &str) -> Vec<&str> {
    let mut words = Vec::new();
    for part in text.split(|c: char| !c.is_alphanumeric()).filter(|part| !part.is_empty()) {
        let mut start = 0;
        let pairs = part.chars().zip(part.char_indices().skip(1));
        for (previous, (index, next)) in pairs.filter(|_| spelling::unit(part).is_err()) {
            // The last letter stays with its prefix, as in `TimeuS`.
            if previous.is_lowercase()
                && next.is_uppercase()
                && !(index + 1 == part.len() && "munµμ".contains(previous))
            {
                words.push(&part[start..index]);
                start = index;
            }
        }
        words.push(&part[start..]);
    }
    words
}

/// The power of ten of seconds that a word stands for.
fn time_unit(word: &str) -> Option<i32> {
    match word.to_lowercase().as_str() {
        "millis" => Some(-3),
        "micros" => Some(-6),
        "nanos" => Some(-9),
        _ => spelling::unit(word).ok().filter(|(unit, _)| *unit == Unit::Second).map(|(_, power)| power),
    }
}

/// What follows the word for time in a word such as `timems`. It is empty for that word alone.
fn after_time_word(word: &str) -> Option<String> {
    let lower = word.to_lowercase();
    let rests = TIME_WORDS.iter().filter_map(|known| lower.strip_prefix(known));
    rests.into_iter().find(|rest| rest.is_empty() || time_unit(rest).is_some()).map(str::to_owned)
}

/// Whether some word of the heading says that the column holds the time.
pub(super) fn mentions_time(heading: &str) -> bool {
    words(heading)
        .into_iter()
        .any(|word| after_time_word(word).is_some() || (word.len() > 2 && time_unit(word).is_some()))
}

/// What the heading of a time column says.
pub(super) struct TimeHeading {
    /// The unit as a power of ten of seconds, where it is stated.
    pub power: Option<i32>,
    /// The heading has words beside its unit whose meaning is not known.
    pub has_unknown_words: bool,
}

/// Reads the heading of a time column, with the cell below it. The error says what is wrong with the heading.
pub(super) fn read_time(heading: &str) -> Result<TimeHeading, String> {
    let mut powers = Vec::new();
    let mut unknown = Vec::new();
    for word in words(heading) {
        if let Some(rest) = after_time_word(word) {
            powers.extend(time_unit(&rest));
        } else if let Some(power) = time_unit(word) {
            powers.push(power);
        } else if !NEUTRAL_WORDS.iter().any(|known| known.eq_ignore_ascii_case(word)) {
            unknown.push(word);
        }
    }
    powers.dedup();
    let is_factor = |word: &&&str| word.contains(|c: char| c.is_ascii_digit());
    if let Some(word) = unknown.iter().find(is_factor).or(unknown.first().filter(|_| powers.is_empty())) {
        return Err(format!("{} in it is no known unit of time", quote(word)));
    }
    if powers.len() > 1 {
        return Err("it names two different units".into());
    }
    Ok(TimeHeading { power: powers.first().copied(), has_unknown_words: !unknown.is_empty() })
}

/// Each unit of voltage or current with a prefix that stands anywhere in a heading, with its power of ten.
pub(super) fn prefixed_units(heading: &str) -> Vec<(Unit, i32)> {
    let unit_of = |word: &str| {
        let attached = ATTACHED_UNITS.iter().find(|unit| word.ends_with(*unit));
        spelling::unit(attached.map_or(word, |unit| unit)).ok()
    };
    let units = words(heading).into_iter().filter_map(unit_of);
    let mut units: Vec<(Unit, i32)> =
        units.filter(|(unit, power)| matches!(unit, Unit::Volt | Unit::Ampere) && (-9..0).contains(power)).collect();
    units.dedup();
    units
}
