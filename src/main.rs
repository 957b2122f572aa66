fn main() -> std::process::ExitCode {
    graphtap::command_line()
}
