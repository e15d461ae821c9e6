//! Floats as integers that compare alike, for heaps and trees.

const SIGN: u64 = 1 << 63;

#[inline]
pub(crate) fn key(value: f64) -> u64 {
    let bits = value.to_bits();
    if bits < SIGN { bits | SIGN } else { !bits }
}

/// The inverse of [`key`].
#[inline]
pub(crate) fn value(key: u64) -> f64 {
    f64::from_bits(if key < SIGN { !key } else { key ^ SIGN })
}
