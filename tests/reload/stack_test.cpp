// TCP's settings and listeners across a reload.
#include "tests/tcp/script.hpp"

namespace headway::tcp::test {
namespace {

class TcpReload : public Script {
 protected:
  TcpReload() {
    limits.connections = 64;
    settings().pacing = false;
  }

  void TearDown() override {
    Script::TearDown();
    EXPECT_EQ(stack().profiles().use().used, 0U);
  }

  // The old settings are overwritten before they are freed, so that any use of them shows.
  template <typename Edit>
  void reload(Edit edit) {
    stack();
    std::vector<PortSettings> next = ports;
    edit(next[0]);
    stack().reload(next, limits);
    ports.swap(next);
    const Settings spoiled{.initial_window = {.policy = Policy::fixed, .segments = 1}, .initial_rto = 1ms};
    for (PortSettings& old : next) old.defaults = spoiled;
  }
  void set_window(std::uint16_t segments) {
    reload([&](PortSettings& port) { port.defaults.initial_window = {.policy = Policy::fixed, .segments = segments}; });
  }
  void start_trial(std::uint16_t segments) {
    reload([&](PortSettings& port) {
      port.trial = {.share = Trial::whole, .settings = port.defaults};
      port.trial->settings.initial_window = {.policy = Policy::fixed, .segments = segments};
    });
  }

