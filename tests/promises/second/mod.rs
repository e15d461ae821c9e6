//! The whole public API of release 0.2, as its documentation listed it.
//!
//! The lists are checked by the compiler: nothing in them is ever run. A parameter that was generic
//! is given one type that it took.

use std::fmt::Debug;
use std::panic::{RefUnwindSafe, UnwindSafe};

/// Data that any thread may hold.
trait Plain: Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {}

impl<T: Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe> Plain for T {}

/// Stands for a value of any type.
fn any<T>() -> T {
    unreachable!("the lists are only compiled")
}

/// Compiles statements, and drops them.
macro_rules! compiles {
    ($($statement:tt)*) => {
        #[allow(irrefutable_let_patterns, clippy::init_numbered_fields, clippy::let_unit_value)]
        const _: fn() = || { $($statement)* };
    };
}

/// Each type has each trait.
macro_rules! traits {
    ($($($bound:path),+ => $($kind:ty),+;)+) => {$(compiles! {
        fn check<T: $($bound +)+>() {}
        $(check::<$kind>();)+
    })+};
}

/// Each constant has its type.
macro_rules! values {
    ($($value:path => $kind:ty;)+) => { compiles! { $(let _: $kind = $value;)+ } };
}

/// Each enum has these variants, which hold nothing.
macro_rules! variants {
    ($($kind:ty => $($variant:ident),+;)+) => {
        compiles! { $($(let _: $kind = <$kind>::$variant;)+)+ }
    };
}

/// Each enum has no other variant, so a `match` needs no other arm.
macro_rules! closed {
    ($($kind:ident => $($variant:ident),+;)+) => {
        compiles! { $(match any::<$kind>() { $($kind::$variant { .. } => {})+ })+ }
    };
}

/// Each struct or variant can be built from just these fields.
macro_rules! built {
    ($($($name:ident)::+ { $($field:tt: $kind:ty),+ })+) => {
        compiles! { $(let _ = $($name)::+ { $($field: any::<$kind>()),+ };)+ }
    };
}

/// Each struct has at least these fields.
macro_rules! fields {
    ($($name:ty { $($field:ident: $kind:ty),+ })+) => {
        compiles! { $($(let _: $kind = any::<$name>().$field;)+)+ }
    };
}

/// Each function takes these arguments, and gives this result.
macro_rules! functions {
    ($($function:path: ($($argument:ty),*) -> $result:ty;)+) => {
        compiles! { $(let _: $result = $function($(any::<$argument>()),*);)+ }
    };
}

/// Each function gives an iterator over this type.
macro_rules! iterators {
    ($($function:path: ($($argument:ty),*) -> $item:ty;)+) => {
        compiles! { $(let _: Option<$item> = $function($(any::<$argument>()),*).next();)+ }
    };
}

mod core;
mod state;
mod studies;
