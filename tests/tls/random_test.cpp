// Several clients at once, with random splits, windows, losses, appetites and key updates, on too few buffers.
#include "tests/tls/rig.hpp"

namespace headway::tls::test {
namespace {

class Random : public Rig {
 protected:
  static constexpr std::size_t download = 300'000;
  static constexpr std::size_t upload = 100'000;

  std::size_t up_to(std::size_t most) { return std::uniform_int_distribution<std::size_t>{1, most}(random_); }
  // As often tiny as large.
  std::size_t any_size(unsigned bits) { return up_to(std::size_t{1} << up_to(bits)); }

  void act(Peer& peer, Site::Visit& its, std::size_t& uploaded) {
    peer.window = any_size(17);
    peer.reads = up_to(4) != 1;
    if (up_to(50) == 1 && SSL_version(peer.tls.ssl()) == TLS1_3_VERSION) {
      SSL_key_update(peer.tls.ssl(), SSL_KEY_UPDATE_REQUESTED);
    }
    const std::string_view next = body(upload).substr(uploaded, any_size(15));
    if (!next.empty()) peer.tls.send(next);
    uploaded += next.size();
    its.appetite = any_size(16);
    layer().resume_input(its.stream);
  }

 private:
  std::mt19937 random_{
      static_cast<unsigned>(testing::UnitTest::GetInstance()->random_seed() * GTEST_FLAG_GET(shuffle))};
};
ON_EACH_BACK_END(Random);

TEST_P(Random, EveryByteArrivesInBothDirections) {
  ciphertext_size = 8 * BufferPool::slab_size;
  limits.input_memory = 7 * BufferPool::slab_size;
  limits.patience = 1h;
  limits.key_update_interval = 1ms;
  ports[0].defaults.pacing = true;
  window = 4000;
  segment_size = [&] { return any_size(10); };
  site.write_size = [&] { return any_size(16); };
  for (const Offer& offer : {tls13, tls12, tls13, tls12, Offer{.max_fragment = TLSEXT_max_fragment_length_1024}}) {
    connect(offer);
  }
  loses = [&] { return up_to(100) == 1; };
  for (Site::Visit& each : site.visits) site.send(each, download);

  std::vector<std::size_t> uploaded(peers.size());
  const auto done = [&] {
    return std::ranges::all_of(peers, [](const Peer& peer) { return peer.data.size() == download; }) &&
           std::ranges::all_of(site.visits, [](const Site::Visit& each) { return each.input.size() == upload; });
  };
  for (int rounds = 0; rounds < 20'000 && !done(); ++rounds) {
    for (std::size_t i = 0; i < peers.size(); ++i) {
      ASSERT_FALSE(site.visits[i].closed);
      act(peers[i], site.visits[i], uploaded[i]);
    }
    now += 10ms;
    round();
  }
  for (const Peer& peer : peers) EXPECT_TRUE(peer.data == body(download));
  for (const Site::Visit& each : site.visits) EXPECT_TRUE(each.input == body(upload));
  EXPECT_GT(count(Event::output_waits), 0U);
  EXPECT_GT(count(Event::input_waits), 0U);
  EXPECT_GT(count(Event::key_updates_sent), 0U);
}

}  // namespace
}  // namespace headway::tls::test
