#include "bench/gen/report.hpp"

#include <fmt/format.h>

#include <chrono>
#include <nlohmann/json.hpp>

namespace headway::gen {
namespace {

double seconds(Duration time) {
  return std::chrono::duration<double>(time).count();
}

double microseconds(Duration time) {
  return std::chrono::duration<double, std::micro>(time).count();
}

double per_second(const Report& report, double amount) {
  const double period = seconds(report.total.elapsed - report.earlier.elapsed);
  return period > 0 ? amount / period : 0;
}

double rate(const Report& report, Event event) {
  return per_second(report, static_cast<double>(report.total.events[event] - report.earlier.events[event]));
}

double gigabits(const Report& report, Event bytes) {
  return rate(report, bytes) * 8 / 1e9;
}

double busy_share(const Report& report) {
  return per_second(report, seconds(report.total.busy - report.earlier.busy));
}

}  // namespace

std::string to_text(const Report& report) {
  const Stats& total = report.total;
  const auto line = [&](std::string_view label, Event event) {
    return fmt::format("  {:<12}{:>14}{:>12.0f}/s", label, total.events[event], rate(report, event));
  };
  const auto quantile = [&](double share) { return microseconds(total.latency.quantile(share)); };

  std::string text = fmt::format("---- {} for port 0 ({}), {:.2f} s ----\n", report.final ? "Totals" : "Statistics",
                                 report.driver, seconds(total.elapsed));
  text += line("Requests", Event::requests) + fmt::format("{:>10.3f} Gbit/s\n", gigabits(report, Event::body_bytes));
  text += line("Connections", Event::connections) + fmt::format("{:>10} open\n", total.open_connections);
  text += line("RX-packets", Event::rx_packets) + fmt::format("{:>10.3f} Gbit/s\n", gigabits(report, Event::rx_bytes));
  text += line("TX-packets", Event::tx_packets) + fmt::format("{:>10.3f} Gbit/s\n", gigabits(report, Event::tx_bytes));
  text += fmt::format("  Latency, us   p50 {:.1f}  p90 {:.1f}  p99 {:.1f}  p99.9 {:.1f}  max {:.1f}\n", quantile(0.5),
                      quantile(0.9), quantile(0.99), quantile(0.999), microseconds(total.latency.max()));
  text += fmt::format("  Generator     busy {:.0f}%  retransmissions {}  out-of-order {}  RX-missed {}\n",
                      busy_share(report) * 100, total.events[Event::retransmissions], total.events[Event::out_of_order],
                      report.rx_missed);
  text += fmt::format("  Errors        {}\n", total.fault_count());
  for (std::uint8_t index = 0; Fault{index} != Fault::count_; ++index) {
    const Fault fault{index};
    if (total.faults[fault] == 0) continue;
    text += fmt::format("    {} {}: {}\n", total.faults[fault], name_of(fault), meaning_of(fault));
  }
  return text;
}

std::string to_json(const Report& report) {
  const Stats& total = report.total;
  nlohmann::ordered_json json;
  json["final"] = report.final;
  json["driver"] = report.driver;
  json["seconds"] = seconds(total.elapsed);
  total.events.for_each([&](std::string_view name, std::uint64_t count) { json[std::string{name}] = count; });
  json["rx_missed"] = report.rx_missed;
  json["open_connections"] = total.open_connections;
  for (const Event event : {Event::requests, Event::connections, Event::rx_packets, Event::tx_packets}) {
    json[fmt::format("{}_per_second", name_of(event))] = rate(report, event);
  }
  json["body_gbit_per_second"] = gigabits(report, Event::body_bytes);
  json["rx_gbit_per_second"] = gigabits(report, Event::rx_bytes);
  json["tx_gbit_per_second"] = gigabits(report, Event::tx_bytes);
  for (const auto& [name, share] : {std::pair{"p50", 0.5}, {"p90", 0.9}, {"p99", 0.99}, {"p999", 0.999}, {"max", 1}}) {
    json["latency_us"][name] = microseconds(total.latency.quantile(share));
  }
  json["busy"] = busy_share(report);
  json["error_count"] = total.fault_count();
  total.faults.for_each([&](std::string_view name, std::uint64_t count) { json["errors"][std::string{name}] = count; });
  return json.dump() + '\n';
}

}  // namespace headway::gen
