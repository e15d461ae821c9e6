//! The queue of `aging`: largest weight × wait first.
//!
//! Each job's score is a line in time, so the order changes while jobs wait. A kinetic tournament
//! follows it: every match remembers until when its result stands, and only matches whose time has
//! passed are played again. That takes O(log² n) a job, amortised, whatever the weights.

use super::Queue;
use super::keys::JobSet;
use crate::model::{Job, JobId};

/// A match is replayed this share of the wait before the lines cross, to be safe from rounding.
const EARLY: f64 = 1e-12;
const NOBODY: u32 = u32::MAX;

#[derive(Clone, Copy)]
struct Player {
    id: JobId,
    release: f64,
    weight: f64,
}

impl Player {
    #[inline]
    fn beats(&self, other: &Self, now: f64) -> bool {
        let (own, others) =
            (self.weight * (now - self.release), other.weight * (now - other.release));
        own > others || (own == others && self.id < other.id)
    }

    /// A time before which this player, now ahead, stays ahead of `loser`.
    #[inline]
    fn leads_until(&self, loser: &Self, now: f64) -> f64 {
        if loser.weight <= self.weight {
            return f64::INFINITY;
        }
        let wait = self.weight * (loser.release - self.release) / (loser.weight - self.weight);
        let crossing = loser.release + wait * (1.0 - EARLY);
        if crossing > now { crossing } else { now.next_up() }
    }
}

/// The result of a subtree.
#[derive(Clone, Copy)]
struct Match {
    /// A position in `players`.
    winner: u32,
    /// When this match or one below it must be played again.
    replay_at: f64,
}

impl Match {
    const EMPTY: Self = Self { winner: NOBODY, replay_at: f64::INFINITY };
    const UNPLAYED: Self = Self { winner: NOBODY, replay_at: f64::NEG_INFINITY };
}

#[derive(Default)]
pub(super) struct Aging {
    /// In order of arrival, so that the busy end of the tree stays in the cache. Those who have
    /// left keep their places until the tree is full.
    players: Vec<Player>,
    /// A binary tree with its root at 1, whose second half is the leaves, one for each player.
    matches: Vec<Match>,
    waiting: usize,
}

impl Aging {
    fn leaves(&self) -> usize {
        self.matches.len() / 2
    }

    /// Closes the gaps, keeping the players that `keep` accepts, and leaves room for as many again.
    fn rebuild(&mut self, keep: impl Fn(JobId) -> bool) {
        let mut leaves = self.matches[self.leaves()..].iter();
        self.players.retain(|player| {
            leaves.next().is_some_and(|leaf| leaf.winner != NOBODY) && keep(player.id)
        });
        self.waiting = self.players.len();
        let leaves = (2 * self.waiting).next_power_of_two();
        self.matches.clear();
        self.matches.resize(leaves, Match::UNPLAYED);
        self.matches
            .extend((0..self.waiting as u32).map(|winner| Match { winner, ..Match::EMPTY }));
        self.matches.resize(2 * leaves, Match::EMPTY);
    }

    /// Seats `winner` at a leaf, and calls for the matches above it to be played again.
    #[inline]
    fn seat(&mut self, position: usize, winner: u32) {
        let mut node = self.leaves() + position;
        self.matches[node].winner = winner;
        while node > 1 && self.matches[node / 2].replay_at > f64::NEG_INFINITY {
            node /= 2;
            self.matches[node] = Match::UNPLAYED;
        }
    }

    /// Brings a subtree whose time has passed up to date.
    fn replay(&mut self, node: usize, now: f64) {
        for child in [2 * node, 2 * node + 1] {
            if self.matches[child].replay_at <= now {
                self.replay(child, now);
            }
        }
        let (left, right) = (self.matches[2 * node], self.matches[2 * node + 1]);
        let player = |side: Match| self.players.get(side.winner as usize);
        let (winner, until) = match (player(left), player(right)) {
            (Some(a), Some(b)) if a.beats(b, now) => (left.winner, a.leads_until(b, now)),
            (Some(a), Some(b)) => (right.winner, b.leads_until(a, now)),
            _ => (left.winner.min(right.winner), f64::INFINITY),
        };
        self.matches[node] =
            Match { winner, replay_at: until.min(left.replay_at).min(right.replay_at) };
    }
}

impl Queue for Aging {
    fn push(&mut self, id: JobId, job: &Job) {
        if self.players.len() == self.leaves() {
            self.rebuild(|_| true);
        }
        let position = self.players.len();
        self.players.push(Player { id, release: job.release(), weight: job.weight() });
        self.seat(position, position as u32);
        self.waiting += 1;
    }

    fn pop(&mut self, now: f64) -> Option<JobId> {
        self.waiting = self.waiting.checked_sub(1)?;
        if self.matches[1].replay_at <= now {
            self.replay(1, now);
        }
        let position = self.matches[1].winner as usize;
        let id = self.players[position].id;
        self.seat(position, NOBODY);
        if 8 * self.waiting < self.leaves() {
            self.rebuild(|_| true);
        }
        Some(id)
    }

    fn len(&self) -> usize {
        self.waiting
    }

    fn purge(&mut self, gone: &JobSet) {
        self.rebuild(|id| !gone.contains(&id));
    }
}
