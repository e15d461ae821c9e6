//! Release 0.2: the model, the policies, the simulator, the bounds and the generators.

use std::error::Error;
use std::fmt::Debug;
use std::fmt::Display;
use std::hash::Hash;
use std::ops::AddAssign;
use std::panic::RefUnwindSafe;
use std::str::FromStr;
use std::time::Duration;

use flowtime::bound::{self, Bracket, Search};
use flowtime::generate::{Arrivals, Planted, Random, Sizes, Tiers, Trap, TrapKind, Weights};
use flowtime::model::{
    self, AbandonedRun, Amount, Budget, Job, JobId, Kind, MachineId, ModelError, Outcome, Pool,
    Reason, Schedule, Status, Workload, WorkloadBuilder,
};
use flowtime::policy::windowed::{self, Epsilon, Guess, Lookahead, Piece, Window};
use flowtime::policy::{
    Decision, Decisions, Event, Guard, Hold, Ledger, Policy, PolicyError, PolicyKind, Restart,
    Scheduler, Settings, Wait,
};
use flowtime::simulate::{self, Rejections, SpeedUse, Summary, Tier};
use flowtime::verify::{self, Fault, Violation};

use super::{Plain, any};

traits! {
    AddAssign, Copy, Default, From<&'static Job>, PartialEq, Plain => Amount;
    Clone, Default, FromStr<Err = ModelError>, PartialEq, Plain => Tiers;
    Clone, Default, PartialEq, Plain => Planted, Random, Lookahead, Summary;
    Clone, Default, Plain => Workload, WorkloadBuilder;
    Clone, Display, FromStr<Err = ModelError>, PartialEq, Plain => Pool;
    Clone, Eq, Error, Plain => Violation;
    Clone, Error, PartialEq, Plain => ModelError, PolicyError;
    Clone, FromStr<Err = ModelError>, PartialEq, Plain => Weights;
    Clone, PartialEq, Plain => Schedule;
    Clone, Plain => Bracket;
    Copy, Default, Display, Eq, FromStr<Err = PolicyError>, Hash, Plain => PolicyKind;
    Copy, Default, Display, Eq, FromStr<Err = PolicyError>, Plain => Epsilon;
    Copy, Default, Eq, Plain => Search;
    Copy, Default, Hash, Ord, Plain => Kind;
    Copy, Default, PartialEq, Plain => windowed::Verdict, Window, Settings, Rejections, SpeedUse,
        Tier;
    Copy, Eq, Plain => Trap, TrapKind, Status, Decision, Hold, Restart, Fault;
    Copy, FromStr<Err = ModelError>, PartialEq, Plain => Arrivals, Sizes;
    Copy, Hash, Ord, Plain => JobId, MachineId, Reason;
    Copy, PartialEq, Plain => Budget, Job, AbandonedRun, Outcome, Guess, Piece, Ledger, Event, Wait;
    Debug, Policy, Send, Unpin => Guard;
    Debug, RefUnwindSafe, Send, Sync, Unpin => Decisions<'_>;
    Debug, Send, Unpin => Scheduler;
}

values! {
    Budget::NONE => Budget;
    Job::MAX_RESTARTS => u32;
    Pool::MAX_MACHINES => usize;
    Workload::MAX_JOBS => usize;
    PolicyKind::ALL => &[PolicyKind];
}

variants! {
    Arrivals => Poisson;
    Sizes => Exponential, Fixed;
    Weights => Stretch;
    TrapKind => Fifo, Priority, WorkBudget;
    ModelError => NoMachines;
    Reason => Late, Overload, CutOff, Expired, LongestInWindow, LongestOnMachine, Unstated, Thinned,
        Displaced;
    Status => Completed, Failed, Cancelled;
    PolicyError => Interrupted;
    PolicyKind => Adaptive, Windowed, Fifo, Priority, Sjf, Density, Aging, Greedy, Reserved,
        Guarded;
    Hold => Reserve, TooSlow, NothingPlaced;
    Wait => Turn, FasterMachine, Reserve;
    Fault => Missing, Unknown, ImpossibleTime, Early, NoMachine, ShortRun, LongRun, WeightOverdrawn,
        WorkOverdrawn, OutOfTurn, TooMuchAbandoned;
}

closed! {
    Decision => Start, Reject;
}

