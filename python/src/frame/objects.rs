//! A list of Python objects as the readers take it: numbers if all are, and otherwise text.

use flowtime::formats::{Texts, Values};
use pyo3::prelude::*;
use pyo3::types::{PyFloat, PyInt, PyList, PyString};

pub fn column(
    name: &str,
    objects: &Bound<'_, PyList>,
    missing: &[u8],
) -> PyResult<super::Converted> {
    let plain = objects.py().import("flowtime._plain")?.getattr("plain")?;
    let mut cells = Vec::with_capacity(objects.len());
    for (row, mut object) in objects.iter().enumerate() {
        let is_plain = object.is_exact_instance_of::<PyString>()
            || object.is_exact_instance_of::<PyFloat>()
            || object.is_exact_instance_of::<PyInt>()
            || object.is_none();
        let is_masked = missing.get(row).is_some_and(|&byte| byte != 0);
        if !is_plain && !is_masked {
            object = plain.call1((object,))?;
        }
        let is_nan = object.cast::<PyFloat>().is_ok_and(|float| float.value().is_nan());
        cells.push((!is_masked && !is_nan && !object.is_none()).then_some(object));
    }
    Ok(super::column(name, Ok(values(&cells)?), cells.iter().map(Option::is_none)))
}

fn values(cells: &[Option<Bound<'_, PyAny>>]) -> PyResult<Values> {
    let present = || cells.iter().flatten();
    let is_integer = |cell: &Bound<'_, PyAny>| cell.is_instance_of::<PyInt>();
    // Whole numbers past 64 bits are ids, and stay exact as text.
    if present().all(is_integer) {
        let integers = cells.iter().map(|cell| cell.as_ref().map_or(Ok(0), |cell| cell.extract()));
        if let Ok(integers) = integers.collect() {
            return Ok(Values::Integers(integers));
        }
    } else if present().all(|cell| is_integer(cell) || cell.is_instance_of::<PyFloat>()) {
        let floats = cells.iter().map(|cell| cell.as_ref().map_or(Ok(0.0), |cell| cell.extract()));
        if let Ok(floats) = floats.collect() {
            return Ok(Values::Floats(floats));
        }
    }
    let mut texts = Texts::default();
    for cell in cells {
        match cell {
            Some(cell) => texts.push(&cell.str()?.to_string_lossy()),
            None => texts.push(""),
        }
    }
    Ok(Values::Text(texts))
}
