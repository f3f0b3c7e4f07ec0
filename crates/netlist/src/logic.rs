use std::fmt;

/// What a net or a pin shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Logic {
    /// Low.
    Zero,
    /// High.
    One,
    /// Unknown.
    X,
    /// Released: a pin whose driver is disabled.
    Z,
}

impl Logic {
    /// The level, if there is a definite one.
    pub fn level(self) -> Option<bool> {
        match self {
            Logic::Zero => Some(false),
            Logic::One => Some(true),
            Logic::X | Logic::Z => None,
        }
    }

    /// The value as Verilog and VCD spell it.
    #[doc(hidden)]
    pub fn as_ascii(self) -> u8 {
        b"01xz"[self as usize]
    }
}

impl From<bool> for Logic {
    fn from(level: bool) -> Logic {
        if level { Logic::One } else { Logic::Zero }
    }
}

impl fmt::Display for Logic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.as_ascii() as char)
    }
}
