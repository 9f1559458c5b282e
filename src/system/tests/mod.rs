mod error_control;
mod fitted;
mod multipole;
mod operators;
