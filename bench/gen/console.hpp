// Drives the generator for its user: a single run, or the prompt. This is the control thread.
#pragma once

#include <chrono>
#include <string>

#include "bench/gen/mode.hpp"
#include "bench/gen/options.hpp"

namespace headway::gen {

// Holds back SIGINT and SIGTERM for Console to take. Call it before any thread is made.
void block_stop_signals();

class Console {
 public:
  Console(Options options, Mode& mode) : options_(std::move(options)), mode_(&mode) {}

  // Each returns true if no run had an error.
  bool run_once();
  bool run_prompt();

 private:
  using WallClock = std::chrono::steady_clock;

  // Waits a moment, prints the reports that are due, and reads any input. False once a signal says to stop.
  bool tick();
  void read_input();
  // False for `quit`.
  bool execute(const std::string& line);

  void start();
  void stop();
  void report(bool final);
  void note_errors();

  Options options_;
  Mode* mode_;
  WallClock::time_point next_report_at_;
  std::string input_;
  bool started_ = false;  // and its totals are not yet printed
  bool failed_ = false;
};

}  // namespace headway::gen
