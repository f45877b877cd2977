#include "bench/gen/workload.hpp"

#include <fmt/format.h>
#include <sys/stat.h>

#include <algorithm>
#include <charconv>
#include <fstream>
#include <sstream>
#include <stdexcept>

namespace headway::gen {
namespace {

void require(bool condition, const std::string& complaint) {
  if (!condition) throw std::invalid_argument(complaint);
}

bool is_one_line(std::string_view text) {
  return text.find_first_of("\r\n") == std::string_view::npos;
}

bool is_path(std::string_view text) {
  return text.starts_with('/') && text.find_first_of(" \r\n") == std::string_view::npos;
}

void check(const HttpSettings& settings) {
  const Addressing& addressing = settings.addressing;
  const std::uint32_t needed = ((settings.connections - 1) / ports_per_address) + 1;
  require(needed <= addressing.sources.count,
          fmt::format("{} connections need {} source addresses: give --source {}-{}", settings.connections, needed,
                      to_string(addressing.sources.first), to_string(addressing.sources.first + needed - 1)));
  require(!addressing.sources.contains(addressing.target.address), "--source includes the target's address");
  require(!addressing.gateway || !addressing.sources.contains(*addressing.gateway), "--source includes the gateway");
  require(!settings.hold || settings.requests_per_connection == 0,
          "--hold keeps each connection open, and --requests-per-connection closes it: give only one");
  require(!settings.open_loop || settings.rate != 0, "--open-loop needs a --rate");
  require(!settings.paths.empty(), "--path needs at least one path");
  require(is_one_line(settings.host), "--host must be one line");
  for (const std::string& header : settings.headers) {
    require(is_one_line(header) && header.find(':') != std::string::npos,
            fmt::format(R"(--header "{}" must be one line, like "Accept: */*")", header));
  }
  for (const std::string& path : settings.paths) {
    require(is_path(path), fmt::format("--path \"{}\" must begin with / and have no space", path));
  }
}

Message request_for(const HttpSettings& settings, const std::string& path, bool last) {
  const std::string host = settings.host.empty() ? to_string(settings.addressing.target) : settings.host;
  std::string text = fmt::format("GET {} HTTP/1.1\r\nHost: {}\r\n", path, host);
  for (const std::string& header : settings.headers) text += header + "\r\n";
  text += last ? "Connection: close\r\n\r\n" : "\r\n";
  // A request goes out at once, so it must fit the smallest window that a server begins with.
  constexpr std::size_t longest = 8192;
  require(text.size() <= longest, fmt::format("a request of {} bytes is over the limit of {}", text.size(), longest));
  Message message{.bytes = {text.begin(), text.end()}};
  message.sum = wire::sum(message.bytes);
  return message;
}

std::string file_name_of(std::string_view path) {
  path = path.substr(0, path.find('?'));
  std::string name;
  for (; !path.empty(); path.remove_prefix(1)) {
    std::uint8_t byte = 0;
    const bool escape = path.size() >= 3 && path[0] == '%' &&
                        std::from_chars(path.begin() + 1, path.begin() + 3, byte, 16).ptr == path.begin() + 3;
    name += escape ? static_cast<char>(byte) : path[0];
    if (escape) path.remove_prefix(2);
  }
  return name.ends_with('/') ? name + "index.html" : name;
}

std::string read_file(const std::string& name, std::string_view option) {
  struct stat status{};
  const bool regular = stat(name.c_str(), &status) == 0 && S_ISREG(status.st_mode);
  std::string content(regular ? static_cast<std::size_t>(status.st_size) : 0, '\0');
  require(regular && std::ifstream(name, std::ios::binary).read(content.data(), status.st_size).good(),
          fmt::format("{}: cannot read the file {}", option, name));
  return content;
}

std::vector<std::string> read_paths(const std::string& name) {
  std::vector<std::string> paths;
  std::istringstream lines(read_file(name, "--paths"));
  std::size_t number = 1;
  for (std::string line; std::getline(lines, line); ++number) {
    if (line.ends_with('\r')) line.pop_back();
    if (line.empty()) continue;
    require(is_path(line), fmt::format("{}:{}: a path must begin with / and have no space", name, number));
    paths.push_back(line);
  }
  require(!paths.empty(), fmt::format("--paths: there is no path in {}", name));
  return paths;
}

}  // namespace

Workload::Workload(HttpSettings wanted) : settings(std::move(wanted)) {
  check(settings);
  const AddressRange& own = settings.addressing.sources;
  require(settings.flood_rate == 0 || !(flood_sources_beside_http.contains(own.first) ||
                                        flood_sources_beside_http.contains(own.first + own.count - 1)),
          "--flood-rate sends from 198.19.0.0/16, so --source must lie outside it");
  for (const std::string& path : settings.paths_file.empty() ? settings.paths : read_paths(settings.paths_file)) {
    Resource& resource = resources.emplace_back(Resource{
        .request = request_for(settings, path, false),
        .last_request = request_for(settings, path, true),
        .status = settings.status,
        .length = settings.length,
    });
    if (settings.verify.empty()) continue;
    const std::size_t size =
        resource.content.emplace(read_file(settings.verify + file_name_of(path), "--verify")).size();
    require(settings.length.value_or(size) == size,
            fmt::format("--length differs from the {} bytes of {}", size, path));
    resource.length = size;
  }
}

}  // namespace headway::gen
