use guardband_trace::*;

use crate::support::*;

fn merged(first: Recording, second: Recording, placement: Placement) -> Result<Recording, Error> {
    record(&mut *merge(vec![Part::new(Box::new(first), Placement::Stored), Part::new(Box::new(second), placement)])?)
}

fn aligned() -> Placement {
    Placement::Aligned { own: "b".into(), reference: "a".into() }
}

#[test]
fn a_short_part_holds_its_levels_outside_its_window() {
    let first = logic(1e6, &["a"], &[(0, 0), (3, 1), (20, 0)], 30);
    let second = logic(2e6, &["a", "c"], &[(0, 2), (2, 3), (5, 1)], 8);
    let both = merged(first, second, Placement::Offset(Time::us(2))).unwrap();
    assert_eq!(names(&both), ["a", "analyzer.a", "c"]);
    assert_eq!(changes_ns(&both), [(0, 0b100), (3000, 0b111), (4500, 0b011), (20_000, 0b010)]);
    let windows: Vec<_> = both.header.channels.iter().map(|channel| (channel.begins, channel.ends)).collect();
    assert_eq!(windows[..2], [(Time::ZERO, None), (Time::us(2), Some(Time::us(6)))]);
}

#[test]
fn unrelated_files_start_together_and_say_so() {
    let both = merged(logic(1e6, &["a"], &[(0, 0)], 3), analog(1e7, "b", vec![1.0; 9]), Placement::Stored).unwrap();
    assert!(both.header.notes[0].contains("start together"));
}

/// What an analyzer sees of a signal that toggles at `edges`, from `start` on the signal's time.
fn sampled(name: &str, edges: &[f64], rate: f64, start: f64, length: f64) -> Recording {
    let mut changes = vec![(0, edges.iter().filter(|&&edge| edge <= start).count() as u64 % 2)];
    for edge in edges.iter().filter(|&&edge| edge > start && edge < start + length - 2.0 / rate) {
        changes.push((((edge - start) * rate).ceil() as u64, changes[changes.len() - 1].1 ^ 1));
    }
    logic(rate, &[name], &changes, (length * rate) as u64)
}

fn irregular(random: &mut Random, count: usize) -> Vec<f64> {
    let mut at = 1e-4;
    Vec::from_iter((0..count).map(|_| {
        at += 5e-6 + random.below(50_000) as f64 * 1e-9;
        at
    }))
}

#[test]
fn the_true_offset_lies_within_the_stated_error() {
    let mut random = Random(3);
    for trial in 0..200 {
        let edges = irregular(&mut random, 200);
        let start = random.below(3_000_000) as f64 * 1e-9 + 1.7e-10;
        let (slow, fast) = ([1e6, 4e6, 24e6][trial % 3], [2e6, 24e6, 1e8, 1e9][trial % 4]);
        // The second instrument's clock is up to 100 ppm off.
        let stretch = 1.0 + (random.below(201) as f64 - 100.0) * 1e-6;
        let seen: Vec<f64> = edges.iter().map(|edge| start + (edge - start) * stretch).collect();
        let both =
            merged(sampled("a", &edges, slow, 0.0, 8e-3), sampled("b", &seen, fast, start, 1e-3), aligned()).unwrap();
        let (found, error) =
            (both.header.channels[1].begins.seconds(), both.header.origins[1].alignment_error.seconds());
        for truth in [start, start + 1e-3 * (1.0 / stretch - 1.0)] {
            assert!((found - truth).abs() <= error, "trial {trial}: {found} ± {error} for {truth}");
        }
        assert!(error < 3.0 * (1.0 / slow + 1.0 / fast) + 2e-7, "trial {trial}: {error}");
    }
}

#[test]
fn a_scope_window_is_aligned_on_one_slow_edge() {
    let ramp = (0..2000).map(|sample| ((sample as f32 - 900.0) / 200.0).clamp(0.0, 1.0) * 3.3).collect();
    let both = merged(sampled("a", &[5e-3], 1e8, 0.0, 1e-2), analog(1e9, "b", ramp), aligned()).unwrap();
    let (begins, error) = (both.header.channels[1].begins, both.header.origins[1].alignment_error);
    assert!((begins - Time::us(4999)).abs() < Time::ns(10), "{begins}");
    // The analyzer may switch anywhere on the 120 ns from 20 % to 80 %.
    assert!((Time::ns(60)..Time::ns(80)).contains(&error), "{error}");
}

