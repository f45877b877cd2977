// Each back end, and each of IPsec-mb's instruction sets that this CPU has, beside one plain pass of OpenSSL's.
#include "drivers/cipher/aead.hpp"

#include <sys/mman.h>
#include <unistd.h>

#include "drivers/cipher/gather.hpp"
#include "tests/cipher/records.hpp"

namespace headway::cipher::testing {
namespace {

// Memory between two pages that fault, since the sanitizers cannot see into assembly.
class Fenced {
 public:
  Fenced()
      : start_(static_cast<std::uint8_t*>(
            mmap(nullptr, size + 2 * page_, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0))) {
    EXPECT_EQ(mprotect(start_ + page_, size, PROT_READ | PROT_WRITE), 0);
  }
  Fenced(const Fenced&) = delete;
  Fenced& operator=(const Fenced&) = delete;
  ~Fenced() { munmap(start_, size + 2 * page_); }

  MutableBytes space(std::size_t length, bool at_end) {
    return {start_ + page_ + (at_end ? size - length : 0), length};
  }

  ByteView hold(ByteView bytes, bool at_end) {
    const MutableBytes place = space(bytes.size(), at_end);
    std::ranges::copy(bytes, place.begin());
    return place;
  }

 private:
  static constexpr std::size_t size = 65'536;

  std::size_t page_ = static_cast<std::size_t>(getpagesize());
  std::uint8_t* start_;
};

// IPsec-mb with those instructions, or with none OpenSSL.
using Implementation = std::tuple<std::optional<InstructionSet>, Algorithm>;

std::string implementation_name(const ::testing::TestParamInfo<Implementation>& info) {
  constexpr std::array sets{"avx512", "avx2", "sse"};
  constexpr std::array algorithms{"_aes128", "_aes256", "_chacha20"};
  const auto& [instructions, algorithm] = info.param;
  return std::string{instructions ? sets.at(static_cast<std::size_t>(*instructions)) : "openssl"} +
         algorithms.at(static_cast<std::size_t>(algorithm));
}

class Aeads : public ::testing::TestWithParam<Implementation> {
 protected:
  void SetUp() override {
    const auto instructions = std::get<0>(GetParam());
    aead = instructions ? make_ipsec_mb_aead(*instructions) : make_openssl_aead();
    if (!aead) GTEST_SKIP() << "the build lacks IPsec-mb, or the CPU these instructions";
    ASSERT_TRUE(aead->expand(algorithm, key, expanded));
  }

  void TearDown() override {
    if (aead) aead->discard(expanded);
  }

  // Seals `text` as parts that end at `cuts` and a trailer, and opens it again.
  void expect_agreement(ByteView text, const std::vector<std::size_t>& cuts, bool at_end) {
    Nonce nonce{};
    for (auto& byte : nonce) byte = static_cast<std::uint8_t>(random());
    const ByteView additional_data = ByteView{source}.last(random() % 2 == 0 ? 5 : 13);
    const Operation operation{algorithm, expanded, nonce, additional_data};
    const Buffer expected = reference_seal(algorithm, key, nonce, additional_data, text);

    const ByteView held = input.hold(text, at_end);
    std::vector<ByteView> parts;
    std::size_t from = 0;
    for (const std::size_t cut : cuts) {
      parts.push_back(cut == from ? ByteView{} : held.subspan(from, cut - from));
      from = cut;
    }
    const MutableBytes sealed = output.space(expected.size(), at_end);
    ASSERT_TRUE(aead->seal(operation, parts, held.subspan(from), sealed));
    ASSERT_TRUE(std::ranges::equal(sealed, expected))
        << text.size() << " bytes, cut at " << ::testing::PrintToString(cuts);
    ASSERT_TRUE(std::ranges::equal(held, text));

    const MutableBytes opened = random() % 2 == 0 ? sealed.first(text.size()) : input.space(text.size(), at_end);
    if (opened.data() != sealed.data()) wipe(opened);
    ASSERT_TRUE(aead->open(operation, sealed, opened)) << text.size() << " bytes";
    ASSERT_TRUE(std::ranges::equal(opened, text)) << text.size() << " bytes";
  }

