// What an opener refuses, and with which alert.
#include "tests/cipher/records.hpp"

namespace headway::cipher::testing {
namespace {

Buffer header_of(std::uint8_t type, std::size_t length) {
  return {type, 3, 3, static_cast<std::uint8_t>(length >> 8), static_cast<std::uint8_t>(length)};
}

class Opening : public SuiteTest {
 protected:
  Buffer good_record(std::uint64_t sequence = 0) {
    Sealer sealer = new_sealer(sequence);
    return sealed_by(sealer, content);
  }

  // An authentic record 0 that a sealer would not make. Under TLS 1.2 it carries `explicit_nonce`, if any is due.
  Buffer crafted(std::uint8_t type, const Buffer& body, std::size_t padding = 0, std::uint8_t explicit_nonce = 0) {
    const TrafficKeys same = keys();
    Buffer nonce = copy_of(same.iv.view());
    if (tls13()) {
      const Buffer inner = joined(joined(body, Buffer{type}), Buffer(padding));
      const Buffer header = header_of(23, inner.size() + tag_size);
      return joined(header, reference_seal(algorithm(), same.key.view(), nonce, header, inner));
    }
    const Buffer sent(nonce_size - nonce.size(), explicit_nonce);
    const Buffer fragment = joined(sent, reference_seal(algorithm(), same.key.view(), joined(nonce, sent),
                                                        joined(Buffer(8), header_of(type, body.size())), body));
    return joined(header_of(type, fragment.size()), fragment);
  }

  // Also checks that a refusal gives out nothing.
  Fault fault_of(const Buffer& record, std::uint64_t sequence = 0) {
    Buffer out(record.size());
    const Opened opened = new_opener(sequence).open(record, out);
    if (!opened) {
      EXPECT_TRUE(opened.content.empty());
      EXPECT_EQ(out, Buffer(record.size()));
    }
    return opened.fault;
  }

