#include "engine/config/quantity.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <span>

namespace headway::config {
namespace {

struct Unit {
  std::string_view name;
  std::uint64_t factor;
};

// Each in descending order.
constexpr std::array<Unit, 9> size_units{{
    {"TiB", 1ULL << 40U},
    {"TB", 1'000'000'000'000},
    {"GiB", 1ULL << 30U},
    {"GB", 1'000'000'000},
    {"MiB", 1ULL << 20U},
    {"MB", 1'000'000},
    {"KiB", 1ULL << 10U},
    {"kB", 1'000},
    {"B", 1},
}};
constexpr std::array<Unit, 7> long_time_units{{
    {"d", 86'400'000'000'000},
    {"h", 3'600'000'000'000},
    {"min", 60'000'000'000},
    {"s", 1'000'000'000},
    {"ms", 1'000'000},
    {"us", 1'000},
    {"ns", 1},
}};
constexpr auto time_units = std::span{long_time_units}.subspan<3>();
constexpr std::array<Unit, 1> share_units{{{"%", 10'000}}};

std::string quantity_text(std::uint64_t amount, std::span<const Unit> units) {
  const Unit& unit = *std::ranges::find_if(units, [&](const Unit& each) { return amount % each.factor == 0; });
  return fmt::format("{}{}", amount / unit.factor, unit.name);
}

// In the smallest unit. A double is exact over every range that a setting has.
double parse_quantity(const Value& value, std::span<const Unit> units, std::string_view example) {
  const std::string text = folded(value.text(example));
  const std::size_t digits = std::min(text.find_first_not_of("-0123456789.,"), text.size());
  double count = 0;
  const auto [stop, error] = std::from_chars(text.data(), text.data() + digits, count, std::chars_format::fixed);
  if (error != std::errc{} || stop != text.data() + digits) {
    value.refuse(fmt::format("{} is not a number and a unit, such as {}", value.written, example));
  }

  const std::string name = folded(text.substr(digits));
  std::vector<std::string> spellings;
  for (const Unit& unit : units) {
    if (folded(unit.name) == name) return std::round(count * static_cast<double>(unit.factor));
    spellings.push_back(text.substr(0, digits).append(unit.name));
  }
  if (name.empty()) value.refuse(fmt::format("{} needs a unit, as in {}", value.written, example));

  // "G" and "sec" say which unit they are near better than an edit distance does.
  const auto alike = std::ranges::find_if(spellings, [&](const auto& each) { return folded(each)[digits] == name[0]; });
  const std::string advice = alike != spellings.end() ? fmt::format("did you mean {}?", in_quotes(*alike))
                                                      : suggest(text, {spellings.begin(), spellings.end()});
  value.refuse(fmt::format("{} has an unknown unit; {}", value.written, advice));
}

std::uint64_t within(const Value& value, double amount, std::uint64_t least, std::uint64_t most,
                     std::span<const Unit> units) {
  if (amount < static_cast<double>(least) || amount > static_cast<double>(most)) {
    value.refuse(fmt::format(R"({} is out of range; use "{}" to "{}")", value.written, quantity_text(least, units),
                             quantity_text(most, units)));
  }
  return static_cast<std::uint64_t>(amount);
}

std::uint64_t nanoseconds_in(Duration duration) {
  return static_cast<std::uint64_t>(duration.count());
}

}  // namespace

std::uint64_t read_size(const Value& value, std::uint64_t least, std::uint64_t most) {
  const bool bare = value.kind == Value::Kind::integer;
  const double amount = bare ? static_cast<double>(value.number) : parse_quantity(value, size_units, R"("512MiB")");
  return within(value, amount, least, most, size_units);
}

Duration read_duration(const Value& value, Duration least, Duration most) {
  const double amount = most > std::chrono::minutes{1} ? parse_quantity(value, long_time_units, R"("30s" or "10min")")
                                                       : parse_quantity(value, time_units, R"("200ms" or "1s")");
  return Duration{within(value, amount, nanoseconds_in(least), nanoseconds_in(most), time_units)};
}

std::uint32_t read_share(const Value& value) {
  constexpr double whole = 1e6;
  constexpr std::string_view example = R"("5%")";
  double amount = 0;
  if (value.kind == Value::Kind::integer) {
    // 1 could be a hundredth, or all.
    if (value.number != 0) value.refuse(fmt::format(R"({} needs a unit, as in {})", value.written, example));
  } else if (value.kind == Value::Kind::fraction) {
    amount = value.fraction * whole;
  } else {
    amount = parse_quantity(value, share_units, example);
  }
  if (std::isnan(amount) || amount < 0 || amount > whole) {
    value.refuse(fmt::format(R"({} is out of range; use "0%" to "100%", or 0.0 to 1.0)", value.written));
  }
  return static_cast<std::uint32_t>(std::round(amount));
}

std::string share_text(std::uint32_t millionths) {
  return fmt::format("{}%", static_cast<double>(millionths) / static_cast<double>(share_units[0].factor));
}

std::string size_text(std::uint64_t bytes) {
  return quantity_text(bytes, size_units);
}

std::string duration_text(Duration duration) {
  return quantity_text(nanoseconds_in(duration), time_units);
}

}  // namespace headway::config
