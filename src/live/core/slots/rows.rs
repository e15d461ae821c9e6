//! The journal's row for each slot. One that comes back, after a restart, takes its old row.

use std::collections::{BTreeMap, HashMap};

use crate::live::core::context::Context;
use crate::live::record::{MachineRecord, Write};

/// The rows of one speed on one host.
#[derive(Default)]
struct Alike {
    /// Those that no live slot has, by position.
    free: BTreeMap<u32, i64>,
    next_position: u32,
}

#[derive(Default)]
pub struct Rows {
    by_number: HashMap<i64, MachineRecord>,
    alike: HashMap<(String, u64), Alike>,
    last: i64,
}

impl Rows {
    pub fn new(records: Vec<MachineRecord>) -> Self {
        let mut rows = Self::default();
        for record in records {
            let alike = rows.alike(&record.host, record.speed);
            alike.free.insert(record.position, record.number);
            alike.next_position = alike.next_position.max(record.position + 1);
            rows.last = rows.last.max(record.number);
            rows.by_number.insert(record.number, record);
        }
        rows
    }

    fn alike(&mut self, host: &str, speed: f64) -> &mut Alike {
        self.alike.entry((host.to_owned(), speed.to_bits())).or_default()
    }

    pub fn get(&self, row: i64) -> Option<&MachineRecord> {
        self.by_number.get(&row)
    }

    /// Takes the first free row of this speed on this host, which is empty for a local slot.
    /// Workers may share a name, and no two live slots may share a row.
    pub fn take_free(&mut self, host: &str, speed: f64, name: &str, cx: &mut Context) -> i64 {
        let unused = self.last + 1;
        let alike = self.alike(host, speed);
        let (position, number) = alike.free.pop_first().unwrap_or((alike.next_position, unused));
        alike.next_position = alike.next_position.max(position + 1);
        self.last = self.last.max(number);
        let (host, name) = (host.to_owned(), name.to_owned());
        let record = MachineRecord { number, host, speed, position, name };
        cx.write(Write::Machine(Box::new(record.clone())));
        self.by_number.insert(number, record);
        number
    }

    pub fn take(&mut self, row: &MachineRecord) {
        self.alike(&row.host, row.speed).free.remove(&row.position);
    }

    pub fn give_back(&mut self, row: i64) {
        if let Some(MachineRecord { host, speed, position, .. }) = self.get(row).cloned() {
            self.alike(&host, speed).free.insert(position, row);
        }
    }
}
