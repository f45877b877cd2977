// The http mode, as the console sees it.
#pragma once

#include "bench/gen/mode.hpp"
#include "bench/gen/options.hpp"
#include "bench/gen/poller.hpp"
#include "bench/gen/report.hpp"

namespace headway::gen {

class HttpMode final : public Mode {
 public:
  // `workload` is that of `settings`. Throws drivers::Error.
  HttpMode(const drivers::Eal& eal, HttpSettings settings, Workload workload)
      : settings_(std::move(settings)),
        prepared_(std::move(workload)),
        poller_(eal, {.device = eal.devices().front(), .mtu = settings_.addressing.mtu}, eal.cores().front()) {}

  void start() override {
    Workload workload = prepared_ ? *std::exchange(prepared_, std::nullopt) : Workload{settings_};
    clear_stats();
    poller_.start(std::move(workload));
  }
  void stop() override { poller_.stop(); }
  [[nodiscard]] bool running() const override { return poller_.running(); }

  void set(const std::string& assignment) override {
    if (running()) throw std::invalid_argument("stop the run first");
    settings_ = with_setting(settings_, assignment);
    prepared_.reset();
  }
  [[nodiscard]] std::string settings_text() const override { return show_settings(settings_); }
  [[nodiscard]] std::string settings_help() const override {
    return describe_settings(settings_) + "  The value `none` takes a setting away.\n";
  }
  [[nodiscard]] std::string ports_text() const override {
    return describe_port(0, poller_.port(), settings_.addressing.mtu);
  }

  std::string report(Format format, bool final) override {
    Report report{.driver = poller_.port().driver(), .total = poller_.stats(), .final = final};
    // The warm-up's counts are thrown away, so they are no base for a rate.
    if (!final && last_shown_.elapsed != Duration{}) report.earlier = last_shown_;
    report.rx_missed = poller_.port().counters().rx_missed - missed_before_;
    last_shown_ = report.total;
    return format == Format::json ? to_json(report) : to_text(report);
  }
  void clear_stats() override {
    poller_.clear_stats();
    last_shown_ = {};
    missed_before_ = poller_.port().counters().rx_missed;
  }
  bool had_errors() override { return poller_.stats().fault_count() != 0; }

 private:
  HttpSettings settings_;
  std::optional<Workload> prepared_;  // for the first run, so that its files are not read twice
  Poller poller_;
  Stats last_shown_;
  std::uint64_t missed_before_ = 0;
};

}  // namespace headway::gen
