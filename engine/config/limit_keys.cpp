#include "engine/config/limit_keys.hpp"

#include <fmt/core.h>

#include <chrono>

#include "engine/config/quantity.hpp"

namespace headway::config {
namespace {

constexpr std::uint64_t kib = 1024;
constexpr std::uint64_t mib = 1024 * kib;
constexpr std::uint64_t gib = 1024 * mib;

// The kinds of value. Each has its range, and reads and prints a member.

struct Count {
  std::uint32_t least;
  std::uint32_t most;

  template <typename Integer>
  void read(const Value& value, Integer& member) const {
    member = static_cast<Integer>(value.integer(least, most));
  }
  void read(const Value& value, Bytes& member) const { member = Bytes{value.integer(least, most)}; }
  static std::string print(std::uint64_t member) { return std::to_string(member); }
  static std::string print(Bytes member) { return print(member.count()); }
};

struct Size {
  std::uint64_t least;
  std::uint64_t most;
  std::uint64_t unit = 1;  // that the member counts; a size is rounded down to it

  template <typename Integer>
  void read(const Value& value, Integer& member) const {
    member = static_cast<Integer>(read_size(value, least, most) / unit);
  }
  void read(const Value& value, Bytes& member) const {
    member = Bytes{static_cast<std::uint32_t>(read_size(value, least, most))};
  }
  [[nodiscard]] std::string print(std::uint64_t member) const { return in_quotes(size_text(member * unit)); }
  [[nodiscard]] std::string print(Bytes member) const { return print(member.count()); }
};

struct Timeout {
  Duration least = std::chrono::milliseconds{100};
  Duration most = std::chrono::hours{24};

  void read(const Value& value, Duration& member) const { member = read_duration(value, least, most); }
  static std::string print(Duration member) { return in_quotes(duration_text(member)); }
};

// Calls `key(name, member, kind)` for each.
template <typename Visitor>
void for_each_limit(Limits& limits, Visitor key) {
  constexpr std::uint32_t many = 1U << 29U;
  constexpr std::uint32_t million = 1U << 20U;
  using std::chrono::seconds;
  using tcp::ReceiveBuffer;
  key("neighbours", limits.net.neighbours, Count{16, million});
  key("neighbour_requests", limits.net.neighbour_requests, Count{1, 65'536});
  key("echo_rate", limits.net.echo_rate, Count{1, million});
  key("half_open", limits.tcp.half_open, Count{0, million});
  key("tcp_handshake_timeout", limits.tcp.handshake_timeout, Timeout{seconds{1}, seconds{600}});
  key("challenge_rate", limits.tcp.challenge_rate, Count{1, 255});
  key("reset_rate", limits.tcp.reset_rate, Count{1, million});
  key("min_mss", limits.tcp.min_mss, Count{64, 1220});
  key("min_path_mtu", limits.tcp.min_path_mtu, Count{576, 1500});
  key("prefix_connections", limits.tcp.prefix_connections, Count{1, many});
  key("reassembly", limits.tcp.reassembly, Size{4 * kib, ReceiveBuffer::capacity.count()});
  key("reassembly_memory", limits.tcp.receive_pages, Size{64 * kib, 64 * gib, ReceiveBuffer::page_size});
  key("scoreboard", limits.tcp.scoreboard, Count{4, many});
  key("scoreboard_records", limits.tcp.scoreboard_records, Count{1, many});
  key("send_pieces", limits.tcp.send_pieces, Count{64, many});
  key("tls_handshakes", limits.tls.handshakes, Count{1, million});
  key("tls_handshake_timeout", limits.tls.handshake_timeout, Timeout{});
  key("tls_input_memory", limits.tls.input_memory, Size{mib, 64 * gib});
  key("request_line", limits.http.request_line, Size{256, http::max_request_line});
  key("request_head", limits.http.head, Size{kib, http::max_head});
  key("request_fields", limits.http.fields, Count{8, http::max_fields});
  key("request_body", limits.http.body, Size{0, 16 * kib * gib});
  key("pipeline_depth", limits.http.pipeline_depth, Count{1, 32'768});
  key("request_timeout", limits.http.request_time, Timeout{});
  key("idle_timeout", limits.http.idle_time, Timeout{});
  key("stall_timeout", limits.http.stall_time, Timeout{});
  key("least_progress", limits.http.least_progress, Size{1, 16 * kib});
  key("http2_streams", limits.http2.streams, Count{1, 512});
  key("http2_memory", limits.http2.memory, Size{16 * mib, 64 * gib});
}

}  // namespace

Words limit_key_names() {
  Words names;
  Limits any;
  for_each_limit(any, [&](std::string_view name, auto& /*member*/, auto /*kind*/) { names.push_back(name); });
  return names;
}

Limits read_limit_keys(const Value* table, std::uint32_t connections) {
  Limits limits{.tcp = tcp::Limits::for_connections(connections), .tls = {.connections = connections}};
  for_each_limit(limits, [&](std::string_view name, auto& member, auto kind) {
    if (const Value* value = table != nullptr ? table->find(name) : nullptr) kind.read(*value, member);
  });
  limits.http2.follow(limits.http);
  return limits;
}

std::string print_limit_keys(Limits limits) {
  std::string text;
  for_each_limit(limits, [&](std::string_view name, auto& member, auto kind) {
    text += fmt::format("{} = {}\n", name, kind.print(member));
  });
  return text;
}

}  // namespace headway::config
