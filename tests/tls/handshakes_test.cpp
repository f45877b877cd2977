// Handshakes as the layer schedules them, and what it makes of clients that do not speak TLS.
#include "tests/tls/rig.hpp"

namespace headway::tls::test {
namespace {

class Handshakes : public Rig {
 protected:
  Peer& begin_and_fall_silent() {
    Peer& peer = dial();
    peer.silent = true;
    send_records(peer);
    return peer;
  }
  // What the edge answers to a client's first bytes, before it closes.
  std::string answer_to(ByteView bytes) {
    Peer& peer = dial();
    peer.silent = true;
    send(peer, bytes);
    EXPECT_TRUE(peer.finished && !peer.reset);
    return std::string{as_text(peer.sent)};
  }
};
ON_EACH_BACK_END(Handshakes);

TEST_P(Handshakes, TheListenerAndAlpnChooseTheApplication) {
  dial(tls13, 80).silent = true;
  connect();
  connect({.protocols = {"http/1.1"}});
  connect({.protocols = {"h2", "http/1.1"}});
  ASSERT_EQ(plain_site.visits.size(), 1U);
  ASSERT_EQ(site.visits.size(), 2U);
  EXPECT_EQ(http2_site.visits.size(), 1U);
  EXPECT_FALSE(stack().remote(plain_site.visits[0].stream).secure);
  EXPECT_TRUE(layer().remote(visit().stream).secure);
  EXPECT_EQ(to_string(layer().remote(visit().stream).address), "198.18.0.2");
}

TEST_P(Handshakes, ARequestMayShareItsSegmentWithFinished) {
  site.after_input = [&](Site::Visit& each) { site.send(each, 100); };
  Peer& peer = begin_and_fall_silent();
  peer.tls.receive(peer.sent);
  peer.decrypted = peer.received;
  peer.segments.clear();
  say(peer, "GET");
  EXPECT_EQ(peer.segments.size(), 1U);  // with the tickets
  peer.silent = false;
  settle();
  EXPECT_EQ(peer.data, body(100));
}

TEST_P(Handshakes, AResumedSessionCarriesData) {
  for (Offer offer : {tls13, tls12}) {
    offer.session = connect(offer).tls.session();
    Peer& peer = connect(offer);
    EXPECT_EQ(peer.acknowledged, peer.next);  // with no delay, though under TLS 1.2 nothing answers Finished
    say(peer, "GET");
    site.send(visit(), 100);
    settle();
    EXPECT_EQ(visit().input, "GET");
    EXPECT_EQ(peer.data, body(100));
  }
  EXPECT_EQ(count(Event::handshakes), 4U);
  EXPECT_EQ(count(Event::handshakes_resumed), 2U);
  EXPECT_EQ(count(Event::handshakes_tls12), 2U);
}

TEST_P(Handshakes, TransfersGoOnWhileHandshakesWaitForTime) {
  Peer& established = connect();
  handshakes_run = false;
  Peer& newcomer = dial();
  site.send(visit(), 100'000);
  settle();
  EXPECT_EQ(established.data.size(), 100'000U);
  EXPECT_TRUE(newcomer.sent.empty());
  handshakes_run = true;
  settle();
  EXPECT_TRUE(newcomer.tls.established());
}

TEST_P(Handshakes, OnlySoManyRunAtOnceAndTheRestFollowInOrder) {
  limits.handshakes = 2;
  for (int i = 0; i < 5; ++i) begin_and_fall_silent();
  EXPECT_EQ(used("tls_handshakes"), 2U);
  EXPECT_TRUE(peers[2].sent.empty());
  peers[1].silent = false;
  settle();
  EXPECT_FALSE(peers[2].sent.empty());
  EXPECT_TRUE(peers[3].sent.empty());
  for (Peer& peer : peers) peer.silent = false;
  settle();
  EXPECT_EQ(count(Event::handshakes), 5U);
}

TEST_P(Handshakes, ASilentClientGivesWayToOneThatWaits) {
  limits.handshakes = 2;
  begin_and_fall_silent();
  begin_and_fall_silent();
  Peer& newcomer = dial();
  wait(limits.patience - 200ms);
  EXPECT_FALSE(newcomer.tls.established());
  wait(300ms);
  EXPECT_TRUE(newcomer.tls.established());
  EXPECT_TRUE(peers[0].reset);
  EXPECT_FALSE(peers[1].reset);
  EXPECT_EQ(count(Event::handshakes_evicted), 1U);
}

TEST_P(Handshakes, TheDeadlineCoversEveryStage) {
  dial().silent = true;
  begin_and_fall_silent();
  handshakes_run = false;
  begin_and_fall_silent();
  wait(limits.handshake_timeout - 200ms);
  EXPECT_EQ(used("tls_sessions"), 3U);
  wait(300ms);
  EXPECT_EQ(count(Event::handshakes_timed_out), 3U);
  EXPECT_EQ(used("tls_sessions"), 0U);
  EXPECT_FALSE(layer().has_handshake_step());
}

TEST_P(Handshakes, AClientThatLeavesIsCounted) {
  send_fin(begin_and_fall_silent());
  EXPECT_TRUE(peers[0].finished);
  EXPECT_EQ(count(Event::handshakes_abandoned), 1U);
  EXPECT_EQ(used("tls_handshakes"), 0U);
}

TEST_P(Handshakes, AFailureSendsItsAlertAndThenAFin) {
  Peer& peer = dial({.protocols = {"spdy/3"}});
  settle();
  EXPECT_EQ(peer.tls.alert(), SSL_AD_NO_APPLICATION_PROTOCOL);
  EXPECT_TRUE(peer.finished);
  EXPECT_EQ(count(Event::handshakes_no_protocol), 1U);
  EXPECT_TRUE(site.visits.empty());
}

TEST_P(Handshakes, PlainHttpIsToldInPlainHttp) {
  const std::string answer = answer_to(as_octets("GET / HTTP/1.1\r\nHost: edge.test\r\n\r\n"));
  EXPECT_TRUE(answer.starts_with("HTTP/1.1 400 "));
  EXPECT_NE(answer.find("https://"), std::string::npos);
  EXPECT_TRUE(answer_to(as_octets("HEAD / HTTP/1.1\r\n")).ends_with("\r\n\r\n"));
  EXPECT_EQ(count(Event::plain_http), 2U);
}

TEST_P(Handshakes, WhatElseIsNotTlsGetsAnAlert) {
  const auto alert = [](char description) { return std::string{21, 3, 3, 0, 2, 2, description}; };
  EXPECT_EQ(answer_to(Octets{0x80, 0x2e, 1, 0, 2}), alert(SSL_AD_PROTOCOL_VERSION));
  EXPECT_EQ(answer_to(Octets{22, 3, 1, 0xff, 0xff}), alert(SSL_AD_RECORD_OVERFLOW));
  EXPECT_EQ(answer_to(Octets{22, 3, 1, 0, 0}), alert(SSL_AD_UNEXPECTED_MESSAGE));
  EXPECT_EQ(answer_to(Octets{20, 3, 3, 0, 1, 1}), alert(SSL_AD_UNEXPECTED_MESSAGE));  // RFC 8446 §5
}

}  // namespace
}  // namespace headway::tls::test
