//! The values in one array's buffers.
//!
//! The interface gives no buffer's length, so like every consumer we trust the producer to have
//! made the buffers that its schema implies. Every read here goes by that schema.

use std::slice;

use super::abi::Array;
use super::types::{DAY, Type};

/// A live array, and the type that its schema gives it.
#[derive(Clone, Copy)]
pub(super) struct View<'a> {
    pub of: Type,
    pub array: &'a Array,
}

/// One value that is not null.
#[derive(Clone, Copy)]
pub enum Cell<'a> {
    Boolean(bool),
    /// Also the digits of a decimal, and the count of a date or a duration.
    Integer(i128),
    Float(f64),
    Bytes(&'a [u8]),
    Other,
}

impl<'a> View<'a> {
    #[inline]
    pub fn may_have_nulls(self) -> bool {
        // A count of -1 means that nobody has counted.
        self.array.null_count != 0 && self.array.n_buffers > 0 && !self.buffer(0).is_null()
    }

    /// Where a row is in the buffers, unless it is null.
    #[inline]
    pub fn slot(self, row: usize) -> Option<usize> {
        assert!(row < self.array.length as usize, "an Arrow array is shorter than its use");
        let slot = self.array.offset as usize + row;
        (!self.may_have_nulls() || self.bit(0, slot)).then_some(slot)
    }

    #[inline]
    pub fn cell(self, row: usize) -> Option<Cell<'a>> {
        Some(match self.of {
            Type::Null => return None,
            Type::Struct | Type::Other => Cell::Other,
            Type::Boolean => Cell::Boolean(self.bit(1, self.slot(row)?)),
            Type::Integer { width, is_signed: false } => {
                Cell::Integer(self.signed(self.slot(row)?, width) & ((1 << (8 * width)) - 1))
            }
            Type::Integer { width, .. }
            | Type::Decimal { width, .. }
            | Type::Date { width, .. }
            | Type::Duration { width, .. } => Cell::Integer(self.signed(self.slot(row)?, width)),
            Type::Float { width } => Cell::Float(self.float(self.slot(row)?, width)),
            Type::Interval => self.interval(self.slot(row)?),
            Type::Text { width } => {
                let slot = self.slot(row)?;
                let [start, end] = [slot, slot + 1].map(|slot| self.signed(slot, width) as usize);
                let length = end.checked_sub(start).expect("an Arrow array's offsets go back");
                // SAFETY: the offsets of a live array's rows lie within its text.
                Cell::Bytes(unsafe { self.bytes(2, start, length) })
            }
            Type::TextView => Cell::Bytes(self.viewed(self.slot(row)?)),
        })
    }

    /// Two 32-bit words and one of 64, as nanoseconds. A month has no one length.
    fn interval(self, slot: usize) -> Cell<'a> {
        let [months, days] = [0, 1].map(|at| self.signed(4 * slot + at, 4));
        let nanoseconds = days * i128::from(DAY) + self.signed(2 * slot + 1, 8);
        if months == 0 { Cell::Integer(nanoseconds) } else { Cell::Other }
    }

    /// A view is four 32-bit words: a length, and then the text itself if it fits in twelve bytes,
    /// or else its beginning, its buffer and its place there.
    fn viewed(self, slot: usize) -> &'a [u8] {
        let [length, _, buffer, start] =
            [0, 1, 2, 3].map(|at| self.signed(4 * slot + at, 4) as usize);
        let (buffer, start) = if length <= 12 { (1, 16 * slot + 4) } else { (2 + buffer, start) };
        // SAFETY: a live array's views lead to text within its buffers.
        unsafe { self.bytes(buffer, start, length) }
    }

    #[inline]
    fn signed(self, slot: usize, width: usize) -> i128 {
        match width {
            1 => i8::from_ne_bytes(self.value(slot)).into(),
            2 => i16::from_ne_bytes(self.value(slot)).into(),
            4 => i32::from_ne_bytes(self.value(slot)).into(),
            8 => i64::from_ne_bytes(self.value(slot)).into(),
            _ => i128::from_ne_bytes(self.value(slot)),
        }
    }

    #[inline]
    fn float(self, slot: usize, width: usize) -> f64 {
        match width {
            2 => half(u16::from_ne_bytes(self.value(slot))),
            4 => f32::from_ne_bytes(self.value(slot)).into(),
            _ => f64::from_ne_bytes(self.value(slot)),
        }
    }

    #[inline]
    fn value<const WIDTH: usize>(self, slot: usize) -> [u8; WIDTH] {
        self.values()[slot * WIDTH..][..WIDTH].try_into().expect("the slice has this width")
    }

    #[inline]
    fn bit(self, buffer: usize, slot: usize) -> bool {
        assert!(buffer == 0 || matches!((buffer, self.of), (1, Type::Boolean)), "it has no bits");
        // SAFETY: a live array has a bit for each slot in its validity, and in values of this type.
        let bits = unsafe { self.bytes(buffer, 0, self.slots().div_ceil(8)) };
        bits[slot / 8] >> (slot % 8) & 1 == 1
    }

    /// How many slots its buffers have, those before its first row included.
    #[inline]
    fn slots(self) -> usize {
        (self.array.offset + self.array.length) as usize
    }

    /// Its second buffer, where that has a fixed number of bytes for each slot.
    #[inline]
    pub fn values(self) -> &'a [u8] {
        let length = match self.of {
            _ if self.array.length == 0 => 0,
            Type::Integer { width, .. }
            | Type::Float { width }
            | Type::Decimal { width, .. }
            | Type::Date { width, .. }
            | Type::Duration { width, .. } => width * self.slots(),
            Type::Text { width } => width * (self.slots() + 1),
            Type::Interval | Type::TextView => 16 * self.slots(),
            Type::Null | Type::Boolean | Type::Struct | Type::Other => 0,
        };
        // SAFETY: a live array of this type has so many bytes there.
        unsafe { self.bytes(1, 0, length) }
    }

    /// # Safety
    /// The buffer has `start + length` bytes.
    #[inline]
    unsafe fn bytes(self, buffer: usize, start: usize, length: usize) -> &'a [u8] {
        if length == 0 {
            return &[];
        }
        let first = self.buffer(buffer);
        assert!(!first.is_null(), "an Arrow array lacks a buffer");
        // SAFETY: the caller's promise.
        unsafe { slice::from_raw_parts(first.add(start), length) }
    }

    #[inline]
    fn buffer(self, position: usize) -> *const u8 {
        assert!(position < self.array.n_buffers as usize, "an Arrow array lacks a buffer");
        // SAFETY: a live array has as many buffers as it says.
        unsafe { *self.array.buffers.add(position) }.cast()
    }
}

/// An IEEE 754 number of 16 bits: a sign, five bits of exponent and ten of fraction.
fn half(bits: u16) -> f64 {
    let fraction = f64::from(bits & 0x3ff) / 1024.0;
    let size = match i32::from(bits >> 10 & 0x1f) {
        0 => fraction * 2f64.powi(-14),
        31 if fraction == 0.0 => f64::INFINITY,
        31 => f64::NAN,
        exponent => (1.0 + fraction) * 2f64.powi(exponent - 15),
    };
    if bits >> 15 == 1 { -size } else { size }
}
