//! The systems whose exports are known, as one table. `docs/sources.md` has the same facts, and
//! `tests/formats/exports` a sample of each.

use super::schema::Is::{Blank, NoneOf, OneOf};
use super::schema::{NEVER_STARTED, NOT_ENDED, Rule, Schema, Then};
use crate::formats::read::values::Unit;

const GITHUB_RULES: &[Rule] = &[
    Rule(&[("conclusion", OneOf(&["skipped", "action_required"]))], Then::Skip(NEVER_STARTED)),
    Rule(&[("status", OneOf(&["in_progress"]))], Then::Skip(NOT_ENDED)),
    Rule(&[("status", NoneOf(&["completed"]))], Then::Skip(NEVER_STARTED)),
    // A job that is cancelled in the queue still gets a start, but no runner.
    Rule(
        &[("conclusion", OneOf(&["cancelled"])), ("runner_name", Blank)],
        Then::Skip(NEVER_STARTED),
    ),
];
const BASE: Schema = Schema { unit: Some(Unit::SECOND), ..Schema::OWN_NAMES };
const KUBERNETES: Schema = Schema {
    id: &["metadata.name", "metadata.uid"],
    id_scope: &["metadata.namespace"],
    release: &["metadata.creationTimestamp"],
    kind: &[
        "metadata.ownerReferences[0].name",
        "metadata.generateName",
        "metadata.labels.app.kubernetes.io/name",
        "metadata.labels.app",
        "spec.template.spec.containers[0].image",
        "spec.containers[0].image",
    ],
    ..BASE
};

