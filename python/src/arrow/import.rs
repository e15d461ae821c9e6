//! Reading another library's stream.

use std::ffi::{CStr, c_char, c_int};
use std::slice;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use super::abi::{Array, STREAM_CAPSULE, Schema, Stream};
use super::types::Type;
use super::view::{Cell, View};

/// A whole stream, whose data is still the producer's.
pub struct Import {
    schema: Schema,
    chunks: Vec<Array>,
}

/// One column, in all its chunks.
pub struct Field<'a> {
    pub name: String,
    /// For a dictionary, the type of its values.
    pub of: Type,
    chunks: Vec<Chunk<'a>>,
}

struct Chunk<'a> {
    /// The struct that the column is a child of.
    parent: Option<View<'a>>,
    /// A dictionary's keys.
    keys: Option<View<'a>>,
    values: View<'a>,
}

impl Import {
    /// Takes all that `source.__arrow_c_stream__()` gives.
    pub fn new(source: &Bound<'_, PyAny>) -> PyResult<Self> {
        // Some producers have no default for the schema that we would like.
        let capsule = source.call_method1("__arrow_c_stream__", (source.py().None(),))?;
        let capsule = capsule.cast_into::<PyCapsule>()?;
        let place = capsule.pointer_checked(Some(STREAM_CAPSULE))?.cast::<Stream>();
        // SAFETY: a capsule of this name holds a stream, which a consumer takes by leaving a
        // released one in its place.
        let mut stream = unsafe { place.replace(Stream::released()) };
        // A producer may run a query, on threads that need the GIL.
        source.py().detach(move || Self::drain(&mut stream)).map_err(PyValueError::new_err)
    }

    fn drain(stream: &mut Stream) -> Result<Self, String> {
        let (Some(get_schema), Some(get_next), Some(_)) =
            (stream.get_schema, stream.get_next, stream.release)
        else {
            return Err("the Arrow stream has been read already".to_owned());
        };
        let mut import = Self { schema: Schema::released(), chunks: Vec::new() };
        // SAFETY: the stream is live, and the place that it fills owns nothing.
        let status = unsafe { get_schema(stream, &mut import.schema) };
        check(stream, status)?;
        loop {
            let mut chunk = Array::released();
            // SAFETY: as above.
            let status = unsafe { get_next(stream, &mut chunk) };
            check(stream, status)?;
            if chunk.release.is_none() {
                return Ok(import);
            }
            import.chunks.push(chunk);
        }
    }

    /// The stream as one column.
    pub fn column(&self) -> Field<'_> {
        field(&self.schema, self.chunks.iter().map(|chunk| (None, chunk)))
    }

    /// The stream as a table, unless it is a single column.
    pub fn columns(&self) -> Option<Vec<Field<'_>>> {
        if type_of(&self.schema) != Type::Struct {
            return None;
        }
        // SAFETY: a live schema has as many children as it says.
        let schemas = unsafe { children(self.schema.children, self.schema.n_children) };
        let column = |(position, schema): (usize, &&Schema)| {
            let chunks = self.chunks.iter().map(|array| {
                // SAFETY: so has a live array.
                let arrays = unsafe { children(array.children, array.n_children) };
                (Some(View { of: Type::Struct, array }), arrays[position])
            });
            field(schema, chunks)
        };
        Some(schemas.iter().enumerate().map(column).collect())
    }
}

fn check(stream: &mut Stream, status: c_int) -> Result<(), String> {
    if status == 0 {
        return Ok(());
    }
    // SAFETY: the stream is live, and its message is null or lasts until its next call.
    let message = stream.get_last_error.map(|get| unsafe { text(get(stream)) });
    Err(format!("the Arrow stream failed with code {status}: {}", message.unwrap_or_default()))
}

/// # Safety
/// `pointer` is null or leads to a C string.
unsafe fn text(pointer: *const c_char) -> String {
    // SAFETY: the caller's promise.
    let text = (!pointer.is_null()).then(|| unsafe { CStr::from_ptr(pointer) });
    text.unwrap_or_default().to_string_lossy().into_owned()
}

/// # Safety
/// `first` leads to `count` pointers, which are valid for `'a`.
unsafe fn children<'a, T>(first: *mut *mut T, count: i64) -> &'a [&'a T] {
    // SAFETY: the caller's promise. A valid pointer is laid out as a reference is.
    if count > 0 { unsafe { slice::from_raw_parts(first.cast(), count as usize) } } else { &[] }
}

fn type_of(schema: &Schema) -> Type {
    // SAFETY: a live schema has a format.
    Type::of(&unsafe { text(schema.format) })
}

fn field<'a>(
    schema: &Schema,
    arrays: impl Iterator<Item = (Option<View<'a>>, &'a Array)>,
) -> Field<'a> {
    // SAFETY: a live schema's name and dictionary are each null or valid.
    let (name, dictionary) = unsafe { (text(schema.name), schema.dictionary.as_ref()) };
    let stored = type_of(schema);
    let of = match dictionary {
        Some(values) if !values.dictionary.is_null() => Type::Other,
        values => values.map_or(stored, type_of),
    };
    let chunks = arrays.map(|(parent, array)| {
        let own = View { of: stored, array };
        // SAFETY: as is a live array's dictionary.
        match dictionary.and(unsafe { array.dictionary.as_ref() }) {
            Some(array) => Chunk { parent, keys: Some(own), values: View { of, array } },
            None => Chunk { parent, keys: None, values: own },
        }
    });
    Field { name, of, chunks: chunks.collect() }
}

impl<'a> Field<'a> {
    /// Every row's value, or `None` for a null.
    pub fn cells(&self) -> impl Iterator<Item = Option<Cell<'a>>> {
        self.chunks.iter().flat_map(|chunk| (0..chunk.rows()).map(|row| chunk.cell(row)))
    }

    pub fn may_have_nulls(&self) -> bool {
        let views = |chunk: &Chunk<'a>| [chunk.parent, chunk.keys, Some(chunk.values)];
        self.chunks.iter().flat_map(views).flatten().any(View::may_have_nulls)
    }

    /// The values of a column of 64-bit numbers, unless it is of another type or has a dictionary.
    /// It is far quicker than [`cells`](Self::cells). A null has any value at all.
    pub fn words<T>(&self, read: impl Fn([u8; 8]) -> T) -> Option<Vec<T>> {
        let is_wide = matches!(self.of, Type::Float { width: 8 } | Type::Integer { width: 8, .. });
        if !is_wide || self.chunks.iter().any(|chunk| chunk.keys.is_some()) {
            return None;
        }
        let mut words = Vec::with_capacity(self.chunks.iter().map(Chunk::rows).sum());
        for chunk in &self.chunks {
            if chunk.rows() == 0 {
                continue;
            }
            let all = &chunk.values.values().as_chunks().0[chunk.values.array.offset as usize..];
            let first = chunk.parent.map_or(0, |parent| parent.array.offset as usize);
            words.extend(all[first..][..chunk.rows()].iter().map(|&word| read(word)));
        }
        Some(words)
    }
}

impl<'a> Chunk<'a> {
    fn rows(&self) -> usize {
        self.parent.or(self.keys).unwrap_or(self.values).array.length as usize
    }

    #[inline]
    fn cell(&self, mut row: usize) -> Option<Cell<'a>> {
        if let Some(parent) = self.parent {
            row = parent.slot(row)?;
        }
        if let Some(keys) = self.keys {
            let Cell::Integer(key) = keys.cell(row)? else { return Some(Cell::Other) };
            row = usize::try_from(key).ok()?;
        }
        self.values.cell(row)
    }
}
