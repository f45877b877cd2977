#include "bench/gen/console.hpp"

#include <fmt/format.h>
#include <poll.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <cstdio>
#include <sstream>
#include <stdexcept>
#include <thread>

namespace headway::gen {
namespace {

constexpr std::string_view commands = R"(  start                           Begin a run
  stop                            End it, and print its totals
  show port stats all             Counts so far, and rates since they were last shown
  show port info all              Each device and its link
  show config                     The settings
  clear port stats all            Count from zero
  quit
)";

sigset_t stop_signals() {
  sigset_t signals{};
  sigemptyset(&signals);
  sigaddset(&signals, SIGINT);
  sigaddset(&signals, SIGTERM);
  return signals;
}

void say(std::string_view text) {
  fmt::print("{}", text);
  std::fflush(stdout);
}

// With single spaces, and with "all" for the number of the first port.
std::string canonical(const std::string& line) {
  std::vector<std::string> words;
  std::istringstream stream(line);
  for (std::string word; stream >> word;) words.push_back(word == "0" ? "all" : word);
  return fmt::to_string(fmt::join(words, " "));
}

}  // namespace

void block_stop_signals() {
  const sigset_t signals = stop_signals();
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
}

bool Console::run_once() {
  start();
  while (started_) {
    if (!tick()) stop();
  }
  return !failed_;
}

bool Console::run_prompt() {
  for (bool more = true; more;) {
    // With --json, standard output is kept for the reports.
    fmt::print(options_.json ? stderr : stdout, "headway-gen> ");
    std::fflush(stdout);
    while (more && input_.find('\n') == std::string::npos) more = tick();
    if (!more) break;
    const std::string line = input_.substr(0, input_.find('\n'));
    input_.erase(0, line.size() + 1);
    try {
      more = execute(line);
    } catch (const std::exception& error) {
      fmt::print(stderr, "{}\n", error.what());
    }
  }
  if (started_) stop();
  return !failed_;
}

bool Console::tick() {
  constexpr int milliseconds = 20;
  pollfd input{.fd = options_.interactive ? STDIN_FILENO : -1, .events = POLLIN};
  if (poll(&input, 1, milliseconds) > 0) read_input();

  if (started_ && !mode_->running()) report(true);
  if (started_ && options_.stats_period != Duration{} && WallClock::now() >= next_report_at_) {
    next_report_at_ += options_.stats_period;
    report(false);
  }
  const sigset_t signals = stop_signals();
  const timespec no_wait{};
  return sigtimedwait(&signals, nullptr, &no_wait) < 0;
}

void Console::read_input() {
  std::array<char, 4096> buffer{};
  const ssize_t size = read(STDIN_FILENO, buffer.data(), buffer.size());
  if (size > 0) {
    input_.append(buffer.data(), static_cast<std::size_t>(size));
  } else {
    input_ += "\nquit\n";
  }
}

bool Console::execute(const std::string& line) {
  const std::string command = canonical(line);
  if (command == "quit" || command == "exit") return false;
  if (command == "start") {
    if (started_) throw std::invalid_argument("already started");
    start();
  } else if (command == "stop") {
    if (!started_) throw std::invalid_argument("not started");
    stop();
  } else if (command == "show port stats all") {
    report(false);
  } else if (command == "clear port stats all") {
    note_errors();
    mode_->clear_stats();
  } else if (command == "show port info all") {
    say(mode_->ports_text());
  } else if (command == "show config") {
    say(mode_->settings_text());
  } else if (command == "set" || command.starts_with("set ")) {
    mode_->set(line.substr(line.find("set") + 3));
  } else if (command == "help" || command == "?") {
    say(fmt::format("{}{}", commands, mode_->settings_help()));
  } else if (!command.empty()) {
    throw std::invalid_argument(fmt::format("unknown command \"{}\": `help` lists them", line));
  }
  return true;
}

void Console::start() {
  mode_->start();
  started_ = true;
  next_report_at_ = WallClock::now() + options_.stats_period;
}

void Console::stop() {
  if (!started_) return;
  mode_->stop();
  while (mode_->running()) std::this_thread::sleep_for(std::chrono::milliseconds{1});
  report(true);
}

void Console::report(bool final) {
  say(mode_->report(options_.json ? Format::json : Format::text, final));
  if (!final) return;
  note_errors();
  started_ = false;
}

void Console::note_errors() {
  failed_ = failed_ || mode_->had_errors();
}

}  // namespace headway::gen
