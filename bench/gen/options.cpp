#include "bench/gen/options.hpp"

#include <fmt/format.h>

#include <CLI/CLI.hpp>
#include <algorithm>
#include <charconv>
#include <functional>
#include <iomanip>
#include <sstream>
#include <stdexcept>

#include "bench/path/options.hpp"
#include "bench/path/units.hpp"

namespace headway::gen {
namespace {

using Words = std::vector<std::string>;
using Seconds = std::chrono::duration<double>;

// Unlike CLI11's conversion, this refuses a negative count and does not read 010 as eight.
template <typename Number>
Number parse_number(std::string_view text, Number least, Number most) {
  Number value{};
  const auto parsed = std::from_chars(text.begin(), text.end(), value);
  if (parsed.ec == std::errc{} && parsed.ptr == text.end() && value >= least && value <= most) return value;
  throw std::invalid_argument(fmt::format("\"{}\" is not a number from {} to {}", text, least, most));
}

Duration parse_seconds(std::string_view text, double least = 0) {
  if (text.ends_with('s')) text.remove_suffix(1);
  return std::chrono::round<Duration>(Seconds{parse_number(text, least, 1e8)});
}

bool parse_switch(std::string_view text) {
  if (text == "on" || text == "true") return true;
  if (text == "off" || text == "false") return false;
  throw std::invalid_argument(fmt::format("\"{}\" is neither on nor off", text));
}

// One row serves the command line, `set`, `help` and `show config`.
struct Setting {
  enum class Kind : std::uint8_t { single, required, list, flag };

  std::string name;
  std::string value_name;
  std::string help;
  std::function<void(const Words&)> assign;  // given one word, unless it is a list
  std::function<std::string()> show;
  Kind kind = Kind::single;

