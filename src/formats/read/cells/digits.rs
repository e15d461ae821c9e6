//! Eight digits at a time, as the bytes of one word with the first digit lowest.

#[inline(always)]
pub const fn each(byte: u8) -> u64 {
    u64::from_ne_bytes([byte; 8])
}

/// The top bit of the first byte that is above 9, and perhaps of later ones.
#[inline(always)]
pub fn above_nine(word: u64) -> u64 {
    (word.wrapping_add(each(0x7f - 9)) | word) & each(0x80)
}

/// The number that these digits spell.
#[inline(always)]
pub fn value_of(digits: u64) -> u32 {
    // Each step joins neighbours: digits into pairs, pairs into fours, and fours into the whole.
    let pairs = (digits * 10 + (digits >> 8)) & 0x00ff_00ff_00ff_00ff;
    let fours = (pairs * 100 + (pairs >> 16)) & 0x0000_ffff_0000_ffff;
    (fours.wrapping_mul(10_000) + (fours >> 32)) as u32
}
