// The model client against the RFCs' own examples, since every result rests on it.
#include "bench/sim/client.hpp"

#include <gtest/gtest.h>

namespace headway::sim {
namespace {

using namespace std::chrono_literals;
using wire::TcpFlags;

class ModelClient : public testing::Test {
 protected:
  // The server's numbers are those of the stream.
  void connect() {
    client.connect_at(now);
    client.on_deadline(now);
    const wire::TcpHeader syn = outbox.back().header;
    client.receive({.header = {.seq = wire::Seq{~0U},
                               .ack = syn.seq + Bytes{1},
                               .flags = TcpFlags::syn | TcpFlags::ack | (syn.flags & TcpFlags::ece),
                               .sack_permitted = syn.sack_permitted,
                               .timestamps = syn.timestamps}},
                   now);
  }

  // Returns the ACK that answers at once, if any, as in "3000 3500-4000 ece".
  std::string deliver(std::uint32_t start, std::uint32_t end, wire::Ecn ecn = {}, TcpFlags flags = {}) {
    outbox.clear();
    client.receive({.header = {.seq = wire::Seq{start}, .flags = flags, .timestamps = {{.value = ++clock}}},
                    .size = Bytes{end - start},
                    .ecn = ecn},
                   now);
    if (outbox.empty()) return "";
    const wire::TcpHeader& header = outbox.back().header;
    std::string text = std::to_string(header.ack.value());
    for (const auto [left, right] : header.sack) {
      text += ' ' + std::to_string(left.value()) + '-' + std::to_string(right.value());
    }
    return header.has(TcpFlags::ece) ? text + " ece" : text;
  }

  Fetch fetch{.responses = {100'000}};
  FetchResult result;
  std::vector<Packet> outbox;
  Client client{0, fetch, result, outbox, 1};
  Instant now;
  std::uint32_t clock = 100;
};

// RFC 5681 §4.2, and RFC 7323 §4.3: a delayed ACK echoes the earlier segment.
TEST_F(ModelClient, AcknowledgesEverySecondSegmentOrAfterItsDelay) {
  connect();
  EXPECT_EQ(deliver(0, 500), "");
  EXPECT_EQ(deliver(500, 1000), "1000");
  EXPECT_EQ(outbox.back().header.timestamps->echo, 101U);
  EXPECT_EQ(deliver(1000, 1500), "");
  EXPECT_EQ(client.deadline(), now + 40ms);
}

// RFC 2018 §7, case 3.
TEST_F(ModelClient, ReportsTheLatestBlockFirst) {
  connect();
  deliver(0, 5500);
  EXPECT_EQ(deliver(6000, 6500), "5500 6000-6500");
  EXPECT_EQ(deliver(7000, 7500), "5500 7000-7500 6000-6500");
  EXPECT_EQ(deliver(8000, 8500), "5500 8000-8500 7000-7500 6000-6500");
  EXPECT_EQ(deliver(6500, 7000), "5500 6000-7500 8000-8500");
  EXPECT_EQ(deliver(5500, 6000), "7500 8000-8500");
}

// RFC 2883 §4.1.1 to §4.1.3.
TEST_F(ModelClient, ReportsEachDuplicateOnce) {
  connect();
  deliver(0, 4000);
  EXPECT_EQ(deliver(3000, 3500), "4000 3000-3500");
  EXPECT_EQ(deliver(4500, 5000), "4000 4500-5000");
  EXPECT_EQ(deliver(3000, 3500), "4000 3000-3500 4500-5000");
  EXPECT_EQ(deliver(5000, 5500), "4000 4500-5500");
  EXPECT_EQ(deliver(5000, 5500), "4000 5000-5500 4500-5500");
  EXPECT_EQ(result.duplicates, 3U);
}

TEST_F(ModelClient, SendsNoBlocksWithoutSack) {
  fetch.receiver.sack = false;
  connect();
  EXPECT_EQ(deliver(500, 1000), "0");
  EXPECT_EQ(deliver(0, 500), "1000");
}

// RFC 3168 §6.1.3.
TEST_F(ModelClient, EchoesAMarkUntilTheWindowIsReduced) {
  fetch.receiver.ecn = true;
  fetch.receiver.ack_every = 1;
  connect();
  EXPECT_EQ(deliver(0, 500, wire::Ecn::ce), "500 ece");
  EXPECT_EQ(deliver(500, 1000, wire::Ecn::ect0), "1000 ece");
  EXPECT_EQ(deliver(1000, 1500, wire::Ecn::ce, TcpFlags::cwr), "1500 ece");
  EXPECT_EQ(deliver(1500, 2000, wire::Ecn::ect0, TcpFlags::cwr), "2000");
}

TEST_F(ModelClient, RenegesOnWhatItHasReported) {
  fetch.misbehaviour.reneging = 100;
  connect();
  EXPECT_EQ(deliver(500, 1000), "0 500-1000");
  deliver(0, 500);
  EXPECT_EQ(result.received, 500);
}

}  // namespace
}  // namespace headway::sim