  void apply(const Words& words, std::string_view dashes) const try {
    assign(words);
  } catch (const std::invalid_argument& error) {
    throw std::invalid_argument(fmt::format("{}{}: {}", dashes, name, error.what()));
  }
};

template <typename Number>
Setting number(const char* name, const char* help, Number& field, std::type_identity_t<Number> least,
               std::type_identity_t<Number> most) {
  return {name, "N", help, [=, &field](const Words& words) { field = parse_number(words[0], least, most); },
          [&field] { return std::to_string(field); }};
}

Setting time(const char* name, const char* help, Duration& field, double least = 0) {
  return {name, "SECONDS", help, [=, &field](const Words& words) { field = parse_seconds(words[0], least); },
          [&field] { return fmt::to_string(Seconds{field}.count()); }};
}

Setting text(const char* name, const char* value_name, const char* help, std::string& field) {
  return {name, value_name, help, [&field](const Words& words) { field = words[0] == "none" ? "" : words[0]; },
          [&field] { return field.empty() ? "none" : field; }};
}

Setting flag(const char* name, const char* help, bool& field) {
  return {name,
          "on|off",
          help,
          [&field](const Words& words) { field = parse_switch(words[0]); },
          [&field] { return field ? "on" : "off"; },
          Setting::Kind::flag};
}

Setting list(const char* name, const char* value_name, const char* help, Words& field) {
  return {name,
          value_name,
          help,
          [&field](const Words& words) { field = words == Words{"none"} ? Words{} : words; },
          [&field] { return field.empty() ? "none" : fmt::format("\"{}\"", fmt::join(field, "\" \"")); },
          Setting::Kind::list};
}

template <typename Value, typename Parse, typename Show>
Setting optional(const char* name, const char* value_name, const char* help, std::optional<Value>& field, Parse parse,
                 Show show) {
  const auto assign = [=, &field](const Words& words) {
    field = words[0] == "none" ? std::nullopt : std::optional{parse(words[0])};
  };
  return {name, value_name, help, assign, [=, &field] { return field ? show(*field) : "none"; }};
}

Setting target(Addressing& a) {
  return {"target",
          "IP[:PORT]",
          "The server",
          [&a](const Words& words) { a.target = parse_endpoint(words[0]); },
          [&a] { return to_string(a.target); },
          Setting::Kind::required};
}

Setting gateway(Addressing& a) {
  return optional("gateway", "IP", "The next hop, if the server is not on the link", a.gateway, parse_address,
                  [](Ipv4 address) { return to_string(address); });
}

std::vector<Setting> settings_of(HttpSettings& s) {
  Addressing& a = s.addressing;
  const auto parse_length = [](std::string_view word) { return parse_number<std::uint64_t>(word, 0, INT64_MAX); };
  return {
      target(a),
      {"source", "IP[-IP]", "Our addresses, each good for 64,512 connections",
       [&a](const Words& words) { a.sources = parse_range(words[0]); }, [&a] { return to_string(a.sources); },
       Setting::Kind::required},
      gateway(a),
      number("connections", "Connections to keep open", s.connections, 1, 16'000'000),
      number("rate", "Requests a second, over all connections; 0 is no limit", s.rate, 0, 1'000'000'000),
      flag("open-loop", "Time each request from when --rate made it due", s.open_loop),
      number("requests-per-connection", "Close after so many; 0 is never", s.requests_per_connection, 0, UINT32_MAX),
      flag("hold", "Leave each connection idle after its first request", s.hold),
      flag("sack", "Offer selective acknowledgments", s.extensions.sack),
      flag("timestamps", "Offer TCP's timestamps", s.extensions.timestamps),
      number("requests", "Stop after so many; 0 is never", s.requests, 0, INT64_MAX),
      time("duration", "Stop after so long; 0 is never", s.duration),
      time("warmup", "Run for so long first, counting only errors", s.warmup),
      time("timeout", "Give up on a connection that makes no progress", s.timeout, 0.001),
      list("path", "PATH...", "What to ask for, in turn", s.paths),
      text("paths", "FILE", "Or a file of them, one on each line", s.paths_file),
      text("host", "NAME", "The Host field, if not the target", s.host),
      list("header", "FIELD...", "More header fields, like \"Accept: */*\"", s.headers),
      number("status", "The status to expect", s.status, 200, 599),
      optional("length", "BYTES", "The body length to expect", s.length, parse_length,
               [](std::uint64_t length) { return std::to_string(length); }),
      text("verify", "FOLDER", "Compare each body with its file in this folder", s.verify),
      number("flood-rate", "SYNs a second from 198.19.0.0/16 meanwhile", s.flood_rate, 0, 1'000'000'000),
  };
}

bool parse_syn_options(std::string_view text) {
  if (text == "linux" || text == "none") return text == "linux";
  throw std::invalid_argument(fmt::format("\"{}\" is neither linux nor none", text));
}

std::vector<Setting> settings_of(FloodSettings& s) {
  Addressing& a = s.addressing;
  return {
      target(a),
      {"source", "RANGE", "The addresses that the SYNs claim: IP[-IP] or IP/LENGTH",
       [&a](const Words& words) { a.sources = parse_range(words[0], 1U << 24U); },
       [&a] { return to_string(a.sources); }},
      {"address", "IP", "Our own on the link, for the server to route its answers to",
       [&s](const Words& words) { s.address = parse_address(words[0]); }, [&s] { return to_string(s.address); }},
      gateway(a),
      number("rate", "SYNs a second; 0 is no limit", s.rate, 0, 1'000'000'000),
      number("count", "Stop after so many; 0 is never", s.count, 0, INT64_MAX),
      time("duration", "Stop after so long; 0 is never", s.duration),
      time("warmup", "Run for so long first, counting only errors", s.warmup),
      time("timeout", "Give up if nobody answers ARP", s.timeout, 0.001),
      {"options", "linux|none", "TCP's options on each SYN",
       [&s](const Words& words) { s.linux_options = parse_syn_options(words[0]); },
       [&s] { return s.linux_options ? "linux" : "none"; }},
  };
}

Duration parse_poll_period(const std::string& text) {
  const Duration period = path::parse_time(text);
  if (period > std::chrono::milliseconds{10}) throw std::invalid_argument(fmt::format("{} is more than 10ms", text));
  return period;
}

std::vector<Setting> settings_of(LinkSettings& s) {
  std::vector<Setting> table;
  for (const path::Option& option : path::options()) {
    table.push_back({option.name, option.value_name, option.help,
                     [&](const Words& words) { option.assign(s.path, words[0]); },
                     [&] { return option.show(s.path); }});
  }
  table.push_back({"poll-period", "TIME", "Wake so often to move frames; 0 never sleeps",
                   [&s](const Words& words) { s.poll_period = parse_poll_period(words[0]); },
                   [&s] { return path::time_text(s.poll_period); }});
  table.push_back(time("duration", "Stop after so long; 0 is never", s.duration));
  return table;
}

void add_option(CLI::App& app, const Setting& setting) {
  const std::string name = "--" + setting.name;
  const auto apply = [setting](const Words& words) { setting.apply(words, "--"); };
  if (setting.kind == Setting::Kind::flag) {
    app.add_flag_callback(name, [apply] { apply({"on"}); }, setting.help);
    return;
  }
  CLI::Option* option = setting.kind == Setting::Kind::list
                            ? app.add_option_function<Words>(name, apply, setting.help)
                            : app.add_option_function<std::string>(
                                  name, [apply](const std::string& word) { apply({word}); }, setting.help);
  const bool required = setting.kind == Setting::Kind::required;
  const std::string initial = required || setting.show() == "none" ? "" : '=' + setting.show();
  option->required(required)->option_text(setting.value_name + (required ? " REQUIRED" : initial));
}

constexpr const char* example = R"(EAL options come first, as for dpdk-testpmd, then --, then our own:
  headway-gen -l 0 --no-huge --no-pci --vdev net_af_packet0,iface=e1 -- \
      --target 198.18.0.1 --source 198.18.0.100 --path /index.html --duration 5
  headway-gen -l 0 --no-huge --no-pci --vdev net_af_packet0,iface=to-server \
      --vdev net_af_packet1,iface=to-client -- --mode link --rate 20Mbit/s --delay 15ms --loss 1%
Each mode has its own options: see --mode link --help, and --mode synflood --help)";

// The mode decides which other options there are, so it is looked for first.
Options::Mode mode_in(const Words& arguments) {
  const auto names = [&](const std::string& mode) {
    return !std::ranges::search(arguments, Words{"--mode", mode}).empty() ||
           std::ranges::count(arguments, "--mode=" + mode) != 0;
  };
  if (names("synflood")) return Options::Mode::synflood;
  return names("link") ? Options::Mode::link : Options::Mode::http;
}

void add_options_of_mode(CLI::App& app, Options& options) {
  const auto add = [&](std::uint16_t& mtu, const std::vector<Setting>& settings) {
    add_option(app, number("mtu", "The MTU of each port", mtu, 576, 16000));
    for (const Setting& setting : settings) add_option(app, setting);
  };
  if (options.mode == Options::Mode::http) return add(options.http.addressing.mtu, settings_of(options.http));
  if (options.mode == Options::Mode::synflood) return add(options.flood.addressing.mtu, settings_of(options.flood));
  add(options.link.mtu, settings_of(options.link));
  add_option(app, number("buffers", "The most frames under way", options.link.buffers, 1, 16'000'000));
}

}  // namespace

std::optional<Options> parse_command_line(const Words& arguments) {
  Options options{.mode = mode_in(arguments)};
  CLI::App app{"A load generator for HTTP servers, and a modelled path, on DPDK.", "headway-gen EAL-OPTIONS --"};
  app.footer(example);
  app.get_formatter()->column_width(36);
  app.add_option("--mode", "Be clients, a link between two ports, or a SYN flood")
      ->check(CLI::IsMember(Words{"http", "link", "synflood"}))
      ->option_text("http|link|synflood");
  app.add_flag("-i,--interactive", options.interactive, "Give a prompt, and wait for `start`");
  app.add_flag("--json", options.json, "Print each report as a line of JSON");
  add_option(app, time("stats-period", "Print statistics so often; 0 is never", options.stats_period));
  add_options_of_mode(app, options);

  const auto separator = std::ranges::find(arguments, "--");
  options.eal.assign(arguments.begin(), separator);
  // CLI11 takes them last first.
  Words own(arguments.rbegin(), std::make_reverse_iterator(separator == arguments.end() ? separator : separator + 1));
  if (std::ranges::count(options.eal, "--help") + std::ranges::count(options.eal, "-h") != 0) own = {"--help"};
  if (own.empty()) throw std::invalid_argument(fmt::format("no options follow --. See --help.\n{}", example));
  try {
    app.parse(own);
  } catch (const CLI::CallForHelp&) {
    fmt::print("{}", app.help());
    return std::nullopt;
  } catch (const CLI::ParseError& error) {
    throw std::invalid_argument(fmt::format("{}. See --help", error.what()));
  }
  return options;
}

template <typename Settings>
Settings with_setting(Settings settings, const std::string& assignment) {
  Words words;
  std::istringstream stream(assignment);
  for (std::string word; stream >> std::quoted(word);) words.push_back(word);
  const std::vector<Setting> table = settings_of(settings);
  const auto setting = words.empty() ? table.end() : std::ranges::find(table, words[0], &Setting::name);
  if (setting == table.end()) throw std::invalid_argument("set what? `help` lists the settings");
  words.erase(words.begin());
  if (words.empty() || (words.size() > 1 && setting->kind != Setting::Kind::list)) {
    throw std::invalid_argument(fmt::format("write: set {} {}", setting->name, setting->value_name));
  }
  setting->apply(words, "");
  return settings;
}

template <typename Settings>
std::string describe_settings(Settings settings) {
  std::string lines;
  for (const Setting& setting : settings_of(settings)) {
    lines += fmt::format("  {:<32}{}\n", fmt::format("set {} {}", setting.name, setting.value_name), setting.help);
  }
  return lines;
}

template <typename Settings>
std::string show_settings(Settings settings) {
  std::string lines;
  for (const Setting& setting : settings_of(settings))
    lines += fmt::format("  {:<26}{}\n", setting.name, setting.show());
  return lines;
}

template HttpSettings with_setting(HttpSettings, const std::string&);
template std::string describe_settings(HttpSettings);
template std::string show_settings(HttpSettings);
template FloodSettings with_setting(FloodSettings, const std::string&);
template std::string describe_settings(FloodSettings);
template std::string show_settings(FloodSettings);
template LinkSettings with_setting(LinkSettings, const std::string&);
template std::string describe_settings(LinkSettings);
template std::string show_settings(LinkSettings);

}  // namespace headway::gen
