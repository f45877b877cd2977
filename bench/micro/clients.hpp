// The clients and the application of the TCP benchmarks.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "engine/tcp/stack.hpp"

namespace headway::tcp {

inline constexpr std::uint16_t client_mss = 1460;

// Clients are numbered, 16 to an address of 198.19.0.0/16.
inline net::Flow client_flow(std::uint32_t client) {
  const std::array<std::uint8_t, 4> octets{198, 19, static_cast<std::uint8_t>(client >> 12U),
                                           static_cast<std::uint8_t>(client >> 4U)};
  return {.remote = wire::IpAddress::v4(octets),
          .remote_port = static_cast<std::uint16_t>(40'000 + client % 16),
          .local_port = 80};
}

inline std::uint32_t client_of(const net::Flow& flow) {
  return (flow.remote.bytes[14] * 256U + flow.remote.bytes[15]) * 16 + flow.remote_port % 16U;
}

// An endless download for each client.
class EndlessBodies final : public Application {
 public:
  explicit EndlessBodies(Stack& stack) : stack_(stack) { stack.serve(*this); }

  void on_open(StreamId stream, Instant now) override { on_writable(stream, now); }
  void on_writable(StreamId stream, Instant /*now*/) override {
    const Slice slice{.bytes = body_, .pin = &pin_};
    if (stack_.write(stream, {&slice, 1})) stack_.await_writable(stream);
  }
  std::size_t on_input(StreamId /*stream*/, ByteView bytes, Instant /*now*/) override { return bytes.size(); }
  void on_input_end(StreamId /*stream*/, Instant /*now*/) override {}
  void on_deadline(StreamId /*stream*/, Instant /*now*/) override {}
  void on_close(StreamId /*stream*/) override {}

 private:
  Stack& stack_;
  std::vector<std::uint8_t> body_ = std::vector<std::uint8_t>(65'536, 'x');
  Pin pin_;
};

}  // namespace headway::tcp
