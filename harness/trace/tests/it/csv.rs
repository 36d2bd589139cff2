use guardband_trace::*;

use crate::support::*;

pub const LOGIC: &str = "Time [s],SCL,SDA
-0.000002000,1,1
0.000001250,1,0
0.000002500,0,0
0.000004000,1,1
0.000010000,1,1
";

pub const SCOPE: &str = "Model,X100
Record Length,4
Time (µs),Rail (V),Load (µA)
-1.5,0.25,1250.5
-1.0,1.125,-3
-0.5,3.3,0
0.0,3.25,1
";

/// All that a check would see.
fn seen(bytes: impl AsRef<[u8]>) -> (Vec<Channel>, Vec<Change>, Vec<Vec<f32>>, Time) {
    let text = String::from_utf8_lossy(bytes.as_ref()).into_owned();
    let capture = read_bytes(bytes).unwrap_or_else(|error| panic!("{error}\n{text}"));
    let values = (0..capture.header.channels.len()).map(|channel| capture.values(channel).collect()).collect();
    (capture.header.channels.clone(), capture.changes().collect(), values, capture.duration())
}

#[test]
fn a_table_of_changes_has_a_grid_and_an_end() {
    let capture = read_bytes(LOGIC).unwrap();
    assert_eq!(changes_ns(&capture), [(0, 3), (3250, 1), (4500, 0), (6000, 3)]);
    assert_eq!((capture.header.sample_rate(), capture.duration()), (Some(Hertz(4e6)), Time::us(12)));
    assert_eq!(seen(LOGIC.replacen('\n', "\ns,-,-\n", 1)), seen(LOGIC));
}

#[test]
fn units_come_from_the_headings() {
    let (channels, _, values, duration) = seen(SCOPE);
    let expected = [("Rail", Unit::Volt), ("Load", Unit::Ampere)]
        .map(|(name, unit)| Channel::new(name, Kind::Analog { unit: Some(unit) }, Some(clock(2e6))));
    assert_eq!((&channels[..], duration), (&expected[..], Time::us(2)));
    assert_eq!(values, [[0.25, 1.125, 3.3, 3.25], [1250.5e-6, -3e-6, 0.0, 1e-6]]);
}

#[test]
fn tables_as_people_save_them_read_alike() {
    for clean in [LOGIC, SCOPE] {
        let utf16 =
            |order: fn(u16) -> [u8; 2], mark: &str| format!("{mark}{clean}").encode_utf16().flat_map(order).collect();
        let lines =
            |change: &dyn Fn(&str) -> String| clean.lines().map(|line| change(line) + "\n").collect::<String>().into();
        let forms: Vec<Vec<u8>> = vec![
            format!("\u{feff}{clean}").into(),
            utf16(u16::to_le_bytes, "\u{feff}"),
            utf16(u16::to_be_bytes, "\u{feff}"),
            utf16(u16::to_le_bytes, ""),
            clean.chars().map(|c| c as u8).collect(),
            clean.replace('\n', "\r\n").into(),
            clean.replace('\n', "\r").into(),
            clean.trim_end().into(),
            clean.replace('µ', "μ").into(),
            clean.replace('µ', "u").replace("Time [s]", "TIME [S]").replace("Time (us)", "time_us").into(),
            clean.replace(',', ";").into(),
            clean.replace(',', ";").replace('.', ",").into(),
            clean.replace(',', "\t").replace('.', ",").into(),
            clean.replace(',', " , ").into(),
            clean.replace('-', "−").into(),
            clean.replace("1250.5", "\"1,250.5\"").into(),
            format!("sep=;\n{}", clean.replace(',', ";")).into(),
            format!("Bench 3, Tuesday\n2024\n,,\n\n{clean}\n,,\nEnd of export\n").into(),
            lines(&|line| format!("{line}\n\n,,")),
            lines(&|line| format!("{line},,")),
            lines(&|line| format!(",{line}")),
            lines(&|line| format!("\"{}\"", line.replace(',', "\",\"").replace('.', ","))),
        ];
        for form in forms {
            assert_eq!(seen(&form), seen(clean), "{}", String::from_utf8_lossy(&form));
        }
    }
}

