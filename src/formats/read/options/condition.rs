//! The conditions of `--where`.

/// That a column has a value, or does not: `COLUMN=VALUE` or `COLUMN!=VALUE`.
#[derive(Debug, Clone)]
pub struct Condition {
    pub column: String,
    pub value: String,
    pub is_negated: bool,
    number: Option<f64>,
}

impl Condition {
    pub fn parse(text: &str) -> Result<Self, &'static str> {
        const FORM: &str = "write COLUMN=VALUE or COLUMN!=VALUE";
        let (column, value) = text.split_once('=').ok_or(FORM)?;
        let is_negated = column.ends_with('!');
        let column = column.strip_suffix('!').unwrap_or(column).trim();
        if column.is_empty() || column.ends_with(['<', '>']) {
            return Err(FORM);
        }
        let value = value.strip_prefix('=').unwrap_or(value).trim();
        // Past this, two ids may be one float.
        let number = value.parse().ok().filter(|number: &f64| number.abs() < 1e15);
        Ok(Self { column: column.to_owned(), value: value.to_owned(), is_negated, number })
    }

    /// Whether a cell has the value, whatever its letter case, or is the same number.
    pub fn matches(&self, cell: &str) -> bool {
        cell.eq_ignore_ascii_case(&self.value)
            || (self.number.is_some() && cell.parse().ok() == self.number)
    }
}
