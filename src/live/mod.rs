//! Running real commands: the dispatcher, its journal, processes and NATS.
