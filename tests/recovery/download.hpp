// A script for a download over a path of 100 ms. The test says which segments reach the client, and when; the client
// answers each at once, as RFC 2018, RFC 2883 and RFC 7323 say. Each step returns the segments that the stack sent.
#pragma once

#include <algorithm>
#include <iterator>
#include <numeric>
#include <set>
#include <vector>

#include "tests/tcp/script.hpp"

namespace headway::tcp::test {

// By index.
using Segments = std::vector<Offset>;

inline Segments range(Offset first, Offset end) {
  Segments segments(static_cast<std::size_t>(end - first));
  std::iota(segments.begin(), segments.end(), first);
  return segments;
}

inline const Segments nothing;
inline constexpr Duration rtt = 100ms;

class Download : public Script {
 protected:
  Download() { settings().pacing = false; }

  void initial_window(std::uint16_t segments) { settings().initial_window = {Policy::fixed, segments}; }

  // Segments hold 1000 bytes, with timestamps or without.
  void open(Client client = {.sack = true}) {
    if (client.timestamps) client.mss = 1012;
    client.window = 1'000'000;
    client.scale = 6;
    selective_ = client.sack;
    introduce(client);
    receive_syn();
    expect_syn_ack();
    advance(rtt);
    receive({});
  }
  Segments respond(std::size_t segments) {
    write(segments * 1000);
    return sent();
  }
  // Opens, writes and waits a round trip.
  void start(std::size_t segments, const Client& client = {.sack = true}) {
    open(client);
    respond(segments);
    advance(rtt);
  }

  // The first copy of a segment that has not yet arrived does so. Earlier copies can be lost with lose().
  Segments deliver(Offset index, TcpFlags flags = TcpFlags::ack) {
    Incoming answer{.flags = flags};
    if (index == next_ && copies_[index].front().header.timestamps)
      echo_ = copies_[index].front().header.timestamps->value;
    lose(index);
    if (index < next_ || !held_.insert(index).second) answer.sack.emplace_back(index * 1000, (index + 1) * 1000);
    while (held_.erase(next_) != 0) ++next_;
    if (held_.contains(index)) answer.sack.push_back(block_around(index));
    if (!selective_) answer.sack.clear();
    answer.ack = next_ * 1000;
    answer.echo = echo_;
    return answer_with(answer);
  }
  Segments deliver(const Segments& segments) {
    Segments all;
    for (const Offset index : segments) std::ranges::copy(deliver(index), std::back_inserter(all));
    return all;
  }
  void lose(Offset index) { copies_.at(index).pop_front(); }

  Segments answer_with(const Incoming& incoming) {
    receive(incoming);
    return sent();
  }
  Segments pass(Duration time) {
    advance(time);
    return sent();
  }
  // Nothing may be sent any sooner.
  Segments after(Duration time) {
    wait_exactly(time);
    return sent();
  }

  Segments sent() {
    Segments segments;
    for (const Sent& segment : link.sent) {
      segments.push_back(segment.offset / 1000);
      copies_[segments.back()].push_back(segment);
    }
    ignore_sent();
    return segments;
  }
  const Sent& last_copy(Offset index) { return copies_.at(index).back(); }

  const Sender& sender() { return connection().sender; }
  std::uint32_t pipe() { return sender().pipe().count(); }

 private:
  [[nodiscard]] std::pair<Offset, Offset> block_around(Offset index) const {
    Offset first = index;
    Offset end = index;
    while (held_.contains(first - 1)) --first;
    while (held_.contains(end)) ++end;
    return {first * 1000, end * 1000};
  }

  std::map<Offset, std::deque<Sent>> copies_;  // on their way
  std::set<Offset> held_;                      // beyond a gap
  Offset next_ = 0;
  std::uint32_t echo_ = 0;
  bool selective_ = true;
};

}  // namespace headway::tcp::test