/// The first entry that fits is the source.
pub static SOURCES: &[Schema] = &[
    Schema {
        name: "GitHub Actions runs",
        signatures: &[&["run_started_at", "updated_at"], &["databaseId", "startedAt", "updatedAt"]],
        id: &["id", "databaseId"],
        release: &["created_at"],
        start: &["run_started_at", "startedAt"],
        end: &["updated_at"],
        kind: &["workflowName", "name"],
        rules: &[
            GITHUB_RULES[0],
            GITHUB_RULES[1],
            GITHUB_RULES[2],
            // A run that is run again keeps the creation time of its first attempt.
            Rule(&[("run_attempt", NoneOf(&["1"]))], Then::ReleaseAtStart),
            Rule(&[("attempt", NoneOf(&["1"]))], Then::ReleaseAtStart),
        ],
        remark: "a run may hold several runners but takes one machine here; jobs are a truer log",
        ..BASE
    },
    Schema {
        name: "GitHub Actions jobs",
        signatures: &[
            &["run_id", "started_at", "completed_at", "conclusion"],
            &["databaseId", "startedAt", "completedAt"],
        ],
        id: &["id", "databaseId"],
        release: &["created_at"],
        start: &["started_at"],
        end: &["completed_at"],
        kind: &["name"],
        rules: GITHUB_RULES,
        ..BASE
    },
    Schema {
        name: "GitLab jobs",
        signatures: &[&["queued_duration", "started_at", "duration"]],
        id: &["id"],
        // `created_at` is when the pipeline began, before any earlier stages.
        start: &["started_at"],
        wait: &["queued_duration"],
        size: &["duration"],
        end: &["finished_at"],
        kind: &["name"],
        state: &["status"],
        ..BASE
    },
    Schema {
        name: "Buildkite jobs",
        signatures: &[&["runnable_at", "started_at", "finished_at"]],
        id: &["id", "uuid"],
        release: &["runnable_at", "scheduled_at", "created_at"],
        start: &["started_at"],
        end: &["finished_at"],
        kind: &["step_key", "name", "label", "command"],
        state: &["state"],
        rules: &[Rule(
            &[("type", OneOf(&["waiter", "manual", "trigger"]))],
            Then::Skip("that need no agent"),
        )],
        ..BASE
    },
    Schema {
        name: "Jenkins builds",
        signatures: &[&["timestamp", "duration", "number"], &["timestamp", "duration", "_class"]],
        id: &["fullDisplayName", "url", "number"],
        start: &["timestamp"],
        size: &["duration"],
        kind: &["(parent)", "fullDisplayName"],
        kind_until: " #",
        unit: Some(Unit::MILLISECOND),
        needs_epoch: true,
        rules: &[
            Rule(&[("building", OneOf(&["true"]))], Then::Skip(NOT_ENDED)),
            Rule(&[("result", Blank), ("duration", OneOf(&["0"]))], Then::Skip(NOT_ENDED)),
        ],
        ..BASE
    },
    Schema {
        name: "Kubernetes Pods",
        signatures: &[&["metadata.creationTimestamp", "status.startTime", "status.phase"]],
        start: &["status.startTime"],
        end: &["status.containerStatuses[-1].state.terminated.finishedAt"],
        rules: &[
            Rule(&[("status.phase", OneOf(&["Running"]))], Then::Skip(NOT_ENDED)),
            Rule(
                &[("status.containerStatuses", NoneOf(&[]))],
                Then::EndAtLatest("/state/terminated/finishedAt"),
            ),
        ],
        ..KUBERNETES
    },
    Schema {
        name: "Kubernetes Jobs",
        signatures: &[&["metadata.creationTimestamp", "status.startTime"]],
        start: &["status.startTime"],
        // Only a Job that succeeds has a completion time.
        end: &["status.completionTime", "status.conditions[-1].lastTransitionTime"],
        processors: &["spec.parallelism"],
        rules: &[Rule(
            &[("status.conditions[-1].type", OneOf(&["Suspended"]))],
            Then::Skip(NOT_ENDED),
        )],
        ..KUBERNETES
    },
    Schema {
        name: "Celery Flower tasks",
        signatures: &[&["uuid", "received", "started", "runtime"]],
        id: &["uuid"],
        // `timestamp` is the latest event. A task with an `eta` is received before it is due.
        release: &["received", "sent", "started"],
        size: &["runtime"],
        start: &["started"],
        end: &["succeeded", "failed"],
        kind: &["name"],
        state: &["state"],
        rules: &[
            Rule(&[("state", OneOf(&["REVOKED"])), ("started", Blank)], Then::Skip(NEVER_STARTED)),
            Rule(&[("state", OneOf(&["REVOKED"]))], Then::Skip("that were revoked")),
            Rule(&[("eta", NoneOf(&[]))], Then::ReleaseAtStart),
        ],
        ..BASE
    },
    Schema {
        name: "pueue tasks",
        signatures: &[
            &["command", "status.Done.end"],
            &["original_command", "enqueued_at", "start", "end"],
        ],
        id: &["id"],
        release: &["status.Done.enqueued_at", "enqueued_at", "created_at"],
        start: &["status.Done.start", "status.Running.start", "status.Paused.start", "start"],
        end: &["status.Done.end", "end"],
        kind: &["label", "command"],
        kind_until: " ",
        rules: &[
            Rule(
                &[("status.Done.result", OneOf(&["DependencyFailed"]))],
                Then::Skip(NEVER_STARTED),
            ),
            Rule(&[("status.Done", OneOf(&["DependencyFailed"]))], Then::Skip(NEVER_STARTED)),
        ],
        ..BASE
    },
    Schema {
        name: "Nextflow trace",
        signatures: &[
            &["submit", "realtime", "task_id"],
            &["submit", "realtime", "hash"],
            &["submit", "realtime", "process"],
        ],
        id: &["task_id"],
        release: &["submit"],
        // `duration` includes the wait.
        size: &["realtime"],
        start: &["start"],
        end: &["complete"],
        flow: &["duration"],
        kind: &["process", "name"],
        kind_until: " (",
        processors: &["cpus"],
        state: &["status"],
        unit: Some(Unit::MILLISECOND),
        needs_epoch: true,
        rules: &[
            Rule(&[("status", OneOf(&["CACHED"]))], Then::Skip("cached from an earlier run")),
            Rule(&[("realtime", Blank)], Then::Skip(NOT_ENDED)),
        ],
        ..BASE
    },
    Schema {
        name: "GNU parallel job log",
        signatures: &[&["Seq", "Starttime", "JobRuntime"]],
        id: &["Seq"],
        start: &["Starttime"],
        size: &["JobRuntime"],
        kind: &["Command"],
        kind_until: " ",
        is_unquoted: true,
        ..BASE
    },
    Schema {
        name: "Slurm jobs",
        signatures: &[&["time.submission", "time.elapsed"]],
        id: &["job_id"],
        release: &["time.eligible", "time.submission"],
        size: &["time.elapsed"],
        start: &["time.start"],
        end: &["time.end"],
        pause: &["time.suspended"],
        kind: &["user"],
        processors: &["required.CPUs", "allocation_nodes"],
        state: &["state.current"],
        units: &[("time.limit", Unit::MINUTE), ("time.limit.number", Unit::MINUTE)],
        ..BASE
    },
    Schema {
        name: "Workflow Trace Archive tasks",
        signatures: &[&["ts_submit", "runtime", "resource_amount_requested"]],
        id: &["id"],
        release: &["ts_submit"],
        size: &["runtime"],
        wait: &["wait_time"],
        kind: &["user_id"],
        processors: &["resource_amount_requested"],
        unit: Some(Unit::MILLISECOND),
        ..BASE
    },
    Schema {
        name: "Philly trace",
        signatures: &[&["jobid", "submitted_time", "attempts[0].start_time"]],
        id: &["jobid"],
        release: &["submitted_time"],
        start: &["attempts[0].start_time"],
        end: &["attempts[-1].end_time"],
        kind: &["user"],
        remark: "a job spans all its attempts, and takes one machine whatever its GPUs",
        ..BASE
    },
];
