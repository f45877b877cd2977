#include "bench/desk/load.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <stdexcept>
#include <vector>

namespace headway::desk {
namespace {

// With the request line and Host, 500 bytes.
constexpr std::string_view browser_fields =
    "Connection: keep-alive\r\n"
    "sec-ch-ua-platform: \"Linux\"\r\n"
    "User-Agent: Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/131.0.0.0 "
    "Safari/537.36\r\n"
    "sec-ch-ua-mobile: ?0\r\n"
    "Accept: image/avif,image/webp,image/apng,image/svg+xml,image/*,*/*;q=0.8\r\n"
    "Sec-Fetch-Site: same-origin\r\n"
    "Sec-Fetch-Mode: no-cors\r\n"
    "Sec-Fetch-Dest: image\r\n"
    "Referer: http://edge.test/news/a/\r\n"
    "Accept-Encoding: gzip, deflate, br, zstd\r\n"
    "Accept-Language: en-GB,en;q=0.9\r\n";

Load downloads(Load load) {
  load.unit = Unit::ack;
  load.connections = 16;
  load.body_size = std::size_t{1} << 20U;
  return load;
}

std::vector<Load> all_loads() {
  using tcp::Congestion;
  return {
      {.name = "hit", .summary = "a 1 KB cache hit, on 256 keep-alive connections"},
      {.name = "browser",
       .summary = "the same with a 500-byte request, SACK and timestamps, over 10,000 objects",
       .objects = 10'000,
       .fields = browser_fields,
       .sack_and_timestamps = true},
      {.name = "crowd", .summary = "the first on 100,000 connections", .connections = 100'000},
      {.name = "connect",
       .summary = "the first with one request for each connection",
       .fields = "Connection: close\r\n",
       .keep_alive = false},
      {.name = "cookies", .summary = "SYNs, answered with cookies", .unit = Unit::syn, .sack_and_timestamps = true},
      downloads({.name = "reno", .summary = "1 MB bodies, on 16 connections", .congestion = Congestion::reno}),
      downloads({.name = "cubic",
                 .summary = "the same with CUBIC, SACK and timestamps",
                 .sack_and_timestamps = true,
                 .congestion = Congestion::cubic}),
      downloads({.name = "bbr",
                 .summary = "the same with BBR, SACK and timestamps",
                 .sack_and_timestamps = true,
                 .congestion = Congestion::bbr}),
      downloads({.name = "tls",
                 .summary = "reno's bodies over TLS 1.3 with AES-128-GCM",
                 .tls = true,
                 .congestion = Congestion::reno}),
  };
}

}  // namespace

std::string_view name_of(Unit unit) {
  static constexpr auto names = std::to_array<std::string_view>({"request", "ACK", "SYN"});
  return names.at(static_cast<std::size_t>(unit));
}

Load parse_load(std::string_view text) {
  const auto unknown = [&] { return std::invalid_argument{fmt::format(R"(no load "{}"; --help lists them)", text)}; };
  const std::vector<Load> loads = all_loads();
  const auto found = std::ranges::find(loads, text.substr(0, text.find('+')), &Load::name);
  if (found == loads.end()) throw unknown();

  Load load = *found;
  for (std::string_view rest = text.substr(load.name.size()); !rest.empty();) {
    const std::string_view suffix = rest.substr(0, rest.find('+', 1));
    if (suffix == "+nic") {
      load.offloads = true;
    } else if (suffix == "+pair") {
      load.workers = 2;
    } else {
      throw unknown();
    }
    rest.remove_prefix(suffix.size());
  }
  load.name = text;
  return load;
}

std::string describe_loads() {
  std::string text = "Loads:\n";
  for (const Load& load : all_loads()) text += fmt::format("  {:11}{}\n", load.name, load.summary);
  return text +
         "  LOAD+nic   on a port that offloads checksums and segmentation; otherwise it has none, like memif\n"
         "  LOAD+pair  on each of two workers, which share one store\n";
}

}  // namespace headway::desk
