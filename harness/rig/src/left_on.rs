//! Rails that may still be powered.

use std::fmt;

use guardband_decode::Role;

/// Rails that were on, or may have been, and that no power-down has switched off since.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LeftOn {
    /// At least one.
    pub rails: Vec<Role>,
    /// Why they are not known to be off.
    pub cause: String,
}

impl LeftOn {
    /// The same for those of its rails that `keep` accepts, if there are any.
    pub fn only(mut self, keep: impl Fn(Role) -> bool) -> Option<LeftOn> {
        self.rails.retain(|rail| keep(*rail));
        (!self.rails.is_empty()).then_some(self)
    }

    /// The rails as a datasheet names them, as in `VBAT and VDD`.
    pub fn names(&self) -> String {
        self.rails.iter().map(|rail| rail.pin()).collect::<Vec<_>>().join(" and ")
    }
}

impl fmt::Display for LeftOn {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} may still be on: {}", self.names(), self.cause)
    }
}
