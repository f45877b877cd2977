// The channel between a worker and the proxy service, with both ends in the test's hands.
#include "engine/proxy/channel.hpp"

#include <gtest/gtest.h>

#include <deque>
#include <memory>
#include <string>
#include <thread>
#include <vector>

#include "engine/base/ascii.hpp"
#include "engine/proxy/desk.hpp"

namespace headway::proxy {
namespace {

// Sends each request's content back as its response's body.
class Echo final : public Desk::Handler {
 public:
  void on_request(Downstream& downstream) override {
    last = &downstream;
    ++requests;
    on_progress(downstream);
  }

  void on_progress(Downstream& downstream) override {
    while (downstream.room() > 0 && !downstream.content().empty()) {
      const std::string_view content = downstream.content().substr(0, downstream.room());
      downstream.send_copy(as_octets(content));
      downstream.consume(content.size());
    }
  }

  void on_hang_up(Downstream& /*downstream*/) override { ++hang_ups; }

  Downstream* last = nullptr;
  std::size_t requests = 0;
  std::size_t hang_ups = 0;
};

class ChannelEnds : public testing::Test {
 protected:
  static constexpr Order get{.method = "GET", .authority = "a:81", .target = "/b?c", .version = "1.1"};
  static constexpr Order put{.terms = {.has_content = true}, .method = "PUT", .target = "/"};

  void serve() {
    desk.receive(echo);
    desk.flush();
  }

  void turn(int times = 2) {
    for (; times > 0; --times) {
      client.exchange_news();
      serve();
    }
    client.exchange_news();
  }

  static std::string take_all(Relay& relay) {
    std::string text;
    for (; relay.front() != nullptr; relay.pop()) text += as_text(relay.front()->bytes);
    return text;
  }

  std::vector<std::uint8_t> arena = std::vector<std::uint8_t>(cache::Store::min_arena);
  cache::Store store{arena, 1};
  Desk desk{store};
  Client client = desk.client(0);
  Echo echo;
};

TEST_F(ChannelEnds, AnOrderArrivesAsItWasGiven) {
  const std::string cookie(30'000, 'c');
  const std::vector<cache::Field> fields{{"Empty", ""}, {"Cookie", cookie}};
  Order order = get;
  order.fields = fields;
  Relay relay;
  ASSERT_TRUE(client.order(order, relay));
  turn();

  const Request& request = echo.last->request();
  EXPECT_EQ(request.method + " " + request.authority + request.target + " " + request.version, "GET a:81/b?c 1.1");
  ASSERT_EQ(request.fields.view().size(), 2U);
  EXPECT_EQ(request.fields.view()[0].name, "Empty");
  EXPECT_EQ(request.fields.view()[1].value, cookie);
  EXPECT_TRUE(echo.last->content_ended());
}

TEST_F(ChannelEnds, AClientThatTakesNothingStopsTheUploadToo) {
  Relay relay;
  ASSERT_TRUE(client.order(put, relay));
  const std::string content(10'000, 'x');
  std::size_t uploaded = 0;
  for (int i = 0; i < 100; ++i) {
    uploaded += relay.upload(content);
    turn();
  }
  EXPECT_GT(uploaded, least_window);
  EXPECT_LE(uploaded, least_window + sizeof(WideBuffer));
}

TEST_F(ChannelEnds, SharedBytesAreKeptWhileASendQueueHoldsThem) {
  auto text = std::make_shared<std::string>("body");
  Pin* pin = nullptr;
  {
    Relay relay;
    ASSERT_TRUE(client.order(get, relay));
    turn();
    echo.last->send_shared(as_octets(*text), text);
    turn();
    ASSERT_EQ(client.next_ready(), &relay);
    pin = relay.front()->slice().pin;
    pin->hold();
  }
  turn();
  EXPECT_EQ(client.line_use().used, 0U);
  EXPECT_EQ(text.use_count(), 2);

  pin->release();
  ASSERT_TRUE(client.active());
  turn();
  EXPECT_EQ(text.use_count(), 1);
  EXPECT_FALSE(client.active());
}

TEST_F(ChannelEnds, MoreLinesThanTheRingHoldsAllGetThrough) {
  std::deque<Relay> relays(lines_per_worker);
  for (Relay& relay : relays) ASSERT_TRUE(client.order(get, relay));
  Relay one_more;
  EXPECT_FALSE(client.order(get, one_more));
  EXPECT_FALSE(client.order_in_background(get));
  turn(100);
  EXPECT_EQ(echo.requests, lines_per_worker);
  EXPECT_GT(client.shortages().ring, 0U);

  relays.clear();
  for (int round = 0; round < 2; ++round) {
    client.exchange_news();  // it gives a ring's worth, and takes far less
    for (int i = 0; i < 20; ++i) serve();
  }
  EXPECT_GT(desk.ring_full_count(), 0U);
  turn(200);
  EXPECT_EQ(echo.hang_ups, lines_per_worker);
  EXPECT_EQ(client.line_use().used, 0U);
  EXPECT_EQ(desk.downstreams(), 0U);
}

TEST_F(ChannelEnds, BytesCrossBothWaysIntactBetweenThreads) {
  std::string content;
  for (int i = 0; content.size() < 1'000'000; ++i) content += std::to_string(i);
  const std::jthread service{[this](const std::stop_token& stop) {
    for (; !stop.stop_requested(); std::this_thread::yield()) serve();
  }};

  Relay relay;
  ASSERT_TRUE(client.order(put, relay));
  std::string echoed;
  for (std::string_view left = content; echoed.size() < content.size(); std::this_thread::yield()) {
    left.remove_prefix(relay.upload(left.substr(0, 30'001)));
    client.exchange_news();
    echoed += take_all(relay);
  }
  EXPECT_TRUE(echoed == content);
}

}  // namespace
}  // namespace headway::proxy
