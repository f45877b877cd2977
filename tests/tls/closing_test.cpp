// The ends of a session: close_notify, alerts, resets and deadlines.
#include "tests/tls/rig.hpp"

namespace headway::tls::test {
namespace {

using Closing = Rig;
ON_EACH_BACK_END(Closing);

TEST_P(Closing, CloseNotifyFollowsAllThatWasWrittenAndInputGoesOn) {
  for (const Offer& offer : {tls13, tls12}) {
    Peer& peer = connect(offer);
    peer.tls.send("late");
    const Octets late = peer.tls.take_record();
    site.send(visit(), 100'000);
    layer().close(visit().stream);
    settle();
    EXPECT_TRUE(peer.data == body(100'000));
    EXPECT_TRUE(peer.notified() && peer.finished);

    send(peer, late);
    SSL_shutdown(peer.tls.ssl());
    send_records(peer);
    send_fin(peer);
    EXPECT_EQ(visit().input, "late");
    EXPECT_EQ(visit().input_ends, 1U);
    EXPECT_TRUE(visit().closed);
    EXPECT_FALSE(peer.reset);
  }
  EXPECT_EQ(count(Event::closes_without_notify), 0U);
}

TEST_P(Closing, AShortLastResponseSharesItsSegmentWithTheClose) {
  Peer& peer = connect();
  site.send(visit(), 100);
  layer().close(visit().stream);
  turn();
  EXPECT_EQ(peer.segments, std::vector<std::size_t>{100 + 22 + 2 + 22});
  EXPECT_TRUE(peer.finished);
}

TEST_P(Closing, Tls13ClosesOneDirection) {
  Peer& peer = connect();
  forge(peer, ContentType::alert, {1, SSL_AD_CLOSE_NOTIFY});
  forge(peer, ContentType::application_data, {'x'});
  send(peer, as_octets("not even a record"));
  site.send(visit(), 100'000);
  settle();
  EXPECT_EQ(visit().input, "");
  EXPECT_EQ(visit().input_ends, 1U);
  EXPECT_TRUE(peer.data == body(100'000));
  EXPECT_FALSE(peer.notified());
}

TEST_P(Closing, Tls12AnswersAtOnceAndDropsWhatIsPending) {
  Peer& peer = connect(tls12);
  site.send(visit(), 100'000);
  forge(peer, ContentType::alert, {1});  // RFC 5246 §6.2.1: an alert may be cut in two
  forge(peer, ContentType::alert, {SSL_AD_CLOSE_NOTIFY});
  expect_ended_with(peer, 0);
  EXPECT_TRUE(peer.notified());
  EXPECT_LT(peer.data.size(), 20'000U);
}

TEST_P(Closing, AFinAloneEndsInputAndDropsAnUnfinishedRecord) {
  Peer& peer = connect();
  send(peer, ByteView{sealed(peer, ContentType::application_data, Octets(100))}.first(50));
  send_fin(peer);
  EXPECT_EQ(visit().input_ends, 1U);
  EXPECT_EQ(used("tls_input_bytes"), 0U);
  EXPECT_EQ(count(Event::closes_without_notify), 1U);
}

TEST_P(Closing, AnAbortSendsNoCloseNotify) {
  Peer& peer = connect();
  site.send(visit(), 1000);
  settle();
  site.after_input = [&](Site::Visit& each) {
    layer().abort(each.stream);
    EXPECT_FALSE(each.closed);
  };
  peer.tls.send("one");
  say(peer, "two");
  EXPECT_EQ(visit().input, "one");
  EXPECT_TRUE(peer.reset && visit().closed);
  EXPECT_EQ(peer.records(peer.handshake_size).size(), 1U);
}

TEST_P(Closing, WhichAlertsAreErrorsDependsOnTheVersion) {
  struct Case {
    Offer offer;
    Octets alert;
    bool error;
  };
  for (const Case& each : std::vector<Case>{{tls13, {2, SSL_AD_INTERNAL_ERROR}, true},
                                            {tls13, {1, SSL_AD_CERTIFICATE_EXPIRED}, true},
                                            {tls13, {1, 222}, true},
                                            {tls13, {1, SSL_AD_USER_CANCELLED}, false},
                                            {tls12, {2, SSL_AD_INTERNAL_ERROR}, true},
                                            {tls12, {1, SSL_AD_CERTIFICATE_EXPIRED}, false},
                                            {tls12, {1, SSL_AD_USER_CANCELLED, 2, SSL_AD_INTERNAL_ERROR}, true}}) {
    SCOPED_TRACE(testing::PrintToString(each.alert));
    Peer& peer = connect(each.offer);
    forge(peer, ContentType::alert, each.alert);
    forge(peer, ContentType::application_data, {'x'});
    EXPECT_EQ(visit().closed, each.error);
    EXPECT_EQ(visit().input, each.error ? "" : "x");
    EXPECT_EQ(peer.sent.size(), peer.handshake_size);
  }
}

TEST_P(Closing, AClientThatStaysAfterAnAlertIsReset) {
  Peer& peer = connect();
  forge(peer, ContentType::alert, {1});
  wait(limits.linger - 100ms);
  EXPECT_FALSE(peer.reset);
  wait(200ms);
  EXPECT_TRUE(peer.reset);
  EXPECT_EQ(used("tls_sessions"), 0U);
}

TEST_P(Closing, TheDeadlineIsTheApplicationsAfterTheHandshake) {
  Peer& peer = connect();
  wait(2 * limits.handshake_timeout);
  EXPECT_EQ(visit().deadlines, 0U);
  layer().set_deadline(visit().stream, now + 1s);
  wait(1s);
  EXPECT_EQ(visit().deadlines, 1U);
  EXPECT_FALSE(peer.reset);
}

}  // namespace
}  // namespace headway::tls::test
