//! Finds where an analog line turns back between its valid levels.
//!
//! A runt pulse and an edge that turns back both have a turning point between the levels. A clean edge has none,
//! however slow it is.

/// The voltages between which a line is at neither level, with allowance made for the errors of a sample.
#[derive(Clone, Copy, Debug)]
pub(super) struct Band {
    pub low: f32,
    pub high: f32,
    /// A line must move this far towards a turning point and away from it, so that noise makes none.
    pub hysteresis: f32,
}

impl Band {
    pub fn contains(self, value: f32) -> bool {
        self.low < value && value < self.high
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Direction {
    Rising,
    Falling,
}

/// A sample at which the line changes its direction.
#[derive(Clone, Copy, Debug)]
pub(super) struct TurningPoint {
    pub sample: u64,
    pub value: f32,
    /// How the line moved before it.
    pub direction: Direction,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct TurningPoints {
    /// The furthest that the line has gone in its present direction.
    furthest: Option<TurningPoint>,
    /// The lowest and the highest value, until the line has moved enough to have a direction.
    first_span: Option<(f32, f32)>,
}

impl TurningPoints {
    /// Takes the next sample. Gives a turning point once the line has come back from it by the hysteresis.
    #[inline]
    pub fn step(&mut self, sample: u64, value: f32, hysteresis: f32) -> Option<TurningPoint> {
        let Some(furthest) = self.furthest else {
            self.find_direction(sample, value, hysteresis);
            return None;
        };
        let (retreat, opposite) = match furthest.direction {
            Direction::Rising => (furthest.value - value, Direction::Falling),
            Direction::Falling => (value - furthest.value, Direction::Rising),
        };
        if retreat < 0.0 {
            self.furthest = Some(TurningPoint { sample, value, ..furthest });
        } else if retreat > hysteresis {
            self.furthest = Some(TurningPoint { sample, value, direction: opposite });
            return Some(furthest);
        }
        None
    }

    fn find_direction(&mut self, sample: u64, value: f32, hysteresis: f32) {
        let (least, most) = self.first_span.unwrap_or((value, value));
        self.first_span = Some((least.min(value), most.max(value)));
        if value - least > hysteresis {
            self.furthest = Some(TurningPoint { sample, value, direction: Direction::Rising });
        } else if most - value > hysteresis {
            self.furthest = Some(TurningPoint { sample, value, direction: Direction::Falling });
        }
    }
}
