#include "bench/sim/options.hpp"

#include <fmt/core.h>

#include <CLI/CLI.hpp>
#include <functional>
#include <stdexcept>

#include "bench/path/options.hpp"
#include "bench/path/units.hpp"
#include "bench/sim/variants.hpp"

namespace headway::sim {
namespace {

using Text = const std::string&;
using Words = std::vector<std::string>;

constexpr const char* usual_path = "rate 20Mbit/s delay 20ms queue 50";
constexpr Offset usual_size = 1'000'000;
constexpr std::array<std::string_view, 3> mix_names{"modern", "average", "slow"};  // in the order of the enum

constexpr const char* examples = R"(Examples:
  headway-sim                                     Reno, CUBIC and BBR on a home line
  headway-sim --loss 1% --html report.html        the same with loss, and with plots
  headway-sim old.toml new.toml --delay 150ms     two port files on a long path
  headway-sim e0.toml --try initial_window=30 --mix modern
                                                  one change, over 1000 paths and sizes
  headway-sim --compete cubic --size 20MB         who gets what, beside another flow)";

// What needs the rest of the command line before it can be read.
struct Pending {
  Words files;
  Words tries;
  Words competitors;
  std::optional<unsigned> runs;
  std::string mix;
};

template <typename Number>
Number number_within(Text text, std::uint64_t least, std::uint64_t most, std::uint64_t (*parse)(std::string_view)) {
  const std::uint64_t number = parse(text);
  if (number >= least && number <= most) return static_cast<Number>(number);
  throw std::invalid_argument(fmt::format("\"{}\" is not from {} to {}", text, least, most));
}

unsigned count_within(Text text, unsigned least, unsigned most) {
  return number_within<unsigned>(text, least, most, path::parse_count);
}

// The options under one heading of the help.
struct Group {
  CLI::App& app;
  const char* heading;

