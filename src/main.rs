//! The `hmaxwell` program.

#[global_allocator]
static ALLOCATOR: hmaxwell::cli::Allocator = hmaxwell::cli::Allocator;

fn main() -> std::process::ExitCode {
    hmaxwell::cli::main()
}
