#include "engine/config/tcp_keys.hpp"

#include <fmt/core.h>

#include <array>

#include "engine/config/quantity.hpp"

namespace headway::config {
namespace {

using tcp::congestion_names;
using tcp::Settings;

constexpr std::uint16_t max_segments = 1000;
constexpr Duration least_rto = std::chrono::milliseconds{1};

// Each in the order of its enum.
constexpr std::array<std::string_view, 4> policy_names{"rfc2414", "rfc3390", "rfc5681", "rfc6928"};
constexpr std::array<std::string_view, 2> avoidance_names{"byte_counting", "per_ack"};

template <typename Enum>
Enum read_name(const Value& value, std::span<const std::string_view> names) {
  return static_cast<Enum>(value.choice({names.begin(), names.end()}));
}

template <typename Enum>
std::string print_name(Enum chosen, std::span<const std::string_view> names) {
  return in_quotes(names[static_cast<std::size_t>(chosen)]);
}

void read_initial_window(const Value& value, Settings& settings) {
  using Policy = cc::InitialWindow::Policy;
  const bool word =
      value.kind == Value::Kind::string && value.content.find_first_not_of("0123456789") != std::string::npos;
  if (word) {
    settings.initial_window = {.policy = read_name<Policy>(value, policy_names)};
  } else {
    settings.initial_window = {.policy = Policy::fixed, .segments = value.integer<std::uint16_t>(1, max_segments)};
  }
}

std::string print_initial_window(const Settings& settings) {
  const auto [policy, segments] = settings.initial_window;
  return policy == cc::InitialWindow::Policy::fixed ? std::to_string(segments) : print_name(policy, policy_names);
}

// CUBIC's own limit is not one number, so it is left out.
std::string print_abc_limit(const Settings& settings) {
  if (!settings.abc_limit && settings.congestion == tcp::Congestion::cubic) return {};
  return std::to_string(settings.abc_limit.value_or(1));
}

void read_fallback_duration(const Value& value, Settings& settings) {
  settings.fallback_duration = read_duration(value, std::chrono::seconds{1}, std::chrono::hours{24});
}

struct TcpKey {
  std::string_view name;
  void (*read)(const Value&, Settings&);
  std::string (*print)(const Settings&);
};

constexpr auto tcp_keys = std::to_array<TcpKey>({
    {"congestion", [](const Value& v, Settings& s) { s.congestion = read_name<tcp::Congestion>(v, congestion_names); },
     [](const Settings& s) { return print_name(s.congestion, congestion_names); }},
    {"initial_window", read_initial_window, print_initial_window},
    {"avoidance", [](const Value& v, Settings& s) { s.avoidance = read_name<cc::Avoidance>(v, avoidance_names); },
     [](const Settings& s) { return print_name(s.avoidance, avoidance_names); }},
    {"pacing", [](const Value& v, Settings& s) { s.pacing = v.boolean(); },
     [](const Settings& s) { return fmt::format("{}", s.pacing); }},
    {"ecn", [](const Value& v, Settings& s) { s.ecn = v.boolean(); },
     [](const Settings& s) { return fmt::format("{}", s.ecn); }},
    {"initial_rto", [](const Value& v, Settings& s) { s.initial_rto = read_duration(v, least_rto, tcp::max_rto); },
     [](const Settings& s) { return in_quotes(duration_text(s.initial_rto)); }},
    {"min_rto", [](const Value& v, Settings& s) { s.min_rto = read_duration(v, least_rto, tcp::max_rto); },
     [](const Settings& s) { return in_quotes(duration_text(s.min_rto)); }},
    {"restart_after_idle", [](const Value& v, Settings& s) { s.restart_after_idle = v.boolean(); },
     [](const Settings& s) { return fmt::format("{}", s.restart_after_idle); }},
    {"abc_limit", [](const Value& v, Settings& s) { s.abc_limit = v.integer<std::uint16_t>(1, max_segments); },
     print_abc_limit},
    {"fallback", [](const Value& v, Settings& s) { s.fallback = v.boolean(); },
     [](const Settings& s) { return fmt::format("{}", s.fallback); }},
    {"fallback_duration", read_fallback_duration,
     [](const Settings& s) { return in_quotes(duration_text(s.fallback_duration)); }},
});

}  // namespace

Words tcp_key_names() {
  Words names;
  for (const TcpKey& key : tcp_keys) names.push_back(key.name);
  return names;
}

Settings read_tcp_keys(const Value& table, Settings base) {
  for (const Value& value : table.children) {
    for (const TcpKey& key : tcp_keys) {
      if (key.name == value.key) key.read(value, base);
    }
  }
  return base;
}

std::string print_tcp_keys(const Settings& settings) {
  std::string text;
  for (const TcpKey& key : tcp_keys) {
    if (const std::string value = key.print(settings); !value.empty())
      text += fmt::format("{} = {}\n", key.name, value);
  }
  return text;
}

}  // namespace headway::config