  CLI::Option* value(Text name, Text shape, Text help, const std::function<void(Text)>& assign) const {
    const auto named = [name, assign](Text text) {
      try {
        assign(text);
      } catch (const std::invalid_argument& error) {
        throw std::invalid_argument(fmt::format("{}: {}", name, error.what()));
      }
    };
    return app.add_option_function<std::string>(name, named, help)->option_text(shape)->group(heading);
  }
  void file(Text name, Text help, std::string& field) const {
    value(name, "FILE", help, [&field](Text text) { field = text; });
  }
  void list(Text name, Text help, Words& field) const {
    app.add_option(name, field, help)->allow_extra_args(false)->option_text("KEY=VALUE,...")->group(heading);
  }
  void flag(Text name, Text help, bool& field, bool setting) const {
    app.add_flag_callback(name, [&field, setting] { field = setting; }, help)->group(heading);
  }
};

void add_path(const Group& group, Question& question, Pending& pending) {
  CLI::Option* mix =
      group.value("--mix", "modern|average|slow", "Draw each run's path and size from a population", [&](Text text) {
        const auto* name = std::ranges::find(mix_names, text);
        if (name == mix_names.end())
          throw std::invalid_argument(fmt::format("\"{}\" is not modern, average or slow", text));
        question.mix = static_cast<Mix>(name - mix_names.begin());
        pending.mix = text;
      });
  for (const path::Option& option : path::options()) {
    CLI::Option* added = group.value(fmt::format("--{}", option.name),
                                     fmt::format("{}={}", option.value_name, option.show(question.path)), option.help,
                                     [&](Text text) { option.assign(question.path, text); });
    if (std::string_view{option.name} != "seed") added->excludes(mix);
  }
  group.value("--path-mtu", "N", "Refuse larger packets, with an ICMP error",
              [&](Text text) { question.tunnel.mtu = Bytes{count_within(text, 576, 65'535)}; });
  group.flag("--black-hole", "Filter those errors", question.tunnel.silent, true);
}

void add_traffic(const Group& group, Question& question, Pending& pending) {
  group.value("--size", "SIZE=1MB", "Of each response",
              [&](Text text) { question.size = number_within<Offset>(text, 1, 10'000'000'000, path::parse_size); });
  group.value("--connections", "N=1", "Fetch so many at once",
              [&](Text text) { question.connections = count_within(text, 1, 1000); });
  group.value("--visits", "N=1", "Come back so often, a second apart, to a server that remembers",
              [&](Text text) { question.visits = count_within(text, 1, 10'000); });
  group.list("--compete", "Add an endless flow with these [tcp] keys, such as cubic", pending.competitors);
  group.value("--runs", "N", "Repeat with the next seeds; by default, enough to even out chance",
              [&](Text text) { pending.runs = count_within(text, 1, 1'000'000); });
}

void add_client(const Group& group, Fetch& client) {
  ReceiverSettings& receiver = client.receiver;
  group.value("--client", "IP=203.0.113.1", "Its address, which picks a port file's [[prefix]]", [&](Text text) {
    const auto address = wire::IpAddress::parse(text);
    if (!address) throw std::invalid_argument(fmt::format("\"{}\" is not an IP address", text));
    client.address = *address;
  });
  group.value("--mss", "N=1460", "The MSS that it offers",
              [&](Text text) { receiver.mss = static_cast<std::uint16_t>(count_within(text, 64, 65'535)); });
  group.value("--window", "SIZE=16MiB", "Its receive window",
              [&](Text text) { receiver.buffer = number_within<Offset>(text, 64, 1'000'000'000, path::parse_size); });
  group.flag("--no-sack", "It has no SACK", receiver.sack, false);
  group.flag("--no-dsack", "It does not report duplicates", receiver.dsack, false);
  group.flag("--no-timestamps", "It has no timestamps", receiver.timestamps, false);
  group.flag("--ecn", "It asks for ECN", receiver.ecn, true);
  group.value("--ack-every", "N=2", "It acknowledges so many segments at a time",
              [&](Text text) { receiver.ack_every = count_within(text, 1, 1000); });
  group.value("--ack-delay", "TIME=40ms", "Or after so long",
              [&](Text text) { receiver.ack_delay = path::parse_time(text); });
  group.value("--quick-acks", "N=0", "But each of the first so many at once, as Linux does",
              [&](Text text) { receiver.quick_acks = count_within(text, 0, 1'000'000); });
}

void add_outputs(const Group& group, Options& options) {
  group.file("--html", "Write a report with plots", options.html);
  group.file("--svg", "Write the main plot alone", options.svg);
  group.file("--pcap", "Write the first run's packets; FILE-1, FILE-2... if there are several", options.pcap);
}

void add_commands(CLI::App& app, Options& options) {
  const auto command = [&](const char* name, const char* help, Options::Command which) {
    CLI::App* added = app.add_subcommand(name, help)->footer("")->group("Other commands");
    added->callback([&options, which] { options.command = which; });
    return Group{*added, "Options"};
  };
  const auto first_case = [&](Text text) { options.first_case = path::parse_count(text); };

  const Group rfc = command("rfc", "Run the experiments of RFC 3390 and RFC 6928 again", Options::Command::rfc);
  rfc.file("--update", "Rewrite the tables in this Markdown page", options.update);

  const Group stress = command("stress", "Hold the sender to the rules, on random paths and against lying clients",
                               Options::Command::stress);
  stress.value("--cases", "N=5000", "How many", [&](Text text) { options.cases = count_within(text, 1, UINT32_MAX); });
  stress.value("--seed", "N=0", "The first", first_case);

  const Group replay = command("replay", "Run one case of the stress test, and show it", Options::Command::replay);
  replay.value("seed", "N", "The case", first_case)->required();
  add_outputs(replay, options);
}

// About a second's work for each variant, at most.
unsigned usual_runs(const Question& question) {
  if (!question.has_chance()) return 1;
  const Offset bytes = question.size.value_or(100'000) * question.connections * question.visits;
  Offset most = question.mix ? 1000 : 100;
  if (!question.competitors.empty()) most = 10;
  return static_cast<unsigned>(std::clamp<Offset>(1'000'000'000 / bytes, 1, most));
}

std::string subject_of(const Question& question, const Pending& pending) {
  std::string text = question.size ? path::size_text(static_cast<std::uint64_t>(*question.size)) : "A response";
  if (question.connections > 1) text += fmt::format(" on each of {} connections", question.connections);
  if (question.visits > 1) text += fmt::format(", {} times", question.visits);
  text += question.mix ? fmt::format(" over the {} mix", pending.mix) : " over: " + path::describe(question.path);
  text += describe(question.tunnel);
  for (Text competitor : pending.competitors) text += ", beside " + competitor;
  return question.runs > 1 ? fmt::format("{} ({} runs)", text, question.runs) : text;
}

void complete(Options& options, const Pending& pending) {
  Question& question = options.question;
  if (!question.mix && !question.size) question.size = usual_size;
  for (Text keys : pending.competitors) question.competitors.push_back(with_keys({}, keys, "--compete"));
  if (question.competitors.size() + std::size_t{question.connections} * question.visits > most_fetches) {
    throw std::invalid_argument(fmt::format("a run holds {} connections at most; ask for fewer visits", most_fetches));
  }
  if (!question.competitors.empty() && question.path.forward.rate == 0) {
    throw std::invalid_argument("--compete needs a --rate to compete for");
  }
  if (question.tunnel.silent && question.tunnel.mtu == Tunnel{}.mtu) {
    throw std::invalid_argument("--black-hole needs a --path-mtu");
  }
  question.runs = pending.runs.value_or(usual_runs(question));
  options.variants = variants_of(pending.files, pending.tries, question.client.address);
  options.subject = subject_of(question, pending);
}

}  // namespace

std::optional<Options> parse_command_line(int argc, const char* const* argv) {
  Options options{.question = {.path = path::parse(usual_path)}};
  Pending pending;
  CLI::App app{"Shows what TCP settings would do on a path. It runs the edge's own sender, in virtual time.",
               "headway-sim"};
  app.get_formatter()->column_width(32);
  app.add_option("port-files", pending.files, "Compare these; with none, the three algorithms")->option_text("FILE...");
  Group{app, "Options"}.list("--try", "Also the first file, or the defaults, with these [tcp] keys", pending.tries);
  add_path({app, "The path"}, options.question, pending);
  add_traffic({app, "The traffic"}, options.question, pending);
  add_client({app, "The client"}, options.question.client);
  const Group outputs{app, "Output"};
  outputs.flag("--json", "Print JSON in place of the table", options.json, true);
  add_outputs(outputs, options);
  add_commands(app, options);
  app.footer(examples)->require_subcommand(0, 1);

  try {
    app.parse(argc, argv);
  } catch (const CLI::CallForHelp&) {
    fmt::print("{}", app.help());
    return std::nullopt;
  } catch (const CLI::ParseError& error) {
    throw std::invalid_argument(fmt::format("{}. See --help", error.what()));
  }
  for (const CLI::Option* option : app.get_options()) {
    if (options.command == Options::Command::compare || option->empty()) continue;
    throw std::invalid_argument(fmt::format("{} does not go before {}. See --help", option->get_name(),
                                            app.get_subcommands().front()->get_name()));
  }
  complete(options, pending);
  return options;
}

}  // namespace headway::sim
