//! Choices that users make by name, such as a scheme.

/// Declares an enum whose variants have names, for the option of the given name. With `-> Kind`, each
/// variant also has a constant of that type, which says what it does.
macro_rules! choices {
    (
        $(#[$about:meta])* $choice:ident for $option:literal -> $kind:ty {
            $($(#[$about_variant:meta])* $variant:ident = $name:literal => $constant:expr,)+
        }
    ) => {
        choices! { $(#[$about])* $choice for $option { $($(#[$about_variant])* $variant = $name,)+ } }

        impl $choice {
            pub(crate) fn kind(self) -> $kind {
                match self {
                    $(Self::$variant => $constant,)+
                }
            }
        }
    };
    (
        $(#[$about:meta])* $choice:ident for $option:literal {
            $($(#[$about_variant:meta])* $variant:ident = $name:literal,)+
        }
    ) => {
        $(#[$about])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum $choice {
            $($(#[$about_variant])* $variant,)+
        }

        impl $choice {
            /// The names of all the choices.
            pub const NAMES: &[&str] = &[$($name),+];

            /// Its name as an option's value.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)+
                }
            }
        }

        impl std::str::FromStr for $choice {
            type Err = $crate::base::error::Error;

            fn from_str(name: &str) -> Result<Self, Self::Err> {
                match name {
                    $($name => Ok(Self::$variant),)+
                    _ => Err(Self::Err::Invalid(format!(
                        "⟨{}⟩ cannot be {name:?}; choose among {}",
                        $option,
                        Self::NAMES.join(", ")
                    ))),
                }
            }
        }

        #[cfg(feature = "cli")]
        impl clap::ValueEnum for $choice {
            fn value_variants<'a>() -> &'a [Self] {
                &[$(Self::$variant),+]
            }

            fn to_possible_value(&self) -> Option<clap::builder::PossibleValue> {
                Some(self.name().into())
            }
        }

        impl serde::Serialize for $choice {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.serialize_str(self.name())
            }
        }

        impl<'de> serde::Deserialize<'de> for $choice {
            fn deserialize<D: serde::Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
                String::deserialize(from)?.parse().map_err(serde::de::Error::custom)
            }
        }
    };
}
pub(crate) use choices;
