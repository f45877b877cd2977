// Records from the client: their framing, back-pressure, KeyUpdate, and those that break the rules.
#include "engine/base/poison.hpp"
#include "tests/tls/rig.hpp"

namespace headway::tls::test {
namespace {

using Input = Rig;
ON_EACH_BACK_END(Input);

TEST_P(Input, RecordsMayComeAByteAtATime) {
  segment_size = [] { return 1; };
  for (const Offer& offer : {tls13, tls12}) {
    Peer& peer = connect(offer);
    peer.tls.send("a");
    say(peer, body(300));
    EXPECT_EQ(visit().input, "a" + std::string{body(300)});
  }
}

TEST_P(Input, ABufferIsHeldOnlyWhileARecordIsIncomplete) {
  Peer& peer = connect();
  const Octets record = sealed(peer, ContentType::application_data, Octets(3000, 'x'));
  send(peer, ByteView{record}.first(5));
  EXPECT_EQ(used("tls_input_bytes"), 0U);
  send(peer, ByteView{record}.subspan(5, record.size() - 6));
  EXPECT_GT(used("tls_input_bytes"), 0U);
  EXPECT_EQ(visit().input, "");
  send(peer, ByteView{record}.last(1));
  EXPECT_EQ(visit().input, std::string(3000, 'x'));
  EXPECT_EQ(used("tls_input_bytes"), 0U);
}

TEST_P(Input, WhatTheApplicationLeavesComesAgainAndBeforeTheEnd) {
  Peer& peer = connect();
  visit().appetite = 2;
  say(peer, "first ");
  say(peer, "second");
  send_fin(peer);
  EXPECT_EQ(visit().input, "fi");
  for (const std::string_view expected : {"first s", "first second"}) {
    EXPECT_EQ(visit().input_ends, 0U);
    visit().appetite = 5;
    layer().resume_input(visit().stream);
    turn();
    EXPECT_EQ(visit().input, expected);
  }
  EXPECT_EQ(visit().input_ends, 1U);
}

TEST_P(Input, WhatWasDecryptedIsWiped) {
  Peer& peer = connect();
  say(peer, "Cookie: secret");
  EXPECT_EQ(visit().input, "Cookie: secret");
  unpoison(site.last_offer.data(), site.last_offer.size());  // the buffer is back in its pool
  EXPECT_EQ(as_text(site.last_offer), std::string(14, '\0'));
}

TEST_P(Input, ClientsWaitForABufferAndOneThatDawdlesGivesWay) {
  limits.input_memory = 6 * BufferPool::slab_size;  // two for long records
  for (int i = 0; i < 5; ++i) connect();
  std::vector<Octets> records;
  for (std::size_t i = 0; i < 4; ++i) {
    records.push_back(sealed(peers[i], ContentType::application_data, Octets(16'384, 'x')));
    send(peers[i], ByteView{records[i]}.first(100));
  }
  EXPECT_EQ(count(Event::input_waits), 2U);
  say(peers[4], "a whole request");
  EXPECT_EQ(visit().input, "a whole request");

  send(peers[3], ByteView{records[3]}.subspan(100));
  send(peers[1], ByteView{records[1]}.subspan(100));
  settle();
  EXPECT_EQ(site.visits[1].input.size(), 16'384U);
  EXPECT_EQ(site.visits[3].input.size(), 0U);  // the third came first

  wait(limits.patience);
  EXPECT_EQ(site.visits[3].input.size(), 16'384U);
  EXPECT_TRUE(peers[0].reset);
  EXPECT_FALSE(peers[2].reset);
  EXPECT_EQ(count(Event::input_evictions), 1U);
}

TEST_P(Input, PaddingIsTakenOff) {
  Peer& peer = connect();
  SSL_set_block_padding(peer.tls.ssl(), 4096);
  say(peer, {"ends with zeros\0\0", 17});
  EXPECT_EQ(visit().input, std::string_view("ends with zeros\0\0", 17));
}

TEST_P(Input, RequestsForAKeyUpdateGetOneAnswerAheadOfTheNextData) {
  Peer& peer = connect();
  for (const int request : {SSL_KEY_UPDATE_REQUESTED, SSL_KEY_UPDATE_NOT_REQUESTED, SSL_KEY_UPDATE_REQUESTED}) {
    SSL_key_update(peer.tls.ssl(), request);
    say(peer, "x");
  }
  EXPECT_EQ(visit().input, "xxx");
  site.send(visit(), 100);
  settle();
  EXPECT_EQ(peer.data, body(100));
  EXPECT_EQ(peer.records(peer.handshake_size), (std::vector<std::size_t>{5 + 22, 100 + 22}));
}

TEST_P(Input, AKeyUpdateMayComeInFragments) {
  Peer& peer = connect();
  for (const Octets& fragment : {Octets{24}, Octets{0, 0, 1}, Octets{0}}) forge(peer, ContentType::handshake, fragment);
  ASSERT_TRUE(peer.forger->update_key());
  forge(peer, ContentType::application_data, {'x'});
  EXPECT_EQ(visit().input, "x");
}

TEST_P(Input, KeyUpdatesAreBoundedInRate) {
  Peer& peer = connect();
  const auto update = [&] {
    forge(peer, ContentType::handshake, {24, 0, 0, 1, 0});
    ASSERT_TRUE(peer.forger->update_key());
  };
  for (int i = 0; i < 50; ++i) {
    update();
    wait(limits.key_update_interval);
  }
  for (int i = 0; i < limits.key_update_burst; ++i) update();
  EXPECT_FALSE(visit().closed);
  update();
  expect_ended_with(peer, SSL_AD_UNEXPECTED_MESSAGE);
  EXPECT_EQ(count(Event::floods), 1U);
}

TEST_P(Input, EmptyRecordsAreBoundedInARow) {
  for (const Offer& offer : {tls13, tls12}) {
    Peer& peer = connect(offer);
    for (int twice = 0; twice < 2; ++twice) {
      forge(peer, ContentType::application_data, {'x'});
      for (int i = 0; i < limits.idle_records; ++i) forge(peer, ContentType::application_data, {});
    }
    EXPECT_EQ(visit().input, "xx");
    EXPECT_FALSE(visit().closed);
    forge(peer, ContentType::application_data, {});
    expect_ended_with(peer, SSL_AD_UNEXPECTED_MESSAGE);
  }
}

TEST_P(Input, EachViolationGetsItsAlert) {
  struct Case {
    const char* rule;
    Offer offer;
    std::vector<std::pair<ContentType, Octets>> records;
    int alert = SSL_AD_UNEXPECTED_MESSAGE;
  };
  constexpr ContentType handshake = ContentType::handshake;
  const std::vector<Case> cases{
      {"8446 §4.6.3: request_update", tls13, {{handshake, {24, 0, 0, 1, 2}}}, SSL_AD_ILLEGAL_PARAMETER},
      {"8446 §6: a wrong length", tls13, {{handshake, {24, 0, 0, 2, 0, 0}}}, SSL_AD_DECODE_ERROR},
      {"8446 §5.1: more under the old key", tls13, {{handshake, {24, 0, 0, 1, 0, 24}}}},
      {"8446 §5.1: between fragments", tls13, {{handshake, {24, 0}}, {ContentType::application_data, {'x'}}}},
      {"8446 §4.1.2: ClientHello", tls13, {{handshake, {1, 0, 0, 0}}}},
      {"8446 §5.4: an empty handshake record", tls13, {{handshake, {}}}},
      {"8446 §5.4: an empty alert", tls13, {{ContentType::alert, {}}}},
      {"8446 §5.1: half an alert", tls13, {{ContentType::alert, {1}}}, SSL_AD_DECODE_ERROR},
      {"8446 §5.1: two alerts", tls13, {{ContentType::alert, {1, 90, 1, 0}}}, SSL_AD_DECODE_ERROR},
      {"8446 §5: protected change_cipher_spec", tls13, {{ContentType::change_cipher_spec, {1}}}},
      {"8446 §5: an unknown type", tls13, {{ContentType{24}, {1}}}},
      {"5246 §7.1: change_cipher_spec", tls12, {{ContentType::change_cipher_spec, {1}}}},
      {"5246 §7.4: KeyUpdate", tls12, {{handshake, {24, 0, 0, 1, 0}}}},
      {"5246 §7.2: an unknown level", tls12, {{ContentType::alert, {3, 0}}}, SSL_AD_ILLEGAL_PARAMETER},
      {"6066 §4: over the agreed length",
       {.max_fragment = TLSEXT_max_fragment_length_512},
       {{ContentType::application_data, Octets(513)}},
       SSL_AD_RECORD_OVERFLOW},
  };
  for (const Case& each : cases) {
    SCOPED_TRACE(each.rule);
    Peer& peer = connect(each.offer);
    for (const auto& [type, content] : each.records) forge(peer, type, content);
    expect_ended_with(peer, each.alert);
    EXPECT_EQ(visit().input, "");
  }
  EXPECT_EQ(count(Event::bad_records), cases.size());
}

TEST_P(Input, AHopelessHeaderIsRefusedAtOnce) {
  const std::vector<std::pair<Octets, int>> cases{{{23, 3, 3, 0x41, 0x01}, SSL_AD_RECORD_OVERFLOW},
                                                  {{23, 3, 3, 0, 0}, SSL_AD_BAD_RECORD_MAC},
                                                  {{20, 3, 3, 0, 1}, SSL_AD_UNEXPECTED_MESSAGE}};
  for (const auto& [header, alert] : cases) {
    Peer& peer = connect();
    send(peer, header);
    expect_ended_with(peer, alert);
  }
}

TEST_P(Input, ATamperedOrReplayedRecordEndsTheConnection) {
  for (const Offer& offer : {tls13, tls12}) {
    for (const bool replayed : {false, true}) {
      Peer& peer = connect(offer);
      Octets record = sealed(peer, ContentType::application_data, {'x'});
      if (replayed) send(peer, record);
      if (!replayed) record.back() ^= 1U;
      send(peer, record);
      forge(peer, ContentType::application_data, {'y'});
      expect_ended_with(peer, SSL_AD_BAD_RECORD_MAC);
      EXPECT_EQ(visit().input, replayed ? "x" : "");
    }
  }
}

TEST_P(Input, RenegotiationIsRefused) {
  Peer& peer = connect(tls12);
  ASSERT_EQ(SSL_renegotiate(peer.tls.ssl()), 1);
  SSL_do_handshake(peer.tls.ssl());
  settle();
  EXPECT_EQ(count(Event::renegotiations_refused), 1U);
  EXPECT_EQ(count(Event::alerts_received), 1U);  // libssl gives up on no_renegotiation
  EXPECT_EQ(count(Event::handshakes), 1U);
}

TEST_P(Input, AClientMayGoOnAfterOneRefusedRenegotiation) {
  Peer& peer = connect(tls12);
  peer.reads = false;
  for (const Octets& fragment : {Octets{1, 0}, Octets{0, 3, 7}, Octets{7, 7}})
    forge(peer, ContentType::handshake, fragment);
  forge(peer, ContentType::application_data, {'x'});
  EXPECT_EQ(count(Event::renegotiations_refused), 1U);
  EXPECT_EQ(visit().input, "x");
  forge(peer, ContentType::handshake, {1, 0, 0, 0});
  EXPECT_TRUE(visit().closed);
}

}  // namespace
}  // namespace headway::tls::test
