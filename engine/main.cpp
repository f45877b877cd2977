// The `headway` command. It exits with 0, with 1 on a failure, or with 2 on a wrong command line.
#include <fmt/core.h>

#include <CLI/CLI.hpp>
#include <cstdio>
#include <filesystem>
#include <string>

#include "engine/config/config.hpp"
#include "engine/config/spelling.hpp"
#include "engine/control/answer.hpp"
#include "engine/control/client.hpp"
#include "engine/worker/serve.hpp"

namespace headway {
namespace {

constexpr int usage_error = 2;

void print(const std::string& text) {
  if (std::fputs(text.c_str(), stdout) < 0 || std::fflush(stdout) != 0) {
    throw std::system_error{errno, std::generic_category(), "cannot write the output"};
  }
}

int check(const std::filesystem::path& path) {
  if (std::filesystem::is_directory(path)) {
    print(to_toml(config::load(path)));
  } else if (path.filename() == "headway.toml") {
    print(to_toml(config::load(path.has_parent_path() ? path.parent_path() : ".")));
  } else {
    print(to_toml(config::load_port(path)));
  }
  return 0;
}

int ctl(const std::string& dir, const std::string& verb, control::Format format) {
  control::Endpoint endpoint{.dir = dir};
  std::string unreadable;
  try {
    endpoint.path = config::load_control(dir);
  } catch (const config::Error& error) {
    unreadable = error.what();  // the edge may be running all the same, with its socket in the usual place
  }
  try {
    print(control::render(verb, control::ask(endpoint, verb), format));
  } catch (const std::runtime_error& error) {
    if (unreadable.empty()) throw;
    throw std::runtime_error{fmt::format("{} ({})", error.what(), unreadable)};
  }
  return 0;
}

std::string verb_fault(const std::string& verb) {
  const config::Words verbs{"stats", "connections", "prefixes"};
  if (std::ranges::count(verbs, verb) > 0) return "";
  return fmt::format("this version does not know {}; {}", config::in_quotes(verb), config::suggest(verb, verbs));
}

std::string usage_fault(const CLI::App* app, const CLI::Error& error) {
  std::string cause = error.what();
  if (app->get_subcommands().empty()) {
    config::Words commands;
    for (const CLI::App* command : app->get_subcommands({})) commands.push_back(command->get_name());
    const std::string word = app->remaining().empty() ? "" : app->remaining().front();
    cause = word.empty() ? "no command" : "unknown command " + config::in_quotes(word);
    cause += "; " + config::suggest(word, commands);
  }
  return fmt::format("headway: {} (see --help)\n", cause);
}

int run(int argc, char** argv) {
  CLI::App app{"Headway: a CDN edge front end on DPDK.", "headway"};
  app.set_version_flag("--version", "headway " HEADWAY_VERSION);
  app.require_subcommand(1);
  app.failure_message(usage_fault);

  std::string dir = "/etc/headway";
  const auto add_config_option = [&](CLI::App* command) {
    command->add_option("-c,--config", dir, "The folder with headway.toml")->type_name("DIR")->capture_default_str();
  };

  CLI::App* serve_command = app.add_subcommand("serve", "Run the edge in the foreground");
  add_config_option(serve_command);

  std::string path;
  CLI::App* check_command = app.add_subcommand("check", "Validate settings and print them with the defaults filled in");
  check_command->add_option("path", path, "A configuration folder, or one port file")
      ->type_name("DIR|FILE")
      ->required();

  std::string verb;
  bool json = false;
  CLI::App* ctl_command = app.add_subcommand("ctl", "Ask a running edge");
  add_config_option(ctl_command);
  ctl_command->add_option("verb", verb, "stats, connections or prefixes")
      ->type_name("VERB")
      ->required()
      ->check(verb_fault);
  ctl_command->add_flag("--json", json, "Print JSON");

  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : usage_error;
  }
  if (serve_command->parsed()) return worker::serve(config::load(dir));
  if (check_command->parsed()) return check(path);
  return ctl(dir, verb, json ? control::Format::json : control::Format::text);
}

}  // namespace
}  // namespace headway

int main(int argc, char** argv) {
  try {
    return headway::run(argc, argv);
  } catch (const std::exception& error) {
    std::fprintf(stderr, "headway: %s\n", error.what());
    return 1;
  }
}
