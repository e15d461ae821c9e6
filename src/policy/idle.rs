//! The idle machines, fastest first.

use crate::model::MachineId;

const WORD: usize = u64::BITS as usize;

/// A bit for each machine, in order of speed, so that the fastest idle one is the first set bit.
///
/// Machines join and leave rarely and often many at once, so the order is redone only when a
/// machine is next taken.
#[derive(Default)]
pub(super) struct IdleMachines {
    /// By machine id.
    members: Vec<Option<Member>>,
    /// By position: fastest first, then by id.
    order: Vec<MachineId>,
    order_is_stale: bool,
    /// A bit for each position.
    bits: Vec<u64>,
    /// A bit for each word of `bits` that is not zero.
    summary: Vec<u64>,
    /// How many hosts there may be. Zero while no machine has one.
    hosts: usize,
}

#[derive(Clone, Copy)]
struct Member {
    speed: f64,
    position: u32,
    host: u32,
    idle: bool,
}

impl IdleMachines {
    pub(super) fn join(&mut self, machine: MachineId, speed: f64) {
        if self.members.len() <= machine.index() {
            self.members.resize(machine.index() + 1, None);
        }
        self.members[machine.index()] = Some(Member { speed, position: 0, host: 0, idle: true });
        self.order_is_stale = true;
    }

    pub(super) fn locate(&mut self, machine: MachineId, host: u32) {
        if let Some(Some(member)) = self.members.get_mut(machine.index()).filter(|_| host > 0) {
            member.host = host;
            self.hosts = self.hosts.max(host as usize + 1);
        }
    }

    pub(super) fn leave(&mut self, machine: MachineId) {
        if let Some(member) = self.members.get_mut(machine.index()) {
            *member = None;
            self.order_is_stale = true;
        }
    }

    #[inline]
    pub(super) fn free(&mut self, machine: MachineId) {
        if let Some(Some(member)) = self.members.get_mut(machine.index()) {
            member.idle = true;
            if !self.order_is_stale {
                let position = member.position as usize;
                self.set(position);
            }
        }
    }

    /// The fastest idle machine, and its speed.
    #[inline]
    pub(super) fn fastest(&mut self) -> Option<(MachineId, f64)> {
        let machine = self.first().map(|position| self.order[position])?;
        Some((machine, self.members[machine.index()]?.speed))
    }

    #[inline]
    pub(super) fn take_fastest(&mut self) -> Option<MachineId> {
        let position = self.first()?;
        let machine = self.order[position];
        self.clear(position);
        self.members[machine.index()].as_mut()?.idle = false;
        Some(machine)
    }

    #[inline]
    pub(super) fn take(&mut self, machine: MachineId) {
        if let Some(Some(member)) = self.members.get_mut(machine.index()) {
            member.idle = false;
            if !self.order_is_stale {
                let position = member.position as usize;
                self.clear(position);
            }
        }
    }

    /// The position of the fastest idle machine.
    #[inline]
    fn first(&mut self) -> Option<usize> {
        if self.order_is_stale {
            self.reorder();
        }
        let group = self.summary.iter().position(|&words| words != 0)?;
        let word = group * WORD + self.summary[group].trailing_zeros() as usize;
        let position = word * WORD + self.bits[word].trailing_zeros() as usize;
        Some(if self.hosts > 1 { self.spread(position) } else { position })
    }

    /// Of the idle machines as fast as the one at `first`, the one whose host is least busy.
    #[cold]
    fn spread(&self, first: usize) -> usize {
        let mut hosts = vec![(0.0, 0.0); self.hosts];
        for member in self.members.iter().flatten() {
            let (busy, count) = &mut hosts[member.host as usize];
            (*busy, *count) = (*busy + f64::from(!member.idle), *count + 1.0);
        }
        let busy = |member: &Member| hosts[member.host as usize].0 / hosts[member.host as usize].1;
        let mut members =
            self.order[first..].iter().filter_map(|id| self.members[id.index()]).peekable();
        let speed = members.peek().map(|member| member.speed);
        let alike = members.take_while(|member| Some(member.speed) == speed);
        let best = alike.filter(|member| member.idle).min_by(|a, b| busy(a).total_cmp(&busy(b)));
        best.map_or(first, |member| member.position as usize)
    }

    #[inline]
    fn clear(&mut self, position: usize) {
        let word = position / WORD;
        self.bits[word] &= !(1 << (position % WORD));
        self.summary[word / WORD] &= !(u64::from(self.bits[word] == 0) << (word % WORD));
    }

    #[inline]
    fn set(&mut self, position: usize) {
        let word = position / WORD;
        self.bits[word] |= 1 << (position % WORD);
        self.summary[word / WORD] |= 1 << (word % WORD);
    }

    #[cold]
    fn reorder(&mut self) {
        let numbered = self.members.iter().zip(0..);
        let mut present: Vec<_> =
            numbered.filter_map(|(member, id)| Some((MachineId(id), (*member)?))).collect();
        present.sort_by(|a, b| b.1.speed.total_cmp(&a.1.speed));
        self.order = present.iter().map(|&(machine, _)| machine).collect();
        self.bits = vec![0; present.len().div_ceil(WORD)];
        self.summary = vec![0; self.bits.len().div_ceil(WORD)];
        for ((machine, member), position) in present.into_iter().zip(0..) {
            self.members[machine.index()] = Some(Member { position, ..member });
            if member.idle {
                self.set(position as usize);
            }
        }
        self.order_is_stale = false;
    }
}
