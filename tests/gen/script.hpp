// Plays the server against an HttpLoad, in virtual time. Sequence numbers count from the first byte of data.
#pragma once

#include <gtest/gtest.h>

#include <chrono>
#include <deque>
#include <memory>
#include <string>
#include <vector>

#include "bench/gen/http_load.hpp"
#include "engine/wire/write.hpp"

namespace headway::gen::test {

using namespace std::chrono_literals;
using wire::TcpFlags;
using Frame = std::vector<std::uint8_t>;

inline ByteView view_of(std::string_view text) {
  return {reinterpret_cast<const std::uint8_t*>(text.data()), text.size()};
}

inline constexpr wire::MacAddress client_mac{{2, 0, 0, 0, 0, 2}};
inline constexpr wire::MacAddress server_mac{{2, 0, 0, 0, 0, 1}};

struct Sent {
  wire::Envelope envelope;
  wire::TcpHeader header;
  std::string data;
};

class Wire final : public FrameSink {
 public:
  MutableBytes add(std::size_t size) override { return frames.emplace_back(size); }
  [[nodiscard]] bool ready() const override { return !blocked; }

  std::deque<Frame> frames;
  bool blocked = false;
};

class Script : public ::testing::Test {
 protected:
  // Just short of the wrap.
  static constexpr wire::Seq server_start{0xffff'fff0};

  void start() {
    load_ = std::make_unique<HttpLoad>(Workload{settings_}, client_mac, wire_, stats_);
    turn();
  }

  void start_resolved() {
    start();
    wire_.frames.clear();
    turn({arp(2, 1, 100)});
  }

  // Returns the first request.
  Sent start_connected(std::uint16_t mss = 1460) {
    start_resolved();
    accept(take(), mss);
    return take();
  }

  void accept(const Sent& syn, std::uint16_t mss = 1460) {
    syn_ = syn;
    acknowledged_ = syn.header.seq + Bytes{1};
    turn({segment(-1, "", TcpFlags::syn | TcpFlags::ack, mss)});
  }

  void turn(const std::vector<Frame>& frames = {}) {
    load_->begin_turn(now_);
    for (const Frame& frame : frames) load_->receive(frame, {});
    load_->end_turn();
  }

  void wait(Duration time) {
    for (const Instant end = now_ + time; now_ < end; turn()) now_ += 1ms;
  }

  // Between hosts of 198.18.0.0/24.
  static Frame arp(std::uint8_t operation, std::uint8_t from, std::uint8_t to) {
    return {2,         0, 0, 0, 0, 2, 2, 0,   0,  0, 0,    1, 8, 6, 0, 1, 8, 0,   6,  4, 0,
            operation, 2, 0, 0, 0, 0, 1, 198, 18, 0, from, 0, 0, 0, 0, 0, 0, 198, 18, 0, to};
  }

  // On the connection accepted last. It acknowledges all that has been taken.
  [[nodiscard]] Frame segment(int offset, std::string_view data, TcpFlags flags = TcpFlags::ack,
                              std::optional<std::uint16_t> mss = {}) const {
    const wire::TcpHeader header{
        .source_port = syn_.header.destination_port,
        .destination_port = syn_.header.source_port,
        .seq = server_start + Bytes{static_cast<std::uint32_t>(offset)},
        .ack = acknowledged_,
        .flags = flags,
        .mss = mss,
        .sack_permitted = mss && server_permits_sack_,
        .timestamps = server_timestamps_,
    };
    const wire::Envelope back{syn_.envelope.destination, syn_.envelope.source, server_mac, client_mac};
    Frame frame(wire::headers_size(wire::Family::v4, header) + data.size());
    const auto size = wire::write_tcp_headers(frame, back, header, {size_of(view_of(data)), wire::sum(view_of(data))});
    std::ranges::copy(data, frame.data() + size);
    return frame;
  }

  // The oldest frame sent, which must be TCP with right checksums.
  Sent take() {
    if (wire_.frames.empty()) throw std::runtime_error("nothing was sent");
    const Frame frame = wire_.frames.front();
    wire_.frames.pop_front();
    wire::Packet packet;
    Sent sent;
    ByteView data;
    EXPECT_EQ(wire::parse_frame(frame, {}, packet), wire::accepted);
    EXPECT_EQ(wire::parse_tcp(packet, {}, sent.header, data), wire::accepted);
    sent.envelope = static_cast<const wire::Envelope&>(packet);
    sent.data.assign(data.begin(), data.end());
    if (sent.header.seq == acknowledged_ && sent.header.source_port == syn_.header.source_port) {
      acknowledged_ += size_of(data) + Bytes{sent.header.has(TcpFlags::fin) ? 1U : 0U};
    }
    return sent;
  }

  static std::uint32_t ack_of(const Sent& sent) { return (sent.header.ack - server_start).count(); }
  [[nodiscard]] bool silent() const { return wire_.frames.empty(); }

  HttpSettings settings_{
      .addressing = {.target = parse_endpoint("198.18.0.1"), .sources = parse_range("198.18.0.100-198.18.0.101")},
      .connections = 1,
  };
  bool server_permits_sack_ = false;
  std::optional<wire::Timestamps> server_timestamps_;
  Instant now_{1h};
  Wire wire_;
  Stats stats_;
  std::unique_ptr<Load> load_;
  Sent syn_;
  wire::Seq acknowledged_;
};

}  // namespace headway::gen::test
