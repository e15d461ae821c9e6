//! The model, the simulator, the verifier, and what every policy must do.

mod adaptive;
mod constraints;
mod deadlines;
mod every_policy;
mod model;
mod restarts;
mod rivals;
mod simulator;
mod support;
mod unruly_driver;
mod verifier;
