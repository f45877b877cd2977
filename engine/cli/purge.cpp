#include "engine/cli/purge.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

namespace headway::cli {

void Purge::add_options(CLI::App& command) {
  command.add_option("url", url_, "Purge this URL")->type_name("URL");
  command.add_option("--prefix", prefix_, "Purge every URL that starts with this one")->type_name("URL");
  command.add_option("--site", site_, "Purge the site that has this in its hosts")->type_name("HOST");
}

void Purge::run(const Remote& edge) const {
  std::string request = name();
  std::size_t subjects = 0;
  for (const auto& [scope, subject] : {std::pair{"url", url_}, {"prefix", prefix_}, {"site", site_}}) {
    if (subject.empty()) continue;
    if (std::ranges::any_of(subject, [](unsigned char c) { return c <= ' '; })) {
      throw CLI::ValidationError{"a URL or a host has no spaces or control characters; write a space as %20"};
    }
    request += fmt::format(" {} {}", scope, subject);
    ++subjects;
  }
  if (subjects != 1) throw CLI::ValidationError{"purge takes exactly one of URL, --prefix URL and --site HOST"};
  edge.show(request);
}

}  // namespace headway::cli
