#include "engine/host/machine.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <sstream>

#include "drivers/system_files.hpp"

namespace headway::host {

bool Machine::has(const std::string& path) const {
  return drivers::accessible(host.root + path, F_OK);
}

std::string Machine::text(const std::string& path) const {
  std::string text = drivers::read_text(host.root + path);
  if (text.ends_with('\n')) text.pop_back();
  return text;
}

std::size_t Machine::number(const std::string& path) const {
  return drivers::to_number(text(path));
}

Cores Machine::cores(const std::string& path) const {
  const std::vector<unsigned> listed = drivers::parse_cores(text(path));
  return {listed.begin(), listed.end()};
}

std::string Machine::link(const std::string& path) const {
  return drivers::link_name(host.root + path);
}

std::vector<std::string> Machine::list(const std::string& folder) const {
  std::vector<std::string> names;
  std::error_code absent;
  for (const auto& entry : std::filesystem::directory_iterator{host.root + folder, absent}) {
    names.push_back(entry.path().filename());
  }
  std::ranges::sort(names);
  return names;
}

std::string core_list(const Cores& cores) {
  std::string text;
  for (const unsigned core : cores) {
    if (!cores.contains(core - 1)) {
      text += fmt::format("{}{}", text.empty() ? "" : ",", core);
    } else if (!cores.contains(core + 1)) {
      text += fmt::format("-{}", core);
    }
  }
  return text;
}

std::string core_names(const Cores& cores) {
  return (cores.size() == 1 ? "core " : "cores ") + core_list(cores);
}

std::string write_command(std::string_view value, std::string_view path) {
  return fmt::format("echo {} | sudo tee {}", value, path);
}

// The kernel rejects a second isolcpus= or nohz_full= that differs from the first.
std::string boot_remedy(const Machine& machine, std::string_view parameters) {
  const std::string name{parameters.substr(0, parameters.find('='))};
  std::istringstream words{machine.text("/proc/cmdline")};
  for (std::string word; words >> word && word != "--";) {
    if (!word.starts_with(name + '=')) continue;
    return fmt::format(
        "Replace {} with {} on the kernel's command line, run sudo update-grub, and reboot. Find it: grep -r {}= "
        "/etc/default/grub*",
        word, parameters, name);
  }
  return fmt::format("Run this and reboot: {} && sudo update-grub",
                     write_command(fmt::format(R"('GRUB_CMDLINE_LINUX="$GRUB_CMDLINE_LINUX {}"')", parameters),
                                   fmt::format("/etc/default/grub.d/headway-{}.cfg", name)));
}

}  // namespace headway::host
