#include "engine/config/access_log_keys.hpp"

#include <fmt/core.h>

#include <filesystem>

#include "engine/config/site.hpp"

namespace headway::config {
namespace {

// In the order of the enum.
Words access_log_formats() {
  return {"combined", "json"};
}

// Whether the edge may write there shows only when it opens the file: a check may be run by another user.
std::string read_access_log_path(const Value& value, const std::string& dir) {
  const std::string& text = value.text(R"("/var/log/headway/access.log")");
  if (text == "-") return text;
  const std::filesystem::path path = path_from(dir, text);
  std::error_code ignored;
  if (std::filesystem::is_directory(path, ignored)) {
    value.refuse(fmt::format(R"({} is a folder; name a file, or "-" for standard output)", in_quotes(path.string())));
  }
  if (std::filesystem::status(path.parent_path(), ignored).type() == std::filesystem::file_type::not_found) {
    value.refuse(fmt::format("there is no folder {}; create it, for the edge's user to write in",
                             in_quotes(path.parent_path().string())));
  }
  return path;
}

}  // namespace

http::access::Settings read_access_log_keys(const Value& top, const std::string& dir) {
  http::access::Settings settings;
  if (const Value* value = top.find("access_log")) settings.path = read_access_log_path(*value, dir);
  if (const Value* value = top.find("access_log_format")) {
    settings.format = static_cast<http::access::Format>(value->choice(access_log_formats()));
  }
  return settings;
}

std::string print_access_log_keys(const http::access::Settings& settings) {
  if (settings == http::access::Settings{}) return "";
  const std::string path = settings.path ? fmt::format("access_log = {}\n", in_quotes(*settings.path)) : "";
  return fmt::format("{}access_log_format = \"{}\"\n", path,
                     access_log_formats().at(static_cast<std::size_t>(settings.format)));
}

}  // namespace headway::config
