#include "engine/cli/ctl.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "engine/cli/capture.hpp"
#include "engine/cli/purge.hpp"
#include "engine/cli/stats.hpp"
#include "engine/config/spelling.hpp"

namespace headway::cli {
namespace {

std::vector<std::unique_ptr<Verb>> all_verbs() {
  std::vector<std::unique_ptr<Verb>> verbs;
  verbs.push_back(std::make_unique<Stats>());
  for (const char* name : {"connections", "prefixes", "reload", "drain"}) verbs.push_back(std::make_unique<Verb>(name));
  verbs.push_back(std::make_unique<Purge>());
  verbs.push_back(std::make_unique<Capture>());
  return verbs;
}

}  // namespace

Ctl::Ctl(CLI::App& command) {
  config::Words names;
  for (std::unique_ptr<Verb>& verb : all_verbs()) {
    names.push_back(verb->name());
    entries_.push_back({.verb = std::move(verb)});
  }
  const auto known = [names](const std::string& word) {
    if (std::ranges::count(names, word) > 0) return std::string{};
    return fmt::format("this version does not know {}; {}", config::in_quotes(word), config::suggest(word, names));
  };
  command.add_option("verb", verb_, fmt::format("One of {}", fmt::join(names, ", ")))
      ->type_name("VERB")
      ->required()
      ->check(known);
  command.add_flag("--json", json_, "Print JSON");

  for (auto& [verb, options] : entries_) {
    const auto before = std::ssize(command.get_options());
    verb->add_options(command);
    options = command.get_options();
    options.erase(options.begin(), options.begin() + before);
    for (CLI::Option* option : options) option->group("Options of " + verb->name());
  }
}

void Ctl::run(const std::string& dir) const {
  for (const auto& [verb, options] : entries_) {
    if (verb->name() == verb_) continue;
    for (const CLI::Option* option : options) {
      if (option->empty()) continue;
      const std::string what = option->nonpositional() ? option->get_name() : "a " + option->get_type_name();
      throw CLI::ValidationError{fmt::format("only {} takes {}", verb->name(), what)};
    }
  }
  const auto asked = std::ranges::find(entries_, verb_, [](const Entry& entry) { return entry.verb->name(); });
  asked->verb->run(Remote{dir, json_ ? control::Format::json : control::Format::text});
}

}  // namespace headway::cli
