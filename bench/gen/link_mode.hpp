// The link mode, as the console sees it.
#pragma once

#include "bench/gen/mode.hpp"
#include "bench/gen/options.hpp"
#include "bench/gen/relay.hpp"
#include "bench/gen/report.hpp"

namespace headway::gen {

class LinkMode final : public Mode {
 public:
  LinkMode(const drivers::Eal& eal, const LinkSettings& settings) : settings_(settings), relay_(eal, settings) {}

  void start() override {
    last_shown_ = {};
    relay_.start();
  }
  void stop() override { relay_.stop(); }
  [[nodiscard]] bool running() const override { return relay_.running(); }

  // A path may change under running connections, as a real one does.
  void set(const std::string& assignment) override {
    settings_ = with_setting(settings_, assignment);
    relay_.configure(settings_);
  }
  [[nodiscard]] std::string settings_text() const override { return show_settings(settings_); }
  [[nodiscard]] std::string settings_help() const override { return describe_settings(settings_); }
  [[nodiscard]] std::string ports_text() const override {
    return describe_port(0, relay_.port(0), settings_.mtu) + describe_port(1, relay_.port(1), settings_.mtu);
  }

  std::string report(Format format, bool final) override {
    const LinkReport report{.total = relay_.stats(), .earlier = final ? LinkStats{} : last_shown_, .final = final};
    last_shown_ = report.total;
    return format == Format::json ? to_json(report) : to_text(report);
  }
  void clear_stats() override {
    relay_.clear_stats();
    last_shown_ = {};
  }
  bool had_errors() override { return relay_.stats().fault_count() != 0; }

 private:
  LinkSettings settings_;
  Relay relay_;
  LinkStats last_shown_;
};

}  // namespace headway::gen
