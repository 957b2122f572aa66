//! Keeps what a sampler stores apart from what it works with.
//!
//! No working struct derives its stored form. Each method lists its own in one place, so a new field or
//! a changed type doesn't compile until that list says what becomes of it. An enum is stored as the
//! place of its variant, so it may grow only at its end.

/// Implements `Serialize` and `Deserialize` for structs that are defined elsewhere, without a copy.
///
/// The fields are stored in the order given here. One that is only for working is `#[serde(skip)]`, and
/// starts at its default; `then` names a method that works such fields out after a read.
macro_rules! stored_form {
    ($(
        $(#[$attribute:meta])*
        struct $name:ident $(<$generic:ident>)? { $($fields:tt)* } $(then $rebuild:ident)?
    )+) => {$(
        const _: () = {
            use serde::{Deserialize, Deserializer, Serialize, Serializer};

            type Working$(<$generic>)? = $name$(<$generic>)?;

            #[derive(Serialize, Deserialize)]
            #[serde(remote = "Working")]
            $(#[$attribute])*
            struct Stored$(<$generic>)? { $($fields)* }

            impl$(<$generic: Serialize>)? Serialize for $name$(<$generic>)? {
                #[inline]
                fn serialize<To: Serializer>(&self, to: To) -> Result<To::Ok, To::Error> {
                    Stored::serialize(self, to)
                }
            }

            impl<'de, $($generic: Deserialize<'de>)?> Deserialize<'de> for $name$(<$generic>)? {
                #[inline]
                fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
                    Stored::deserialize(from)$(.map(|mut read| {
                        read.$rebuild();
                        read
                    }))?
                }
            }
        };
    )+};
}

pub(super) use stored_form;
