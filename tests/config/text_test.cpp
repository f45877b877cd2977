#include "engine/config/text.hpp"

#include <gmock/gmock.h>

#include "tests/config/folder.hpp"

namespace headway::config {
namespace {

using namespace std::string_view_literals;

TEST(Decode, EveryUnicodeFormGivesTheSameText) {
  for (const std::string_view bytes : {
           "#\xC3\xA9\n"sv,
           "\xEF\xBB\xBF#\xC3\xA9\n"sv,
           "\xFF\xFE#\0\xE9\0\r\0\n\0"sv,
           "\xFE\xFF\0#\0\xE9\0\n"sv,
           "#\0\xE9\0\n\0"sv,
           "\0#\0\xE9\0\n"sv,
           "\xFF\xFE\0\0#\0\0\0\xE9\0\0\0\n\0\0\0"sv,
       }) {
    EXPECT_EQ(decode(bytes), "#\u00E9\n");
  }
}

TEST(Decode, EveryLineEndingCountsAsOneLine) {
  EXPECT_EQ(decode("a\r\nb\rc\n\r\nd\r\r\n"), "a\nb\nc\n\nd\n");
}

TEST(Decode, MarksWhatItCannotDecodeAndGoesOn) {
  EXPECT_EQ(decode("# caf\xE9\nmtu = 1\xC3"), "# caf\uFFFD\nmtu = 1\uFFFD");
  EXPECT_EQ(decode("\xFF\xFE#\0#"sv), "#\uFFFD");
  EXPECT_EQ(decode(""), "");
}

TEST(ReadText, SaysWhyItCannot) {
  const Folder folder;
  EXPECT_THAT(refusal_of([&] { read_text(folder.path() + "/absent"); }), testing::HasSubstr("absent: cannot read it"));
  EXPECT_THAT(refusal_of([&] { read_text(folder.path()); }), testing::HasSubstr("Is a directory"));
  EXPECT_THAT(refusal_of([] { read_text("/dev/zero"); }), testing::HasSubstr("too large"));
}

}  // namespace
}  // namespace headway::config
