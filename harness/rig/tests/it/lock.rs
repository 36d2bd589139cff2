use std::time::Duration;

use guardband_decode::Role;
use guardband_rig::{Cancel, FaultKind, LeftOn, Lock};

#[test]
fn a_held_lock_names_its_holder_and_is_free_once_dropped() {
    let folder = tempfile::tempdir().unwrap();
    let (path, cancel) = (folder.path().join("rig.lock"), Cancel::default());
    let held = Lock::take(&path, Duration::ZERO, &cancel, |_| panic!("nobody holds it")).unwrap();

    let mut told = String::new();
    let fault = Lock::take(&path, Duration::from_millis(150), &cancel, |holder| told = holder.into()).unwrap_err();
    assert!(told.starts_with(&format!("process {} of ", std::process::id())), "{told}");
    assert!(fault.kind == FaultKind::Rig && fault.cause.contains(&told), "{fault}");

    drop(held);
    assert_eq!(Lock::take(&path, Duration::ZERO, &cancel, |_| {}).unwrap().left_on, None);
}

#[test]
fn a_waiter_gets_the_lock_when_it_is_released_and_gives_up_when_cancelled() {
    let folder = tempfile::tempdir().unwrap();
    let (path, cancel, minute) = (folder.path().join("rig.lock"), Cancel::default(), Duration::from_secs(60));
    let first = Lock::take(&path, minute, &cancel, |_| {}).unwrap();
    let _second = Lock::take(&path, minute, &cancel, |_| drop(first)).unwrap();
    assert_eq!(Lock::take(&path, minute, &cancel, |_| cancel.cancel()).unwrap_err().kind, FaultKind::Cancelled);
}

#[test]
fn a_file_that_is_no_lock_is_left_alone() {
    let folder = tempfile::tempdir().unwrap();
    let (notes, link) = (folder.path().join("notes"), folder.path().join("link"));
    std::fs::write(&notes, "mine").unwrap();
    std::os::unix::fs::symlink(&notes, &link).unwrap();
    for path in [&notes, &link] {
        assert!(Lock::take(path, Duration::ZERO, &Cancel::default(), |_| {}).is_err());
    }
    assert_eq!(std::fs::read_to_string(notes).unwrap(), "mine");
}

#[test]
fn rails_that_may_be_on_pass_from_holder_to_holder_until_one_clears_them() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("rig.lock");
    let take = || Lock::take(&path, Duration::ZERO, &Cancel::default(), |_| {}).unwrap();

    // What a holder that is killed leaves, in this release and in the first.
    std::fs::write(&path, "process 7 of ci since 2026-01-01T00:00:00Z (`guardband run`)").unwrap();
    for _ in 0..2 {
        let left_on = take().left_on.clone().unwrap();
        assert_eq!(left_on.rails, Role::RAILS);
        assert!(left_on.cause.contains("process 7 of ci"), "{left_on}");
    }

    take().left_on = Some(LeftOn { rails: vec![Role::Vbat, Role::Vdd], cause: "no\nanswer".into() });
    assert_eq!(take().left_on.as_ref().unwrap().to_string(), "VBAT and VDD may still be on: no answer");
    take().left_on = None;
    assert_eq!(std::fs::read_to_string(&path).unwrap(), "");
}
