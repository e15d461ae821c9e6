//! The most that any reader accepts. `docs/input.md` states the same figures.

/// Bytes in a line, a row that spans lines, or a JSON object.
pub const ROW_BYTES: usize = 16 << 20;
/// Bytes held at once: a Batsim workload, a platform, or rows searched for a clue.
pub const HELD_BYTES: usize = 1 << 30;
/// Bytes that a compressed file may expand to.
pub const EXPANDED_BYTES: u64 = 32 << 30;
/// How many times its own size a compressed file may expand to, once it has given
/// [`FREELY_EXPANDED_BYTES`].
pub const EXPANSION: u64 = 200;
pub const FREELY_EXPANDED_BYTES: u64 = 64 << 20;
pub const COLUMNS: usize = 10_000;
/// Levels of JSON values, XML elements or Batsim profiles inside one another.
pub const NESTING: usize = 64;
/// Tasks that ranges such as `123_[1-9]` in a Slurm log may stand for, in all.
pub const ARRAY_TASKS: usize = 10_000_000;
/// Bytes at the start of a JSON document in which its list of jobs is looked for.
pub const SURVEYED_BYTES: usize = 16 << 20;
/// Rows in which a column must have a value, or count as empty.
pub const SAMPLED_ROWS: usize = 100_000;
/// Values in the column by which a log is split into pools.
pub const POOLS: usize = 1000;