#[test]
fn oscilloscope_layouts_read_alike() {
    let expected = seen("Time (s),CH1 (V)\n0,0.5\n2e-6,1.5\n4e-6,1\n");
    for layout in [
        "X,CH1,Start,Increment,\nSequence,Volt,-1e-3,2e-06,\n22,0.5,\n23,1.5,\n24,1,\n",
        "X,CH1,\nSecond,Volt,\n-5.9999997e-04,0.5,\n-5.9800001e-04,1.5,\n-5.9600000e-04,1,\n",
        "CH1 (V),t0 = -1e-3,tInc = 2e-06\n0.5\n1.5\n1\n",
        "Horizontal Units,s\nVertical Units,V\nLabel,\nTIME,CH1\n0.0,0.5\n2e-6,1.5\n4e-6,1\n",
        "Record Length,3,,0.000000,0.5,\nSource,CH1,,0.000002,1.5,\nVertical Units,V,,0.000004,1,\n",
        "Sample Interval,CH1:0.000002\nHorizontal Units,us\nSource,CH1\nSecond,Volt\n0.0,0.5\n0.000002,1.5\n0.000004,1\n",
        "x-axis,CH1\nsecond,Volt\n-2.0E-06,\n+0.0E+00,+500E-03\n+2.0E-06,1.5\n+4.0E-06,1\n+6.0E-06,\n",
        "Time,CH1\n(ms),(mV)\n\n0.000,500\n0.002,1500\n0.004,1000\n",
        "#Sample rate: 500000Hz\n#Samples: 3\n\nCH1 (V)\n0.5\n1.5\n1\n",
        "Time,CH1,Remarks\n(ms),(V),ok\n0.000,0.5,ok\n0.002,1.5,\n0.004,1,ok\n",
        "2e-6,Sample Interval\n10,Probe\nCH1 (V),TIME\n0.5,0.0\n1.5,2e-6\n1,4e-6\n",
        ",Time (s),CH1 (V)\n0,0.0,0.5\n1,2e-6,1.5\n2,4e-6,1\n",
        "in s,CH1 in V\n0,0.5\n2e-6,1.5\n4e-6,1\n",
        "Zeit/µs;CH1/V\n0;0,5\n2;1,5\n4;1\n",
        "Time (s),CH1 (V)\n1700000000.000001,0.5\n1700000000.000003,1.5\n1700000000.000005,1\n",
        "Time,CH1 (V)\n2024-01-31 23:59:59.999998,0.5\n2024-02-01 00:00:00.000000,1.5\n2024-02-01 00:00:00.000002,1\n",
    ] {
        assert_eq!(seen(layout), expected, "{layout}");
    }
}

#[test]
fn a_power_profiler_has_current_and_pins() {
    let capture =
        read_bytes("Timestamp(ms),Current(uA),D0-D7\n0,1.5,10000000\n0.01,250,X1000001\n0.02,3,01000001\n").unwrap();
    assert_eq!(
        (capture.header.origins[0].format.as_str(), capture.header.sample_rate()),
        ("PPK2 CSV", Some(Hertz(1e5)))
    );
    assert_eq!(names(&capture)[..3], ["Current", "D0", "D1"]);
    assert_eq!(capture.values(0).collect::<Vec<_>>(), [1.5e-6, 250e-6, 3e-6]);
    assert_eq!(changes_ns(&capture), [(0, 0x01), (10_000, 0x83), (20_000, 0x82)]);
}

#[test]
fn a_sigrok_time_column_that_runs_slow_is_put_right() {
    let head = "; CSV generated by libsigrok 0.5.2\n; Channels (2/8): 0, 1\n; Samplerate: 24 MHz\n";
    let capture = read_bytes(format!("{head}nanoseconds,logic,logic\n41,1,0\n984041,0,1\n984123,0,1\n")).unwrap();
    assert_eq!(changes_ns(&capture), [(0, 1), (1_000_000, 2)]);
    assert_eq!((names(&capture), capture.duration()), (vec!["0", "1"], Time::ns(1_000_125)));
    assert_eq!(changes_ns(&read_bytes(format!("{head}0,1\n1,1\n1,1\n1,1\n0,0\n")).unwrap()), [(0, 3), (125, 0)]);
}

#[test]
fn times_that_a_spreadsheet_rounded_are_not_trusted_further() {
    let rows: String = [1.0e-6, 1.02e-6, 5.04e-6, 1.23e-4, 7.77e-3]
        .iter()
        .zip(0..)
        .map(|(at, row)| format!("{at:.2E},{}\n", row % 2))
        .collect();
    assert_eq!(read_bytes(format!("Time [s],a\n{rows}")).unwrap().header.sample_rate(), Some(Hertz(1e5)));
}

#[test]
fn a_table_longer_than_the_survey_loses_nothing() {
    let rows: String =
        (0..130_000).map(|row| format!("{:.5e},{}.5,{}\n", f64::from(row) * 13e-8, row % 9, row / 7 % 2)).collect();
    let capture = read_bytes(format!("Time (s),a (V),b\n{rows}")).unwrap();
    assert!(capture.values(0).eq((0..130_000).map(|row| (row % 9) as f32 + 0.5)));
    assert!(capture.changes().map(|change| change.at).eq((0..130_000).step_by(7).map(|row| Time::ns(130 * row))));
}

#[test]
fn long_runs_of_bare_samples_are_counted_exactly() {
    let (mut random, mut table) = (Random(4), "; Samplerate: 1 GHz\r\na,b\r\n".to_owned());
    let (mut expected, mut samples) = (Vec::new(), 0);
    for run in 0..2000 {
        let length = 1 + random.below(90);
        table += &format!("{},1\r\n", run % 2).repeat(length as usize);
        expected.push((samples, 2 + run % 2));
        samples += length as i64;
    }
    let capture = read_bytes(table + "\r\n").unwrap();
    assert_eq!((changes_ns(&capture), capture.duration()), (expected, Time::ns(samples)));
}

