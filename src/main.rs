fn main() -> std::process::ExitCode {
    daozhang::run()
}
