// What is sent when: the client's windows (RFC 9113 §6.9), the transport's room, and priorities (RFC 9218).
#include "tests/h2/rig.hpp"

namespace headway::http::v2 {
namespace {

using testing::ElementsAre;

class Http2Scheduling : public Http2 {
 protected:
  Http2Scheduling() { keep({.body = large_}); }

  static std::string download(std::uint32_t stream, const std::string& priority = "") {
    return headers(stream, priority.empty() ? for_origin() : for_origin({{"priority", priority}}));
  }

  // The stream of each run of DATA frames.
  static std::vector<std::uint32_t> runs(Client& client) {
    std::vector<std::uint32_t> order;
    std::ranges::unique_copy(client.data_order, std::back_inserter(order));
    return order;
  }
  std::vector<std::uint32_t> runs(const std::string& frames) { return runs(tell(open(), frames)); }

  static constexpr std::size_t frames_each = 25;
};

TEST_F(Http2Scheduling, BothWindowsAreKeptTo) {
  Client& client = tell(greet(), setting(4, 0) + download(1));
  EXPECT_EQ(client[1].status(), "200");
  EXPECT_EQ(client[1].body.size(), 0U);
  EXPECT_EQ(tell(client, setting(4, 1000))[1].body.size(), 1000U);
  EXPECT_EQ(tell(client, setting(4, 400) + window_update(1, 601))[1].body.size(), 1001U);  // from below zero
  EXPECT_EQ(tell(client, window_update(1, 400'000))[1].body.size(), 65'535U);
  EXPECT_TRUE(tell(client, window_update(0, 400'000 - 65'535))[1].ended);
  EXPECT_TRUE(client[1].body == large_);
}

TEST_F(Http2Scheduling, AStreamWithNoWindowHoldsUpNoOther) {
  Client& client = tell(greet(), window_update(0, 1'000'000) + download(1, "u=0"));
  EXPECT_EQ(tell(client, headers(3, for_file()))[3].body, "0123456789");
}

TEST_F(Http2Scheduling, AnUrgentStreamWaitsOnlyForWhatTheWindowHasTaken) {
  Client& client = open();
  client.peer.reading = false;
  tell(client, download(1, "u=5"));
  EXPECT_LT(client.peer.queued, FakeTransport::queue_limit + 16'393);
  tell(client, download(3, "u=1"));
  read_on(client);
  EXPECT_THAT(runs(client), ElementsAre(1, 3, 1));
  EXPECT_EQ(std::ranges::find(client.data_order, 3U) - client.data_order.begin(), 8);  // 128 KiB
}

TEST_F(Http2Scheduling, UrgencyComesFirstAndThenTheOrderOfRequests) {
  EXPECT_THAT(runs(download(1, "u=7") + download(3) + download(5, "u=3") + download(7, "u=0") + download(9, "u=8")),
              ElementsAre(7, 3, 5, 9, 1));
}

TEST_F(Http2Scheduling, IncrementalStreamsTakeTurns) {
  EXPECT_GE(runs(download(1, "i") + download(3, "u=3, i=?1")).size(), frames_each);
}

TEST_F(Http2Scheduling, SoDoThoseOfAClientThatGivesNoSignal) {
  EXPECT_GE(runs(download(1) + download(3)).size(), frames_each);
  Client& client = tell(dial(), NGHTTP2_CLIENT_MAGIC + setting(9, 1) + setting(4, 400'000) + window_update(0, 800'000));
  EXPECT_THAT(runs(tell(client, download(1) + download(3))), ElementsAre(1, 3));
}

TEST_F(Http2Scheduling, AnUpdateTakesEffectAtOnce) {
  Client& client = open();
  client.peer.reading = false;
  tell(client, download(1, "u=1") + download(3, "u=2"));
  tell(client, priority_update(3, "u=0, future=\"" + std::string(100, 'x') + "\""));
  read_on(client);
  EXPECT_THAT(runs(client), ElementsAre(1, 3, 1));
}

TEST_F(Http2Scheduling, AnUpdateReplacesEveryParameterAndMayComeFirst) {
  const std::string both = download(1, "u=2") + download(3, "u=1");
  EXPECT_THAT(runs(both), ElementsAre(3, 1));
  EXPECT_THAT(runs(priority_update(1, "u=7") + priority_update(1, "u=0") + both), ElementsAre(1, 3));
  for (const char* value : {"", "u=9", "u=-1", "u=0.0", "u=0, u=x"}) {
    EXPECT_THAT(runs(both + priority_update(3, value)), ElementsAre(1, 3)) << value;
  }
  EXPECT_THAT(runs(both + priority_update(3, "u=7,")), ElementsAre(3, 1));
}

TEST_F(Http2Scheduling, UpdatesThatComeFirstCountAsStreams) {
  limits_.streams = 3;
  Client& client = open();
  for (std::uint32_t stream = 1; stream < 40; stream += 4) {
    tell(client, priority_update(stream, "i") + priority_update(stream + 2, "i") + headers(stream + 2, for_file()));
    ASSERT_TRUE(client[stream + 2].ended);
  }
  expect_alive(tell(client, headers(41, for_origin({}, "POST")) + priority_update(43, "i") + priority_update(45, "i")));
  expect_goaway(tell(client, priority_update(47, "i")), NGHTTP2_PROTOCOL_ERROR);
}

}  // namespace
}  // namespace headway::http::v2
