mod error_control;
mod fitted;
mod operators;
