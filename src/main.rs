//! The `cn-ooc` command.

fn main() -> std::process::ExitCode {
    cn_ooc::cli::main(std::env::args_os(), 0).into()
}
