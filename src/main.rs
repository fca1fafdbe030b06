fn main() -> std::process::ExitCode {
    ebmon::main()
}
