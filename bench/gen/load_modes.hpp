// The http and synflood modes, as the console sees them.
#pragma once

#include "bench/gen/flooded_load.hpp"
#include "bench/gen/mode.hpp"
#include "bench/gen/options.hpp"
#include "bench/gen/poller.hpp"
#include "bench/gen/report.hpp"

namespace headway::gen {

// A mode that puts a Load on one port.
template <typename Settings>
class LoadMode : public Mode {
 public:
  // Throws drivers::Error.
  LoadMode(const drivers::Eal& eal, Settings settings)
      : settings_(std::move(settings)),
        poller_(eal, {.device = eal.devices().front(), .mtu = settings_.addressing.mtu}, eal.cores().front()) {}

  void stop() override { poller_.stop(); }
  [[nodiscard]] bool running() const override { return poller_.running(); }

  void set(const std::string& assignment) override {
    if (running()) throw std::invalid_argument("stop the run first");
    settings_ = with_setting(settings_, assignment);
  }
  [[nodiscard]] std::string settings_text() const override { return show_settings(settings_); }
  [[nodiscard]] std::string settings_help() const override {
    return describe_settings(settings_) + "  The value `none` takes a setting away.\n";
  }
  [[nodiscard]] std::string ports_text() const override {
    return describe_port(0, poller_.port(), settings_.addressing.mtu);
  }

  std::string report(Format format, bool final) override {
    Report report{.driver = poller_.port().driver(),
                  .total = poller_.stats(),
                  .final = final,
                  .http = std::is_same_v<Settings, HttpSettings>};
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

 protected:
  [[nodiscard]] const Settings& settings() const { return settings_; }

  template <typename AnyLoad, typename Plan>
  void run(Plan plan) {
    clear_stats();
    poller_.start([&](const wire::MacAddress& mac, FrameSink& sink, Stats& stats) {
      return std::make_unique<AnyLoad>(std::move(plan), mac, sink, stats);
    });
  }

 private:
  Settings settings_;
  Poller poller_;
  Stats last_shown_;
  std::uint64_t missed_before_ = 0;
};

class HttpMode final : public LoadMode<HttpSettings> {
 public:
  HttpMode(const drivers::Eal& eal, Workload workload)
      : LoadMode(eal, workload.settings), prepared_(std::move(workload)) {}

  void start() override {
    Workload workload = prepared_ ? *std::exchange(prepared_, std::nullopt) : Workload{settings()};
    if (settings().flood_rate == 0) return run<HttpLoad>(std::move(workload));
    run<FloodedLoad>(std::move(workload));
  }
  void set(const std::string& assignment) override {
    LoadMode::set(assignment);
    prepared_.reset();
  }

 private:
  std::optional<Workload> prepared_;  // for the first run, so that its files are not read twice
};

class FloodMode final : public LoadMode<FloodSettings> {
 public:
  using LoadMode::LoadMode;

  void start() override { run<SynFlood>(settings()); }
};

}  // namespace headway::gen
