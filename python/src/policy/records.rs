//! Jobs and machines, as a Python policy sees them.

use std::hash::{DefaultHasher, Hash, Hasher};

use flowtime::model::{self, JobId, Kind, MachineId};
use pyo3::prelude::*;
use pyo3::pyclass::CompareOp;

/// A job, as a policy is told of it. Jobs compare and hash by `index`, so they break ties in a heap.
#[pyclass(frozen, module = "flowtime")]
pub struct Job {
    pub(super) id: JobId,
    pub(super) told: model::Job,
}

#[pymethods]
impl Job {
    /// Its place in the order of arrival, from 0. That is its row in the `Log`.
    #[getter]
    fn index(&self) -> u64 {
        self.id.0
    }

    /// When it arrived, on the clock of `Turn.now`.
    #[getter]
    fn release(&self) -> f64 {
        self.told.release()
    }

    /// Its seconds on a machine of speed 1, as far as they were known when it arrived.
    #[getter]
    fn size(&self) -> f64 {
        self.told.size()
    }

    /// How much a second of its flow time counts.
    #[getter]
    fn weight(&self) -> f64 {
        self.told.weight()
    }

    /// The flow time that it is allowed, or None if it has no deadline.
    #[getter]
    fn deadline(&self) -> Option<f64> {
        self.told.deadline()
    }

    /// The time by which it should end, or None if it has no deadline.
    #[getter]
    fn due(&self) -> Option<f64> {
        self.told.due()
    }

    /// A number that the jobs of one kind share, or None if it has no kind.
    #[getter]
    fn kind(&self) -> Option<u64> {
        let mut hasher = DefaultHasher::new();
        self.told.kind().hash(&mut hasher);
        (self.told.kind() != Kind::default()).then(|| hasher.finish())
    }

    /// How often it has been stopped to run again.
    #[getter]
    fn restarts(&self) -> u32 {
        self.told.restarts()
    }

    fn __richcmp__(&self, other: &Self, op: CompareOp) -> bool {
        op.matches(self.id.cmp(&other.id))
    }

    fn __hash__(&self) -> u64 {
        self.id.0
    }

    fn __repr__(&self) -> String {
        let (index, release, size, weight) =
            (self.index(), self.release(), self.size(), self.weight());
        format!("Job(index={index}, release={release:?}, size={size:?}, weight={weight:?})")
    }
}

/// A machine, which runs one job at a time. Machines compare and hash by `index`.
#[pyclass(frozen, module = "flowtime")]
pub struct Machine {
    pub(super) id: MachineId,
    /// How many seconds of a job's size it does in a second.
    #[pyo3(get)]
    pub(super) speed: f64,
}

#[pymethods]
impl Machine {
    /// Its number. In a simulation, machines are numbered from 0, fastest first.
    #[getter]
    fn index(&self) -> u32 {
        self.id.0
    }

    fn __richcmp__(&self, other: &Self, op: CompareOp) -> bool {
        op.matches(self.id.cmp(&other.id))
    }

    fn __hash__(&self) -> u64 {
        self.id.0.into()
    }

    fn __repr__(&self) -> String {
        format!("Machine(index={}, speed={:?})", self.index(), self.speed)
    }
}

/// A job on a machine.
#[pyclass(frozen, get_all, module = "flowtime")]
pub struct Running {
    /// The job.
    pub(super) job: Py<Job>,
    /// The machine that it holds.
    pub(super) machine: Py<Machine>,
    /// When it started there.
    pub(super) start: f64,
}

#[pymethods]
impl Running {
    fn __repr__(&self) -> String {
        let (job, machine) = (self.job.get().__repr__(), self.machine.get().__repr__());
        format!("Running(job={job}, machine={machine}, start={:?})", self.start)
    }
}