  Sent knock(const Client& client = {}) {
    introduce(client);
    receive_syn();
    return expect_syn_ack();
  }
  std::size_t first_flight() {
    write(50'000);
    return ignore_sent();
  }
  const GroupStats& on_trial() { return stack().trials()[0].trial; }
};

TEST_F(TcpReload, OnlyNewConnectionsGetTheNewSettings) {
  connect({.port = 1});
  reload([](PortSettings& port) {
    port.defaults.initial_window = {.policy = Policy::rfc3390};
    port.defaults.congestion = Congestion::cubic;
  });
  EXPECT_EQ(first_flight(), 10U);
  EXPECT_EQ(stack().pool_uses().cubic_senders.used, 0U);
  connect({.port = 2});
  EXPECT_EQ(first_flight(), 4U);
  EXPECT_EQ(stack().pool_uses().cubic_senders.used, 1U);
}

// RFC 5681 §4.1: the restart window is the initial one, which is read long after the handshake.
TEST_F(TcpReload, AConnectionRestartsWithItsOwnWindow) {
  connect();
  write(10'000);
  ignore_sent();
  for (Offset segment = 1; segment <= 10; ++segment) receive_ack(segment);
  ASSERT_GT(cwnd(), 10'000U);
  set_window(3);
  advance(10s);
  EXPECT_EQ(first_flight(), 10U);
}

TEST_F(TcpReload, AHandshakeUnderWayKeepsItsTimerAndItsWindow) {
  knock();
  reload([](PortSettings& port) {
    port.defaults.initial_rto = 3s;
    port.defaults.initial_window = {.policy = Policy::rfc3390};
  });
  wait_exactly(1s);
  expect_syn_ack();
  receive({});
  EXPECT_EQ(first_flight(), 10U);  // RFC 6928 §2: one retransmission does not lower it
}

TEST_F(TcpReload, APrefixComesAndGoes) {
  reload([](PortSettings& port) {
    port.prefixes.push_back({net::Prefix::parse("203.0.113.0/24").value(), port.defaults});
    port.prefixes[0].settings.initial_window = {.policy = Policy::fixed, .segments = 7};
  });
  connect({.address = "203.0.113.1", .port = 1});
  reload([](PortSettings& port) { port.prefixes.clear(); });
  EXPECT_EQ(first_flight(), 7U);
  connect({.address = "203.0.113.1", .port = 2});
  EXPECT_EQ(first_flight(), 10U);
}

TEST_F(TcpReload, SettingsAreKeptOnlyWhileSomethingUsesThem) {
  for (std::uint16_t port = 1; port <= 30; ++port) {
    set_window(10 + port % 3);
    connect({.port = port});
  }
  EXPECT_EQ(stack().profiles().use().used, 3U);
  for (std::uint16_t port = 1; port <= 30; ++port) {
    choose(port);
    if (port % 3 != 0) receive({.flags = TcpFlags::rst});
  }
  EXPECT_EQ(stack().profiles().use().used, 1U);
}

TEST_F(TcpReload, EveryConnectionAndHandshakeMayHaveSettingsOfItsOwn) {
  limits.connections = 2;
  limits.half_open = 2;
  for (std::uint16_t port = 1; port <= 4; ++port) {
    set_window(port);
    knock({.port = port});  // the last two get cookies
  }
  for (const std::uint16_t port : {std::uint16_t{3}, std::uint16_t{4}}) {
    set_window(10 + port);
    choose(port);
    receive({});
    EXPECT_EQ(state(), "ESTABLISHED");
  }
  EXPECT_EQ(stack().profiles().use().used, 4U);
}

TEST_F(TcpReload, ANewListenerAccepts) {
  introduce({.server_port = 8080});
  receive_syn();
  expect_reset();
  reload([](PortSettings& port) { port.listen.push_back(8080); });
  connect({.server_port = 8080});
  EXPECT_EQ(state(), "ESTABLISHED");
}

TEST_F(TcpReload, ARemovedListenerRefusesNewcomersAndKeepsItsConnections) {
  connect({.port = 1});
  reload([](PortSettings& port) { port.listen = {8080}; });
  receive({.size = 100});
  EXPECT_EQ(stream().taken, 100);
  EXPECT_EQ(first_flight(), 10U);

  introduce({.port = 2});
  receive_syn();
  expect_reset();
  EXPECT_EQ(count(Drop::no_listener), 1U);
}

TEST_F(TcpReload, AHandshakeEndsAtTheKindOfListenerWhereItBegan) {
  ScriptedApplication layer;
  stack().serve_tls(layer);
  knock({.port = 1});
  reload([](PortSettings& port) { port.tls = {80}; });
  knock({.port = 2});
  reload([](PortSettings& port) { port.listen = port.tls = {}; });

  choose(1);
  receive({});
  EXPECT_FALSE(connection().tls);
  choose(2);
  receive({});
  EXPECT_TRUE(connection().tls);
  EXPECT_EQ(application.streams.size(), 1U);
  EXPECT_EQ(layer.streams.size(), 1U);
  stack().abort_all();
  ignore_sent();
}

// RFC 3168 §6.1.1: a host that did not get an ECN-setup SYN-ACK must not be sent ECT.
TEST_F(TcpReload, ACookieThatDeclinedEcnDoesNotGainIt) {
  limits.half_open = 0;
  settings().ecn = false;
  const Sent syn_ack = knock({.timestamps = true, .ecn = true});
  ASSERT_FALSE(syn_ack.header.has(TcpFlags::ece));
  reload([](PortSettings& port) { port.defaults.ecn = true; });
  receive({.echo = syn_ack.header.timestamps.value().value});
  ASSERT_EQ(state(), "ESTABLISHED");
  EXPECT_FALSE(connection().sender.ecn());
}

TEST_F(TcpReload, ADeadlineAppliesToNewHandshakes) {
  stack();
  limits.handshake_timeout = 500ms;
  reload([](PortSettings& /*port*/) {});
  knock();
  advance(500ms);
  EXPECT_EQ(state(), "CLOSED");
}

TEST_F(TcpReload, ATrialCountsNothingFromBeforeIt) {
  connect({.port = 1});
  first_flight();
  start_trial(6);
  connect({.port = 2});
  EXPECT_EQ(first_flight(), 6U);
  choose(1);
  receive_ack(10);
  ASSERT_GT(ignore_sent(), 0U);
  EXPECT_EQ(on_trial().connections, 1U);
  EXPECT_EQ(on_trial().events[Event::data_segments_sent], 6U);
  EXPECT_EQ(stack().trials()[0].control.events[Event::data_segments_sent], 0U);
}

TEST_F(TcpReload, ATrialGoesOnUntilItsSettingsChange) {
  start_trial(6);
  connect({.port = 1});
  connect({.port = 2});
  reload([](PortSettings& port) { port.listen.push_back(8080); });
  first_flight();
  EXPECT_EQ(on_trial().connections, 2U);
  EXPECT_EQ(on_trial().events[Event::data_segments_sent], 6U);

  start_trial(8);
  choose(1);
  EXPECT_EQ(first_flight(), 6U);
  EXPECT_EQ(on_trial().connections, 0U);
  EXPECT_EQ(on_trial().events[Event::data_segments_sent], 0U);

  reload([](PortSettings& port) { port.trial.reset(); });
  EXPECT_TRUE(stack().trials().empty());
}

}  // namespace
}  // namespace headway::tcp::test
