#include "engine/cli/verb.hpp"

#include <fmt/core.h>

#include <stdexcept>

#include "engine/cli/output.hpp"
#include "engine/config/config.hpp"
#include "engine/control/client.hpp"

namespace headway::cli {

Remote::Remote(const std::string& dir, control::Format format) : endpoint_{.dir = dir}, format_(format) {
  try {
    endpoint_.path = config::load_control(dir);
  } catch (const config::Error& error) {
    unreadable_ = error.what();  // the edge may be running all the same, with its socket in the usual place
  }
}

std::string Remote::ask(std::string_view request) const {
  try {
    return control::ask(endpoint_, request);
  } catch (const std::runtime_error& error) {
    if (unreadable_.empty()) throw;
    throw std::runtime_error{fmt::format("{} ({})", error.what(), unreadable_)};
  }
}

void Remote::show(std::string_view request) const {
  print(control::render(request.substr(0, request.find(' ')), ask(request), format_));
}

}  // namespace headway::cli
