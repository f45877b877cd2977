// Sealing: when, how much, into which records, and what TCP and the application make of it.
#include <gmock/gmock.h>

#include "tests/tls/rig.hpp"

namespace headway::tls::test {
namespace {

using testing::Each;
using testing::ElementsAre;

constexpr std::size_t tls13_overhead = 5 + 1 + 16;  // RFC 8446 §5.2
constexpr std::size_t full_record = 16'384 + tls13_overhead;

class Output : public Rig {
 protected:
  void download(std::size_t size) {
    site.send(visit(), size);
    settle();
  }
  int rounds_for(const Peer& peer, std::size_t size) {
    int rounds = 0;
    for (; peer.received < size && rounds < 1000; ++rounds) round();
    return rounds;
  }
  const tcp::Sender& sender() { return stack().connections()[static_cast<std::uint32_t>(visit().stream)].sender; }
};
ON_EACH_BACK_END(Output);

TEST_P(Output, EverySuiteCarriesABodyAndARequest) {
  for (const Offer& offer :
       std::vector<Offer>{{.suites = "TLS_AES_128_GCM_SHA256"},
                          {.suites = "TLS_AES_256_GCM_SHA384"},
                          {.suites = "TLS_CHACHA20_POLY1305_SHA256"},
                          {.version = TLS1_2_VERSION, .suites = "ECDHE-ECDSA-AES128-GCM-SHA256"},
                          {.version = TLS1_2_VERSION, .suites = "ECDHE-ECDSA-AES256-GCM-SHA384"},
                          {.version = TLS1_2_VERSION, .suites = "ECDHE-ECDSA-CHACHA20-POLY1305"}}) {
    Peer& peer = connect(offer);
    say(peer, body(40'000));
    download(200'000);
    EXPECT_TRUE(visit().input == body(40'000)) << offer.suites;
    EXPECT_TRUE(peer.data == body(200'000)) << offer.suites;
  }
}

TEST_P(Output, WritesOfOneBurstShareARecord) {
  Peer& peer = connect();
  site.write_size = [] { return 100; };
  site.send(visit(), 900);
  EXPECT_EQ(count(Event::records_sealed), 0U);
  settle();
  EXPECT_THAT(peer.records(peer.handshake_size), ElementsAre(900 + tls13_overhead));
  EXPECT_FALSE(site.pin.held());
}

TEST_P(Output, AnAnswerGoesInTheBurstOfItsRequest) {
  Peer& peer = connect();
  site.after_input = [&](Site::Visit& each) { site.send(each, 1000); };
  say(peer, "GET");
  EXPECT_THAT(peer.segments, ElementsAre(1000 + tls13_overhead));
}

TEST_P(Output, AllOfTheFirstFlightCanBeRead) {
  for (const Offer& offer : {tls13, tls12}) {
    Peer& peer = connect(offer);
    site.send(visit(), 1'000'000);
    turn();
    EXPECT_EQ(peer.segments, std::vector<std::size_t>(10, Peer::mss));  // RFC 6928 §2
    EXPECT_EQ(peer.records(peer.handshake_size), peer.segments);
  }
}

TEST_P(Output, TheFirstFlightThatIsWatchedIsTheResponses) {
  Peer& peer = connect();
  loses = [sent = 0]() mutable { return ++sent == 5; };
  site.send(visit(), 100'000);
  while (peer.data.size() < 100'000) wait(100ms);
  EXPECT_EQ(stack().events()[tcp::Event::first_flights], 1U);
  EXPECT_EQ(stack().events()[tcp::Event::first_flights_with_loss], 1U);  // RFC 6928 §12
}

TEST_P(Output, RecordsGrowToTheFullSizeAndShrinkAfterIdleness) {
  Peer& peer = connect();
  download(1'000'000);
  const std::vector<std::size_t> first = peer.records(peer.handshake_size);
  EXPECT_GT(std::ranges::count(first, full_record) * full_record, 700'000U);

  std::size_t start = peer.sent.size();
  download(16'384);
  EXPECT_THAT(peer.records(start), ElementsAre(full_record));

  wait(2s);
  start = peer.sent.size();
  const std::uint64_t before = count(Event::bytes_sealed);
  site.send(visit(), 1'000'000);
  turn();
  EXPECT_EQ(peer.records(start), std::vector<std::size_t>(10, Peer::mss));  // RFC 5681 §4.1's restart window
  EXPECT_LE(count(Event::bytes_sealed) - before, 11U * Peer::mss);
}

TEST_P(Output, TheClientsLimitOnRecordsHolds) {
  Peer& peer = connect({.max_fragment = TLSEXT_max_fragment_length_512});
  download(100'000);
  EXPECT_TRUE(peer.data == body(100'000));
  EXPECT_EQ(std::ranges::max(peer.records(peer.handshake_size)), 512 + tls13_overhead);
}

TEST_P(Output, SegmentsAreFullAndTheWindowGrowsAsWithoutTls) {
  for (const auto congestion : {tcp::Congestion::reno, tcp::Congestion::cubic, tcp::Congestion::bbr}) {
    ports[0].defaults = {.congestion = congestion};
    Peer& peer = connect();
    site.write_size = [] { return 9000; };
    site.send(visit(), 600'000);
    const int with_tls = rounds_for(peer, peer.handshake_size + 600'000);
    peer.segments.pop_back();
    EXPECT_THAT(peer.segments, Each(Peer::mss));

    Peer& plain = dial(tls13, 80);
    plain.forger.emplace();
    plain_site.send(plain_site.visits.back(), 600'000);
    EXPECT_LE(with_tls, rounds_for(plain, 600'000) + 1) << name_of(congestion);
  }
}

TEST_P(Output, AStalledClientHoldsAFewSegmentsAndIsProbed) {
  Peer& peer = connect();
  download(500'000);
  peer.reads = false;
  site.send(visit(), 1'000'000);
  wait(10s);
  EXPECT_LE(stack().queued(visit().stream).count(), 3U * Peer::mss);
  EXPECT_EQ(used("tls_ciphertext_bytes"), BufferPool::slab_size);
  EXPECT_GT(sender().peer_window() == Bytes{} ? stack().events()[tcp::Event::window_probes] : 0, 0U);

  peer.reads = true;
  settle();
  EXPECT_TRUE(peer.data == body(1'500'000));
}

TEST_P(Output, SmallRecordsShareASlab) {
  for (int i = 0; i < 20; ++i) connect();
  for (Peer& peer : peers) peer.silent = true;
  for (Site::Visit& each : site.visits) site.send(each, 300);
  turn();
  EXPECT_EQ(count(Event::records_sealed), 20U);
  EXPECT_EQ(used("tls_ciphertext_bytes"), BufferPool::slab_size);
}

TEST_P(Output, ARetransmissionIsNotSealedAgain) {
  Peer& peer = connect();
  loses = [sent = 0]() mutable { return ++sent % 17 == 0; };
  site.send(visit(), 100'000);
  while (peer.data.size() < 100'000) wait(100ms);
  EXPECT_TRUE(peer.data == body(100'000));
  EXPECT_GT(stack().events()[tcp::Event::retransmissions], 0U);
  EXPECT_EQ(count(Event::bytes_sealed), 100'000U);
}

TEST_P(Output, ScarceBuffersAreSharedFairly) {
  ciphertext_size = 12 * BufferPool::slab_size;
  for (int i = 0; i < 12; ++i) connect();
  for (Site::Visit& each : site.visits) site.send(each, 600'000);
  const auto progress = [](const Peer& peer) { return peer.data.size(); };
  while (progress(*std::ranges::max_element(peers, {}, progress)) < 500'000) round();
  EXPECT_GT(progress(*std::ranges::min_element(peers, {}, progress)), 400'000U);
  EXPECT_GT(count(Event::output_waits), 0U);

  connect();  // there is still room for a handshake
  for (std::size_t i = 0; i < 12; ++i) EXPECT_TRUE(peers[i].data == body(600'000));
}

TEST_P(Output, AClientThatVanishesWithTheBuffersGivesWay) {
  ciphertext_size = 12 * BufferPool::slab_size;
  ports[0].defaults.initial_window = {cc::InitialWindow::Policy::fixed, 140};
  Peer& paused = connect();
  paused.reads = false;
  download(1'000'000);
  Peer& vanished = connect();
  download(1'000'000);
  Peer& other = connect();
  download(1'000'000);

  vanished.silent = true;
  site.send(site.visits[1], 1'000'000);
  wait(100ms);
  site.send(visit(), 2'000'000);
  wait(limits.patience - 500ms);
  ASSERT_LT(other.data.size(), 1'500'000U);
  EXPECT_FALSE(vanished.reset);

  wait(limits.patience + 1s);
  EXPECT_TRUE(other.data == body(3'000'000));
  EXPECT_TRUE(vanished.reset);
  EXPECT_FALSE(paused.reset);
  EXPECT_EQ(count(Event::output_evictions), 1U);
}

TEST_P(Output, AClientThatHasPausedGivesWayOnlyToOneThatHasWaitedLong) {
  ciphertext_size = 5 * BufferPool::slab_size;  // one for data
  window = 4000;
  Peer& paused = connect();
  Peer& other = connect();
  paused.reads = false;
  site.send(site.visits[0], 100'000);
  wait(2 * limits.patience);

  site.send(visit(), 10);  // its buffer is of another size, and so needs the whole slab
  wait(limits.patience - 500ms);
  ASSERT_EQ(other.data, "");
  EXPECT_FALSE(paused.reset);
  wait(1s);
  EXPECT_EQ(other.data, body(10));
  EXPECT_TRUE(paused.reset);
}

TEST_P(Output, ClientsThatAcknowledgeKeepTheirPlaceInALongShortage) {
  ciphertext_size = 8 * BufferPool::slab_size;
  limits.patience = 20ms;
  for (int i = 0; i < 3; ++i) connect();
  for (Site::Visit& each : site.visits) site.send(each, 2'000'000);
  const Instant began = now;
  settle();
  ASSERT_GT(now - began, 3 * limits.patience);
  for (const Peer& peer : peers) EXPECT_TRUE(peer.data == body(2'000'000));
}

TEST_P(Output, QueuedNeverRisesWithoutAWrite) {
  Peer& peer = connect();
  site.send(visit(), 200'000);
  Bytes last = layer().queued(visit().stream);
  EXPECT_EQ(last, Bytes{200'000});
  turn();
  EXPECT_EQ(layer().queued(visit().stream), last);
  while (peer.data.size() < 200'000) {
    round();
    EXPECT_LT(layer().queued(visit().stream), std::exchange(last, layer().queued(visit().stream)));
  }
  EXPECT_EQ(last, Bytes{});
}

TEST_P(Output, RoomIsTheWindowLessWhatIsWritten) {
  connect();
  EXPECT_EQ(layer().room(visit().stream), Bytes{11 * Peer::mss});
  site.send(visit(), 4000);
  EXPECT_EQ(layer().room(visit().stream), Bytes{11 * Peer::mss - 4000});
  site.send(visit(), 12'000);
  EXPECT_EQ(layer().room(visit().stream), Bytes{});
}

TEST_P(Output, ATrialTimesTheResponseAloneAndAllOfItsWait) {
  ports[0].trial = {.share = tcp::Trial::whole, .settings = ports[0].defaults};
  connect();
  wait(1s);
  const auto& times = stack().trials()[0].trial.time_to_last_byte;
  EXPECT_EQ(times.count(), 0U);

  std::vector<Buffer*> all;
  while (Buffer* buffer = ciphertext().take(16'384, BufferPool::Claim::urgent)) all.push_back(buffer);
  site.send(visit(), 50'000);
  wait(300ms);
  for (Buffer* buffer : all) buffer->release();
  settle();
  EXPECT_EQ(times.count(), 1U);
  EXPECT_GT(times.mean(), 300ms);
  EXPECT_LT(times.mean(), 330ms);

  site.send(visit(), 1000);
  layer().promise_more(visit().stream);
  settle();
  EXPECT_EQ(times.count(), 1U);
  download(1000);
  EXPECT_EQ(times.count(), 2U);
}

TEST_P(Output, AWornKeyIsUpdatedUnderTls13) {
  limits.records_per_key = 10;
  Peer& peer = connect();
  download(500'000);
  EXPECT_TRUE(peer.data == body(500'000));
  EXPECT_GE(count(Event::key_updates_sent), count(Event::records_sealed) / 10);
  EXPECT_FALSE(peer.finished);
}

TEST_P(Output, AWornKeyClosesTls12AfterTheResponse) {
  limits.records_per_key = 10;
  Peer& peer = connect(tls12);
  download(500'000);
  EXPECT_TRUE(peer.data == body(500'000));
  EXPECT_TRUE(peer.notified() && peer.finished);
  EXPECT_EQ(count(Event::keys_worn_out), 1U);
}

TEST_P(Output, AWriteIsRefusedWhenThereAreNoPieces) {
  limits.plaintext_pieces = 2;
  connect();
  const std::vector<Slice> slices(3, {.bytes = as_octets(body(10))});
  EXPECT_FALSE(layer().write(visit().stream, slices));
  EXPECT_EQ(layer().queued(visit().stream), Bytes{});
  EXPECT_EQ(count(Event::writes_refused), 1U);

  for (int i = 0; i < 2; ++i) {
    EXPECT_TRUE(layer().write(visit().stream, std::span{slices}.first(2)));
    settle();
  }
  EXPECT_EQ(peers[0].data.size(), 40U);
}

}  // namespace
}  // namespace headway::tls::test
