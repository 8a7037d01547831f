//! The names by which options are typed and printed.

/// Gives an enum `ALL`, `Display` and `FromStr` from one list of its variants and their names.
/// Those after a semicolon are printed, and cannot be chosen.
macro_rules! named {
    (
        $kind:ident, $noun:literal, $($variant:ident = $name:literal),+ $(,)?
        $(; $printed:ident = $word:literal)?
    ) => {
        impl $kind {
            /// Every choice.
            pub const ALL: &[Self] = &[$(Self::$variant),+];
        }

        impl std::fmt::Display for $kind {
            fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                out.pad(match self { $(Self::$variant => $name,)+ $(Self::$printed => $word)? })
            }
        }

        impl std::str::FromStr for $kind {
            type Err = crate::Error;

            fn from_str(text: &str) -> crate::Result<Self> {
                match text {
                    $($name => Ok(Self::$variant),)+
                    _ => Err(crate::Error::Settings(format!(
                        "there is no {} {text:?}; choose from {}", $noun, [$($name),+].join(", ")
                    ))),
                }
            }
        }
    };
}