  Buffer content = noise(40);
};
INSTANTIATE_TEST_SUITE_P(, Opening, every_suite(), ::testing::PrintToStringParamName());

TEST_P(Opening, EveryTamperedBitIsRefused) {
  const Buffer good = good_record();
  ASSERT_EQ(fault_of(good), Fault::none);
  for (std::size_t bit = 0; bit < 8 * good.size(); ++bit) {
    const std::size_t at = bit / 8;
    Buffer record = good;
    record[at] ^= static_cast<std::uint8_t>(1 << bit % 8);
    const bool judged_early = at == 0 || at == 3;  // as a type, or a length, that cannot be
    const Fault fault = fault_of(record);
    EXPECT_TRUE(judged_early ? fault != Fault::none : fault == Fault::bad_record_mac) << "bit " << bit;
  }
}

TEST_P(Opening, ATruncatedRecordIsRefusedWhateverItsHeaderSays) {
  const Buffer good = good_record();
  for (std::size_t size = 0; size < good.size(); ++size) {
    Buffer record = copy_of(ByteView{good}.first(size));
    EXPECT_EQ(fault_of(record), Fault::bad_record_mac) << size;
    if (size >= header_size) record[4] = static_cast<std::uint8_t>(size - header_size);
    EXPECT_EQ(new_opener().open(record).fault, Fault::bad_record_mac) << size;
  }
}

TEST_P(Opening, EveryBitOfTheSequenceNumberCounts) {
  const Buffer record = good_record();
  for (int bit = 0; bit < 64; ++bit) EXPECT_EQ(fault_of(record, std::uint64_t{1} << bit), Fault::bad_record_mac) << bit;
}

TEST_P(Opening, AReplayIsRefusedAndSoIsAllThatFollows) {
  Opener opener = new_opener();
  Buffer out(100);
  EXPECT_TRUE(opener.open(good_record(0), out));
  EXPECT_EQ(opener.open(good_record(0), out).fault, Fault::bad_record_mac);
  EXPECT_FALSE(opener.open(good_record(1), out));
  EXPECT_FALSE(opener.open(good_record(2), out));
  EXPECT_FALSE(opener.update_key());
}

TEST_P(Opening, ABadRecordOpenedInPlaceLeavesNoPlaintext) {
  Buffer record = good_record();
  record.back() ^= 1;
  EXPECT_FALSE(new_opener().open(record));
  EXPECT_TRUE(std::ranges::search(record, ByteView{content}.first(4)).empty());
}

TEST_P(Opening, TheSequenceNumberDoesNotWrap) {
  EXPECT_EQ(fault_of(good_record(), UINT64_MAX), Fault::unexpected_message);
}

TEST_P(Opening, TooMuchPlaintextIsAnOverflowThatTheHeaderShows) {
  EXPECT_EQ(fault_of(crafted(23, Buffer(16'384))), Fault::none);
  const Buffer record = crafted(23, Buffer(16'385));
  EXPECT_EQ(fault_of(record), Fault::record_overflow);
  EXPECT_EQ(new_opener().check_header(ByteView{record}.first(header_size)), Fault::record_overflow);
}

TEST_P(Opening, AShortOutputIsNotOverrun) {
  Buffer out(content.size() - 1);
  EXPECT_EQ(new_opener().open(good_record(), out).fault, Fault::record_overflow);
}

TEST_P(Opening, OnlyApplicationDataMayBeEmpty) {
  EXPECT_EQ(fault_of(crafted(23, {})), Fault::none);
  EXPECT_EQ(fault_of(crafted(21, {})), Fault::unexpected_message);
  EXPECT_EQ(fault_of(crafted(22, {}, 9)), Fault::unexpected_message);
}

TEST_P(Opening, AnUnknownTypeIsUnexpected) {
  EXPECT_EQ(fault_of(crafted(19, content)), Fault::unexpected_message);
  EXPECT_EQ(fault_of(crafted(24, content)), Fault::unexpected_message);
  EXPECT_EQ(fault_of(crafted(20, {1})), tls13() ? Fault::unexpected_message : Fault::none);
}

// RFC 5288 §3.
TEST_P(Opening, ThePeerChoosesItsExplicitNonce) {
  Buffer record = crafted(23, content, 0, 0x5a);
  EXPECT_EQ(copy_of(new_opener().open(record).content), content);
}

class Opening13 : public Opening {};
INSTANTIATE_TEST_SUITE_P(, Opening13, suites_of({Version::tls13}), ::testing::PrintToStringParamName());

TEST_P(Opening13, PaddingCountsTowardsTheLimit) {
  Buffer record = crafted(22, content, 16'384 - content.size());
  const Opened opened = new_opener().open(record);
  EXPECT_EQ(opened.type, ContentType::handshake);
  EXPECT_EQ(copy_of(opened.content), content);
  EXPECT_EQ(fault_of(crafted(22, content, 16'385 - content.size())), Fault::record_overflow);
}

TEST_P(Opening13, APlaintextWithNoTypeIsUnexpected) {
  EXPECT_EQ(fault_of(crafted(0, {}, 30)), Fault::unexpected_message);
  const TrafficKeys same = keys();
  const Buffer header = header_of(23, tag_size);
  EXPECT_EQ(fault_of(joined(header, reference_seal(algorithm(), same.key.view(), same.iv.view(), header, {}))),
            Fault::unexpected_message);
}

TEST_P(Opening13, AnUnprotectedRecordIsUnexpected) {
  EXPECT_EQ(fault_of({20, 3, 3, 0, 1, 1}), Fault::unexpected_message);
  EXPECT_EQ(fault_of({21, 3, 3, 0, 2, 1, 0}), Fault::unexpected_message);
}

TEST_P(Opening13, TheOldKeyIsRefusedAfterAnUpdate) {
  Opener opener = new_opener();
  ASSERT_TRUE(opener.update_key());
  Buffer record = good_record();
  EXPECT_EQ(opener.open(record).fault, Fault::bad_record_mac);
}

}  // namespace
}  // namespace headway::cipher::testing
