// What stands above and below the record layer and its TCP in a test: an application, and the clients' machines.
#pragma once

#include <gtest/gtest.h>

#include <deque>
#include <functional>
#include <optional>
#include <random>

#include "engine/base/ascii.hpp"
#include "engine/tls/layer.hpp"
#include "tests/handshake/client.hpp"

namespace headway::tls::test {

// The first bytes of what every download carries.
inline std::string_view body(std::size_t size) {
  static const std::string whole = [] {
    std::string bytes(4 << 20, '\0');
    std::minstd_rand random;
    for (char& byte : bytes) byte = static_cast<char>(random() >> 8U);
    return bytes;
  }();
  return std::string_view{whole}.substr(0, size);
}

// Keeps its input, and writes a body while it may, as an HTTP server does.
class Site final : public tcp::Application {
 public:
  struct Visit {
    tcp::StreamId stream{};
    std::string input;
    std::size_t appetite = SIZE_MAX;  // how much more input it takes
    std::size_t written = 0;
    std::size_t owed = 0;
    unsigned input_ends = 0;
    unsigned deadlines = 0;
    bool closed = false;
  };

  // So many more bytes of the body.
  void send(Visit& visit, std::size_t size) {
    visit.owed += size;
    while (visit.owed > 0 && transport->writable(visit.stream)) {
      const std::size_t count = std::min(visit.owed, write_size());
      const Slice slice{.bytes = as_octets(body(visit.written + count).substr(visit.written)), .pin = &pin};
      ASSERT_TRUE(transport->write(visit.stream, {&slice, 1}));
      visit.written += count;
      visit.owed -= count;
    }
    if (visit.owed > 0) transport->await_writable(visit.stream);
  }

  void on_open(tcp::StreamId stream, Instant /*now*/) override { visits.push_back({.stream = stream}); }
  std::size_t on_input(tcp::StreamId stream, ByteView bytes, Instant /*now*/) override {
    Visit& visit = live(stream);
    const std::size_t taken = std::min(visit.appetite, bytes.size());
    visit.input += as_text(bytes.first(taken));
    visit.appetite -= taken;
    last_offer = bytes;
    if (after_input) after_input(visit);
    return taken;
  }
  void on_input_end(tcp::StreamId stream, Instant /*now*/) override { ++live(stream).input_ends; }
  void on_writable(tcp::StreamId stream, Instant /*now*/) override { send(live(stream), 0); }
  void on_deadline(tcp::StreamId stream, Instant /*now*/) override { ++live(stream).deadlines; }
  void on_close(tcp::StreamId stream) override { live(stream).closed = true; }

  tcp::Transport* transport = nullptr;
  std::function<std::size_t()> write_size = [] { return 256 << 10; };
  std::function<void(Visit&)> after_input;
  std::deque<Visit> visits;  // in order of opening
  ByteView last_offer;
  Pin pin;

 private:
  Visit& live(tcp::StreamId stream) {
    for (Visit& visit : visits) {
      if (visit.stream == stream && !visit.closed) return visit;
    }
    throw std::logic_error{"a call for a stream that is not open"};
  }
};

// A client's TCP, which drops what comes out of order, and its TLS.
struct Peer {
  static constexpr std::uint16_t mss = 1400;
  static constexpr std::uint8_t scale = 2;

  explicit Peer(const Offer& offer) : tls(offer) {}

  // What the edge has sent, whether or not it arrived. A retransmission must be the same.
  void on_sent(std::size_t offset, ByteView bytes) {
    const std::size_t known = std::min(bytes.size(), sent.size() - offset);
    EXPECT_TRUE(std::ranges::equal(bytes.first(known), ByteView{sent}.subspan(offset, known)));
    sent.insert(sent.end(), bytes.begin() + static_cast<std::ptrdiff_t>(known), bytes.end());
  }

  // The lengths of the records that start at or after `offset`.
  [[nodiscard]] std::vector<std::size_t> records(std::size_t offset) const {
    std::vector<std::size_t> sizes;
    for (; offset + cipher::header_size <= sent.size(); offset += sizes.back()) {
      sizes.push_back(cipher::record_size(ByteView{sent}.subspan(offset)));
    }
    return sizes;
  }

  [[nodiscard]] bool notified() const { return (SSL_get_shutdown(tls.ssl()) & SSL_RECEIVED_SHUTDOWN) != 0; }

  Client tls;
  std::optional<cipher::Sealer> forger;  // with the client's key, for records that libssl would not send
  net::Flow flow;
  wire::Seq next;
  wire::Seq acknowledged;
  wire::Seq first_received;
  Octets sent;
  std::vector<std::size_t> segments;  // the length of each that had data
  std::size_t received = 0;
  std::size_t decrypted = 0;  // of `received`
  std::size_t window_edge = 0;
  std::size_t window = 0;  // beyond what it has read
  std::size_t handshake_size = 0;
  std::string data;
  bool owes_ack = false;
  bool silent = false;  // it sends nothing by itself
  bool reads = true;
  bool finished = false;
  bool reset = false;
};

}  // namespace headway::tls::test
