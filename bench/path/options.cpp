#include "bench/path/options.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <sstream>
#include <stdexcept>

#include "bench/path/units.hpp"

namespace headway::path {
namespace {

using Text = std::string_view;

// For a setting that one word leaves unset.
template <typename Value>
std::optional<Value> parse_unless(Text unset, Text text, Value (*parse_value)(Text)) {
  return text == unset ? std::nullopt : std::optional{parse_value(text)};
}

bool parse_data_only(Text text) {
  if (text != "all" && text != "data") throw std::invalid_argument(fmt::format("\"{}\" is neither all nor data", text));
  return text == "data";
}

constexpr std::array table{
    Option{"rate", "RATE", "The bottleneck's rate in IP bits, such as 10Mbit/s",
           [](TwoWay& p, Text text) { p.forward.rate = parse_rate(text); },
           [](const TwoWay& p) { return rate_text(p.forward.rate); }},
    Option{"delay", "TIME", "The delay each way, such as 20ms",
           [](TwoWay& p, Text text) { p.forward.delay = parse_time(text); },
           [](const TwoWay& p) { return time_text(p.forward.delay); }},
    Option{"queue", "SIZE", "What may wait at the bottleneck: 40 (packets), 64KiB or 20ms",
           [](TwoWay& p, Text text) { p.forward.queue = parse_queue(text); },
           [](const TwoWay& p) { return queue_text(p.forward.queue); }},
    Option{"mark", "SIZE", "Beyond this queue, mark ECN-capable packets and drop others",
           [](TwoWay& p, Text text) { p.forward.mark = parse_unless("none", text, parse_queue); },
           [](const TwoWay& p) { return p.forward.mark ? queue_text(*p.forward.mark) : "none"; }},
    Option{"loss", "PERCENT", "Lose this share of packets at random, such as 1%",
           [](TwoWay& p, Text text) { p.forward.loss = parse_share(text); },
           [](const TwoWay& p) { return share_text(p.forward.loss); }},
    Option{"burst", "N", "Lose them in runs of this mean length",
           [](TwoWay& p, Text text) { p.forward.burst = parse_mean(text); },
           [](const TwoWay& p) { return fmt::format("{}", p.forward.burst); }},
    Option{"reorder", "PERCENT", "Hold back this share of packets, so that others pass them",
           [](TwoWay& p, Text text) { p.forward.reorder = parse_share(text); },
           [](const TwoWay& p) { return share_text(p.forward.reorder); }},
    Option{"reorder-delay", "TIME", "Hold them back for so long",
           [](TwoWay& p, Text text) { p.forward.reorder_delay = parse_time(text); },
           [](const TwoWay& p) { return time_text(p.forward.reorder_delay); }},
    Option{"drop", "LIST", "Lose these packets, counted from 1, such as 3,7-9",
           [](TwoWay& p, Text text) { p.forward.drops = parse_ordinals(text); },
           [](const TwoWay& p) { return ordinals_text(p.forward.drops); }},
    Option{"affect", "all|data", "Which packets loss, reorder and drop count and touch",
           [](TwoWay& p, Text text) { p.forward.data_only = parse_data_only(text); },
           [](const TwoWay& p) { return std::string{p.forward.data_only ? "data" : "all"}; }},
    Option{"reverse-rate", "RATE", "The rate from client to server",
           [](TwoWay& p, Text text) { p.reverse_rate = parse_unless("same", text, parse_rate); },
           [](const TwoWay& p) { return p.reverse_rate ? rate_text(*p.reverse_rate) : "same"; }},
    Option{"reverse-delay", "TIME", "The delay from client to server",
           [](TwoWay& p, Text text) { p.reverse_delay = parse_unless("same", text, parse_time); },
           [](const TwoWay& p) { return p.reverse_delay ? time_text(*p.reverse_delay) : "same"; }},
    Option{"reverse-queue", "SIZE", "The queue from client to server",
           [](TwoWay& p, Text text) { p.reverse_queue = parse_unless("same", text, parse_queue); },
           [](const TwoWay& p) { return p.reverse_queue ? queue_text(*p.reverse_queue) : "same"; }},
    Option{"reverse-loss", "PERCENT", "Random loss from client to server",
           [](TwoWay& p, Text text) { p.reverse_loss = parse_share(text); },
           [](const TwoWay& p) { return share_text(p.reverse_loss); }},
    Option{"seed", "N", "Chooses which packets are lost and reordered",
           [](TwoWay& p, Text text) { p.forward.seed = parse_count(text); },
           [](const TwoWay& p) { return std::to_string(p.forward.seed); }},
};

const Option& option_named(const std::string& name) {
  const auto* option = std::ranges::find(table, name, &Option::name);
  if (option != table.end()) return *option;
  std::string names;
  for (const Option& each : table) names += fmt::format(" {}", each.name);
  throw std::invalid_argument(fmt::format("a path has no \"{}\"; it has{}", name, names));
}

}  // namespace

std::span<const Option> options() {
  return table;
}

TwoWay parse(std::string_view text, TwoWay path) {
  std::istringstream words{std::string{text}};
  for (std::string name; words >> name;) {
    const Option& option = option_named(name);
    std::string value;
    if (!(words >> value)) throw std::invalid_argument(fmt::format("write: {} {}", name, option.value_name));
    try {
      option.assign(path, value);
    } catch (const std::invalid_argument& error) {
      throw std::invalid_argument(fmt::format("{}: {}", name, error.what()));
    }
  }
  return path;
}

std::string describe(const TwoWay& path) {
  std::string pairs;
  for (const Option& option : table) {
    const std::string value = option.show(path);
    if (value != option.show({})) pairs += fmt::format("{}{} {}", pairs.empty() ? "" : " ", option.name, value);
  }
  return pairs;
}

}  // namespace headway::path