#[test]
fn an_absent_or_ambiguous_match_is_refused() {
    let regular: Vec<f64> = (1..400).map(|index| f64::from(index) * 1e-5).collect();
    let (one, other) = (irregular(&mut Random(1), 100), irregular(&mut Random(2), 100));
    for (first, second, words) in
        [(&regular, &regular, "several offsets"), (&one, &other, "no offset"), (&one, &Vec::new(), "no edge")]
    {
        assert_refused(
            merged(sampled("a", first, 1e7, 0.0, 5e-3), sampled("b", second, 1e7, 1e-3, 1e-3), aligned()),
            words,
        );
    }
    assert_refused(
        merged(sampled("a", &one, 1e7, 0.0, 1e-3), sampled("c", &one, 1e7, 0.0, 1e-3), aligned()),
        "use one of `c`",
    );
}

#[test]
fn a_triggered_record_lies_at_the_first_place_where_all_its_edges_match() {
    // A lone pulse, and then the same pair of pulses at 1 ms, 2 ms and 3 ms.
    let pairs = [1e-3, 2e-3, 3e-3].into_iter().flat_map(|at| [at, at + 2e-6, at + 5e-6, at + 9e-6]);
    let edges: Vec<f64> = [5e-4, 5.02e-4].into_iter().chain(pairs).collect();
    let place =
        |placement| merged(sampled("a", &edges, 24e6, 0.0, 4e-3), sampled("b", &edges, 5e7, 998e-6, 24e-6), placement);
    assert_refused(place(aligned()), "several offsets");
    let both = place(Placement::Triggered { own: "b".into(), reference: "a".into() }).unwrap();
    let error = both.header.origins[1].alignment_error;
    assert!((both.header.channels[1].begins - Time::us(998)).abs() <= error && error < Time::ns(100), "{error}");
}

#[test]
fn a_runt_that_the_analyzer_took_for_a_pulse_does_not_hinder_a_triggered_record() {
    let levels = [0.0, 3.0, 0.0, 1.6, 0.0, 3.0];
    let record = analog(1e8, "b", levels.into_iter().flat_map(|volts| [volts; 100]).collect());
    let edges = [1001e-6, 1002e-6, 1003e-6, 1004e-6, 1005e-6];
    let placement = Placement::Triggered { own: "b".into(), reference: "a".into() };
    let both = merged(sampled("a", &edges, 24e6, 0.0, 2e-3), record, placement).unwrap();
    assert!((both.header.channels[1].begins - Time::us(1000)).abs() <= both.header.origins[1].alignment_error);
}

#[test]
fn adjustments_give_volts_and_amperes() {
    let adjusted = |recording: Recording, adjustment| record(&mut *adjust(Box::new(recording), vec![adjustment])?);
    let shunt = Adjustment { scale: 10.0, offset: 0.5, shunt: Some(Ohms(4.0)), ..Adjustment::new("ch1") };
    let current = adjusted(analog(1e3, "CH1", vec![0.25, 0.75]), shunt.clone()).unwrap();
    assert_eq!(current.values(0).collect::<Vec<_>>(), [0.75, 2.0]);
    assert_eq!(current.header.channels[0].kind, Kind::Analog { unit: Some(Unit::Ampere) });
    assert_refused(adjusted(current, shunt.clone()), "already in amperes");

    let pins = logic(1e6, &["a", "ch1"], &[(0, 0), (1, 3)], 2);
    let inverted = adjusted(pins.clone(), Adjustment { invert: true, ..Adjustment::new("ch1") }).unwrap();
    assert_eq!(changes_ns(&inverted), [(0, 2), (1000, 1)]);
    assert_refused(adjusted(pins, shunt), "is a logic channel");
}
