// A sealer's bounds, its sequence numbers and the life of its keys.
#include <cmath>

#include "tests/cipher/records.hpp"

namespace headway::cipher::testing {
namespace {

static_assert(!std::is_copy_constructible_v<Sealer> && !std::is_copy_assignable_v<Sealer>);
static_assert(!std::is_copy_constructible_v<TrafficKeys> && !std::is_copy_assignable_v<TrafficKeys>);

class Sealing : public SuiteTest {
 protected:
  // Whether the storage holds the start of the key, of the IV or of the secret.
  bool holds_keys(ByteView storage) {
    const TrafficKeys same = keys();
    return std::ranges::any_of(std::array{same.key.view(), same.iv.view(), same.secret.view()}, [&](ByteView secret) {
      return !secret.empty() && !std::ranges::search(storage, secret.first(4)).empty();
    });
  }

  Buffer content = noise(100);
};
INSTANTIATE_TEST_SUITE_P(, Sealing, every_suite(), ::testing::PrintToStringParamName());

TEST_P(Sealing, WritesOnlyItsRecordAndNeedsNoMoreRoom) {
  const std::size_t tls12_overhead = algorithm() == Algorithm::chacha20_poly1305 ? 21 : 29;
  const std::size_t size = 100 + (tls13() ? 22 : tls12_overhead);
  Sealer sealer = new_sealer();
  EXPECT_EQ(sealer.overhead(), size - 100);

  Buffer out(size + 64, 0xee);
  EXPECT_EQ(sealer.seal(ContentType::application_data, content, MutableBytes{out}.first(size - 1)), 0);
  EXPECT_EQ(out, Buffer(size + 64, 0xee));
  EXPECT_EQ(sealer.seal(ContentType::application_data, content, MutableBytes{out}.first(size)), size);
  EXPECT_EQ(copy_of(ByteView{out}.last(64)), Buffer(64, 0xee));
  EXPECT_TRUE(new_opener().open(MutableBytes{out}.first(size))) << "the refusal used no sequence number";
}

TEST_P(Sealing, RefusesTooMuchContent) {
  Sealer sealer = new_sealer();
  const Buffer full(16'384);
  Buffer out(20'000);
  EXPECT_EQ(sealer.seal(ContentType::application_data, std::array{ByteView{full}, ByteView{full}.first(1)}, out), 0);
  EXPECT_NE(sealer.seal(ContentType::application_data, full, out), 0);
}

TEST_P(Sealing, AMoveCarriesTheSequenceNumberAndLeavesNothingToSealWith) {
  std::array<Sealer, 2> sealers{new_sealer(), Sealer{}};
  sealed_by(sealers[0], content);
  sealers[1] = std::move(sealers[0]);
  EXPECT_FALSE(sealers[0]);
  EXPECT_EQ(sealed_by(sealers[0], content), Buffer{});
  EXPECT_FALSE(sealers[0].update_key());
  Buffer record = sealed_by(sealers[1], content);
  EXPECT_TRUE(new_opener(1).open(record));
}

TEST_P(Sealing, KeysMakeOnlyOneSealer) {
  std::array once{keys()};
  EXPECT_TRUE(Sealer(provider, std::move(once[0])));
  EXPECT_FALSE(Sealer(provider, std::move(once[0])));
}

TEST_P(Sealing, KeysOfTheWrongSizeMakeNoSealer) {
  TrafficKeys short_key = keys();
  short_key.key.resize(15);
  EXPECT_FALSE(Sealer(provider, std::move(short_key)));
  TrafficKeys odd_iv = keys();
  odd_iv.iv.resize(8);
  EXPECT_FALSE(Sealer(provider, std::move(odd_iv)));
  EXPECT_FALSE(provider.derive_tls13(algorithm(), noise(hash_size(algorithm()) - 1)));
  EXPECT_FALSE(provider.derive_tls12(algorithm(), noise(47), noise(32), noise(32)));
  EXPECT_FALSE(provider.derive_tls12(algorithm(), noise(48), noise(32), noise(31)));
}

// RFC 8446 §5.3 and §5.5.
TEST_P(Sealing, WarnsOfTheUsageLimitAndStopsThere) {
  const std::uint64_t limit =
      algorithm() == Algorithm::chacha20_poly1305 ? UINT64_MAX : static_cast<std::uint64_t>(std::pow(2, 24.5));
  Sealer sealer = new_sealer(limit - Sealer::reserve - 1);
  EXPECT_FALSE(sealer.near_limit());
  sealed_by(sealer, content);
  EXPECT_TRUE(sealer.near_limit());

  sealer = new_sealer(limit - 1);
  Buffer last = sealed_by(sealer, content);
  EXPECT_TRUE(new_opener(limit - 1).open(last));
  EXPECT_EQ(sealed_by(sealer, content), Buffer{});

  EXPECT_EQ(sealer.update_key(), tls13());
  EXPECT_EQ(sealer.records_left(), tls13() ? limit : 0);
}

TEST_P(Sealing, KeysAreWipedByAMoveAnUpdateAndDestruction) {
  alignas(Sealer) std::array<std::uint8_t, sizeof(Sealer)> storage{};
  const auto left_after = [&](auto action) {
    auto* sealer = new (storage.data()) Sealer{new_sealer()};
    EXPECT_TRUE(holds_keys(storage));
    action(*sealer);
    const bool left = holds_keys(storage);
    std::destroy_at(sealer);
    EXPECT_FALSE(holds_keys(storage));
    // Nor any of the expanded key: all that stays is a few small members.
    EXPECT_LT(std::ranges::count_if(storage, [](std::uint8_t byte) { return byte != 0; }), 8);
    return left;
  };
  EXPECT_TRUE(left_after([](Sealer& /*sealer*/) {}));
  EXPECT_FALSE(left_after([](Sealer& sealer) { const Sealer taker{std::move(sealer)}; }));
  EXPECT_FALSE(left_after([](Sealer& sealer) { EXPECT_EQ(sealer.update_key(), tls13()); }));
}

}  // namespace
}  // namespace headway::cipher::testing
