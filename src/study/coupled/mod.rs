//! The coupled solver of Kovács and Lubich (2017): discontinuous Galerkin elements and the leapfrog method inside a
//! body, and convolution quadrature of the Calderón operator for the vacuum around it.

mod cost;
mod dipole;
mod drive;
mod incident;
mod outside;
mod plan;
mod probes;
mod record;
mod run;
mod step;
#[cfg(test)]
mod tests;
