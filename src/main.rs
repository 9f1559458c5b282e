//! The `hmaxwell` program.

fn main() -> std::process::ExitCode {
    hmaxwell::cli::main()
}
