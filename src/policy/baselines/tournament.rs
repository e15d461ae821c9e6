//! A kinetic tournament: which of some jobs has the largest weight × wait, as time goes on.
//!
//! Each job's score is a line in time. Every match remembers until when its result stands, and only
//! matches whose time has passed are played again. That takes O(log² n) a change, amortised.

use std::hint::select_unpredictable;

use crate::model::JobId;

/// A match is replayed this share of the wait before the lines cross, to be safe from rounding.
const EARLY: f64 = 1e-12;

#[derive(Clone, Copy)]
pub(super) struct Player {
    pub(super) id: JobId,
    pub(super) release: f64,
    pub(super) weight: f64,
}

impl Player {
    /// Fills an empty seat. It is behind every job, and too light to catch up.
    const ABSENT: Self = Self { id: JobId(0), release: 1e300, weight: 1e-100 };
}

/// The result of a subtree.
#[derive(Clone, Copy)]
struct Match {
    /// A seat.
    winner: usize,
    /// When this match or one below it must be played again.
    replay_at: f64,
}

/// A subtree's result, and its winner's score now.
type Entrant = (Match, f64);

pub(super) struct Tournament {
    /// By seat.
    players: Vec<Player>,
    /// A binary tree with its root at 1, whose second half is the seats.
    matches: Vec<Match>,
}

impl Tournament {
    /// A tournament of at least `seats` seats, with `players` in the first.
    pub(super) fn new(mut players: Vec<Player>, seats: usize) -> Self {
        let seats = seats.next_power_of_two();
        players.resize(seats, Player::ABSENT);
        let mut matches = vec![Match { winner: 0, replay_at: f64::NEG_INFINITY }; seats];
        matches.extend((0..seats).map(|winner| Match { winner, replay_at: f64::INFINITY }));
        Self { players, matches }
    }

    pub(super) fn seats(&self) -> usize {
        self.players.len()
    }

    /// The seat with the largest score, and then the lowest id. Time must not go back.
    #[inline]
    pub(super) fn winner(&mut self, now: f64) -> usize {
        if self.matches[1].replay_at <= now {
            self.replay(1, now);
        }
        self.matches[1].winner
    }

    /// Changes who holds a seat, and plays the matches above it for as far as that matters.
    #[inline]
    pub(super) fn seat(&mut self, seat: usize, player: Option<&Player>, now: f64) {
        self.players[seat] = *player.unwrap_or(&Player::ABSENT);
        let mut node = self.seats() + seat;
        let mut entrant = self.entrant(node, now);
        while node > 1 {
            entrant = self.play(entrant, self.entrant(node ^ 1, now), now);
            node /= 2;
            let (new, old) = (entrant.0, self.matches[node]);
            if old.winner != seat && new.winner == old.winner && new.replay_at >= old.replay_at {
                return;
            }
            self.matches[node] = new;
        }
    }

    /// Brings a subtree whose time has passed up to date.
    fn replay(&mut self, node: usize, now: f64) {
        let children = [2 * node, 2 * node + 1];
        for child in children {
            if self.matches[child].replay_at <= now {
                self.replay(child, now);
            }
        }
        let [left, right] = children.map(|child| self.entrant(child, now));
        self.matches[node] = self.play(left, right, now).0;
    }

    #[inline]
    fn entrant(&self, node: usize, now: f64) -> Entrant {
        let player = &self.players[self.matches[node].winner];
        (self.matches[node], player.weight * (now - player.release))
    }

    /// Either side is as likely to win, and a mispredicted branch would cost more than all the
    /// arithmetic, so there is none.
    #[inline(always)]
    fn play(&self, (one, own): Entrant, (other, others): Entrant, now: f64) -> Entrant {
        let (a, b) = (&self.players[one.winner], &self.players[other.winner]);
        let one_wins = (own > others) | ((own == others) & (a.id < b.id));
        let (winner, loser) = select_unpredictable(one_wins, (a, b), (b, a));
        // A loser that is no heavier gains nothing, and so takes for ever.
        let gain = larger(loser.weight - winner.weight, 0.0);
        let lead = winner.weight * (loser.release - winner.release).abs();
        let wait = smaller(lead / gain, f64::INFINITY);
        let until = larger(loser.release + wait * (1.0 - EARLY), now.next_up());
        let winner = select_unpredictable(one_wins, one.winner, other.winner);
        let replay_at = smaller(smaller(until, other.replay_at), one.replay_at);
        (Match { winner, replay_at }, larger(own, others))
    }
}

/// One instruction, unlike [`f64::min`]. It is `b` if `a` is NaN.
#[inline]
fn smaller(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

#[inline]
fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}
