//! Choices that users make by name, such as a scheme.

/// Gives an enum `name` and `FromStr`. `flag` is where a user would have given a wrong name.
macro_rules! named {
    ($choice:ident, $flag:literal, $($variant:ident => $name:literal),+ $(,)?) => {
        impl $choice {
            /// Its name on the command line.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)+
                }
            }
        }

        impl std::str::FromStr for $choice {
            type Err = $crate::Error;

            fn from_str(name: &str) -> $crate::Result<Self> {
                match name {
                    $($name => Ok(Self::$variant),)+
                    _ => Err($crate::Error::Invalid(format!(
                        "{} cannot be {name:?}; choose among {}",
                        $flag,
                        [$($name),+].join(", ")
                    ))),
                }
            }
        }
    };
}
pub(crate) use named;
