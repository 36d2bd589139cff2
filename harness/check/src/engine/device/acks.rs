//! `i2c.ack`: what the module's address answers.

use guardband_decode::Role;
use guardband_decode::bus::Byte;
use guardband_trace::Time;

use crate::engine::instant::Point;
use crate::engine::tally::{Grade, Tally};

/// Parts that are polled, such as EEPROMs, are commonly busy for up to this long.
const USUAL_BUSY_TIME: Time = Time::ms(10);

/// What a refused address means.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Refusal {
    /// The module answers whenever it has power, and its address is known.
    Fault,
    /// The same, if this address turns out to be the module's.
    FaultIfOwn,
    /// The part may be busy, which is no fault if it answers in the end.
    Poll,
    /// The host tries every address, which is no fault if the module answers at some time.
    Scan,
}

/// Refusals that are not judged yet.
#[derive(Clone, Copy, Debug)]
struct Refusals {
    count: u64,
    first: Time,
    last: Time,
    /// One of them was read without doubt.
    is_proven: bool,
}

impl Refusals {
    fn add(pending: &mut Option<Refusals>, byte: &Byte) {
        let refusals = pending.get_or_insert(Refusals { count: 0, first: byte.to, last: byte.to, is_proven: false });
        refusals.count += 1;
        refusals.last = byte.to;
        refusals.is_proven |= !byte.doubtful;
    }

    fn record(self, grade: Grade, tally: &mut Tally, text: String) {
        let grade = if self.is_proven { grade } else { Grade::Undecided };
        tally.find(grade, refusal_point(self.first), || text);
        (1..self.count).for_each(|_| tally.find_unnamed(grade, refusal_point(self.first)));
    }
}

/// The module's address was refused after a power-up or reset, and answered later.
#[derive(Clone, Copy, Debug)]
pub(in crate::engine) struct LateAnswer {
    pub address: u8,
    pub refused: Time,
    pub answered: Time,
}

/// What one of the module's possible addresses answered.
#[derive(Clone, Copy, Debug, Default)]
struct Answers {
    address: u8,
    acknowledged: u64,
    /// It has answered since the last power-up or reset.
    is_awake: bool,
    /// When it was first refused since then, outside a scan.
    first_refusal: Option<Time>,
    late_answer: Option<LateAnswer>,
    /// It is refused at times after it has answered, so a refusal at the start is no sign of haste.
    is_erratic: bool,
    faults: Option<Refusals>,
    polls: Option<Refusals>,
    scans: Option<Refusals>,
    longest_poll: Time,
}

#[derive(Clone, Debug)]
pub(super) struct Acks {
    /// One for each address that the module can have.
    answers: Vec<Answers>,
    /// Indexes `answers` for the present transfer.
    current: usize,
    /// The address of the present transfer was not acknowledged.
    pub absent: bool,
}

fn refusal_point(at: Time) -> Point {
    Point::on(Role::Sda, at, "is not pulled low")
}

fn refused(address: u8) -> String {
    format!("address {address:02X} is not acknowledged")
}

impl Acks {
    pub fn new(addresses: &[u8]) -> Acks {
        let answers = addresses.iter().map(|address| Answers { address: *address, ..Answers::default() }).collect();
        Acks { answers, current: 0, absent: false }
    }

    /// The module starts afresh, and may take a while to answer.
    pub fn restart(&mut self) {
        for answers in &mut self.answers {
            answers.is_awake = false;
            answers.first_refusal = None;
        }
    }

    /// Takes an address that the module can have. Returns whether it answers only now, after being refused.
    pub fn address(&mut self, byte: &Byte, refusal: Refusal, tally: &mut Tally) -> bool {
        self.current = self.answers.iter().position(|answers| answers.address == byte.value).unwrap_or(0);
        self.absent = byte.ack == Some(false);
        let answers = &mut self.answers[self.current];
        if self.absent {
            match refusal {
                Refusal::Fault => {
                    tally.find(Grade::broken(!byte.doubtful), refusal_point(byte.to), || refused(byte.value))
                }
                Refusal::FaultIfOwn => Refusals::add(&mut answers.faults, byte),
                Refusal::Poll => Refusals::add(&mut answers.polls, byte),
                Refusal::Scan => Refusals::add(&mut answers.scans, byte),
            }
            let is_fault = matches!(refusal, Refusal::Fault | Refusal::FaultIfOwn);
            if is_fault && answers.is_awake {
                answers.is_erratic = true;
            } else if is_fault {
                answers.first_refusal.get_or_insert(byte.to);
            }
            return false;
        }
        answers.acknowledged += 1;
        answers.is_awake = true;
        if let Some(polls) = answers.polls.take() {
            answers.longest_poll = answers.longest_poll.max(byte.to - polls.first);
        }
        let Some(refused) = answers.first_refusal.take() else { return false };
        answers.late_answer.get_or_insert(LateAnswer { address: byte.value, refused, answered: byte.to });
        true
    }

    /// Takes a byte that the host writes after that address. Under `refusal` the address was, or would be, refused.
    #[inline]
    pub fn written(&mut self, byte: &Byte, refusal: Refusal, tally: &mut Tally) {
        if byte.ack == Some(true) {
            self.answers[self.current].acknowledged += 1;
        } else if refusal != Refusal::FaultIfOwn {
            tally.find(Grade::broken(!byte.doubtful), refusal_point(byte.to), || "a byte is not acknowledged".into());
        }
    }

    /// Whether the present transfer is refused by a module that is known to acknowledge what it takes.
    #[inline]
    pub fn is_ignored(&self) -> bool {
        self.absent && self.answers[self.current].acknowledged > 0
    }

    /// The addresses that have answered.
    pub fn answering(&self) -> impl Iterator<Item = u8> {
        self.answers.iter().filter(|answers| answers.acknowledged > 0).map(|answers| answers.address)
    }

    pub fn late_answer(&self, address: u8) -> Option<LateAnswer> {
        self.answers.iter().find(|answers| answers.address == address && !answers.is_erratic)?.late_answer
    }

    /// Judges the refusals of `address`, or of every possible address if none is known to be the module's.
    pub fn finish(&self, address: Option<u8>, end: Time, tally: &mut Tally) {
        for answers in self.answers.iter().filter(|answers| address.is_none_or(|address| address == answers.address)) {
            tally.events += answers.acknowledged;
            let scans = answers.scans.filter(|_| answers.acknowledged == 0);
            for refusals in [answers.faults, scans].into_iter().flatten() {
                refusals.record(Grade::Fail, tally, refused(answers.address));
            }
            if let Some(polls) = answers.polls {
                answers.judge_last_polls(polls, end, tally);
            }
        }
    }
}

impl Answers {
    /// Judges refusals that no answer follows.
    fn judge_last_polls(&self, polls: Refusals, end: Time, tally: &mut Tally) {
        let refused = refused(self.address);
        let interval = (polls.last - polls.first) / (polls.count as i64 - 1).max(1);
        let is_still_polling = end - polls.last <= (interval * 2).max(Time::ms(1));
        let may_be_busy = end - polls.first <= USUAL_BUSY_TIME.max(self.longest_poll * 3 / 2);
        if self.acknowledged == 0 {
            polls.record(Grade::Fail, tally, refused);
        } else if is_still_polling && may_be_busy {
            let text = format!("{refused} when the capture ends, but the part may still be busy; record longer");
            polls.record(Grade::Undecided, tally, text);
        } else {
            polls.record(Grade::Fail, tally, format!("{refused}, and never answers again"));
        }
    }
}
