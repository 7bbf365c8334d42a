//! Numbers and names as people read them.

/// Sizes that need no exponent.
const PLAIN: std::ops::Range<f64> = 1e-5..1e12;

/// With this many significant digits, and without trailing zeros.
pub fn readable(value: f64, digits: usize) -> String {
    let rounded: f64 = format!("{value:.0$e}", digits - 1).parse().unwrap_or(value);
    let is_plain = rounded == 0.0 || PLAIN.contains(&rounded.abs());
    if is_plain { (rounded + 0.0).to_string() } else { format!("{rounded:e}") }
}

/// Gives an enum the lower-case names that flags, files and Python use.
macro_rules! named {
    ($type:ident, $what:literal, $($variant:ident = $name:literal),+) => {
        impl std::fmt::Display for $type {
            fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                formatter.pad(match self { $(Self::$variant => $name),+ })
            }
        }

        impl std::str::FromStr for $type {
            type Err = $crate::Error;

            fn from_str(text: &str) -> $crate::Result<Self> {
                match text {
                    $($name => Ok(Self::$variant),)+
                    _ => Err($crate::Error::Input(format!("{} is one of {}, not {text:?}", $what, [$($name),+].join(", ")))),
                }
            }
        }
    };
}
pub(crate) use named;
