// One worker's Interface in virtual time, with a record of all that it puts out.
#pragma once

#include <gmock/gmock.h>

#include <chrono>
#include <string>
#include <utility>
#include <vector>

#include "engine/net/interface.hpp"
#include "engine/wire/parse.hpp"
#include "tests/wire/support.hpp"

namespace headway::net {

using namespace std::chrono_literals;
using namespace wire;
using testing::ElementsAre;
using testing::IsEmpty;
using Status = Resolution::Status;

inline Prefix prefix(std::string_view text) {
  return Prefix::parse(text).value();
}

// The port that make_frames.py has in mind.
inline InterfaceSettings usual_settings() {
  return {.mac = our_mac,
          .addresses = {prefix("198.18.0.1/24"), prefix("2001:db8::1/64")},
          .gateways = {ip("198.18.0.254"), ip("fe80::fe")},
          .key = 0x1234'5678'9abc'def0};
}

class Station : public Output {
 public:
  explicit Station(const InterfaceSettings& settings = usual_settings()) : interface(settings, *this) {}

  Verdict receive(const Frame& frame) {
    Packet packet;
    const Verdict verdict = parse_frame(frame, {}, packet);
    return verdict.dropped() ? verdict : interface.receive(packet, now);
  }
  Verdict receive(std::string_view hex) { return receive(from_hex(hex)); }
  void accept(std::string_view hex) { ASSERT_EQ(receive(hex), accepted) << hex; }

  void wait(Duration time) {
    const Instant end = now + time;
    while (now < end) {
      now = std::min(end, now + 100ms);
      interface.poll(now);
    }
  }

  Resolution resolve(const IpAddress& remote) { return interface.resolve(remote, now); }
  std::optional<MacAddress> mac_for(const IpAddress& remote) {
    const Resolution resolution = resolve(remote);
    return resolution.status == Status::ready ? std::optional{resolution.mac} : std::nullopt;
  }

  // The frames sent since the last call.
  std::vector<std::string> sent() { return std::exchange(sent_, {}); }

  void relay_to(Station& other) {
    for (const NeighbourReport& report : std::exchange(shared, {})) other.interface.learn(report, other.now);
  }

  Instant now{1h};
  std::vector<NeighbourReport> shared;
  std::vector<std::pair<IpAddress, MacAddress>> resolutions;
  std::vector<IpAddress> failures;
  std::vector<TooBig> too_bigs;
  Interface interface;

 private:
  void transmit(ByteView frame) override { sent_.push_back(to_hex(frame)); }
  void share(const NeighbourReport& report) override { shared.push_back(report); }
  void resolved(const IpAddress& next_hop, const MacAddress& mac) override { resolutions.emplace_back(next_hop, mac); }
  void resolution_failed(const IpAddress& next_hop) override { failures.push_back(next_hop); }
  void too_big(const TooBig& message) override { too_bigs.push_back(message); }

  std::vector<std::string> sent_;
};

}  // namespace headway::net
