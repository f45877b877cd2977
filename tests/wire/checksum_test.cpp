#include "engine/wire/checksum.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <random>

#include "tests/wire/support.hpp"

namespace headway::wire {
namespace {

// RFC 1071 §1, a byte at a time.
std::uint16_t plain_sum(ByteView bytes) {
  std::uint64_t total = 0;
  for (std::size_t i = 0; i < bytes.size(); ++i) total += i % 2 == 0 ? bytes[i] * 256U : bytes[i];
  while (total > 0xffff) total = total % 0x10000 + total / 0x10000;
  return static_cast<std::uint16_t>(total);
}

Frame noise(std::size_t size) {
  std::mt19937 random{1071};
  Frame bytes(size);
  for (std::uint8_t& byte : bytes) byte = static_cast<std::uint8_t>(random());
  return bytes;
}

TEST(Checksum, MatchesTheExampleOfRfc1071Section3) {
  const Sum total = sum(from_hex("0001f203f4f5f6f7"));
  EXPECT_EQ(total.folded(), 0xddf2);
  EXPECT_EQ(total.checksum(), 0x220d);
  EXPECT_FALSE(total.valid());
  EXPECT_TRUE(sum(from_hex("0001f203f4f5f6f7220d")).valid());
}

TEST(Checksum, PartsCombineWhereverTheyAreCut) {
  const Frame bytes = noise(150);
  const ByteView all{bytes};
  for (std::size_t first = 0; first <= all.size(); ++first) {
    for (std::size_t second = first; second <= all.size(); ++second) {
      const Sum rest = sum(all.subspan(first, second - first)) + sum(all.subspan(second)).at(second - first);
      ASSERT_EQ((sum(all.first(first)) + rest.at(first)).folded(), plain_sum(all)) << first << ' ' << second;
    }
  }
}

TEST(Checksum, PseudoHeadersAreThoseOfRfc9293AndRfc8200) {
  EXPECT_EQ(pseudo_header_sum(ip("198.18.0.2"), ip("198.18.0.1"), 6, Bytes{0x1234}).folded(),
            plain_sum(from_hex("c6120002c612000100061234")));
  EXPECT_EQ(pseudo_header_sum(ip("2001:db8::2"), ip("fe80::1"), 58, Bytes{0x51234}).folded(),
            plain_sum(from_hex("20010db8000000000000000000000002fe800000000000000000000000000001000512340000003a")));
}

class EveryChecksumVersion : public testing::TestWithParam<ChecksumVersion> {
 protected:
  // The input ends where its allocation does, and the copy has a guard on each side.
  static void check(ByteView content, std::size_t alignment) {
    Frame source(alignment + content.size());
    const MutableBytes input = MutableBytes{source}.subspan(alignment);
    std::ranges::copy(content, input.begin());
    const std::uint16_t expected = plain_sum(content);
    ASSERT_EQ(GetParam().sum(input).folded(), expected);

    const std::size_t start = 1 + alignment * 7 % 64;
    Frame target(start + content.size() + 1, 0x5a);
    Frame wanted = target;
    std::ranges::copy(content, &wanted[start]);
    ASSERT_EQ(GetParam().copy_and_sum(&target[start], input).folded(), expected);
    ASSERT_EQ(target, wanted);
  }
};

TEST_P(EveryChecksumVersion, AgreesWithThePlainLoopAtEveryLengthAndAlignment) {
  const Frame bytes = noise(1600);
  for (std::size_t length = 0; length <= bytes.size(); ++length) {
    // Past a few turns of the widest loop, the lengths take the alignments in turn.
    const std::size_t step = length <= 330 ? 1 : 61;
    for (std::size_t alignment = length % step; alignment < 64; alignment += step) {
      ASSERT_NO_FATAL_FAILURE(check(ByteView{bytes}.first(length), alignment)) << length << " at " << alignment;
    }
  }
}

TEST_P(EveryChecksumVersion, LosesNoCarry) {
  for (const std::size_t length : {63U, 64U, 65U, 9001U, 65'535U, 65'536U, 1U << 20U}) {
    check(Frame(length, 0xff), 1);
    check(Frame(length, 0xfe), 0);
    check(Frame(length, 0), 3);
    check(noise(length), 5);
  }
}

std::vector<ChecksumVersion> versions_to_test() {
  std::vector<ChecksumVersion> all{checksum_versions().begin(), checksum_versions().end()};
  all.push_back({.name = "chosen", .sum = sum, .copy_and_sum = copy_and_sum});
  all.push_back({.name = "scalar", .sum = scalar_sum, .copy_and_sum = copy_and_sum});
  return all;
}

INSTANTIATE_TEST_SUITE_P(Checksum, EveryChecksumVersion, testing::ValuesIn(versions_to_test()),
                         [](const auto& test) { return std::string{test.param.name}; });

}  // namespace
}  // namespace headway::wire
