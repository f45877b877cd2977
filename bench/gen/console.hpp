// Drives the generator for its user: a single run, or the prompt. This is the control thread.
#pragma once

#include <chrono>
#include <string>

#include "bench/gen/options.hpp"
#include "bench/gen/poller.hpp"

namespace headway::gen {

// Holds back SIGINT and SIGTERM for Console to take. Call it before any thread is made.
void block_stop_signals();

class Console {
 public:
  Console(Options options, Poller& poller) : options_(std::move(options)), poller_(&poller) {}

  // Each returns true if no run had an error.
  bool run_once(Workload workload);
  bool run_prompt();

 private:
  using WallClock = std::chrono::steady_clock;

  // Waits a moment, prints the reports that are due, and reads any input. False once a signal says to stop.
  bool tick();
  void read_input();
  // False for `quit`.
  bool execute(const std::string& line);

  void start(Workload workload);
  void stop();
  void set(const std::string& assignment);
  void clear();
  void report(bool final);
  void show_port() const;

  Options options_;
  Poller* poller_;
  Stats last_shown_;
  std::uint64_t missed_before_ = 0;
  WallClock::time_point next_report_at_;
  std::string input_;
  bool started_ = false;  // and its totals are not yet printed
  bool failed_ = false;
};

}  // namespace headway::gen
