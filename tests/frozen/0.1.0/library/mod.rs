//! Programs written against release 0.1.0. They never change: see `tests/frozen/README.md`.

mod api;
mod programs;
