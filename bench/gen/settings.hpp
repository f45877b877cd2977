// What each mode is told to do. Plain values.
#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "bench/path/settings.hpp"
#include "engine/base/units.hpp"

namespace headway::gen {

// In host order, so that addresses can be counted through.
using Ipv4 = std::uint32_t;

struct Endpoint {
  Ipv4 address = 0;
  std::uint16_t port = 80;
};

struct AddressRange {
  Ipv4 first = 0;
  std::uint32_t count = 1;

  [[nodiscard]] bool contains(Ipv4 address) const { return address - first < count; }
};

// Each throws std::invalid_argument.
Ipv4 parse_address(std::string_view text);
Endpoint parse_endpoint(std::string_view text);  // "198.18.0.1" or "198.18.0.1:8080"
// "198.18.0.2", "198.18.0.2-198.18.0.33" or "198.18.1.0/24", of at most `most` addresses.
AddressRange parse_range(std::string_view text, std::uint32_t most = 4096);

std::string to_string(Ipv4 address);
std::string to_string(const AddressRange& range);
std::string to_string(const Endpoint& endpoint);  // as a Host field has it

struct Addressing {
  Endpoint target;
  AddressRange sources;
  std::optional<Ipv4> gateway;
  std::uint16_t mtu = 1500;
};

// RFC 2544 §C.2.2 sets 198.18.0.0/15 aside for benchmarks.
inline constexpr AddressRange benchmarking_block{.first = 0xc612'0000, .count = 1U << 17U};
inline constexpr AddressRange flood_sources_beside_http{.first = 0xc613'0000, .count = 1U << 16U};  // its upper half

// What a SYN offers besides its MSS and window scale, or what the server has agreed to.
struct TcpExtensions {
  bool sack = false;
  bool timestamps = false;
};

struct HttpSettings {
  Addressing addressing;
  TcpExtensions extensions;

  // Zero stands for no limit.
  std::uint32_t connections = 64;
  std::uint32_t requests_per_connection = 0;
  std::uint64_t rate = 0;  // requests a second
  std::uint64_t requests = 0;
  Duration duration{};
  Duration warmup{};
  Duration timeout = std::chrono::seconds{5};
  bool hold = false;
  bool open_loop = false;
  std::uint64_t flood_rate = 0;  // SYNs a second, from flood_sources_beside_http; zero is none

  std::vector<std::string> paths{"/"};
  std::string paths_file;  // takes the place of `paths`
  std::string host;        // the target when empty
  std::vector<std::string> headers;

  unsigned status = 200;
  std::optional<std::uint64_t> length;
  std::string verify;  // a folder with the files that the paths name
};

struct FloodSettings {
  Addressing addressing{.sources = benchmarking_block};
  Ipv4 address = benchmarking_block.first + 254;  // our own on the link, and the only one that answers ARP

  // Zero stands for no limit.
  std::uint64_t rate = 0;  // SYNs a second
  std::uint64_t count = 0;
  Duration duration = std::chrono::seconds{10};
  Duration warmup{};
  Duration timeout = std::chrono::seconds{5};
  bool linux_options = true;
};

struct LinkSettings {
  path::TwoWay path;
  Duration poll_period = std::chrono::microseconds{100};  // zero never sleeps
  Duration duration{};                                    // zero is no limit

  // Fixed once the ports are open.
  std::uint16_t mtu = 1500;
  std::uint32_t buffers = 32'768;
};

inline constexpr std::uint32_t first_source_port = 1024;
inline constexpr std::uint32_t ports_per_address = 65536 - first_source_port;

}  // namespace headway::gen
