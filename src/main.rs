//! The `hmaxwell` program.

#[cfg(feature = "mpi")]
mod mpi_transport;

#[cfg(feature = "mpi")]
const CONNECT: Option<hmaxwell::cli::Connect> = Some(mpi_transport::connect);
#[cfg(not(feature = "mpi"))]
const CONNECT: Option<hmaxwell::cli::Connect> = None;

#[global_allocator]
static ALLOCATOR: hmaxwell::cli::Allocator = hmaxwell::cli::Allocator;

fn main() -> std::process::ExitCode {
    hmaxwell::cli::main(CONNECT)
}
