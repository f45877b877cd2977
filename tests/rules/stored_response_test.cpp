// Responses in a real store: how they lie there, and how they are found.
#include "engine/cache/stored_response.hpp"

#include <gtest/gtest.h>

#include <vector>

#include "engine/cache/look_up.hpp"
#include "engine/cache/store.hpp"
#include "tests/rules/messages.hpp"

namespace headway::cache {
namespace {

class Stored : public testing::Test {
 protected:
  Stored() { aim("/"); }

  void aim(std::string_view path, std::uint32_t site = 0) { ASSERT_TRUE(key.assign(site, {false, "a", path}, {})); }

  static ResponseImage image_of(std::string_view fields, std::uint64_t size, std::uint16_t status = 200,
                                std::string_view reason = "OK") {
    return {{status, reason, Lines{fields}}, assessed(fields).freshness, arrival_date, size, 77};
  }

  const StoredResponse& put(const Key& name, const ResponseImage& image, std::string_view body = "") {
    const Store::Draft draft = store.draft(name, image.size(as_octets(body))).value();
    image.write(draft.bytes, as_octets(body));
    store.publish(draft);
    return StoredResponse::in(*draft.entry);
  }

  void mark(std::string_view names, std::uint64_t generation) {
    const Store::Draft draft = store.draft(key.url(), VaryMarker::size(names)).value();
    VaryMarker::write(draft.bytes, names, generation);
    store.publish(draft);
  }

  Found find(std::string_view request = "", Duration age = {}) {
    const Lines lines{request};
    const bool selective = std::ranges::any_of(Fields{lines}, is_selective, &Field::name);
    return look_up(store.reader(0), key, lines, selective, arrival + age);
  }

  std::vector<std::uint8_t> arena = std::vector<std::uint8_t>(16 * chunk_size);
  Store store{arena, 1};
  KeyBuilder key;
};

TEST_F(Stored, EachKindOfAnswerIsATailOfTheText) {
  const StoredResponse& response = put(
      key.url(), image_of("ETag: W/\"e\"|A: 1|Content-Range: x|Age: 3|Vary: b|Content-Length: 05|A: 2", 5), "hello");
  const std::string for_304 = "ETag: W/\"e\"\r\nVary: b\r\nDate: Sun, 06 Nov 1994 08:49:37 GMT\r\n\r\n";
  const std::string for_206 = "A: 1\r\nA: 2\r\n" + for_304;
  const std::string for_200 = "Content-Length: 5\r\nContent-Range: x\r\n" + for_206;
  EXPECT_TRUE(response.has_plain_preamble() && response.has_inline_body());
  EXPECT_EQ(as_text(response.validator_fields()), for_304);
  EXPECT_EQ(as_text(response.fields_without_length()), for_206);
  EXPECT_EQ(as_text(response.fields()), for_200);
  EXPECT_EQ(as_text(response.fields_and_inline_body()), for_200 + "hello");
  EXPECT_EQ(as_text(response.inline_body()), "hello");
  EXPECT_EQ(response.representation().etag, "W/\"e\"");
  EXPECT_EQ(response.representation().modified, std::nullopt);
  EXPECT_EQ(response.representation().date, arrival_date);
}

TEST_F(Stored, AnUpstreamCachesStatusComesAheadOfOurs) {
  const StoredResponse& response = put(key.url(), image_of("A:|Date: x|Cache-Status: inner; hit", 0));
  EXPECT_FALSE(response.has_plain_preamble());
  EXPECT_EQ(as_text(response.preamble()), "HTTP/1.1 200 OK\r\nCache-Status: inner; hit\r\n");
  EXPECT_EQ(as_text(response.upstream_status()), "Cache-Status: inner; hit\r\n");
  EXPECT_EQ(lines_of(response.field_list()), "Cache-Status: inner; hit|A: |Date: x");
}

TEST_F(Stored, AnyStatusKeepsItsReason) {
  const StoredResponse& odd = put(key.url(), image_of("Date: x", 0, 599, "Very Odd"));
  EXPECT_EQ(odd.status(), 599);
  EXPECT_EQ(odd.reason(), "Very Odd");
  const StoredResponse& empty = put(key.url(), image_of("Date: x|Content-Length: 0", 0, 204, ""));
  EXPECT_EQ(as_text(empty.preamble()), "HTTP/1.1 204 \r\n");
  EXPECT_EQ(as_text(empty.fields()), "Date: x\r\n\r\n");
}

TEST_F(Stored, APartIsKeptAsAnIncomplete200) {
  const StoredResponse& response = put(
      key.url(), image_of("Date: x|Content-Length: 2|Content-Range: bytes 0-1/9000000000", 9'000'000'000, 206, "P"));
  EXPECT_TRUE(response.has_plain_preamble());
  EXPECT_EQ(as_text(response.fields()), "Content-Length: 9000000000\r\nDate: x\r\n\r\n");
  EXPECT_FALSE(response.has_inline_body());
  EXPECT_EQ(response.version(), 77U);
}

TEST_F(Stored, AHeadOf32KiBFitsUnderTheLongestKey) {
  const std::string name(KeyBuilder::capacity, 'n');
  const std::string fields = "A: " + std::string(std::size_t{32} * 1024, 'a') + "|Date: x|ETag: \"e\"";
  ASSERT_TRUE(image_of(fields, 1).fits_inline(name));
  const StoredResponse& response = put({.name = name}, image_of(fields, 1), "b");
  EXPECT_EQ(lines_of(response.field_list()), fields);
  EXPECT_EQ(response.representation().etag, "\"e\"");
  EXPECT_FALSE(image_of(fields, chunk_size / 4).fits_inline(name));
  EXPECT_FALSE(image_of(fields + "|" + fields, 0).fits(""));
}

TEST_F(Stored, ALookUpGivesTheEntryAndAVerdict) {
  EXPECT_EQ(find().verdict, Verdict::uri_miss);
  const StoredResponse& response = put(key.url(), image_of("Cache-Control: max-age=5, stale-while-revalidate=5", 0));
  EXPECT_EQ(find().verdict, Verdict::hit);
  EXPECT_EQ(find("", 7s).verdict, Verdict::stale_hit);
  EXPECT_EQ(find("Cache-Control: no-cache").verdict, Verdict::unwanted);
  EXPECT_EQ(find("Pragma: no-cache").verdict, Verdict::unwanted);
  EXPECT_EQ(find("If-Match: *").verdict, Verdict::bypass);
  EXPECT_EQ(find("", 10s).verdict, Verdict::stale);
  EXPECT_EQ(&find("", 10s).response(), &response);
  aim("/", 1);
  EXPECT_EQ(find().verdict, Verdict::uri_miss);
}

TEST_F(Stored, VariantsEndWithTheirMarker) {
  mark("a", 1);
  put(*key.variant("a", 1, Lines{"A: 1"}), image_of("Cache-Control: max-age=5", 3), "one");
  put(*key.variant("a", 1, Lines{"A: 2"}), image_of("Cache-Control: max-age=5", 3), "two");
  EXPECT_EQ(as_text(find("A: 1").response().inline_body()), "one");
  EXPECT_EQ(as_text(find("A: 2").response().inline_body()), "two");
  EXPECT_EQ(find("A: 3").verdict, Verdict::vary_miss);
  mark("b", 2);
  EXPECT_EQ(find("A: 1|B: 1").verdict, Verdict::vary_miss);
  mark("a", 3);
  EXPECT_EQ(find("A: 1").entry, nullptr);
}

}  // namespace
}  // namespace headway::cache
