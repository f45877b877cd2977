// The `headway` command. It exits with 0, with 1 on a failure, or with 2 on a wrong command line.
#include <fmt/core.h>

#include <CLI/CLI.hpp>
#include <algorithm>
#include <cstdio>
#include <filesystem>
#include <string>
#include <utility>

#include "engine/config/config.hpp"
#include "engine/config/spelling.hpp"
#include "engine/control/answer.hpp"
#include "engine/control/client.hpp"
#include "engine/control/log.hpp"
#include "engine/worker/serve.hpp"

namespace headway {
namespace {

constexpr int usage_error = 2;

void print(const std::string& text) {
  if (std::fputs(text.c_str(), stdout) < 0 || std::fflush(stdout) != 0) {
    throw std::system_error{errno, std::generic_category(), "cannot write the output"};
  }
}

int check_folder(const std::string& dir) {
  const config::Config config = config::load(dir);
  for (const std::string& warning : config.warnings) std::fprintf(stderr, "headway: warning: %s\n", warning.c_str());
  for (const std::string& fault : config.faults) std::fprintf(stderr, "headway: %s\n", fault.c_str());
  if (!config.faults.empty()) return 1;
  print(to_toml(config));
  return 0;
}

int check(const std::filesystem::path& path) {
  if (std::filesystem::is_directory(path)) return check_folder(path);
  if (path.filename() == "headway.toml") return check_folder(path.has_parent_path() ? path.parent_path() : ".");
  print(to_toml(config::load_port(path)));
  return 0;
}

int serve(const std::string& dir) {
  const config::Config config = config::load(dir);
  for (const std::string& warning : config.warnings) control::log_warning(warning);
  for (const std::string& fault : config.faults) control::log_warning(fault);
  return worker::serve(config);
}

struct CtlOptions {
  std::string verb;
  // What to purge.
  std::string url;
  std::string prefix;
  std::string site;
  bool json = false;
};

// The line that the edge is sent.
std::string ctl_request(const CtlOptions& options) {
  std::string request = options.verb;
  std::size_t subjects = 0;
  for (const auto& [scope, subject] :
       {std::pair{"url", options.url}, {"prefix", options.prefix}, {"site", options.site}}) {
    if (subject.empty()) continue;
    if (std::ranges::any_of(subject, [](unsigned char c) { return c <= ' '; })) {
      throw CLI::ValidationError{"a URL or a host has no spaces or control characters; write a space as %20"};
    }
    request += fmt::format(" {} {}", scope, subject);
    ++subjects;
  }
  if (options.verb == "purge" && subjects != 1) {
    throw CLI::ValidationError{"purge takes exactly one of URL, --prefix URL and --site HOST"};
  }
  if (options.verb != "purge" && subjects != 0)
    throw CLI::ValidationError{"only purge takes a URL, --prefix or --site"};
  return request;
}

int ctl(const std::string& dir, const CtlOptions& options) {
  const std::string request = ctl_request(options);
  const control::Format format = options.json ? control::Format::json : control::Format::text;
  control::Endpoint endpoint{.dir = dir};
  std::string unreadable;
  try {
    endpoint.path = config::load_control(dir);
  } catch (const config::Error& error) {
    unreadable = error.what();  // the edge may be running all the same, with its socket in the usual place
  }
  try {
    print(control::render(options.verb, control::ask(endpoint, request), format));
  } catch (const std::runtime_error& error) {
    if (unreadable.empty()) throw;
    throw std::runtime_error{fmt::format("{} ({})", error.what(), unreadable)};
  }
  return 0;
}

std::string verb_fault(const std::string& verb) {
  const config::Words verbs{"stats", "connections", "prefixes", "purge"};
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

  CtlOptions asked;
  CLI::App* ctl_command = app.add_subcommand("ctl", "Ask a running edge");
  add_config_option(ctl_command);
  ctl_command->add_option("verb", asked.verb, "stats, connections, prefixes or purge")
      ->type_name("VERB")
      ->required()
      ->check(verb_fault);
  ctl_command->add_option("url", asked.url, "Purge this URL")->type_name("URL");
  ctl_command->add_option("--prefix", asked.prefix, "Purge every URL that starts with this one")->type_name("URL");
  ctl_command->add_option("--site", asked.site, "Purge the site that has this in its hosts")->type_name("HOST");
  ctl_command->add_flag("--json", asked.json, "Print JSON");

  try {
    app.parse(argc, argv);
    if (ctl_command->parsed()) return ctl(dir, asked);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : usage_error;
  }
  return serve_command->parsed() ? serve(dir) : check(path);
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
