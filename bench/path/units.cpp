#include "bench/path/units.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <charconv>
#include <cmath>
#include <optional>
#include <span>
#include <stdexcept>

namespace headway::path {
namespace {

struct Unit {
  std::string_view name;
  double factor;
};
using Units = std::span<const Unit>;

// Each in descending order.
constexpr std::array<Unit, 4> rate_units{{{"Gbit", 1e9}, {"Mbit", 1e6}, {"kbit", 1e3}, {"bit", 1}}};
constexpr std::array<Unit, 4> time_units{{{"s", 1e9}, {"ms", 1e6}, {"us", 1e3}, {"ns", 1}}};
constexpr std::array<Unit, 7> size_units{
    {{"GiB", 0x1p30}, {"GB", 1e9}, {"MiB", 0x1p20}, {"MB", 1e6}, {"KiB", 0x1p10}, {"kB", 1e3}, {"B", 1}}};
constexpr std::array<Unit, 1> percent{{{"%", 1}}};
constexpr std::array<Unit, 1> no_unit{{{"", 1}}};

constexpr double most_rate = 1e12;
constexpr double most_time = 86'400e9;
constexpr double most_size = 1e12;
constexpr std::uint64_t most_ordinals = 1'000'000;

[[noreturn]] void refuse(std::string_view text, std::string_view wanted) {
  throw std::invalid_argument(fmt::format("\"{}\" is not {}", text, wanted));
}

bool same_word(std::string_view a, std::string_view b) {
  const auto lower = [](unsigned char letter) { return std::tolower(letter); };
  return std::ranges::equal(a, b, {}, lower, lower);
}

// In the smallest unit. Zero needs none.
std::optional<double> quantity(std::string_view text, Units units, double most) {
  double count = 0;
  const auto [rest, error] = std::from_chars(text.begin(), text.end(), count, std::chars_format::fixed);
  if (error != std::errc{} || !(count >= 0)) return std::nullopt;
  const std::string_view name{rest, text.end()};
  if (count == 0 && name.empty()) return 0;
  const auto unit = std::ranges::find_if(units, [&](const Unit& each) { return same_word(each.name, name); });
  if (unit == units.end() || count * unit->factor > most) return std::nullopt;
  return count * unit->factor;
}

// As above, but nothing that is more than zero may round to it, since zero can stand for no limit.
std::optional<std::uint64_t> whole_quantity(std::string_view text, Units units, double most) {
  const auto amount = quantity(text, units, most);
  if (!amount || (*amount > 0 && *amount < 1)) return std::nullopt;
  return std::llround(*amount);
}

std::optional<std::uint64_t> whole_number(std::string_view text) {
  std::uint64_t number = 0;
  const auto [rest, error] = std::from_chars(text.begin(), text.end(), number);
  return error == std::errc{} && rest == text.end() ? std::optional{number} : std::nullopt;
}

std::string decimal_text(std::uint64_t amount, Units units) {
  const auto value = static_cast<double>(amount);
  const auto unit = std::ranges::find_if(units, [&](const Unit& each) { return value >= each.factor; });
  return unit == units.end() ? "0" : fmt::format("{}{}", value / unit->factor, unit->name);
}

}  // namespace

std::uint64_t parse_rate(std::string_view text) {
  if (text == "none") return 0;
  const auto rate = whole_quantity(text.substr(0, text.size() - (text.ends_with("/s") ? 2 : 0)), rate_units, most_rate);
  if (!rate) refuse(text, "a rate such as 28.8kbit/s or 100Mbit/s, up to 1000Gbit/s, or none");
  return *rate;
}

std::string rate_text(std::uint64_t rate) {
  return rate == 0 ? "none" : decimal_text(rate, rate_units) + "/s";
}

Duration parse_time(std::string_view text) {
  const auto time = whole_quantity(text, time_units, most_time);
  if (!time) refuse(text, "a time such as 250us, 20ms or 1.5s, up to a day");
  return Duration{*time};
}

std::string time_text(Duration time) {
  return decimal_text(static_cast<std::uint64_t>(time.count()), time_units);
}

std::uint64_t parse_size(std::string_view text) {
  if (const auto bytes = whole_number(text); bytes && static_cast<double>(*bytes) <= most_size) return *bytes;
  const auto bytes = whole_quantity(text, size_units, most_size);
  if (!bytes) refuse(text, "a size such as 1460, 100kB or 16KiB, up to 1000GB");
  return *bytes;
}

std::string size_text(std::uint64_t bytes) {
  const auto factor = [](const Unit& unit) { return static_cast<std::uint64_t>(unit.factor); };
  if (bytes == 0) return "0B";
  const Unit& unit = *std::ranges::find_if(size_units, [&](const Unit& each) { return bytes % factor(each) == 0; });
  return fmt::format("{}{}", bytes / factor(unit), unit.name);
}

QueueSize parse_queue(std::string_view text) {
  if (const auto packets = whole_number(text)) return {*packets, QueueSize::Unit::packets};
  if (const auto bytes = whole_quantity(text, size_units, most_size)) return {*bytes, QueueSize::Unit::bytes};
  if (const auto time = whole_quantity(text, time_units, most_time)) return {*time, QueueSize::Unit::nanoseconds};
  refuse(text, "a number of packets such as 40, a size such as 64KiB, or a wait such as 20ms");
}

std::string queue_text(QueueSize size) {
  if (size.unit == QueueSize::Unit::packets) return std::to_string(size.amount);
  return size.unit == QueueSize::Unit::bytes ? size_text(size.amount) : time_text(Duration{size.amount});
}

double parse_share(std::string_view text) {
  const auto share = quantity(text, percent, 100);
  if (!share) refuse(text, "a percentage from 0% to 100%, such as 0.5%");
  return *share / 100;
}

std::string share_text(double share) {
  std::string digits = fmt::format("{:.10f}", share * 100);
  digits.erase(digits.find_last_not_of('0') + 1);
  if (digits.ends_with('.')) digits.pop_back();
  return digits + '%';
}

double parse_mean(std::string_view text) {
  const auto mean = quantity(text, no_unit, 1e6);
  if (!mean || *mean < 1) refuse(text, "a number from 1 to 1000000, such as 2.5");
  return *mean;
}

std::uint64_t parse_count(std::string_view text) {
  const auto count = whole_number(text);
  if (!count) refuse(text, "a whole number");
  return *count;
}

std::vector<std::uint64_t> parse_ordinals(std::string_view text) {
  std::vector<std::uint64_t> ordinals;
  if (text == "none") return ordinals;
  for (std::size_t start = 0; start <= text.size();) {
    const std::string_view item = text.substr(start, text.find(',', start) - start);
    const std::size_t dash = item.find('-');
    const auto first = whole_number(item.substr(0, dash));
    const auto last = dash == std::string_view::npos ? first : whole_number(item.substr(dash + 1));
    if (!first || !last || *first == 0 || *last < *first || *last - *first >= most_ordinals - ordinals.size()) {
      refuse(text, "a list such as 3,7-9 of at most a million packets, counted from 1, or none");
    }
    for (std::uint64_t i = 0; i <= *last - *first; ++i) ordinals.push_back(*first + i);
    start += item.size() + 1;
  }
  return ordinals;
}

std::string ordinals_text(const std::vector<std::uint64_t>& ordinals) {
  return ordinals.empty() ? "none" : fmt::to_string(fmt::join(ordinals, ","));
}

}  // namespace headway::path