built! {
    Arrivals::Bursty { jobs: f64 }
    Sizes::LogNormal { sigma: f64 }
    Sizes::Pareto { shape: f64 }
    Weights::Tiers { 0: Tiers }
    TrapKind::NoRejection { delay: u32 }
    Amount { weight: f64, work: f64 }
    ModelError::OutOfRange { field: &'static str, value: f64, expected: &'static str }
    ModelError::RepeatedId { id: String, first: usize, second: usize }
    ModelError::TooMany { what: &'static str, limit: usize }
    ModelError::PoolSyntax { 0: String }
    ModelError::Syntax { 0: String }
    JobId { 0: u64 }
    MachineId { 0: u32 }
    AbandonedRun { job: JobId, machine: MachineId, start: f64, end: f64 }
    Status::Rejected { 0: Reason }
    PolicyError::UnknownPolicy { 0: String }
    PolicyError::Setting { setting: &'static str, problem: String }
    PolicyError::NoRoom { job: JobId, optimum: f64 }
    PolicyError::Job { job: JobId, problem: String }
    PolicyError::Stalled { now: f64, wake: f64 }
    Decision::Start { job: JobId, machine: MachineId }
    Decision::Reject { job: JobId, reason: Reason }
    Event::Arrived { 0: JobId, 1: Job }
    Event::Ended { 0: MachineId }
    Event::Withdrawn { 0: JobId }
    Event::Joined { 0: MachineId, 1: f64 }
    Event::Left { 0: MachineId }
    Wait::Machine { 0: MachineId }
    Wait::Window { until: f64 }
    Fault::Overlap { 0: JobId }
}

fields! {
    Search { exact: bool, time_limit: Option<Duration> }
    Planted { optimum: f64, load: f64, tiers: Tiers, seed: u64 }
    Random { load: f64, mean_size: f64, arrivals: Arrivals, sizes: Sizes, weights: Weights, seed:
        u64 }
    Guess { value: f64, since: f64, cause: Option<JobId> }
    Lookahead { verdicts: Vec<windowed::Verdict>, pieces: Vec<Piece>, guesses: Vec<Guess> }
    Piece { job: JobId, machine: MachineId, start: f64, end: f64 }
    windowed::Verdict { window: Window, machine: Option<MachineId> }
    Window { class: i32, guess: f64, start: f64, end: f64 }
    Restart { job: JobId, machine: MachineId }
    Settings { kind: PolicyKind, budget: Option<Budget>, shed_after: Option<f64>, epsilon:
        Option<Epsilon>, optimum: Option<f64>, cut_off: bool, learn_sizes: bool, restart:
        Option<f64> }
    Rejections { jobs: usize, amount: Amount, share: Amount }
    SpeedUse { speed: f64, machines: usize, jobs: usize, utilization: f64 }
    Summary { jobs: usize, completed: usize, failed: usize, cancelled: usize, max_weighted_flow:
        f64, worst_job: Option<JobId>, weighted_mean_flow: f64, p99_weighted_flow: f64, makespan:
        f64, rejected: Rejections, rejected_by_reason: Vec<(Reason, Rejections)>, restarts: usize,
        abandoned_work_share: f64, tiers: Vec<Tier>, speeds: Vec<SpeedUse> }
    Tier { min_weight: f64, max_weight: f64, jobs: usize, completed: usize, rejected: usize,
        p50_flow: f64, p90_flow: f64, p99_flow: f64, max_flow: f64, max_weighted_flow: f64 }
    Violation { job: JobId, fault: Fault }
}

functions! {
    Bracket::lower: (&Bracket) -> f64;
    Bracket::upper: (&Bracket) -> f64;
    Bracket::optimum: (&Bracket) -> Option<f64>;
    Bracket::schedule: (&Bracket) -> &Schedule;
    Bracket::policy: (&Bracket) -> Option<PolicyKind>;
    Bracket::timed_out: (&Bracket) -> bool;
    bound::lower_bound: (&Workload, &Pool, Budget) -> f64;
    bound::bracket: (&Workload, &Pool, Budget, Search) -> Bracket;
    Tiers::new: (Vec<(f64, f64)>) -> Result<Tiers, ModelError>;
    Trap::new: (TrapKind, u32) -> Result<Trap, ModelError>;
    Trap::optimum: (&Trap) -> f64;
    Amount::share_of: (Amount, Amount) -> Amount;
    Budget::new: (f64, f64) -> Result<Budget, ModelError>;
    Budget::of_weight: (f64) -> Result<Budget, ModelError>;
    Budget::weight: (&Budget) -> f64;
    Budget::work: (&Budget) -> f64;
    Budget::is_none: (&Budget) -> bool;
    model::parse_share: (&str) -> Result<f64, ModelError>;
    Job::new: (f64, f64, f64) -> Result<Job, ModelError>;
    Job::of_unknown_size: (f64, f64) -> Result<Job, ModelError>;
    Job::with_kind: (Job, Kind) -> Job;
    Job::without_restarts: (Job) -> Job;
    Job::restarted: (Job, u32) -> Job;
    Job::release: (&Job) -> f64;
    Job::size: (&Job) -> f64;
    Job::weight: (&Job) -> f64;
    Job::kind: (&Job) -> Kind;
    Job::is_sized: (&Job) -> bool;
    Job::restarts: (&Job) -> u32;
    Job::may_restart: (&Job) -> bool;
    Job::weighted_flow: (&Job, f64) -> f64;
    JobId::index: (JobId) -> usize;
    Kind::named: (&str) -> Kind;
    MachineId::index: (MachineId) -> usize;
    Pool::new: (Vec<(usize, f64)>) -> Result<Pool, ModelError>;
    Pool::speeds: (&Pool) -> &[f64];
    Pool::capacity: (&Pool) -> f64;
    Outcome::ran: (Status, MachineId, f64, f64) -> Outcome;
    Outcome::never_ran: (Status, f64) -> Outcome;
    Outcome::status: (&Outcome) -> Status;
    Outcome::run: (&Outcome) -> Option<(MachineId, f64)>;
    Outcome::end: (&Outcome) -> f64;
    Reason::name: (Reason) -> &'static str;
    Reason::is_the_guards: (Reason) -> bool;
    Reason::from_name: (&str) -> Option<Reason>;
    Schedule::new: (Vec<Outcome>) -> Schedule;
    Schedule::with_abandoned: (Schedule, Vec<AbandonedRun>) -> Schedule;
    Schedule::abandoned: (&Schedule) -> &[AbandonedRun];
    Schedule::outcomes: (&Schedule) -> &[Outcome];
    Schedule::outcome: (&Schedule, JobId) -> &Outcome;
    Status::name: (Status) -> &'static str;
    Workload::new: (Vec<Job>) -> Result<Workload, ModelError>;
    Workload::jobs: (&Workload) -> &[Job];
    Workload::id: (&Workload, JobId) -> &str;
    Workload::estimated: (&Workload, JobId) -> Job;
    Workload::estimate: (&Workload, JobId) -> Option<f64>;
    Workload::has_estimates: (&Workload) -> bool;
    Workload::with_estimates: (Workload, fn(&Job) -> f64) -> Result<Workload, ModelError>;
    Workload::origin: (&Workload) -> f64;
    Workload::with_origin: (Workload, f64) -> Result<Workload, ModelError>;
    Workload::with_kind_names: (Workload, Vec<String>) -> Workload;
    Workload::kind_name: (&Workload, Kind) -> Option<&str>;
    Workload::total: (&Workload) -> Amount;
    Workload::load: (&Workload, &Pool) -> Option<f64>;
    WorkloadBuilder::push: (&mut WorkloadBuilder, &str, Job, Option<f64>) -> Result<(), ModelError>;
    WorkloadBuilder::jobs_mut: (&mut WorkloadBuilder) -> &mut [Job];
    WorkloadBuilder::drop_repeated_ids: (&mut WorkloadBuilder) -> usize;
    WorkloadBuilder::build: (WorkloadBuilder) -> Result<Workload, ModelError>;
    Epsilon::one_over: (u32) -> Result<Epsilon, PolicyError>;
    Epsilon::denominator: (Epsilon) -> u32;
    windowed::lookahead: (&Workload, &Pool, Epsilon, Option<f64>) -> Result<Lookahead, PolicyError>;
    PolicyError::job: (&PolicyError) -> Option<JobId>;
    Guard::new: (Box<dyn Policy>, Budget) -> Guard;
    Guard::without_cut_off: (Guard) -> Guard;
    PolicyKind::name: (PolicyKind) -> &'static str;
    PolicyKind::is_baseline: (PolicyKind) -> bool;
    PolicyKind::can_restart: (PolicyKind) -> bool;
    Ledger::budget: (&Ledger) -> Budget;
    Ledger::arrived: (&Ledger) -> Amount;
    Ledger::rejected: (&Ledger) -> Amount;
    Ledger::left: (&Ledger) -> Amount;
    Ledger::affords: (&Ledger, Amount) -> bool;
    Ledger::restart_share: (&Ledger) -> f64;
    Ledger::work_done: (&Ledger) -> f64;
    Ledger::work_abandoned: (&Ledger) -> f64;
    Ledger::left_to_abandon: (&Ledger) -> f64;
    Decisions::start: (&mut Decisions<'_>, JobId, MachineId) -> ();
    Decisions::reject: (&mut Decisions<'_>, JobId, &Job, Reason) -> bool;
    Decisions::restart: (&mut Decisions<'_>, MachineId) -> bool;
    Decisions::wake_at: (&mut Decisions<'_>, f64) -> ();
    Decisions::ledger: (&Decisions<'_>) -> &Ledger;
    Decisions::estimate: (&Decisions<'_>, JobId, &Job) -> f64;
    Policy::observe: (&mut Guard, f64, Event) -> ();
    Policy::decide: (&mut Guard, f64, &mut Decisions<'_>) -> Result<(), PolicyError>;
    Policy::guess: (&Guard) -> Option<f64>;
    Policy::guarantee: (&Guard) -> Option<f64>;
    Policy::why_waiting: (&Guard, f64, JobId, &Job) -> Wait;
    Policy::why_idle: (&Guard, f64, MachineId) -> Option<Hold>;
    Scheduler::new: (&Settings) -> Result<Scheduler, PolicyError>;
    Scheduler::with_policy: (Box<dyn Policy>, Budget) -> Scheduler;
    Scheduler::learning_sizes: (Scheduler) -> Scheduler;
    Scheduler::with_restarts: (Scheduler, f64) -> Result<Scheduler, PolicyError>;
    Scheduler::carry_over: (&mut Scheduler, Amount, Amount) -> ();
    Scheduler::carry_over_work: (&mut Scheduler, f64, f64) -> ();
    Scheduler::recall: (&mut Scheduler, &Job, f64) -> ();
    Scheduler::estimate: (&Scheduler, &Job) -> f64;
    Scheduler::joined: (&mut Scheduler, f64, MachineId, f64) -> Result<(), ModelError>;
    Scheduler::left: (&mut Scheduler, f64, MachineId) -> ();
    Scheduler::arrived: (&mut Scheduler, f64, JobId, Job) -> ();
    Scheduler::returned: (&mut Scheduler, f64, JobId, Job) -> ();
    Scheduler::withdrawn: (&mut Scheduler, f64, JobId) -> ();
    Scheduler::ended: (&mut Scheduler, f64, MachineId) -> ();
    Scheduler::completed: (&mut Scheduler, f64, MachineId) -> ();
    Scheduler::abandoned: (&mut Scheduler, f64, MachineId) -> ();
    Scheduler::decide: (&mut Scheduler, f64) -> Result<&[Decision], PolicyError>;
    Scheduler::restarts: (&Scheduler) -> &[Restart];
    Scheduler::next_wake: (&Scheduler) -> Option<f64>;
    Scheduler::ledger: (&Scheduler) -> &Ledger;
    Scheduler::guess: (&Scheduler) -> Option<f64>;
    Scheduler::guarantee: (&Scheduler) -> Option<f64>;
    Scheduler::why_waiting: (&Scheduler, f64, JobId, &Job) -> Wait;
    Scheduler::why_idle: (&Scheduler, f64, MachineId) -> Option<Hold>;
    Settings::build: (&Settings) -> Result<Box<dyn Policy>, PolicyError>;
    Settings::new: (PolicyKind) -> Settings;
    simulate::simulate: (&Workload, &Pool, &mut Scheduler) -> Result<Schedule, PolicyError>;
    simulate::simulate_until: (&Workload, &Pool, &mut Scheduler, &mut dyn FnMut(usize) ->
        std::ops::ControlFlow<()>) -> Result<Schedule, PolicyError>;
    simulate::simulate_with_progress: (&Workload, &Pool, &mut Scheduler, &mut dyn FnMut(usize)) ->
        Result<Schedule, PolicyError>;
    Summary::new: (&Workload, &Pool, &Schedule) -> Summary;
    verify::verify: (&Workload, &Pool, &Schedule, Option<Budget>) -> Result<(), Violation>;
    verify::verify_restarts: (&Workload, &Pool, &Schedule, f64) -> Result<(), Violation>;
}

iterators! {
    Trap::jobs: (&Trap) -> Job;
    Pool::groups: (&Pool) -> (usize, f64);
}

compiles! {
    let planted = any::<&Planted>().jobs(any::<&Pool>(), any::<usize>());
    let _: Result<Option<(Job, Outcome)>, ModelError> = planted.map(|mut jobs| jobs.next());
    let random = any::<&Random>().jobs(any::<&Pool>());
    let _: Result<Option<Job>, ModelError> = random.map(|mut jobs| jobs.next());
}