#[test]
fn what_cannot_be_read_for_certain_is_refused() {
    let even: String = (0..40).filter(|&row| row != 30).map(|row| format!("{row},0.5\n")).collect();
    for (table, words) in [
        (&*format!("Time (us),a (V)\n{even}"), "line 32: the rows are not evenly spaced"),
        ("Time,a\n0,1\n20,0\n45,1\n", "whole numbers and no unit"),
        ("Time (ms)\ta (mV)\n1\t1,250\n2\t3,300\n", "decimals or thousands"),
        ("Time (æs),a\n0,1\n2,0\n", "unknown unit `æs`"),
        ("Time (s),a (æA)\n0,1\n2,0\n", "unknown unit `æA`"),
        ("a,b\n0,1\n1,1\n", "--sample-rate"),
        ("Time (s),a (V)\n0,1.5\n1,9.9e37\n2,1\n", "beyond the instrument's range"),
        ("Time (s),a (V),b (V)\n0,1,2\n1,,2\n2,1,2\n", "line 3: the empty cell in column 2"),
        ("Time (s),a\n0,1\nlost,0\n2,1\n", "line 3: `lost` in column 1 is not a time"),
        ("Time (s),a\n#DIV/0!,0\n1,1\n2,0\n", "line 2: `#DIV/0!`"),
        ("Time,a\nticks,V\n0.5,0\n1,1\n", "unknown unit `ticks`"),
        ("Time (s),a\nlost,0\n1,1\n2,0\n", "line 2: `lost`"),
        ("Time (s),a (V)\n0,1\n1,1,5\n2,1\n", "line 3: the row has 3 cells"),
        ("Time [s],Packet ID,MOSI\n0.1,0,174\n0.2,1,3\n", "not a waveform"),
        ("Time [s],Value\n0.1,0xAE\n0.2,0x03\n", "not a waveform"),
        ("name,type,start_time,duration\nI2C,start,0.1,2e-9\nI2C,data,0.2,8e-5\nI2C,stop,0.3,2e-9\n", "not a waveform"),
    ] {
        assert_refused(read_bytes(table), words);
    }
}

fn with_time_heading(heading: &str) -> Result<Recording, Error> {
    read_bytes(format!("{heading},SCL,SDA\n0,1,1\n1.5,1,0\n2,0,0\n4,1,1\n"))
}

#[test]
fn a_unit_of_time_is_found_wherever_it_stands_in_the_heading() {
    const MILLISECONDS: &[&str] =
        &["TimeMs", "timems", "time_ms", "TIME MS", "Time/ms", "ms", "t [ms]", "Elapsed ms", "millis"];
    const MICROSECONDS: &[&str] = &["TimeUs", "TimeuS", "time-µs", "Time in microseconds", "Zeit (us)", "timestamp_us"];
    let others = [("TimeNs", Time::ns(4)), ("time_s", Time::ms(4000)), ("Time (sec)", Time::ms(4000))];
    let in_unit = |headings: &'static [&'static str], end: Time| headings.iter().map(move |heading| (*heading, end));
    for (heading, end) in in_unit(MILLISECONDS, Time::ms(4)).chain(in_unit(MICROSECONDS, Time::us(4))).chain(others) {
        let capture = with_time_heading(heading).unwrap_or_else(|error| panic!("{heading}: {error}"));
        assert_eq!((capture.changes().last().unwrap().at, names(&capture)), (end, vec!["SCL", "SDA"]), "{heading}");
    }
}

#[test]
fn text_left_over_in_a_time_heading_is_refused() {
    for (heading, words) in [
        ("TimeTicks", "`Ticks` in it is no known unit"),
        ("Time (cycles)", "unknown unit `cycles`"),
        ("Time x 10us", "`10us` in it is no known unit"),
        ("time_ms (us)", "two different units"),
    ] {
        assert_refused(with_time_heading(heading), words);
    }
}

#[test]
fn a_time_column_without_a_unit_is_an_assumption() {
    let assumptions = |heading: &str| with_time_heading(heading).unwrap().header.origins[0].assumptions.join(" ");
    assert!(assumptions("Time").contains("has no unit, and is read as seconds"));
    assert!(!assumptions("Time (s)").contains("has no unit"));
}

#[test]
fn a_prefixed_unit_inside_a_value_heading_scales_the_values() {
    for heading in ["IDD_mA", "CurrentmA", "IDD mA avg"] {
        let capture = read_bytes(format!("Time (s),{heading}\n0,1.5\n1,2.5\n2,4\n")).unwrap();
        assert_eq!(capture.values(0).collect::<Vec<_>>(), [1.5e-3, 2.5e-3, 4e-3], "{heading}");
    }
}
