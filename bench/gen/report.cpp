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

template <typename AnyReport>
double per_second(const AnyReport& report, double amount) {
  const double period = seconds(report.total.elapsed - report.earlier.elapsed);
  return period > 0 ? amount / period : 0;
}

double rate(const Report& report, Event event) {
  return per_second(report, static_cast<double>(report.total.events[event] - report.earlier.events[event]));
}

double gigabits(const Report& report, Event bytes) {
  return rate(report, bytes) * 8 / 1e9;
}

template <typename AnyReport>
double busy_share(const AnyReport& report) {
  return per_second(report, seconds(report.total.busy - report.earlier.busy));
}

double delivered_megabits(const LinkReport& report, std::size_t from) {
  const auto bytes = report.total.directions[from].delivered_bytes - report.earlier.directions[from].delivered_bytes;
  return per_second(report, static_cast<double>(bytes) * 8 / 1e6);
}

std::string quantiles_text(const Times& times) {
  const auto quantile = [&](double share) { return microseconds(times.quantile(share)); };
  return fmt::format("p50 {:.1f}  p90 {:.1f}  p99 {:.1f}  p99.9 {:.1f}  max {:.1f}", quantile(0.5), quantile(0.9),
                     quantile(0.99), quantile(0.999), microseconds(times.max()));
}

nlohmann::ordered_json quantiles_json(const Times& times) {
  nlohmann::ordered_json json;
  for (const auto& [name, share] : {std::pair{"p50", 0.5}, {"p90", 0.9}, {"p99", 0.99}, {"p999", 0.999}, {"max", 1}}) {
    json[name] = microseconds(times.quantile(share));
  }
  return json;
}

template <typename AnyFault>
std::string errors_text(std::uint64_t total, const Counters<AnyFault>& faults) {
  std::string text = fmt::format("  Errors        {}\n", total);
  for (std::uint8_t index = 0; AnyFault{index} != AnyFault::count_; ++index) {
    const AnyFault fault{index};
    if (faults[fault] != 0) text += fmt::format("    {} {}: {}\n", faults[fault], name_of(fault), meaning_of(fault));
  }
  return text;
}

void add_errors(nlohmann::ordered_json& json, const auto& stats) {
  json["error_count"] = stats.fault_count();
  stats.faults.for_each([&](std::string_view name, std::uint64_t count) { json["errors"][std::string{name}] = count; });
}

}  // namespace

std::string to_text(const Report& report) {
  const Stats& total = report.total;
  const auto line = [&](std::string_view label, Event event) {
    return fmt::format("  {:<12}{:>14}{:>12.0f}/s", label, total.events[event], rate(report, event));
  };

  std::string text = fmt::format("---- {} for port 0 ({}), {:.2f} s ----\n", report.final ? "Totals" : "Statistics",
                                 report.driver, seconds(total.elapsed));
  if (!report.http || total.events[Event::syns] != 0) {
    text += line("SYNs", Event::syns) + '\n' + line("SYN-ACKs", Event::syn_acks) + '\n';
  }
  if (report.http) {
    text += line("Requests", Event::requests) + fmt::format("{:>10.3f} Gbit/s\n", gigabits(report, Event::body_bytes));
    text += line("Connections", Event::connections) + fmt::format("{:>10} open\n", total.open_connections);
  }
  text += line("RX-packets", Event::rx_packets) + fmt::format("{:>10.3f} Gbit/s\n", gigabits(report, Event::rx_bytes));
  text += line("TX-packets", Event::tx_packets) + fmt::format("{:>10.3f} Gbit/s\n", gigabits(report, Event::tx_bytes));
  if (report.http) text += fmt::format("  Latency, us   {}\n", quantiles_text(total.latency));
  text += fmt::format("  Generator     busy {:.0f}%  retransmissions {}  out-of-order {}  RX-missed {}\n",
                      busy_share(report) * 100, total.events[Event::retransmissions], total.events[Event::out_of_order],
                      report.rx_missed);
  return text + errors_text(total.fault_count(), total.faults);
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
  for (const Event event :
       {Event::requests, Event::connections, Event::rx_packets, Event::tx_packets, Event::syns, Event::syn_acks}) {
    json[fmt::format("{}_per_second", name_of(event))] = rate(report, event);
  }
  json["body_gbit_per_second"] = gigabits(report, Event::body_bytes);
  json["rx_gbit_per_second"] = gigabits(report, Event::rx_bytes);
  json["tx_gbit_per_second"] = gigabits(report, Event::tx_bytes);
  json["latency_us"] = quantiles_json(total.latency);
  json["busy"] = busy_share(report);
  add_errors(json, total);
  return json.dump() + '\n';
}

std::string to_text(const LinkReport& report) {
  const LinkStats& total = report.total;
  std::string text = fmt::format("---- {} for the link, {:.2f} s ----\n", report.final ? "Totals" : "Statistics",
                                 seconds(total.elapsed));
  const auto row = [&](auto... cells) {
    text += fmt::format("  {:<12}{:>11}{:>11}{:>9}{:>12}{:>9}{:>11}{:>10}{:>14}\n", cells...);
  };
  row("", "RX-packets", "TX-packets", "Lost", "Overflowed", "Marked", "Reordered", "Mbit/s", "Longest wait");
  for (const std::size_t from : {0U, 1U}) {
    const path::Counters& path = total.directions[from].path;
    row(from == 0 ? "Port 0 to 1" : "Port 1 to 0", path.packets, total.directions[from].delivered_packets, path.lost,
        path.overflowed, path.marked, path.reordered, fmt::format("{:.3f}", delivered_megabits(report, from)),
        fmt::format("{:.2f} ms", microseconds(path.longest_wait) / 1000));
  }
  text += fmt::format("  Late, us      {}\n", quantiles_text(total.lateness));
  text += fmt::format("  Generator     busy {:.0f}%\n", busy_share(report) * 100);
  return text + errors_text(total.fault_count(), total.faults);
}

std::string to_json(const LinkReport& report) {
  const LinkStats& total = report.total;
  nlohmann::ordered_json json;
  json["final"] = report.final;
  json["seconds"] = seconds(total.elapsed);
  for (const std::size_t from : {0U, 1U}) {
    const DirectionStats& stats = total.directions[from];
    nlohmann::ordered_json& direction = json[from == 0 ? "forward" : "reverse"];
    direction["rx_packets"] = stats.path.packets;
    direction["rx_bytes"] = stats.path.bytes;
    direction["rx_tcp_payload_bytes"] = stats.tcp_payload_bytes;
    direction["tx_packets"] = stats.delivered_packets;
    direction["tx_bytes"] = stats.delivered_bytes;
    direction["tx_mbit_per_second"] = delivered_megabits(report, from);
    direction["lost"] = stats.path.lost;
    direction["overflowed"] = stats.path.overflowed;
    direction["marked"] = stats.path.marked;
    direction["reordered"] = stats.path.reordered;
    direction["longest_wait_us"] = microseconds(stats.path.longest_wait);
  }
  json["late_us"] = quantiles_json(total.lateness);
  json["busy"] = busy_share(report);
  add_errors(json, total);
  return json.dump() + '\n';
}

}  // namespace headway::gen
