// The states and faults that a real edge cannot be held in. The test plays the control thread, and a client on
// loopback.
#include "engine/metrics/monitor.hpp"

#include <gmock/gmock.h>
#include <netinet/in.h>
#include <poll.h>
#include <sys/socket.h>

#include <array>
#include <atomic>
#include <stdexcept>
#include <vector>

#include "engine/base/descriptor.hpp"

namespace headway::metrics {
namespace {

using namespace std::chrono_literals;
using testing::AllOf;
using testing::EndsWith;
using testing::HasSubstr;
using testing::StartsWith;

auto is_reply(const std::string& status, const std::string& last_line) {
  return AllOf(StartsWith("HTTP/1.1 " + status), EndsWith("\n" + last_line + "\n"));
}

class Monitoring : public testing::Test {
 protected:
  void start(std::chrono::milliseconds patience = 1h) {
    monitor.emplace(config::ListenAddress{.address = *wire::IpAddress::parse("127.0.0.1")}, health, patience);
  }
  void serve() {
    health.begin_serving([this] { return stalled ? 1h : Duration{}; });
  }

  Descriptor ask(const std::string& path) {
    Descriptor client{socket(AF_INET, SOCK_STREAM, 0)};
    const sockaddr_in address{AF_INET, htons(monitor->port()), {htonl(INADDR_LOOPBACK)}};
    EXPECT_EQ(connect(client.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address), 0);
    const std::string request = "GET " + path + " HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n";
    EXPECT_GT(send(client.get(), request.data(), request.size(), MSG_NOSIGNAL), 0);
    return client;
  }

  static std::string reply_to(const Descriptor& client) {
    std::string reply;
    std::array<char, 4096> block{};
    for (ssize_t size = 0; (size = read(client.get(), block.data(), block.size())) > 0;) {
      reply.append(block.data(), static_cast<std::size_t>(size));
    }
    return reply;
  }

  std::string get(const std::string& path) { return reply_to(ask(path)); }

  std::string scrape(const Monitor::Collector& collect) {
    const Descriptor client = ask("/metrics");
    for (pollfd watched{client.get(), POLLIN}; poll(&watched, 1, 1) == 0;) monitor->tend(collect);
    return reply_to(client);
  }

  std::atomic<bool> stalled = false;
  control::Health health;
  std::optional<Monitor> monitor;
};

TEST_F(Monitoring, OnlyServingIsHealthyAndOnlyAStallIsNotLive) {
  const auto expect = [&](const std::string& word, const std::string& health_status, const std::string& live_status) {
    EXPECT_THAT(get("/health"), is_reply(health_status, word));
    EXPECT_THAT(get("/live"), is_reply(live_status, word));
  };
  start();
  expect("starting", "503", "200");
  serve();
  expect("serving", "200", "200");
  stalled = true;
  expect("stalled", "503", "503");
  stalled = false;
  health.begin_draining();
  expect("draining", "503", "200");
}

TEST_F(Monitoring, AScrapeTellsOfAStartOrAStallWithoutTheControlThread) {
  start();
  EXPECT_THAT(get("/metrics"), AllOf(StartsWith("HTTP/1.1 200"), HasSubstr("headway_state{state=\"starting\"} 1\n")));
  serve();
  const Descriptor waiting = ask("/metrics");
  EXPECT_THAT(get("/health"), is_reply("200", "serving"));
  stalled = true;
  EXPECT_THAT(reply_to(waiting), HasSubstr("headway_state{state=\"stalled\"} 1\n"));
  monitor->tend([]() -> std::string {
    ADD_FAILURE() << "the control thread would wait for the stalled worker";
    return "";
  });
}

TEST_F(Monitoring, FiguresAreCollectedOnlyForAScrapeAndAfreshForEach) {
  serve();
  start();
  int collections = 0;
  const auto collect = [&] { return "n " + std::to_string(++collections) + "\n"; };
  monitor->tend(collect);
  EXPECT_THAT(scrape(collect), is_reply("200", "n 1"));
  EXPECT_THAT(scrape(collect), is_reply("200", "n 2"));
}

TEST_F(Monitoring, AScrapeFailsIfTheControlThreadDoesNotComeOrThrows) {
  serve();
  start(0ms);
  EXPECT_THAT(get("/metrics"), is_reply("503", "the control thread is busy"));
  start();
  EXPECT_THAT(scrape([]() -> std::string { throw std::runtime_error{"no luck"}; }), is_reply("500", "no luck"));
}

TEST_F(Monitoring, WaitingScrapesAreBoundedAndHoldUpNeitherHealthNorTheExit) {
  serve();
  start();
  std::vector<Descriptor> clients;
  std::vector<pollfd> watched;
  while (clients.size() <= HttpServer::max_waiting)
    watched.push_back({clients.emplace_back(ask("/metrics")).get(), POLLIN});
  ASSERT_EQ(poll(watched.data(), watched.size(), 60'000), 1);
  EXPECT_THAT(get("/health"), is_reply("200", "serving"));
  monitor.reset();
  for (std::size_t i = 0; i < clients.size(); ++i) {
    EXPECT_THAT(reply_to(clients[i]),
                is_reply("503", watched[i].revents != 0 ? "too many requests at once" : "stopping"));
  }
}

}  // namespace
}  // namespace headway::metrics
