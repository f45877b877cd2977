// The `headway` command. It exits with 0, with 1 on a failure, or with 2 on a wrong command line.
#include <fmt/core.h>

#include <CLI/CLI.hpp>
#include <cstdio>
#include <filesystem>
#include <string>

#include "engine/cli/ctl.hpp"
#include "engine/cli/host.hpp"
#include "engine/cli/output.hpp"
#include "engine/config/config.hpp"
#include "engine/config/spelling.hpp"
#include "engine/control/log.hpp"
#include "engine/edge/serve.hpp"

namespace headway {
namespace {

constexpr int usage_error = 2;

int check_folder(const std::string& dir) {
  const config::Config config = config::load(dir);
  for (const std::string& warning : config.warnings) std::fprintf(stderr, "headway: warning: %s\n", warning.c_str());
  for (const std::string& fault : config.faults) std::fprintf(stderr, "headway: %s\n", fault.c_str());
  if (!config.faults.empty()) return 1;
  cli::print(to_toml(config));
  return 0;
}

int check(const std::filesystem::path& path) {
  if (std::filesystem::is_directory(path)) return check_folder(path);
  if (path.filename() == "headway.toml") return check_folder(path.has_parent_path() ? path.parent_path() : ".");
  cli::print(to_toml(config::load_port(path)));
  return 0;
}

int serve(const std::string& dir) {
  const config::Config config = config::load(dir);
  for (const std::string& warning : config.warnings) control::log_warning(warning);
  for (const std::string& fault : config.faults) control::log_warning(fault);
  return edge::serve(config);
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

  bool json = false;
  CLI::App* host_command = app.add_subcommand("host", "Check this machine against the settings, and say what to mend");
  add_config_option(host_command);
  host_command->add_flag("--json", json, "Print JSON");

  CLI::App* ctl_command = app.add_subcommand("ctl", "Ask a running edge");
  add_config_option(ctl_command);
  cli::Ctl ctl{*ctl_command};

  try {
    app.parse(argc, argv);
    if (ctl_command->parsed()) {
      ctl.run(dir);
      return 0;
    }
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : usage_error;
  }
  if (host_command->parsed()) return cli::check_host(dir, json);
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