  ExpandedKey expanded{};
  Algorithm algorithm = std::get<1>(GetParam());
  Buffer key = noise(key_size(algorithm), 7);
  Buffer source = noise(2 * max_content);
  std::minstd_rand random{1};
  std::unique_ptr<Aead> aead;
  Fenced input;
  Fenced output;
};
INSTANTIATE_TEST_SUITE_P(, Aeads,
                         ::testing::Combine(::testing::Values(std::nullopt, InstructionSet::avx512,
                                                              InstructionSet::avx2, InstructionSet::sse),
                                            ::testing::ValuesIn(all_algorithms)),
                         implementation_name);

// The widest loops take 1,024 bytes at a time, so this meets every remainder, both staged and direct.
TEST_P(Aeads, AgreeAtEveryLength) {
  for (std::size_t size = 0; size <= long_part + 1'100 && !HasFailure(); ++size) {
    for (const bool at_end : {false, true}) expect_agreement(ByteView{source}.first(size), {size}, at_end);
  }
}

TEST_P(Aeads, AgreeOnRandomTextInRandomParts) {
  constexpr std::array<std::size_t, 5> longest{0, 17, 300, 2 * long_part, max_content};
  for (int round = 0; round < 500 && !HasFailure(); ++round) {
    std::vector<std::size_t> cuts(random() % 9);
    std::size_t size = 0;
    for (auto& cut : cuts) {
      cut = size = std::min(size + random() % (longest.at(random() % longest.size()) + 1), max_content);
    }
    size += random() % 2;
    expect_agreement(ByteView{source}.subspan(random() % max_content, size), cuts, random() % 2 == 0);
  }
}

TEST(Backends, IpsecMbIsChosenUnlessItWasDisabled) {
  EXPECT_EQ(name_of(fastest_backend()), name_of(HEADWAY_EXPECTS_IPSEC_MB ? Backend::ipsec_mb : Backend::openssl))
      << "on x86-64, install libipsec-mb-dev or configure with -Dipsec_mb=disabled";
  if (!available(Backend::ipsec_mb)) {
    EXPECT_THROW(Provider{Backend::ipsec_mb}, std::runtime_error);
  }
}

TEST(Backends, SealTheSameRecordsAndOpenEachOthers) {
  if (!available(Backend::ipsec_mb)) GTEST_SKIP() << "there is only one back end";
  Provider ipsec_mb{Backend::ipsec_mb};
  Provider openssl{Backend::openssl};
  std::minstd_rand random{1};
  const Buffer source = noise(2 * max_content);
  for (std::uint32_t round = 1; round <= 300; ++round) {
    const Algorithm algorithm = all_algorithms.at(round % 3);
    const std::uint64_t sequence = random() % 20'000'000;
    const auto keys = [&] {
      const Buffer hello = noise(32, round);
      TrafficKeys made = round % 2 == 0
                             ? openssl.derive_tls13(algorithm, noise(hash_size(algorithm), round)).value()
                             : openssl.derive_tls12(algorithm, noise(48, round), hello, hello).value().server;
      made.sequence = sequence;
      return made;
    };
    const ByteView content = ByteView{source}.subspan(random() % max_content, random() % (max_content + 1));
    const auto sealed_with = [&](Provider& provider) {
      const std::size_t cut = random() % (content.size() + 1);
      Buffer record(max_record);
      record.resize(Sealer{provider, keys()}.seal(ContentType::application_data,
                                                  std::array{content.first(cut), content.subspan(cut)}, record));
      return record;
    };
    Buffer first = sealed_with(ipsec_mb);
    Buffer second = sealed_with(openssl);
    ASSERT_EQ(first, second) << "round " << round;
    ASSERT_EQ(copy_of(Opener(openssl, keys()).open(first).content), copy_of(content));
    ASSERT_EQ(copy_of(Opener(ipsec_mb, keys()).open(second).content), copy_of(content));
  }
}

TEST(Gather, ALongPartIsNotCopiedAndShortOnesShareACall) {
  const Buffer frame_header(9, 1);
  const Buffer body(16'000, 2);
  Buffer out(16'019);
  std::vector<ByteView> runs;
  const MutableBytes last = gather(std::array<ByteView, 3>{frame_header, frame_header, body}, Buffer{23}, out,
                                   [&](ByteView run, std::uint8_t* /*to*/) { runs.push_back(run); });
  ASSERT_EQ(runs.size(), 2);
  EXPECT_EQ(copy_of(runs[0]), Buffer(18, 1));
  EXPECT_EQ(runs[1].data(), body.data());
  EXPECT_EQ(std::ranges::count(out, 2), 0);
  EXPECT_EQ(copy_of(last), Buffer{23});
}

}  // namespace
}  // namespace headway::cipher::testing
